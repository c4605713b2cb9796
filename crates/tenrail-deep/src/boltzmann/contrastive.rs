//! Contrastive divergence (Hinton, 2002), and its persistent form (Tieleman, 2008): the gradient of the data's free
//! energy, less that of a few Gibbs chains.

use tenrail_core::iterate::positive;
use tenrail_core::model::samples::{self, Missing, check_training};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Result, Rng, Tensor, setters};

use super::{Coupling, NAME, Rbm, Units};
use crate::data::{self, Scaling};
use crate::tape::{Tape, Var};
use crate::trainer::{Defaults, Objective, Trainer};

/// The number of persistent chains.
const CHAINS: usize = 64;

/// Trains an [`Rbm`]. Labels are ignored.
///
/// The report's measure is the mean squared error of a reconstruction. That is a poor guide to the likelihood, so
/// by default nothing is held out, and the last epoch is kept.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_core::model::{Learner, Model, Targets};
/// use tenrail_deep::{ContrastiveDivergence, Trainer};
///
/// // Two pairs of equal bits. Independent bits would have a log-likelihood of -2.77.
/// let x = Tensor::from_fn(&[256, 4], |i| ((i[0] >> (i[1] / 2)) & 1) as f64)?;
/// let learner = ContrastiveDivergence::new(&[4]).trainer(Trainer::new().rate(0.03));
/// assert!(learner.fit(&x, Targets::None)?.value.log_likelihood(&x)?[0] > -2.3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ContrastiveDivergence {
    pub(super) hidden: Vec<usize>,
    pub(super) units: Option<Units>,
    coupling: Coupling,
    rank: usize,
    groups: Option<Vec<usize>>,
    sweeps: usize,
    persistent: bool,
    noise: f64,
    pub(super) trainer: Trainer,
}

impl ContrastiveDivergence {
    /// Persistent chains with one sweep for each step, for a machine with full weights and hidden units of this shape.
    pub fn new(hidden: &[usize]) -> Self {
        Self {
            hidden: hidden.to_vec(),
            units: None,
            coupling: Coupling::Full,
            rank: 1,
            groups: None,
            sweeps: 1,
            persistent: true,
            noise: 0.5,
            trainer: Trainer::new(),
        }
    }

    setters! {
        /// Chooses the visible units: by default binary if all the data lies from 0 to 1, and otherwise Gaussian.
        units: Units;
        /// Makes a higher-order machine: a sample is these groups of binary units, one after another, and a weight joins
        /// one unit of each group with a hidden one.
        groups: &[usize];
        /// Sets the Gibbs sweeps for each step.
        sweeps: usize;
        /// Whether the chains live on from step to step. Otherwise they start at each batch.
        persistent: bool;
        /// Sets the deviation of a Gaussian unit's noise, relative to the data's: a half by default.
        noise: f64;
        /// Sets the trainer.
        trainer: Trainer;
    }

    /// Holds the weights as a network of this rank.
    pub fn coupling(self, coupling: Coupling, rank: usize) -> Self {
        Self { coupling, rank, ..self }
    }

    /// The same method for a layer above the first.
    pub(super) fn above(&self, hidden: usize) -> Self {
        let plain = Self::new(&[hidden]).units(Units::Binary).trainer(self.trainer.clone());
        plain.sweeps(self.sweeps).persistent(self.persistent)
    }

    fn start(&self, x: &Tensor<f64>) -> Result<Rbm> {
        let (shape, noise) = (&x.shape()[1..], self.noise);
        data::check_sizes(NAME, "hidden units", &self.hidden)?;
        data::check_sizes(NAME, "rank", &[self.rank])?;
        data::check_sizes(NAME, "groups", self.groups.as_deref().unwrap_or(shape))?;
        positive(NAME, "the noise", noise)?;
        let fractions = x.as_slice().iter().all(|v| (0.0..=1.0).contains(v));
        let binary = self.units.map_or(fractions, |units| units == Units::Binary);
        let scaling =
            if binary { Scaling::identity() } else { Scaling::of_samples(x).times(noise) };
        let means = Tensor::from(samples::mean(&scaling.apply(x))?.into_vec());
        let odds = |mean: f64| (mean.clamp(0.0, 1.0) + 1e-3) / (1.0 - mean.clamp(0.0, 1.0) + 1e-3);
        let visible = if binary { means.map(|mean| odds(mean).ln()) } else { means };
        let modes = self.groups.as_deref().unwrap_or(shape);
        let (wiring, cores) = self.coupling.start(
            modes,
            self.groups.is_some(),
            &self.hidden,
            self.rank,
            &mut self.trainer.rng(),
        )?;
        let hidden = Tensor::zeros(&[tenrail_linalg::memory::checked_len(NAME, &self.hidden)?])?;
        let gaussian = if binary { 0 } else { visible.len() };
        let plain =
            Rbm::assemble(shape, gaussian, wiring, [vec![visible, hidden], cores].concat())?;
        Ok(Rbm { scaling, precision: self.trainer.usual_precision(), ..plain })
    }

    /// Trains on from `start`. Where `states` has too few units, the rest are inferred by mean field. Weights stay
    /// 0 where `mask` is.
    pub(super) fn descend(
        &self,
        start: Rbm,
        states: Tensor<f64>,
        mask: Option<Tensor<f64>>,
    ) -> Result<Fit<Rbm>> {
        data::check_sizes(NAME, "sweeps", &[self.sweeps])?;
        let mut objective = Contrast {
            rbm: &start,
            states,
            mask,
            sweeps: self.sweeps,
            persistent: self.persistent,
            chains: None,
        };
        // A deep machine is already pretrained, and its chains mix more slowly.
        let rate = if start.gaussian > 0 { 5e-3 } else { 1e-2 }
            * if objective.mask.is_some() { 0.2 } else { 1.0 };
        // Small cores start near a saddle, and take long to leave it.
        let steps = Defaults::USUAL.steps * if self.coupling == Coupling::Full { 1 } else { 5 };
        let fit = self.trainer.run(
            &mut objective,
            start.parameters.clone(),
            Defaults { rate, steps, held_out: 0.0, ..Defaults::USUAL },
        )?;
        Ok(fit.map(|parameters| Rbm { parameters, log_partition: Default::default(), ..start }))
    }
}

impl Learner for ContrastiveDivergence {
    type Model = Rbm;

    fn train(&self, x: &Tensor<f64>, _: &Targets) -> Result<Fit<Rbm>> {
        check_training(NAME, x, &Targets::None, Missing::Refused)?;
        let start = self.start(x)?;
        let states = start.states(x)?;
        self.descend(start, states, None)
    }
}

struct Contrast<'a> {
    rbm: &'a Rbm,
    states: Tensor<f64>,
    mask: Option<Tensor<f64>>,
    sweeps: usize,
    persistent: bool,
    chains: Option<Tensor<f64>>,
}

impl Objective for Contrast<'_> {
    fn samples(&self) -> usize {
        self.states.shape()[0]
    }

    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        rng: &mut Rng,
    ) -> Result<Var> {
        let data = self.rbm.mean_field(tape, parameters, samples::select(&self.states, batch)?)?;
        let mut chains = match self.chains.take() {
            Some(chains) => chains,
            None if self.persistent => {
                samples::select(&data, &(0..CHAINS).map(|k| k % batch.len()).collect::<Vec<_>>())?
            }
            None => data.clone(),
        };
        for _ in 0..self.sweeps {
            chains = self.rbm.sweep(tape, parameters, &chains, 1.0, Some(rng))?;
        }
        let (real, dreamed) = (
            self.rbm.harmony(tape, parameters, &data)?,
            self.rbm.harmony(tape, parameters, &chains)?,
        );
        self.chains = self.persistent.then_some(chains);
        let (real, dreamed) = (tape.mean(real)?, tape.mean(dreamed)?);
        tape.sub(dreamed, real)
    }

    fn measure(&mut self, tape: &mut Tape, parameters: &[Var], batch: &[usize]) -> Result<f64> {
        let known = samples::select(&self.states, batch)?;
        let data = self.rbm.mean_field(tape, parameters, known.clone())?;
        let means = self.rbm.sweep(tape, parameters, &data, 1.0, None)?;
        let mut errors = means.view().slice(1, 0..known.shape()[1])?.to_tensor()?;
        errors.axpy(-1.0, &known)?;
        Ok(errors.norm().powi(2) / errors.len() as f64)
    }

    fn constrain(&self, parameters: &mut [Tensor<f64>]) -> Result<()> {
        if let Some(mask) = &self.mask {
            parameters[2] = tenrail_core::hadamard(&parameters[2], mask)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// With one seed the chains end in the same binary states, so the loss is a smooth function.
    #[test]
    fn gradients_of_every_coupling() {
        let rng = &mut Rng::new(4);
        let x = Tensor::from_fn(&[5, 2, 3], |_| rng.below(2) as f64).unwrap();
        for &(name, coupling) in Coupling::NAMES {
            let base = ContrastiveDivergence::new(&[2, 2]).coupling(coupling, 2);
            for learner in [base.clone(), base.groups(&[2, 1, 3])] {
                let rbm = learner.start(&x).unwrap();
                let states = rbm.states(&x).unwrap();
                let mut objective = Contrast {
                    rbm: &rbm,
                    states,
                    mask: None,
                    sweeps: 2,
                    persistent: false,
                    chains: None,
                };
                crate::differences::check_objective(name, &mut objective, rbm.parameters.clone());
            }
        }
    }
}
