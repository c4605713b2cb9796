//! The model of every linear form of partial least squares.

use tenrail_core::model::Model;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::{Matrix, Result, Tensor, shape, stored};

use crate::dense::{Mat, check_parts, finite_rows, shift_rows};
use crate::head::{Head, head_methods};

const KIND: &str = "PLS model";

/// Latent variables of a centred sample, and what each adds to the mean target. `transform` gives them.
#[derive(Debug, Clone, PartialEq)]
pub struct PlsModel {
    pub(super) sample_shape: Vec<usize>,
    pub(super) mean: Vec<f64>,
    /// A row for each latent variable, with the deflation of new samples built in.
    pub(super) rotations: Mat,
    pub(super) loadings: Mat,
    pub(super) bias: Vec<f64>,
    pub(super) head: Head,
}

impl PlsModel {
    /// The number of latent variables.
    pub fn components(&self) -> usize {
        self.rotations.rows()
    }

    /// The regression weights: a row for each entry of a sample, and a column for each output.
    pub fn coefficients(&self) -> Result<Matrix<f64>> {
        self.rotations.transpose().matmul(self.loadings.view())
    }

    pub(super) fn checked(self) -> Result<Self> {
        let (entries, outputs) = (shape::saturating_len(&self.sample_shape), self.head.outputs());
        let fit = [self.mean.len(), self.rotations.cols()] == [entries; 2]
            && self.loadings.shape() == (self.components().max(1), outputs)
            && (self.components() > 0 && self.bias.len() == outputs);
        check_parts(
            KIND,
            fit,
            &[&self.mean, self.rotations.as_slice(), self.loadings.as_slice(), &self.bias],
        )?;
        Ok(self)
    }

    fn latent(&self, x: &Tensor<f64>) -> Result<Mat> {
        check_new(KIND, x, &self.sample_shape, Missing::Refused)?;
        let mut rows = x.matrix(1)?.to_matrix()?;
        shift_rows(&mut rows, -1.0, &self.mean);
        finite_rows(KIND, rows.matmul(self.rotations.transpose())?)
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        let mut outputs = self.latent(x)?.matmul(self.loadings.view())?;
        shift_rows(&mut outputs, 1.0, &self.bias);
        Ok(outputs)
    }
}

impl Model for PlsModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        (self.components() + 1) * (self.mean.len() + self.bias.len())
    }

    head_methods!();

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.latent(x).map(Tensor::from)
    }
}

stored!(PlsModel, KIND, {
    "sample_shape": sample_shape, "mean": mean, "rotations": rotations, "loadings": loadings,
    "bias": bias, "outputs": head,
} => Self::checked);
