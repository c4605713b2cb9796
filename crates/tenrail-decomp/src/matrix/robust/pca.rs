//! Multilinear robust PCA (Candès, Li, Ma and Wright, 2011; Goldfarb and Qin, 2014).

use tenrail_core::iterate::Limits;
use tenrail_core::optim::admm::{self, Gaps};
use tenrail_core::optim::prox::{shrink_mode, shrinkage};
use tenrail_core::{
    Fit, Report, Result, Scalar, Stop, Tensor, TensorView, TryVec, ensure, setters, shape,
};
use tenrail_linalg::{pow2, vector};

use super::sum;

const OPERATION: &str = "robust PCA";

/// The two parts of an array, which add up to it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RobustParts<T> {
    /// The part of low multilinear rank.
    pub low_rank: Tensor<T>,
    /// The ranks of its unfoldings, to the accuracy of the run.
    pub ranks: Vec<usize>,
    /// The gross errors. Every other entry is exactly zero.
    pub outliers: Tensor<T>,
}

/// Splits an array into a part `L` of low multilinear rank and sparse errors `S` of any size.
///
/// It minimizes `weight ‖S‖₁` plus the mean over the modes of `√m ‖L's unfolding‖_*`, where `m` is that
/// unfolding's longer side. For a matrix this is principal component pursuit. An iteration takes an SVD of
/// each unfolding, and the run holds two copies of the array for each mode.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_decomp::RobustPca;
///
/// let clean = Tensor::from_fn(&[12; 3], |i| (0.4 * i.iter().sum::<usize>() as f64).sin())?;
/// let mut spoilt = clean.clone();
/// spoilt[[3, 1, 4]] = 1000.0;
/// let parts = RobustPca::new().decompose(&spoilt)?.converged()?;
/// assert!(parts.ranks == [2; 3] && parts.low_rank.relative_error(&clean)? < 1e-4);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RobustPca {
    weight: Option<f64>,
    limits: Limits,
}

impl Default for RobustPca {
    fn default() -> Self {
        Self::new()
    }
}

impl RobustPca {
    /// A split to a tolerance of 1e-6, in at most 2,000 iterations. The weight is half the number of modes.
    pub fn new() -> Self {
        Self { weight: None, limits: Limits::new(2000, 1e-6) }
    }

    setters! {
        /// Sets the weight of the errors. A larger one leaves fewer of them.
        weight: f64;
    }

    setters! {
        in limits;
        /// Stops once the constraints and the conditions for a minimum hold to this relative error.
        tolerance: f64;
        max_iters;
        control;
    }

    /// Splits `x`, which needs at least two modes.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<RobustParts<T>>> {
        let given = x.into();
        super::check(OPERATION, self.weight, &self.limits)?;
        shape::check_not_empty(OPERATION, given.shape())?;
        given.check_finite(OPERATION)?;
        let (order, mut x) = (given.order(), given.to_tensor()?);
        ensure!(order >= 2, shape, OPERATION, "the array has {order} modes, but needs at least 2");
        // The median entry sets the scale, since a few errors may outweigh all the rest.
        let mut sizes: Vec<f64> =
            x.as_slice().iter().map(|x| x.modulus()).filter(|&size| size > 0.0).collect();
        let (mut outliers, mut ranks, middle) =
            (Tensor::zeros(x.shape())?, vec![0; order], sizes.len() / 2);
        if sizes.is_empty() {
            let parts = RobustParts { low_rank: x, ranks, outliers };
            return Ok(Fit::new(parts, Report::new(Stop::Converged, 0.0)));
        }
        let exponent = pow2::exponent(*sizes.select_nth_unstable_by(middle, f64::total_cmp).1);
        pow2::scale_slice(x.as_mut_slice(), -exponent);
        let (fits, dtype) = (x.norm() < T::HUGE.sqrt(), T::DTYPE);
        ensure!(fits, out_of_range, OPERATION, "the entries span too wide a range for {dtype}");

        let (modes, weight) = (order as f64, self.weight.unwrap_or(0.5 * order as f64));
        let copies = (0..2 * order).map(|_| Tensor::zeros(x.shape()));
        let mut low = copies.try_vec()?;
        let (mut multipliers, mut clean) = (low.split_off(order), outliers.clone());
        let size = (modes * sizes.len() as f64).sqrt();
        let report = admm::run(&self.limits, T::EPSILON, size, &mut |penalty| {
            let mut wanted = Tensor::zeros(x.shape())?;
            for (mode, &size) in x.shape().iter().enumerate() {
                let threshold = (size.max(x.len() / size) as f64).sqrt() / (modes * penalty);
                let target = sum(&[(1.0, &clean), (1.0 / penalty, &multipliers[mode])])?;
                (low[mode], ranks[mode]) = shrink_mode(&target, mode, threshold)?;
                wanted.axpy(T::from_f64(1.0 / modes), &low[mode])?;
                wanted.axpy(T::from_f64(-1.0 / (modes * penalty)), &multipliers[mode])?;
            }
            // The clean entry is found first, so that a huge error costs it no digits.
            let (threshold, before) = (weight / (modes * penalty), clean.clone());
            let entries = clean.as_mut_slice().iter_mut().zip(outliers.as_mut_slice());
            for ((clean, outlier), (&x, &wanted)) in
                entries.zip(x.as_slice().iter().zip(wanted.as_slice()))
            {
                let gap = x - wanted;
                *outlier = gap.scale(shrinkage(gap.modulus(), threshold));
                *clean =
                    if *outlier == T::ZERO { x } else { wanted + gap.phase().scale(threshold) };
            }
            let mut gaps = Gaps::new(modes.sqrt() * sum(&[(1.0, &clean), (-1.0, &before)])?.norm());
            for (multiplier, low) in multipliers.iter_mut().zip(&low) {
                gaps.ascend(multiplier, &sum(&[(1.0, &clean), (-1.0, low)])?, penalty)?;
            }
            Ok(gaps)
        })?;
        for part in [&mut clean, &mut outliers] {
            pow2::scale_slice(part.as_mut_slice(), exponent);
            let finite = vector::max_abs(part.as_slice()).is_finite();
            ensure!(finite, out_of_range, OPERATION, "a part is beyond the range of {}", T::DTYPE);
        }
        Ok(Fit::new(RobustParts { low_rank: clean, ranks, outliers }, report))
    }
}
