use tenrail_core::{Complex64, Matrix, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::{Hooi, Hosvd};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::svd;

use crate::{noisy, smooth, true_error};

#[test]
fn an_exact_complex_tensor_is_recovered_with_orthonormal_factors() -> Result<()> {
    let x =
        Tucker::<Complex64>::random(&[9, 12, 7, 5], &[3, 4, 2, 5], &mut Rng::new(1))?.to_dense()?;
    for truncation in [Truncation::tolerance(1e-10), Truncation::rank(6), Truncation::exact()] {
        for fit in
            [Hosvd::new(truncation.clone()).decompose(&x)?, Hooi::new(truncation).decompose(&x)?]
        {
            assert!(
                fit.value.ranks() == [3, 4, 2, 5]
                    && true_error(&fit, &x) < 1e-14
                    && fit.report.converged()
            );
            for factor in fit.value.factors() {
                let gram = Tensor::from(factor.adjoint().matmul(factor.view())?);
                assert!(gram.relative_error(&Matrix::identity(factor.cols())?)? < 1e-14);
            }
        }
    }
    Ok(())
}

#[test]
fn every_tolerance_is_met_in_any_memory_order() -> Result<()> {
    let whole = smooth::<Complex64>(&[15, 11, 13, 4])?;
    let view = whole.view().reversed().slice(2, 1..10)?;
    for tolerance in [0.1, 1e-3, 1e-6, 1e-12] {
        let fit = Hosvd::new(Truncation::tolerance(tolerance)).decompose(&view)?;
        assert!(true_error(&fit, &view.to_tensor()?) <= tolerance);
    }
    let single = smooth::<f32>(&[15, 11, 13])?;
    assert!(
        true_error(&Hooi::new(Truncation::tolerance(1e-4)).decompose(&single)?, &single) <= 1e-4
    );
    Ok(())
}

#[test]
fn single_precision_reports_the_true_error_where_its_rounding_counts() -> Result<()> {
    let mut rng = Rng::new(4);
    let spikes =
        Tensor::<f32>::from_fn(
            &[200, 120],
            |_| if rng.below(300) == 0 { rng.normal() } else { 0.0 },
        )?;
    let x = noisy(spikes, 1.5e-6, &mut rng)?;
    for tolerance in [3e-6, 1e-5] {
        let fit = Hooi::new(Truncation::tolerance(tolerance)).decompose(&x)?;
        assert!(true_error(&fit, &x) <= 1.05 * tolerance || !fit.report.converged());
    }
    let x = noisy(smooth::<f32>(&[190, 60, 50])?, 0.05, &mut rng)?;
    assert!(true_error(&Hosvd::new(Truncation::rank(9)).decompose(&x)?, &x) < 0.05);
    Ok(())
}

#[test]
fn orthogonal_iteration_ends_where_no_factor_can_be_bettered() -> Result<()> {
    let x = Tensor::<Complex64>::random(&[6, 7, 8], &mut Rng::new(2))?;
    let hooi = Hooi::new(Truncation::ranks(&[2, 3, 4])).min_improvement(1e-13).max_iters(2000);
    let start = Tucker::random(&[6, 7, 8], &[3, 3, 4], &mut Rng::new(3))?;
    for fit in [hooi.decompose(&x)?, hooi.decompose_from(&x, &start)?] {
        true_error(&fit, &x);
        assert!(fit.report.converged() && fit.report.history.is_sorted_by(|a, b| a >= b));
        let mut rest = x.clone();
        for mode in 1..3 {
            rest = tenrail_core::mode_product(&rest, mode, fit.value.factors()[mode].adjoint())?;
        }
        let values = svd(rest.matrix(1)?)?.values;
        assert!((values[0].hypot(values[1]) / fit.value.core().norm() - 1.0).modulus() < 1e-10);
    }
    assert_eq!(hooi.max_iters(2).decompose(&x)?.report.stop, Stop::MaxIterations);
    Ok(())
}
