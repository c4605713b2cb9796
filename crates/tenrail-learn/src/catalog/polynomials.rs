//! The recipes of the polynomial models.

use tenrail_core::model::{Grid, Learner, Recipe};

use super::*;
use crate::convex::Penalty;
use crate::polynomial::{ExmStart, ExponentialMachine, PolynomialRegression, Volterra};

pub(super) fn recipes() -> Vec<Recipe> {
    vec![polynomial(), volterra(), exponential_machine()]
}

fn polynomial() -> Recipe {
    Recipe::new("polynomial", "multivariate polynomial or vector-variate regression with weights of low rank", BOTH, |r| {
        let (format, vectors) = (r.settings.one_of("format", &FORMATS)?.unwrap_or(WeightFormat::Tt), r.x.order() > 2);
        let degree = r.settings.count("degree")?.unwrap_or(if vectors { 1 } else { 2 });
        let mut learner = PolynomialRegression::new(format, 1, degree).ranks(&r.settings.counts("rank")?.unwrap_or(vec![2]));
        let mut inputs = if vectors { entries(r) / r.x.shape()[r.x.order() - 1] } else { entries(r) };
        if let Some(lengths) = r.settings.counts("inputs")? {
            (inputs, learner) = (lengths.len(), learner.inputs(&lengths));
        }
        let learner = learner.quantized(vectors).spread((4.0 / inputs as f64).min(1.0).sqrt()).loss(loss(r)?);
        let learner = learner.penalty(Penalty::Ridge(r.settings.real("ridge")?.unwrap_or(1e-3))).seed(r.seed).tolerance(3e-3);
        limited!(configured!(learner, r, quantized: flag, spread: real, restarts: count, tolerance: real), r).train(r.x, r.y)
    })
    .setting("rank", RANKS)
    .setting("degree", "the degree in each input; by default 2 for numbers and 1 for vectors")
    .setting("format", "tt (the default), cp, tucker or ht")
    .setting("ridge", RIDGE)
    .setting("inputs", "the lengths of the input vectors; by default a sample's last mode, or 1 if it has no other")
    .setting("quantized", "true gives each power of an input a mode; the default for vectors")
    .setting("spread", "the mean norm of a standardized input; by default 2 over the root of their number, or 1")
    .setting("loss", LOSS)
    .setting("restarts", RESTARTS)
    .setting("tolerance", "the least relative gain of a sweep; by default 0.003")
    .grid(|r| Ok(Grid::new().with("rank", if outputs(r) == 1 { [2, 4] } else { [3, 8] }).with("ridge", [3.0, 0.1, 1e-3])))
}

fn volterra() -> Recipe {
    Recipe::new("volterra", "a Volterra system with CP or train kernels", BOTH, |r| {
        let format = r.settings.one_of("format", &[FORMATS[0], FORMATS[2]])?.unwrap_or(WeightFormat::Tt);
        let learner = Volterra::new(format, r.settings.count("rank")?.unwrap_or(3), r.settings.count("order")?.unwrap_or(2));
        limited!(configured!(learner.seed(r.seed).tolerance(1e-3), r, memory: count, ridge: real, restarts: count), r).train(r.x, r.y)
    })
    .setting("memory", "takes the samples as a signal, and gives the kernels this many delays; else each is a window, newest first")
    .setting("order", "the highest order of the kernels; by default 2")
    .setting("format", "tt (the default) or cp")
    .setting("rank", "that of each CP kernel, or of the train of all orders; for a signal, by default 3")
    .setting("ridge", "the strength of the kernels' squared norm; for a signal, by default 1e-6")
    .setting("restarts", RESTARTS)
    .grid(|r| {
        // Folds would tear a signal apart.
        Ok(match r.settings.get("memory") {
            Some(_) => Grid::new(),
            None => Grid::new().with("rank", [2, 4]).with("ridge", times(entries(r) as f64, &[10.0, 0.3, 1e-4])),
        })
    })
}

fn exponential_machine() -> Recipe {
    Recipe::new("exm", "Exponential Machine: all interactions of a sample's entries, as a train", BOTH, |r| {
        let start = r.settings.one_of("start", &[("linear", ExmStart::Linear), ("random", ExmStart::Random)])?;
        // About ten samples for each weight.
        let rank = ((r.x.shape()[0] / (10 * entries(r))).isqrt()).clamp(3, 16);
        let mut learner = ExponentialMachine::new(r.settings.count("rank")?.unwrap_or(rank)).loss(loss(r)?);
        learner = learner.start(start.unwrap_or(ExmStart::Linear)).seed(r.seed).control(r.control.clone());
        if let Some(steps) = r.settings.count("steps")?.into_iter().chain(r.max_iters).min() {
            learner = learner.max_iters(steps);
        }
        configured!(learner, r, ridge: real, spread: real, batch: count, rate: real, dropout: real, tolerance: real).train(r.x, r.y)
    })
    .setting("rank", "the train's rank; by default from 3 to 16, by the number of samples")
    .setting("loss", LOSS)
    .setting("start", "linear (the default) or random")
    .setting("ridge", "the strength of the weights' squared norm; on over 2,000 samples, by default 0.0004 times their number")
    .setting("spread", "the deviation of a standardized feature; by default the root of 15 over their number, or 1")
    .setting("steps", "the number of steps; by default 20 passes, from 300 to 4,000 steps, or more while the loss falls")
    .setting("batch", "the samples in a step; by default 500")
    .setting("rate", "a step's length, as a fraction of the best for its batch; by default 0.5")
    .setting("tolerance", "the share of a constant's loss that is not worth more steps; by default 0.02")
    .setting("dropout", "the chance that a step does not see a feature; by default 0")
    .grid(|r| {
        let count = r.x.shape()[0];
        Ok(Grid::new().with("ridge", times(count as f64, &[0.03, 1e-3]).into_iter().filter(|_| count <= 2000)))
    })
}
