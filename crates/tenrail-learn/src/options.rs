//! What the learners' parameters share: setters, checks, and the limits of an iteration.

use tenrail_core::{Control, Report, Result, Stop, ensure};

/// Defines a documented setter for each field.
macro_rules! setters {
    ($($(#[$doc:meta])+ $name:ident: $type:ty;)+) => {$(
        $(#[$doc])+
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name.into();
            self
        }
    )+};
}

/// Defines the setters of the [`Limits`] at a path of fields.
macro_rules! limit_setters {
    ($($field:ident).+) => {
        /// Sets the most iterations or sweeps.
        pub fn max_iters(mut self, count: usize) -> Self {
            self.$($field).+.max_iters = count;
            self
        }

        /// Stops once the relative change of an iteration, or its residual, is this small.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.$($field).+.tolerance = tolerance;
            self
        }

        /// Reports progress to `control`, and stops when it is cancelled.
        pub fn control(mut self, control: tenrail_core::Control) -> Self {
            self.$($field).+.control = control;
            self
        }
    };
}

pub(crate) use {limit_setters, setters};

/// When an iteration ends.
#[derive(Debug, Clone)]
pub(crate) struct Limits {
    pub(crate) max_iters: usize,
    pub(crate) tolerance: f64,
    pub(crate) control: Control,
}

impl Limits {
    pub(crate) fn new(max_iters: usize, tolerance: f64) -> Self {
        Self { max_iters, tolerance, control: Control::new() }
    }

    /// The same limits for a part of the work, which reports no progress.
    pub(crate) fn silent(&self) -> Self {
        Self { control: self.control.silent(), ..*self }
    }

    pub(crate) fn check(&self, operation: &'static str) -> Result<()> {
        at_least_one(operation, "the most iterations", self.max_iters)?;
        not_negative(operation, "the tolerance", self.tolerance)?;
        self.control.check(operation)
    }

    /// Repeats `step` until the residual that it returns meets the tolerance.
    pub(crate) fn settle(
        &self,
        operation: &'static str,
        step: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Report> {
        self.repeat(operation, step, &|history| history[history.len() - 1] <= self.tolerance)
    }

    /// Repeats `step` until the error that it returns, relative to a model of no weights, stops
    /// falling.
    pub(crate) fn descend(
        &self,
        operation: &'static str,
        step: &mut dyn FnMut() -> Result<f64>,
    ) -> Result<Report> {
        self.repeat(operation, step, &|history| match *history {
            [.., last] if last <= 1e-12 => true,
            [.., before, last] => before - last <= self.tolerance * last,
            _ => false,
        })
    }

    fn repeat(
        &self,
        operation: &'static str,
        step: &mut dyn FnMut() -> Result<f64>,
        done: &dyn Fn(&[f64]) -> bool,
    ) -> Result<Report> {
        at_least_one(operation, "the most iterations", self.max_iters)?;
        let mut history = Vec::new();
        loop {
            let error = step()?;
            ensure!(
                error.is_finite(),
                out_of_range,
                operation,
                "the fit overflows: scale the data"
            );
            history.push(error);
            self.control.progress(operation, history.len(), self.max_iters, Some(error));
            let stop = match () {
                () if done(&history) => Stop::Converged,
                () if self.control.is_cancelled() => Stop::Cancelled,
                () if history.len() >= self.max_iters => Stop::MaxIterations,
                () => continue,
            };
            return Ok(Report::new(stop, error).with_history(history));
        }
    }
}

/// The account of several independent fits: that of the worst.
pub(crate) fn worst(reports: impl IntoIterator<Item = Report>) -> Report {
    let badness = |report: &Report| (!report.converged(), report.error);
    let worse = |a: Report, b: Report| if badness(&b) > badness(&a) { b } else { a };
    reports.into_iter().reduce(worse).unwrap_or_else(|| Report::new(Stop::Converged, 0.0))
}

/// Notes that there is less of something than was asked for.
pub(crate) fn note_lowered(report: &mut Report, what: &str, asked: &[usize], given: &[usize]) {
    if asked.iter().zip(given).any(|(asked, given)| given < asked) {
        report
            .notes
            .push(format!("{what} lowered from {asked:?} to {given:?}, all the data allows"));
    }
}

/// `part / whole`, or 0 where there is nothing to explain.
pub(crate) fn relative(part: f64, whole: f64) -> f64 {
    if whole == 0.0 { 0.0 } else { part / whole }
}

pub(crate) fn positive(operation: &'static str, what: &str, value: f64) -> Result<()> {
    let sound = value > 0.0 && value.is_finite();
    ensure!(sound, invalid, operation, "{what} is {value}, but must be finite and above 0");
    Ok(())
}

pub(crate) fn not_negative(operation: &'static str, what: &str, value: f64) -> Result<()> {
    let sound = value >= 0.0 && value.is_finite();
    ensure!(sound, invalid, operation, "{what} is {value}, but must be finite and not negative");
    Ok(())
}

pub(crate) fn at_least_one(operation: &'static str, what: &str, value: usize) -> Result<()> {
    ensure!(value > 0, invalid, operation, "{what} must be at least 1");
    Ok(())
}

/// A rank for each of `count` places, from one for all or one for each.
pub(crate) fn each_rank(
    operation: &'static str,
    ranks: &[usize],
    count: usize,
) -> Result<Vec<usize>> {
    let given = ranks.len();
    ensure!(
        given == 1 || given == count,
        shape,
        operation,
        "{given} ranks are given, but 1 or {count} are needed"
    );
    ranks.iter().try_for_each(|&rank| at_least_one(operation, "a rank", rank))?;
    Ok(ranks.iter().copied().cycle().take(count).collect())
}
