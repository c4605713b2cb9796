//! Short cuts that the size or the spectrum switches on, each beside the plain route on both sides.

use tenrail_core::{Complex64, Matrix, Result, Rng, Tensor, Truncation};
use tenrail_decomp::{Hosvd, SvdMethod, TtSvd};
use tenrail_formats::Network;
use tenrail_linalg::{qr, svd};

#[test]
fn bonds_that_are_not_cut_give_the_same_train_in_any_layout() -> Result<()> {
    // Row-major modes merge without a copy, and column-major ones do not.
    let x = Tensor::<Complex64>::random(&[3, 4, 5, 36, 37], &mut Rng::new(0))?;
    let flipped = x.view().reversed().to_tensor()?;
    for rank in [11, 60] {
        let solver = TtSvd::new(Truncation::rank(rank));
        let (rows, columns) = (solver.decompose(&x)?, solver.decompose(flipped.view().reversed())?);
        assert!(rows.value.relative_error(&columns.value)? < 1e-10);
        assert!((rows.value.to_dense()?.relative_error(&x)? - rows.report.error).abs() < 1e-12);
        let is_spared = rows.value.cores()[1].matrix(2)?.to_matrix()? == Matrix::identity(12)?;
        assert_eq!(is_spared, rank == 60);
        let first = rows.value.cores()[1].matrix(2)?;
        assert!(
            (first.adjoint().matmul(first)?.norm().powi(2) - first.cols() as f64).abs() < 1e-12
        );
    }
    Ok(())
}

#[test]
fn subspace_iteration_on_a_square_matrix_keeps_the_rank_of_the_svd() -> Result<()> {
    let rng = &mut Rng::new(1);
    for size in [511, 512] {
        let mut unitary = || Ok(qr(Matrix::<f64>::random(size, size, rng)?.view())?.q);
        let (left, right) = (unitary()?, unitary()?);
        // Ranks within the first try, within a later one, beyond all, and a flat spectrum.
        for (power, tolerance) in [(2.0, 1e-2), (2.0, 1e-3), (2.0, 1e-4), (0.1, 0.5)] {
            let mut weighted = left.clone();
            weighted.scale_cols(&(1..=size).map(|k| (k as f64).powf(-power)).collect::<Vec<_>>());
            let x = Tensor::from_matrix(weighted.matmul(right.view())?, &[size, size])?;
            let tail =
                |rank: usize| (rank + 1..=size).map(|k| (k as f64).powf(-2.0 * power)).sum::<f64>();
            let best = (1..size).find(|&rank| tail(rank) <= tolerance * tolerance * tail(0));
            let fit = TtSvd::new(Truncation::tolerance(tolerance)).decompose(&x)?;
            assert!(fit.value.max_rank() <= best.unwrap() + 1, "{:?} {best:?}", fit.value.ranks());
            assert!(fit.value.to_dense()?.relative_error(&x)? <= tolerance);
        }
    }
    Ok(())
}

#[test]
fn iteration_on_the_root_of_a_gram_matrix_gives_the_exact_cut() -> Result<()> {
    let rng = &mut Rng::new(2);
    // Without noise the Gram matrix is singular, and with much of it there is no gap.
    for (short, noise) in [(199, 1e-2), (200, 1e-2), (200, 0.0), (200, 5.0)] {
        let mut random = |rows, cols| Matrix::<Complex64>::random(rows, cols, rng);
        let mut matrix = random(short, 8)?.matmul(random(8, 260)?.view())?;
        matrix.axpy(noise.into(), &random(short, 260)?)?;
        let best = svd(matrix.view())?.truncate(8) / matrix.norm();
        for x in [Tensor::from(matrix.transpose().to_matrix()?), matrix.into()] {
            for truncation in [Truncation::rank(8), Truncation::tolerance(1.001 * best + 2e-4)] {
                let fit = Hosvd::new(truncation).decompose(&x)?;
                let error = fit.value.to_dense()?.relative_error(&x)?;
                assert_eq!(fit.value.ranks(), [8, 8], "{short} {noise}");
                assert!((error - best).abs() < 1e-4 * best + 1e-12, "{short} {noise} {error}");
                assert!((fit.report.error - error).abs() < 1e-9, "{short} {noise}");
            }
        }
    }
    Ok(())
}

#[test]
fn a_long_mode_gets_the_singular_vectors_of_the_svd() -> Result<()> {
    for length in [100, 5000] {
        let x = Tensor::from_fn(&[length, 12], |i| {
            Complex64::from_polar(1.0, i[0] as f64) / (1.0 + i[0] as f64 / 50.0 + i[1] as f64)
        })?;
        let fit = TtSvd::new(Truncation::rank(6)).decompose(&x)?;
        let best = svd(x.matrix(1)?)?.truncate(6) / x.norm();
        assert!((fit.value.to_dense()?.relative_error(&x)? - best).abs() < 1e-14);
        let basis = fit.value.cores()[0].matrix(2)?;
        let mut gram = basis.adjoint().matmul(basis)?;
        gram.add_to_diagonal(-Complex64::ONE);
        assert!(gram.norm() < 1e-13);
    }
    Ok(())
}

#[test]
fn a_large_tucker_core_is_trimmed_unsorted_at_little_cost() -> Result<()> {
    // The cores of the two sizes lie on either side of 2^19 entries.
    for size in [80, 96] {
        let x = Tensor::from_fn(&[size; 3], |i| {
            (i.iter().map(|&k| (k as f64 / size as f64).powi(2)).sum::<f64>() - 1.0).abs().sqrt()
        })?;
        let fit = Hosvd::new(Truncation::tolerance(1e-3)).method(SvdMethod::Qr).decompose(&x)?;
        let error = fit.value.to_dense()?.relative_error(&x)?;
        assert!((error / fit.report.error - 1.0).abs() < 1e-6 && (0.95e-3..=1e-3).contains(&error));
        // An even split of the error is the plain choice of ranks.
        let even = svd(x.matrix(1)?)?.rank_within(1e-3 * x.norm() / 3f64.sqrt());
        assert!(
            fit.value.max_rank() <= even + 1 && (size == 80 || even.pow(3) > 1 << 19),
            "{even}"
        );
    }
    Ok(())
}
