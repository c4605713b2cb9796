//! Contractions of a list of entries with cores. Their environments have a row for each entry.

use std::ops::Range;

use rayon::prelude::*;
use tenrail_core::{Matrix, Result, Scalar, SparseTensor, Tensor};
use tenrail_linalg::{memory, threads};

/// Some or all of the entries of a sparse tensor.
#[derive(Debug, Clone, Copy)]
pub struct Entries<'a, T> {
    pub(super) order: usize,
    pub(super) indices: &'a [usize],
    pub(super) values: &'a [T],
}

impl<'a, T: Scalar> From<&'a SparseTensor<T>> for Entries<'a, T> {
    fn from(x: &'a SparseTensor<T>) -> Self {
        Self { order: x.order(), indices: x.indices(), values: x.values() }
    }
}

impl<T: Scalar> Entries<'_, T> {
    /// Consecutive parts of at most `len` entries.
    pub fn chunks(self, len: usize) -> impl Iterator<Item = Self> {
        let parts = self.indices.chunks(len * self.order).zip(self.values.chunks(len));
        parts.map(move |(indices, values)| Self { indices, values, ..self })
    }

    /// The sum of each entry's head times its tail, at its indices in the modes from `k` on.
    pub(super) fn scatter(
        self,
        k: usize,
        sizes: &[usize],
        head: &Tensor<T>,
        tail: &Tensor<T>,
    ) -> Result<Tensor<T>> {
        let (left, right) = (head.shape()[2], tail.shape()[2]);
        let (head, tail, size) =
            (head.as_slice(), tail.as_slice(), memory::checked_len("projection", sizes)?);
        let sums = accumulate(self.values.len(), size, left * right, |entries, sums| {
            for entry in entries {
                let digits = self.indices[entry * self.order + k..].iter().zip(sizes);
                let at = digits.fold(0, |at, (i, size)| at * size + i);
                let lines = sums[at * left * right..].chunks_mut(right);
                for (&weight, line) in head[entry * left..][..left].iter().zip(lines) {
                    add_scaled(weight, &tail[entry * right..], line);
                }
            }
        })?;
        let shape = [&[left], sizes, &[right]].concat();
        Tensor::from_matrix(sums, &[size, left, right])?.permute(&[1, 0, 2])?.reshape(&shape)
    }
}

/// Each entry's row times the slice of `slices`, `(size, rank in, rank out)`, at its index in `mode`.
pub fn through_slices<T: Scalar>(
    x: Entries<'_, T>,
    mode: usize,
    rows: &[T],
    slices: &Tensor<T>,
) -> Result<Matrix<T>> {
    let (inner, outer) = (slices.shape()[1], slices.shape()[2]);
    let mut next = Matrix::zeros(x.values.len(), outer)?;
    let inputs = rows.par_chunks(inner).zip(x.indices.par_chunks(x.order));
    let pairs = next.as_mut_slice().par_chunks_mut(outer).zip(inputs);
    pairs.with_min_len(4096).for_each(|(next, (row, index))| {
        let lines = slices.as_slice()[index[mode] * inner * outer..].chunks(outer);
        row.iter().zip(lines).for_each(|(&weight, line)| add_scaled(weight, line, next));
    });
    Ok(next)
}

/// `target += weight * source`, as far as both reach. Rows here are too short for a vector kernel's call.
#[inline]
pub fn add_scaled<T: Scalar>(weight: T, source: &[T], target: &mut [T]) {
    target.iter_mut().zip(source).for_each(|(sum, &value)| *sum += weight * value);
}

/// The matrix to which `add(entries, values)` adds each of `count` entries. Each thread sums into a copy
/// of its own, where there are enough entries to pay for one, and the copies are added in order.
pub fn accumulate<T: Scalar>(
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
    let mut sums = threads::map(parts, &part)?;
    let mut total = sums.remove(0);
    sums.iter().try_for_each(|sums| total.axpy(T::ONE, sums))?;
    Ok(total)
}
