//! Bounds on the errors of eigenvalues and singular values, and whether they leave the values any digits.
//!
//! A value lies within its residual of a true one, and rounding adds a few `ε` times the norm. A value below
//! that rounding counts as a true zero only if a wide gap parts it from the rest of the spectrum. Without
//! one it is merely the first of many that are too small to compute.

use tenrail_core::iterate::End;
use tenrail_core::{Error, Fit, Report, Result, Scalar, Stop};
use tenrail_linalg::vector;

use crate::engine::settings::{Sweeps, continued};
use crate::engine::{Problem, Swept};

/// A value has a correct digit if it is this many times its error.
const ONE_DIGIT: f64 = 10.0;
/// The gap beside a true zero, in units of the rounding error.
pub(super) const GAP: f64 = 100.0;
/// The most further runs for values without a digit, and the most by which each lowers the residual. The
/// estimate of a zero falls as the square of its residual, so it is looked at again on the way.
const REFINEMENTS: usize = 5;
const REFINEMENT: f64 = 1e-3;

/// The rounding error of a value, for an operator of `order` cores and a norm near 1.
pub(super) fn rounding<T: Scalar>(order: usize) -> f64 {
    (4 + order) as f64 * T::EPSILON
}

/// A value, and the two parts of the bound on its error.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounded {
    pub(super) value: f64,
    /// What more sweeps or higher ranks would lower.
    pub(super) residual: f64,
    pub(super) rounding: f64,
}

impl Bounded {
    pub(super) fn bound(self) -> f64 {
        self.residual + self.rounding
    }

    /// The residual overstates the error, which goes as its square. So where no tolerance was asked for, it
    /// only has to stay below the value.
    fn has_digits(self, has_tolerance: bool) -> bool {
        let weight = if has_tolerance { ONE_DIGIT } else { 1.0 };
        self.value.abs() > weight * self.residual + ONE_DIGIT * self.rounding
    }

    fn is_zero(self) -> bool {
        self.value.abs() <= self.rounding && self.residual.powi(2) <= self.rounding
    }

    /// Whether it is clear of the zeros beside it, which have this rounding error.
    pub(super) fn leaves_gap(self, rounding: f64) -> bool {
        self.value.abs() > GAP * rounding && self.has_digits(true)
    }
}

/// The bounds of the values of a run. Close values share their residuals, since their vectors may mix.
pub(super) fn bounds<T: Scalar>(found: &Swept<T>, order: usize) -> Vec<Bounded> {
    let pairs = || found.values.iter().zip(found.residuals.iter().map(|own| own * found.scale));
    let bounded = |((&value, own), &excess): ((&f64, f64), &f64)| {
        let near = pairs().filter(|(other, theirs)| (*other - value).abs() <= own + theirs);
        let residual =
            vector::norm(&near.map(|pair| pair.1).collect::<Vec<_>>()).max(own).max(excess);
        Bounded { value, residual, rounding: rounding::<T>(order) * value.abs().max(1.0) }
    };
    pairs().zip(&found.excess).map(bounded).collect()
}

/// What the bounds say of a set of values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Digits {
    /// Each has a correct digit, or is a zero that is far from the others.
    Enough,
    /// All are zero to rounding, and nothing is known of a gap.
    AllZero,
    /// The value at this place is lost in rounding.
    LostInRounding(usize),
    /// The value at this place is lost in its residual.
    LostInResidual(usize),
}

pub(super) fn digits(values: &[Bounded], has_tolerance: bool) -> Digits {
    if let Some(k) = values.iter().position(|own| !own.has_digits(has_tolerance) && !own.is_zero())
    {
        let is_near_rounding = values[k].residual <= ONE_DIGIT * values[k].rounding;
        return if is_near_rounding {
            Digits::LostInRounding(k)
        } else {
            Digits::LostInResidual(k)
        };
    }
    let mut others = values.iter().filter(|own| !own.is_zero()).peekable();
    match values.iter().position(|own| own.is_zero()) {
        Some(_) if others.peek().is_none() => Digits::AllZero,
        Some(k) if others.any(|own| own.value.abs() <= GAP * values[k].rounding) => {
            Digits::LostInRounding(k)
        }
        _ => Digits::Enough,
    }
}

impl Digits {
    /// Withdraws convergence unless the digits are enough, and says why.
    pub(super) fn judge(self, report: &mut Report, is_capped: bool) {
        let in_rounding = "it lies within rounding error of zero, beside the operator's norm. Use a coarser grid, a smaller penalty or a higher precision, or ask for fewer values";
        let (k, end, cause) = match self {
            _ if !report.converged() => return,
            Self::Enough => return,
            Self::AllZero => (0, End::Failed, in_rounding),
            Self::LostInRounding(k) => (k, End::Failed, in_rounding),
            Self::LostInResidual(k) if is_capped => {
                (k, End::BeyondCap, "its residual is as large as itself. Raise the rank cap")
            }
            Self::LostInResidual(k) => (
                k,
                End::Failed,
                "its residual is as large as itself. Lower the tolerance, or allow more sweeps",
            ),
        };
        report.overrule(end);
        report.notes.push(format!("value {k} has no certain digit: {cause}"));
    }
}

/// The bounds of what a run found.
pub(super) type Bounds<'a, T> = &'a dyn Fn(&Swept<T>) -> Result<Vec<Bounded>>;

/// Goes on at lower tolerances, for as long as a residual alone keeps a value from having a digit.
pub(super) fn refined<T: Scalar>(
    sweeps: &Sweeps,
    problem: &dyn Problem<T>,
    mut fit: Fit<Swept<T>>,
    bounds: Bounds<'_, T>,
) -> Result<Fit<Swept<T>>> {
    for _ in 0..REFINEMENTS {
        let (left, error) = (sweeps.max_iters - fit.report.iterations, fit.report.error);
        if !fit.report.converged() || sweeps.tolerance.is_none() || left == 0 {
            break;
        }
        let lacks =
            |own: &Bounded| !own.has_digits(true) && !own.is_zero() && own.residual > own.rounding;
        let factor = |own: Bounded| {
            (0.5 * (own.value.abs() / ONE_DIGIT).max(own.rounding) / own.residual)
                .clamp(REFINEMENT, 0.3)
        };
        let Some(factor) =
            bounds(&fit.value)?.into_iter().filter(lacks).map(factor).reduce(f64::min)
        else {
            break;
        };
        let finer = Sweeps {
            tolerance: Some((factor * error).max(T::EPSILON)),
            max_iters: left,
            ..sweeps.clone()
        };
        let mut next = match finer.run_from(problem, &fit.value.vectors, error) {
            Err(Error::Cancelled { .. }) => {
                Fit::new(fit.value.clone(), Report::new(Stop::Cancelled, error))
            }
            next => next?,
        };
        let met = next.report.converged();
        if next.report.stop != Stop::Cancelled && !next.value.skips {
            if Some(next.report.error) > sweeps.tolerance {
                break;
            }
            next.report.stop = Stop::Converged;
        }
        fit = continued(fit.report, next);
        if !met {
            break;
        }
    }
    Ok(fit)
}

#[cfg(test)]
mod tests {
    use super::Digits::{AllZero, Enough, LostInResidual, LostInRounding};
    use super::*;

    #[test]
    fn a_value_needs_a_digit_or_a_gap() {
        for (values, residual, has_tolerance, expected) in [
            (&[1e-13, 1.0][..], 1e-15, true, Enough),
            (&[1.0, 5e-15], 1e-15, true, LostInRounding(1)),
            (&[1e-9], 5e-10, true, LostInResidual(0)),
            (&[1e-9], 5e-10, false, Enough),
            (&[1e-16, -1e-16], 1e-12, true, AllZero),
            (&[0.0], 0.5, false, LostInResidual(0)),
            (&[0.0, 2e-13], 1e-15, true, Enough),
            (&[0.0, 5e-14], 1e-15, true, LostInRounding(0)),
        ] {
            let bounded = values.iter().map(|&value| Bounded { value, residual, rounding: 1e-15 });
            assert_eq!(digits(&bounded.collect::<Vec<_>>(), has_tolerance), expected, "{values:?}");
        }
    }
}
