//! The model that is linear in a sample, or in its polynomial features.

use tenrail_core::model::Model;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::{MatRef, Matrix, Result, Tensor, TryVec, shape, stored};

use crate::dense::{Mat, beside, by_runs, check_parts, shift_rows};
use crate::features::FeatureMap;
use crate::head::{Head, head_methods};
use crate::weights::{Samples, Weights};

const KIND: &str = "linear model";

/// Weights, contracted with a sample or with its polynomial features, plus a bias.
///
/// Under the logistic loss it has probabilities.
#[derive(Debug, Clone, PartialEq)]
pub struct LinearModel {
    sample_shape: Vec<usize>,
    /// The first modes of the weights: the features', or the sample's, which may be merged.
    modes: Vec<usize>,
    features: Option<FeatureMap>,
    weights: Vec<Weights>,
    bias: Vec<f64>,
    head: Head,
}

impl LinearModel {
    /// The model of weights that were fitted to samples less their `mean`, in the shape of `mean`.
    pub(crate) fn about_mean(
        sample_shape: &[usize],
        mean: Tensor<f64>,
        (weights, bias): (Vec<Weights>, Vec<f64>),
        head: Head,
    ) -> Result<Self> {
        let (sample_shape, modes) = (sample_shape.to_vec(), mean.shape()[1..].to_vec());
        let mut model = Self { sample_shape, modes, features: None, weights, bias, head };
        let at_mean = model.products(Samples::Dense(&mean))?;
        model.bias.iter_mut().zip(at_mean.as_slice()).for_each(|(bias, offset)| *bias -= offset);
        model.checked()
    }

    pub(crate) fn of_features(
        sample_shape: &[usize],
        features: FeatureMap,
        (weights, bias): (Vec<Weights>, Vec<f64>),
        head: Head,
    ) -> Result<Self> {
        let (sample_shape, modes) = (sample_shape.to_vec(), features.sizes()?);
        Self { sample_shape, modes, features: Some(features), weights, bias, head }.checked()
    }

    fn checked(self) -> Result<Self> {
        let mut outputs = 0usize;
        for weights in &self.weights {
            weights.check(KIND, self.modes.len())?;
            check_parts(KIND, weights.shape().starts_with(&self.modes), &[])?;
            outputs =
                outputs.saturating_add(shape::saturating_len(&weights.shape()[self.modes.len()..]));
        }
        let entries = shape::saturating_len(&self.sample_shape);
        let takes = match &self.features {
            Some(features) => features.entries() == entries && features.sizes()? == self.modes,
            None => shape::saturating_len(&self.modes) == entries,
        };
        check_parts(
            KIND,
            takes && outputs == self.head.outputs() && outputs == self.bias.len(),
            &[&self.bias],
        )?;
        Ok(self)
    }

    /// The weights: one tensor for all outputs, or, where they were fitted one by one, one for each.
    ///
    /// Two classes have one output, which is positive for the second. Under the hinge loss, more have
    /// one for each pair (0, 1), (0, 2), …, (1, 2), ….
    pub fn weights(&self) -> &[Weights] {
        &self.weights
    }

    /// The bias of each output.
    pub fn bias(&self) -> &[f64] {
        &self.bias
    }

    fn products(&self, samples: Samples<'_>) -> Result<Mat> {
        beside(&self.weights.iter().map(|weights| weights.apply(samples)).try_vec()?)
    }

    pub(crate) fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        let count = check_new(KIND, x, &self.sample_shape, Missing::Refused)?;
        let entries = x.len() / count;
        let mut outputs =
            by_runs(x, ((1 << 21) / entries).min(2048), &|run| match &self.features {
                Some(features) => {
                    let modes =
                        features.modes(MatRef::new(&run.values()?, run.shape()[0], entries)?)?;
                    self.products(Samples::Products(&modes))
                }
                None => {
                    let sizes = [&run.shape()[..1], &self.modes].concat();
                    self.products(Samples::Dense(&run.to_tensor()?.reshape(&sizes)?))
                }
            })?;
        shift_rows(&mut outputs, 1.0, &self.bias);
        Ok(outputs)
    }
}

/// The samples less their mean, and the mean as a single sample.
pub(crate) fn centered_samples(x: &Tensor<f64>) -> Result<(Tensor<f64>, Tensor<f64>)> {
    let (rows, mean) = crate::dense::centered(x)?;
    Ok((
        Tensor::from_matrix(rows, x.shape())?,
        Tensor::from_vec(&[&[1], &x.shape()[1..]].concat(), mean)?,
    ))
}

impl Model for LinearModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        self.weights.iter().map(Weights::parameters).sum::<usize>() + self.bias.len()
    }

    head_methods!();

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.head.probabilities(self.outputs(x)?)
    }
}

stored!(LinearModel, KIND, {
    "sample_shape": sample_shape, "modes": modes, "features": features, "weights": weights,
    "bias": bias, "outputs": head,
} => Self::checked);
