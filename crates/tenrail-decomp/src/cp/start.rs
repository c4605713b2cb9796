//! Starting guesses for CP.
//!
//! A tensor of `R` terms lies in a Tucker subspace of ranks `R`, so the search for a good basin runs
//! on that small core (Bro and Andersson, 1998), and the array itself sees only the last few sweeps.

use tenrail_core::iterate::End;
use tenrail_core::{Error, Matrix, Result, Rng, Scalar, Tensor, Truncation};

use super::alternate::alternate;
use super::dense::Dense;
use super::newton::{INNER_ITERATIONS, minimize_plain};
use super::target::Target;
use super::{OPERATION, Options};
use crate::factors::{self, Factors};
use crate::iteration::EXACT;
use crate::svd::{complement, relative};
use crate::tucker::TuckerParts;

/// The operations that the search for a start may take, roughly.
const EFFORT: f64 = 5e9;

/// Where a CP iteration starts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum CpStart {
    /// The best of a few fits to a Tucker core of the tensor, from the starts below.
    #[default]
    Auto,
    /// The eigenvectors of a pencil of two slices: exact for noiseless data. Two groups of modes must
    /// each span as many dimensions as there are terms, and leave a third.
    Algebraic,
    /// The leading singular vectors of each mode, and random vectors where there are too few.
    Svd,
    /// Random vectors.
    Random,
}

/// How many starts can be afforded for a target.
pub(super) fn tries<T: Scalar>(target: &dyn Target<T>, rank: usize) -> usize {
    ((EFFORT / (100.0 * target.work() * rank as f64)) as usize).clamp(1, 6)
}

/// Factors of the Tucker core's model as factors of the tensor's.
pub(super) fn lift<T: Scalar>(parts: &TuckerParts<T>, factors: &[Matrix<T>]) -> Result<Factors<T>> {
    parts.factors.iter().zip(factors).map(|(basis, factor)| basis.matmul(factor.view())).collect()
}

/// The tolerance that a fit to the core must meet, for the whole to meet `tolerance`.
pub(super) fn core_tolerance<T: Scalar>(parts: &TuckerParts<T>, tolerance: f64) -> f64 {
    relative(complement(tolerance, parts.error()), complement(1.0, parts.error()))
}

impl Options {
    pub(super) fn random<T: Scalar>(
        &self,
        shape: &[usize],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        factors::random(shape, rank, rng).map(|factors| self.feasible(factors))
    }

    /// The factors themselves, or nonnegative ones near them if that is required.
    pub(super) fn feasible<T: Scalar>(&self, factors: Factors<T>) -> Factors<T> {
        if self.nonnegative { factors.iter().map(factors::larger_sign).collect() } else { factors }
    }

    /// A starting guess of the kind that the options ask for.
    pub(super) fn initial<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        rank: usize,
        tolerance: Option<f64>,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        if self.start == CpStart::Random {
            return self.random(target.shape(), rank, rng);
        }
        let Some(parts) = target.compress(Truncation::rank(rank), &self.iteration)? else {
            if self.start == CpStart::Algebraic {
                return algebraic(target, rank, rng).map(|found| self.feasible(found));
            } else if self.start == CpStart::Svd {
                let detail = "this start needs a Tucker core, which is too large to hold";
                return Err(Error::too_large(OPERATION, detail));
            }
            if tries(target, rank) == 1
                && let Some(found) = target.guess(rank, rng)?
            {
                return Ok(self.feasible(found));
            }
            return self
                .explore(target, None, rank, tolerance, 0.0, rng)
                .map(|found| self.feasible(found));
        };
        let mut core = Dense::unscaled(&parts.core.view())?;
        let shrinks = core.work() < 0.5 * target.work();
        let found = if self.start == CpStart::Algebraic {
            algebraic(&core, rank, rng)?
        } else if self.start == CpStart::Svd {
            diagonal(&parts.core, rank, rng)?
        } else if shrinks || tries(&core, rank) > 1 {
            // No start can gain much once the core's error is small beside what compression lost.
            let tolerance =
                tolerance.map(|tolerance| core_tolerance(&parts, tolerance)).filter(|&t| t > 0.0);
            self.explore(&mut core, Some(&parts.core), rank, tolerance, 0.2 * parts.error(), rng)?
        } else {
            diagonal(&parts.core, rank, rng)?
        };
        let found = self.feasible(lift(&parts, &found)?);
        if self.nonnegative && self.start == CpStart::Auto {
            // Terms that cancel each other are a poor start once their signs are gone.
            let short = self.iteration.trial(10, 1e-3);
            let mut settle =
                |start| alternate(target, start, true, &mut short.driver(T::EPSILON, tolerance));
            let other =
                self.random(&found.iter().map(Matrix::rows).collect::<Vec<_>>(), rank, rng)?;
            let (first, second) = (settle(found)?, settle(other)?);
            return Ok(if first.1 <= second.1 { first.0 } else { second.0 });
        }
        Ok(found)
    }

    /// The best of a few unconstrained fits. An error of `enough` ends the search.
    fn explore<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        dense: Option<&Tensor<T>>,
        rank: usize,
        tolerance: Option<f64>,
        enough: f64,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        let enough = enough.max(tolerance.unwrap_or(0.0)).max(EXACT * T::EPSILON);
        let entries = target.shape().iter().sum::<usize>() as f64 * rank as f64;
        let step_cost = rank as f64 * (target.work() + 8.0 * INNER_ITERATIONS as f64 * entries);
        let newton_steps = ((EFFORT / step_cost) as usize).min(150);
        let mut best = (Vec::new(), f64::INFINITY);
        let trial = |steps, least| self.iteration.trial(steps, least).driver(T::EPSILON, tolerance);
        for attempt in 0..tries(target, rank) {
            let pencil = if attempt < 2 && target.shape().len() > 2 {
                target.algebraic(rank, rng)?
            } else {
                None
            };
            let start = match (pencil, dense) {
                (Some(found), _) => factors::resized(found, rank, rng)?,
                (None, Some(core)) if attempt == 0 => diagonal(core, rank, rng)?,
                _ => factors::random(target.shape(), rank, rng)?,
            };
            let mut driver = trial(40, 1e-5);
            let mut found = alternate(target, start, false, &mut driver)?;
            if newton_steps >= 20
                && !self.nonnegative
                && !driver.report(found.1).converged()
                && driver.ended() == End::Limit
            {
                found = minimize_plain(target, found.0, &mut trial(newton_steps, 1e-6))?;
            }
            let repeated = (found.1 - best.1).abs() < 1e-5 * found.1;
            if attempt == 0 || found.1 < best.1 {
                best = found;
            }
            if best.1 <= enough || repeated || self.iteration.control.is_cancelled() {
                break;
            }
        }
        Ok(best.0)
    }
}

fn algebraic<T: Scalar>(target: &dyn Target<T>, rank: usize, rng: &mut Rng) -> Result<Factors<T>> {
    let shape = target.shape();
    let detail = format!(
        "a tensor of shape or multilinear ranks {shape:?} has no algebraic start of rank {rank}"
    );
    let found = target.algebraic(rank, rng)?.ok_or_else(|| Error::invalid(OPERATION, detail))?;
    factors::resized(found, rank, rng)
}

/// The diagonal of a core, which stands for the singular vectors, and random terms where it ends.
fn diagonal<T: Scalar>(core: &Tensor<T>, rank: usize, rng: &mut Rng) -> Result<Factors<T>> {
    let mut factors = factors::random(core.shape(), rank, rng)?;
    for factor in &mut factors {
        let size = factor.rows();
        for (i, row) in factor.rows_mut().enumerate() {
            for (j, x) in row.iter_mut().take(size).enumerate() {
                *x = T::from_f64(f64::from(i == j));
            }
        }
    }
    let shortest = core.shape().iter().fold(rank, |least, &size| least.min(size));
    for j in 0..rank {
        let weight = if j < shortest { core[vec![j; core.order()]] } else { T::ZERO };
        factors[0].rows_mut().for_each(|row| row[j] *= weight);
    }
    Ok(factors)
}
