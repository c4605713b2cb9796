//! A train fitted by alternating least squares, one core or two at a time (Holtz, Rohwedder and
//! Schneider, 2012).
//!
//! Beside orthogonal cores, the best core is the projection of the tensor onto them. At ranks `r`, a
//! sweep costs about `6 r` operations for each dense entry, `6 d r²` for each nonzero of a sparse
//! tensor, and `d n r R²` for a train of ranks `R`.

use tenrail_core::{
    Budget, Fit, Report, Result, Rng, Scalar, Stop, Tensor, Truncation, setters, shape,
};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{svd, vector};

use super::sweep::{guide, random_guide, refit, sweep};
use super::target::{Target, TtOperand};
use crate::iteration::{Iteration, record_growing};
use crate::svd::ranks::{
    Growth, SLOW_GAIN, capped, full_ranks, is_capped, lesser, lowered_ranks, noise, raised,
    spend_rest,
};
use crate::svd::{complement, resolution};

const OPERATION: &str = "TT fit";

/// A train fitted to a dense, sparse or TT tensor by ALS, or by MALS with [`mals`](Self::mals).
///
/// With ranks alone, it starts from the truncated SVD (a sketch, for a sparse tensor) and lowers its
/// error. With a tolerance, ranks grow from 2 until it is met, and the result is rounded to it.
///
/// ```
/// use tenrail_core::{Rng, Tensor, Truncation};
/// use tenrail_decomp::{TtAls, TtSvd};
///
/// let x = Tensor::<f64>::random(&[4; 5], &mut Rng::new(0))?;
/// let fit = TtAls::new(Truncation::rank(3)).decompose(&x)?;
/// assert!(fit.report.error < TtSvd::new(Truncation::rank(3)).decompose(&x)?.report.error);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TtAls {
    truncation: Truncation,
    mals: bool,
    iteration: Iteration,
}

impl TtAls {
    /// A fit to this tolerance, these ranks, or both: at most 200 sweeps, which end when the error
    /// improves by less than 1e-5 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, mals: false, iteration: Iteration::new(200, 1e-5) }
    }

    setters! {
        /// Updates two cores at a time, and finds the rank between them by an SVD (MALS). A step then holds
        /// `n² r²` numbers, which is too many for the long modes of a sparse tensor.
        mals: bool;
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Fits a train to `x`.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TtOperand<'a, T>>) -> Result<Fit<Tt<T>>> {
        self.fit(&Target::new(OPERATION, x.into())?, None)
    }

    /// Fits a train to `x` from `start`. With no tolerance and no caps, the start's ranks are kept.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TtOperand<'a, T>>,
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        self.fit(&Target::new(OPERATION, x.into())?, Some(start))
    }

    fn fit<T: Scalar>(&self, target: &Target<'_, T>, start: Option<&Tt<T>>) -> Result<Fit<Tt<T>>> {
        self.iteration.check(OPERATION)?;
        let (sizes, rng) = (&target.sizes, &mut Rng::new(self.iteration.seed));
        let asked = self.truncation.caps(OPERATION, sizes.len() - 1)?;
        start.map(|start| shape::check_same(OPERATION, sizes, &start.shape())).transpose()?;
        if target.norm.is_zero() {
            return Ok(Fit::new(Tt::zeros(sizes)?, Report::new(Stop::Converged, 0.0)));
        }
        let given =
            self.truncation.allowed_relative(target.norm.mantissa(), target.norm.exponent());
        let (floor, caps) = (noise::<T>(sizes.len()), lesser(&asked, &target.enough_ranks()));
        let Growth { caps, goal, tolerance } =
            Growth::new(&self.truncation, given, caps, start.map(Tt::ranks), floor);

        let mut ranks: Vec<usize> =
            caps.iter().map(|&cap| if goal.is_some() { cap.min(2) } else { cap }).collect();
        let first = match start {
            Some(start) => Some(start.round(&capped(&caps))?.value),
            None if goal.is_none() => target.leading(None, &caps)?,
            None => None,
        };
        let mut x =
            first.map_or_else(|| refit(&target.terms(), &random_guide(sizes, &ranks, rng)?), Ok)?;
        let mut best = (x.clone(), target.error(&x)?);
        let mut driver = self.iteration.driver(T::EPSILON, tolerance);
        driver.start(best.1);
        while driver.proceeds() {
            x = self.step(target, &guide(&x, &ranks, rng)?, &caps, goal.unwrap_or(0.0))?;
            // A projection's error follows from its norm, as long as that leaves enough digits.
            let mut error = complement(1.0, x.scaled_norm()?.ratio(target.norm));
            if error < 10.0 * resolution::<T>() {
                error = target.error(&x)?;
            }
            let mut grow = false;
            if goal.is_some() {
                let before = std::mem::replace(&mut ranks, lesser(&x.ranks(), &caps));
                if error > SLOW_GAIN * best.1 && error > floor {
                    // MALS cuts what the bases cannot yet see, so the ranks to double are those that were offered.
                    ranks
                        .iter_mut()
                        .zip(&before)
                        .for_each(|(rank, &before)| *rank = before.max(*rank));
                    ranks = raised(&ranks, 1, &caps);
                    grow = ranks != before && error > 10.0 * floor;
                }
            }
            if error < best.1 {
                best = (x.clone(), error);
            }
            record_growing(&mut driver, best.1, grow);
        }
        let (x, error) = spend_rest(best, goal.unwrap_or(0.0), |x, allowance| {
            let rounded = x.round(&Truncation::tolerance(allowance))?.value;
            target.error(&rounded).map(|error| (rounded, error))
        })?;
        let mut report = driver.report(error);
        report.blame_cap(is_capped(&x.ranks(), &asked));
        report.notes.extend(lowered_ranks(&asked, &full_ranks(sizes), &x.ranks()));
        Ok(Fit::new(x, report))
    }

    fn step<T: Scalar>(
        &self,
        target: &Target<'_, T>,
        guide: &[Tensor<T>],
        caps: &[usize],
        tolerance: f64,
    ) -> Result<Tt<T>> {
        let (terms, sizes) = (target.terms(), &target.sizes);
        if !self.mals {
            return refit(&terms, guide);
        }
        let mut budget = Budget::new(tolerance / 2.0, caps.len());
        let (x, _) = sweep(&terms, guide, |k, heads, tails| {
            let pair = heads.project(&terms, k, &sizes[k..k + 2], &tails[k + 1])?.core;
            let mut parts = svd(pair.matrix(2)?)?;
            vector::normalize(&mut parts.values);
            parts.truncate(budget.spend(&parts.values, caps[k], 8.0 * T::EPSILON));
            Tensor::from_matrix(parts.u, &[pair.shape()[0], sizes[k], parts.values.len()])
        })?;
        Ok(x)
    }
}
