//! Constrained forms, by a search for the weight of the penalty that meets the constraint.

use tenrail_core::{Fit, Result, Stop};

const MAX_STEPS: usize = 80;

/// How the penalty `P(x)` and the misfit `|A x - b|` are traded.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Sparsity {
    /// Minimizes `|A x - b|² + weight P(x)`.
    Weight(f64),
    /// Minimizes the misfit, with `P(x)` at most this.
    PenaltyAtMost(f64),
    /// Minimizes `P(x)`, with the misfit at most this: basis pursuit denoising.
    MisfitAtMost(f64),
    /// Minimizes `P(x)`, with a relative misfit within the tolerance: basis pursuit.
    Exact,
}

/// A solution, and its `excess`: positive where the weight is too high, and zero at the constraint.
pub(super) type Trial<'a, V> = dyn FnMut(f64) -> Result<(Fit<V>, f64)> + 'a;

/// Lowers the weight from `highest` until the excess changes sign, and then closes in by the Illinois
/// method until it is within `slack`. Where it never does, the result says so, unless the constraint
/// is `optional`, and so need not bind.
pub(super) fn search<V>(
    trial: &mut Trial<'_, V>,
    highest: f64,
    lowest: f64,
    slack: f64,
    optional: bool,
) -> Result<Fit<V>> {
    let (mut weight, mut above, mut below, mut history) =
        (highest, None::<(f64, f64)>, None::<(f64, f64)>, Vec::new());
    let mut was_above = true;
    loop {
        let (mut fit, excess) = trial(weight)?;
        history.push(excess.abs());
        let ran_out = excess > 0.0 && weight <= lowest;
        let done =
            excess.abs() <= slack || (excess < 0.0 && above.is_none()) || (ran_out && optional);
        if done || ran_out || history.len() == MAX_STEPS || fit.report.stop == Stop::Cancelled {
            if !done && fit.report.stop != Stop::Cancelled {
                (fit.report.stop, fit.report.error) =
                    (Stop::Stalled, fit.report.error.max(excess.abs()));
                fit.report.notes.push("no weight of the penalty meets the constraint".into());
            }
            return Ok(Fit::new(fit.value, fit.report.with_history(history)));
        }
        let (own, other) =
            if excess > 0.0 { (&mut above, &mut below) } else { (&mut below, &mut above) };
        *own = Some((weight, excess));
        if std::mem::replace(&mut was_above, excess > 0.0) == (excess > 0.0) {
            other.iter_mut().for_each(|end| end.1 *= 0.5);
        }
        weight =
            above.zip(below).map_or(0.25 * weight, |(a, b)| (a.0 * b.1 - b.0 * a.1) / (b.1 - a.1));
    }
}
