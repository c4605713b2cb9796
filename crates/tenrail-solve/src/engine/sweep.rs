//! The loops over sites and over sweeps. They see the unknowns only through [`Sweepable`], so they know
//! neither the scalar nor how a core is stored.

use tenrail_core::iterate::{Driver, End, Goal};
use tenrail_core::{Record, Report, Result};

use super::settings::{Step, Sweeps};
use super::stopping::Monitor;

/// The settings of one pass.
pub(super) struct Pass {
    /// The least rank of the enrichment, or 0 for a pass that adds nothing.
    pub(super) enrichment: usize,
    /// The relative residual of local solves and of truncations.
    pub(super) tolerance: f64,
    /// The fraction of its first residual at which a local iteration may end.
    pub(super) reduction: f64,
}

/// What the update of a site found, or a whole pass.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Outcome {
    /// The latest value of what the sweeps lower, if there is such a thing.
    pub(super) objective: Option<f64>,
    /// What residuals and gains are relative to.
    pub(super) scale: f64,
    /// The norm of the local residuals before their solves, where the problem gives them.
    pub(super) estimate: f64,
    /// Whether the cap held a rank back.
    pub(super) capped: bool,
}

/// The unknowns of a problem, with their environments.
pub(super) trait Sweepable {
    /// The number of sites.
    fn order(&self) -> usize;
    /// The number of vectors in each unknown.
    fn count(&self) -> usize;
    /// The sum of the unknowns' ranks, and the largest rank that their residuals can have.
    fn ranks(&self) -> (usize, usize);
    /// Whether the vectors can be read off after this pass.
    fn is_readable(&self) -> bool;
    /// Turns round at the last site, which becomes the first.
    fn turn(&mut self) -> Result<()>;
    /// Solves at site `k`. Unless it is the last, truncates and expands its bond, and moves the gauge on.
    fn update(&mut self, k: usize, pass: &Pass) -> Result<Outcome>;
    /// The largest true residual, which is expected to be at most `expected`.
    fn measure(&mut self, expected: f64) -> Result<f64>;
    /// Keeps the vectors that were last measured, as the answer.
    fn keep(&mut self);
    /// The vectors to go on from, in a record.
    fn checkpoint(&self) -> Result<Record>;
}

impl Pass {
    /// Turns, and runs from the first site to the last. It ends on a local solve, not a truncation.
    pub(super) fn run(&self, unknowns: &mut dyn Sweepable) -> Result<Outcome> {
        unknowns.turn()?;
        (0..unknowns.order()).try_fold(Outcome::default(), |all, k| {
            let own = unknowns.update(k, self)?;
            let (estimate, capped) = (all.estimate.hypot(own.estimate), all.capped || own.capped);
            Ok(Outcome { estimate, capped, ..own })
        })
    }
}

/// A run in progress.
pub(super) struct Run<'a> {
    pub(super) settings: &'a Sweeps,
    pub(super) unknowns: &'a mut dyn Sweepable,
    pub(super) monitor: Monitor,
}

impl Run<'_> {
    /// Sweeps to the end. A checkpoint counts `earlier` sweeps more.
    pub(super) fn finish(mut self, earlier: usize) -> Result<Report> {
        let Sweeps { max_iters, tolerance, control, .. } = self.settings;
        let mut driver = Driver::new("sweep", *max_iters, Goal::strict(*tolerance), control);
        while driver.proceeds() {
            let end = match self.sweep(driver.remaining() == 1) {
                Err(tenrail_core::Error::Cancelled { .. }) if self.monitor.best.is_some() => {
                    Some(End::Cancelled)
                }
                end => end?,
            };
            let (error, sweeps) =
                (self.monitor.error, earlier.saturating_add(driver.iterations() + 1));
            if end != Some(End::Cancelled) {
                control.checkpoint(|| {
                    Ok(self.unknowns.checkpoint()?.with("error", &error).with("sweeps", &sweeps))
                })?;
            }
            driver.log(error);
            if let Some(end) = end {
                driver.end(end);
            }
        }
        Ok(driver.report(self.monitor.best.map_or(f64::INFINITY, |best| best.error)))
    }

    /// A pass there and a pass back. Returns why the run ends, if it does.
    fn sweep(&mut self, is_last: bool) -> Result<Option<End>> {
        for is_return in [false, true] {
            let outcome = self.monitor.next_pass(self.settings.enrichment).run(self.unknowns)?;
            self.monitor.adapt(outcome.estimate);
            if self.unknowns.is_readable()
                && let Some(end) = self.assess(outcome, is_last && is_return)?
            {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    /// Measures the vectors after a pass, keeps them if they are the best, and asks whether to stop.
    fn assess(&mut self, outcome: Outcome, is_last: bool) -> Result<Option<End>> {
        let (ranks, residual_rank) = self.unknowns.ranks();
        let trend = self.monitor.trend(outcome);
        if !is_last && self.monitor.defers(trend, outcome, residual_rank) {
            return Ok(None);
        }
        let error = self.measure(outcome)?;
        if self.monitor.offer(error, outcome.scale) {
            self.unknowns.keep();
        }
        if self.settings.tolerance == Some(0.0) {
            return Ok(None);
        }
        if self.monitor.is_solved(trend, is_last) {
            return self.trim().map(|()| Some(End::Finished));
        }
        let passes = if self.unknowns.count() == 1 { 1 } else { 2 };
        Ok(self.monitor.stagnation(trend, outcome, (ranks, residual_rank), passes))
    }

    fn measure(&mut self, outcome: Outcome) -> Result<f64> {
        self.unknowns.measure(if outcome.capped { f64::INFINITY } else { outcome.estimate })
    }

    /// Sheds the directions that enrichment left in the frames, if the tolerance holds without them.
    fn trim(&mut self) -> Result<()> {
        if self.settings.step == Step::Als || self.unknowns.order() == 1 {
            return Ok(());
        }
        let pass = self.monitor.last_pass();
        let mut outcome = pass.run(self.unknowns)?;
        if !self.unknowns.is_readable() {
            outcome = pass.run(self.unknowns)?;
        }
        let error = self.measure(outcome)?;
        if self.monitor.accept(error) {
            self.unknowns.keep();
        }
        Ok(())
    }
}
