//! When an iteration stops, and the report that says why.

use tenrail_core::{Control, Report, Result, Scalar, Stop, ensure};

/// The limits of an iteration, as its setters leave them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Limits {
    pub(crate) max_iters: usize,
    pub(crate) min_improvement: f64,
}

impl Limits {
    pub(crate) const fn new(max_iters: usize, min_improvement: f64) -> Self {
        Self { max_iters, min_improvement }
    }

    pub(crate) fn check(&self, operation: &'static str) -> Result<()> {
        let fraction = self.min_improvement;
        ensure!(
            (0.0..1.0).contains(&fraction),
            invalid,
            operation,
            "the least improvement is {fraction}, but must lie in [0, 1)"
        );
        Ok(())
    }
}

/// Follows the relative error of an iteration.
pub(crate) struct Monitor {
    limits: Limits,
    /// A tolerance of 0 sets no target: every iteration is run.
    tolerance: Option<f64>,
    /// The error below which rounding hides any progress.
    floor: f64,
    control: Control,
    /// Whether to stop as soon as the pace shows that the tolerance is out of reach.
    impatient: bool,
    history: Vec<f64>,
    stop: Option<Stop>,
}

impl Monitor {
    pub(crate) fn new<T: Scalar>(
        limits: Limits,
        tolerance: Option<f64>,
        control: &Control,
    ) -> Self {
        let (floor, control) = (8.0 * T::EPSILON, control.clone());
        Self {
            limits,
            tolerance,
            floor,
            control,
            impatient: false,
            history: Vec::new(),
            stop: None,
        }
    }

    pub(crate) fn impatient(self, impatient: bool) -> Self {
        Self { impatient, ..self }
    }

    /// Takes the error of the starting guess, and says whether an iteration should follow.
    pub(crate) fn begin(&mut self, error: f64) -> bool {
        self.stop = self.verdict(error);
        self.stop.is_none()
    }

    /// Takes the error after an iteration, and says whether another should follow.
    pub(crate) fn proceed(&mut self, error: f64) -> bool {
        self.history.push(error);
        self.control.progress("iteration", self.history.len(), self.limits.max_iters, Some(error));
        self.begin(error)
    }

    /// Ends the iteration because no step lowers the error.
    pub(crate) fn exhausted(&mut self) {
        self.stop = Some(self.settled());
    }

    fn settled(&self) -> Stop {
        if self.tolerance.is_some_and(|tolerance| tolerance > 0.0) {
            Stop::Stalled
        } else {
            Stop::Converged
        }
    }

    fn verdict(&self, error: f64) -> Option<Stop> {
        let (done, endless) = (self.history.len(), self.tolerance == Some(0.0));
        let slow = |steps: usize, fraction: f64| {
            let last = &self.history[done.saturating_sub(steps + 1)..];
            done > steps && last.windows(2).all(|pair| pair[0] - pair[1] <= fraction * pair[0])
        };
        let least = self.limits.min_improvement;
        let stuck = error <= self.floor || slow(2, least) || slow(1, 1e-3 * least);
        if !endless && self.tolerance.is_some_and(|tolerance| error <= tolerance) {
            Some(Stop::Converged)
        } else if !endless && (stuck || self.hopeless(error)) {
            Some(self.settled())
        } else if self.control.is_cancelled() {
            Some(Stop::Cancelled)
        } else if done >= self.limits.max_iters {
            Some(if endless { Stop::Converged } else { Stop::MaxIterations })
        } else {
            None
        }
    }

    /// Whether the pace of the last ten iterations, kept up for a while, would still miss the tolerance.
    fn hopeless(&self, error: f64) -> bool {
        let done = self.history.len();
        let Some(tolerance) = self.tolerance.filter(|_| self.impatient && done > 10) else {
            return false;
        };
        let ahead = self.limits.max_iters.saturating_sub(done).min(100) as f64 / 10.0;
        error * (error / self.history[done - 11]).powf(ahead) > tolerance
    }

    /// The report of a result with this error.
    pub(crate) fn report(self, error: f64) -> Report {
        let missed = self.tolerance.is_some_and(|tolerance| tolerance > 0.0 && error > tolerance);
        let stop = match self.stop.unwrap_or(Stop::MaxIterations) {
            Stop::Converged if missed => Stop::Stalled,
            stop => stop,
        };
        Report::new(stop, error).with_history(self.history)
    }
}
