//! The error of an evolution, from what its ranks left out and from a second run.
//!
//! The second run has half the steps, which shows the error of the steps. A flow that changes the norm can
//! also magnify what the ranks left out, so there the second run gets higher ranks too.

use tenrail_core::iterate::{End, Goal};
use tenrail_core::{Error, Fit, Report, Result, Scalar, Stop};
use tenrail_formats::{Network, Tt};

use super::{Integrator, Ranks, Scheme, Stepper};

/// The decades by which a run's norm must pass that of the other one to have blown up.
const BLOWN_UP: f64 = 2.0;
/// The share of the error from which the ranks are named as its cause.
const RANKS_SHARE: f64 = 0.01;

pub(super) const UNSTABLE: &str =
    "the run blew up, since its steps are too long for so stiff an operator: take more steps";

/// How the second run compares with the first.
#[derive(Clone, Copy)]
struct Comparison {
    /// Their distance over the smaller norm.
    distance: f64,
    /// The decades by which the first has the larger norm.
    excess: f64,
}

impl Comparison {
    /// That of a second run that broke down.
    const FAILED: Self = Self { distance: f64::MAX, excess: f64::NEG_INFINITY };

    fn new<T: Scalar>(x: &Tt<T>, other: &Tt<T>) -> Result<Self> {
        let excess = x.log10_norm()? - other.log10_norm()?;
        let distance = if excess > 0.0 { x.relative_error(other) } else { other.relative_error(x) };
        Ok(Self { distance: distance?, excess })
    }
}

impl Integrator {
    pub(super) fn estimated<T: Scalar>(
        &self,
        start: &Tt<T>,
        step: &Stepper<'_, T>,
    ) -> Result<Fit<Tt<T>>> {
        let mut ranks = self.ranks(start)?;
        let (x, history) = self.run(start, self.steps, &ranks, step)?;
        let (lost, is_capped) = (history.last().copied().unwrap_or(0.0), ranks.hold_back(&x)?);
        let (tolerance, noise) = (self.tolerance_of(&x)?, T::EPSILON.sqrt());
        let drift = (x.log10_norm()? - start.log10_norm()?).abs();
        if lost > tolerance.map_or(noise, |tolerance| noise.min(1e-3 * tolerance))
            && drift > (lost * lost).min(1e-2) + 100.0 * T::EPSILON
        {
            ranks = ranks.raised(&start.shape(), &start.ranks())?;
        }
        let quiet = Self { control: self.control.silent(), ..self.clone() };
        let compare = |steps: usize| {
            let other = quiet.run(start, steps, &ranks, step);
            match other.and_then(|(other, _)| Comparison::new(&x, &other)) {
                Err(error @ Error::Cancelled { .. }) => Err(error),
                other => Ok((steps, other.unwrap_or(Comparison::FAILED))),
            }
        };
        let (mut steps, mut found) = compare(if self.steps > 1 { self.steps / 2 } else { 2 })?;
        // Longer steps may be unstable where those that were asked for are not.
        if steps < self.steps && found.distance >= 1.0 && lost < 1.0 {
            (steps, found) = compare(self.steps.saturating_mul(2))?;
        }
        // This is Richardson's estimate for first order, to which growing ranks can hold any scheme.
        let error = found.distance * if steps > self.steps { 2.0 } else { 1.0 } + lost;
        let end = match found.excess.abs() > BLOWN_UP {
            true => End::Failed,
            false => End::finished(is_capped && lost >= RANKS_SHARE * error),
        };
        Ok(Fit::new(x, self.conclude(tolerance, end, error, history)))
    }

    /// The relative error that the truncation allows to `x`.
    pub(super) fn tolerance_of<T: Scalar>(&self, x: &Tt<T>) -> Result<Option<f64>> {
        if self.truncation.absolute_tolerance().is_none() {
            return Ok(self.truncation.relative_tolerance());
        }
        let norm = x.scaled_norm()?;
        Ok(self.truncation.allowed_relative(norm.mantissa(), norm.exponent()))
    }

    /// The verdict, with the cause and the cure of a miss.
    pub(super) fn conclude(
        &self,
        tolerance: Option<f64>,
        end: End,
        error: f64,
        history: Vec<f64>,
    ) -> Report {
        let lost = history.last().copied().unwrap_or(0.0);
        let report =
            Report::estimated(Goal::of(tolerance), end, error.min(f64::MAX)).with_history(history);
        // A loss of the whole state may also be that of an unstable step.
        let is_of_ranks = lost > 0.5 * error && lost < 1.0;
        let is_fixed = self.scheme == Scheme::FactorEquations && lost > 0.5 * error;
        let note = match report.stop {
            Stop::Converged => return report,
            _ if end == End::Failed => UNSTABLE,
            _ if is_fixed => {
                "the factor equations keep the ranks of the start, and need short steps: use a splitting scheme"
            }
            Stop::RankCap if is_of_ranks => "the ranks leave too much out: raise the cap",
            Stop::RankCap => {
                "the ranks are too low, or the steps too long: raise the cap or the steps"
            }
            _ => "the steps are too long for the tolerance: take more steps",
        };
        report.with_note(note)
    }
}

impl Ranks {
    /// Whether `x` is at a cap that its shape does not set.
    pub(super) fn hold_back<T: Scalar>(&self, x: &Tt<T>) -> Result<bool> {
        let (ranks, higher) = (x.ranks(), self.raised(&x.shape(), &self.caps)?.caps);
        Ok((0..ranks.len()).any(|k| ranks[k] >= self.caps[k] && higher[k] > self.caps[k]))
    }

    /// Ranks that lose much less at about twice the cost, and that hold those of the `start`.
    fn raised(&self, shape: &[usize], start: &[usize]) -> Result<Self> {
        let raise = |(&cap, &own): (&usize, &usize)| cap.saturating_add((cap / 4).max(2)).max(own);
        let caps: Vec<usize> = self.caps.iter().zip(start).map(raise).collect();
        Self::new(shape, &caps, 0.01 * self.share)
    }
}
