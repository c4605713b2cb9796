//! The one rule for what counts as converged.

use crate::report::{Report, Stop};

/// What the caller asked of a run.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Goal {
    /// An error of at most this. Only an exact result meets 0.
    Tolerance(f64),
    /// The best that the method reaches, as at a given rank.
    Stationary,
    /// Every iteration up to the limit, whatever the error.
    Iterations,
}

impl Goal {
    /// The goal of a decomposition, for which a tolerance of 0 asks for every iteration.
    pub fn of(tolerance: Option<f64>) -> Self {
        match tolerance {
            None => Self::Stationary,
            Some(0.0) => Self::Iterations,
            Some(tolerance) => Self::Tolerance(tolerance),
        }
    }

    /// The goal of a solver, for which a tolerance of 0 is a target like any other.
    pub fn strict(tolerance: Option<f64>) -> Self {
        tolerance.map_or(Self::Stationary, Self::Tolerance)
    }

    /// Whether there is a tolerance, and `error` is within it.
    pub fn is_met(self, error: f64) -> bool {
        matches!(self, Self::Tolerance(tolerance) if error <= tolerance)
    }
}

/// Why a method went no further. Whether that is convergence is for [`verdict`] to say.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum End {
    /// It met its own test, or stopped improving.
    Finished,
    /// The same, with a rank at its cap.
    AtCap,
    /// It showed that a rank cap keeps out the answer, however small the error is.
    BeyondCap,
    /// It broke down, or its answer failed a check, however small the error is.
    Failed,
    /// The iterations ran out.
    Limit,
    /// The caller cancelled.
    Cancelled,
}

impl End {
    /// [`AtCap`](Self::AtCap) or [`Finished`](Self::Finished).
    pub fn finished(is_capped: bool) -> Self {
        if is_capped { Self::AtCap } else { Self::Finished }
    }
}

/// The stop reason of a result with this `error`. One that is not finite is never converged.
pub fn verdict(goal: Goal, end: End, error: f64) -> Stop {
    let is_enough =
        error.is_finite() && (goal.is_met(error) || !matches!(goal, Goal::Tolerance(_)));
    match end {
        End::Finished | End::AtCap if is_enough => Stop::Converged,
        End::Limit if is_enough && goal == Goal::Iterations => Stop::Converged,
        End::Finished | End::Failed => Stop::Stalled,
        End::AtCap | End::BeyondCap => Stop::RankCap,
        End::Limit => Stop::MaxIterations,
        End::Cancelled => Stop::Cancelled,
    }
}

#[doc(hidden)]
impl Report {
    /// The report of a result with this `error`, by the [`verdict`].
    pub fn judged(goal: Goal, end: End, error: f64) -> Self {
        Self::new(verdict(goal, end, error), error)
    }

    /// The same for a relative error that is only estimated. An estimate as large as the answer
    /// vouches for no digit of it, so it is never converged.
    pub fn estimated(goal: Goal, end: End, estimate: f64) -> Self {
        let counted = if estimate < 1.0 { estimate } else { f64::INFINITY };
        Self::new(verdict(goal, end, counted), estimate)
    }

    /// The report of a direct truncation, which converged unless it missed a positive `tolerance`.
    pub fn truncated(error: f64, tolerance: Option<f64>, capped: bool) -> Self {
        Self::judged(Goal::of(tolerance), End::finished(capped), error)
    }

    /// Withdraws convergence because of what a later check found. Any other stop reason stays.
    pub fn overrule(&mut self, end: End) {
        if self.converged() {
            self.stop = verdict(Goal::Tolerance(0.0), end, f64::INFINITY);
        }
    }

    /// Takes an `error` that was measured in place of the method's own, and judges it anew. A run that was
    /// cancelled stays so, and one that ran out of iterations unless it now meets its tolerance.
    pub fn remeasure(&mut self, error: f64, tolerance: Option<f64>) {
        let goal = Goal::of(tolerance);
        let end = match self.stop {
            Stop::Cancelled => End::Cancelled,
            Stop::Converged => End::Finished,
            _ if goal.is_met(error) => End::Finished,
            Stop::Stalled => End::Failed,
            Stop::RankCap => End::BeyondCap,
            Stop::MaxIterations if goal == Goal::Iterations => End::Failed,
            Stop::MaxIterations => End::Limit,
        };
        (self.stop, self.error, self.error_is_bound) = (verdict(goal, end, error), error, false);
    }

    /// Names the rank cap as the cause of a stall, if the result `is_capped`.
    pub fn blame_cap(&mut self, is_capped: bool) {
        if self.stop == Stop::Stalled && is_capped {
            self.stop = Stop::RankCap;
        }
    }

    /// The account of several independent runs: that of the worst.
    pub fn worst(reports: impl IntoIterator<Item = Self>) -> Self {
        let badness = |report: &Self| (!report.converged(), report.error);
        let worse = |a: Self, b: Self| if badness(&b) > badness(&a) { b } else { a };
        reports.into_iter().reduce(worse).unwrap_or_else(|| Self::new(Stop::Converged, 0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_goal_and_end_has_its_verdict() {
        use Stop::{Cancelled, Converged, MaxIterations, RankCap, Stalled};
        let ends =
            [End::Finished, End::AtCap, End::BeyondCap, End::Failed, End::Limit, End::Cancelled];
        let met = [Converged, Converged, RankCap, Stalled, MaxIterations, Cancelled];
        let missed = [Stalled, RankCap, RankCap, Stalled, MaxIterations, Cancelled];
        let counted = [Converged, Converged, RankCap, Stalled, Converged, Cancelled];
        for (goal, error, stops) in [
            (Goal::Tolerance(0.1), 0.1, met),
            (Goal::Tolerance(0.1), 0.2, missed),
            (Goal::strict(Some(0.0)), 1e-300, missed),
            (Goal::strict(Some(0.0)), 0.0, met),
            (Goal::of(None), 0.9, met),
            (Goal::of(Some(0.0)), 0.9, counted),
            (Goal::Stationary, f64::INFINITY, missed),
            (Goal::Iterations, f64::NAN, missed),
            (Goal::Tolerance(f64::INFINITY), f64::INFINITY, missed),
        ] {
            assert_eq!(ends.map(|end| verdict(goal, end, error)), stops, "{goal:?} at {error}");
        }
    }

    #[test]
    fn a_measured_error_is_judged_anew() {
        for (stop, error, judged) in [
            (Stop::Converged, 0.2, Stop::Stalled),
            (Stop::Converged, f64::NAN, Stop::Stalled),
            (Stop::RankCap, 0.05, Stop::Converged),
            (Stop::RankCap, 0.2, Stop::RankCap),
            (Stop::Cancelled, 0.05, Stop::Cancelled),
        ] {
            let mut report = Report::new(stop, 0.0);
            report.remeasure(error, Some(0.1));
            assert_eq!(report.stop, judged);
        }
    }

    #[test]
    fn an_estimate_as_large_as_the_answer_is_a_miss() {
        let stop = |estimate| Report::estimated(Goal::Stationary, End::AtCap, estimate).stop;
        assert_eq!([0.5, 1.0].map(stop), [Stop::Converged, Stop::RankCap]);
    }
}
