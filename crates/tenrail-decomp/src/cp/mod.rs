//! CP decompositions: sums of rank-one terms.

mod algebraic;
mod alternate;
mod blocked;
mod blocks;
mod clusters;
mod coupled;
mod dense;
mod diagnostics;
mod fibres;
mod newton;
mod objective;
mod operand;
mod search;
mod solvers;
mod sparse;
mod start;
mod symmetric;
mod target;
mod train;

pub use blocks::BlockTerms;
pub use clusters::NonnegativeSymmetricCp;
pub use coupled::{CoupledCp, CoupledTensor};
pub(crate) use dense::Dense;
pub use diagnostics::{FactorMatch, core_consistency, factor_match};
pub use operand::CpOperand;
pub use solvers::{CpAls, CpGaussNewton, best_rank_one};
pub use start::CpStart;
pub use symmetric::SymmetricCp;
pub(crate) use target::{Target, residual};
use tenrail_core::iterate::Driver;
use tenrail_core::{Fit, Report, Result, Rng, Scalar, Stop, Truncation, TryVec, ensure, shape};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::{pow2, vector};

use crate::factors::{self, Factors, check_real};
use crate::iteration::{EXACT, Iteration};

const OPERATION: &str = "CP";

/// The settings of a CP fit.
#[derive(Debug, Clone)]
struct Options {
    truncation: Truncation,
    iteration: Iteration,
    start: CpStart,
    restarts: usize,
    nonnegative: bool,
    newton: bool,
    /// Whether to give up once the pace shows that the tolerance is out of reach.
    gives_up: bool,
}

/// The terms that fit any tensor of this shape: one for each fibre of its longest mode.
fn most_terms(sizes: &[usize]) -> usize {
    let mut sizes = sizes.to_vec();
    sizes.sort_unstable();
    sizes.pop();
    shape::saturating_len(&sizes)
}

impl Options {
    fn new(truncation: Truncation, iteration: Iteration, newton: bool) -> Self {
        let (start, nonnegative, gives_up) = (CpStart::Auto, false, false);
        Self { truncation, iteration, start, restarts: 0, nonnegative, newton, gives_up }
    }

    fn iterate<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        start: Factors<T>,
        driver: &mut Driver,
    ) -> Result<(Factors<T>, f64)> {
        if self.newton {
            newton::minimize_plain(target, start, driver)
        } else {
            alternate::alternate(target, start, self.nonnegative, driver)
        }
    }

    fn decompose<T: Scalar>(
        &self,
        x: CpOperand<'_, T>,
        start: Option<&Cp<T>>,
    ) -> Result<Fit<Cp<T>>> {
        self.check::<T>()?;
        let mut fit = self.decompose_target(&mut *x.target(OPERATION)?, start)?;
        if self.nonnegative {
            fit.report.notes.extend(x.negative_entries()?);
        }
        Ok(fit)
    }

    fn check<T: Scalar>(&self) -> Result<()> {
        check_real(OPERATION, self.nonnegative && T::IS_COMPLEX)?;
        self.iteration.check(OPERATION)
    }

    fn decompose_target<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        start: Option<&Cp<T>>,
    ) -> Result<Fit<Cp<T>>> {
        let asked = self.truncation.caps(OPERATION, 1)?[0];
        let mut fit = self.fit(target, asked, start)?;
        let (most, rank) = (most_terms(target.shape()), fit.value[0].cols());
        if asked > most && asked < usize::MAX {
            fit.report
                .notes
                .push(format!("the rank was lowered to {rank}: the shape needs at most {most}"));
        }
        let weights = factors::extract_weights(&mut fit.value.clone());
        if vector::norm(&weights) > 20.0 * target.norm() {
            fit.report.notes.push(format!(
                "large terms cancel each other: the tensor may have no best fit of rank {rank}"
            ));
        }
        fit.try_map(|factors| assemble(factors, target.exponent()))
    }

    fn fit<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        asked: usize,
        start: Option<&Cp<T>>,
    ) -> Result<Fit<Factors<T>>> {
        let (sizes, mut rng) = (target.shape().to_vec(), Rng::new(self.iteration.seed));
        let cap = asked.min(most_terms(&sizes));
        let given = self.truncation.allowed_relative(target.norm(), target.exponent());
        let is_open = asked == usize::MAX && start.is_none();
        let is_endless = is_open && given == Some(0.0);
        ensure!(!is_endless, invalid, OPERATION, "a tolerance of 0 needs a rank");
        let tolerance = given.or(is_open.then_some(EXACT * T::EPSILON));
        if let Some(start) = start {
            shape::check_same(OPERATION, &sizes, &start.shape())?;
        }
        if target.norm() == 0.0 {
            return Ok(Fit::new(factors::zeros(&sizes, 1)?, Report::new(Stop::Converged, 0.0)));
        }
        let goal = tolerance.filter(|&tolerance| tolerance > 0.0);
        let guess = match (start, goal) {
            (Some(start), _) => {
                let rank = if asked == usize::MAX { start.rank().min(cap) } else { cap };
                self.feasible(factors::resized(disassemble(start, target)?, rank, &mut rng)?)
            }
            (None, Some(goal)) => self.search(target, goal, cap, &mut rng)?,
            (None, None) => self.initial(target, cap, None, &mut rng)?,
        };
        let rank = guess[0].cols();
        let (mut guess, enough) = (Some(guess), goal.unwrap_or(EXACT * T::EPSILON));
        let mut best = self.iteration.best_of(self.restarts, enough, false, &mut |_| {
            let guess = guess.take().map_or_else(|| self.random(&sizes, rank, &mut rng), Ok)?;
            let mut driver = self.iteration.at_rank(T::EPSILON, tolerance, self.gives_up);
            let (factors, error) = self.iterate(target, guess, &mut driver)?;
            Ok(Fit::new(factors, driver.report(error)))
        })?;
        best.report.blame_cap(rank == asked && best.report.error > EXACT * T::EPSILON);
        Ok(best)
    }
}

/// The model times `2^exponent`, with unit columns and real weights, largest first.
fn assemble<T: Scalar>(mut factors: Factors<T>, exponent: i64) -> Result<Cp<T>> {
    let weights = factors::extract_weights(&mut factors);
    let order = factors::descending(&weights);
    let weights: Vec<T> =
        order.iter().map(|&term| T::from_f64(pow2::scale(weights[term], exponent))).collect();
    check_weights(OPERATION, &weights)?;
    let factors = factors.iter().map(|factor| factor.select_cols(&order));
    Cp::new(weights, factors.try_vec()?)
}

/// The factors of `model`, at the scale of `target`. A model of a very different size is resized.
pub(crate) fn disassemble<T: Scalar>(model: &Cp<T>, target: &dyn Target<T>) -> Result<Factors<T>> {
    let (mut factors, mut weights) = (model.factors().to_vec(), model.weights().to_vec());
    let mut exponent = pow2::normalize(&mut weights).unwrap_or(0) - target.exponent();
    factors
        .iter_mut()
        .for_each(|factor| exponent += pow2::normalize(factor.as_mut_slice()).unwrap_or(0));
    let norms = factors::extract_weights(&mut factors);
    weights.iter_mut().zip(norms).for_each(|(weight, norm)| *weight = weight.scale(norm));
    exponent += pow2::normalize(&mut weights).unwrap_or(0);
    pow2::scale_slice(&mut weights, if exponent.abs() <= 12 { exponent } else { 0 });
    factors[0].rows_mut().for_each(|row| factors::times(row, &weights));
    Ok(factors)
}

fn check_weights<T: Scalar>(operation: &'static str, weights: &[T]) -> Result<()> {
    let is_finite = vector::max_abs(weights).is_finite();
    ensure!(is_finite, out_of_range, operation, "a weight is beyond the range of {}", T::DTYPE);
    Ok(())
}
