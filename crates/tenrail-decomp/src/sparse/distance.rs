//! The distance between a sparse tensor and a network.
//!
//! The network's weight off the listed entries is its whole weight less that on them, which leaves half
//! the digits. For a closer fit it is summed directly, over the gaps between the sorted coordinates, at a
//! cost of `d r² log n` for each of them.

use std::ops::Range;

use tenrail_core::{MatRef, Matrix, Result, Scalar, SparseTensor, Tensor, TryVec};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{lq, pow2, vector};

use crate::svd::{complement, resolution};

/// The norm of `x - model`. `train` gives the model as a train, if that is needed.
pub(crate) fn distance<T: Scalar>(
    x: &SparseTensor<T>,
    model: &dyn Network<T>,
    train: impl FnOnce() -> Result<Tt<T>>,
) -> Result<f64> {
    let (mut values, norm) = (model.entries(x.indices())?, model.scaled_norm()?.over(0));
    let off = complement(norm, vector::norm(&values));
    vector::axpy(-T::ONE, x.values(), &mut values);
    let on = vector::norm(&values);
    if on.hypot(off) >= resolution::<T>() * norm {
        return Ok(on.hypot(off));
    }
    Ok(on.hypot(norm_off(x, &train()?)?))
}

/// The norm of `train` on the entries that `x` does not list.
fn norm_off<T: Scalar>(x: &SparseTensor<T>, train: &Tt<T>) -> Result<f64> {
    let (mut cores, mut exponent) = train.orthogonalize(0)?.into_parts();
    exponent += pow2::normalize(cores[0].as_mut_slice()).unwrap_or(0);
    // Each group holds the entries that share their first indices, and has that prefix's row in `heads`.
    let (mut groups, mut heads, mut squares) =
        (Vec::from_iter(std::iter::once(0..x.len())), vec![T::ONE], 0.0);
    for (mode, core) in cores.iter().enumerate() {
        let (blocks, left) = (Blocks::new(core)?, core.shape()[0]);
        let digit = |entry: usize| x.indices()[entry * x.order() + mode];
        let (mut next_groups, mut next_heads) = (Vec::new(), Vec::new());
        for (group, head) in groups.into_iter().zip(heads.chunks(left)) {
            let (mut start, mut unlisted) = (group.start, 0);
            while start < group.end {
                let (i, end) = (
                    digit(start),
                    (start..group.end)
                        .find(|&entry| digit(entry) != digit(start))
                        .unwrap_or(group.end),
                );
                squares += blocks.weight(head, unlisted..i);
                next_heads.extend(times(head, &blocks.0[0][i]));
                next_groups.push(start..end);
                (start, unlisted) = (end, i + 1);
            }
            squares += blocks.weight(head, unlisted..core.shape()[1]);
        }
        (groups, heads) = (next_groups, next_heads);
    }
    Ok(pow2::scale(squares.sqrt(), exponent))
}

fn times<'a, T: Scalar>(head: &'a [T], matrix: &'a Matrix<T>) -> impl Iterator<Item = T> + 'a {
    (0..matrix.cols())
        .map(move |j| head.iter().enumerate().map(|(i, &value)| value * matrix[(i, j)]).sum())
}

/// At level `l`, a narrow matrix for each aligned run of `2^l` slices of a core, whose rows have the
/// inner products of those slices side by side.
struct Blocks<T>(Vec<Vec<Matrix<T>>>);

impl<T: Scalar> Blocks<T> {
    fn new(core: &Tensor<T>) -> Result<Self> {
        let slice = |i| core.view().select(1, i)?.to_tensor()?.into_matrix(1);
        let mut levels = vec![(0..core.shape()[1]).map(slice).try_vec()?];
        while let Some(level) = levels.last().filter(|level| level.len() > 1) {
            let join = |pair: &[Matrix<T>]| {
                Ok(lq(Matrix::hstack(
                    &pair.iter().map(Matrix::view).collect::<Vec<MatRef<'_, T>>>(),
                )?
                .view())?
                .l)
            };
            levels.push(level.chunks(2).map(join).try_vec()?);
        }
        Ok(Self(levels))
    }

    /// The squared norm of `head` times these slices.
    fn weight(&self, head: &[T], mut slices: Range<usize>) -> f64 {
        let mut sum = 0.0;
        while !slices.is_empty() {
            let level = slices.start.trailing_zeros().min(slices.len().ilog2()) as usize;
            sum += times(head, &self.0[level][slices.start >> level])
                .map(Scalar::modulus_squared)
                .sum::<f64>();
            slices.start += 1 << level;
        }
        sum
    }
}
