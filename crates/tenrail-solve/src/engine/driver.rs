//! The loop over sweeps: how exactly to solve, when to look at the true residual, and when to stop.

use tenrail_core::{Error, Fit, Record, Report, Result, Rng, Scalar, Stop, Tensor, ensure};
use tenrail_formats::BlockTt;
use tenrail_linalg::{memory, vector};

use super::pass::{Pass, Passed};
use super::problem::{Outlook, Problem, STRICT_REDUCTION, Solution};
use super::state::{Side, State};
use crate::{Step, Sweeps};

/// Up to this rank of the residual, its true norm is taken after every pass.
const CHEAP_RANK: usize = 48;
/// Local problems are solved to this fraction of the error of the whole.
const FORCING: f64 = 0.01;
/// Where passes gain little, the next cores undo an exact local solve. So a local iteration must lower its
/// residual only by this share of what the last pass did, and at least to the loose fraction.
const RATE_SHARE: f64 = 0.8;
const LOOSE_REDUCTION: f64 = 0.3;
/// A residual must fall to this fraction of the best to count as progress.
const PROGRESS: f64 = 0.9;
/// The relative gain in the objective that is worth a pass, and the fastest fall of gains that is believed.
const LEAST_GAIN: f64 = 1e-9;
const FASTEST_RATE: f64 = 0.5;
/// The passes without progress that end a run: while ranks stay, and while they grow.
const PATIENCE: [usize; 2] = [4, 10];

/// The kind of a checkpoint's record.
const CHECKPOINT: &str = "sweeps";

/// The vectors that a run found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Swept<T> {
    /// The vectors of each unknown.
    pub vectors: Vec<BlockTt<T>>,
    /// The values that the last local solve attached to them.
    pub values: Vec<f64>,
    /// Their true residuals.
    pub residuals: Vec<f64>,
}

impl<T> Swept<T> {
    fn error(&self) -> f64 {
        self.residuals
            .iter()
            .fold(0.0, |worst, &next| if next.is_nan() { f64::INFINITY } else { next.max(worst) })
    }
}

/// A run in progress.
struct Run<'a, T> {
    settings: &'a Sweeps,
    problem: &'a dyn Problem<T>,
    state: State<T>,
    caps: Vec<usize>,
    rng: Rng,
    /// The tolerance, or without one the residual at which precision ends.
    goal: f64,
    /// The factor by which local tolerances lie under the goal. It falls when they prove too loose.
    margin: f64,
    /// The latest error, true or estimated.
    error: f64,
    /// The objective after the last pass, and what that pass gained.
    objective: f64,
    gain: f64,
    /// What local iterations must gain, and the local residuals of the last pass.
    reduction: f64,
    estimate: f64,
    best: Option<(Swept<T>, f64)>,
    /// The error and the ranks at the last progress, and the passes since.
    mark: (f64, usize),
    idle: usize,
}

impl Sweeps {
    /// Sweeps over a problem of your own, from a start for each of its unknowns.
    pub fn run<T: Scalar>(
        &self,
        problem: &dyn Problem<T>,
        start: &[BlockTt<T>],
    ) -> Result<Fit<Swept<T>>> {
        self.check()?;
        memory::keep_freed();
        let can_be_trapped = problem.objective(&[]).is_some()
            && start.first().is_some_and(|vectors| vectors.order() > 1);
        if can_be_trapped && self.tolerance != Some(0.0) {
            return self.run_with_rival(problem, start);
        }
        self.descend(problem, start, 1.0)
    }

    /// Sweeps from a start whose residual is taken to be `error`.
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
        let goal = self.tolerance.unwrap_or(1e3 * T::EPSILON);
        let margin = 0.5 / (state.order() as f64).sqrt();
        let (objective, mark) = (f64::INFINITY, (f64::INFINITY, 0));
        let mut run = Run {
            settings: self,
            problem,
            caps: self.caps(state.order())?,
            state,
            rng,
            goal,
            margin,
            error,
            objective,
            gain: f64::INFINITY,
            reduction: STRICT_REDUCTION,
            estimate: f64::INFINITY,
            best: None,
            mark,
            idle: 0,
        };
        let mut history = Vec::new();
        let mut stop = Stop::MaxIterations;
        while stop == Stop::MaxIterations && history.len() < self.max_iters {
            stop = match run.sweep(history.len() + 1 == self.max_iters) {
                Err(Error::Cancelled { .. }) if run.best.is_some() => Stop::Cancelled,
                outcome => outcome?.unwrap_or(stop),
            };
            history.push(run.error);
            if stop != Stop::Cancelled {
                self.control
                    .checkpoint(|| run.checkpoint(earlier.saturating_add(history.len())))?;
            }
            self.control.progress("sweep", history.len(), self.max_iters, Some(run.error));
        }
        let (best, _) = run.best.ok_or_else(|| Error::invalid("sweep", "no sweep was run"))?;
        let report = Report::new(stop, best.error()).with_history(history);
        let note =
            resumed.map(|_| format!("the run went on from a checkpoint of {earlier} sweeps"));
        Ok(Fit::new(best, note.into_iter().fold(report, Report::with_note)))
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

impl<T: Scalar> Run<'_, T> {
    fn checkpoint(&self, sweeps: usize) -> Result<Record> {
        let vectors = match &self.best {
            Some((best, _)) if !self.is_readable() => best.vectors.clone(),
            _ => self.state.vectors()?,
        };
        let record = Record::new(CHECKPOINT, 1).with("vectors", &vectors);
        Ok(record.with("error", &self.error).with("sweeps", &sweeps))
    }

    fn pass(&mut self, kick: usize, tolerance: f64) -> Result<Passed<T>> {
        let Sweeps { step, control, .. } = self.settings;
        let tolerance = tolerance.max(2.0 * T::EPSILON);
        self.state.mirror()?;
        self.caps.reverse();
        Pass {
            problem: self.problem,
            step: *step,
            kick,
            caps: &self.caps,
            tolerance,
            reduction: self.reduction,
            control,
        }
        .run(&mut self.state, &mut self.rng)
    }

    /// Whether the unknowns can be read off: the block index of several must be at the last core.
    fn is_readable(&self) -> bool {
        !self.state.is_mirrored() || self.state.blocks[0].shape()[0] == 1
    }

    fn measure(&self, passed: &Passed<T>) -> Result<Swept<T>> {
        let vectors = self.state.vectors()?;
        let lengths = |block: &Tensor<T>| {
            block.as_slice().chunks(block.len() / block.shape()[0]).map(vector::norm).collect()
        };
        let outlook = Some(Outlook {
            lengths: self.state.blocks.iter().map(lengths).collect(),
            residual: if passed.capped { f64::INFINITY } else { passed.estimate },
        });
        let residuals =
            self.problem.residuals(&vectors, &Solution { outlook, ..passed.solution.clone() })?;
        Ok(Swept { vectors, values: passed.solution.values.clone(), residuals })
    }

    /// A pass there and a pass back. Returns why the run ends, if it does.
    fn sweep(&mut self, is_last: bool) -> Result<Option<Stop>> {
        for is_return in [false, true] {
            let needed = self.goal.max(FORCING * self.error.min(1.0));
            let passed = self.pass(self.settings.enrichment, self.margin * needed)?;
            let before = std::mem::replace(&mut self.estimate, passed.estimate);
            let rate = if passed.estimate < before { passed.estimate / before } else { 1.0 };
            self.reduction = (RATE_SHARE * rate).clamp(STRICT_REDUCTION, LOOSE_REDUCTION);
            if self.is_readable()
                && let Some(stop) = self.judge(&passed, is_last && is_return)?
            {
                return Ok(Some(stop));
            }
        }
        Ok(None)
    }

    /// Whether the objective still falls, after a pass with this relative `gain`. At the cap gains shrink from
    /// pass to pass, so the next one is foreseen, and no pass is run only to show that it is small.
    fn is_falling(&mut self, gain: f64, capped: bool) -> bool {
        let before = std::mem::replace(&mut self.gain, gain);
        let shrinks = capped && gain < before && before.is_finite();
        let next = if shrinks { gain * (gain / before).max(FASTEST_RATE) } else { gain };
        // Each core adds its rounding error to the objective, which must not pass for a gain.
        gain > (10 + self.state.order()) as f64 * T::EPSILON && next > LEAST_GAIN
    }

    fn judge(&mut self, passed: &Passed<T>, is_last: bool) -> Result<Option<Stop>> {
        let (ranks, residual_rank) = self.state.ranks();
        let objective = passed.solution.progress.map(|progress| progress.0);
        let gain = objective
            .map(|now| (std::mem::replace(&mut self.objective, now) - now) / passed.solution.scale);
        let falling = gain.is_some_and(|gain| self.is_falling(gain, passed.capped));
        if falling
            && residual_rank > CHEAP_RANK
            && passed.estimate > self.goal
            && self.best.is_some()
            && !is_last
        {
            (self.error, self.idle) = (self.error.min(passed.estimate), 0);
            return Ok(None);
        }
        let found = self.measure(passed)?;
        self.error = found.error();
        // A clearly lower objective wins over a lower residual, which may be that of a higher state.
        let slack = passed.solution.scale * T::EPSILON.sqrt();
        let better = |(best, before): &(Swept<T>, f64)| {
            self.error <= best.error() || self.objective < before - slack
        };
        if self.best.as_ref().is_none_or(better) {
            self.best = Some((found, self.objective));
        }
        let Sweeps { tolerance, .. } = *self.settings;
        if tolerance == Some(0.0) {
            return Ok(None);
        }
        // A small residual shows an eigenpair, but not yet an extreme one: the objective must rest too.
        let resting = gain.is_none_or(|gain| gain <= self.goal.max(1e3 * T::EPSILON));
        if self.error <= self.goal && (resting || is_last || self.state.order() == 1) {
            return self.trim().map(|()| Some(Stop::Converged));
        }
        if self.error < PROGRESS * self.mark.0 || falling {
            (self.mark, self.idle) = ((self.error.min(self.mark.0), ranks), 0);
        } else {
            self.idle += if self.state.blocks[0].shape()[0] == 1 { 1 } else { 2 };
            self.margin *= 0.3;
        }
        let fixed = passed.capped || (self.settings.step == Step::Als && ranks <= self.mark.1);
        let at_rest = passed.capped
            && gain.is_some()
            && !falling
            && self.error > 1e-6f64.max(100.0 * self.goal);
        if !at_rest && self.idle < PATIENCE[usize::from(ranks > self.mark.1)] {
            return Ok(None);
        }
        Ok(Some(match (tolerance, fixed && passed.capped) {
            (None, _) if fixed || self.error < T::EPSILON.sqrt() => Stop::Converged,
            (_, true) => Stop::RankCap,
            (_, false) => Stop::Stalled,
        }))
    }

    /// Sheds the directions that enrichment left in the frames, if the tolerance holds without them.
    fn trim(&mut self) -> Result<()> {
        if self.settings.step == Step::Als || self.state.order() == 1 {
            return Ok(());
        }
        self.state.drop_residuals();
        let mut passed = self.pass(0, self.margin * self.goal)?;
        if !self.is_readable() {
            passed = self.pass(0, self.margin * self.goal)?;
        }
        let found = self.measure(&passed)?;
        if found.error() <= self.goal {
            self.error = found.error();
            self.best = Some((found, self.objective));
        }
        Ok(())
    }
}
