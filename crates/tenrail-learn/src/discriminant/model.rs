//! The model of every discriminant analysis: a projection, and a linear classifier of its features.

use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Labels, Model};
use tenrail_core::{Error, Matrix, Record, Result, Stored, Tensor, khatri_rao, shape};
use tenrail_linalg::vector::dot;

use super::fisher::{Scatter, solve_within};
use super::volterra::Patches;
use crate::dense::{Mat, as_samples, check_parts, column, finite_rows, shift_rows};
use crate::head::{Head, head_methods};
use crate::linear::LinearModel;
use crate::weights::map_modes;

const KIND: &str = "discriminant model";

/// How a sample becomes features.
#[derive(Debug, Clone, PartialEq)]
pub(super) enum Projection {
    /// A matrix for each mode, with a row for each of the features' indices there.
    Modes(Vec<Mat>),
    /// The same, but a feature takes the row of its number in every mode.
    Terms(Vec<Mat>),
    Patches(Patches),
    /// A network's outputs, times the transpose of a matrix.
    Network(Box<LinearModel>, Mat),
}

/// The outer products of the rows of one number, as columns.
pub(super) fn outer_products(rows: &[Mat]) -> Result<Mat> {
    khatri_rao(&rows.iter().map(Mat::transpose).collect::<Vec<_>>())
}

impl Projection {
    pub(super) fn apply(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        Ok(match self {
            Self::Modes(maps) => map_modes(x, maps, None)?,
            Self::Terms(rows) => x.matrix(1)?.matmul(outer_products(rows)?.view())?.into(),
            Self::Patches(patches) => patches.features(x)?.into(),
            Self::Network(network, map) => network.outputs(x)?.matmul(map.transpose())?.into(),
        })
    }

    fn matrices(&self) -> &[Mat] {
        match self {
            Self::Modes(maps) | Self::Terms(maps) => maps,
            Self::Patches(patches) => &patches.directions,
            Self::Network(_, map) => std::slice::from_ref(map),
        }
    }

    /// The number of features of such samples, or 0 if it cannot take them.
    fn features(&self, sizes: &[usize]) -> usize {
        let ranks: Vec<usize> = self.matrices().iter().map(Mat::rows).collect();
        let by_mode =
            !sizes.is_empty() && self.matrices().iter().map(Mat::cols).eq(sizes.iter().copied());
        match self {
            Self::Modes(_) if by_mode => shape::saturating_len(&ranks),
            Self::Terms(_) if by_mode && ranks.iter().all(|&rank| rank == ranks[0]) => ranks[0],
            Self::Patches(patches) if patches.takes(sizes) => ranks.iter().sum(),
            Self::Network(network, map)
                if network.sample_shape() == sizes && network.bias().len() == map.cols() =>
            {
                map.rows()
            }
            _ => 0,
        }
    }
}

/// Discriminant features, which `transform` gives, and the classifier that takes each class as a Gaussian
/// of one shared covariance in them. It has probabilities.
#[derive(Debug, Clone, PartialEq)]
pub struct DiscriminantModel {
    sample_shape: Vec<usize>,
    projection: Projection,
    weights: Mat,
    bias: Vec<f64>,
    head: Head,
}

impl DiscriminantModel {
    /// Trains the classifier. The features' covariance is `1 - shrinkage` times their own, plus `ridge`.
    pub(super) fn new(
        x: &Tensor<f64>,
        labels: &Labels,
        projection: Projection,
        (shrinkage, ridge): (f64, f64),
    ) -> Result<Self> {
        let Scatter { within, between, mean, ridge: floor } =
            Scatter::new(&projection.apply(x)?, labels, 0.0)?;
        let (mut within, mut means) = (within.into_matrix(1)?, between.into_matrix(1)?);
        let shares: Vec<f64> =
            labels.counts().iter().map(|&count| count as f64 / x.shape()[0] as f64).collect();
        within.scale((1.0 - shrinkage).sqrt());
        means.scale_rows(&shares.iter().map(|share| 1.0 / share.sqrt()).collect::<Vec<_>>());
        let mut weights = solve_within(within.view(), ridge.max(floor), means.view())?;
        let bias = |(class, own): (usize, &[f64])| {
            let direction = column(&weights, class);
            shares[class].ln() - dot(own, &direction) / 2.0 - dot(&mean, &direction)
        };
        let mut bias: Vec<f64> = means.row_iter().enumerate().map(bias).collect();
        if let [first, second] = bias[..] {
            (weights, bias) = (
                Mat::from_fn(weights.rows(), 1, |i, _| weights[(i, 1)] - weights[(i, 0)])?,
                vec![second - first],
            );
        }
        let head = Head::of_classes(labels.classes().clone(), false, true);
        Self { sample_shape: x.shape()[1..].to_vec(), projection, weights, bias, head }.checked()
    }

    fn checked(self) -> Result<Self> {
        let (features, outputs) =
            (self.projection.features(&self.sample_shape), self.head.outputs());
        let fit = features > 0
            && self.weights.shape() == (features, outputs)
            && self.bias.len() == outputs;
        let numbers = self
            .projection
            .matrices()
            .iter()
            .map(Mat::as_slice)
            .chain([self.weights.as_slice(), &self.bias]);
        check_parts(KIND, fit, &numbers.collect::<Vec<_>>())?;
        Ok(self)
    }

    /// The directions, in rows: a matrix for each mode of a sample. For Volterra features, it is one for
    /// each patch, or one that combines the outputs of the low-rank kernels.
    pub fn projections(&self) -> &[Matrix<f64>] {
        self.projection.matrices()
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        let mut outputs = self.transform(x)?.matrix(1)?.matmul(self.weights.view())?;
        shift_rows(&mut outputs, 1.0, &self.bias);
        Ok(outputs)
    }
}

impl Model for DiscriminantModel {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        let network = if let Projection::Network(network, _) = &self.projection {
            network.parameters()
        } else {
            0
        };
        let matrices =
            self.projections().iter().chain([&self.weights]).map(|matrix| matrix.as_slice().len());
        network + matrices.sum::<usize>() + self.bias.len()
    }

    head_methods!();

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.head.probabilities(self.outputs(x)?)
    }

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        check_new(KIND, x, &self.sample_shape, Missing::Refused)?;
        let features = self.projection.apply(x)?;
        let sizes = features.shape()[1..].to_vec();
        as_samples(finite_rows(KIND, features.into_matrix(1)?)?, &sizes)
    }
}

impl Stored for DiscriminantModel {
    fn to_record(&self) -> Record {
        let record = Record::new(KIND, 1)
            .with("sample_shape", &self.sample_shape)
            .with("weights", &self.weights)
            .with("bias", &self.bias)
            .with("outputs", &self.head);
        let (form, record) = match &self.projection {
            Projection::Modes(maps) => ("modes", record.with("directions", maps)),
            Projection::Terms(rows) => ("terms", record.with("directions", rows)),
            Projection::Patches(patches) => ("patches", record.with("patches", patches)),
            Projection::Network(network, map) => {
                ("network", record.with("network", &**network).with("directions", map))
            }
        };
        record.with("projection", &form.to_owned())
    }

    fn from_record(record: &Record) -> Result<Self> {
        let projection = match &record.expect(KIND, 1)?.get::<String>("projection")?[..] {
            "modes" => Projection::Modes(record.get("directions")?),
            "terms" => Projection::Terms(record.get("directions")?),
            "patches" => Projection::Patches(record.get("patches")?),
            "network" => {
                Projection::Network(Box::new(record.get("network")?), record.get("directions")?)
            }
            other => return Err(Error::invalid(KIND, format!("`{other}` is no known projection"))),
        };
        let (sample_shape, head) = (record.get("sample_shape")?, record.get("outputs")?);
        Self {
            sample_shape,
            projection,
            weights: record.get("weights")?,
            bias: record.get("bias")?,
            head,
        }
        .checked()
    }
}
