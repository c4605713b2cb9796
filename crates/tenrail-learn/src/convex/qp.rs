//! The quadratic programme of every support vector and support tensor machine, by sequential minimal
//! optimization with the second-order choice of Fan, Chen and Lin (2005). A step costs `O(n)`.
//!
//! With a signed coefficient `c` for each sample, it minimizes `cᵀ K c / 2 - yᵀ c + ε |c|₁` over a box,
//! subject to `Σ c = 0`. The box is `[0, C]` or `[-C, 0]` for the hinge loss, and `[-C, C]` for the
//! insensitive one. The predictions are `K c` plus a bias.

use tenrail_core::{Report, Result};
use tenrail_linalg::vector;

use crate::dense::{Mat, times_column};
use crate::loss::{Goal, Loss};
use crate::options::Limits;

/// The programme for one output. Each solve starts from the last, as an alternating fit wants.
pub(crate) struct Machine {
    targets: Vec<f64>,
    bounds: Vec<(f64, f64)>,
    tube: f64,
    /// The size of the targets, to which the tolerance is relative.
    unit: f64,
    pub(crate) coefficients: Vec<f64>,
    pub(crate) bias: f64,
}

impl Machine {
    /// The programme of a goal with one output, whose loss is weighted by `c`.
    pub(crate) fn new(goal: &Goal, c: f64) -> Self {
        let targets = goal.targets.as_slice().to_vec();
        let tube = if let Loss::Insensitive(tube) = goal.loss { tube } else { 0.0 };
        let bound = |&y: &f64| match goal.loss {
            Loss::Hinge => ((y * c).min(0.0), (y * c).max(0.0)),
            _ => (-c, c),
        };
        let unit = targets.iter().map(|y| (y - targets[0]).abs() / 2.0).fold(0.0, f64::max);
        let (bounds, coefficients) =
            (targets.iter().map(bound).collect(), vec![0.0; targets.len()]);
        Self { targets, bounds, tube, unit, coefficients, bias: 0.0 }
    }

    /// Solves for this Gram matrix, with `offsets` added to the predictions. An iteration is `n` steps or 100,
    /// and the error is the largest violation of optimality.
    pub(crate) fn solve(
        &mut self,
        gram: &Mat,
        offsets: Option<&[f64]>,
        limits: &Limits,
    ) -> Result<Report> {
        let n = self.targets.len();
        let mut residuals = times_column(gram.view(), &self.coefficients)?;
        for (i, residual) in residuals.iter_mut().enumerate() {
            *residual = self.targets[i] - *residual - offsets.map_or(0.0, |offsets| offsets[i]);
        }
        let diagonal: Vec<f64> = (0..n).map(|i| gram[(i, i)]).collect();
        let flat = (1e-12 * vector::max_abs(&diagonal)).max(f64::MIN_POSITIVE);
        let row = |i: usize| &gram.as_slice()[i * n..][..n];
        let unit = if self.unit > 0.0 { self.unit } else { 1.0 };
        let report = limits.settle("quadratic programme", &mut || {
            let mut steps = 0;
            loop {
                let (i, highest, lowest) = self.extremes(&residuals);
                let violation = ((highest - lowest) / unit).max(0.0);
                if violation <= limits.tolerance || steps == n.max(100) {
                    return Ok(violation);
                }
                steps += 1;
                let (mut j, mut gain, mut length) = (i, -1.0, 0.0);
                for (k, &cross) in row(i).iter().enumerate() {
                    let slope = highest - self.worth_falling(k, residuals[k]);
                    let curvature = (diagonal[i] + diagonal[k] - 2.0 * cross).max(flat);
                    if slope > 0.0 && slope * slope > gain * curvature {
                        (j, gain, length) = (k, slope * slope / curvature, slope / curvature);
                    }
                }
                // A step ends at a bound, or at the kink at zero.
                let (up, down) = (self.coefficients[i], self.coefficients[j]);
                let ceiling = if up < 0.0 { 0.0 } else { self.bounds[i].1 };
                let floor = if down > 0.0 { 0.0 } else { self.bounds[j].0 };
                let length = length.min(ceiling - up).min(down - floor);
                self.coefficients[i] = if length == ceiling - up { ceiling } else { up + length };
                self.coefficients[j] = if length == down - floor { floor } else { down - length };
                vector::axpy(-length, row(i), &mut residuals);
                vector::axpy(length, row(j), &mut residuals);
            }
        })?;
        let (_, highest, lowest) = self.extremes(&residuals);
        self.bias = (highest + lowest) / 2.0;
        Ok(report)
    }

    /// The coefficient that gains most by rising, that gain, and the least that one loses by falling.
    /// At the optimum, the bias lies between the two.
    fn extremes(&self, residuals: &[f64]) -> (usize, f64, f64) {
        let (mut best, mut highest, mut lowest) = (0, f64::NEG_INFINITY, f64::INFINITY);
        for (k, (&residual, &c)) in residuals.iter().zip(&self.coefficients).enumerate() {
            let worth = if c < 0.0 { residual + self.tube } else { residual - self.tube };
            if c < self.bounds[k].1 && worth > highest {
                (best, highest) = (k, worth);
            }
            lowest = lowest.min(self.worth_falling(k, residual));
        }
        (best, highest, lowest)
    }

    fn worth_falling(&self, k: usize, residual: f64) -> f64 {
        match self.coefficients[k] {
            c if c <= self.bounds[k].0 => f64::INFINITY,
            c if c > 0.0 => residual - self.tube,
            _ => residual + self.tube,
        }
    }
}
