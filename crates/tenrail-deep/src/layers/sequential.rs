//! A chain of layers as a model: trained, rounded, and trained again.

use tenrail_core::model::samples::{Missing, check_new, check_training, select};
use tenrail_core::model::{Classes, Model, Targets, lacks};
use tenrail_core::{
    Fit, Matrix, Record, Report, Result, Rng, Stop, Stored, Tensor, Truncation, TryVec, ensure,
};

use super::{Factorization, Layer};
use crate::data::{self, Scaling};
use crate::tape::{Precision, Tape, Var};
use crate::trainer::{Defaults, Objective, Trainer};

const NAME: &str = "network of layers";

/// Layers, one after another. Trained on labels it is a classifier, whose outputs are logits; otherwise it predicts them as
/// values. [`Feedforward`](super::Feedforward) builds and trains the usual ones, and [`Trainer::fit_from`] trains any.
#[derive(Debug, Clone, PartialEq)]
pub struct Sequential {
    sample_shape: Vec<usize>,
    pub(super) inputs: Scaling,
    layers: Vec<Layer>,
    /// The shape of one sample's values, which has as many entries as the last layer's output.
    target_shape: Vec<usize>,
    pub(super) outputs: Scaling,
    classes: Option<Classes>,
    pub(super) precision: Precision,
}

impl Sequential {
    /// The layers, if each suits the one before it, for samples of this shape.
    pub fn new(sample_shape: &[usize], layers: Vec<Layer>) -> Result<Self> {
        tenrail_core::shape::check_not_empty(NAME, sample_shape)?;
        let (inputs, outputs, sample_shape) =
            (Scaling::identity(), Scaling::identity(), sample_shape.to_vec());
        let mut new = Self {
            sample_shape,
            inputs,
            layers,
            target_shape: Vec::new(),
            outputs,
            classes: None,
            precision: Precision::F64,
        };
        let mut tape = Tape::new(Precision::F64);
        let parameters = tape.constants(&new.all_parameters());
        let output = new.apply(
            &mut tape,
            &parameters,
            &Tensor::zeros(&[&[1], &new.sample_shape[..]].concat())?,
        )?;
        new.target_shape = tape.shape(output)?[1..].to_vec();
        Ok(new)
    }

    /// The layers.
    pub fn layers(&self) -> &[Layer] {
        &self.layers
    }

    fn all_parameters(&self) -> Vec<Tensor<f64>> {
        self.layers.iter().flat_map(Layer::parameters).collect()
    }

    /// Each layer, with its part of a list of all parameters.
    fn with_own<'a, V>(&'a self, mut all: &'a [V]) -> impl Iterator<Item = (&'a Layer, &'a [V])> {
        self.layers
            .iter()
            .map(move |layer| (layer, all.split_off(..layer.tensors().len()).unwrap_or(&[])))
    }

    fn apply(&self, tape: &mut Tape, parameters: &[Var], x: &Tensor<f64>) -> Result<Var> {
        let x = tape.constant(&self.inputs.apply(x));
        self.with_own(parameters).try_fold(x, |x, (layer, own)| layer.apply(tape, own, x))
    }

    fn width(&self) -> usize {
        tenrail_core::shape::saturating_len(&self.target_shape)
    }

    /// The last layer's output, a row for each sample.
    fn rows(&self, tape: &mut Tape, parameters: &[Var], x: &Tensor<f64>) -> Result<Var> {
        let output = self.apply(tape, parameters, x)?;
        tape.reshape(output, &[x.shape()[0], self.width()])
    }

    fn evaluate(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        check_new(NAME, x, &self.sample_shape, Missing::Refused)?;
        let all = self.all_parameters();
        data::evaluate(NAME, x, self.precision, &|tape, x| {
            let parameters = tape.constants(&all);
            self.rows(tape, &parameters, x)
        })
    }

    pub(super) fn train(
        &self,
        x: &Tensor<f64>,
        y: &Targets,
        trainer: &Trainer,
    ) -> Result<Fit<Self>> {
        check_training(NAME, x, y, Missing::Refused)?;
        check_new(NAME, x, &self.sample_shape, Missing::Refused)?;
        let mut model = Self { precision: trainer.precision_or(self.precision), ..self.clone() };
        (model.classes, model.target_shape) = match y {
            Targets::Labels(labels) => {
                (Some(labels.classes().clone()), vec![labels.classes().count()])
            }
            _ => (None, y.values()?.shape()[1..].to_vec()),
        };
        let (given, needed) = (self.width(), model.width());
        ensure!(
            given == needed,
            shape,
            NAME,
            "it has {given} outputs, but the targets need {needed}"
        );
        let defaults = Defaults { precision: model.precision, ..Defaults::USUAL };
        trainer
            .run(&mut Supervised { model: &model, x, y }, model.all_parameters(), defaults)?
            .try_map(|parameters| {
                model.layers = self
                    .with_own(&parameters)
                    .map(|(layer, own)| layer.with_parameters(own))
                    .try_vec()?;
                Ok(model)
            })
    }

    /// The smaller network in which every weight has become a tensor network within `truncation`: a dense matrix the smaller of
    /// a low-rank one and a TT-matrix, a dense kernel a Tucker tensor, and any other weight its own format at lower ranks. A
    /// weight that would not get smaller stays. The error is the largest of any weight.
    ///
    /// ```
    /// # use tenrail_core::model::{Learner, Model};
    /// # use tenrail_core::{Rng, Tensor, Truncation};
    /// # use tenrail_deep::{Feedforward, Trainer};
    /// # let x = Tensor::<f64>::random(&[40, 16, 16], &mut Rng::new(0))?;
    /// # let y: Vec<i64> = x.as_slice().chunks(256).map(|v| i64::from(v[0] > 0.0)).collect();
    /// let model = Feedforward::new(&[64]).trainer(Trainer::new().max_iters(2)).fit(&x, &y)?.value;
    /// assert!(model.round(&Truncation::rank(2))?.value.parameters() < model.parameters());
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let (mut smaller, mut report) = (self.clone(), Report::new(Stop::Converged, 0.0));
        for layer in &mut smaller.layers {
            let Some(weight) = layer.weight() else { continue };
            let formats = match (weight.format(), weight.shape().len()) {
                (Factorization::Dense, 2) => vec![Factorization::LowRank, Factorization::TtMatrix],
                (Factorization::Dense, _) => vec![Factorization::Tucker],
                (own, _) => vec![own],
            };
            let fits =
                formats.into_iter().map(|format| weight.factorize(format, truncation)).try_vec()?;
            let gains = fits.into_iter().filter(|fit| fit.value.parameters() < weight.parameters());
            if let Some(best) =
                gains.min_by_key(|fit| (!fit.report.converged(), fit.value.parameters()))
            {
                report.error = report.error.max(best.report.error);
                report.stop = if best.report.converged() { report.stop } else { best.report.stop };
                *layer = layer.with_weight(best.value)?;
            }
        }
        Ok(Fit::new(smaller, report))
    }
}

impl Trainer {
    /// Trains a network on from the weights of `start`, on the cross-entropy of labels or the squared error of values.
    pub fn fit_from(
        &self,
        x: &Tensor<f64>,
        y: impl Into<Targets>,
        start: &Sequential,
    ) -> Result<Fit<Sequential>> {
        start.train(x, &y.into(), self)
    }
}

struct Supervised<'a> {
    model: &'a Sequential,
    x: &'a Tensor<f64>,
    y: &'a Targets,
}

impl Objective for Supervised<'_> {
    fn samples(&self) -> usize {
        self.x.shape()[0]
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        _: &mut Rng,
    ) -> Result<Var> {
        let output = self.model.rows(tape, parameters, &select(self.x, batch)?)?;
        if let Targets::Labels(labels) = self.y {
            return tape.cross_entropy(output, &data::pick(labels.indices(), batch));
        }
        let wanted = tape
            .constant(&data::flat(self.model.outputs.apply(&select(self.y.values()?, batch)?))?);
        tape.squared_error(output, wanted)
    }

    fn measure(&mut self, tape: &mut Tape, parameters: &[Var], batch: &[usize]) -> Result<f64> {
        let Targets::Labels(labels) = self.y else {
            return self
                .loss(tape, parameters, batch, &mut Rng::new(0))
                .and_then(|loss| tape.number(loss));
        };
        let logits = self.model.rows(tape, parameters, &select(self.x, batch)?)?;
        data::brier_score(tape.value(logits)?, &data::pick(labels.indices(), batch))
    }
}

impl Model for Sequential {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        self.layers.iter().flat_map(Layer::tensors).map(Tensor::len).sum()
    }

    fn classes(&self) -> Option<&Classes> {
        self.classes.as_ref()
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        if let Some(classes) = &self.classes {
            return Ok(classes.best(&self.scores(x)?)?.into());
        }
        let values = self.outputs.undo(&self.evaluate(x)?);
        data::check_output(NAME, &values, Precision::F64)?;
        values.reshape(&[&x.shape()[..1], &self.target_shape].concat()).map(Targets::Values)
    }

    fn scores(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.classes.as_ref().ok_or_else(|| lacks("class scores"))?;
        self.evaluate(x)?.into_matrix(1)
    }

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.scores(x).map(data::softmax)
    }
}

impl Stored for Sequential {
    fn to_record(&self) -> Record {
        Record::new("sequential", 1)
            .with("sample_shape", &self.sample_shape)
            .with("inputs", &self.inputs)
            .with("layers", &self.layers)
            .with("target_shape", &self.target_shape)
            .with("outputs", &self.outputs)
            .with("classes", &self.classes)
            .with("precision", &self.precision)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let plain = Self::new(
            &record.expect("sequential", 1)?.get::<Vec<usize>>("sample_shape")?,
            record.get("layers")?,
        )?;
        let width = plain.width();
        let read = Self {
            inputs: record.get("inputs")?,
            target_shape: record.get("target_shape")?,
            outputs: record.get("outputs")?,
            classes: record.get("classes")?,
            precision: record.get("precision")?,
            ..plain
        };
        let suits = read.width() == width
            && read.classes.as_ref().is_none_or(|classes| classes.count() == width);
        ensure!(suits, shape, NAME, "its {width} outputs do not suit its targets");
        read.inputs.check(read.sample_shape.iter().product()).and(read.outputs.check(width))?;
        Ok(read)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::layers::{Factors, Operation};

    #[test]
    fn gradients_of_both_losses() {
        let rng = &mut Rng::new(6);
        let mut linear = |format, shape: [usize; 2]| {
            Layer::linear(
                Factors::random(format, &shape, 2, 0.5, rng).unwrap(),
                Some(vec![0.1; shape[0]]),
            )
            .unwrap()
        };
        let layers = vec![
            linear(Factorization::TtMatrix, [4, 6]),
            Operation::Tanh.into(),
            linear(Factorization::LowRank, [2, 4]),
        ];
        let (model, x) =
            (Sequential::new(&[6], layers).unwrap(), Tensor::random(&[3, 6], rng).unwrap());
        for y in [Targets::from(&vec![0, 1, 1]), Tensor::random(&[3, 2], rng).unwrap().into()] {
            crate::differences::check_objective(
                NAME,
                &mut Supervised { model: &model, x: &x, y: &y },
                model.all_parameters(),
            );
        }
    }
}
