//! Tensorial mixture models (Sharir, Tamari, Cohen and Shashua, 2016): each patch is drawn from one of a few
//! components, and the joint prior of all those choices is a nonnegative hierarchical or CP tensor.
//!
//! The circuit runs on logarithms, so it is stable over any number of patches. A missing entry is integrated out
//! exactly, by leaving it out of its patch's density, at no extra cost.

mod components;
mod tmm;

use components::Components;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Classes, Model, Targets, lacks};
use tenrail_core::optim::loss::log_sum_exp;
use tenrail_core::{Matrix, Record, Result, Rng, Stored, Tensor, ensure};

pub use tmm::Tmm;

use crate::circuit::geometry::{Patches, layer_shapes};
use crate::data::{self, Scaling};
use crate::tape::Reduction;
use crate::tape::{Precision, Tape, Var};

const NAME: &str = "mixture model";

/// A density for each class, or one for unlabelled data. NaN in a sample is a missing entry. [`Tmm`] trains one.
///
/// Without classes, [`Model::predict`] gives each sample's log-likelihood.
#[derive(Debug, Clone, PartialEq)]
pub struct Mixture {
    patches: Patches,
    scaling: Scaling,
    components: Components,
    windows: Vec<usize>,
    ranks: Vec<usize>,
    shared: bool,
    /// The components' parameters, and then each layer's logits `(position, out, in)`, or `(out, in)`.
    parameters: Vec<Tensor<f64>>,
    log_priors: Tensor<f64>,
    classes: Option<Classes>,
    precision: Precision,
}

impl Mixture {
    fn class_count(&self) -> usize {
        self.classes.as_ref().map_or(1, Classes::count)
    }

    fn layer_shapes(&self) -> Result<Vec<Vec<usize>>> {
        data::check_sizes(NAME, "ranks", &self.ranks)?;
        let pyramid = self.patches.pyramid(&self.windows)?;
        let mut shapes = layer_shapes(
            &pyramid,
            self.components.count,
            &self.ranks,
            self.class_count(),
            self.shared,
        );
        for shape in &mut shapes {
            let last = shape.len() - 1;
            shape.swap(last - 1, last);
        }
        Ok(shapes)
    }

    /// The components' parameters, and the layers'.
    fn split<'a, V>(&self, parameters: &'a [V]) -> (&'a [V], &'a [V]) {
        parameters.split_at(self.components.tensors())
    }

    /// `ln p(x | class)`, `(sample, class)`, of samples that are already scaled.
    fn forward(&self, tape: &mut Tape, parameters: &[Var], x: &Tensor<f64>) -> Result<Var> {
        let (own, layers) = self.split(parameters);
        let mut logs = self.components.log_densities(tape, own, &self.patches.cut(x, f64::NAN)?)?;
        let pyramid = self.patches.pyramid(&self.windows)?;
        for (level, &logits) in layers.iter().enumerate() {
            let notation =
                if tape.shape(logits)?.len() == 2 { "pbi,oi->pbo" } else { "pbi,poi->pbo" };
            let weights = tape.softmax(logits)?;
            let (densities, largest) = tape.shifted_exp(logs)?;
            let mixed = tape.einsum(notation, densities, weights)?;
            let mixed = tape.ln(mixed)?;
            logs = tape.add(mixed, largest)?;
            if let Some(windows) = pyramid.get(level) {
                logs = tape.pool(logs, Reduction::Sum, windows)?;
            }
        }
        tape.reshape(logs, &[x.shape()[0], self.class_count()])
    }

    fn checked_samples(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        check_new(NAME, x, self.patches.sample_shape(), Missing::Allowed)?;
        self.components.check_samples(x)?;
        Ok(self.scaling.apply(x))
    }

    /// `ln p(x | class)` of each sample and class, with the missing entries integrated out.
    pub fn class_log_likelihoods(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        let logs = data::evaluate(NAME, &self.checked_samples(x)?, self.precision, &|tape, x| {
            let parameters = tape.constants(&self.parameters);
            self.forward(tape, &parameters, x)
        })?;
        data::add_sums(logs, &self.scaling.log_jacobians(x), 1).into_matrix(1)
    }

    /// `ln p(x, class)`.
    fn joint(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        let mut logs = self.class_log_likelihoods(x)?;
        let priors = self.log_priors.as_slice().iter().cycle();
        logs.as_mut_slice().iter_mut().zip(priors).for_each(|(log, prior)| *log += prior);
        Ok(logs)
    }

    /// `ln p(patch | component)`, `(sample, position, component)`.
    pub fn component_log_likelihoods(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        let logs = data::evaluate(NAME, &self.checked_samples(x)?, Precision::F64, &|tape, x| {
            let own = tape.constants(self.split(&self.parameters).0);
            let logs =
                self.components.log_densities(tape, &own, &self.patches.cut(x, f64::NAN)?)?;
            tape.permute(logs, &[1, 0, 2])
        })?;
        let jacobians =
            self.patches.cut(&self.scaling.log_jacobians(x), 0.0)?.permute(&[1, 0, 2])?;
        Ok(data::add_sums(logs, &jacobians, 2))
    }

    /// The logits of one channel's mixture at a position of a layer.
    fn logits(&self, level: usize, position: usize, channel: usize) -> &[f64] {
        let layer = &self.split(&self.parameters).1[level];
        let (outputs, inputs) =
            (layer.shape()[layer.order() - 2], layer.shape()[layer.order() - 1]);
        let position = if layer.order() == 2 { 0 } else { position };
        &layer.as_slice()[(position * outputs + channel) * inputs..][..inputs]
    }

    /// The dense prior `(component at each position…, class)`, which sums to 1 for each class, or an error if it
    /// cannot fit in memory.
    pub fn prior_tensor(&self) -> Result<Tensor<f64>> {
        let layers = self.split(&self.parameters).1;
        let matrix = |level: usize, position: usize| {
            let outputs = layers[level].shape()[layers[level].order() - 2];
            let rows: Vec<f64> =
                (0..outputs).flat_map(|out| self.logits(level, position, out)).copied().collect();
            data::softmax(Matrix::from_vec(outputs, rows.len() / outputs, rows)?)
                .transpose()
                .to_matrix()
        };
        let (pyramid, identity) =
            (self.patches.pyramid(&self.windows)?, Matrix::identity(self.components.count)?);
        crate::generalized::grid(&pyramid, &identity, &matrix, crate::generalized::Pooling::Product)
    }

    /// `count` samples of the class at this place among the classes, or of classes drawn from their prior, by
    /// choosing a channel at each node from the root down.
    pub fn sample(&self, count: usize, class: Option<usize>, rng: &mut Rng) -> Result<Tensor<f64>> {
        let classes = self.class_count();
        ensure!(
            class.is_none_or(|class| class < classes),
            shape,
            NAME,
            "class {} is not among {classes}",
            class.unwrap_or(0)
        );
        let (pyramid, places) = (self.patches.pyramid(&self.windows)?, self.patches.places());
        let mut samples = Tensor::zeros(&[&[count], self.patches.sample_shape()].concat())?;
        for sample in
            samples.as_mut_slice().chunks_mut(self.patches.sample_shape().iter().product())
        {
            let class = class.unwrap_or_else(|| data::draw(self.log_priors.as_slice(), rng));
            let mut channels = vec![data::draw(self.logits(pyramid.len(), 0, class), rng)];
            for (level, windows) in pyramid.iter().enumerate().rev() {
                let mut below = vec![0; windows.iter().map(Vec::len).sum()];
                for (window, &channel) in windows.iter().zip(&channels) {
                    window
                        .iter()
                        .for_each(|&p| below[p] = data::draw(self.logits(level, p, channel), rng));
                }
                channels = below;
            }
            for (patch, &component) in places.chunks(self.patches.size()).zip(&channels) {
                for (entry, place) in
                    patch.iter().enumerate().filter_map(|(entry, place)| Some((entry, (*place)?)))
                {
                    sample[place] = self.components.draw(&self.parameters, entry, component, rng);
                }
            }
        }
        Ok(self.scaling.undo(&samples))
    }
}

impl Model for Mixture {
    fn sample_shape(&self) -> Vec<usize> {
        self.patches.sample_shape().to_vec()
    }

    fn parameters(&self) -> usize {
        data::count(&self.parameters)
    }

    fn classes(&self) -> Option<&Classes> {
        self.classes.as_ref()
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        match &self.classes {
            Some(classes) => Ok(classes.best(&self.joint(x)?)?.into()),
            None => Ok(self.log_likelihood(x)?.into()),
        }
    }

    /// `ln p(x, class)`.
    fn scores(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.classes.as_ref().ok_or_else(|| lacks("class scores")).and_then(|_| self.joint(x))
    }

    fn probabilities(&self, x: &Tensor<f64>) -> Result<Matrix<f64>> {
        self.scores(x).map(data::softmax)
    }

    fn log_likelihood(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        Ok(self.joint(x)?.row_iter().map(log_sum_exp).collect())
    }
}

impl Stored for Mixture {
    fn to_record(&self) -> Record {
        Record::new("mixture", 1)
            .with("patches", &self.patches)
            .with("scaling", &self.scaling)
            .with("components", &self.components.count)
            .with("levels", &self.components.levels)
            .with("windows", &self.windows)
            .with("ranks", &self.ranks)
            .with("shared", &self.shared)
            .with("parameters", &self.parameters)
            .with("log_priors", &self.log_priors)
            .with("classes", &self.classes)
            .with("precision", &self.precision)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let read = Self {
            patches: record.expect("mixture", 1)?.get("patches")?,
            scaling: record.get("scaling")?,
            components: Components::new(record.get("components")?, record.get("levels")?)?,
            windows: record.get("windows")?,
            ranks: record.get("ranks")?,
            shared: record.get("shared")?,
            parameters: record.get("parameters")?,
            log_priors: record.get("log_priors")?,
            classes: record.get("classes")?,
            precision: record.get("precision")?,
        };
        ensure!(!read.patches.overlap(), invalid, NAME, "its patches overlap");
        let unscaled = read.components.levels.is_none() || read.scaling == Scaling::identity();
        ensure!(unscaled, invalid, NAME, "its levels are scaled");
        read.scaling.check(read.sample_shape().iter().product())?;
        data::check_shapes(
            NAME,
            &read.parameters,
            &[read.components.shapes(read.patches.size()), read.layer_shapes()?].concat(),
        )?;
        data::check_shapes(
            NAME,
            std::slice::from_ref(&read.log_priors),
            &[vec![read.class_count()]],
        )?;
        Ok(read)
    }
}
