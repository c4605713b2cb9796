//! Tensorial mixture models.

use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::{Rng, Tensor};
use tenrail_deep::{Mixture, Precision, Tmm, Trainer};

use crate::{accuracy, all_states, assert_near, assert_refused, bars, distance, inner_products};

fn fit(learner: Tmm, x: &Tensor<f64>, y: impl Into<Targets>) -> Mixture {
    learner.trainer(Trainer::new().max_iters(20).precision(Precision::F64)).fit(x, y).unwrap().value
}

fn total(mixture: &Mixture, x: &Tensor<f64>) -> f64 {
    mixture.log_likelihood(x).unwrap().iter().map(|log| log.exp()).sum()
}

#[test]
fn the_likelihood_is_the_inner_product_with_the_prior_tensor() {
    let (mut x, y) = bars(30, 0);
    x[[1, 2, 3]] = f64::NAN;
    for learner in [Tmm::new(), Tmm::new().shared(true).windows(&[2]), Tmm::new().windows(&[9])] {
        let mixture = fit(learner.patch(2).components(3).ranks(&[4]), &x, &y);
        let (prior, logs) =
            (mixture.prior_tensor().unwrap(), mixture.class_log_likelihoods(&x).unwrap());
        inner_products(&prior, &[&[1.0; 3][..]; 9])
            .into_iter()
            .for_each(|sum| assert_near(sum, 1.0, 1e-12));
        let densities = mixture.component_log_likelihoods(&x).unwrap().map(f64::exp);
        for (sample, logs) in densities.as_slice().chunks(27).zip(logs.row_iter()).take(3) {
            let exact = inner_products(&prior, &sample.chunks(3).collect::<Vec<_>>());
            logs.iter().zip(exact).for_each(|(&log, exact)| assert_near(log, exact.ln(), 1e-11));
        }
    }
}

#[test]
fn categorical_marginals_and_samples_follow_the_enumerated_distribution() {
    let rng = &mut Rng::new(1);
    let x = Tensor::from_fn(
        &[90, 5],
        |i| if rng.uniform() < 0.8 { (i[0] + i[1]) % 3 } else { rng.below(3) } as f64,
    )
    .unwrap();
    let mixture = fit(Tmm::new().levels(3).patch(2).windows(&[2]), &x, &[0, 1, 1].repeat(30));
    let states = all_states(5, 3);
    assert_near(total(&mixture, &states), 1.0, 1e-12);
    let probabilities: Vec<f64> =
        mixture.log_likelihood(&states).unwrap().iter().map(|log| log.exp()).collect();
    let matching =
        states.as_slice().chunks(5).zip(&probabilities).filter(|(s, _)| s[0] == 2.0 && s[3] == 1.0);
    let partial = Tensor::from_vec(&[1, 5], vec![2.0, f64::NAN, f64::NAN, 1.0, f64::NAN]).unwrap();
    assert_near(total(&mixture, &partial), matching.map(|(_, p)| p).sum(), 1e-12);
    assert!(distance(&mixture.sample(20_000, None, rng).unwrap(), 3, &probabilities) < 0.05);
    let first: Vec<f64> = mixture
        .class_log_likelihoods(&states)
        .unwrap()
        .row_iter()
        .map(|row| row[0].exp())
        .collect();
    assert!(distance(&mixture.sample(20_000, Some(0), rng).unwrap(), 3, &first) < 0.05);
    assert_refused(mixture.predict(&Tensor::filled(&[1, 5], 3.0).unwrap()), "levels 0 to 2");
}

#[test]
fn a_missing_entry_is_integrated_out_in_the_datas_units() {
    // Two clusters, far from the origin and at two scales.
    let rng = &mut Rng::new(2);
    let x = Tensor::from_fn(&[600, 2], |i| {
        [1.0, 50.0][i[1]] * (100.0 + (i[0] % 2) as f64 * 6.0 + rng.normal::<f64>())
    })
    .unwrap();
    let mixture = fit(Tmm::new(), &x, Targets::None);
    let line = Tensor::from_fn(&[4000, 2], |i| [101.0, 3150.0 + i[0] as f64][i[1]]).unwrap();
    let marginal = total(&mixture, &Tensor::from_vec(&[1, 2], vec![101.0, f64::NAN]).unwrap());
    assert_near(total(&mixture, &line) / marginal, 1.0, 1e-6);
    let entropy = (2.0 * 50.0 * std::f64::consts::TAU).ln() + 1.0;
    assert_near(-mixture.log_likelihood(&x).unwrap().iter().sum::<f64>() / 600.0, entropy, 0.02);
    let samples = mixture.sample(1000, None, rng).unwrap();
    let together =
        samples.as_slice().chunks(2).filter(|v| (v[0] > 103.0) == (v[1] > 5150.0)).count();
    assert!(together > 950, "{together}");
}

#[test]
fn marginalizing_beats_filling_with_zeros() {
    // On a bright ground, a zero is far from any pixel.
    let bright = |(x, y): (Tensor<f64>, _)| (x.map(|v| 1.0 - v), y);
    let ((x, y), (test, truth), rng) =
        (bright(bars(300, 0)), bright(bars(300, 1)), &mut Rng::new(3));
    let missing = test.map(|v| if rng.uniform() < 0.5 { f64::NAN } else { v });
    for generative in [0.0, 0.5, 1.0] {
        let mixture = fit(Tmm::new().patch(2).generative(generative), &x, &y);
        let score = |x: Tensor<f64>| accuracy(&mixture, &(x, truth.clone()));
        let scores =
            [test.clone(), missing.clone(), missing.map(|v| if v.is_nan() { 0.0 } else { v })]
                .map(score);
        assert!(scores[0] > 0.95 && scores[1] > scores[2] + 0.1, "{generative}: {scores:?}");
    }
}

#[test]
fn a_thousand_factors_stay_in_range() {
    let x = Tensor::random(&[16, 1000], &mut Rng::new(4)).unwrap();
    let learner =
        Tmm::new().patch(1).ranks(&[4]).windows(&[1000]).trainer(Trainer::new().max_iters(10));
    let logs = learner.fit(&x, Targets::None).unwrap().value.log_likelihood(&x).unwrap();
    assert!(logs.iter().all(|log| (-1700.0..-1100.0).contains(log)), "{logs:?}");
}
