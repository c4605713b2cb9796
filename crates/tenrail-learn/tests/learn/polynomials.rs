//! Polynomial models recover planted coefficients.

use tenrail_core::model::{Labels, Learner, Model, scores};
use tenrail_core::{Result, Rng, Tensor};
use tenrail_formats::{Cp, Network, Tt};
use tenrail_learn::*;
use tenrail_tensorize::features;

use crate::common::*;

#[test]
fn each_format_recovers_a_polynomial() -> Result<()> {
    let (x, weights) = (noise(&[400, 5], 1), Cp::random(&[3; 5], 2, &mut Rng::new(2))?.to_tt()?);
    let y = of_samples(&x, |s| weights.dot(&features::polynomial(s, 2).unwrap()).unwrap());
    for format in [WeightFormat::Cp, WeightFormat::Tucker, WeightFormat::Tt, WeightFormat::Ht] {
        // The bias shares the constant term with the weights.
        let model = PolynomialRegression::new(format, 2, 2)
            .standardize(false)
            .restarts(2)
            .fit(&x, &y)?
            .value;
        let mut found = dense(&model);
        found[[0; 5]] += model.bias()[0];
        assert_near(found.as_slice(), weights.to_dense()?.as_slice(), 1e-4);
    }
    Ok(())
}

#[test]
fn the_weights_are_those_of_the_feature_trains() -> Result<()> {
    let (x, y) = (noise(&[30, 5], 1), noise(&[30], 2));
    for quantized in [false, true] {
        let learner =
            PolynomialRegression::new(WeightFormat::Ht, 2, 2).inputs(&[2, 3]).quantized(quantized);
        let model = learner.standardize(false).max_iters(3).fit(&x, &y)?.value;
        let map =
            if quantized { features::quantized_vector_variate } else { features::vector_variate };
        let value = |s: &[f64]| dense(&model).dot(&map(&[&s[..2], &s[2..]], 2)?.to_dense()?);
        let expected = of_samples(&x, |s| model.bias()[0] + value(s).unwrap());
        assert_near(predicted(&model, &x).as_slice(), expected.as_slice(), 1e-11);
    }
    assert_refused(
        PolynomialRegression::new(WeightFormat::Tt, 2, 2).inputs(&[2, 2]).fit(&x, &y),
        "add up to 4",
    );
    assert_refused(
        PolynomialRegression::new(WeightFormat::Tt, 2, 40).inputs(&[5]).fit(&x, &y),
        "polynomial features",
    );
    Ok(())
}

#[test]
fn vector_variate_regression_takes_vector_targets_and_labels() -> Result<()> {
    let [x, new] = [1, 2].map(|seed| noise(&[500, 3, 4], seed).map(|v| 10.0 * v + 5.0));
    let form = |x: &Array| of_samples(x, |s| (s[0] - s[1]) * (s[6] + 2.0) * (s[11] - s[8]));
    let pair = |x: &Array| {
        let first = form(x);
        Tensor::from_fn(&[500, 2], |i| [first[[i[0]]], 100.0 * x[[i[0], 1, 0]]][i[1]])
    };
    let y = pair(&x)?;
    for format in [WeightFormat::Cp, WeightFormat::Tt, WeightFormat::Ht] {
        let model = PolynomialRegression::new(format, 2, 1).restarts(1).fit(&x, &y)?.value;
        assert_near(predicted(&model, &new).as_slice(), pair(&new)?.as_slice(), 1e-3);
    }
    let learner =
        PolynomialRegression::new(WeightFormat::Cp, 1, 1).loss(Loss::Logistic).restarts(2);
    assert!(accuracy(&learner.fit(&x, &signs(&form(&x)))?.value, &new, &signs(&form(&new))) > 0.95);
    Ok(())
}

#[test]
fn a_sum_over_forty_inputs_is_learnt() -> Result<()> {
    let sum = |x: &Array| {
        of_samples(x, |s| s.iter().enumerate().map(|(k, v)| v * (k as f64).cos()).sum())
    };
    let [x, new] = [1, 2].map(|seed| noise(&[1500, 40], seed));
    for format in [WeightFormat::Tt, WeightFormat::Ht] {
        let learner =
            PolynomialRegression::new(format, 2, 1).spread(0.3).penalty(Penalty::Ridge(1e-3));
        let model = learner.max_iters(30).fit(&x, sum(&x))?.value;
        assert_near(predicted(&model, &new).as_slice(), sum(&new).as_slice(), 0.02);
    }
    Ok(())
}

/// The response by the definition, over every tuple of delays.
fn summed(offset: f64, kernels: &[Weights], signal: &[f64]) -> Vec<f64> {
    let kernels: Vec<Array> = kernels.iter().map(|kernel| kernel.to_dense().unwrap()).collect();
    let at = |t: usize, kernel: &Array| {
        let product = |delays: &[usize]| {
            delays.iter().map(|&d| t.checked_sub(d).map_or(0.0, |t| signal[t])).product()
        };
        kernel.dot(&Tensor::from_fn(kernel.shape(), product).unwrap()).unwrap()
    };
    (0..signal.len())
        .map(|t| offset + kernels.iter().map(|kernel| at(t, kernel)).sum::<f64>())
        .collect()
}

#[test]
fn convolution_equals_the_volterra_sum() -> Result<()> {
    let (rng, signal) = (&mut Rng::new(1), noise(&[40], 2).into_vec());
    let kernels = vec![
        Weights::Tt(Tt::random(&[4], 1, rng)?),
        Weights::Cp(Cp::random(&[4; 2], 2, rng)?),
        Weights::Tt(Tt::random(&[4; 3], 2, rng)?),
    ];
    let system = VolterraSystem::new(0.5, kernels.clone())?;
    assert_near(system.respond(&signal)?.as_slice(), &summed(0.5, &kernels, &signal), 1e-12);
    assert_refused(VolterraSystem::new(0.0, kernels[1..].to_vec()), "order 1");
    assert_refused(system.respond(&[1.0, f64::NAN]), "NaN");
    Ok(())
}

#[test]
fn volterra_systems_are_identified() -> Result<()> {
    let rng = &mut Rng::new(1);
    let mut symmetric = |order: usize, weights: Vec<f64>| {
        let mut factor = tenrail_core::Matrix::random(6, weights.len(), rng)?;
        factor.scale(0.1);
        Cp::new(weights, vec![factor; order]).map(Weights::Cp)
    };
    let kernels =
        [symmetric(1, vec![1.0])?, symmetric(2, vec![1.0, -2.0])?, symmetric(3, vec![0.5])?];
    let [input, other] = [2, 3].map(|seed| noise(&[700], seed).map(|v| 4.0 * v).into_vec());
    let output = summed(2.0, &kernels, &input);
    let system =
        Volterra::new(WeightFormat::Cp, 2, 3).memory(6).identify(&input, &output)?.converged()?;
    for (found, planted) in system.kernels()[0].iter().zip(&kernels) {
        assert_near(found.to_dense()?.as_slice(), planted.to_dense()?.as_slice(), 1e-4);
    }
    let learner = Volterra::new(WeightFormat::Tt, 5, 3).restarts(0).max_iters(60);
    let train = learner.clone().memory(6).identify(&input, &output)?.value;
    // The train has rank to spare, and its sweeps then converge slowly.
    for (system, tolerance) in [(&system, 1e-4), (&train, 2e-3)] {
        assert_near(system.offsets(), &[2.0], tolerance);
        assert_near(system.respond(&other)?.as_slice(), &summed(2.0, &kernels, &other), tolerance);
    }
    let windows = Tensor::from_fn(&[700, 6], |i| i[0].checked_sub(i[1]).map_or(0.0, |t| input[t]))?;
    assert_near(
        predicted(&learner.fit(&windows, &output)?.value, &windows).as_slice(),
        &output,
        2e-3,
    );
    assert_refused(learner.identify(&input, &output), "memory");
    assert_refused(Volterra::new(WeightFormat::Ht, 2, 2).fit(&windows, &output), "CP or train");
    Ok(())
}

fn interactions(s: &[f64]) -> f64 {
    s[0] * s[3] * s[9] - 0.7 * s[2] * s[5] * s[6] * s[11] + 0.5 * s[7]
}

#[test]
fn an_exponential_machine_learns_interactions_under_each_loss_and_start() -> Result<()> {
    let [x, new] = [1, 2].map(|seed| noise(&[3000, 12], seed).map(f64::signum));
    let [y, truth] = [&x, &new].map(|x| of_samples(x, interactions));
    let learner = ExponentialMachine::new(5).batch(200);
    for start in [ExmStart::Linear, ExmStart::Random] {
        let model =
            learner.clone().start(start).standardize(false).ridge(0.0).fit(&x, &y)?.converged()?;
        let weights = dense(&model);
        assert_near(
            &[
                weights[[1, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0]],
                weights[[0, 0, 1, 0, 0, 1, 1, 0, 0, 0, 0, 1]],
            ],
            &[1.0, -0.7],
            0.01,
        );
        assert_near(predicted(&model, &new).as_slice(), truth.as_slice(), 0.02);
    }
    for learner in
        [learner.clone().loss(Loss::Hinge), learner.clone().dropout(0.05), learner.clone()]
    {
        assert!(accuracy(&learner.fit(&x, &signs(&y))?.converged()?, &new, &signs(&truth)) > 0.98);
    }
    let [short, long] =
        [4, 600].map(|steps| learner.clone().max_iters(steps).fit(&x, &y).unwrap().report);
    assert_eq!(short.stop, tenrail_core::Stop::MaxIterations);
    assert!(long.converged() && long.error < short.error / 2.0);
    assert_refused(learner.dropout(1.0).fit(&x, &y), "dropout");
    Ok(())
}

#[test]
fn an_exponential_machine_takes_160_features() -> Result<()> {
    let [x, new] = [1, 2].map(|seed| noise(&[4000, 160], seed).map(f64::signum));
    let [y, truth] = [&x, &new].map(|x| signs(&of_samples(x, |s| s[3] * s[150] + 0.1 * s[80])));
    let model = ExponentialMachine::new(3).max_iters(200).fit(&x, &y)?.value;
    assert_eq!(model.weights()[0].shape(), [2; 160]);
    let auc = scores::auc(
        model.scores(&new)?.select_cols(&[1])?.as_slice(),
        &Labels::from_integers(&truth),
    )?;
    assert!(auc > 0.99, "{auc}");
    Ok(())
}
