//! Linear models recover planted weights.

use tenrail_core::model::{Learner, Model};
use tenrail_core::{Control, Matrix, Result, Rng, Stop, Tensor, mode_product};
use tenrail_formats::{Cp, Network, Tucker};
use tenrail_learn::kernel::TensorKernel;
use tenrail_learn::*;
use tenrail_linalg::svd;

use crate::common::*;

const FORMATS: [WeightFormat; 4] =
    [WeightFormat::Cp, WeightFormat::Tucker, WeightFormat::Tt, WeightFormat::Ht];

/// Weights of rank 2 in every format, and of norm 1.
fn planted(shape: &[usize], seed: u64) -> Array {
    let weights = Cp::random(shape, 2, &mut Rng::new(seed)).unwrap().to_dense().unwrap();
    weights.map(|w: f64| w / weights.norm())
}

#[test]
fn each_format_recovers_weights_for_scalar_vector_and_tensor_targets() -> Result<()> {
    // There are fewer samples than entries in one.
    let x = noise(&[150, 5, 6, 7], 1).map(|value| value + 3.0);
    for outputs in [&[][..], &[4], &[3, 2, 4]] {
        let weights = planted(&[&[5, 6, 7], outputs].concat(), 2);
        let y = responses(&x, &weights, 10.0);
        for format in FORMATS {
            let model = LowRankRegression::new(format, 2).fit(&x, &y)?.converged()?;
            assert_near(dense(&model).as_slice(), weights.as_slice(), 1e-4);
            assert!(model.bias().iter().all(|bias| (bias - 10.0).abs() < 1e-3));
            assert_eq!(
                (predicted(&model, &x).shape(), model.weights()[0].shape()),
                (y.shape(), weights.shape().to_vec())
            );
            assert_near(predicted(&model, &x).as_slice(), y.as_slice(), 1e-5);
        }
    }
    Ok(())
}

#[test]
fn the_logistic_loss_recovers_weights_from_probabilities_and_from_labels() -> Result<()> {
    let (x, weights) = (noise(&[300, 4, 5], 1), planted(&[4, 5, 2, 3], 3));
    let chances = responses(&x, &weights, 0.5).map(|f| 1.0 / (1.0 + (-f).exp()));
    let (single, new) = (planted(&[4, 5], 4), noise(&[500, 4, 5], 5));
    for format in FORMATS {
        let learner = LowRankRegression::new(format, 2).loss(Loss::Logistic);
        let model = learner.clone().tolerance(1e-12).fit(&x, &chances)?.value;
        assert_near(dense(&model).as_slice(), weights.as_slice(), 1e-3);
        assert_near(predicted(&model, &x).as_slice(), chances.as_slice(), 1e-4);
        let model = learner
            .penalty(Penalty::Ridge(0.1))
            .fit(&x, &signs(&responses(&x, &single, 0.3)))?
            .converged()?;
        assert!(accuracy(&model, &new, &signs(&responses(&new, &single, 0.3))) > 0.94);
    }
    Ok(())
}

#[test]
fn the_report_is_the_true_objective() -> Result<()> {
    let (x, y) = (noise(&[40, 3, 4], 1), noise(&[40, 2, 3], 2));
    let spread = Pls::new(1).fit(&x.map(|_| 0.0), &y)?.value;
    let baseline = predicted(&spread, &x).relative_error(&y)? * y.norm();
    for format in FORMATS {
        let fit = LowRankRegression::new(format, 2).penalty(Penalty::Ridge(5.0)).fit(&x, &y)?;
        let residual = predicted(&fit.value, &x).relative_error(&y)? * y.norm();
        assert_near(
            &[fit.report.error],
            &[residual.hypot(5f64.sqrt() * dense(&fit.value).norm()) / baseline],
            1e-10,
        );
        assert!(fit.report.history.is_sorted_by(|before, after| before + 1e-12 >= *after));
    }
    Ok(())
}

#[test]
fn too_high_a_rank_is_lowered_and_noted_and_an_unfinished_fit_says_so() -> Result<()> {
    let (x, weights) = (noise(&[80, 2, 3, 2], 1), planted(&[2, 3, 2], 2));
    let y = responses(&x, &weights, 0.0);
    for format in FORMATS {
        let fit = LowRankRegression::new(format, 50).restarts(1).fit(&x, &y)?;
        assert_near(dense(&fit.value).as_slice(), weights.as_slice(), 1e-6);
        assert!(format == WeightFormat::Cp || fit.report.notes[0].contains("lowered"));
        assert_eq!(
            LowRankRegression::new(format, 1).max_iters(1).fit(&x, &y)?.report.stop,
            Stop::MaxIterations
        );
    }
    let control = Control::new();
    let watcher = control.clone();
    let learner = LowRankRegression::new(WeightFormat::Cp, 1)
        .control(control.on_progress(move |_| watcher.cancel()));
    assert_eq!(learner.fit(&x, &y)?.report.stop, Stop::Cancelled);
    Ok(())
}

#[test]
fn sparse_penalties_on_the_factors_drop_the_unused_slices() -> Result<()> {
    let mut weights = Tensor::zeros(&[8, 9, 3])?;
    weights.set_block(&[2, 4, 0], &planted(&[3, 2, 3], 1))?;
    let (x, jitter) = (noise(&[200, 8, 9], 2), noise(&[200, 3], 3));
    let mut y = responses(&x, &weights, 1.0);
    y.axpy(0.02, &jitter)?;
    for (format, penalty) in FORMATS
        .into_iter()
        .flat_map(|format| [(format, Penalty::L1(2.0)), (format, Penalty::L21(2.0))])
    {
        let found = dense(
            &LowRankRegression::new(format, 2).penalty(penalty).tolerance(1e-3).fit(&x, &y)?.value,
        );
        assert_near(found.as_slice(), weights.as_slice(), 0.1);
        assert!(found.view().slice(0, 5..8)?.norm()? == 0.0, "{format:?} {penalty:?}");
    }
    Ok(())
}

#[test]
fn trace_norms_find_low_ranks_where_a_ridge_cannot() -> Result<()> {
    let (x, weights) = (noise(&[170, 6, 6, 6], 1), planted(&[6, 6, 6], 2));
    let y = responses(&x, &weights, 0.0);
    let error = |penalty| {
        dense(&PenalizedRegression::new(penalty).fit(&x, &y).unwrap().converged().unwrap())
            .relative_error(&weights)
            .unwrap()
    };
    assert!(error(Penalty::Ridge(1e-3)) > 0.35);
    for penalty in
        [Penalty::OverlappedTrace(0.3), Penalty::LatentTrace(1.0), Penalty::ScaledLatentTrace(2.0)]
    {
        assert!(error(penalty) < 0.25, "{penalty:?}: {}", error(penalty));
    }
    assert!(error(Penalty::OverlappedTrace(0.3)) < 0.02);
    assert_eq!(error(Penalty::LatentTrace(1e4)), 1.0);
    Ok(())
}

#[test]
fn l21_drops_the_slices_of_the_chosen_mode() -> Result<()> {
    let x = noise(&[100, 4, 5], 1);
    let y = signs(&of_samples(&x, |s| s[2] + s[7] - s[12] + s[17]));
    let learner = PenalizedRegression::new(Penalty::L21(15.0)).loss(Loss::Logistic).slice_mode(1);
    let found = dense(&learner.fit(&x, &y)?.converged()?);
    assert!(found.as_slice().iter().enumerate().all(|(k, &w)| (w != 0.0) == (k % 5 == 2)));
    Ok(())
}

#[test]
fn multilinear_regression_recovers_the_matrices() -> Result<()> {
    let (x, rng) = (noise(&[12, 4, 5, 3], 1), &mut Rng::new(2));
    let maps = [Matrix::random(2, 4, rng)?, Matrix::random(6, 5, rng)?, Matrix::random(3, 3, rng)?];
    let map = |x: &Array| {
        (0..3)
            .fold(x.clone(), |y, k| mode_product(&y, k + 1, maps[k].view()).unwrap())
            .map(|v| v - 2.0)
    };
    let (model, new) =
        (MultilinearRegression::new().fit(&x, map(&x))?.converged()?, noise(&[5, 4, 5, 3], 3));
    assert_near(predicted(&model, &new).as_slice(), map(&new).as_slice(), 1e-8);
    assert_near(responses(&new, &dense(&model), -2.0).as_slice(), map(&new).as_slice(), 1e-8);
    Ok(())
}

#[test]
fn holrr_recovers_a_low_multilinear_rank_better_than_a_ridge() -> Result<()> {
    let weights = Tucker::random(&[10, 6, 7], &[3, 2, 3], &mut Rng::new(1))?.to_dense()?;
    let (x, new) = (noise(&[40, 10], 2), noise(&[5, 10], 3));
    let mut y = responses(&x, &weights, 1.0);
    assert_near(
        dense(&Holrr::new(&[3, 2, 3]).fit(&x, &y)?.value).as_slice(),
        weights.as_slice(),
        1e-6,
    );
    y.axpy(0.01 * weights.norm(), &noise(y.shape(), 4))?;
    let model = Holrr::new(&[3, 2, 3]).ridge(0.5).fit(&x, &y)?.value;
    let ridge = PenalizedRegression::new(Penalty::Ridge(0.5)).fit(&x, &y)?.value;
    assert!(
        dense(&model).relative_error(&weights)? < 0.7 * dense(&ridge).relative_error(&weights)?
    );
    assert_eq!(model.weights()[0].ranks(), [3, 2, 3]);
    let dual = KernelHolrr::new(TensorKernel::linear(), &[3, 2, 3]).ridge(0.5).fit(&x, &y)?.value;
    assert_near(predicted(&dual, &new).as_slice(), predicted(&model, &new).as_slice(), 1e-9);
    assert_eq!(dual.transform(&new)?.shape(), [5, 3]);
    Ok(())
}

#[test]
fn holrr_of_vectors_is_reduced_rank_regression() -> Result<()> {
    let (x, y) = (noise(&[30, 5], 1), noise(&[30, 40], 2));
    let centered = |model: &LinearModel| {
        let (fitted, mean) =
            (predicted(model, &x), tenrail_core::model::samples::mean(&y).unwrap());
        Matrix::from_fn(30, 40, |i, j| fitted[[i, j]] - mean[[j]]).unwrap()
    };
    let mut best =
        svd(centered(&PenalizedRegression::new(Penalty::Ridge(0.0)).fit(&x, &y)?.value).view())?;
    best.truncate(2);
    let (left, right) = best.weight_left();
    let found = centered(&Holrr::new(&[2, 40]).ridge(0.0).fit(&x, &y)?.value);
    assert_near(found.as_slice(), left.matmul(right.view())?.as_slice(), 1e-9);
    Ok(())
}

#[test]
fn every_pls_recovers_shared_latent_variables() -> Result<()> {
    let (latent, new_latent) = (noise(&[30, 2], 1), noise(&[8, 2], 2));
    let loadings = |shape: &[usize], seed| {
        Tucker::random(shape, &[2, 2, 2], &mut Rng::new(seed)).unwrap().to_dense().unwrap()
    };
    let (p, q) = (loadings(&[2, 7, 8], 3), loadings(&[2, 5, 4], 4));
    let [x, y, new, truth] = [(&latent, &p), (&latent, &q), (&new_latent, &p), (&new_latent, &q)]
        .map(|(t, w)| responses(t, w, 1.0));
    let fits = [
        Pls::new(10).fit(&x, &y)?,
        Hopls::new(10).fit(&x, &y)?,
        Hopls::new(10).principal(true).fit(&x, &y)?,
    ];
    for fit in fits {
        assert!(fit.value.components() == 2 && fit.report.notes[0].contains("lowered"));
        assert_near(predicted(&fit.value, &new).as_slice(), truth.as_slice(), 1e-9);
        let scores = fit.value.transform(&x)?.into_matrix(1)?;
        assert_near(
            scores.transpose().matmul(scores.view())?.as_slice(),
            &[1.0, 0.0, 0.0, 1.0],
            1e-9,
        );
    }
    assert_near(
        predicted(&NwayPls::new(10).fit(&x, &y)?.value, &new).as_slice(),
        truth.as_slice(),
        1e-3,
    );
    let fit = KernelHopls::new(TensorKernel::linear(), 10).fit(&x, &y)?;
    assert_eq!(fit.value.transform(&new)?.shape(), [8, 2]);
    assert_near(predicted(&fit.value, &new).as_slice(), truth.as_slice(), 1e-9);
    Ok(())
}

#[test]
fn new_samples_are_deflated_as_the_training_samples_were() -> Result<()> {
    let (x, y) = (noise(&[30, 4, 5], 1), noise(&[30, 3, 3], 2));
    let spread = predicted(&Pls::new(1).fit(&x.map(|_| 1.0), &y)?.value, &x).relative_error(&y)?;
    let hopls = Hopls::new(6).ranks(&[2, 3]).target_ranks(&[1, 2]);
    for fit in
        [hopls.fit(&x, &y)?, hopls.principal(true).fit(&x, &y)?, NwayPls::new(6).fit(&x, &y)?]
    {
        assert_near(
            &[predicted(&fit.value, &x).relative_error(&y)? / spread],
            &[fit.report.error],
            1e-10,
        );
    }
    let fit = KernelHopls::new(TensorKernel::gaussian(), 6).fit(&x, &y)?;
    assert_near(
        &[predicted(&fit.value, &x).relative_error(&y)? / spread],
        &[fit.report.error],
        1e-10,
    );
    Ok(())
}

#[test]
fn kernel_hopls_takes_eigenvectors_of_the_product_of_both_kernels() -> Result<()> {
    use tenrail_core::Matrix;
    use tenrail_linalg::vector::{dot, normalize};
    let (count, x, y) = (20, noise(&[20, 2, 3], 1), noise(&[20, 2, 2], 2));
    let gaussian = |z: &Array, width: f64| {
        let rows: Vec<&[f64]> = z.as_slice().chunks(z.len() / count).collect();
        Matrix::from_fn(count, count, |i, j| {
            let square: f64 = rows[i].iter().zip(rows[j]).map(|(a, b)| (a - b).powi(2)).sum();
            (-square / (2.0 * width * width)).exp()
        })
    };
    let kernel = |width| TensorKernel::gaussian().width(width);
    let learner = KernelHopls::new(kernel(2.0), 3);
    let latent = |learner: KernelHopls| learner.fit(&x, &y)?.value.transform(&x)?.into_matrix(1);
    let (found, linear) = (latent(learner.clone().target_kernel(kernel(0.8)))?, latent(learner)?);

    // Centring and deflation take a direction out of both kernels, and the power method finds the next.
    let (mut grams, mut t) = ([gaussian(&x, 2.0)?, gaussian(&y, 0.8)?], vec![1.0; count]);
    normalize(&mut t);
    for component in 0..3 {
        let away = Matrix::from_fn(count, count, |i, j| f64::from(i == j) - t[i] * t[j])?;
        for gram in &mut grams {
            *gram = away.matmul(gram.view())?.matmul(away.view())?;
        }
        let product = grams[0].matmul(grams[1].view())?;
        t = noise(&[count], 3).into_vec();
        for _ in 0..2000 {
            t = product.row_iter().map(|row| dot(row, &t)).collect();
            normalize(&mut t);
        }
        let agreement = |scores: &Matrix<f64>| {
            cosine(&t, &scores.row_iter().map(|row| row[component]).collect::<Vec<_>>()).abs()
        };
        assert!(agreement(&found) > 1.0 - 1e-9 && agreement(&linear) < 0.999, "{component}");
    }
    Ok(())
}

#[test]
fn bad_parameters_are_named() {
    let (x, y, labels) = (noise(&[10, 2, 3], 1), noise(&[10], 2), &signs(&noise(&[10], 2)));
    let cp = || LowRankRegression::new(WeightFormat::Cp, 2);
    assert_refused(
        LowRankRegression::new(WeightFormat::Tt, 0).fit(&x, &y),
        "rank must be at least 1",
    );
    assert_refused(
        LowRankRegression::new(WeightFormat::Tucker, 1).ranks(&[1, 2, 3]).fit(&x, &y),
        "1 or 2 are needed",
    );
    assert_refused(cp().penalty(Penalty::Ridge(-1.0)).fit(&x, &y), "the ridge is -1");
    assert_refused(cp().penalty(Penalty::LatentTrace(1.0)).fit(&x, &y), "dense weights");
    assert_refused(cp().loss(Loss::Hinge).fit(&x, &y), "needs labels");
    assert_refused(
        cp().loss(Loss::Hinge).penalty(Penalty::L1(1.0)).fit(&x, labels),
        "ridge penalty alone",
    );
    assert_refused(cp().loss(Loss::Insensitive(0.1)).fit(&x, labels), "needs values");
    assert_refused(cp().loss(Loss::Logistic).fit(&x, &y), "from 0 to 1");
    assert_refused(cp().tolerance(f64::NAN).fit(&x, &y), "tolerance");
    assert_refused(PenalizedRegression::new(Penalty::L21(1.0)).slice_mode(2).fit(&x, &y), "mode 2");
    assert_refused(Hopls::new(0).fit(&x, &y), "components");
    assert_refused(cp().fit(&x, &y).unwrap().value.probabilities(&x), "no probabilities");
}
