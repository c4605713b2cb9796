//! The rules by which a history of errors shows that more iterations are not worth their cost.

/// One iteration alone shows stagnation if it gains under this share of what two in a row may.
const ALONE: f64 = 1e-3;

/// The iterations over which a pace is measured, and the most for which it is expected to last.
const PACE: (usize, usize) = (10, 100);

/// When an iteration has stopped improving.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Stagnation {
    /// The error is at most this, below which rounding hides any progress.
    Floor(f64),
    /// The last iteration lowered the error by at most this fraction of what is left.
    Flat(f64),
    /// Two iterations in a row each lowered the error by at most this fraction of it, or one by a
    /// thousandth of that. One slow step often comes before a fast one.
    Slow(f64),
    /// This many iterations have passed since the least error.
    Patience(usize),
    /// The pace of the last iterations would miss this tolerance within this limit on them.
    OutOfReach(f64, usize),
}

impl Stagnation {
    /// Whether the rule holds for the present `error`, after the iterations of `history`.
    pub fn holds(self, history: &[f64], error: f64) -> bool {
        let is_slow = |steps: usize, fraction: f64| {
            let mut pairs = history.windows(2).rev().take(steps);
            history.len() > steps && pairs.all(|pair| pair[0] - pair[1] <= fraction * pair[0])
        };
        match self {
            Self::Floor(floor) => error <= floor,
            Self::Flat(fraction) => {
                matches!(*history, [.., before, last] if before - last <= fraction * last)
            }
            Self::Slow(fraction) => is_slow(2, fraction) || is_slow(1, ALONE * fraction),
            Self::OutOfReach(tolerance, limit) => {
                let ahead = limit.saturating_sub(history.len()).min(PACE.1) as f64 / PACE.0 as f64;
                let earlier = history.iter().rev().nth(PACE.0);
                earlier.is_some_and(|earlier| error * (error / earlier).powf(ahead) > tolerance)
            }
            Self::Patience(steps) => {
                let least = (0..history.len()).min_by(|&i, &j| history[i].total_cmp(&history[j]));
                least.is_some_and(|at| history.len() - at > steps)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Stagnation::{Flat, Floor, OutOfReach, Patience, Slow};

    #[test]
    fn each_rule_holds_from_its_threshold_on() {
        for (rule, history, holds) in [
            (Floor(0.1), &[0.1][..], true),
            (Floor(0.1), &[0.11], false),
            (Flat(0.1), &[1.0], false),
            (Flat(0.1), &[1.0, 0.95], true),
            (Flat(0.1), &[1.0, 0.9], false),
            (Slow(0.1), &[1.0, 0.95], false),
            (Slow(0.1), &[1.0, 0.95, 0.9], true),
            (Slow(0.1), &[2.0, 0.95, 0.9], false),
            (Slow(0.1), &[1.0, 0.99999], true),
            (Patience(2), &[3.0, 1.0, 2.0], false),
            (Patience(2), &[3.0, 1.0, 2.0, 1.0], true),
        ] {
            assert_eq!(
                rule.holds(history, history[history.len() - 1]),
                holds,
                "{rule:?} {history:?}"
            );
        }
    }

    #[test]
    fn a_tolerance_is_out_of_reach_by_the_pace_and_the_limit() {
        let halving: Vec<f64> = (0..11).map(|step| 0.5f64.powi(step)).collect();
        let holds = |limit| OutOfReach(1e-6, limit).holds(&halving, halving[10]);
        assert_eq!([20, 21].map(holds), [true, false]);
        assert!(!OutOfReach(1e-6, 12).holds(&halving[..10], 1.0));
    }
}
