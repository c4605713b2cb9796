//! Deep Boltzmann machines (Salakhutdinov and Hinton, 2009), in which every layer is undirected.
//!
//! Even layers touch only odd ones, so the machine is one restricted machine, some of whose "visible" units are never
//! seen. Mean field infers those, and sampling, training and the partition function are the restricted machine's.

use std::ops::Range;

use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::optim::loss::log_sum_exp;
use tenrail_core::{Fit, Matrix, Record, Result, Rng, Stop, Stored, Tensor, TryVec, ensure};
use tenrail_linalg::{memory, vector};

use super::{ContrastiveDivergence, Dbn, NAME, Rbm, enumerate, in_units, states};
use crate::data::{self, Scaling};
use crate::tape::{Tape, Var};

const MEAN_FIELD_SWEEPS: usize = 10;
/// The most unseen units of the even layers that a likelihood sums over.
const SUMMED: usize = 10;

impl Rbm {
    /// The `known` first visible units, with the mean-field values of the others.
    pub(super) fn mean_field(
        &self,
        tape: &mut Tape,
        parameters: &[Var],
        known: Tensor<f64>,
    ) -> Result<Tensor<f64>> {
        if known.shape()[1] == self.visible() {
            return Ok(known);
        }
        let mut states = Tensor::filled(&[known.shape()[0], self.visible()], 0.5)?;
        states.set_block(&[0, 0], &known)?;
        for _ in 0..MEAN_FIELD_SWEEPS {
            states = self.sweep(tape, parameters, &states, 1.0, None)?;
            states.set_block(&[0, 0], &known)?;
        }
        Ok(states)
    }
}

/// Trains a [`DeepMachine`]: first greedily, as a belief network, and then all layers together, with mean field on
/// the data and Gibbs chains on the model.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_core::model::{Learner, Model, Targets};
/// use tenrail_deep::{ContrastiveDivergence, Dbm, Trainer};
///
/// let x = Tensor::from_fn(&[256, 4], |i| ((i[0] >> (i[1] / 2)) & 1) as f64)?;
/// let first = ContrastiveDivergence::new(&[4]).trainer(Trainer::new().max_iters(5));
/// let model = Dbm::new(first, &[2]).fit(&x, Targets::None)?.value;
/// assert_eq!(model.transform(&x)?.shape(), [256, 2]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Dbm(Dbn);

impl Dbm {
    /// The layers are as for [`Dbn::new`]. Factorized weights of the first become full ones.
    pub fn new(first: ContrastiveDivergence, above: &[usize]) -> Self {
        Self(Dbn::new(first, above))
    }
}

impl Learner for Dbm {
    type Model = DeepMachine;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<DeepMachine>> {
        let Fit { value: stack, report: greedy, .. } = self.0.train(x, y)?;
        let first = &stack.layers()[0];
        let (mut weights, mut biases) =
            (Vec::<Matrix<f64>>::new(), vec![first.visible_biases().to_vec()]);
        let mut means = first.states(x)?;
        for (k, layer) in stack.layers().iter().enumerate() {
            // A middle layer hears from both sides, so what comes from above starts halved, and 0 on average.
            let (share, mut matrix) =
                (if k == 0 { 1.0 } else { 0.5 }, layer.weights()?.into_matrix(1)?);
            matrix.scale(share);
            means = layer.hidden_means(&means)?;
            if k > 0 {
                let mean = tenrail_core::model::samples::mean(&means)?;
                biases[k]
                    .iter_mut()
                    .zip(matrix.row_iter())
                    .for_each(|(bias, row)| *bias -= vector::dot(row, mean.as_slice()));
            }
            biases.push(layer.hidden_biases().iter().map(|bias| share * bias).collect());
            weights.push(matrix);
        }
        let mut start = DeepMachine::join(first.gaussian, &weights, &biases)?;
        start.joint.base.set_block(&[0], &first.base)?;
        let joint = Rbm { precision: first.precision, ..start.joint };
        let mut fit = self.0.first.descend(joint, first.states(x)?, Some(mask(&start.sizes)?))?;
        // Joint training raises the likelihood, often at some cost to the reconstructions that it started with.
        if fit.report.stop != Stop::Cancelled {
            (fit.report.stop, fit.report.notes) = (greedy.stop, greedy.notes);
        }
        let (sample_shape, scaling) = (first.sample_shape.clone(), first.scaling.clone());
        Ok(fit.map(|joint| DeepMachine { sample_shape, scaling, sizes: start.sizes, joint }))
    }
}

/// A deep Boltzmann machine. [`Model::transform`] and [`Model::predict`] give the mean-field values of its top layer.
#[derive(Debug, Clone)]
pub struct DeepMachine {
    sample_shape: Vec<usize>,
    scaling: Scaling,
    /// The units of each layer, the visible first.
    sizes: Vec<usize>,
    joint: Rbm,
}

/// The place of a layer among those of its parity.
fn place(sizes: &[usize], layer: usize) -> Range<usize> {
    let first = sizes[layer % 2..layer].iter().step_by(2).sum();
    first..first + sizes[layer]
}

/// The weights between the even and the odd layers, from those between each layer and the next.
fn interleave(
    sizes: &[usize],
    between: &dyn Fn(usize) -> Result<Tensor<f64>>,
) -> Result<Tensor<f64>> {
    let mut joint = Tensor::zeros(&[0, 1].map(|parity| sizes[parity..].iter().step_by(2).sum()))?;
    for layer in 0..sizes.len() - 1 {
        let (block, own, next) =
            (between(layer)?, place(sizes, layer).start, place(sizes, layer + 1).start);
        if layer % 2 == 0 {
            joint.set_block(&[own, next], &block)?;
        } else {
            joint.set_block(&[next, own], block.view().reversed())?;
        }
    }
    Ok(joint)
}

fn mask(sizes: &[usize]) -> Result<Tensor<f64>> {
    interleave(sizes, &|layer| Tensor::filled(&sizes[layer..layer + 2], 1.0))
}

impl DeepMachine {
    /// The machine with these biases for each layer, the visible first, and these weights between each layer and the
    /// next.
    pub fn new(units: super::Units, weights: &[Matrix<f64>], biases: &[Vec<f64>]) -> Result<Self> {
        let visible = biases.first().map_or(0, Vec::len);
        Self::join(if units == super::Units::Gaussian { visible } else { 0 }, weights, biases)
    }

    fn join(gaussian: usize, weights: &[Matrix<f64>], biases: &[Vec<f64>]) -> Result<Self> {
        let sizes: Vec<usize> = biases.iter().map(Vec::len).collect();
        let suit =
            weights.iter().map(Matrix::shape).eq(sizes.windows(2).map(|pair| (pair[0], pair[1])));
        ensure!(
            suit && !weights.is_empty(),
            shape,
            NAME,
            "the weights do not join layers of {sizes:?} units"
        );
        data::check_sizes(NAME, "layers' units", &sizes)?;
        let side = |parity: usize| {
            Tensor::from(biases[parity..].iter().step_by(2).flatten().copied().collect::<Vec<_>>())
        };
        let joint = Rbm::full(
            gaussian,
            vec![side(0), side(1), interleave(&sizes, &|layer| Ok(weights[layer].clone().into()))?],
        )?;
        Ok(Self { sample_shape: vec![sizes[0]], scaling: Scaling::identity(), sizes, joint })
    }

    /// The restricted machine between the even layers, the visible first, and the odd ones. It has the same partition
    /// function.
    pub fn as_rbm(&self) -> &Rbm {
        &self.joint
    }

    fn states(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        states(x, &self.sample_shape, &self.scaling, self.joint.gaussian)
    }

    fn even_means(&self, states: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.joint.evaluate(states, self.joint.precision, &|tape, parameters, known| {
            let means = self.joint.mean_field(tape, parameters, known.clone())?;
            Ok(tape.constant(&means))
        })
    }

    /// The mean-field probability of each unit, `(sample, unit)`, for each hidden layer.
    pub fn infer(&self, x: &Tensor<f64>) -> Result<Vec<Tensor<f64>>> {
        let even = self.even_means(&self.states(x)?)?;
        let sides = [&even, &self.joint.hidden_means(&even)?];
        (1..self.sizes.len())
            .map(|layer| sides[layer % 2].view().slice(1, place(&self.sizes, layer))?.to_tensor())
            .collect()
    }

    /// `count` samples, each from its own chain of so many Gibbs sweeps.
    pub fn sample(&self, count: usize, sweeps: usize, rng: &mut Rng) -> Result<Tensor<f64>> {
        let visible = self
            .joint
            .sample_states(count, sweeps, rng)?
            .view()
            .slice(1, 0..self.sizes[0])?
            .to_tensor()?;
        self.scaling.undo(&visible).reshape(&[&[count], &self.sample_shape[..]].concat())
    }

    /// The mean-field lower bound on each sample's log-likelihood, given [`Rbm::log_partition`].
    pub fn likelihood_bound(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        let states = self.states(x)?;
        let even = self.even_means(&states)?;
        let entropy = |p: f64| {
            if p > 0.0 && p < 1.0 { -p * p.ln() - (1.0 - p) * (1.0 - p).ln() } else { 0.0 }
        };
        let rows = even.as_slice().chunks(self.joint.visible()).zip(self.joint.log_weights(&even)?);
        let bounds = rows
            .map(|(row, log)| log + row[self.sizes[0]..].iter().map(|&p| entropy(p)).sum::<f64>());
        self.normalized(bounds.collect(), x, &states)
    }

    fn normalized(
        &self,
        logs: Vec<f64>,
        x: &Tensor<f64>,
        states: &Tensor<f64>,
    ) -> Result<Vec<f64>> {
        let logs = in_units(logs, x, states, &self.scaling, self.joint.gaussian)?;
        let total = self.joint.log_partition()?.value;
        Ok(logs.into_iter().map(|log| log - total).collect())
    }
}

impl Model for DeepMachine {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        self.joint.parameters()
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        self.transform(x).map(Targets::Values)
    }

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        Ok(self.infer(x)?.swap_remove(self.sizes.len() - 2))
    }

    /// The sum over all hidden states if the even hidden layers have at most 10 units, and otherwise
    /// [`likelihood_bound`](DeepMachine::likelihood_bound).
    fn log_likelihood(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        let (seen, states) = (self.sizes[0], self.states(x)?);
        let unseen = self.joint.visible() - seen;
        if unseen > SUMMED {
            return self.likelihood_bound(x);
        }
        let mut all = Tensor::zeros(&[1 << unseen, self.joint.visible()])?;
        all.set_block(&[0, seen], &enumerate(unseen, 0..1 << unseen)?)?;
        let sum = |sample: &[f64]| {
            all.as_mut_slice()
                .chunks_mut(seen + unseen)
                .for_each(|row| row[..seen].copy_from_slice(sample));
            Ok(log_sum_exp(&self.joint.log_weights(&all)?))
        };
        self.normalized(states.as_slice().chunks(seen).map(sum).try_vec()?, x, &states)
    }
}

impl Stored for DeepMachine {
    fn to_record(&self) -> Record {
        let record = Record::new("deep-machine", 1)
            .with("sample_shape", &self.sample_shape)
            .with("scaling", &self.scaling);
        record.with("sizes", &self.sizes).with("joint", &self.joint)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let sample_shape: Vec<usize> = record.expect("deep-machine", 1)?.get("sample_shape")?;
        let (sizes, joint): (Vec<usize>, Rbm) = (record.get("sizes")?, record.get("joint")?);
        let side = |parity: usize| {
            sizes.iter().skip(parity).step_by(2).fold(0usize, |sum, &size| sum.saturating_add(size))
        };
        let sides = sizes.len() >= 2
            && !sizes.contains(&0)
            && [side(0), side(1)] == [joint.visible(), joint.hidden()];
        let seen = sides
            && sizes[0] == memory::checked_len(NAME, &sample_shape)?
            && joint.gaussian <= sizes[0];
        ensure!(
            seen && joint.groups.len() == 1,
            shape,
            NAME,
            "layers of {sizes:?} units do not suit its weights"
        );
        let scaling: Scaling = record.get("scaling")?;
        scaling.check(sizes[0])?;
        Ok(Self { sample_shape, scaling, sizes, joint })
    }
}
