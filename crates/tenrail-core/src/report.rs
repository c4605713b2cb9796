//! What an algorithm returns: its best answer, and an account of it.

use std::fmt;

use tenrail_linalg::{Error, Result};

/// Why an algorithm stopped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stop {
    /// The tolerance was met. Without a tolerance, the method ended or stopped improving.
    Converged,
    /// Progress ended short of the tolerance, or the precision does not reach it.
    Stalled,
    /// A rank cap kept the result from the tolerance.
    RankCap,
    /// The iterations ran out.
    MaxIterations,
    /// The caller cancelled.
    Cancelled,
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Converged => "converged",
            Self::Stalled => "stopped improving",
            Self::RankCap => "reached the rank cap",
            Self::MaxIterations => "ran out of iterations",
            Self::Cancelled => "was cancelled",
        })
    }
}

/// The account of a run.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why it stopped.
    pub stop: Stop,
    /// The true relative error, or residual, of the result.
    pub error: f64,
    /// Whether `error` is only an upper bound, because the method cannot resolve less.
    pub error_is_bound: bool,
    /// The iterations or sweeps done: 0 for a direct method.
    pub iterations: usize,
    /// The error, or an estimate of it, after each iteration.
    pub history: Vec<f64>,
    /// What else the caller should know, such as a rank that was lowered.
    pub notes: Vec<String>,
}

impl Report {
    /// The report of a direct method.
    pub fn new(stop: Stop, error: f64) -> Self {
        Self {
            stop,
            error,
            error_is_bound: false,
            iterations: 0,
            history: Vec::new(),
            notes: Vec::new(),
        }
    }

    /// Sets the history, and the iterations to its length.
    pub fn with_history(self, history: Vec<f64>) -> Self {
        Self { iterations: history.len(), history, ..self }
    }

    /// Says whether the error is only an upper bound.
    pub fn with_bound(self, error_is_bound: bool) -> Self {
        Self { error_is_bound, ..self }
    }

    /// Adds a note.
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    /// Whether the run converged.
    pub fn converged(&self) -> bool {
        self.stop == Stop::Converged
    }
}

/// A result with its report.
///
/// ```
/// # use tenrail_core::{Fit, Report, Stop};
/// let fit = Fit::new("the best answer", Report::new(Stop::RankCap, 0.02));
/// assert_eq!((fit.value, fit.report.error), ("the best answer", 0.02));
/// assert!(fit.converged().is_err());
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Fit<V> {
    /// The best answer found, also without convergence.
    pub value: V,
    /// How good it is, and why the run stopped.
    pub report: Report,
}

impl<V> Fit<V> {
    /// Joins a value and its report.
    pub fn new(value: V, report: Report) -> Self {
        Self { value, report }
    }

    /// The value, or an error unless the run converged.
    pub fn converged(self) -> Result<V> {
        let Report { stop, error, iterations, .. } = self.report;
        if stop == Stop::Converged {
            return Ok(self.value);
        }
        let detail =
            format!("the run {stop} at an error of {error:.3e}, after {iterations} iterations");
        Err(Error::not_converged("not converged", detail))
    }

    /// The same report, for `f(value)`.
    pub fn map<W>(self, f: impl FnOnce(V) -> W) -> Fit<W> {
        Fit::new(f(self.value), self.report)
    }

    /// The same report, for `f(value)`, which may fail.
    pub fn try_map<W>(self, f: impl FnOnce(V) -> Result<W>) -> Result<Fit<W>> {
        Ok(Fit::new(f(self.value)?, self.report))
    }
}
