//! The alternating direction method of multipliers, with the balanced penalty of Boyd and others (2011).

use tenrail_core::{Control, Report, Result, Scalar, Stop, Tensor, ensure};
use tenrail_linalg::svd;

/// The ratio of the two residuals at which the penalty is doubled or halved, and the most such changes.
const IMBALANCE: f64 = 5.0;
const CHANGES: usize = 60;

/// The settings of a run.
#[derive(Debug, Clone)]
pub(super) struct Admm {
    /// The weight of the errors beside the nuclear norms, if it is given.
    pub(super) weight: Option<f64>,
    pub(super) tolerance: f64,
    pub(super) max_iters: usize,
    pub(super) control: Control,
}

/// Defines the setters of a type that holds its settings as `admm`.
macro_rules! admm_setters {
    () => {
        /// Stops once the constraints and the conditions for a minimum hold to this relative error.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.admm.tolerance = tolerance;
            self
        }

        /// Sets the most iterations.
        pub fn max_iters(mut self, count: usize) -> Self {
            self.admm.max_iters = count;
            self
        }

        /// Reports progress to `control`, and stops when it is cancelled.
        pub fn control(mut self, control: tenrail_core::Control) -> Self {
            self.admm.control = control;
            self
        }
    };
}
pub(super) use admm_setters;

/// The norms after an iteration: of the violated constraints, of the change in the second block of
/// unknowns, and of the multipliers.
#[derive(Default)]
pub(super) struct Gaps {
    violation: f64,
    pub(super) change: f64,
    multipliers: f64,
}

impl Gaps {
    /// Adds `penalty` times the `violation` of a constraint to its `multiplier`.
    pub(super) fn ascend<T: Scalar>(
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

impl Admm {
    pub(super) fn new(tolerance: f64) -> Self {
        Self { weight: None, tolerance, max_iters: 2000, control: Control::new() }
    }

    pub(super) fn check(&self, operation: &'static str) -> Result<()> {
        let (weight, tolerance) = (self.weight.unwrap_or(1.0), self.tolerance);
        let is_positive = weight > 0.0 && weight.is_finite();
        ensure!(
            is_positive,
            invalid,
            operation,
            "the weight is {weight}, but must be positive and finite"
        );
        ensure!(
            tolerance >= 0.0,
            invalid,
            operation,
            "the tolerance is {tolerance}, but must be at least 0"
        );
        ensure!(self.max_iters > 0, invalid, operation, "at least one iteration is needed");
        Ok(())
    }

    /// Repeats `step`, which is given the penalty. Violations are relative to `size`.
    pub(super) fn run<T: Scalar>(
        &self,
        size: f64,
        mut step: impl FnMut(f64) -> Result<Gaps>,
    ) -> Result<Report> {
        let (mut penalty, mut changes, mut history) = (1.0, 0, Vec::new());
        loop {
            let gaps = step(penalty)?;
            let primal = gaps.violation / size;
            let dual = penalty * gaps.change / gaps.multipliers.max(f64::MIN_POSITIVE);
            let error = primal.max(dual).min(f64::MAX);
            history.push(error);
            self.control.progress("iteration", history.len(), self.max_iters, Some(error));
            let stop = match error {
                _ if error <= self.tolerance => Some(Stop::Converged),
                _ if error <= 8.0 * T::EPSILON => Some(Stop::Stalled),
                _ if self.control.is_cancelled() => Some(Stop::Cancelled),
                _ => (history.len() >= self.max_iters).then_some(Stop::MaxIterations),
            };
            if let Some(stop) = stop {
                return Ok(Report::new(stop, error).with_history(history));
            }
            if changes < CHANGES && error > IMBALANCE * primal.min(dual) {
                penalty *= if primal > dual { 2.0 } else { 0.5 };
                changes += 1;
            }
        }
    }
}

/// The sum of `weight * tensor` over at least one term.
pub(super) fn sum<T: Scalar>(terms: &[(f64, &Tensor<T>)]) -> Result<Tensor<T>> {
    let mut sum = Tensor::zeros(terms[0].1.shape())?;
    terms.iter().try_for_each(|&(weight, x)| sum.axpy(T::from_f64(weight), x))?;
    Ok(sum)
}

/// `x` with the singular values of an unfolding lowered by `threshold`, and the rank that is left.
pub(super) fn shrink_mode<T: Scalar>(
    x: &Tensor<T>,
    mode: usize,
    threshold: f64,
) -> Result<(Tensor<T>, usize)> {
    let mut parts = svd(x.unfold(mode)?.view())?;
    parts.shrink(threshold);
    let (rank, (left, right)) = (parts.numerical_rank(), parts.weight_left());
    Ok((Tensor::fold(left.matmul(right.view())?, mode, x.shape())?, rank))
}

/// The factor that lowers a norm by `threshold`, or to zero.
pub(super) fn shrinkage(norm: f64, threshold: f64) -> f64 {
    if norm > threshold { 1.0 - threshold / norm } else { 0.0 }
}
