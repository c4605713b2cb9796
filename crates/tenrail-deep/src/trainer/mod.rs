//! The one trainer: minibatch descent with momentum (Polyak, 1964) or Adam (Kingma and Ba, 2015), with
//! decoupled weight decay and a cosine schedule (Loshchilov and Hutter, 2017 and 2019).

mod run;
mod step;

use tenrail_core::{Control, Fit, Result, Rng, Tensor, setters};

use crate::options::named;
use crate::tape::{Precision, Tape, Var};

named! {
    /// How a gradient becomes a step.
    Optimizer {
        /// Stochastic gradient descent with momentum.
        Sgd = "sgd",
        /// Adam.
        Adam = "adam",
    }
}

/// What a [`Trainer`] minimizes.
pub trait Objective {
    /// The number of samples.
    fn samples(&self) -> usize;

    /// The mean loss of the samples in `batch`.
    fn loss(
        &mut self,
        tape: &mut Tape,
        parameters: &[Var],
        batch: &[usize],
        rng: &mut Rng,
    ) -> Result<Var>;

    /// The mean, over `batch`, of the measure by which epochs are compared: by default the loss.
    fn measure(&mut self, tape: &mut Tape, parameters: &[Var], batch: &[usize]) -> Result<f64> {
        let loss = self.loss(tape, parameters, batch, &mut Rng::new(0))?;
        tape.number(loss)
    }

    /// Brings the parameters back within their constraints, after a step.
    fn constrain(&self, _parameters: &mut [Tensor<f64>]) -> Result<()> {
        Ok(())
    }
}

/// The settings that a model supplies where its user has set none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Defaults {
    pub(crate) rate: f64,
    pub(crate) epochs: usize,
    /// The steps that the schedule has at least, so that small data gets more epochs.
    pub(crate) steps: usize,
    pub(crate) weight_decay: f64,
    pub(crate) held_out: f64,
    pub(crate) precision: Precision,
    /// How many times its first size a parameter must grow to count as diverged. A loss that is free of the parameters' scale would not show it.
    pub(crate) growth: f64,
}

impl Defaults {
    pub(crate) const USUAL: Self = Self {
        rate: 3e-3,
        epochs: 30,
        steps: 600,
        weight_decay: 0.0,
        held_out: 0.1,
        precision: Precision::F32,
        growth: 1e4,
    };
}

/// Minimizes an [`Objective`] in minibatches. Every model's learner takes one, and has defaults of its own
/// for the rate, the epochs, the weight decay and the held-out part.
///
/// The rate rises over the first twentieth of the epochs, and then falls to zero along a cosine. The result
/// is that of the epoch with the best measure on the held-out samples, or without any, that of the last.
/// The report's `error` is that measure, and its history has each epoch's. The run has converged when its
/// schedule or its patience ends, and is an error if the loss diverges.
///
/// ```
/// use tenrail_core::{Result, Rng, Tensor};
/// use tenrail_deep::{Objective, Tape, Trainer, Var};
///
/// /// The squared distance from some numbers, which is least at their mean.
/// struct Spread(Vec<f64>);
///
/// impl Objective for Spread {
///     fn samples(&self) -> usize {
///         self.0.len()
///     }
///
///     fn loss(&mut self, tape: &mut Tape, at: &[Var], batch: &[usize], _: &mut Rng) -> Result<Var> {
///         let numbers = tape.constant(&Tensor::from_fn(&[batch.len()], |i| self.0[batch[i[0]]])?);
///         let centre = tape.broadcast(at[0], &[batch.len()])?;
///         tape.squared_error(centre, numbers)
///     }
/// }
///
/// let start = vec![Tensor::from(vec![0.0])];
/// let found = Trainer::new().rate(0.1).minimize(&mut Spread(vec![1.0, 2.0, 6.0]), start)?.value;
/// assert!((found[0][[0]] - 3.0).abs() < 1e-3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Trainer {
    optimizer: Optimizer,
    rate: Option<f64>,
    max_iters: Option<usize>,
    batch: usize,
    momentum: f64,
    weight_decay: Option<f64>,
    clip: f64,
    held_out: Option<f64>,
    patience: Option<usize>,
    precision: Option<Precision>,
    seed: u64,
    control: Control,
}

impl Default for Trainer {
    fn default() -> Self {
        Self::new()
    }
}

impl Trainer {
    /// Adam on batches of 32.
    pub fn new() -> Self {
        Self {
            optimizer: Optimizer::Adam,
            rate: None,
            max_iters: None,
            batch: 32,
            momentum: 0.9,
            weight_decay: None,
            clip: 5.0,
            held_out: None,
            patience: None,
            precision: None,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Chooses the optimizer.
        optimizer: Optimizer;
        /// Sets the highest learning rate.
        rate: f64;
        /// Sets the epochs of the schedule.
        max_iters: usize;
        /// Sets the samples in a step.
        batch: usize;
        /// Sets the momentum, 0.9 by default, which for Adam is the decay of its first moment.
        momentum: f64;
        /// Shrinks each parameter by this fraction, times the rate, at each step.
        weight_decay: f64;
        /// Shortens a gradient to this norm, 5 by default. Infinity leaves every gradient as it is.
        clip: f64;
        /// Holds out this part of the samples to choose the epoch, if that makes at least 20.
        held_out: f64;
        /// Stops after this many epochs without a better held-out measure: by default half the schedule.
        patience: usize;
        /// Chooses the element type of the computation.
        precision: Precision;
        /// Seeds the start and the batches. The same seed and thread count give the same bits.
        seed: u64;
        /// Reports each epoch to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// The generator of a model's start.
    pub(crate) fn rng(&self) -> Rng {
        Rng::new(self.seed).fork()
    }

    /// The precision that a model with the usual defaults is trained in.
    pub(crate) fn usual_precision(&self) -> Precision {
        self.precision_or(Defaults::USUAL.precision)
    }

    pub(crate) fn precision_or(&self, default: Precision) -> Precision {
        self.precision.unwrap_or(default)
    }

    /// Trains from `start`. Unless they are set, the rate is 0.003 (ten times that for plain descent), there
    /// are 30 epochs or enough for 600 steps, a tenth is held out, and the precision is `f32`.
    pub fn minimize(
        &self,
        objective: &mut dyn Objective,
        start: Vec<Tensor<f64>>,
    ) -> Result<Fit<Vec<Tensor<f64>>>> {
        self.run(objective, start, Defaults { growth: f64::INFINITY, ..Defaults::USUAL })
    }
}
