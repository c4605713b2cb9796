//! Support matrix machines (Luo, Xie, Zhang and Li, 2015).
//!
//! The weights are `Σ c X`, with the singular values lowered by `τ`. The dual problem is climbed in
//! turns: a support vector machine for `c`, given what the threshold took off, and one SVD. With
//! momentum that is the accelerated scheme of Chambolle and Pock (2015). Unlike ADMM it has no
//! parameter, and the duality gap certifies the result.

use tenrail_core::iterate::{Limits, not_negative, positive};
use tenrail_core::model::samples::Missing;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, setters};
use tenrail_linalg::vector::{dot, sum_squares};

use crate::convex::{Gram, Machine, among};
use crate::dense::{
    Mat, difference, gram, row_times, select_rows, shrink_singular_values, times_column,
};
use crate::head::Head;
use crate::linear::{LinearModel, centered_samples};
use crate::loss::{Goal, Loss, each_output};
use crate::options::{limit_setters, relative};
use crate::weights::Weights;

const OPERATION: &str = "support matrix machine";

/// A linear classifier that minimizes `|W|² / 2 + τ |W|_* + C Σ hinge`, so that `W` has a low rank.
///
/// The columns of a sample's matrix are its last mode. The report's error is the relative duality gap.
///
/// ```
/// use tenrail_core::model::{Labels, Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::SupportMatrixMachine;
///
/// let x = Tensor::<f64>::random(&[300, 3, 4], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(12).map(|s| i64::from(s[1] > s[9])).collect();
/// let model = SupportMatrixMachine::new(1.0).fit(&x, &y)?.value;
/// assert!(scores::accuracy(model.predict(&x)?.labels()?, &Labels::from_integers(&y))? > 0.95);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SupportMatrixMachine {
    tau: f64,
    c: f64,
    limits: Limits,
}

impl SupportMatrixMachine {
    /// A machine with this strength of the trace norm, and `C = 1`: at most 1,000 rounds, to a gap of 1e-4.
    pub fn new(tau: f64) -> Self {
        Self { tau, c: 1.0, limits: Limits::new(1000, 1e-4) }
    }

    setters! {
        /// Weights the loss against the norms.
        c: f64;
    }

    limit_setters!(limits);

    /// The weights and the bias for two classes.
    fn separate(
        &self,
        (rows, gram): (&Mat, &Mat),
        columns: usize,
        goal: &Goal,
    ) -> Result<Fit<(Vec<f64>, f64)>> {
        let (mut machine, limits) = (Machine::new(goal, self.c), self.limits.silent());
        let inner = Limits {
            max_iters: 1000,
            tolerance: (1e-3 * limits.tolerance).max(1e-12),
            ..limits.clone()
        };
        let (mut ahead, mut last, mut steps) =
            (vec![0.0; rows.cols()], vec![0.0; rows.cols()], 0.0);
        let (mut best, mut least) = ((Vec::new(), 0.0), f64::INFINITY);
        let report = limits.settle(OPERATION, &mut || {
            let offsets: Vec<f64> = times_column(rows.view(), &ahead)?.iter().map(|v| -v).collect();
            machine.solve(Gram::Whole(gram), Some(&offsets), &inner)?;
            let sum = Mat::from_vec(
                rows.cols() / columns,
                columns,
                row_times(&machine.coefficients, rows.view())?,
            )?;
            let weights = shrink_singular_values(&sum, self.tau)?.into_vec();
            let removed = difference(sum.as_slice(), &weights);
            let margins = times_column(rows.view(), &weights)?;
            let (bias, loss) = best_bias(&margins, goal.targets.as_slice());
            let square = sum_squares(&weights) / 2.0;
            // What was taken off is `τ` along each singular pair of the weights, and so gives their trace norm.
            let primal = square + dot(&removed, &weights) + self.c * loss;
            let dual = dot(&machine.coefficients, goal.targets.as_slice()) - square;
            if primal < least {
                (best, least) = ((weights, bias), primal);
            }
            let step = difference(&removed, &last);
            steps = if dot(&difference(&removed, &ahead), &step) < 0.0 { 0.0 } else { steps + 1.0 };
            ahead = removed
                .iter()
                .zip(step)
                .map(|(now, step)| now + steps / (steps + 3.0) * step)
                .collect();
            last = removed;
            Ok(relative((least - dual).abs(), least))
        })?;
        Ok(Fit::new(best, report))
    }
}

/// The bias of least hinge loss, and that loss. The slope rises by one at each sample's kink, from
/// minus the number of positive samples.
fn best_bias(margins: &[f64], signs: &[f64]) -> (f64, f64) {
    let (mut kinks, positives) =
        (difference(signs, margins), signs.iter().filter(|&&y| y > 0.0).count());
    kinks.sort_by(f64::total_cmp);
    let bias = (kinks[positives - 1] + kinks[positives]) / 2.0;
    (bias, margins.iter().zip(signs).map(|(f, &y)| Loss::Hinge.at(f + bias, y).0).sum())
}

impl Learner for SupportMatrixMachine {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        positive(OPERATION, "C", self.c)?;
        not_negative(OPERATION, "tau", self.tau)?;
        self.limits.check(OPERATION)?;
        let (head, goal) = Head::encode(OPERATION, (x, y), Loss::Hinge, Missing::Refused)?;
        let ((all, mean), shape) = (centered_samples(x)?, &x.shape()[1..]);
        let all = all.into_matrix(1)?;
        let products = gram(all.transpose())?;
        let fit = each_output(&goal, &|rows, goal| {
            let fit = self.separate(
                (&select_rows(&all, rows)?, &*among(&products, rows)?),
                shape[shape.len() - 1],
                goal,
            )?;
            fit.try_map(|(weights, bias)| {
                Ok((Weights::Dense(Tensor::from_vec(shape, weights)?), bias))
            })
        })?;
        fit.try_map(|parts| LinearModel::about_mean(shape, mean, parts.into_iter().unzip(), head))
    }
}
