//! Steps on bare cores, from which sweeps are built.
//!
//! A core's first mode is its left rank and its last mode its right rank, with any modes between.

use tenrail_core::{
    MatMut, MatRef, Matrix, Result, Scalar, Tensor, contract, ensure, mode_product, shape,
};
use tenrail_linalg::{Svd, gemm, lq, memory, pow2, qr, svd};

use crate::scaled::normalize;

/// The left rank.
pub fn left_rank<T: Scalar>(core: &Tensor<T>) -> usize {
    core.shape().first().copied().unwrap_or(1)
}

/// The right rank.
pub fn right_rank<T: Scalar>(core: &Tensor<T>) -> usize {
    core.shape().last().copied().unwrap_or(1)
}

/// The core as a matrix whose columns are its right rank.
pub fn left_unfolding<T: Scalar>(core: &Tensor<T>) -> Result<MatRef<'_, T>> {
    core.matrix(last_mode(core))
}

/// The core as a matrix whose rows are its left rank.
pub fn right_unfolding<T: Scalar>(core: &Tensor<T>) -> Result<MatRef<'_, T>> {
    core.matrix(1)
}

/// `matrix * core`, over the left rank.
pub fn absorb_left<T: Scalar>(matrix: MatRef<'_, T>, core: &Tensor<T>) -> Result<Tensor<T>> {
    mode_product(core, 0, matrix)
}

/// `core * matrix`, over the right rank.
pub fn absorb_right<T: Scalar>(core: &Tensor<T>, matrix: MatRef<'_, T>) -> Result<Tensor<T>> {
    mode_product(core, last_mode(core), matrix.transpose())
}

/// Writes `row * core[:, i, :]` to the start of `out`, for a core of three modes. Like `zip`, it stops
/// where `row`, `out` or the core ends.
#[inline]
#[doc(hidden)]
pub fn row_times_slice<T: Scalar>(row: &[T], core: &Tensor<T>, i: usize, out: &mut [T]) {
    let &[left, size, right] = core.shape() else { return };
    let (values, width) = (core.as_slice(), right.min(out.len()));
    out[..width].fill(T::ZERO);
    for (a, &weight) in row.iter().enumerate().take(if i < size { left } else { 0 }) {
        let fibre = &values[(a * size + i) * right..][..width];
        out.iter_mut().zip(fibre).for_each(|(out, &value)| *out += weight * value);
    }
}

/// Two neighbouring cores as one, with the modes of both.
pub fn merge<T: Scalar>(left: &Tensor<T>, right: &Tensor<T>) -> Result<Tensor<T>> {
    contract(left, &[last_mode(left)], right, &[0])
}

/// The core shaped like `model` whose left unfolding is `matrix`.
pub fn from_left_unfolding<T: Scalar>(matrix: Matrix<T>, model: &Tensor<T>) -> Result<Tensor<T>> {
    let shape = [&model.shape()[..last_mode(model)], &[matrix.cols()]].concat();
    Tensor::from_matrix(matrix, &shape)
}

/// The core shaped like `model` whose right unfolding is `matrix`.
pub fn from_right_unfolding<T: Scalar>(matrix: Matrix<T>, model: &Tensor<T>) -> Result<Tensor<T>> {
    let shape = [&[matrix.rows()], model.shape().get(1..).unwrap_or_default()].concat();
    Tensor::from_matrix(matrix, &shape)
}

/// Makes core `k` left-orthogonal, and moves its weight into core `k + 1`. That core is brought to
/// the order of 1, and the power of two taken out of it is returned.
pub fn shift_right<T: Scalar>(cores: &mut [Tensor<T>], k: usize) -> Result<i64> {
    shape::check_mode("orthogonalize", k.saturating_add(1), cores.len())?;
    let parts = qr(left_unfolding(&cores[k])?)?;
    cores[k + 1] = absorb_left(parts.r.view(), &cores[k + 1])?;
    cores[k] = from_left_unfolding(parts.q, &cores[k])?;
    Ok(normalize(cores[k + 1].as_mut_slice()))
}

/// The mirror image of [`shift_right`]: the weight of core `k` moves into core `k - 1`.
pub fn shift_left<T: Scalar>(cores: &mut [Tensor<T>], k: usize) -> Result<i64> {
    shape::check_modes("orthogonalize", &[k, k.wrapping_sub(1)], cores.len())?;
    let parts = lq(right_unfolding(&cores[k])?)?;
    cores[k - 1] = absorb_right(&cores[k - 1], parts.l.view())?;
    cores[k] = from_right_unfolding(parts.q, &cores[k])?;
    Ok(normalize(cores[k - 1].as_mut_slice()))
}

/// The entries of `a * b`, in `buffer`. Fresh memory for each core would cost a fifth of a sweep.
pub(crate) fn product_in<'a, T: Scalar>(
    buffer: &'a mut Vec<T>,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
) -> Result<&'a [T]> {
    let values = memory::sized("matrix product", buffer, &[a.rows(), b.cols()])?;
    gemm(T::ONE, a, b, T::ZERO, MatMut::new(values, a.rows(), b.cols())?)?;
    Ok(values)
}

/// The SVD of `matrix`, with its values lowered by `threshold / 2^exponent` and those that vanish dropped.
pub(crate) fn shrunk_svd<T: Scalar>(
    matrix: MatRef<'_, T>,
    threshold: f64,
    exponent: i64,
) -> Result<Svd<T>> {
    ensure!(
        threshold >= 0.0,
        invalid,
        "soft threshold",
        "the threshold is {threshold}, but must be at least 0"
    );
    let mut parts = svd(matrix)?;
    parts.shrink(pow2::scale(threshold, -exponent));
    Ok(parts)
}

fn last_mode<T: Scalar>(core: &Tensor<T>) -> usize {
    core.order().saturating_sub(1)
}

/// The largest rank that each bond of a train with these modes can use.
#[doc(hidden)]
pub fn full_ranks(sizes: &[usize]) -> Vec<usize> {
    let (mut ranks, mut before, mut after) = (Vec::new(), 1usize, 1usize);
    for &size in &sizes[..sizes.len().saturating_sub(1)] {
        before = before.saturating_mul(size);
        ranks.push(before);
    }
    for (rank, &size) in ranks.iter_mut().rev().zip(sizes.iter().rev()) {
        after = after.saturating_mul(size);
        *rank = after.min(*rank);
    }
    ranks
}
