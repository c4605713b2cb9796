//! Support vector, matrix and tensor machines. They share one quadratic programme.

mod matrix;
mod rows;
mod tensor;
mod vector;

pub use matrix::SupportMatrixMachine;
pub use rows::{KernelSupportTensorRegression, RowKernelModel};
pub use tensor::SupportTensorMachine;
pub use vector::{LeastSquaresSvm, Svm};

use tenrail_core::model::Targets;

use crate::loss::Loss;

/// The hinge loss for labels, and the insensitive one for values.
fn margin_loss(y: &Targets, epsilon: f64) -> Loss {
    if matches!(y, Targets::Labels(_)) { Loss::Hinge } else { Loss::Insensitive(epsilon) }
}
