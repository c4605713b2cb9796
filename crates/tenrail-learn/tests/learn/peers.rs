//! Where a model reduces to one of scikit-learn's or TensorLy's. See xtask/refdata/learning_peers.py.

use std::sync::LazyLock;

use tenrail_core::model::{Learner, Model};
use tenrail_core::{Result, Tensor};
use tenrail_learn::kernel::TensorKernel;
use tenrail_learn::*;

use crate::common::{Array, assert_near, dense, predicted};

static PEERS: LazyLock<serde_json::Value> =
    LazyLock::new(|| serde_json::from_str(include_str!("peers.json")).unwrap());

fn peer(name: &str) -> Vec<f64> {
    PEERS[name].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// The training samples and the new ones, in a shape of twelve entries.
fn samples(shape: &[usize]) -> (Array, Array) {
    let shaped = |name: &str| {
        Tensor::from_vec(&[&[peer(name).len() / 12], shape].concat(), peer(name)).unwrap()
    };
    (shaped("x"), shaped("new"))
}

fn values() -> Array {
    Tensor::from_vec(&[60, 3], peer("values")).unwrap()
}

fn first_values() -> Vec<f64> {
    peer("values").into_iter().step_by(3).collect()
}

fn labels() -> Vec<i64> {
    peer("labels").into_iter().map(|label| label as i64).collect()
}

fn two_labels() -> Vec<i64> {
    labels().into_iter().map(|label| i64::from(label == 1)).collect()
}

fn gaussian() -> TensorKernel {
    TensorKernel::gaussian().width(3.0)
}

#[track_caller]
fn predicts(model: &dyn Model, new: &Array, name: &str, tolerance: f64) {
    assert_near(predicted(model, new).as_slice(), &peer(name), tolerance);
}

#[test]
fn ridge_is_every_linear_model_at_full_rank() -> Result<()> {
    let ((x, new), y, ridge) = (samples(&[2, 3, 2]), values(), Penalty::Ridge(4.0));
    predicts(&PenalizedRegression::new(ridge).fit(&x, &y)?.value, &new, "ridge", 1e-8);
    predicts(&Holrr::new(&[3]).ridge(4.0).fit(&x, &y)?.value, &new, "ridge", 1e-8);
    predicts(
        &LeastSquaresSvm::new(TensorKernel::linear()).c(0.25).fit(&x, &y)?.value,
        &new,
        "ridge",
        1e-8,
    );
    for format in [WeightFormat::Cp, WeightFormat::Tucker, WeightFormat::Tt, WeightFormat::Ht] {
        let learner = LowRankRegression::new(format, 12).penalty(ridge).tolerance(1e-13);
        predicts(&learner.fit(&x, &y)?.value, &new, "ridge", 1e-5);
    }
    let (x, new) = samples(&[12]);
    predicts(&MultilinearRegression::new().ridge(4.0).fit(&x, &y)?.value, &new, "ridge", 1e-8);
    let machine = SupportTensorMachine::new(3).least_squares(true).c(0.25).tolerance(1e-13);
    predicts(&machine.fit(&x, &y)?.value, &new, "ridge", 1e-5);
    Ok(())
}

#[test]
fn sparse_penalties() -> Result<()> {
    let (x, new) = samples(&[12]);
    let learner = |penalty| PenalizedRegression::new(penalty).tolerance(1e-10);
    predicts(
        &learner(Penalty::L1(30.0)).fit(&x, first_values())?.converged()?,
        &new,
        "lasso",
        1e-7,
    );
    let net = Penalty::ElasticNet { l1: 30.0, ridge: 5.0 };
    predicts(&learner(net).fit(&x, first_values())?.converged()?, &new, "elastic_net", 1e-7);
    predicts(
        &learner(Penalty::L21(80.0)).fit(&x, values())?.converged()?,
        &new,
        "multi_task_lasso",
        1e-7,
    );
    let factored = LowRankRegression::new(WeightFormat::Tt, 1).penalty(net).tolerance(1e-14);
    predicts(&factored.fit(&x, first_values())?.converged()?, &new, "elastic_net", 1e-5);
    Ok(())
}

#[test]
fn trace_norms_agree_with_admm() -> Result<()> {
    let x = samples(&[2, 3, 2]).0;
    for (name, penalty) in [
        ("overlapped", Penalty::OverlappedTrace(20.0)),
        ("latent", Penalty::LatentTrace(60.0)),
        ("scaled_latent", Penalty::ScaledLatentTrace(60.0)),
    ] {
        let model = PenalizedRegression::new(penalty)
            .tolerance(1e-9)
            .fit(&x, first_values())?
            .converged()?;
        assert_near(dense(&model).as_slice(), &peer(name), 1e-5);
    }
    Ok(())
}

#[test]
fn logistic_regression() -> Result<()> {
    let ((x, new), ridge) = (samples(&[4, 3]), Penalty::Ridge(2.0));
    for (name, y) in [("logistic", two_labels()), ("multinomial", labels())] {
        let model = PenalizedRegression::new(ridge)
            .loss(Loss::Logistic)
            .tolerance(1e-9)
            .fit(&x, &y)?
            .converged()?;
        assert_near(model.probabilities(&new)?.as_slice(), &peer(name), 1e-7);
        let learner = LowRankRegression::new(WeightFormat::Tt, 4)
            .loss(Loss::Logistic)
            .penalty(ridge)
            .tolerance(1e-13);
        assert_near(learner.fit(&x, &y)?.value.probabilities(&new)?.as_slice(), &peer(name), 1e-5);
    }
    Ok(())
}

#[test]
fn cp_regression_with_a_ridge_on_the_factors_is_tensorlys() -> Result<()> {
    let learner = LowRankRegression::new(WeightFormat::Cp, 2)
        .penalty(Penalty::ElasticNet { l1: 0.0, ridge: 3.0 });
    let model = learner
        .tolerance(1e-14)
        .max_iters(5000)
        .fit(&samples(&[2, 3, 2]).0, first_values())?
        .converged()?;
    assert_near(dense(&model).as_slice(), &peer("cp_weights"), 1e-4);
    Ok(())
}

#[test]
fn partial_least_squares() -> Result<()> {
    let ((x, new), y) = (samples(&[6, 2]), values());
    predicts(&Pls::new(4).fit(&x, &y)?.value, &new, "pls", 1e-8);
    predicts(&Hopls::new(4).ranks(&[6]).fit(&x, &y)?.value, &new, "pls", 1e-8);
    predicts(&KernelHopls::new(TensorKernel::linear(), 4).fit(&x, &y)?.value, &new, "pls", 1e-8);
    predicts(&NwayPls::new(3).fit(&x, &y)?.value, &new, "npls", 1e-6);
    Ok(())
}

#[test]
fn kernel_ridge() -> Result<()> {
    let ((x, new), y) = (samples(&[4, 3]), values());
    predicts(
        &KernelHolrr::new(gaussian(), &[3]).ridge(0.3).fit(&x, &y)?.value,
        &new,
        "kernel_ridge",
        1e-8,
    );
    predicts(
        &LeastSquaresSvm::new(gaussian()).c(1.0 / 0.3).fit(&x, &y)?.value,
        &new,
        "kernel_ridge",
        1e-8,
    );
    Ok(())
}

#[test]
fn support_vector_machines() -> Result<()> {
    let (x, new) = samples(&[4, 3]);
    let scores = |model: &dyn Model, name| {
        assert_near(model.scores(&new).unwrap().as_slice(), &peer(name), 1e-4)
    };
    let svm = |kernel, c| Svm::new(kernel).c(c).epsilon(0.3).tolerance(1e-9);
    scores(&svm(gaussian(), 5.0).fit(&x, &labels())?.converged()?, "svm");
    predicts(&svm(gaussian(), 5.0).fit(&x, first_values())?.converged()?, &new, "svr", 1e-5);
    // Three terms hold any of these matrices.
    for kernel in [TensorKernel::linear(), TensorKernel::cp_linear(3)] {
        scores(&svm(kernel, 0.5).fit(&x, &labels())?.converged()?, "linear_svm");
    }
    scores(&SupportMatrixMachine::new(0.0).c(0.5).fit(&x, &labels())?.converged()?, "linear_svm");
    let machine = SupportTensorMachine::new(3).c(0.5).epsilon(0.3);
    scores(&machine.fit(&x, &labels())?.converged()?, "linear_svm");
    predicts(&machine.fit(&x, first_values())?.converged()?, &new, "linear_svr", 1e-4);
    let (x, new) = samples(&[1, 12]);
    let one_row = KernelSupportTensorRegression::new(gaussian()).c(5.0).epsilon(0.3);
    predicts(&one_row.fit(&x, first_values())?.converged()?, &new, "svr", 1e-3);
    Ok(())
}

#[test]
fn linear_discriminant_analysis() -> Result<()> {
    let (x, new) = samples(&[12]);
    for (name, shrinkage, y) in
        [("lda", 0.0, labels()), ("shrunk_lda", 0.2, labels()), ("binary_lda", 0.2, two_labels())]
    {
        let models = [
            Hoda::new(&[2]).shrinkage(shrinkage).fit(&x, &y)?,
            VolterraFisher::new(1).shrinkage(shrinkage).fit(&x, &y)?,
            TensorFisher::new(2).shrinkage(shrinkage).fit(&x, &y)?,
        ];
        // A later multiway discriminant is shrunk without regard to the earlier ones.
        for model in models.into_iter().take(if name == "shrunk_lda" { 2 } else { 3 }) {
            assert_near(model.converged()?.probabilities(&new)?.as_slice(), &peer(name), 1e-7);
        }
    }
    Ok(())
}

#[test]
fn gaussian_processes() -> Result<()> {
    let ((x, new), y) = (samples(&[4, 3]), values());
    let fixed = GaussianProcess::new(gaussian())
        .amplitude(2.0)
        .noise(0.3)
        .tune_widths(false)
        .fit(&x, &y)?
        .converged()?;
    predicts(&fixed, &new, "gp_mean", 1e-8);
    assert_near(fixed.variances(&new)?.as_slice(), &peer("gp_variance"), 1e-8);
    let tuned =
        GaussianProcess::new(TensorKernel::gaussian()).tolerance(1e-12).fit(&x, &y)?.converged()?;
    let found =
        [tuned.amplitude(), tuned.kernel().widths()[0], tuned.noise(), tuned.log_evidence()];
    for (found, expected) in found.into_iter().zip(peer("gp_tuned")) {
        assert_near(&[found], &[expected], 1e-3);
    }
    Ok(())
}
