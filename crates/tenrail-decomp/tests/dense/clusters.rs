//! Nonnegative symmetric CP, against planted factors and the conditions for a minimum.

use tenrail_core::{Complex64, Matrix, Result, Rng, Tensor};
use tenrail_decomp::{NonnegativeSymmetricCp, factor_match};
use tenrail_formats::{Cp, Network};

use crate::{noisy, true_error};

#[test]
fn planted_clusters_are_recovered_at_a_constrained_minimum() -> Result<()> {
    let rng = &mut Rng::new(1);
    let factor =
        Matrix::from_fn(9, 3, |i, r| f64::from(i / 3 == r || i == 4) * (0.5 + rng.uniform()))?;
    for (order, scale) in [(2, 1.0), (3, 1e200), (4, 1e-200)] {
        let planted = Cp::from_factors(vec![factor.clone(); order])?;
        let x = noisy(planted.to_dense()?, 0.05, rng)?;
        let scaled = x.map(|value| value * scale);
        let fit = NonnegativeSymmetricCp::new(3).min_improvement(0.0).decompose(&scaled)?;
        assert!(true_error(&fit, &scaled) < 0.05 && fit.report.notes[0].contains("negative"));
        let model = fit.converged()?.scale(1.0 / scale)?;
        assert!(factor_match(&planted, &model)?.weighted_score > 0.95);
        let found = &model.factors()[0];
        assert!(model.factors().iter().all(|factor| factor == found));
        assert!(found.as_slice().iter().all(|&v| v >= 0.0) && found.as_slice().contains(&0.0));
        let error = |factor: Matrix<f64>| {
            Cp::new(model.weights().to_vec(), vec![factor; order])?.to_dense()?.relative_error(&x)
        };
        for _ in 0..20 {
            let moved = found.map(|value| (value + 1e-4 * rng.normal::<f64>()).max(0.0));
            assert!(error(moved)? > error(found.clone())?);
        }
    }
    Ok(())
}

#[test]
fn zero_is_fitted_and_unfit_arrays_are_named() -> Result<()> {
    let method = NonnegativeSymmetricCp::new(2);
    assert_eq!(method.decompose(&Tensor::<f32>::zeros(&[3; 3])?)?.converged()?.norm()?, 0.0);
    let cause = |x: Tensor<f64>| method.decompose(&x).unwrap_err().to_string();
    assert!(cause(Tensor::zeros(&[3, 4])?).contains("all of one size"));
    assert!(cause(Tensor::filled(&[3, 3], f64::NAN)?).contains("[0, 0]"));
    assert!(method.decompose(&Tensor::<Complex64>::zeros(&[3, 3])?).is_err());
    assert!(NonnegativeSymmetricCp::new(0).decompose(&Tensor::filled(&[3, 3], 1.0)?).is_err());
    Ok(())
}
