//! Support matrix and tensor machines recover planted weights, and meet their optimality conditions.

use tenrail_core::model::{Learner, Model, scores};
use tenrail_core::{Result, Rng, Stop};
use tenrail_formats::{Cp, Network};
use tenrail_learn::kernel::TensorKernel;
use tenrail_learn::*;
use tenrail_linalg::svd;

use crate::common::*;

fn planted(shape: &[usize], rank: usize) -> Array {
    let weights = Cp::random(shape, rank, &mut Rng::new(7)).unwrap().to_dense().unwrap();
    weights.map(|w: f64| w / weights.norm())
}

#[test]
fn tensor_machines_beat_the_vector_machine_on_weights_of_low_rank() -> Result<()> {
    let x = noise(&[250, 6, 5, 6], 1);
    for rank in [1, 2] {
        let weights = planted(&[6, 5, 6], rank);
        let y = signs(&responses(&x, &weights, 0.2));
        let alike = |machine: SupportTensorMachine| {
            machine
                .tolerance(1e-3)
                .fit(&x, &y)
                .map(|fit| cosine(dense(&fit.value).as_slice(), weights.as_slice()))
        };
        let flat = SupportMatrixMachine::new(0.0).fit(&x, &y)?.value;
        assert!(cosine(dense(&flat).as_slice(), weights.as_slice()) < 0.8);
        let machine = SupportTensorMachine::new(rank).c(0.1);
        for machine in
            [machine.clone(), machine.clone().least_squares(true), machine.format(WeightFormat::Tt)]
        {
            let found = alike(machine.clone())?;
            assert!(found > 0.9, "{found} for {machine:?}");
        }
    }
    Ok(())
}

#[test]
fn support_tensor_regression_ignores_outliers() -> Result<()> {
    let (x, weights) = (noise(&[120, 5, 6], 1), planted(&[5, 6, 2], 1));
    let mut y = responses(&x, &weights, 3.0);
    y.as_mut_slice().iter_mut().step_by(31).for_each(|value| *value += 5.0);
    let model = SupportTensorMachine::new(1).epsilon(0.001).fit(&x, &y)?.converged()?;
    let new = noise(&[20, 5, 6], 2);
    assert_near(
        predicted(&model, &new).as_slice(),
        responses(&new, &weights, 3.0).as_slice(),
        2e-3,
    );
    Ok(())
}

#[test]
fn the_matrix_machine_is_optimal_and_of_low_rank() -> Result<()> {
    let (x, weights) = (noise(&[120, 7, 8], 1), planted(&[7, 8], 1));
    let y = signs(&responses(&x, &weights, 0.0));
    let model = SupportMatrixMachine::new(8.0).c(0.5).tolerance(1e-7).fit(&x, &y)?.converged()?;
    let found = dense(&model);
    assert!(cosine(found.as_slice(), weights.as_slice()) > 0.92);
    assert!(svd(found.matrix(1)?)?.values[4] < 1e-7);
    let objective = |w: &Array, bias: f64| {
        let hinge = responses(&x, w, bias)
            .as_slice()
            .iter()
            .zip(&y)
            .map(|(f, &y)| (1.0 - y as f64 * f).max(0.0))
            .sum::<f64>();
        w.norm().powi(2) / 2.0
            + 8.0 * svd(w.matrix(1).unwrap()).unwrap().values.iter().sum::<f64>()
            + 0.5 * hinge
    };
    let least = objective(&found, model.bias()[0]) * (1.0 - 1e-7);
    for seed in 0..50 {
        let mut moved = found.map(|w| w * (0.975 + 0.001 * seed as f64));
        assert!(objective(&moved, model.bias()[0]) >= least);
        moved = found.clone();
        moved.axpy(1e-4, &noise(&[7, 8], seed))?;
        assert!(objective(&moved, model.bias()[0] + 1e-4 * (seed as f64 - 25.0)) >= least);
    }
    assert_eq!(
        SupportMatrixMachine::new(8.0).max_iters(2).fit(&x, &y)?.report.stop,
        Stop::MaxIterations
    );
    Ok(())
}

#[test]
fn kernel_tensor_regression_recovers_the_rows_weights() -> Result<()> {
    let weights = [1.0, -0.5, 0.0, 2.0];
    let [(x, y), (new, truth)] = [1, 2].map(|seed| {
        let x = noise(&[100, 4, 2], seed);
        let y = of_samples(&x, |s| {
            s.chunks(2).zip(weights).map(|(row, u)| u * (row[0] + row[1]).cos()).sum()
        });
        (x, y)
    });
    let model = KernelSupportTensorRegression::new(TensorKernel::gaussian())
        .c(30.0)
        .epsilon(0.02)
        .fit(&x, &y)?
        .converged()?;
    assert!(cosine(model.row_weights().as_slice(), &weights).abs() > 0.999);
    let flat = Svm::new(TensorKernel::gaussian()).c(30.0).epsilon(0.02).fit(&x, &y)?.converged()?;
    assert!(
        scores::r2(&predicted(&model, &new), &truth)? > 0.97
            && scores::r2(&predicted(&flat, &new), &truth)? < 0.7
    );
    Ok(())
}

#[test]
fn a_machine_keeps_only_its_support_vectors() -> Result<()> {
    let x = tenrail_core::Tensor::from_vec(&[6, 1], vec![-9.0, -5.0, 1.0, 3.0, 4.0, 8.0])?;
    let model = Svm::new(TensorKernel::linear())
        .c(100.0)
        .fit(&x, &["no", "no", "no", "yes", "yes", "yes"][..])?
        .converged()?;
    assert_eq!(model.support(), 2);
    assert_near(
        model.scores(&x)?.select_cols(&[1])?.as_slice(),
        x.map(|v| v - 2.0).as_slice(),
        1e-12,
    );
    assert_refused(Svm::new(TensorKernel::linear()).c(0.0).fit(&x, &x), "C is 0");
    assert_refused(Svm::new(TensorKernel::linear()).epsilon(-1.0).fit(&x, &x), "epsilon is -1");
    Ok(())
}
