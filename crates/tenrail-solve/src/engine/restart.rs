//! Sweeps for extreme values, checked against an independent search.
//!
//! Sweeps can come to rest at exact eigenvectors that are not the extreme ones: in a local minimum, or
//! because the extreme ones do not fit under the cap. Better values from a search prove that. The sweeps
//! then go on from those, and a result that still falls short of them is a miss.

use tenrail_core::iterate::End;
use tenrail_core::{Error, Fit, Result, Scalar, Stop};
use tenrail_formats::BlockTt;
use tenrail_linalg::vector;

use super::dense::Swept;
use super::problem::Problem;
use super::search::Search;
use super::settings::{Sweeps, continued};
use super::stopping::ROUNDING;

/// The sweeps that a problem gets before the solution over its whole space takes over.
const WHOLE_AFTER: usize = 10;

impl Sweeps {
    /// How far a value may lie from a better one, and still count as the same.
    fn slack<T: Scalar>(&self, found: &Swept<T>) -> f64 {
        let size = vector::max_abs(&found.values).max(found.scale);
        self.tolerance.unwrap_or(0.0) * size + ROUNDING * T::EPSILON * size.max(1.0)
    }

    /// Sweeps for extreme values, and again from what a search finds, if that proves better.
    pub(super) fn run_with_restart<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
        error: f64,
    ) -> Result<Fit<Swept<T>>> {
        let search = Search::new(self, problem, start);
        let allowed =
            if search.is_whole() { self.max_iters.min(WHOLE_AFTER) } else { self.max_iters };
        let mut fit = self.clone().max_iters(allowed).descend(problem, start, error)?;
        if fit.report.stop == Stop::Cancelled
            || (fit.report.iterations == self.max_iters && !fit.report.converged())
        {
            return Ok(fit);
        }
        match self.restart(&search, &mut fit) {
            Err(Error::Cancelled { .. }) => fit.report.stop = Stop::Cancelled,
            values => self.compare(problem, &mut fit, &values?),
        }
        Ok(fit)
    }

    /// Searches, and replaces `fit` if sweeps from there do better. Returns the values of the search.
    fn restart<T: Scalar>(
        &self,
        search: &Search<'_, T>,
        fit: &mut Fit<Swept<T>>,
    ) -> Result<Vec<f64>> {
        let objective = |found: &Swept<T>| search.problem.objective(&found.values).unwrap_or(0.0);
        let (reached, slack) = (objective(&fit.value), self.slack(&fit.value));
        // Only vectors that pass for exact ones can hide a trap behind their residual.
        let seems_exact = fit.report.error <= self.tolerance.unwrap_or(0.0).max(T::EPSILON.sqrt());
        let found = search.run(seems_exact, reached - slack)?;
        let (values, unfinished) =
            (found.values.clone(), search.is_whole() && !fit.report.converged());
        let left = self.max_iters - fit.report.iterations;
        if found.objective >= reached - slack && !unfinished {
            return Ok(values);
        }
        if left == 0 {
            fit.report.overrule(End::Limit);
            return Ok(values);
        }
        let error = if search.is_whole() { 0.0 } else { 1.0 };
        let mut second =
            self.clone().max_iters(left).descend(search.problem, &search.vectors(found)?, error)?;
        let gain = reached - objective(&second.value);
        let closer = second.report.converged() || second.report.error < fit.report.error;
        if gain > slack || (unfinished && closer && gain >= -slack) {
            let note =
                "the first sweeps fell short of an independent search, so the last began there";
            second.report.notes.push(note.into());
            *fit = continued(fit.report.clone(), second);
        } else if second.report.stop == Stop::Cancelled {
            fit.report.stop = Stop::Cancelled;
        }
        Ok(values)
    }

    /// Checks vectors that another method found against a search.
    pub(crate) fn verify<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        fit: &mut Fit<Swept<T>>,
    ) -> Result<()> {
        if fit.report.converged() {
            let found = Search::new(self, problem, &fit.value.vectors).run(true, f64::MIN)?;
            self.compare(problem, fit, &found.values);
        }
        Ok(())
    }

    /// Records how far each value falls short of the `searched` one. More than the residuals explain is a miss.
    fn compare<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        fit: &mut Fit<Swept<T>>,
        searched: &[f64],
    ) {
        let (found, cost) =
            (&mut fit.value, |value: &f64| problem.objective(&[*value]).unwrap_or(0.0));
        found.excess = found
            .values
            .iter()
            .zip(searched)
            .map(|(own, best)| (cost(own) - cost(best)).max(0.0))
            .collect();
        let allowed = vector::norm(&found.residuals) * found.scale + self.slack(found);
        found.skips = found.excess.iter().any(|&excess| excess > allowed);
        if found.skips && fit.report.converged() {
            let (end, cure) = match self.may_bind(&found.vectors) {
                true => (End::BeyondCap, "raise the rank cap"),
                false => (End::Failed, "try another step or seed, or ask for more values"),
            };
            fit.report.overrule(end);
            fit.report.notes.push(format!(
                "an independent search found more extreme values than these: {cure}"
            ));
        }
    }

    /// Whether a cap can have held these vectors back. While the block index passes a bond, the rank there
    /// is up to as many times larger as there are vectors.
    pub(crate) fn may_bind<T: Scalar>(&self, vectors: &[BlockTt<T>]) -> bool {
        let least = self.bond_caps.iter().copied().fold(self.cap(), usize::min);
        vectors.iter().any(|x| x.ranks().iter().any(|rank| rank * x.count() >= least))
    }
}
