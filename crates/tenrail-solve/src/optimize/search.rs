//! Line searches along a retraction.

use tenrail_core::optim::lbfgs::SUFFICIENT_DECREASE;
use tenrail_core::{Result, Scalar};

use super::driver::{Iterate, Task};
use crate::manifold::Manifold;

const MAX_TRIALS: usize = 40;

/// Which steps are accepted. A cost of NaN or infinity counts as too long a step.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LineSearch {
    /// Backtracking until `f(t) ≤ f(0) + 1e-4 t f'(0)`.
    Armijo,
    /// That, and until the slope has flattened: the strong Wolfe conditions.
    Wolfe,
}

impl LineSearch {
    /// The accepted point and step, from a first `step`. The slope must fall to `flatness` of its start.
    pub(super) fn run<T: Scalar, M: Manifold<T>>(
        self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
        direction: &M::Tangent,
        mut step: f64,
        flatness: f64,
    ) -> Result<Option<(Iterate<T, M>, f64)>> {
        let Task { manifold, objective } = *task;
        let slope = manifold.inner(&now.gradient, direction)?;
        // The ends of the bracket, each with its slope where that is known.
        let (mut low, mut high, mut accepted) = ((0.0, slope), (f64::INFINITY, None), None);
        for _ in 0..MAX_TRIALS {
            let x = manifold.retract(&now.x, direction, step)?;
            let cost = objective.cost(manifold, &x)?;
            if !(cost.is_finite()
                && cost <= now.cost + SUFFICIENT_DECREASE * step * slope + task.noise(now.cost))
            {
                let parabola = -0.5 * slope * step * step / (cost - now.cost - slope * step);
                let share = if parabola.is_finite() && low.0 == 0.0 {
                    (parabola / step).clamp(0.02, 0.5)
                } else {
                    0.3
                };
                (high, step) = ((step, None), low.0 + share * (step - low.0));
                continue;
            }
            let next = task.at(x, cost)?;
            if self == Self::Armijo {
                return Ok(Some((next, step)));
            }
            let ahead =
                manifold.inner(&next.gradient, &manifold.transport(&now.x, &next.x, direction)?)?;
            if ahead.abs() <= -flatness * slope {
                return Ok(Some((next, step)));
            }
            if cost < now.cost - task.noise(now.cost) {
                accepted = Some((next, step));
            }
            let secant = |a: (f64, f64), b: (f64, f64)| a.0 - a.1 * (b.0 - a.0) / (b.1 - a.1);
            let beyond = if ahead > low.1 { secant(low, (step, ahead)) } else { f64::INFINITY };
            if ahead < 0.0 {
                low = (step, ahead)
            } else {
                high = (step, Some(ahead))
            }
            let width = high.0 - low.0;
            step = match high {
                (end, Some(rise)) => {
                    secant(low, (end, rise)).max(low.0 + 0.02 * width).min(end - 0.02 * width)
                }
                (end, None) if end.is_finite() => low.0.midpoint(end),
                _ => beyond.max(1.1 * step).min(10.0 * step),
            };
        }
        Ok(accepted)
    }
}
