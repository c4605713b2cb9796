//! Steps of falling length with no line search: stochastic gradients (Bonnabel, 2013) and subgradients.

use tenrail_core::iterate::positive;
use tenrail_core::{Result, Rng, Scalar};

use super::driver::{Iterate, Stepper, Task};
use crate::manifold::Manifold;

/// The steps in an iteration, after which the whole cost is looked at.
const STEPS: usize = 10;

pub(super) struct Stochastic {
    rate: f64,
    /// Draws the minibatches. Without it, the steps are along the whole subgradient.
    rng: Option<Rng>,
    least: f64,
}

impl Stochastic {
    pub(super) fn new(rate: f64, rng: Option<Rng>) -> Result<Self> {
        positive("minimize", "the rate", rate)?;
        Ok(Self { rate, rng, least: f64::INFINITY })
    }
}

impl<T: Scalar, M: Manifold<T>> Stepper<T, M> for Stochastic {
    fn step(
        &mut self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
    ) -> Result<Option<Iterate<T, M>>> {
        let (m, mut x, mut last) = (task.manifold, now.x.clone(), None::<M::Tangent>);
        for _ in 0..STEPS {
            let batch =
                self.rng.as_mut().map(|rng| task.objective.batch(rng)).transpose()?.flatten();
            let objective = batch.as_deref().unwrap_or(task.objective);
            let gradient = objective.gradient(m, &x)?;
            let direction = objective.precondition(m, &x, &gradient)?;
            let unit = match self.rng {
                None => 1.0 / m.norm(&direction)?,
                Some(_) => {
                    objective.curvature_along(m, &x, &direction)?.map_or(Ok(1.0), |curvature| {
                        m.inner(&gradient, &direction).map(|slope| slope / curvature)
                    })?
                }
            };
            if unit.is_finite() {
                let next = m.retract(&x, &direction, -self.rate * unit)?;
                // A subgradient that turns right round shows a kink that the steps jump over.
                if self.rng.is_none() {
                    let turn =
                        last.as_ref().map_or(Ok(0.0), |last| m.inner(last, &direction))? * unit;
                    self.rate *= if turn < -0.9 { 0.9 } else { 1.0 };
                    last = Some(m.combine(&[(unit, &m.transport(&x, &next, &direction)?)])?);
                }
                x = next;
            }
        }
        let (cost, least) = (task.objective.cost(m, &x)?, self.least.min(now.cost));
        // Where the cost no longer falls, the steps are too long for the noise or the kinks.
        (self.rate, self.least) = (if cost < least { self.rate } else { 0.7 * self.rate }, least);
        if cost.is_finite() {
            task.at(x, cost).map(Some)
        } else {
            task.at(now.x.clone(), now.cost).map(Some)
        }
    }
}
