//! The alternating direction method of multipliers, with the balanced penalty of Boyd and others (2011).

use tenrail_linalg::{Result, Scalar};

use crate::dense::tensor::Tensor;
use crate::iterate::{Limits, Stagnation};
use crate::report::Report;

/// The ratio of the two residuals at which the penalty is doubled or halved.
const IMBALANCE: f64 = 5.0;
/// The most such changes: the method converges once its penalty stays.
const CHANGES: usize = 60;

/// The norms that an iteration leaves.
#[derive(Debug, Default)]
pub struct Gaps {
    violation: f64,
    change: f64,
    multipliers: f64,
}

impl Gaps {
    /// Starts from the norm of the `change` in the second block of unknowns.
    pub fn new(change: f64) -> Self {
        Self { change, ..Self::default() }
    }

    /// Adds `penalty` times the `violation` of a constraint to its `multiplier`.
    pub fn ascend<T: Scalar>(
        &mut self,
        multiplier: &mut Tensor<T>,
        violation: &Tensor<T>,
        penalty: f64,
    ) -> Result<()> {
        multiplier.axpy(T::from_f64(penalty), violation)?;
        self.violation = self.violation.hypot(violation.norm());
        self.multipliers = self.multipliers.hypot(multiplier.norm());
        Ok(())
    }
}

/// Repeats `step`, which is given the penalty, until both residuals meet the tolerance or the
/// precision `epsilon` ends. Violations are relative to `size`.
pub fn run(
    limits: &Limits,
    epsilon: f64,
    size: f64,
    step: &mut dyn FnMut(f64) -> Result<Gaps>,
) -> Result<Report> {
    let (mut penalty, mut changes) = (1.0, 0);
    limits.driver("iteration").until(Stagnation::Floor(8.0 * epsilon)).run(&mut || {
        let gaps = step(penalty)?;
        let primal = gaps.violation / size;
        let dual = penalty * gaps.change / gaps.multipliers.max(f64::MIN_POSITIVE);
        let error = primal.max(dual).min(f64::MAX);
        if changes < CHANGES && error > IMBALANCE * primal.min(dual) {
            penalty *= if primal > dual { 2.0 } else { 0.5 };
            changes += 1;
        }
        Ok(error)
    })
}
