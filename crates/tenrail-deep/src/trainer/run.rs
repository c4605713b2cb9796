//! A run of training: its schedule, its watch for divergence, and the choice of the best epoch.

use std::f64::consts::PI;

use tenrail_core::iterate::{Driver, End, Goal, positive};
use tenrail_core::{Error, Fit, Result, Rng, Tensor, ensure};
use tenrail_linalg::vector;

use super::step::Moments;
use super::{Defaults, Objective, Optimizer, Trainer};
use crate::data::check_fraction;
use crate::tape::{Precision, Tape};

const NAME: &str = "training";
/// The fewest held-out samples that can tell epochs apart.
const FEWEST_HELD_OUT: usize = 20;
/// The most training samples that are measured where none is held out, and the most in one pass.
const MEASURED: usize = 512;
const PASS: usize = 128;
/// How many times its first size a loss must grow to count as diverged.
const DIVERGED: f64 = 1e6;

impl Trainer {
    pub(crate) fn run(
        &self,
        objective: &mut dyn Objective,
        mut parameters: Vec<Tensor<f64>>,
        defaults: Defaults,
    ) -> Result<Fit<Vec<Tensor<f64>>>> {
        let plan = self.plan(objective.samples(), defaults)?;
        // Each step frees its whole tape.
        tenrail_core::linalg::memory::keep_freed();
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
        let (mut run, mut limit) =
            (Driver::new("epoch", plan.epochs, Goal::Iterations, &self.control), None);
        let steps = plan.epochs as f64 * training.len().div_ceil(self.batch) as f64;
        while run.proceeds() {
            let epoch = run.iterations() + 1;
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
            run.log(value);
            if value < best.0 || plan.held_out == 0 {
                best = (value, epoch, parameters.clone());
            }
            if epoch - best.1 >= plan.patience && !self.control.is_cancelled() {
                run.end(End::Finished);
            }
        }
        let mut report = run.report(best.0);
        let useless = report.converged() && (best.1 == 0 || best.0 > first);
        if useless {
            report.overrule(End::Failed);
        }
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
        positive(NAME, "the learning rate", rate)?;
        ensure!(
            decay >= 0.0 && decay.is_finite(),
            invalid,
            NAME,
            "the weight decay {decay} is not 0 or more"
        );
        check_fraction(NAME, "held-out part", fraction)?;
        check_fraction(NAME, "momentum", momentum)?;
        ensure!(self.clip > 0.0, invalid, NAME, "the clipping norm {} is not positive", self.clip);
        for (count, what) in
            [(Some(self.batch), "batch"), (self.max_iters, "epochs"), (self.patience, "patience")]
        {
            ensure!(count != Some(0), invalid, NAME, "the {what} must be at least 1");
        }
        let held_out = ((samples as f64 * fraction) as usize).min(samples - 1);
        let held_out = if held_out < FEWEST_HELD_OUT { 0 } else { held_out };
        let enough = defaults.steps.div_ceil((samples - held_out).div_ceil(self.batch));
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
