//! Deep belief networks (Hinton, Osindero and Teh, 2006): a machine on top, and directed layers below it.

use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::optim::loss::log_sum_exp;
use tenrail_core::{Fit, Result, Rng, Stop, Tensor, ensure, stored};

use super::{ContrastiveDivergence, NAME, Rbm, in_units, respond};
use crate::data::{self, Scaling};

/// Trains a [`BeliefNetwork`] greedily: each layer as a machine, on the hidden means of the one below.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_core::model::{Learner, Model, Targets};
/// use tenrail_deep::{ContrastiveDivergence, Dbn, Trainer};
///
/// let x = Tensor::from_fn(&[256, 4], |i| ((i[0] >> (i[1] / 2)) & 1) as f64)?;
/// let first = ContrastiveDivergence::new(&[4]).trainer(Trainer::new().max_iters(5));
/// let model = Dbn::new(first, &[2]).fit(&x, Targets::None)?.value;
/// assert_eq!(model.transform(&x)?.shape(), [256, 2]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Dbn {
    pub(super) first: ContrastiveDivergence,
    above: Vec<usize>,
}

impl Dbn {
    /// `first` trains the lowest layer, which may have factorized weights. The layers `above` it have these numbers
    /// of hidden units and full weights, and take its sweeps and its trainer.
    pub fn new(first: ContrastiveDivergence, above: &[usize]) -> Self {
        Self { first, above: above.to_vec() }
    }
}

impl Learner for Dbn {
    type Model = BeliefNetwork;

    /// The report is the lowest layer's, with the first trouble of any other.
    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<BeliefNetwork>> {
        data::check_sizes(NAME, "hidden units", &[&self.first.hidden[..], &self.above].concat())?;
        let Fit { value: first, mut report, .. } = self.first.train(x, y)?;
        let mut means = first.hidden_means(&first.states(x)?)?;
        let mut layers = vec![first];
        for &hidden in &self.above {
            let fit = self.first.above(hidden).train(&means, y)?;
            report.notes.extend(
                fit.report.notes.iter().map(|note| format!("layer {}: {note}", layers.len())),
            );
            if report.stop == Stop::Converged {
                report.stop = fit.report.stop;
            }
            means = fit.value.hidden_means(&means)?;
            layers.push(fit.value);
        }
        Ok(Fit::new(BeliefNetwork::new(layers)?, report))
    }
}

/// A deep belief network. [`Model::transform`] and [`Model::predict`] give the means of its top hidden units.
#[derive(Debug, Clone)]
pub struct BeliefNetwork {
    layers: Vec<Rbm>,
}

impl BeliefNetwork {
    /// The stack of these machines, from the data upwards. Each but the first has binary visible units, as many as
    /// the one below has hidden ones.
    pub fn new(layers: Vec<Rbm>) -> Result<Self> {
        ensure!(!layers.is_empty(), shape, NAME, "a belief network needs a layer");
        ensure!(
            layers.iter().all(|layer| layer.groups.len() == 1),
            invalid,
            NAME,
            "a higher-order machine cannot be stacked"
        );
        for (k, pair) in layers.windows(2).enumerate() {
            let suits = pair[1].gaussian == 0 && pair[1].visible() == pair[0].hidden();
            ensure!(
                suits,
                shape,
                NAME,
                "layer {} needs {} binary visible units",
                k + 1,
                pair[0].hidden()
            );
        }
        Ok(Self { layers })
    }

    /// The machines, from the data upwards.
    pub fn layers(&self) -> &[Rbm] {
        &self.layers
    }

    /// The map from samples to the first layer's units.
    pub(crate) fn scaling(&self) -> &Scaling {
        &self.layers[0].scaling
    }

    /// The directed layers, and the top machine.
    fn parts(&self) -> (&[Rbm], &Rbm) {
        let last = self.layers.len() - 1;
        (&self.layers[..last], &self.layers[last])
    }

    /// `count` samples: Gibbs chains of so many sweeps in the top machine, and then one pass down.
    pub fn sample(&self, count: usize, sweeps: usize, rng: &mut Rng) -> Result<Tensor<f64>> {
        let (directed, top) = self.parts();
        let mut states = top.sample_states(count, sweeps, rng)?;
        for layer in directed.iter().rev() {
            states =
                respond(layer.visible_inputs(&states, layer.precision)?, layer.gaussian, Some(rng));
        }
        self.layers[0].samples_of(&states)
    }

    /// Each sample's log-likelihood, by importance sampling over so many `paths` upwards. On average the estimate is a
    /// lower bound, which tightens with the paths. It takes the top machine's [`Rbm::log_partition`].
    pub fn estimate_log_likelihood(
        &self,
        x: &Tensor<f64>,
        paths: usize,
        rng: &mut Rng,
    ) -> Result<Vec<f64>> {
        data::check_sizes(NAME, "paths", &[paths])?;
        let ((directed, top), first) = (self.parts(), &self.layers[0]);
        let start = first.states(x)?;
        let mut sums = vec![f64::NEG_INFINITY; x.shape()[0]];
        for _ in 0..paths {
            let (mut states, mut logs) = (start.clone(), Tensor::zeros(&[sums.len()])?);
            for layer in directed {
                // p(v | h) over the proposal p(h | v) is the layer's own p(v) / p(h).
                logs.axpy(1.0, &layer.log_weights(&states)?.into())?;
                states = layer.hidden_means(&states)?.map(|mean| f64::from(rng.uniform() < mean));
                logs.axpy(-1.0, &layer.hidden_log_weights(&states)?.into())?;
            }
            logs.axpy(1.0, &top.log_weights(&states)?.into())?;
            sums.iter_mut()
                .zip(logs.as_slice())
                .for_each(|(sum, &log)| *sum = log_sum_exp(&[*sum, log]));
        }
        let logs = in_units(sums, x, &start, &first.scaling, first.gaussian)?;
        let total = top.log_partition()?.value + (paths as f64).ln();
        Ok(logs.into_iter().map(|log| log - total).collect())
    }
}

impl Model for BeliefNetwork {
    fn sample_shape(&self) -> Vec<usize> {
        self.layers[0].sample_shape()
    }

    fn parameters(&self) -> usize {
        self.layers.iter().map(Rbm::parameters).sum()
    }

    fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        self.transform(x).map(Targets::Values)
    }

    fn transform(&self, x: &Tensor<f64>) -> Result<Tensor<f64>> {
        self.layers
            .iter()
            .try_fold(self.layers[0].states(x)?, |states, layer| layer.hidden_means(&states))
    }

    /// [`estimate_log_likelihood`](BeliefNetwork::estimate_log_likelihood) over 64 paths.
    fn log_likelihood(&self, x: &Tensor<f64>) -> Result<Vec<f64>> {
        self.estimate_log_likelihood(x, 64, &mut Rng::new(0))
    }
}

stored!(BeliefNetwork, "belief-network", { "layers": layers } => new);
