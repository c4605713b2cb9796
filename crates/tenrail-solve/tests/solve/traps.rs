//! Problems on which plain sweeps rest at a wrong answer, crawl, or misjudge their residual.

use tenrail_core::linalg::{pinv, svd};
use tenrail_formats::operators::{self, Boundary, SpinChain};
use tenrail_solve::*;

use crate::*;

/// The diagonal of -20, -19, …, 43, shuffled.
fn shuffled(seed: u64) -> TtMatrix<f64> {
    let keys = Matrix::<f64>::random(1, 64, &mut Rng::new(seed)).unwrap().into_vec();
    let value = |i: usize| keys.iter().filter(|&&key| key < keys[i]).count() as f64 - 20.0;
    folded(&Matrix::from_fn(64, 64, |i, j| f64::from(i == j) * value(i)).unwrap(), &[2; 6], &[2; 6])
}

#[test]
fn a_diagonal_does_not_trap_the_sweeps() {
    for (step, seed) in STEPS.into_iter().flat_map(|step| (0..4).map(move |seed| (step, seed))) {
        let (a, sweeps) = (shuffled(seed), Sweeps::new(1e-8).step(step));
        for count in [1, 3] {
            let pairs = Eigensolver::from(sweeps.clone()).count(count).solve(&a).unwrap();
            assert_values(&pairs.converged().unwrap().values, [-20.0, -19.0, -18.0], 1e-10);
            let top = SvdSolver::from(sweeps.clone()).count(count).solve(&a).unwrap();
            assert_values(&top.converged().unwrap().values, [43.0, 42.0, 41.0], 1e-10);
        }
    }
}

#[test]
fn a_ferromagnet_follows_a_weak_field() {
    for (sites, field) in [(20, 0.1), (60, -0.01f64)] {
        let chain = SpinChain::new(sites).couplings(0.0, 0.0, -4.0).fields(0.0, field);
        let (a, n) = (chain.build::<f64>().unwrap(), sites as f64);
        for (step, seed) in STEPS.into_iter().flat_map(|step| (0..3).map(move |seed| (step, seed)))
        {
            let fit = Eigensolver::new(1e-8).step(step).max_rank(6).seed(seed).solve(&a).unwrap();
            let exact = 1.0 - n - 0.5 * n * field.abs();
            assert_values(&fit.converged().unwrap().values, [exact], 1e-10);
        }
    }
}

#[test]
fn the_top_triplet_converges_with_all_rows_in_one_core() {
    for seed in 0..6 {
        let a = Matrix::<C>::random(31, 12, &mut Rng::new(seed)).unwrap();
        let fit = SvdSolver::new(1e-10).solve(&folded(&a, &[1, 1, 31], &[2, 2, 3])).unwrap();
        assert_values(&fit.converged().unwrap().values, svd(a.view()).unwrap().values, 1e-12);
    }
}

#[test]
fn the_smallest_triplet_of_a_small_ill_conditioned_operator_converges() {
    let a = operators::laplace::<f64>(&[[2; 7]], Boundary::Dirichlet).unwrap();
    let fit = SvdSolver::new(1e-9).smallest(true).solve(&a.matmul(&a).unwrap()).unwrap();
    let exact = (2.0 - 2.0 * (std::f64::consts::PI / 129.0).cos()).powi(2);
    assert!((fit.converged().unwrap().values[0] / exact - 1.0).abs() < 1e-6);
}

#[test]
fn an_inconsistent_system_reports_no_less_than_its_least_residual() {
    for (step, seed) in STEPS.into_iter().flat_map(|step| (0..4).map(move |seed| (step, seed))) {
        let fit = LinearSolver::new(0.05).step(step);
        let fit = fit.solve(&shuffled(seed), &Tt::ones(&[2; 6]).unwrap()).unwrap();
        // One of the 64 equations reads 0 = 1.
        assert!(!fit.report.converged() && fit.report.error > 0.12, "{:?}", fit.report);
    }
}

#[test]
fn correlations_do_not_depend_on_the_mean() {
    let rng = &mut Rng::new(1);
    let [x, y] = [12, 6].map(|features| Matrix::<f64>::random(40, features, rng).unwrap());
    let y = folded(&y, &[1, 1, 40], &[1, 2, 3]);
    let values = |offset: f64| {
        let x = folded(&x.map(|value| value + offset), &[1, 1, 40], &[2, 2, 3]);
        Cca::new(1e-8).count(2).solve(&x, &y).unwrap().converged().unwrap().values
    };
    assert_values(&values(1e7), values(0.0), 1e-7);
}

#[test]
fn a_pseudo_inverse_notes_the_singular_values_that_it_drops() {
    let notes = |least: f64| {
        let value = |i: usize| if i == 5 { least } else { 1.0 + i as f64 / 16.0 };
        let matrix = Matrix::from_fn(16, 16, |i, j| f64::from(i == j) * value(i)).unwrap();
        let a = folded(&matrix, &[2; 4], &[2; 4]);
        let fit = LeastSquares::new(1e-6).pseudo_inverse(&a).unwrap();
        assert!(fit.report.converged());
        (dense(&fit.value)[(5, 5)] * least, fit.report.notes.join("\n"))
    };
    let (product, none) = notes(0.1);
    assert!((product - 1.0).abs() < 1e-4 && none.is_empty(), "{product} {none}");
    for least in [1e-10, 0.0] {
        let (product, note) = notes(least);
        assert!(product.abs() < 0.01 && note.contains("counts as zero"), "{product} {note}");
    }
}

#[test]
fn dense_matrices_have_pseudo_inverses() {
    for (rows, cols) in [(&[53][..], &[53][..]), (&[1, 61], &[5, 6]), (&[4, 5], &[5, 10])] {
        let [m, n] = [rows, cols].map(|sizes| sizes.iter().product());
        let matrix = Matrix::<C>::random(m, n, &mut Rng::new(2)).unwrap();
        let (a, solver) = (folded(&matrix, rows, cols), LeastSquares::new(1e-10));
        let x = solver.pseudo_inverse(&a).unwrap().converged().unwrap();
        assert_near(&dense(&x), &pinv(matrix.view()).unwrap(), 1e-9);
        let x = solver.clone().ridge(0.3).pseudo_inverse(&a).unwrap().converged().unwrap();
        let normal = plus(&cross(&matrix, &matrix), 0.3, &Matrix::identity(n).unwrap());
        assert_near(&times(&normal, &dense(&x)), &matrix.adjoint().to_matrix().unwrap(), 1e-10);
        let capped = solver.max_rank(1).pseudo_inverse(&a).unwrap();
        assert_eq!(capped.report.converged(), rows.len() == 1);
    }
}
