//! The passes over a list of entries that the decompositions of sparse tensors share.

mod distance;

use std::ops::Range;

pub(crate) use distance::distance;
use rayon::prelude::*;
use tenrail_core::{Matrix, Result, Scalar};

/// `target += weight * source`, as far as both reach. Rows here are too short for a vector kernel's call.
#[inline]
pub(crate) fn add_scaled<T: Scalar>(weight: T, source: &[T], target: &mut [T]) {
    target.iter_mut().zip(source).for_each(|(sum, &value)| *sum += weight * value);
}

/// Sets each `target` to `f(target, a, b)`, in pieces of a fixed length, which rows this short need in
/// order to be vectorized.
#[inline(always)]
pub(crate) fn update<T: Scalar>(target: &mut [T], a: &[T], b: &[T], f: impl Fn(T, T, T) -> T) {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<4>(), b.as_chunks::<4>());
    let (target, rest) = target.as_chunks_mut::<4>();
    for ((target, a), b) in target.iter_mut().zip(a).zip(b) {
        *target = std::array::from_fn(|k| f(target[k], a[k], b[k]));
    }
    for ((target, &a), &b) in rest.iter_mut().zip(a_rest).zip(b_rest) {
        *target = f(*target, a, b);
    }
}

/// Row `i` of `matrix`.
#[inline(always)]
pub(crate) fn row<T: Scalar>(matrix: &Matrix<T>, i: usize) -> &[T] {
    &matrix.as_slice()[i * matrix.cols()..][..matrix.cols()]
}

/// The matrix to which `add(entries, values)` adds each of `count` entries. Each thread sums into a copy
/// of its own, where there are enough entries to pay for one, and the copies are added in order.
pub(crate) fn accumulate<T: Scalar>(
    count: usize,
    rows: usize,
    cols: usize,
    add: impl Fn(Range<usize>, &mut [T]) + Sync,
) -> Result<Matrix<T>> {
    let parts = (count / rows.max(4096)).clamp(1, rayon::current_num_threads());
    let part = |k: usize| {
        let mut sums = Matrix::zeros(rows, cols)?;
        add(k * count / parts..(k + 1) * count / parts, sums.as_mut_slice());
        Ok(sums)
    };
    let mut sums = (0..parts).into_par_iter().map(part).collect::<Result<Vec<_>>>()?;
    let mut total = sums.remove(0);
    sums.iter().try_for_each(|sums| total.axpy(T::ONE, sums))?;
    Ok(total)
}
