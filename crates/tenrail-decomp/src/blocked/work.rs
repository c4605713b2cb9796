//! What all passes of one decomposition share: the budget, the team and the block buffer.

use std::cell::{Cell, RefCell};
use std::hash::{DefaultHasher, Hasher};

use tenrail_core::blocks::{Join, Team};
use tenrail_core::{Complex64, Control, MatRef, Result, Scalar, ensure, shape};
use tenrail_linalg::{pow2, tall};

pub(super) const OPERATION: &str = "decomposition in blocks";
/// Larger blocks gain nothing.
const LARGEST_BLOCK: usize = 128 << 20;
/// The square matrices that a factorization holds at once.
const SQUARES: usize = 12;

pub(crate) struct Work<'a, T> {
    /// The bytes that one process may use.
    pub(super) memory: usize,
    pub(super) team: Option<&'a dyn Team>,
    pub(super) control: Control,
    pub(super) buffer: RefCell<Vec<T>>,
    /// The entries that this process has fetched from the source.
    pub(super) fetched: Cell<u64>,
}

impl<T: Scalar> Work<'_, T> {
    /// The entries of a block.
    pub(super) fn block(&self) -> usize {
        ((self.memory / 12).min(LARGEST_BLOCK) / size_of::<T>()).max(1)
    }

    /// The entries of an array that may stay in memory between passes.
    pub(crate) fn held(&self) -> usize {
        self.memory / 6 / size_of::<T>()
    }

    /// Fails unless an array of this shape may stay in memory.
    pub(super) fn ensure_held(&self, what: &str, sizes: &[usize]) -> Result<()> {
        let needed = 6.0 * size_of::<T>() as f64 * shape::saturating_len(sizes) as f64;
        self.ensure_within(&format!("{what} of {sizes:?}"), needed)
    }

    /// The bytes for factorizing a square matrix of this order, which is summed in double precision.
    pub(super) fn square_bytes(order: usize) -> f64 {
        (SQUARES * 8 * (1 + 3 * usize::from(T::IS_COMPLEX))) as f64 * (order as f64).powi(2)
    }

    pub(super) fn ensure_within(&self, what: &str, bytes: f64) -> Result<()> {
        let (needed, given) = (bytes / f64::from(1 << 20), self.memory as f64 / f64::from(1 << 20));
        ensure!(
            needed <= given,
            too_large,
            OPERATION,
            "{what} needs {needed:.2} MiB, but the budget is {given:.2} MiB: raise it, or lower the ranks"
        );
        Ok(())
    }

    /// Joins one list from each process. All must have computed theirs from the same `inputs`.
    pub(crate) fn reduce(&self, inputs: &[&[T]], own: Vec<f64>, how: Combine) -> Result<Vec<f64>> {
        let Some(team) = self.team else { return Ok(own) };
        let mut hasher = DefaultHasher::new();
        for value in inputs.iter().copied().flatten() {
            hasher.write_u64(value.re().to_bits() ^ value.im().to_bits().rotate_left(17));
        }
        team.reduce(hasher.finish(), own, &*how.join(T::IS_COMPLEX))
    }

    /// The sum of one array from each process.
    pub(crate) fn sum(&self, inputs: &[&[T]], own: &mut [T]) -> Result<()> {
        if self.team.is_some() {
            let sum = self.reduce(inputs, to_reals(own), Combine::Sum)?;
            own.copy_from_slice(&from_reals(&sum));
        }
        Ok(())
    }
}

/// How the results of two blocks make that of both.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Combine {
    Sum,
    Least,
    /// Norms.
    Hypot,
    /// Gram matrices, each followed by the exponent of its data's scale.
    Gram,
    /// Triangular factors of this order.
    Stack(usize),
}

impl Combine {
    pub(crate) fn join(self, is_complex: bool) -> Box<Join<'static>> {
        Box::new(move |first, second| {
            let each = |first: &mut [f64], f: fn(f64, f64) -> f64| {
                first.iter_mut().zip(second).for_each(|(a, &b)| *a = f(*a, b));
            };
            match self {
                Self::Sum => each(first, |a, b| a + b),
                Self::Least => each(first, f64::min),
                Self::Hypot => each(first, f64::hypot),
                Self::Gram => add_scaled(first, second),
                Self::Stack(order) if is_complex => {
                    *first = stack::<Complex64>(first, second, order)?
                }
                Self::Stack(order) => *first = stack::<f64>(first, second, order)?,
            }
            Ok(())
        })
    }
}

fn add_scaled(first: &mut [f64], second: &[f64]) {
    let (Some((own, sums)), Some((&other, terms))) = (first.split_last_mut(), second.split_last())
    else {
        return;
    };
    let exponent = own.max(other);
    // A zero matrix has the exponent minus infinity.
    let weight =
        |e: f64| if e.is_finite() { pow2::scale(1.0, 2 * (e - exponent) as i64) } else { 0.0 };
    let (a, b) = (weight(*own), weight(other));
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = a * *sum + b * term);
    *own = exponent;
}

fn stack<W: Scalar>(first: &[f64], second: &[f64], order: usize) -> Result<Vec<f64>> {
    let both = from_reals::<W>(&[first, second].concat());
    Ok(to_reals(tall::r_factor(MatRef::new(&both, 2 * order, order)?)?.as_slice()))
}

/// The values in double precision, with real and imaginary parts in turn.
pub(crate) fn to_reals<T: Scalar>(values: &[T]) -> Vec<f64> {
    if T::IS_COMPLEX {
        values.iter().flat_map(|value| [value.re(), value.im()]).collect()
    } else {
        values.iter().map(|value| value.re()).collect()
    }
}

pub(crate) fn from_reals<T: Scalar>(reals: &[f64]) -> Vec<T> {
    let parts = reals.chunks_exact(1 + usize::from(T::IS_COMPLEX));
    parts.map(|parts| T::from_parts(parts[0], parts[parts.len() - 1])).collect()
}
