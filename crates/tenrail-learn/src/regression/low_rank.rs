//! Weights in CP, Tucker, train or hierarchical form (Zhou, Li and Zhu, 2013; Li, Zhou and Li, 2013;
//! Hou, 2016), by the alternating fit. A sweep reads the samples once for each block.

use tenrail_core::model::samples::Missing;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, setters};

use crate::convex::Penalty;
use crate::head::Head;
use crate::linear::{LinearModel, centered_samples};
use crate::loss::Loss;
use crate::weights::{Alternating, Samples, WeightFormat, alternating_setters};

/// Regression or classification with a weight tensor of low rank.
///
/// The weights have the modes of a sample, and then those of a target or one for the classes. The
/// report's error is the root of the loss plus the penalty, over that of the best constant.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor, contract};
/// use tenrail_formats::{Cp, Network};
/// use tenrail_learn::{WeightFormat, LowRankRegression};
///
/// // 512 weights of rank 2, from 300 samples.
/// let rng = &mut Rng::new(0);
/// let (weights, x) = (Cp::random(&[8; 3], 2, rng)?.to_dense()?, Tensor::random(&[300, 8, 8, 8], rng)?);
/// let y = contract(&x, &[1, 2, 3], &weights, &[0, 1, 2])?;
/// let model = LowRankRegression::new(WeightFormat::Cp, 2).fit(&x, &y)?.converged()?;
/// assert!(model.weights()[0].to_dense()?.relative_error(&weights)? < 1e-4);
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-4);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct LowRankRegression {
    pub(crate) fit: Alternating,
    pub(crate) loss: Loss,
}

impl LowRankRegression {
    /// Least squares at this rank, with a ridge of 1e-6: at most 500 sweeps, which end when the error
    /// improves by less than 1e-5 of itself.
    pub fn new(format: WeightFormat, rank: usize) -> Self {
        Self { fit: Alternating::new(format, rank), loss: Loss::Squared }
    }

    setters! {
        /// Chooses the loss.
        loss: Loss;
    }

    /// Chooses the penalty. [`Penalty::Ridge`] is on the whole weight tensor. The sparse penalties, with
    /// the elastic net's ridge, are on each factor or core, and need a smooth loss. Trace norms are for
    /// [`PenalizedRegression`](crate::PenalizedRegression).
    pub fn penalty(mut self, penalty: Penalty) -> Self {
        self.fit.penalty = penalty;
        self
    }

    alternating_setters!();

    pub(crate) fn train_as(
        &self,
        operation: &'static str,
        x: &Tensor<f64>,
        y: &Targets,
    ) -> Result<Fit<LinearModel>> {
        let (head, goal) = Head::encode(operation, (x, y), self.loss, Missing::Refused)?;
        let (centered, mean) = centered_samples(x)?;
        let fit =
            self.fit.fit_outputs(operation, Samples::Dense(&centered), &goal, head.modes())?;
        fit.try_map(|parts| LinearModel::about_mean(&x.shape()[1..], mean, parts, head))
    }
}

impl Learner for LowRankRegression {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        self.train_as("low-rank regression", x, y)
    }
}
