//! What every trainable model shares.
//!
//! A [`Learner`] holds parameters, and `fit` turns it into a [`Model`], which is plain data. Samples
//! lie along axis 0. A [`Recipe`] offers the same by name, for the command and for Python, and
//! chooses by cross-validation what the caller leaves unset.
//!
//! ```
//! use tenrail_core::model::*;
//! use tenrail_core::{Fit, Record, Report, Result, Stop, Stored, Tensor};
//!
//! /// Predicts a fixed multiple of the only feature.
//! #[derive(Debug, Clone, Copy)]
//! struct Slope(f64);
//!
//! impl Learner for Slope {
//!     type Model = Self;
//!     fn train(&self, _: &Tensor<f64>, _: &Targets) -> Result<Fit<Self>> {
//!         Ok(Fit::new(*self, Report::new(Stop::Converged, 0.0)))
//!     }
//! }
//! impl Model for Slope {
//!     fn sample_shape(&self) -> Vec<usize> { vec![1] }
//!     fn parameters(&self) -> usize { 1 }
//!     fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
//!         Ok(x.map(|value| self.0 * value).into())
//!     }
//! }
//! impl Stored for Slope {
//!     fn to_record(&self) -> Record { Record::new("slope", 1).with("slope", &self.0) }
//!     fn from_record(record: &Record) -> Result<Self> { record.get("slope").map(Self) }
//! }
//!
//! let x = Tensor::from_fn(&[10, 1], |i| i[0] as f64)?;
//! let y = Targets::from(x.map(|value| 3.0 * value));
//! assert_eq!(cross_validate(&Slope(3.0), &x, y.clone(), &Folds::new(5))?, 1.0);
//! assert_eq!(grid_search(&[Slope(1.0), Slope(3.0)], &x, y.clone(), &Folds::new(5))?.best, 1);
//!
//! let train = |r: &Request<'_>| Slope(r.settings.real("slope")?.unwrap_or(1.0)).train(r.x, r.y);
//! let recipe = Recipe::new("slope", "a line", &[Task::Regression], train)
//!     .setting("slope", "its slope")
//!     .grid(|_| Ok(Grid::new().with("slope", [1.0, 3.0, 5.0])));
//! assert_eq!(recipe.fit(&Request::new(&x, &y))?.value.settings().real("slope")?, Some(3.0));
//! # Ok::<(), tenrail_core::Error>(())
//! ```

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

use crate::dense::tensor::Tensor;
use crate::record::{Record, Stored};
use crate::report::Fit;
use tenrail_linalg::{Error, Matrix, Result};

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
#[doc(hidden)]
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
#[doc(hidden)]
pub fn lacks(what: &str) -> Error {
    Error::invalid("model", format!("it gives no {what}"))
}

crate::serde_through_record!(Classes, Settings);
