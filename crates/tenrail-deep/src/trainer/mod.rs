//! The one trainer: minibatch descent with momentum (Polyak, 1964) or Adam (Kingma and Ba, 2015), with
//! decoupled weight decay and a cosine schedule (Loshchilov and Hutter, 2017 and 2019).

use std::f64::consts::PI;

use tenrail_core::{Control, Error, Fit, Report, Result, Rng, Stop, Tensor, ensure};
use tenrail_linalg::vector;

use crate::options::{named, setters};
use crate::{Precision, Tape, Var};

const NAME: &str = "training";
/// The steps that a default schedule has at least, so that small data gets more epochs.
const STEPS: usize = 600;
/// The fewest held-out samples that can tell epochs apart.
const FEWEST_HELD_OUT: usize = 20;
/// The most training samples that are measured where none is held out, and the most in one pass.
const MEASURED: usize = 512;
const PASS: usize = 128;
/// How many times its first size a loss must grow to count as diverged.
const DIVERGED: f64 = 1e6;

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

    pub(crate) fn run(
        &self,
        objective: &mut dyn Objective,
        mut parameters: Vec<Tensor<f64>>,
        defaults: Defaults,
    ) -> Result<Fit<Vec<Tensor<f64>>>> {
        let plan = self.plan(objective.samples(), defaults)?;
        let mut rng = Rng::new(self.seed);
        let mut training: Vec<usize> = (0..objective.samples()).collect();
        rng.shuffle(&mut training);
        let mut measured = training.split_off(training.len() - plan.held_out);
        if measured.is_empty() {
            measured.extend(training.iter().take(MEASURED));
        }
        let first = measure(objective, &parameters, &measured, plan.precision)?;
        ensure!(first.is_finite(), non_finite, NAME, "the start, in {}", plan.precision.name());
        let mut best = (first, 0, parameters.clone());
        let bound = defaults.growth * (1.0 + largest(&parameters));
        let mut moments = Moments::new(&parameters);
        let (mut history, mut stop, mut limit) = (Vec::new(), Stop::Converged, None);
        let steps = plan.epochs as f64 * training.len().div_ceil(self.batch) as f64;
        for epoch in 1..=plan.epochs {
            let diverged = |what: String| {
                let advice = format!("try a learning rate below {:e}", plan.rate);
                Error::not_converged(
                    NAME,
                    format!("it diverged in epoch {epoch}: {what}; {advice}"),
                )
            };
            rng.shuffle(&mut training);
            for batch in training.chunks(self.batch).take_while(|_| !self.control.is_cancelled()) {
                let mut tape = Tape::new(plan.precision);
                let variables = tape.variables(&parameters);
                let loss = objective.loss(&mut tape, &variables, batch, &mut rng)?;
                let (gradients, loss) = (tape.gradients(loss, &variables)?, tape.number(loss)?);
                let limit = *limit.get_or_insert(DIVERGED * (1.0 + loss.abs()));
                if !loss.is_finite() || loss.abs() > limit {
                    return Err(diverged(format!("the loss is {loss:.3e}")));
                }
                let norm =
                    gradients.iter().map(|g| vector::sum_squares(g.as_slice())).sum::<f64>().sqrt();
                if !norm.is_finite() {
                    return Err(diverged("the gradient is not finite".into()));
                }
                let done = (moments.steps + 0.5) / steps;
                let rate = plan.rate * (20.0 * done).min(1.0) * 0.5 * (1.0 + (PI * done).cos());
                moments.step(
                    self,
                    &mut parameters,
                    &gradients,
                    (self.clip / norm).min(1.0),
                    rate,
                    plan.decay,
                );
                objective
                    .constrain(&mut parameters)
                    .map_err(|error| diverged(error.to_string()))?;
            }
            let size = largest(&parameters);
            if size > bound {
                return Err(diverged(format!("a weight has grown to {size:.3e}")));
            }
            let value = measure(objective, &parameters, &measured, plan.precision)?;
            if !value.is_finite() {
                return Err(diverged("the model's output is not finite".into()));
            }
            history.push(value);
            self.control.progress("epoch", epoch, plan.epochs, Some(value));
            if value < best.0 || plan.held_out == 0 {
                best = (value, epoch, parameters.clone());
            }
            if self.control.is_cancelled() {
                stop = Stop::Cancelled;
                break;
            }
            if epoch - best.1 >= plan.patience {
                break;
            }
        }
        let useless = stop == Stop::Converged && (best.1 == 0 || best.0 > first);
        let report =
            Report::new(if useless { Stop::Stalled } else { stop }, best.0).with_history(history);
        let note =
            "training did not improve on its start: try another learning rate, or more epochs";
        Ok(Fit::new(best.2, if useless { report.with_note(note) } else { report }))
    }

    fn plan(&self, samples: usize, defaults: Defaults) -> Result<Plan> {
        let rate = self
            .rate
            .unwrap_or(defaults.rate * if self.optimizer == Optimizer::Sgd { 10.0 } else { 1.0 });
        let decay = self.weight_decay.unwrap_or(defaults.weight_decay);
        let (fraction, momentum) = (self.held_out.unwrap_or(defaults.held_out), self.momentum);
        ensure!(samples > 0, shape, NAME, "there are no samples");
        ensure!(
            rate > 0.0 && rate.is_finite(),
            invalid,
            NAME,
            "the learning rate {rate} is not positive"
        );
        ensure!(
            decay >= 0.0 && decay.is_finite(),
            invalid,
            NAME,
            "the weight decay {decay} is not 0 or more"
        );
        ensure!(
            (0.0..1.0).contains(&fraction),
            invalid,
            NAME,
            "the held-out part {fraction} is not in [0, 1)"
        );
        ensure!(
            (0.0..1.0).contains(&momentum),
            invalid,
            NAME,
            "the momentum {momentum} is not in [0, 1)"
        );
        ensure!(self.clip > 0.0, invalid, NAME, "the clipping norm {} is not positive", self.clip);
        for (count, what) in
            [(Some(self.batch), "batch"), (self.max_iters, "epochs"), (self.patience, "patience")]
        {
            ensure!(count != Some(0), invalid, NAME, "the {what} must be at least 1");
        }
        let held_out = ((samples as f64 * fraction) as usize).min(samples - 1);
        let held_out = if held_out < FEWEST_HELD_OUT { 0 } else { held_out };
        let enough = STEPS.div_ceil((samples - held_out).div_ceil(self.batch));
        let epochs = self.max_iters.unwrap_or(defaults.epochs.max(enough));
        let patience = self.patience.unwrap_or((epochs / 2).max(5));
        let precision = self.precision_or(defaults.precision);
        Ok(Plan { rate, decay, held_out, epochs, patience, precision })
    }
}

/// A trainer's settings, with the defaults applied.
struct Plan {
    rate: f64,
    decay: f64,
    held_out: usize,
    epochs: usize,
    patience: usize,
    precision: Precision,
}

fn measure(
    objective: &mut dyn Objective,
    parameters: &[Tensor<f64>],
    samples: &[usize],
    precision: Precision,
) -> Result<f64> {
    let mut sum = 0.0;
    for batch in samples.chunks(PASS) {
        let mut tape = Tape::new(precision);
        let constants = tape.constants(parameters);
        sum += objective.measure(&mut tape, &constants, batch)? * batch.len() as f64;
    }
    Ok(sum / samples.len() as f64)
}

fn largest(parameters: &[Tensor<f64>]) -> f64 {
    parameters.iter().map(|parameter| vector::max_abs(parameter.as_slice())).fold(0.0, f64::max)
}

/// The running means of each parameter's gradient and of its square.
struct Moments {
    means: Vec<Vec<[f64; 2]>>,
    steps: f64,
}

impl Moments {
    fn new(parameters: &[Tensor<f64>]) -> Self {
        Self { means: parameters.iter().map(|p| vec![[0.0; 2]; p.len()]).collect(), steps: 0.0 }
    }

    /// Takes a step against `scale` times the gradients.
    fn step(
        &mut self,
        trainer: &Trainer,
        parameters: &mut [Tensor<f64>],
        gradients: &[Tensor<f64>],
        scale: f64,
        rate: f64,
        decay: f64,
    ) {
        const MEMORY: f64 = 0.995;
        self.steps += 1.0;
        let (momentum, kept) = (trainer.momentum, (1.0 - rate * decay).max(0.0));
        let length =
            rate * (1.0 - MEMORY.powf(self.steps)).sqrt() / (1.0 - momentum.powf(self.steps));
        for ((parameter, gradient), means) in
            parameters.iter_mut().zip(gradients).zip(&mut self.means)
        {
            let entries = parameter.as_mut_slice().iter_mut().zip(gradient.as_slice()).zip(means);
            match trainer.optimizer {
                Optimizer::Sgd => entries.for_each(|((x, g), [velocity, _])| {
                    *velocity = momentum * *velocity + scale * g;
                    *x = kept * *x - rate * *velocity;
                }),
                Optimizer::Adam => entries.for_each(|((x, g), [mean, square])| {
                    let g = scale * g;
                    *mean = momentum * *mean + (1.0 - momentum) * g;
                    *square = MEMORY * *square + (1.0 - MEMORY) * g * g;
                    *x = kept * *x - length * *mean / (square.sqrt() + 1e-9);
                }),
            }
        }
    }
}
