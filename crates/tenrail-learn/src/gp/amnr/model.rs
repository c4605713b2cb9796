//! The draws that the sampler keeps, and their predictions.

use tenrail_core::model::Model;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::{Result, Tensor, TryVec, ensure, stored};

use super::OPERATION;
use super::terms::{Terms, as_factors};
use crate::dense::{Mat, by_runs, check_parts, shift_rows};
use crate::head::{Head, head_methods};
use crate::kernel::Expansion;

/// Draws from the posterior of an [`Amnr`](super::Amnr). Its variances are their spread, plus the noise.
#[derive(Debug, Clone)]
pub struct AmnrModel {
    pub(super) sample_shape: Vec<usize>,
    pub(super) rank: usize,
    /// For each mode, its function in each product of each draw.
    pub(super) functions: Vec<Expansion>,
    /// What each product of each draw adds to the outputs.
    pub(super) loadings: Mat,
    /// The bias of each draw.
    pub(super) biases: Mat,
    pub(super) noise: f64,
    pub(super) head: Head,
}

impl AmnrModel {
    pub(super) fn checked(self) -> Result<Self> {
        let (products, draws) = (self.loadings.rows(), self.biases.rows());
        let takes = |(function, &size): (&Expansion, _)| {
            function.count() == products && function.basis.sample_shape() == [size]
        };
        let fit = (draws > 0 && products.is_multiple_of(draws))
            && (self.rank > 0
                && !self.functions.is_empty()
                && self.functions.len() == self.sample_shape.len())
            && self.functions.iter().zip(&self.sample_shape).all(takes)
            && [self.loadings.cols(), self.biases.cols()] == [self.head.outputs(); 2];
        check_parts(
            OPERATION,
            fit,
            &[self.loadings.as_slice(), self.biases.as_slice(), &[self.noise]],
        )?;
        ensure!(self.noise >= 0.0, invalid, OPERATION, "the noise is negative");
        Ok(self)
    }

    /// The mean of the draws' outputs, or their variance plus the noise.
    fn moment(&self, x: &Tensor<f64>, variance: bool) -> Result<Mat> {
        check_new(OPERATION, x, &self.sample_shape, Missing::Refused)?;
        by_runs(x, 256, &|run| {
            let terms = Terms::new(&run, self.rank)?;
            let values = self
                .functions
                .iter()
                .zip(&terms.vectors)
                .map(|(f, vectors)| f.at(&as_factors(vectors)?));
            let sums = terms.sum(&terms.product(&values.try_vec()?, None)?)?;
            let (mut mean, draws) =
                (Mat::zeros(sums.rows(), self.biases.cols())?, self.biases.rows());
            let (mut squares, products) = (mean.clone(), sums.cols() / draws);
            for (k, bias) in self.biases.row_iter().enumerate() {
                let own = k * products..(k + 1) * products;
                let mut outputs = sums
                    .view()
                    .col_range(own.clone())?
                    .matmul(self.loadings.view().row_range(own)?)?;
                shift_rows(&mut outputs, 1.0, bias);
                for ((mean, square), value) in mean
                    .as_mut_slice()
                    .iter_mut()
                    .zip(squares.as_mut_slice())
                    .zip(outputs.as_slice())
                {
                    let gap = value - *mean;
                    *mean += gap / (k + 1) as f64;
                    *square += gap * (value - *mean);
                }
            }
            Ok(if variance {
                squares.map(|square| self.noise + square / draws as f64)
            } else {
                mean
            })
        })
    }

    pub(super) fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        self.moment(x, false)
    }
}

impl Model for AmnrModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        let functions: usize = self.functions.iter().map(Expansion::parameters).sum();
        functions + self.loadings.as_slice().len() + self.biases.as_slice().len()
    }

    head_methods!();

    fn variances(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.head.variances(self.moment(x, true)?)
    }
}

stored!(AmnrModel, OPERATION, {
    "sample_shape": sample_shape, "rank": rank, "functions": functions, "loadings": loadings,
    "biases": biases, "noise": noise, "outputs": head,
} => Self::checked);
