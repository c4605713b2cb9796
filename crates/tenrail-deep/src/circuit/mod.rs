//! Convolutional arithmetic circuits (Cohen, Sharir and Shashua, 2016) and rectifier networks (Cohen and
//! Shashua, 2016): scores that are the inner product of a coefficient tensor, held as a network, with the outer
//! product of every patch's features.

mod convac;
mod convert;
mod forms;
pub(crate) mod geometry;
mod layered;
mod representation;
mod splines;

pub use convac::{Convac, Form};
use layered::Layered;

pub use representation::{Functions, Representation};
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Classes, Model, Targets};
use tenrail_core::{MatRef, Matrix, Record, Result, Rng, Stored, Tensor, ensure, mode_product};
use tenrail_formats::{DimensionTree, Scaled};
use tenrail_linalg::pow2;

use crate::data;
use crate::generalized::Pooling;
use crate::tape::{Precision, Tape, Var};
use crate::wiring::Wiring;

const NAME: &str = "circuit";
/// The root mean square of a sample's logits, under product pooling.
const SHARPNESS: f64 = 3.0;

/// A classifier whose score for class `c` is `<W_c, f(x_1) ∘ … ∘ f(x_N)>`, over the patches `x_n` of a sample, or
/// the rectifier network of the same layout. [`Convac`] trains one.
///
/// Partial products carry powers of two, so any number of patches stays in range. Such scores can span hundreds
/// of decades, so [`Model::scores`] scales each sample's to a fixed size, and the probabilities are their
/// softmax. [`score_functions`](Self::score_functions) gives the plain values.
#[derive(Debug, Clone, PartialEq)]
pub struct Circuit {
    representation: Representation,
    body: Body,
    weights: Vec<Tensor<f64>>,
    /// The power of two beside the weights.
    exponent: i64,
    classes: Classes,
    precision: Precision,
}

#[derive(Debug, Clone, PartialEq)]
enum Body {
    Layered(Layered),
    /// Full cores, and the tree that they form, if they do.
    Wired(Wiring, Option<DimensionTree>),
}

impl Circuit {
    /// The circuit, if its parts suit each other.
    fn checked(self) -> Result<Self> {
        let (representation, classes) = (&self.representation, self.classes.count());
        let (positions, features) = (representation.positions(), representation.size());
        ensure!(
            self.exponent.unsigned_abs() < 1 << 48,
            out_of_range,
            NAME,
            "its exponent is too large"
        );
        match &self.body {
            Body::Layered(layered) => {
                data::check_shapes(
                    NAME,
                    &self.weights,
                    &layered.shapes(&representation.patches, features, classes)?,
                )?;
            }
            Body::Wired(wiring, tree) => {
                let shape = wiring.shape(&self.weights)?;
                let suits = shape == [vec![features; positions], vec![classes]].concat();
                ensure!(
                    suits,
                    shape,
                    NAME,
                    "{positions} patches of {features} features and {classes} classes do not suit the modes {shape:?}"
                );
                let agrees =
                    tree.as_ref().is_none_or(|tree| forms::tree_labels(tree).1 == wiring.labels);
                ensure!(agrees, invalid, NAME, "its tree contradicts its cores");
                data::check_finite(NAME, &self.weights)?;
            }
        }
        Ok(self)
    }

    /// The functions of the patches.
    pub fn representation(&self) -> &Representation {
        &self.representation
    }

    /// How windows are pooled.
    pub fn pooling(&self) -> Pooling {
        if let Body::Layered(layered) = &self.body { layered.pooling } else { Pooling::Product }
    }

    fn all_parameters(&self) -> Vec<Tensor<f64>> {
        [&self.representation.parameters[..], &self.weights].concat()
    }

    /// The scores, and the power of two that each sample's lack.
    fn forward(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        x: &Tensor<f64>,
        dropout: Option<(f64, &mut Rng)>,
    ) -> Result<(Var, Vec<i64>)> {
        let (own, weights) = parameters.split_at(self.representation.parameters.len());
        let features = self.representation.forward(tape, own, x, dropout)?;
        let mut exponents = vec![self.exponent; x.shape()[0]];
        let scores = match &self.body {
            Body::Layered(layered) => layered.forward(
                tape,
                &self.representation.patches,
                weights,
                features,
                &mut exponents,
            )?,
            Body::Wired(wiring, _) => {
                let inputs = tape.unstack(features)?;
                wiring.apply(tape, weights, &inputs, inputs.len(), Some(&mut exponents))?
            }
        };
        Ok((scores, exponents))
    }

    fn logits(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        x: &Tensor<f64>,
        dropout: Option<(f64, &mut Rng)>,
    ) -> Result<Var> {
        let (scores, _) = self.forward(tape, parameters, x, dropout)?;
        if self.pooling() != Pooling::Product {
            return Ok(scores);
        }
        let scores = tape.rescale(scores)?;
        let squares = tape.mul(scores, scores)?;
        let total = tape.sum_over(squares, 1)?;
        let mean =
            tape.affine(total, 1.0 / (SHARPNESS * SHARPNESS * self.classes.count() as f64), 1e-20)?;
        let factor = tape.power(mean, -0.5)?;
        tape.mul(scores, factor)
    }

    /// Each sample's score for each class, however large or small, computed in `f64`.
    pub fn score_functions(&self, x: &Tensor<f64>) -> Result<Vec<Vec<Scaled<f64>>>> {
        check_new(NAME, x, &self.sample_shape(), Missing::Refused)?;
        let all = self.all_parameters();
        data::evaluate_scaled(NAME, x, &|tape, x| {
            let parameters = tape.constants(&all);
            self.forward(tape, &parameters, x, None)
        })
    }

    /// The dense coefficient tensor `(feature at each position…, class)`, or an error if it cannot fit in memory.
    /// A rectifier network has none.
    pub fn coefficients(&self) -> Result<Tensor<f64>> {
        self.check_multilinear()?;
        self.grid_of_features(&Matrix::identity(self.representation.size())?)
    }

    /// The grid tensor `(template at each position…, class)`: the scores of every sample that is made of the
    /// `templates`, which are as for [`Representation::of_templates`].
    pub fn grid(&self, templates: MatRef<'_, f64>) -> Result<Tensor<f64>> {
        self.grid_of_features(&self.representation.of_templates(templates)?)
    }

    fn grid_of_features(&self, features: &Matrix<f64>) -> Result<Tensor<f64>> {
        let positions = self.representation.positions();
        let mut grid = match &self.body {
            Body::Layered(layered) => {
                let pyramid = self.representation.patches.pyramid(&layered.windows)?;
                let matrix = |level, position| layered.matrix(&self.weights, level, position);
                crate::generalized::grid(&pyramid, features, &matrix, layered.pooling)?
            }
            Body::Wired(wiring, _) => (0..positions)
                .try_fold(wiring.expand(&self.weights)?, |x, mode| {
                    mode_product(&x, mode, features.view())
                })?,
        };
        pow2::scale_slice(grid.as_mut_slice(), self.exponent);
        ensure!(
            grid.view().check_finite(NAME).is_ok(),
            out_of_range,
            NAME,
            "an entry of the tensor overflows"
        );
        Ok(grid)
    }

    fn check_multilinear(&self) -> Result<()> {
        let product = self.pooling() == Pooling::Product;
        ensure!(
            product,
            invalid,
            NAME,
            "a rectifier network has grid tensors, but no coefficient tensor"
        );
        Ok(())
    }
}

impl Model for Circuit {
    fn sample_shape(&self) -> Vec<usize> {
        self.representation.patches.sample_shape().to_vec()
    }

    fn parameters(&self) -> usize {
        data::count(&self.representation.parameters) + data::count(&self.weights)
    }

    fn classes(&self) -> Option<&Classes> {
        Some(&self.classes)
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        Ok(self.classes.best(&self.scores(x)?)?.into())
    }

    fn scores(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        check_new(NAME, x, &self.sample_shape(), Missing::Refused)?;
        let all = self.all_parameters();
        let logits = data::evaluate(NAME, x, self.precision, &|tape, x| {
            let parameters = tape.constants(&all);
            self.logits(tape, &parameters, x, None)
        })?;
        logits.into_matrix(1)
    }

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.scores(x).map(data::softmax)
    }

    /// The representation's features `(sample, position, feature)`.
    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.representation.features(x)
    }
}

impl Stored for Circuit {
    fn to_record(&self) -> Record {
        let record = Record::new(NAME, 1)
            .with("representation", &self.representation)
            .with("weights", &self.weights)
            .with("exponent", &self.exponent)
            .with("classes", &self.classes)
            .with("precision", &self.precision);
        match &self.body {
            Body::Layered(layered) => record.with("layers", layered),
            Body::Wired(wiring, tree) => record.with("wiring", wiring).with("tree", tree),
        }
    }

    fn from_record(record: &Record) -> Result<Self> {
        let body = match record.expect(NAME, 1)?.get("layers")? {
            Some(layered) => Body::Layered(layered),
            None => Body::Wired(record.get("wiring")?, record.get("tree")?),
        };
        let circuit = Self {
            representation: record.get("representation")?,
            body,
            weights: record.get("weights")?,
            exponent: record.get("exponent")?,
            classes: record.get("classes")?,
            precision: record.get("precision")?,
        };
        circuit.checked()
    }
}
