//! What a report may claim about an answer whose true error is known.

use tenrail_core::{Report, Stop};

/// The factor by which the true error may pass one that is reported as measured, or as a bound.
pub(crate) const MEASURED: f64 = 1.05;
/// The same for an error that is documented as an estimate.
pub(crate) const ESTIMATED: f64 = 4.0;

/// A solved problem.
pub(crate) struct Outcome {
    /// The problem in words, to print with a violation.
    pub(crate) problem: String,
    pub(crate) report: Report,
    /// The true error, in the measure of the report.
    pub(crate) error: f64,
    /// The error that was asked for, if any was.
    pub(crate) tolerance: Option<f64>,
    /// [`MEASURED`] or [`ESTIMATED`].
    pub(crate) factor: f64,
    /// The rounding error of the dense comparison, which is not held against the answer.
    pub(crate) noise: f64,
}

impl Outcome {
    /// How the report breaks the rule, if it does.
    pub(crate) fn violation(&self) -> Option<String> {
        let Self { problem, report, error, tolerance, factor, noise } = self;
        let is_within = |claim: f64| *error <= factor * claim + noise;
        let is_right = report.error.is_finite() && tolerance.is_none_or(is_within);
        // A miss that reports an error of 1 or more claims no digit.
        let is_honest = is_within(report.error) || (!report.converged() && report.error >= 1.0);
        let Report { stop, error: reported, .. } = report;
        (!is_honest || (report.converged() && !is_right))
            .then(|| format!("{stop} at {reported:.3e}, but the error is {error:.3e}: {problem}"))
    }
}

#[test]
fn the_rule_catches_a_false_verdict_and_an_understated_error() {
    for (stop, reported, error, breaks) in [
        (Stop::Converged, 0.05, 0.05, false),
        (Stop::Converged, 0.5, 0.5, true),
        (Stop::Converged, 0.01, 0.05, true),
        (Stop::Converged, f64::INFINITY, 0.05, true),
        (Stop::Converged, 0.05, f64::NAN, true),
        (Stop::RankCap, 0.5, 0.5, false),
        (Stop::RankCap, 0.2, 0.5, true),
    ] {
        let (problem, report, tolerance) = (String::new(), Report::new(stop, reported), Some(0.1));
        let outcome = Outcome { problem, report, error, tolerance, factor: MEASURED, noise: 1e-9 };
        assert_eq!(outcome.violation().is_some(), breaks, "{stop} at {reported} for {error}");
    }
}
