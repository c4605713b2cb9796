//! Starts for the nonnegative Tucker decomposition.
//!
//! Where the slices differ widely in size, a few large ones make the factors' columns nearly parallel, and
//! the iteration crawls or loses the small terms. Scaling the slices keeps a model nonnegative and its
//! ranks the same, so a start can be fitted to an array whose slices are all of one size.

use tenrail_core::{
    Matrix, Result, Rng, Scalar, Tensor, TensorView, Truncation, TryVec, mode_product, shape,
};
use tenrail_linalg::{pinv, pow2, vector};

use super::{Factorization, Problem, modulus};
use crate::factors::{larger_sign, positive_part};
use crate::iteration::Iteration;
use crate::tucker::{Hosvd, TuckerParts};

/// A limit on the iterations below this asks for speed, and says nothing about a start that meets it.
const FEW_ITERATIONS: usize = 100;
/// The passes over the modes that even out the slices.
const PASSES: usize = 4;
/// The size of what a seed adds to the first start, beside a unit column's typical entry.
const JITTER: f64 = 0.5;

/// The starts that may follow the first. A tolerance of 0 asks for one run of a given length.
pub(super) fn others(max_iters: usize, tolerance: Option<f64>) -> usize {
    if max_iters < FEW_ITERATIONS || tolerance == Some(0.0) { 0 } else { 3 }
}

/// The larger sign of each singular vector. Any seed but 0 moves them at random, toward another minimum.
pub(super) fn by_signs<T: Scalar>(
    parts: &TuckerParts<T>,
    seed: u64,
    rng: &mut Rng,
) -> Factorization<T> {
    let mut factors: Vec<Matrix<T>> = parts.factors.iter().map(larger_sign).collect();
    for factor in factors.iter_mut().filter(|_| seed != 0) {
        let size = JITTER / (factor.rows() as f64).sqrt();
        *factor = factor.map(|x| x + T::from_f64(size * rng.uniform()));
    }
    Factorization { core: parts.core.map(modulus), factors }
}

/// A model of `x` that was fitted with its slices evened out: at the first attempt from its extreme slices,
/// and later from random factors.
pub(super) fn equilibrated<T: Scalar>(
    x: &TensorView<'_, T>,
    ranks: &[usize],
    attempt: usize,
    iteration: &Iteration,
    rng: &mut Rng,
) -> Result<Factorization<T>> {
    let (mut even, sizes) = (x.to_tensor()?, x.shape());
    pow2::normalize(even.as_mut_slice());
    let mut scales: Vec<Vec<f64>> = sizes.iter().map(|&size| vec![1.0; size]).collect();
    for mode in (0..sizes.len()).cycle().take(PASSES * sizes.len()) {
        let (sums, run) = (slice_sums(&even, mode), shape::strides(sizes)[mode]);
        for (part, sum) in even.as_mut_slice().chunks_mut(run).zip(sums.iter().cycle()) {
            vector::scale_real(1.0 / sum, part);
        }
        scales[mode].iter_mut().zip(sums).for_each(|(scale, sum)| *scale *= sum);
    }
    let start = if attempt == 1 {
        by_extreme_slices(&even, ranks)?
    } else {
        let mut entry = || T::from_f64(rng.uniform().powi(2));
        let factors = sizes
            .iter()
            .zip(ranks)
            .map(|(&size, &rank)| Matrix::from_fn(size, rank, |_, _| entry()));
        let factors = factors.try_vec()?;
        Factorization { core: Tensor::from_fn(ranks, |_| entry())?, factors }
    };
    let mut model = start.resized(ranks, rng)?;
    let mut driver =
        iteration.trial(usize::MAX, iteration.min_improvement).driver(T::EPSILON, None);
    Problem { x: even.view(), norm: even.norm(), exponent: 0 }.iterate(
        &mut model,
        &mut driver,
        rng,
    )?;
    for (factor, mut scales) in model.factors.iter_mut().zip(scales) {
        pow2::normalize(&mut scales);
        factor.scale_rows(&scales);
    }
    model.resized(ranks, rng)
}

/// The sum of the moduli in each slice, and 1 for a slice too small to scale.
fn slice_sums<T: Scalar>(x: &Tensor<T>, mode: usize) -> Vec<f64> {
    let (size, run) = (x.shape()[mode], shape::strides(x.shape())[mode]);
    let mut sums = vec![0.0; size];
    for (k, part) in x.as_slice().chunks(run).enumerate() {
        sums[k % size] += part.iter().map(|value| value.modulus()).sum::<f64>();
    }
    sums.into_iter().map(|sum| if sum > T::TINY.sqrt() { sum } else { 1.0 }).collect()
}

/// Writes each mode's slices as combinations of the extreme ones, which successive projection finds (Gillis
/// and Vavasis, 2014). That is exact if each column of a factor is alone in some row.
fn by_extreme_slices<T: Scalar>(x: &Tensor<T>, ranks: &[usize]) -> Result<Factorization<T>> {
    let (mut core, mut factors) =
        Hosvd::new(Truncation::ranks(ranks)).decompose(x)?.value.into_parts();
    for (mode, factor) in factors.iter_mut().enumerate() {
        let (mut rest, rank, mut picked) = (factor.clone(), factor.cols(), Vec::new());
        rest.scale_rows(&slice_sums(x, mode).iter().map(|sum| 1.0 / sum).collect::<Vec<_>>());
        for _ in 0..rank {
            let norms: Vec<f64> = rest.row_iter().map(vector::norm).collect();
            let at = rank * crate::factors::descending(&norms)[0];
            picked.extend_from_slice(&factor.as_slice()[at..][..rank]);
            let mut unit = rest.as_slice()[at..][..rank].to_vec();
            vector::normalize(&mut unit);
            rest.rows_mut().for_each(|row| vector::axpy(-vector::dot(&unit, row), &unit, row));
        }
        let extreme = Matrix::from_vec(rank, rank, picked)?;
        *factor = factor.matmul(pinv(extreme.view())?.view())?.map(positive_part);
        core = mode_product(&core, mode, extreme.view())?;
    }
    Ok(Factorization { core: core.map(positive_part), factors })
}
