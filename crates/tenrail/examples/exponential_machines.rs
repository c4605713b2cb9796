//! Exponential Machines on planted interactions of random signs, beside a linear model.
//!
//! The first task is that of Novikov, Trofimov and Oseledets (2016). An argument seeds other data.

use std::time::Instant;

use tenrail::learn::{
    ExmStart, ExponentialMachine, LinearModel, Loss, PenalizedRegression, Penalty,
};
use tenrail::model::scores::auc;
use tenrail::prelude::*;

/// Random signs, labelled by the sign of a weighted sum of products of `order` of them.
struct Task {
    features: usize,
    interactions: usize,
    order: usize,
    samples: usize,
}

type Samples = (Tensor<f64>, Labels);

impl Task {
    /// The training samples, and as many for the test.
    fn draw(&self, rng: &mut Rng) -> tenrail::Result<[Samples; 2]> {
        let mut features: Vec<usize> = (0..self.features).collect();
        let interaction = |_| {
            rng.shuffle(&mut features);
            (2.0 * rng.uniform() - 1.0, features[..self.order].to_vec())
        };
        let terms: Vec<(f64, Vec<usize>)> = (0..self.interactions).map(interaction).collect();
        let label = |x: &[f64]| {
            let products = terms.iter().map(|(w, set)| set.iter().fold(*w, |all, &k| all * x[k]));
            i64::from(products.sum::<f64>() > 0.0)
        };
        let mut samples = || -> tenrail::Result<Samples> {
            let x = Tensor::random(&[self.samples, self.features], rng)?.map(f64::signum);
            let labels: Vec<i64> = x.as_slice().chunks(self.features).map(label).collect();
            Ok((x, Labels::from_integers(&labels)))
        };
        Ok([samples()?, samples()?])
    }
}

fn main() -> tenrail::Result<()> {
    let seed = std::env::args().nth(1).and_then(|seed| seed.parse().ok()).unwrap_or(0);
    let runs = [
        (
            Task { features: 30, interactions: 20, order: 6, samples: 100_000 },
            ExponentialMachine::new(16).start(ExmStart::Random).max_iters(4000),
        ),
        (
            Task { features: 160, interactions: 5, order: 2, samples: 20_000 },
            ExponentialMachine::new(6).max_iters(800),
        ),
    ];
    for (task, machine) in runs {
        let [(x, y), (new, truth)] = task.draw(&mut Rng::new(seed))?;
        let score =
            |model: &LinearModel| auc(model.scores(&new)?.select_cols(&[1])?.as_slice(), &truth);
        let linear = PenalizedRegression::new(Penalty::Ridge(1.0)).loss(Loss::Logistic);
        let (linear, begun) = (score(&linear.fit(&x, &y)?.value)?, Instant::now());
        let model = machine.seed(seed).fit(&x, &y)?.converged()?;
        let seconds = begun.elapsed().as_secs_f64();
        let Task { features, interactions, order, samples } = task;
        println!(
            "{interactions} interactions of order {order} among 2^{features}, {samples} samples"
        );
        println!("  linear model:        test AUC {linear:.3}");
        println!(
            "  Exponential Machine: test AUC {:.3}, {} parameters, {seconds:.1} s",
            score(&model)?,
            model.parameters()
        );
    }
    Ok(())
}
