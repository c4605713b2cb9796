//! Multivariate polynomial and vector-variate regression (Chen, Batselier, Suykens and Wong, 2018), by
//! the alternating fit. A sweep costs time linear in the samples and in the inputs.

use tenrail_core::model::samples::Missing;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, setters};

use crate::convex::Penalty;
use crate::features::FeatureMap;
use crate::head::Head;
use crate::linear::LinearModel;
use crate::loss::Loss;
use crate::weights::{Alternating, Samples, WeightFormat, alternating_setters};

const OPERATION: &str = "polynomial regression";

/// A polynomial with every product of powers of its inputs, whose coefficients have a low rank.
///
/// The entries of a vector sample are scalar inputs. A sample of more modes holds input vectors, along
/// its last mode. The weights have the modes of [`features`](tenrail_tensorize::features).
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{WeightFormat, PolynomialRegression};
///
/// // 3^10 coefficients, from 600 samples. At so tight a rank, a third of the starts end in a local minimum.
/// let x = Tensor::<f64>::random(&[600, 10], &mut Rng::new(0))?;
/// let y = Tensor::from_fn(&[600], |i| x[[i[0], 0]] * x[[i[0], 9]] + x[[i[0], 4]].powi(2))?;
/// let model = PolynomialRegression::new(WeightFormat::Tt, 2, 2).restarts(7).fit(&x, &y)?.value;
/// assert!(model.predict(&x)?.values()?.relative_error(&y)? < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct PolynomialRegression {
    pub(crate) fit: Alternating,
    degree: usize,
    inputs: Option<Vec<usize>>,
    quantized: bool,
    standardize: bool,
    spread: f64,
    loss: Loss,
}

impl PolynomialRegression {
    /// Least squares at this rank, up to this degree in each input, with a ridge of 1e-6: at most 500
    /// sweeps, which end when the error improves by less than 1e-5 of itself.
    pub fn new(format: WeightFormat, rank: usize, degree: usize) -> Self {
        let fit = Alternating::new(format, rank);
        Self {
            fit,
            degree,
            inputs: None,
            quantized: false,
            standardize: true,
            spread: 1.0,
            loss: Loss::Squared,
        }
    }

    setters! {
        /// Cuts the entries of a sample into input vectors of these lengths.
        inputs: &[usize];
        /// Gives an input `degree` modes `[1, x]`, in place of one with all its powers. Long input vectors
        /// need this.
        quantized: bool;
        /// With `false`, the weights are those of the inputs as given. By default each entry is first
        /// standardized on the training samples.
        standardize: bool;
        /// Sets the mean norm of a standardized input. Below the default of 1, the ridge weighs more on
        /// higher degrees.
        spread: f64;
        /// Chooses the loss.
        loss: Loss;
    }

    /// Chooses the penalty, as for [`LowRankRegression`](crate::LowRankRegression::penalty).
    pub fn penalty(mut self, penalty: Penalty) -> Self {
        self.fit.penalty = penalty;
        self
    }

    alternating_setters!();
}

impl Learner for PolynomialRegression {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        let (head, goal) = Head::encode(OPERATION, (x, y), self.loss, Missing::Refused)?;
        let (rows, length) =
            (x.matrix(1)?, if x.order() > 2 { x.shape()[x.order() - 1] } else { 1 });
        let lengths = self.inputs.clone().unwrap_or_else(|| vec![length; rows.cols() / length]);
        let features = FeatureMap::new(
            rows,
            lengths,
            (self.degree, self.quantized),
            self.standardize.then_some(self.spread),
        )?;
        let fit = self.fit.fit_outputs(
            OPERATION,
            Samples::Products(&features.modes(rows)?),
            &goal,
            head.modes(),
        )?;
        fit.try_map(|parts| LinearModel::of_features(&x.shape()[1..], features, parts, head))
    }
}
