//! An array that is too large for memory, or shared among processes, and who gets which part of it.

use std::cell::{Cell, RefCell};

use tenrail_core::blocks::{self, BlockSource, Team};
use tenrail_core::{Control, Result, Scalar, TensorView, ensure, setters, shape};
use tenrail_linalg::memory;

use super::store::{Piece, Spread, Store};
use super::work::{Combine, OPERATION, Work};
use crate::svd::Array;

/// An array for [`Compress::decompose_blocked`](crate::Compress::decompose_blocked), with the memory
/// that its decomposition may use, and the processes that share it.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::{Blocked, Compress, Format};
///
/// let x = Tensor::from_fn(&[20; 4], |i| 1.0 / (1 + i.iter().sum::<usize>()) as f64)?;
/// let source = x.view();
/// let blocked = Blocked::new(&source).memory(1_000_000);
/// let fit = Compress::new(Format::Tt, Truncation::tolerance(1e-3)).decompose_blocked(&blocked)?;
/// assert!(fit.value.to_dense()?.relative_error(&x)? <= 1e-3 && blocked.traffic().passes < 6.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub struct Blocked<'a, T> {
    origin: Origin<'a, T>,
    shape: Vec<usize>,
    memory: Option<usize>,
    team: Option<&'a dyn Team>,
    fetched: Cell<u64>,
}

type Prefer<'p> = dyn Fn(&[usize], &[usize]) -> Vec<usize> + 'p;

enum Origin<'a, T> {
    Source(&'a dyn BlockSource<T>),
    /// This process's slices of one mode, from an index on.
    Part {
        values: TensorView<'a, T>,
        mode: usize,
        start: usize,
    },
}

/// What this process has read from the source so far.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// The entries, with any padding.
    pub entries: u64,
    /// The same, as a multiple of the whole array.
    pub passes: f64,
}

impl<'a, T: Scalar> Blocked<'a, T> {
    /// The array of a source. In a team, each process reads only a part of it.
    pub fn new(source: &'a dyn BlockSource<T>) -> Self {
        let shape = source.shape().to_vec();
        Self {
            origin: Origin::Source(source),
            shape,
            memory: None,
            team: None,
            fetched: Cell::new(0),
        }
    }

    /// The array that the processes' parts make, one after another along `mode`. A part may be empty.
    ///
    /// Every process of the team must call this. The parts are gathered when a sweep reaches `mode`,
    /// so a late mode serves best.
    pub fn from_parts(team: &'a dyn Team, values: TensorView<'a, T>, mode: usize) -> Result<Self> {
        shape::check_mode(OPERATION, mode, values.order())?;
        let (mut shape, mut lengths) = (values.shape().to_vec(), vec![0.0; team.count()]);
        lengths[team.index()] = std::mem::take(&mut shape[mode]) as f64;
        let tag = shape.iter().fold(0u64, |tag, &size| tag.wrapping_mul(1_000_003) ^ size as u64);
        let lengths = team.reduce(tag, lengths, &*Combine::Sum.join(false))?;
        shape[mode] = lengths.iter().sum::<f64>() as usize;
        let start = lengths[..team.index()].iter().sum::<f64>() as usize;
        let origin = Origin::Part { values, mode, start };
        Ok(Self { origin, shape, memory: None, team: Some(team), fetched: Cell::new(0) })
    }

    setters! {
        /// The bytes that each process may use. The default is half of what is available.
        memory: usize;
        /// Shares the work. Every process of the team must ask for the same decomposition.
        team: &'a dyn Team;
    }

    /// The shape of the whole array.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// What this process has read.
    pub fn traffic(&self) -> Traffic {
        let entries = self.fetched.get();
        Traffic {
            entries,
            passes: entries as f64 / shape::saturating_len(&self.shape).max(1) as f64,
        }
    }

    /// Runs `decompose` on the array, folded into `modes` and with those permuted to `axes`.
    ///
    /// `prefer` is given that array's shape and order in storage. It lists the modes along which the
    /// processes should divide it, of which as few are taken as give each a fair share.
    pub(crate) fn run<V>(
        &self,
        (modes, axes): (&[usize], &[usize]),
        control: &Control,
        prefer: &Prefer<'_>,
        decompose: impl FnOnce(Spread<'_, T>) -> Result<V>,
    ) -> Result<V> {
        shape::check_not_empty(OPERATION, &self.shape)?;
        memory::checked_len(OPERATION, modes)?;
        let available = memory::available().map_or(1 << 30, |bytes| (bytes / 2) as usize);
        let mut work = Work {
            memory: self.memory.unwrap_or(available),
            team: self.team.filter(|team| team.count() > 1),
            control: control.clone(),
            buffer: RefCell::default(),
            fetched: Cell::new(0),
        };
        work.memory = work.reduce(&[], vec![work.memory as f64], Combine::Least)?[0] as usize;
        let outcome = self.spread(&work, modes, axes, prefer).and_then(decompose);
        self.fetched.set(self.fetched.get() + work.fetched.get());
        outcome
    }

    fn spread<'w>(
        &'w self,
        work: &'w Work<'w, T>,
        modes: &[usize],
        axes: &[usize],
        prefer: &Prefer<'_>,
    ) -> Result<Spread<'w, T>> {
        let shape: Vec<usize> = axes.iter().map(|&k| modes[k]).collect();
        let mut order = shape::inverse_order(axes)?;
        let is_folded = modes != self.shape;
        let source = match &self.origin {
            Origin::Source(source) => *source,
            Origin::Part { values, mode, start } => {
                ensure!(!is_folded, invalid, OPERATION, "an array in parts cannot be folded");
                values.check_finite(OPERATION)?;
                let (values, mode) = (values.permute(axes)?, order[*mode]);
                let mut block = blocks::whole(&shape);
                block[mode] = *start..start + values.shape()[mode];
                let store = Store::Held(Array::borrowed(&values));
                let pieces =
                    if values.is_empty() { Vec::new() } else { vec![Piece { block, store }] };
                let split = work.team.iter().map(|_| mode).collect();
                return Ok(Spread { shape, order, split, pieces, work });
            }
        };
        if source.is_column_major() && self.shape.iter().filter(|&&size| size > 1).count() > 1 {
            ensure!(
                !is_folded,
                invalid,
                OPERATION,
                "an array in Fortran order cannot be folded in blocks: save it in C order"
            );
            order.reverse();
        }
        let (index, count) = work.team.map_or((0, 1), |team| (team.index(), team.count()));
        let (mut split, mut sizes) = (Vec::new(), Vec::new());
        for mode in prefer(&shape, &order) {
            let cells = shape::saturating_len(&sizes);
            if !cells.is_multiple_of(count) && cells < 4 * count {
                split.push(mode);
                sizes.push(shape[mode]);
            }
        }
        let bound =
            |k: usize| (shape::saturating_len(&sizes) as u128 * k as u128 / count as u128) as usize;
        let pieces =
            blocks::cover(bound(index)..bound(index + 1), &sizes).into_iter().map(|cell| {
                let mut block = blocks::whole(&shape);
                split.iter().zip(cell).for_each(|(&mode, range)| block[mode] = range);
                Piece { block, store: Store::Source(source) }
            });
        let pieces = pieces.collect();
        Spread { shape, order, split, pieces, work }.settled(2 * work.held())
    }
}

impl<T> std::fmt::Debug for Blocked<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Blocked").field("shape", &self.shape).finish_non_exhaustive()
    }
}
