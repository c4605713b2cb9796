//! Dense weights under a convex penalty (Wimalawarne, Tomioka and Sugiyama, 2016).
//!
//! Ridge least squares is solved directly, its logistic form by L-BFGS, and the rest by accelerated
//! proximal gradients. A step reads the samples twice, and a trace norm adds an SVD of each unfolding.

use tenrail_core::iterate::Limits;
use tenrail_core::model::samples::Missing;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, ensure, setters, shape};
use tenrail_linalg::{memory, vector};

use super::direct_report;
use crate::convex::{Design, Operator, Penalty, Point, Proximal, Shrinker, quasi_newton};
use crate::dense::{Mat, center, ridge};
use crate::head::Head;
use crate::linear::{LinearModel, centered_samples};
use crate::loss::Loss;
use crate::options::limit_setters;
use crate::weights::Weights;

const OPERATION: &str = "penalized regression";

/// Regression or classification with dense weights, which a [`Penalty`] makes small, sparse or of low
/// rank. The problem is convex, so no rank is fixed and no start matters.
///
/// The report's error is the violation of optimality, relative to the gradient at zero weights; for
/// ridge least squares, it is the relative residual.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{PenalizedRegression, Penalty};
///
/// let x = Tensor::<f64>::random(&[200, 3, 4], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[200], |i| x[[i[0], 0, 1]] - 2.0 * x[[i[0], 2, 1]])?;
/// let model = PenalizedRegression::new(Penalty::L1(1.0)).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 0.01);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct PenalizedRegression {
    penalty: Penalty,
    loss: Loss,
    slice_mode: usize,
    limits: Limits,
}

/// Weights that are the sum of some parts.
struct Sum {
    design: Design,
    parts: usize,
}

impl Sum {
    fn total(&self, parts: &[f64]) -> Vec<f64> {
        let mut total = vec![0.0; parts.len() / self.parts];
        parts.chunks(total.len()).for_each(|part| vector::axpy(1.0, part, &mut total));
        total
    }
}

impl Operator for Sum {
    fn apply(&self, parts: &[f64]) -> Result<Mat> {
        self.design.apply(&self.total(parts))
    }

    fn adjoint(&self, slopes: &Mat) -> Result<Vec<f64>> {
        Ok(self.design.adjoint(slopes)?.repeat(self.parts))
    }
}

impl PenalizedRegression {
    /// Least squares with this penalty: at most 5,000 steps, to an error of 1e-6.
    pub fn new(penalty: Penalty) -> Self {
        Self { penalty, loss: Loss::Squared, slice_mode: 0, limits: Limits::new(5000, 1e-6) }
    }

    setters! {
        /// Chooses the squared or the logistic loss.
        loss: Loss;
        /// Chooses the mode of the weights whose slices [`Penalty::L21`] makes zero. The default is 0.
        slice_mode: usize;
    }

    limit_setters!(limits);
}

impl Learner for PenalizedRegression {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        let Self { penalty, loss, .. } = *self;
        ensure!(
            loss.is_smooth(),
            invalid,
            OPERATION,
            "the loss {loss:?} is for the support vector machines"
        );
        penalty.check(OPERATION)?;
        self.limits.check(OPERATION)?;
        let (head, mut goal) = Head::encode(OPERATION, (x, y), loss, Missing::Refused)?;
        let sizes = [&x.shape()[1..], head.modes()].concat();
        shape::check_mode(OPERATION, self.slice_mode, sizes.len())?;
        let (rows, mean) = centered_samples(x)?;
        let (rows, smooth) = (rows.into_matrix(1)?, penalty.strength() == 0.0);
        let (weights, bias, report) = if smooth && loss == Loss::Squared {
            let bias = center(&mut goal.targets);
            let weights = ridge(rows.view(), goal.targets.view(), penalty.ridge())?;
            let report = direct_report(&rows.matmul(weights.view())?, &goal.targets);
            (weights.into_vec(), bias, report)
        } else {
            let parts = if penalty.is_latent() { sizes.len() } else { 1 };
            let zeros = memory::zeros(OPERATION, &[parts, rows.cols(), head.outputs()])?;
            let sum = Sum { design: Design::plain(rows, head.outputs()), parts };
            let mut point = Point::new(&sum, &goal, penalty.ridge(), (&zeros, &goal.constant()))?;
            let report = if smooth {
                self.limits.settle(OPERATION, &mut quasi_newton(&mut point)?)?
            } else {
                let mut method = Proximal::new(point)?;
                let mut shrinker = Shrinker::new(penalty, &sizes, Some(self.slice_mode));
                let report = self.limits.settle(OPERATION, &mut || {
                    method.step(&mut |w, step| shrinker.shrink(w, step))
                })?;
                point = method.point;
                report
            };
            let (weights, bias) = point.finish();
            (sum.total(&weights), bias, report)
        };
        let weights = vec![Weights::Dense(Tensor::from_vec(&sizes, weights)?)];
        Ok(Fit::new(LinearModel::about_mean(&x.shape()[1..], mean, (weights, bias), head)?, report))
    }
}
