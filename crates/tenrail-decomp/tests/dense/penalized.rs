//! Nonnegative Tucker, sparse NMF and sparse PCA.

use tenrail_core::{Complex64, Matrix, Result, Rng, Scalar, Tensor, Truncation};
use tenrail_decomp::{Constraint, NonnegativeTucker, SparseNmf, SparsePca, factor_match};
use tenrail_formats::{Cp, Network, Tucker};
use tenrail_linalg::{svd, vector};

use crate::{noisy, true_error};

fn sparse(rows: usize, cols: usize, rng: &mut Rng) -> Result<Matrix<f64>> {
    Matrix::from_fn(rows, cols, |_, _| (rng.uniform() - 0.5).max(0.0))
}

#[test]
fn a_nonnegative_tucker_tensor_is_fitted_to_the_noise_at_any_scale() -> Result<()> {
    let mut rng = Rng::new(1);
    let factors =
        vec![sparse(20, 3, &mut rng)?, sparse(18, 4, &mut rng)?, sparse(16, 2, &mut rng)?];
    let truth = Tucker::new(Tensor::from_fn(&[3, 4, 2], |_| rng.uniform().powi(3))?, factors)?;
    let noisy = noisy(truth.to_dense()?, 0.01, &mut rng)?;
    for scale in [1.0, 1e-300, 1e300] {
        let x = noisy.map(|value| value * scale);
        let solver = NonnegativeTucker::new(Truncation::ranks(&[3, 4, 2]));
        let by_tolerance = NonnegativeTucker::new(Truncation::tolerance(0.0105)).decompose(&x)?;
        for fit in [solver.decompose(&x)?, solver.decompose_from(&x, &truth)?, by_tolerance] {
            assert!(true_error(&fit, &x) <= 0.0105 && fit.report.converged(), "{:?}", fit.report);
            let entries = fit
                .value
                .factors()
                .iter()
                .flat_map(Matrix::as_slice)
                .chain(fit.value.core().as_slice());
            assert!(
                entries.clone().all(|&entry| entry >= 0.0)
                    && fit.report.notes[0].contains("negative")
            );
        }
    }
    let solver = NonnegativeTucker::new(Truncation::tolerance(1e-3));
    assert_eq!(solver.decompose(&Tensor::<f64>::zeros(&[3, 4])?)?.converged()?.norm()?, 0.0);
    assert!(!solver.decompose(&Tensor::filled(&[3, 4], -1.0)?)?.report.converged());
    Ok(())
}

#[test]
fn nmf_recovers_sparse_factors_and_meets_the_conditions_for_a_minimum() -> Result<()> {
    let mut rng = Rng::new(2);
    let truth = Cp::from_factors(vec![sparse(40, 4, &mut rng)?, sparse(30, 4, &mut rng)?])?;
    let x = truth.to_dense()?;
    assert!(factor_match(&truth, &SparseNmf::new(4).decompose(&x)?.value)?.weighted_score > 0.9999);
    let x = x.map(|value| 100.0 * value + rng.uniform());
    for penalties in [[20.0, 50.0], [0.0, 3.0], [3.0, 0.0]] {
        let fit = SparseNmf::new(4)
            .penalties(penalties[0], penalties[1])
            .min_improvement(1e-14)
            .max_iters(20_000)
            .decompose(&x)?;
        assert!(
            true_error(&fit, &x) < 0.2 && fit.report.history.is_sorted_by(|a, b| a + 1e-13 >= *b)
        );
        let mut residual = fit.value.to_dense()?;
        residual.axpy(-1.0, &x)?;
        for (side, penalty) in penalties.into_iter().enumerate() {
            let factor = &fit.value.factors()[side];
            let gradient =
                residual.view().unfold(side)?.matmul(fit.value.factors()[1 - side].view())?;
            if penalty == 0.0 {
                assert!((factor.norm() - 2.0).abs() < 1e-10);
                continue;
            }
            assert!(factor.as_slice().iter().filter(|&&entry| entry == 0.0).count() > 20);
            for (&entry, slope) in factor
                .as_slice()
                .iter()
                .zip(gradient.as_slice().iter().map(|g| 2.0 * g / penalty + 1.0))
            {
                assert!(
                    entry >= 0.0 && slope > -1e-3 && (entry == 0.0 || slope < 1e-3),
                    "{entry} {slope}"
                );
            }
        }
    }
    assert!(SparseNmf::new(2).penalties(-1.0, 0.0).decompose(&x).is_err());
    Ok(())
}

#[test]
fn without_a_penalty_the_components_are_the_singular_triplets() -> Result<()> {
    let x = Matrix::<Complex64>::random(12, 7, &mut Rng::new(3))?;
    let fit = SparsePca::new(9).decompose(&x)?;
    assert!(true_error(&fit, &x.clone().into()) < 1e-14 && fit.value.rank() == 7);
    assert!(
        fit.value
            .weights()
            .iter()
            .zip(svd(x.view())?.values)
            .all(|(weight, value)| (weight.re - value).abs() < 1e-10)
    );
    Ok(())
}

#[test]
fn each_penalty_finds_a_planted_run_in_noise() -> Result<()> {
    let mut rng = Rng::new(4);
    let run = Matrix::from_fn(200, 1, |j, _| f64::from((50..66).contains(&j)))?;
    let truth = Cp::from_factors(vec![Matrix::random(30, 1, &mut rng)?, run])?;
    let x = noisy(truth.to_dense()?, 2.5, &mut rng)?;
    let score = |penalty| {
        Ok(factor_match(&truth, &SparsePca::new(1).loadings(penalty).decompose(&x)?.converged()?)?
            .score)
    };
    let plain: Result<f64> = score(Constraint::None);
    for penalty in
        [Constraint::L0(16), Constraint::L1(4.2), Constraint::Fused { bound: 5.0, smoothness: 2.0 }]
    {
        assert!(score(penalty)? > plain.clone()? + 0.05, "{penalty:?}");
    }
    assert!(SparsePca::new(1).scores(Constraint::L1(0.5)).decompose(&x).is_err());
    Ok(())
}

#[test]
fn no_vector_within_the_bound_is_better_aligned() -> Result<()> {
    let mut rng = Rng::new(5);
    for (bound, smoothness) in [(1.8, 0.0), (4.0, 1.0), (5.0, 3.0)] {
        let x = Matrix::<f64>::random(1, 12, &mut rng)?;
        let penalty = if smoothness > 0.0 {
            Constraint::Fused { bound, smoothness }
        } else {
            Constraint::L1(bound)
        };
        let model = SparsePca::new(1).loadings(penalty).decompose(&x)?.converged()?;
        let size = |v: &[f64]| {
            (0..12).map(|i| v[i].abs() + smoothness * (v[i] - v[i.max(1) - 1]).abs()).sum::<f64>()
        };
        let best = model.factors()[1].as_slice();
        assert!((size(best) - bound).abs() < 1e-9);
        for _ in 0..3000 {
            // Shifting a run of entries keeps the ties on which the optimum sits.
            let (mut other, first, shift) =
                (best.to_vec(), rng.below(12), 0.01 * rng.normal::<f64>());
            other[first..first + 1 + rng.below(12 - first)]
                .iter_mut()
                .for_each(|entry| *entry += shift);
            let scale = vector::norm(&other).max(size(&other) / bound);
            assert!(
                vector::dot(&other, x.as_slice()).modulus() / scale <= model.weights()[0] + 1e-9
            );
        }
    }
    Ok(())
}
