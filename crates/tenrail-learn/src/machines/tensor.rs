//! Support tensor machines (Tao and others, 2005), of higher rank (Kotsia, Guo and Patras, 2012), in
//! least-squares form, and for regression. They are the alternating fit with a margin loss, so each
//! block is an ordinary support vector machine.

use tenrail_core::iterate::positive;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Tensor, setters};

use super::margin_loss;
use crate::convex::Penalty;
use crate::linear::LinearModel;
use crate::loss::Loss;
use crate::regression::LowRankRegression;
use crate::weights::{Alternating, WeightFormat, alternating_setters};

const OPERATION: &str = "support tensor machine";

/// A linear support vector machine whose weights have a low rank: a classifier for labels, and support
/// tensor regression for values.
///
/// ```
/// use tenrail_core::model::{Labels, Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::SupportTensorMachine;
///
/// let x = Tensor::<f64>::random(&[300, 3, 4], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(12).map(|s| i64::from(s[1] > s[9])).collect();
/// let model = SupportTensorMachine::new(1).fit(&x, &y)?.value;
/// assert!(scores::accuracy(model.predict(&x)?.labels()?, &Labels::from_integers(&y))? > 0.95);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SupportTensorMachine {
    fit: Alternating,
    c: f64,
    epsilon: f64,
    least_squares: bool,
}

impl SupportTensorMachine {
    /// A machine with CP weights of this rank, `C = 1` and `ε = 0.1`: at most 500 sweeps, which end
    /// when the error improves by less than 1e-5 of itself.
    pub fn new(rank: usize) -> Self {
        Self {
            fit: Alternating::new(WeightFormat::Cp, rank),
            c: 1.0,
            epsilon: 0.1,
            least_squares: false,
        }
    }

    setters! {
        /// Weights the loss against half the squared norm of the weights.
        c: f64;
        /// Sets the error of a regression that costs nothing.
        epsilon: f64;
        /// Takes half the squared error as the loss. All classes then share one weight tensor.
        least_squares: bool;
    }

    /// Chooses another format than CP.
    pub fn format(mut self, format: WeightFormat) -> Self {
        self.fit.format = format;
        self
    }

    alternating_setters!();
}

impl Learner for SupportTensorMachine {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        positive(OPERATION, "C", self.c)?;
        let (loss, ridge) = if self.least_squares {
            (Loss::Squared, 1.0)
        } else {
            (margin_loss(y, self.epsilon), 0.5)
        };
        let fit = Alternating { penalty: Penalty::Ridge(ridge / self.c), ..self.fit.clone() };
        LowRankRegression { fit, loss }.train_as(OPERATION, x, y)
    }
}
