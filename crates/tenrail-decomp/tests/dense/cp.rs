use tenrail_core::{Complex64, Matrix, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::{
    CpAls, CpGaussNewton, CpStart, best_rank_one, core_consistency, factor_match,
};
use tenrail_formats::{Cp, Network, Tucker};

use crate::{noisy, true_error};

fn recovers<T: Scalar>(shape: &[usize], rank: usize) -> Result<()> {
    let truth = Cp::<T>::random(shape, rank, &mut Rng::new(1))?;
    let (x, truncation) = (truth.to_dense()?, Truncation::rank(rank));
    for fit in [
        CpAls::new(truncation.clone()).decompose(&x)?,
        CpGaussNewton::new(truncation).decompose(&x)?,
    ] {
        assert!(
            true_error(&fit, &x) < 1e3 * T::EPSILON && fit.report.converged(),
            "{shape:?}: {:?}",
            fit.report
        );
        assert!(factor_match(&truth, &fit.value)?.weighted_score > 0.9999);
    }
    Ok(())
}

#[test]
fn planted_factors_are_recovered() -> Result<()> {
    for (shape, rank) in
        [(&[12, 10, 11][..], 4), (&[4, 5, 4, 3, 4], 6), (&[6, 6, 6], 8), (&[30, 2, 20], 7)]
    {
        recovers::<f64>(shape, rank)?;
        recovers::<Complex64>(shape, rank)?;
    }
    recovers::<f32>(&[12, 10, 11], 3)
}

#[test]
fn the_algebraic_start_is_exact_without_an_iteration() -> Result<()> {
    let start = CpAls::new(Truncation::rank(5)).initial(CpStart::Algebraic).max_iters(0);
    for shape in [&[7, 3, 6][..], &[3, 2, 3, 2, 2]] {
        let x = Cp::<Complex64>::random(shape, 5, &mut Rng::new(2))?.to_dense()?;
        assert!(true_error(&start.decompose(&x)?, &x) < 1e-10);
    }
    let x = Tensor::<f64>::random(&[3, 3, 3], &mut Rng::new(2))?;
    assert!(start.decompose(&x).unwrap_err().to_string().contains("no algebraic start"));
    Ok(())
}

#[test]
fn noisy_data_is_fitted_to_the_noise_in_any_memory_order() -> Result<()> {
    let mut rng = Rng::new(3);
    let x = noisy(Cp::<f64>::random(&[20, 9, 30, 8], 6, &mut rng)?.to_dense()?, 0.01, &mut rng)?;
    for view in [x.view(), x.view().reversed(), x.view().permute(&[2, 0, 3, 1])?.slice(1, 0..15)?] {
        let fit = CpAls::new(Truncation::rank(6)).decompose(&view)?;
        assert!(
            true_error(&fit, &view.to_tensor()?) < 0.012
                && fit.report.converged()
                && fit.report.iterations < 10,
            "{:?}",
            fit.report
        );
    }
    Ok(())
}

#[test]
fn gauss_newton_crosses_a_swamp_in_which_als_crawls() -> Result<()> {
    let mut rng = Rng::new(4);
    let mut factor = || {
        let common = Matrix::<f64>::random(15, 1, &mut rng)?;
        Matrix::from_fn(15, 4, |i, _| common[(i, 0)] + 0.15 * rng.normal::<f64>())
    };
    let x = Cp::from_factors(vec![factor()?, factor()?, factor()?])?.to_dense()?;
    let start = Cp::random(&[15; 3], 4, &mut rng)?;
    let newton = CpGaussNewton::new(Truncation::tolerance(1e-10))
        .max_iters(150)
        .decompose_from(&x, &start)?;
    let als = CpAls::new(Truncation::tolerance(1e-10)).max_iters(150).decompose_from(&x, &start)?;
    assert!(
        true_error(&newton, &x) <= 1e-10 && true_error(&als, &x) > 1e-6 && !als.report.converged()
    );
    Ok(())
}

#[test]
fn a_tolerance_finds_the_planted_rank_and_a_cap_wins() -> Result<()> {
    let mut rng = Rng::new(5);
    for (shape, rank) in [(&[14, 12, 13][..], 5), (&[5, 5, 5, 5], 9)] {
        let x = noisy(Cp::<f64>::random(shape, rank, &mut rng)?.to_dense()?, 1e-4, &mut rng)?;
        let fit = CpAls::new(Truncation::tolerance(2e-4)).decompose(&x)?;
        assert!(fit.value.rank() == rank && true_error(&fit, &x) <= 2e-4 && fit.report.converged());
        let capped = CpAls::new(Truncation::tolerance(2e-4).with_rank(2)).decompose(&x)?;
        assert_eq!((capped.value.rank(), capped.report.stop), (2, Stop::RankCap));
    }
    Ok(())
}

#[test]
fn a_tolerance_of_zero_runs_every_iteration_and_a_good_start_needs_none() -> Result<()> {
    let truth = Cp::<f64>::random(&[5, 6, 7], 2, &mut Rng::new(6))?;
    let x = truth.to_dense()?;
    let fit = CpAls::new(Truncation::tolerance(0.0).with_rank(2)).max_iters(17).decompose(&x)?;
    assert_eq!((fit.report.iterations, fit.report.stop), (17, Stop::Converged));
    assert_eq!(
        CpAls::new(Truncation::tolerance(1e-12)).decompose_from(&x, &truth)?.report.iterations,
        0
    );
    let wrong = Cp::random(&[5, 6, 8], 2, &mut Rng::new(6))?;
    assert!(CpAls::new(Truncation::rank(2)).decompose_from(&x, &wrong).is_err());
    Ok(())
}

#[test]
fn nonnegative_factors_are_recovered_and_negative_data_is_noted() -> Result<()> {
    let mut rng = Rng::new(7);
    let factors = [14, 12, 13]
        .map(|size| Matrix::from_fn(size, 4, |_, _| (rng.uniform() - 0.3).max(0.0)).unwrap());
    let truth = Cp::from_factors(factors.to_vec())?;
    let (x, solver) = (truth.to_dense()?, CpAls::new(Truncation::rank(4)).nonnegative(true));
    for (x, noted) in [(noisy(x.clone(), 0.01, &mut rng)?, true), (x, false)] {
        for start in [CpStart::Auto, CpStart::Random] {
            let fit = solver.clone().initial(start).restarts(1).decompose(&x)?;
            assert!(true_error(&fit, &x) < 0.01 && factor_match(&truth, &fit.value)?.score > 0.999);
            assert!(
                fit.value.factors().iter().flat_map(Matrix::as_slice).all(|&entry| entry >= 0.0)
            );
            assert_eq!(fit.report.notes.iter().any(|note| note.contains("negative")), noted);
        }
    }
    assert_eq!(solver.decompose(&Tensor::filled(&[3, 4, 5], -1.0)?)?.report.error, 1.0);
    assert!(solver.decompose(&Tensor::filled(&[2, 2, 2], Complex64::ONE)?).is_err());
    Ok(())
}

#[test]
fn networks_are_fitted_without_being_expanded() -> Result<()> {
    let mut rng = Rng::new(8);
    let truth = Cp::<Complex64>::random(&[10; 20], 3, &mut rng)?;
    let train = truth.to_tt()?;
    let fit = CpAls::new(Truncation::rank(3)).decompose(&train)?;
    assert!(fit.value.to_tt()?.relative_error(&train)? < 1e-11 && fit.report.error < 1e-11);

    let core = noisy(Cp::<f64>::random(&[5; 3], 4, &mut rng)?.to_dense()?, 1e-3, &mut rng)?;
    let tucker = Tucker::new(core, Tucker::random(&[5000; 3], &[5], &mut rng)?.into_parts().1)?;
    let fit = CpGaussNewton::new(Truncation::tolerance(2e-3)).decompose(&tucker)?;
    let error = fit.value.to_tt()?.relative_error(&tucker.to_tt()?)?;
    assert!(fit.value.rank() == 4 && error < 2e-3 && (error - fit.report.error).abs() < 1e-9);
    Ok(())
}

#[test]
fn the_best_rank_one_term_of_a_matrix_is_its_leading_triplet() -> Result<()> {
    let a = Matrix::<Complex64>::random(7, 9, &mut Rng::new(9))?;
    let weight = best_rank_one(&a)?.value.weights()[0];
    assert!((weight.re - tenrail_linalg::svd(a.view())?.values[0]).abs() < 1e-10);
    Ok(())
}

#[test]
fn the_factor_match_takes_the_best_pairing_where_a_greedy_one_fails() -> Result<()> {
    let model = |angles: &[f64]| {
        Cp::from_factors(vec![Matrix::from_fn(2, angles.len(), |i, j| {
            [angles[j].cos(), angles[j].sin()][i]
        })?])
    };
    let found = factor_match(&model(&[0.0, 0.6])?, &model(&[0.2, 1.7, -0.3])?)?;
    assert_eq!(found.pairing, [2, 0]);
    assert!((found.score - (0.3f64.cos() + 0.4f64.cos()) / 2.0).abs() < 1e-14);
    Ok(())
}

#[test]
fn the_core_consistency_falls_once_there_are_too_many_terms() -> Result<()> {
    let mut rng = Rng::new(10);
    let x =
        noisy(Cp::<Complex64>::random(&[10, 11, 12], 3, &mut rng)?.to_dense()?, 0.05, &mut rng)?;
    let consistency =
        |rank| core_consistency(&x, &CpAls::new(Truncation::rank(rank)).decompose(&x)?.value);
    assert!(consistency(3)? > 99.9 && consistency(6)? < 90.0);
    Ok(())
}
