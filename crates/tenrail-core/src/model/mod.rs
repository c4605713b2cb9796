//! What every trainable model shares.
//!
//! A [`Learner`] holds parameters, and `fit` turns it into a [`Model`], which is plain data. Samples
//! lie along axis 0. A [`Recipe`] offers the same by name, for the command and for Python, and
//! chooses by cross-validation what the caller leaves unset.

mod recipe;
pub mod samples;
pub mod scores;
mod settings;
mod targets;
mod trained;
mod validation;

use std::fmt::Debug;

pub use recipe::{Grid, Recipe, Request};
pub use settings::{Choice, Setting, Settings};
pub use targets::{Classes, Labels, Targets, Task};
pub use trained::Trained;
pub use validation::{Folds, Search, cross_validate, grid_search};

use crate::{Error, Fit, Matrix, Record, Result, Stored, Tensor};

/// The parameters of a model, before it has seen data.
pub trait Learner: Sync {
    /// What training gives.
    type Model: Model;

    /// Trains on the samples `x` and their targets.
    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<Self::Model>>;

    /// [`train`](Self::train), for targets in any form: a tensor of values, integer or text labels,
    /// or [`Targets::None`].
    fn fit(&self, x: &Tensor<f64>, y: impl Into<Targets>) -> Result<Fit<Self::Model>> {
        self.train(x, &y.into())
    }
}

/// A trained model. Each method takes samples along axis 0, and answers along axis 0.
///
/// A model that has no use for a method returns an error that says so.
pub trait Model: Saved + Debug + Send + Sync {
    /// The shape of one sample.
    fn sample_shape(&self) -> Vec<usize>;

    /// The count of stored numbers.
    fn parameters(&self) -> usize;

    /// A classifier's classes, in the order of the columns of its scores and probabilities.
    fn classes(&self) -> Option<&Classes> {
        None
    }

    /// A label, or values of the targets' shape, for each sample.
    fn predict(&self, x: &Tensor<f64>) -> Result<Targets>;

    /// A classifier's score for each class: the highest wins.
    fn scores(&self, _x: &Tensor<f64>) -> Result<Matrix<f64>> {
        Err(lacks("class scores"))
    }

    /// The probability of each class.
    fn probabilities(&self, _x: &Tensor<f64>) -> Result<Matrix<f64>> {
        Err(lacks("probabilities"))
    }

    /// The variances of the predicted values, in their shape.
    fn variances(&self, _x: &Tensor<f64>) -> Result<Tensor<f64>> {
        Err(lacks("variances"))
    }

    /// The features that the model extracts.
    fn transform(&self, _x: &Tensor<f64>) -> Result<Tensor<f64>> {
        Err(lacks("features"))
    }

    /// The natural logarithm of each sample's probability, or density.
    fn log_likelihood(&self, _x: &Tensor<f64>) -> Result<Vec<f64>> {
        Err(lacks("likelihood"))
    }
}

/// The half of [`Stored`] that a `dyn Model` can offer. Everything stored has it.
pub trait Saved {
    /// The same as [`Stored::to_record`].
    fn record(&self) -> Record;
}

impl<S: Stored> Saved for S {
    fn record(&self) -> Record {
        self.to_record()
    }
}

/// The error of a model that was asked for `what` it does not have.
pub fn lacks(what: &str) -> Error {
    Error::invalid("model", format!("it gives no {what}"))
}
