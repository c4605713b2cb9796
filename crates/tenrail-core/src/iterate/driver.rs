//! The loop of an iterative method, and its best answer so far.

use tenrail_linalg::{Error, Result};

use super::stagnation::Stagnation;
use super::verdict::{End, Goal};
use crate::control::Control;
use crate::report::Report;

/// Decides whether another iteration follows, and keeps the account of the run.
///
/// A run ends at the first of these: the goal is met, a rule of [`Stagnation`] holds or the method
/// calls [`end`](Self::end), the caller cancels, the iterations run out.
///
/// ```
/// use tenrail_core::Control;
/// use tenrail_core::iterate::{Driver, Goal};
///
/// let mut run = Driver::new("iteration", 50, Goal::Tolerance(1e-12), &Control::new());
/// let mut root = 1f64;
/// while run.proceeds() {
///     root = root.midpoint(2.0 / root);
///     run.record((root * root - 2.0).abs());
/// }
/// assert!(run.report(run.error()).converged() && run.iterations() == 5);
/// ```
#[derive(Debug, Clone)]
pub struct Driver {
    stage: &'static str,
    max_iters: usize,
    goal: Goal,
    control: Control,
    rules: Vec<Stagnation>,
    history: Vec<f64>,
    /// The latest error, once there is an answer to return.
    error: Option<f64>,
    end: Option<End>,
}

impl Driver {
    /// A run of at most `max_iters` iterations, which it reports to `control` as `stage`.
    pub fn new(stage: &'static str, max_iters: usize, goal: Goal, control: &Control) -> Self {
        let (control, rules, history) = (control.clone(), Vec::new(), Vec::new());
        Self { stage, max_iters, goal, control, rules, history, error: None, end: None }
    }

    /// Also ends when `rule` holds, unless every iteration was asked for.
    pub fn until(mut self, rule: Stagnation) -> Self {
        self.rules.push(rule);
        self
    }

    /// Takes the error of a starting guess, which may end the run before its first iteration.
    pub fn start(&mut self, error: f64) {
        self.error = Some(error);
        let is_stagnant = self.goal != Goal::Iterations
            && self.rules.iter().any(|rule| rule.holds(&self.history, error));
        if is_stagnant || self.goal.is_met(error) {
            self.end(End::Finished);
        }
    }

    /// Takes the error after an iteration, and tests it against the goal and the rules.
    pub fn record(&mut self, error: f64) {
        self.log(error);
        self.start(error);
    }

    /// Takes the error after an iteration and tests nothing, for a method in which a small error
    /// alone does not show the answer.
    pub fn log(&mut self, error: f64) {
        self.error = Some(error);
        self.history.push(error);
        self.control.progress(self.stage, self.history.len(), self.max_iters, Some(error));
    }

    /// Ends the run, unless it has ended.
    pub fn end(&mut self, end: End) {
        self.end.get_or_insert(end);
    }

    /// Whether another iteration follows. Cancellation waits until there is an answer.
    pub fn proceeds(&mut self) -> bool {
        if self.error.is_some() && self.control.is_cancelled() {
            self.end(End::Cancelled);
        }
        if self.history.len() >= self.max_iters {
            self.end(End::Limit);
        }
        self.end.is_none()
    }

    /// What a step gave, or `None` if it was cancelled and there is an earlier answer to return.
    pub fn attempt<V>(&mut self, step: Result<V>) -> Result<Option<V>> {
        if matches!(step, Err(Error::Cancelled { .. })) && self.error.is_some() {
            self.end(End::Cancelled);
            return Ok(None);
        }
        step.map(Some)
    }

    /// The whole loop, for a `step` that returns its error and leaves the answer in place.
    pub fn run(mut self, step: &mut dyn FnMut() -> Result<f64>) -> Result<Report> {
        while self.proceeds() {
            self.record(step()?);
        }
        Ok(self.report(self.error()))
    }

    /// What the caller asked for.
    pub fn goal(&self) -> Goal {
        self.goal
    }

    /// The latest error, which is infinite before the first.
    pub fn error(&self) -> f64 {
        self.error.unwrap_or(f64::INFINITY)
    }

    /// The error after each iteration.
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The iterations done.
    pub fn iterations(&self) -> usize {
        self.history.len()
    }

    /// The iterations that the limit still allows.
    pub fn remaining(&self) -> usize {
        self.max_iters.saturating_sub(self.history.len())
    }

    /// Why the run ended. One that was left early counts as out of iterations.
    pub fn ended(&self) -> End {
        self.end.unwrap_or(End::Limit)
    }

    /// The report of a result whose true error is `error`.
    pub fn report(&self, error: f64) -> Report {
        Report::judged(self.goal, self.ended(), error).with_history(self.history.clone())
    }
}

/// The answer with the least error so far.
#[derive(Debug, Clone)]
pub struct Best<V> {
    found: Option<(V, f64)>,
    idle: usize,
}

impl<V> Default for Best<V> {
    fn default() -> Self {
        Self { found: None, idle: 0 }
    }
}

impl<V> Best<V> {
    /// Keeps `value` if it is the first or has a lower error, and says whether it did.
    pub fn offer(&mut self, error: f64, value: impl FnOnce() -> V) -> bool {
        let is_better = self.found.is_none() || error < self.error();
        self.idle += 1;
        if is_better {
            self.keep(error, value());
        }
        is_better
    }

    /// Keeps `value` whatever its error, for a method that has another measure of better.
    pub fn keep(&mut self, error: f64, value: V) {
        let error = if error.is_nan() { f64::INFINITY } else { error };
        (self.found, self.idle) = (Some((value, error)), 0);
    }

    /// The answer kept.
    pub fn value(&self) -> Option<&V> {
        self.found.as_ref().map(|(value, _)| value)
    }

    /// Its error, which is infinite while there is none.
    pub fn error(&self) -> f64 {
        self.found.as_ref().map_or(f64::INFINITY, |(_, error)| *error)
    }

    /// The offers that were turned down since it was kept.
    pub fn idle(&self) -> usize {
        self.idle
    }

    /// The answer and its error.
    pub fn finish(self, operation: &'static str) -> Result<(V, f64)> {
        self.found.ok_or_else(|| Error::invalid(operation, "at least one iteration is needed"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::Stop;

    /// The stop and the iterations of a run over errors that halve three times, and then stay.
    fn run(goal: Goal, limit: usize, cancel_at: usize) -> Result<(Stop, usize)> {
        let (control, mut step) = (Control::new(), 0);
        let driver = Driver::new("step", limit, goal, &control).until(Stagnation::Patience(2));
        let report = driver.run(&mut || {
            step += 1;
            if step == cancel_at {
                control.cancel();
            }
            Ok(0.5f64.powi(step.min(3) as i32))
        })?;
        Ok((report.stop, report.iterations))
    }

    #[test]
    fn a_run_ends_for_the_first_reason_that_holds() -> Result<()> {
        for (goal, limit, cancel_at, outcome) in [
            (Goal::Tolerance(0.25), 2, 2, (Stop::Converged, 2)),
            (Goal::Tolerance(0.01), 9, 0, (Stop::Stalled, 5)),
            (Goal::Tolerance(0.01), 3, 0, (Stop::MaxIterations, 3)),
            (Goal::Tolerance(0.01), 3, 3, (Stop::Cancelled, 3)),
            (Goal::Stationary, 9, 0, (Stop::Converged, 5)),
            (Goal::Iterations, 9, 0, (Stop::Converged, 9)),
            (Goal::Iterations, 0, 0, (Stop::MaxIterations, 0)),
        ] {
            assert_eq!(run(goal, limit, cancel_at)?, outcome, "{goal:?}");
        }
        Ok(())
    }

    #[test]
    fn a_cancelled_step_is_an_error_only_without_an_answer() -> Result<()> {
        let mut driver = Driver::new("step", 9, Goal::Stationary, &Control::new());
        assert!(driver.attempt::<()>(Err(Error::cancelled("step"))).is_err());
        driver.record(0.5);
        assert!(driver.attempt::<()>(Err(Error::cancelled("step")))?.is_none());
        assert_eq!(driver.report(0.5).stop, Stop::Cancelled);
        Ok(())
    }

    #[test]
    fn the_best_answer_is_the_first_with_the_least_error() -> Result<()> {
        let mut best = Best::default();
        for (k, error) in [f64::NAN, 0.5, 0.2, 0.2, 0.3].into_iter().enumerate() {
            best.offer(error, || k);
        }
        assert_eq!((best.idle(), best.finish("test")?), (2, (2, 0.2)));
        Ok(())
    }
}
