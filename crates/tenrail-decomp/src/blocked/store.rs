//! The pieces of an array that one process has, and the visiting of their blocks.
//!
//! A projection that is too large to hold is not carried out, but repeated on each block that a later
//! pass asks for.

use std::ops::Range;
use std::rc::Rc;

use rayon::prelude::*;
use tenrail_core::blocks::{self, BlockSource};
use tenrail_core::{Error, MatRef, Matrix, Result, Scalar, Tensor, TensorView, shape};
use tenrail_linalg::{memory, vector};

use super::flat::Sides;
use super::work::{Combine, OPERATION, Work};
use crate::svd::{Array, renumbered};

/// Sees the values of a block, and where it lies in the array.
pub(crate) type Visit<'v, T> = dyn FnMut(TensorView<'_, T>, &[Range<usize>]) -> Result<()> + 'v;

/// Measures something of a block.
pub(crate) type Norm<'v, T> = dyn Fn(TensorView<'_, T>, &[Range<usize>]) -> Result<f64> + 'v;
/// A block's values, and where it lies.
pub(crate) type Placed<'p, V> = (V, &'p [Range<usize>]);

/// An array of which each process has some blocks. Together they hold each entry once.
#[derive(Clone)]
pub(crate) struct Spread<'a, T: Clone> {
    pub(super) shape: Vec<usize>,
    /// The modes as they lie in storage, slowest first.
    pub(super) order: Vec<usize>,
    /// The modes along which the processes' pieces are divided.
    pub(super) split: Vec<usize>,
    pub(super) pieces: Vec<Piece<'a, T>>,
    pub(crate) work: &'a Work<'a, T>,
}

#[derive(Clone)]
pub(super) struct Piece<'a, T: Clone> {
    pub(super) block: Vec<Range<usize>>,
    pub(super) store: Store<'a, T>,
}

#[derive(Clone)]
pub(super) enum Store<'a, T: Clone> {
    Held(Array<'a, T>),
    /// The source's storage, in the array's modes, and zero beyond its end.
    Source(&'a dyn BlockSource<T>),
    /// The `columns` of the parent, contracted with the rows of the basis.
    Projected {
        parent: Rc<Spread<'a, T>>,
        columns: Range<usize>,
        basis: Rc<Matrix<T>>,
    },
}

impl<T: Scalar> Store<'_, T> {
    /// The modes that projections have made, and that are computed anew for each block.
    fn projected_modes(&self) -> Vec<usize> {
        let Self::Projected { parent, columns, .. } = self else { return Vec::new() };
        let earlier = parent.pieces.first().map(|piece| piece.store.projected_modes());
        let kept = earlier.into_iter().flatten().filter(|mode| !columns.contains(mode));
        kept.map(|mode| renumbered(mode, columns)).chain([columns.start]).collect()
    }
}

impl<'a, T: Scalar> Spread<'a, T> {
    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether a pass has to read the source again, on any process.
    pub(crate) fn is_streamed(&self) -> Result<bool> {
        let held = self.pieces.iter().all(|piece| matches!(piece.store, Store::Held(_)));
        Ok(self.work.reduce(&[], vec![f64::from(held)], Combine::Least)?[0] == 0.0)
    }

    /// Visits this process's part of `within`, in tiles that are cut along the modes `kept` last.
    pub(super) fn visit(
        &self,
        within: &[Range<usize>],
        kept: &[usize],
        visit: &mut Visit<'_, T>,
    ) -> Result<()> {
        let (last, first): (Vec<_>, Vec<_>) = self.order.iter().partition(|k| kept.contains(k));
        let kept_len =
            shape::saturating_len(&kept.iter().map(|&k| within[k].len()).collect::<Vec<_>>());
        let modes = if kept_len <= self.work.block() { first } else { [first, last].concat() };
        for piece in &self.pieces {
            // Each tile along a projected mode would read the parent again.
            let (mut modes, projected) = (modes.clone(), piece.store.projected_modes());
            modes.sort_by_key(|mode| (kept.contains(mode), projected.contains(mode)));
            let common =
                |(a, b): (&Range<usize>, &Range<usize>)| a.start.max(b.start)..a.end.min(b.end);
            let block: Vec<_> = piece.block.iter().zip(within).map(common).collect();
            for tile in blocks::tiles(&block, &modes, self.work.block()) {
                self.work.control.check(OPERATION)?;
                self.visit_tile(piece, &tile, visit)?;
            }
        }
        Ok(())
    }

    /// Visits all that this process has.
    pub(crate) fn visit_all(&self, visit: &mut Visit<'_, T>) -> Result<()> {
        self.visit(&blocks::whole(&self.shape), &[], visit)
    }

    /// This process's pieces with their places, if they are all in memory.
    pub(crate) fn held(&self) -> Option<Vec<Placed<'_, TensorView<'_, T>>>> {
        let pieces = self.pieces.iter().map(|piece| match &piece.store {
            Store::Held(array) => Some((array.view().ok()?, &piece.block[..])),
            _ => None,
        });
        pieces.collect()
    }

    fn visit_tile(
        &self,
        piece: &Piece<'a, T>,
        tile: &[Range<usize>],
        visit: &mut Visit<'_, T>,
    ) -> Result<()> {
        match &piece.store {
            Store::Held(array) => {
                let mut view = array.view()?;
                for (mode, (range, own)) in tile.iter().zip(&piece.block).enumerate() {
                    view = view.slice(mode, range.start - own.start..range.end - own.start)?;
                }
                visit(view, tile)
            }
            Store::Source(source) => {
                let (mut buffer, sizes) = (self.work.buffer.take(), blocks::sizes(tile));
                let len = shape::saturating_len(&sizes);
                if buffer.len() < len {
                    drop(buffer);
                    buffer = memory::zeros(OPERATION, &[len])?;
                }
                self.fetch(*source, tile, &mut buffer[..len])?;
                let stored = TensorView::new(&buffer[..len], &self.in_storage(&sizes))?;
                visit(stored.permute(&shape::inverse_order(&self.order)?)?, tile)?;
                self.work.buffer.replace(buffer);
                Ok(())
            }
            Store::Projected { .. } => visit(self.load(&piece.store, tile)?.view()?, tile),
        }
    }

    fn in_storage<V: Clone>(&self, values: &[V]) -> Vec<V> {
        self.order.iter().map(|&mode| values[mode].clone()).collect()
    }

    /// Reads a block from the source, and names the place of an entry that is not finite.
    fn fetch(
        &self,
        source: &dyn BlockSource<T>,
        block: &[Range<usize>],
        values: &mut [T],
    ) -> Result<()> {
        /// The entries that a thread reads at a time.
        const STRETCH: usize = 1 << 17;
        let len = shape::saturating_len(source.shape());
        let read = |start: usize, values: &mut [T]| {
            let (inside, padding) =
                values.split_at_mut(len.saturating_sub(start).min(values.len()));
            padding.fill(T::ZERO);
            source.read(start.min(len), inside)?;
            vector::find_non_finite(inside).map_or(Ok(()), |at| Err(not_finite(source, start + at)))
        };
        let mut runs =
            blocks::runs(&self.in_storage(block), &self.in_storage(&self.shape)).peekable();
        let length = runs.peek().map_or(1, Range::len);
        for batch in values.chunks_mut(length * 4096) {
            let starts: Vec<usize> = runs.by_ref().take(4096).map(|run| run.start).collect();
            let outcomes = batch.par_chunks_mut(length).zip(starts).flat_map(|(run, start)| {
                run.par_chunks_mut(STRETCH)
                    .enumerate()
                    .map(move |(k, part)| read(start + k * STRETCH, part))
            });
            outcomes.find_first(Result::is_err).unwrap_or(Ok(()))?;
        }
        self.work.fetched.set(self.work.fetched.get() + values.len() as u64);
        Ok(())
    }

    /// A block that is not held, in memory of its own.
    fn load(&self, store: &Store<'a, T>, block: &[Range<usize>]) -> Result<Array<'static, T>> {
        let sizes = blocks::sizes(block);
        let values = match store {
            Store::Projected { parent, columns, basis } => {
                let mut within = block.to_vec();
                within.splice(
                    columns.start..=columns.start,
                    blocks::whole(&parent.shape[columns.clone()]),
                );
                let basis = basis.view().col_range(block[columns.start].clone())?;
                parent.sides(columns.clone()).multiply_within(&within, basis)?.into_vec()
            }
            Store::Source(source) => {
                let mut values = memory::zeros(OPERATION, &sizes)?;
                self.fetch(*source, block, &mut values)?;
                values
            }
            Store::Held(_) => return Err(Error::invalid(OPERATION, "a held piece is not loaded")),
        };
        Ok(Array::stored(values, sizes, &self.order))
    }

    /// The same array with this process's pieces in memory, if they have at most `limit` entries.
    pub(super) fn settled(mut self, limit: usize) -> Result<Self> {
        let lens =
            self.pieces.iter().map(|piece| shape::saturating_len(&blocks::sizes(&piece.block)));
        if lens.fold(0, usize::saturating_add) <= limit {
            for k in 0..self.pieces.len() {
                let Piece { block, store } = &self.pieces[k];
                if !matches!(store, Store::Held(_)) {
                    self.pieces[k].store = Store::Held(self.load(store, block)?);
                }
            }
        }
        Ok(self)
    }

    /// The unfolding with these modes as columns, and the others as rows in their order in storage.
    pub(super) fn sides(&self, columns: Range<usize>) -> Sides<'_, 'a, T> {
        let rows = self.order.iter().copied().filter(|mode| !columns.contains(mode)).collect();
        Sides { array: self, rows, columns: columns.collect(), is_adjoint: false }
    }

    /// The shape and the order in storage once one mode of `rank` has replaced `columns`.
    pub(super) fn replaced(&self, columns: &Range<usize>, rank: usize) -> (Vec<usize>, Vec<usize>) {
        crate::svd::replaced(&self.shape, &self.sides(columns.clone()).rows, columns.clone(), rank)
    }

    /// The array with `columns`, along which it is not split, contracted with the rows of `basis`.
    pub(super) fn projected(&self, columns: Range<usize>, basis: MatRef<'_, T>) -> Result<Self> {
        let (shape, order) = self.replaced(&columns, basis.cols());
        let (parent, basis) = (Rc::new(self.clone()), Rc::new(basis.to_matrix()?));
        // Nothing is sent, but a process that had another basis would go unnoticed.
        self.work.reduce(&[basis.as_slice()], Vec::new(), Combine::Sum)?;
        let pieces = self.pieces.iter().map(|piece| {
            let mut block = piece.block.clone();
            block.splice(columns.clone(), std::iter::once(0..basis.cols()));
            let (parent, columns, basis) = (parent.clone(), columns.clone(), basis.clone());
            Piece { block, store: Store::Projected { parent, columns, basis } }
        });
        let split = self.split.iter().map(|&mode| renumbered(mode, &columns)).collect();
        Ok(Self { shape, order, split, pieces: pieces.collect(), work: self.work })
    }

    /// The whole array, on every process.
    pub(super) fn gather(&self) -> Result<Array<'static, T>> {
        self.work.ensure_held("an array", &self.shape)?;
        if let ([Piece { block, store: store @ Store::Projected { .. } }], None) =
            (&self.pieces[..], self.work.team)
        {
            return self.load(store, block);
        }
        let mut whole = Tensor::zeros(&self.in_storage(&self.shape))?;
        self.visit_all(&mut |view, block| {
            let corner: Vec<usize> = block.iter().map(|range| range.start).collect();
            whole.set_block(&self.in_storage(&corner), view.permute(&self.order)?)
        })?;
        self.work.sum(&[], whole.as_mut_slice())?;
        Ok(Array::stored(whole.into_vec(), self.shape.clone(), &self.order))
    }

    /// The root of the sum of the squares of `norm` over all blocks. It depends on `inputs` alone.
    pub(crate) fn norm_of(&self, inputs: &[&[T]], norm: &Norm<'_, T>) -> Result<f64> {
        let mut total = 0.0f64;
        self.visit_all(&mut |view, block| norm(view, block).map(|part| total = total.hypot(part)))?;
        Ok(self.work.reduce(inputs, vec![total], Combine::Hypot)?[0])
    }
}

fn not_finite<T>(source: &dyn BlockSource<T>, position: usize) -> Error {
    let mut sizes = source.shape().to_vec();
    if source.is_column_major() {
        sizes.reverse();
    }
    let mut index = shape::unravel(position, &sizes);
    if source.is_column_major() {
        index.reverse();
    }
    Error::non_finite(OPERATION, format!("index {index:?}"))
}
