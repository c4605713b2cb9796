//! Gaussian processes find planted functions, and know their own errors.

use tenrail_core::model::{Learner, Model, scores};
use tenrail_core::{Result, Rng, Tensor};
use tenrail_learn::kernel::{TensorKernel, UnfoldingProduct};
use tenrail_learn::{Amnr, GaussianProcess};

use crate::common::*;

/// The mean of the squared errors over their predicted variances.
fn calibration(model: &dyn Model, x: &Array, y: &Array) -> f64 {
    let (mean, variances) = (predicted(model, x), model.variances(x).unwrap());
    (0..y.len()).map(|i| (mean[[i]] - y[[i]]).powi(2) / variances[[i]]).sum::<f64>()
        / y.len() as f64
}

#[test]
fn regression_finds_the_noise_and_is_calibrated() -> Result<()> {
    let rng = &mut Rng::new(0);
    let [(x, y), (new, truth)] = [1, 2].map(|seed| {
        let x = noise(&[120, 2, 1], seed);
        let y = of_samples(&x, |s| 100.0 * (s[0].sin() * s[1] + 0.1 * rng.normal::<f64>()));
        (x, y)
    });
    let learners = [
        GaussianProcess::new(TensorKernel::gaussian()),
        GaussianProcess::new(UnfoldingProduct::new(TensorKernel::gaussian())),
    ];
    for learner in learners {
        let model = learner.fit(&x, &y)?.converged()?;
        assert_near(&[model.noise().sqrt()], &[10.0], 0.2);
        assert!((0.6..1.6).contains(&calibration(&model, &new, &truth)));
    }
    // Without noise, the process interpolates.
    let exact = |x: &Array| of_samples(x, |s| s[0] - 2.0 * s[1]);
    let model = GaussianProcess::new(TensorKernel::linear()).fit(&x, exact(&x))?.converged()?;
    assert_near(predicted(&model, &new).as_slice(), exact(&new).as_slice(), 1e-6);
    assert!(model.variances(&new)?.norm() < 1e-5);
    let model = GaussianProcess::new(TensorKernel::gaussian()).fit(&x, exact(&x))?.converged()?;
    assert_near(predicted(&model, &new).as_slice(), exact(&new).as_slice(), 1e-3);
    Ok(())
}

#[test]
fn the_probit_classifier_nears_the_true_probabilities() -> Result<()> {
    for classes in [2, 3] {
        let rng = &mut Rng::new(0);
        let mut draw = |x: &Array| -> Vec<i64> {
            let winner = |s: &[f64]| {
                let latent = [2.0 * s[0], 2.0 * s[1].sin(), 0.0].map(|f| f + rng.normal::<f64>());
                (0..classes).max_by(|&a, &b| latent[a].total_cmp(&latent[b])).unwrap() as i64
            };
            x.as_slice().chunks(2).map(winner).collect()
        };
        let (x, new) = (noise(&[400, 1, 2], 1), noise(&[50, 1, 2], 2));
        let model = GaussianProcess::new(TensorKernel::gaussian())
            .amplitude(4.0)
            .fit(&x, &draw(&x))?
            .converged()?;
        let found = model.probabilities(&new)?;
        let mut truth = found.map(|_| 0.0);
        for _ in 0..1000 {
            draw(&new)
                .into_iter()
                .enumerate()
                .for_each(|(i, class)| truth[(i, class as usize)] += 1e-3);
        }
        assert_near(found.as_slice(), truth.as_slice(), 0.17);
        assert!(found.row_iter().all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12));
        let far = model.probabilities(&Tensor::filled(&[1, 1, 2], 1e3)?)?;
        assert_near(far.as_slice(), &vec![1.0 / classes as f64; classes], 1e-9);
        // On average over the true labels, it loses little against the true probabilities.
        let pairs = truth.as_slice().iter().zip(found.as_slice()).filter(|(p, _)| **p > 0.0);
        let divergence = pairs.map(|(p, q)| p * (p / q).ln()).sum::<f64>() / 50.0;
        assert!(divergence < 0.06, "{divergence}");
        assert!(model.log_evidence() < 0.0);
        assert_refused(model.variances(&new), "no variances");
    }
    Ok(())
}

#[test]
fn two_classes_give_the_mode_of_the_binary_probit() -> Result<()> {
    let x = noise(&[30, 2, 2], 1);
    let y = signs(&of_samples(&x, |s| s[0] * s[1] + s[2]));
    let learner = GaussianProcess::new(TensorKernel::linear()).amplitude(3.0).tolerance(1e-14);
    let latent = learner.fit(&x, &y)?.converged()?.scores(&x)?.select_cols(&[1])?;
    // The likelihood is Φ(√2 y f), and at the mode f is the covariance times half its logarithm's slope.
    let slope = |(f, &y): (&f64, &i64)| {
        y as f64 * (-f * f).exp() / libm::erfc(-f * y as f64) / std::f64::consts::PI.sqrt()
    };
    let slopes = Tensor::from(latent.as_slice().iter().zip(&y).map(slope).collect::<Vec<_>>());
    let weights = tenrail_core::contract(&x, &[0], &slopes, &[0])?.map(|w| 3.0 * w);
    let bias = 3.0 * x.norm().powi(2) / 30.0 * slopes.as_slice().iter().sum::<f64>();
    assert_near(latent.as_slice(), responses(&x, &weights, bias).as_slice(), 1e-4);
    Ok(())
}

#[test]
fn amnr_recovers_a_product_of_functions_of_the_factors() -> Result<()> {
    let rng = &mut Rng::new(0);
    let [(x, y), (new, truth)] = [300, 200].map(|count| {
        let (mut entries, mut y) = (Vec::new(), Vec::new());
        for _ in 0..count {
            let [weight, a, b] = [1.0 + rng.uniform(), 1.5 * rng.uniform(), 1.5 * rng.uniform()];
            entries.extend(
                [a.cos(), a.sin()]
                    .into_iter()
                    .flat_map(|u| [b.cos(), b.sin(), 0.0].map(|v| weight * u * v)),
            );
            y.push(5.0 + weight * (4.0 * a).sin() * (3.0 * b).cos() + 0.05 * rng.normal::<f64>());
        }
        (Tensor::from_vec(&[count, 2, 3], entries).unwrap(), Tensor::from(y))
    });
    let model = Amnr::new(1).products(2).landmarks(16).fit(&x, &y)?.value;
    assert!(scores::r2(&predicted(&model, &new), &truth)? > 0.99);
    assert!((0.6..1.6).contains(&calibration(&model, &new, &truth)));
    Ok(())
}

#[test]
fn amnr_does_not_take_shared_noise_for_signal() -> Result<()> {
    // Forty outputs carry the same number, of which nothing can be predicted.
    let [x, new] = [1, 2].map(|seed| noise(&[60, 4, 4], seed));
    let [y, truth] = [3, 4].map(|seed| {
        let (shared, own) = (noise(&[60], seed), noise(&[60, 40], seed + 2));
        Tensor::from_fn(&[60, 40], |i| shared[[i[0]]] + 0.3 * own[[i[0], i[1]]]).unwrap()
    });
    let model = Amnr::new(1).landmarks(24).max_iters(60).fit(&x, &y)?.value;
    let score = scores::r2(&predicted(&model, &new), &truth)?;
    assert!(score > -0.3, "{score}");
    Ok(())
}
