//! Higher-order orthogonal iteration on a sparse tensor (Kolda and Sun, 2008), with a step of subspace
//! iteration for each SVD. At ranks `r`, a sweep costs `d r^(d-1)` for each nonzero, and holds `n r^(d-1)`
//! numbers.

use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Scalar, SparseTensor, Stop, Tensor, Truncation, TryVec,
    ensure, setters, shape,
};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::{memory, qr};

use crate::iteration::{Iteration, record_growing};
use crate::sparse::{accumulate, add_scaled, distance, row};
use crate::svd::ranks::{
    Growth, SLOW_GAIN, is_capped, lesser, lowered_ranks, noise, raised, spend_rest,
};
use crate::svd::{complement, resolution};
use crate::tucker::TuckerParts;

const OPERATION: &str = "sparse HOOI";

/// A Tucker tensor with orthonormal factors, fitted to a sparse tensor in time and memory that follow
/// its nonzeros. With a tolerance, the ranks double until it is met, and the result is rounded to it.
///
/// ```
/// use tenrail_core::{SparseTensor, Truncation};
/// use tenrail_decomp::SparseHooi;
/// use tenrail_formats::Network;
///
/// let x = SparseTensor::new(&[10_000; 3], vec![1, 2, 3, 9000, 2, 5], vec![1.0, 2.0])?;
/// let tucker = SparseHooi::new(Truncation::tolerance(1e-10)).decompose(&x)?.converged()?;
/// assert_eq!(tucker.ranks(), [2, 1, 2]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SparseHooi {
    truncation: Truncation,
    iteration: Iteration,
}

impl SparseHooi {
    /// A decomposition to this tolerance, these ranks, or both: at most 200 iterations, which end when
    /// the error improves by less than 1e-6 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, iteration: Iteration::new(200, 1e-6) }
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Decomposes `x`, from random factors.
    pub fn decompose<T: Scalar>(&self, x: &SparseTensor<T>) -> Result<Fit<Tucker<T>>> {
        self.fit(x, None)
    }

    /// Decomposes `x` from the factors of `start`. With no tolerance and no caps, its ranks are kept.
    pub fn decompose_from<T: Scalar>(
        &self,
        x: &SparseTensor<T>,
        start: &Tucker<T>,
    ) -> Result<Fit<Tucker<T>>> {
        shape::check_same(OPERATION, x.shape(), &start.shape())?;
        self.fit(x, Some(start))
    }

    fn fit<T: Scalar>(
        &self,
        x: &SparseTensor<T>,
        start: Option<&Tucker<T>>,
    ) -> Result<Fit<Tucker<T>>> {
        self.iteration.check(OPERATION)?;
        let (norm, asked, rng) = (
            x.norm(),
            self.truncation.caps(OPERATION, x.order())?,
            &mut Rng::new(self.iteration.seed),
        );
        ensure!(norm <= T::HUGE, out_of_range, OPERATION, "the norm is beyond {}", T::DTYPE);
        let mut factors = x.shape().iter().map(|&size| Matrix::zeros(size, 0)).try_vec()?;
        let (given, floor) = (self.truncation.allowed_relative(norm, 0), noise::<T>(x.order()));
        let (caps, kept) = (lesser(&asked, x.shape()), start.map(Tucker::ranks));
        let Growth { mut caps, goal, tolerance } =
            Growth::new(&self.truncation, given, caps, kept, floor);
        caps.iter_mut().for_each(|cap| *cap = (*cap).min(if norm == 0.0 { 1 } else { x.len() }));
        let mut ranks: Vec<usize> =
            caps.iter().map(|&cap| if goal.is_some() { cap.min(2) } else { cap }).collect();
        if let Some(start) = start {
            factors = start.factors().to_vec();
            let kept = lesser(&start.ranks(), &caps);
            ranks.iter_mut().zip(kept).for_each(|(rank, kept)| *rank = kept.max(*rank));
        }
        let mut best = sweep(x, resized(&factors, &ranks, rng)?)?;
        if norm == 0.0 {
            return Ok(Fit::new(best, Report::new(Stop::Converged, 0.0)));
        }
        let measure = |model: Tucker<T>| -> Result<_> {
            let mut error = complement(1.0, model.core().norm() / norm);
            if error < 10.0 * resolution::<T>() {
                let train = model.to_tt()?;
                error = distance(x, &train, || train.to_tt())? / norm;
            }
            Ok((model, error))
        };
        let mut error;
        (best, error) = measure(best)?;
        let mut driver = self.iteration.driver(T::EPSILON, tolerance);
        driver.start(error);
        while driver.proceeds() {
            let next = measure(sweep(x, resized(best.factors(), &ranks, rng)?)?)?;
            let is_slow = goal.is_some() && next.1 > SLOW_GAIN * error && next.1 > floor;
            let grow = is_slow && ranks != caps && next.1 > 10.0 * floor;
            if is_slow {
                ranks = raised(&ranks, 1, &caps);
            }
            if next.1 <= error {
                (best, error) = next;
            }
            record_growing(&mut driver, error, grow);
        }
        let (best, error) = spend_rest((best, error), goal.unwrap_or(0.0), |model, allowance| {
            measure(model.round(&Truncation::tolerance(allowance))?.value)
        })?;
        let mut report = driver.report(error);
        report.blame_cap(is_capped(&best.ranks(), &asked));
        report.notes.extend(lowered_ranks(&asked, x.shape(), &best.ranks()));
        Ok(Fit::new(best, report))
    }
}

/// A Tucker approximation at these ranks after a few sweeps.
pub(crate) fn tucker_parts<T: Scalar>(
    x: &SparseTensor<T>,
    ranks: Truncation,
    by: &Iteration,
) -> Result<TuckerParts<T>> {
    let fit = SparseHooi::new(ranks)
        .max_iters(4)
        .seed(by.seed)
        .control(by.control.silent())
        .decompose(x)?;
    let (core, factors) = fit.value.into_parts();
    Ok(TuckerParts { core, factors, lost: fit.report.error * x.norm() })
}

/// Orthonormal factors of these ranks: the leading columns of the given ones, and then random ones.
fn resized<T: Scalar>(
    factors: &[Matrix<T>],
    ranks: &[usize],
    rng: &mut Rng,
) -> Result<Vec<Matrix<T>>> {
    let resize = |(factor, &rank): (&Matrix<T>, &usize)| {
        let kept = factor.view().col_range(0..rank.min(factor.cols()))?;
        let fresh = Matrix::random(kept.rows(), rank - kept.cols(), rng)?;
        Ok(qr(Matrix::hstack(&[kept, fresh.view()])?.view())?.q)
    };
    factors.iter().zip(ranks).map(resize).collect()
}

/// Renews each factor in turn, and returns the projection of `x` onto them.
fn sweep<T: Scalar>(x: &SparseTensor<T>, mut factors: Vec<Matrix<T>>) -> Result<Tucker<T>> {
    let mut core = Matrix::zeros(0, 0)?;
    for mode in 0..x.order() {
        let mut others: Vec<usize> = factors.iter().map(Matrix::cols).collect();
        others.remove(mode);
        let width = memory::checked_len(OPERATION, &others)?;
        let conjugates: Vec<_> = factors.iter().map(|factor| factor.map(T::conj)).collect();
        let projected = accumulate(x.len(), x.shape()[mode], width, |entries, sums| {
            let mut product = vec![T::ZERO; width];
            for entry in entries {
                let index = &x.indices()[entry * x.order()..][..x.order()];
                kronecker_row(&conjugates, index, mode, &mut product);
                add_scaled(x.values()[entry], &product, &mut sums[index[mode] * width..]);
            }
        })?;
        for _ in 0..2 {
            let right = qr(projected.adjoint().matmul(factors[mode].view())?.view())?.q;
            factors[mode] = qr(projected.matmul(right.view())?.view())?.q;
        }
        core = projected.transpose().matmul(factors[mode].view().conj())?;
    }
    let ranks: Vec<usize> = factors.iter().map(Matrix::cols).collect();
    Tucker::new(Tensor::from_matrix(core, &ranks)?, factors)
}

/// Fills `product` with the Kronecker product of the factors' rows at `index`, without that of `skip`.
pub(crate) fn kronecker_row<T: Scalar>(
    factors: &[Matrix<T>],
    index: &[usize],
    skip: usize,
    product: &mut [T],
) {
    let mut len = 1;
    product[0] = T::ONE;
    for mode in (0..factors.len()).rev().filter(|&mode| mode != skip) {
        let (weights, (done, rest)) = (row(&factors[mode], index[mode]), product.split_at_mut(len));
        for (&weight, block) in weights[1..].iter().zip(rest.chunks_mut(len)) {
            block.iter_mut().zip(done.iter()).for_each(|(value, &done)| *value = weight * done);
        }
        done.iter_mut().for_each(|value| *value *= weights[0]);
        len *= weights.len();
    }
}
