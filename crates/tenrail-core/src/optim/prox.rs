//! Proximal maps: the minimizers of `|x - y|² / 2` plus a threshold times a norm of `x`.

use std::collections::VecDeque;

use tenrail_linalg::{Result, Scalar, svd, vector};

use crate::dense::tensor::Tensor;

/// The factor that lowers a norm by `threshold`, or to zero.
#[inline]
pub fn shrinkage(norm: f64, threshold: f64) -> f64 {
    if norm > threshold { 1.0 - threshold / norm } else { 0.0 }
}

/// For the modulus: `x` moved toward zero by `threshold`.
#[inline]
pub fn soft_threshold<T: Scalar>(x: T, threshold: f64) -> T {
    x.phase().scale((x.modulus() - threshold).max(0.0))
}

/// The norms of the `count` slices along a mode, whose entries lie in runs of `run`.
pub fn slice_norms<T: Scalar>(x: &[T], count: usize, run: usize) -> Vec<f64> {
    let mut squares = vec![0.0; count];
    x.chunks(run).enumerate().for_each(|(k, part)| squares[k % count] += vector::sum_squares(part));
    squares.into_iter().map(f64::sqrt).collect()
}

/// For the sum of the [`slice_norms`]: each slice is shortened by `threshold`, or to zero.
pub fn shrink_slices<T: Scalar>(x: &mut [T], count: usize, run: usize, threshold: f64) {
    let norms = slice_norms(x, count, run);
    for (part, &norm) in x.chunks_mut(run).zip(norms.iter().cycle()) {
        vector::scale_real(shrinkage(norm, threshold), part);
    }
}

/// For the trace norm of an unfolding: its singular values are lowered. Also gives the rank left.
pub fn shrink_mode<T: Scalar>(
    x: &Tensor<T>,
    mode: usize,
    threshold: f64,
) -> Result<(Tensor<T>, usize)> {
    let mut parts = svd(x.unfold(mode)?.view())?;
    parts.shrink(threshold);
    let (rank, (left, right)) = (parts.numerical_rank(), parts.weight_left());
    Ok((Tensor::fold(left.matmul(right.view())?, mode, x.shape())?, rank))
}

/// For the total variation `Σ |x_i - x_(i-1)|`, in linear time (Johnson, 2013).
///
/// The derivative of the least cost of a prefix, as a function of its last entry, is piecewise linear.
/// Its knots are kept in order, each with the change of slope and intercept there.
pub fn total_variation(y: &[f64], weight: f64) -> Vec<f64> {
    let mut knots = VecDeque::<(f64, f64, f64)>::new();
    let mut ranges = Vec::with_capacity(y.len());
    for (k, &value) in y.iter().enumerate() {
        let (edge, level) =
            (if k == 0 { 0.0 } else { weight }, if k + 1 == y.len() { 0.0 } else { weight });
        let (mut left, mut right) = ((1.0, -edge - value), (1.0, edge - value));
        while let Some((_, slope, intercept)) =
            knots.pop_front_if(|knot| left.0 * knot.0 + left.1 < -level)
        {
            left = (left.0 + slope, left.1 + intercept);
        }
        while let Some((_, slope, intercept)) =
            knots.pop_back_if(|knot| right.0 * knot.0 + right.1 > level)
        {
            right = (right.0 - slope, right.1 - intercept);
        }
        let (low, high) = ((-level - left.1) / left.0, (level - right.1) / right.0);
        knots.push_front((low, left.0, left.1 + level));
        knots.push_back((high, -right.0, level - right.1));
        ranges.push((low, high));
    }
    let mut x = vec![0.0f64; y.len()];
    let mut next = 0.0f64;
    for (entry, (low, high)) in x.iter_mut().zip(ranges).rev() {
        next = next.min(high).max(low);
        *entry = next;
    }
    x
}
