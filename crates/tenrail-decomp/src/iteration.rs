//! The settings that the iterative decompositions share, and the runs that they make of them.

use tenrail_core::iterate::{Driver, End, Goal, Stagnation};
use tenrail_core::{Control, Fit, Result, ensure};

/// The multiple of the precision below which rounding hides any progress.
const FLOOR: f64 = 8.0;
/// The multiple of the precision within which a fit counts as exact, and needs no other start or rank.
pub(crate) const EXACT: f64 = 1e3;
/// The relative difference within which two starts have ended at the same error.
const SAME_ERROR: f64 = 1e-6;

#[derive(Debug, Clone)]
pub(crate) struct Iteration {
    pub(crate) max_iters: usize,
    pub(crate) min_improvement: f64,
    pub(crate) seed: u64,
    pub(crate) control: Control,
}

impl Iteration {
    pub(crate) fn new(max_iters: usize, min_improvement: f64) -> Self {
        Self { max_iters, min_improvement, seed: 0, control: Control::new() }
    }

    pub(crate) fn check(&self, operation: &'static str) -> Result<()> {
        let least = self.min_improvement;
        let sound = (0.0..1.0).contains(&least);
        ensure!(
            sound,
            invalid,
            operation,
            "the least improvement is {least}, but must lie in [0, 1)"
        );
        Ok(())
    }

    /// A run in the precision `epsilon`. With a tolerance of 0, it takes every iteration.
    pub(crate) fn driver(&self, epsilon: f64, tolerance: Option<f64>) -> Driver {
        Driver::new("iteration", self.max_iters, Goal::of(tolerance), &self.control)
            .until(Stagnation::Floor(FLOOR * epsilon))
            .until(Stagnation::Slow(self.min_improvement))
    }

    /// The same for a rank that `can_grow`, which is given up once its tolerance is out of reach.
    pub(crate) fn at_rank(&self, epsilon: f64, tolerance: Option<f64>, can_grow: bool) -> Driver {
        let run = self.driver(epsilon, tolerance);
        match tolerance.filter(|_| can_grow) {
            Some(tolerance) => run.until(Stagnation::OutOfReach(tolerance, self.max_iters)),
            None => run,
        }
    }

    /// The settings of a short trial, which reports no progress.
    pub(crate) fn trial(&self, iterations: usize, min_improvement: f64) -> Self {
        let (max_iters, control) = (iterations.min(self.max_iters), self.control.silent());
        Self { max_iters, min_improvement, seed: self.seed, control }
    }

    /// The best of up to `1 + restarts` runs. They end early at an error of `enough`. If `repeats_end`,
    /// they also end when three have reached the best error so far, which is then likely the lowest.
    pub(crate) fn best_of<V>(
        &self,
        restarts: usize,
        enough: f64,
        repeats_end: bool,
        run: &mut dyn FnMut(usize) -> Result<Fit<V>>,
    ) -> Result<Fit<V>> {
        let (mut best, mut repeats) = (run(0)?, 1);
        for attempt in 1..=restarts {
            let least = best.report.error;
            if least <= enough || repeats == 3 || self.control.is_cancelled() {
                break;
            }
            let fit = run(attempt)?;
            let is_same = (fit.report.error - least).abs() < SAME_ERROR * least;
            if repeats_end && is_same && best.report.converged() {
                repeats += 1;
            } else if fit.report.error < least {
                (best, repeats) = (fit, 1);
            }
        }
        Ok(best)
    }
}

/// Takes the error of a sweep. One after which the ranks `grow` shows no stagnation.
pub(crate) fn record_growing(driver: &mut Driver, error: f64, grow: bool) {
    if grow && !driver.goal().is_met(error) { driver.log(error) } else { driver.record(error) }
}

/// How a run counts whose result is truncated afterwards, and then has this `error`. Running out of
/// iterations is no miss if the result meets the goal all the same.
pub(crate) fn end_after_truncation(ended: End, goal: Goal, error: f64, is_capped: bool) -> End {
    match ended {
        End::Limit if goal.is_met(error) => End::Finished,
        End::Finished => End::finished(is_capped),
        other => other,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_counts_unless_the_truncated_result_meets_the_goal() {
        for (ended, goal, end) in [
            (End::Limit, Goal::Tolerance(0.5), End::Finished),
            (End::Limit, Goal::Tolerance(0.1), End::Limit),
            (End::Limit, Goal::Stationary, End::Limit),
            (End::Finished, Goal::Tolerance(0.1), End::AtCap),
            (End::Cancelled, Goal::Tolerance(0.5), End::Cancelled),
        ] {
            assert_eq!(end_after_truncation(ended, goal, 0.2, true), end);
        }
    }
}
