//! A run of the engine, from a start or from a checkpoint.

use tenrail_core::{Error, Fit, Record, Result, Rng, Scalar, ensure};
use tenrail_formats::BlockTt;
use tenrail_linalg::memory;

use super::dense::{CHECKPOINT, DenseTrains, Swept};
use super::problem::Problem;
use super::search::Search;
use super::settings::{Step, Sweeps};
use super::state::{Side, State};
use super::stopping::Monitor;
use super::sweep::Run;

impl Sweeps {
    /// Sweeps over a problem of your own, from a start for each of its unknowns.
    pub fn run<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
    ) -> Result<Fit<Swept<T>>> {
        self.run_from(problem, start, 1.0)
    }

    /// The same from a start whose residual is taken to be `error`.
    pub(crate) fn run_from<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
        error: f64,
    ) -> Result<Fit<Swept<T>>> {
        self.check()?;
        memory::keep_freed();
        // One large core is solved whole by the sweeps themselves, and a search would only repeat that.
        let can_be_trapped = problem.objective(&[]).is_some()
            && start.first().is_some_and(|vectors| {
                vectors.order() > 1 || Search::new(self, problem, start).is_whole()
            });
        if can_be_trapped && self.tolerance != Some(0.0) {
            return self.run_with_restart(problem, start, error);
        }
        self.descend(problem, start, error)
    }

    /// The sweeps alone, with no search beside them.
    pub(super) fn descend<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
        error: f64,
    ) -> Result<Fit<Swept<T>>> {
        let resumed = self.control.take_resumed().map(|state| resume(&state, start)).transpose()?;
        let (start, error, earlier) = match &resumed {
            Some((vectors, error, earlier)) => (&vectors[..], *error, *earlier),
            None => (start, error, 0),
        };
        let sides = match self.step {
            _ if self.enrichment == 0 => &[Side::Own][..],
            Step::Amen if problem.preconditions() => &[Side::Own, Side::Residual, Side::Search][..],
            Step::Amen => &[Side::Own, Side::Residual],
            _ => &[Side::Own],
        };
        let mut rng = Rng::new(self.seed).fork();
        let state = State::new(&problem.terms(), start, sides, self.enrichment, &mut rng)?;
        let monitor = Monitor::new(self, state.order(), T::EPSILON, error);
        let mut unknowns = DenseTrains::new(self, problem, state, rng)?;
        let mut report =
            Run { settings: self, unknowns: &mut unknowns, monitor }.finish(earlier)?;
        report.notes.extend(
            resumed.map(|_| format!("the run went on from a checkpoint of {earlier} sweeps")),
        );
        let best = unknowns.best.ok_or_else(|| Error::invalid("sweep", "no sweep was run"))?;
        Ok(Fit::new(best, report))
    }
}

/// The vectors, the error and the sweeps of a checkpoint, which must have the unknowns of `start`.
fn resume<T: Scalar>(
    state: &Record,
    start: &[BlockTt<T>],
) -> Result<(Vec<BlockTt<T>>, f64, usize)> {
    let vectors: Vec<BlockTt<T>> = state.expect(CHECKPOINT, 1)?.get("vectors")?;
    let form = |all: &[BlockTt<T>]| all.iter().map(|x| (x.count(), x.shape())).collect::<Vec<_>>();
    let same = form(&vectors) == form(start);
    ensure!(same, shape, "resume", "the checkpoint has other modes, or another number of vectors");
    Ok((vectors, state.get::<f64>("error")?.min(1.0), state.get("sweeps")?))
}
