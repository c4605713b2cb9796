use std::f64::consts::PI;

use proptest::{collection::vec, proptest};
use tenrail_core::linalg::{eigh, eigh_generalized, svd};
use tenrail_core::{Error, Stop};
use tenrail_formats::BlockTt;
use tenrail_formats::operators::{self, Boundary, SpinChain};
use tenrail_solve::*;

use crate::*;

fn check_pencil<T: Scalar>(
    a: &TtMatrix<T>,
    metric: Option<&TtMatrix<T>>,
    count: usize,
    largest: bool,
) {
    let matrix = dense(a);
    let weights = metric.map_or_else(|| Matrix::identity(matrix.rows()).unwrap(), dense);
    let mut exact = eigh_generalized(matrix.view(), weights.view()).unwrap().values;
    if largest {
        exact.reverse();
    }
    for step in STEPS {
        let solver = Eigensolver::new(1e-9).count(count).largest(largest).step(step);
        let fit = metric.into_iter().fold(solver, Eigensolver::metric).solve(a).unwrap();
        // No note: the sweeps got there by themselves.
        assert!(fit.report.converged() && fit.report.notes.is_empty(), "{step:?} {:?}", fit.report);
        assert_values(&fit.value.values, exact.clone(), 1e-10);
        let vectors = fit.value.vectors.to_matrix().unwrap();
        let mut weighted = times(&weights, &vectors);
        assert_near(&cross(&vectors, &weighted), &Matrix::identity(count).unwrap(), 1e-8);
        weighted.scale_cols(&fit.value.values);
        assert_near(&times(&matrix, &vectors), &weighted, 1e-8);
    }
}

fn check_triplets<T: Scalar>(a: &TtMatrix<T>, count: usize, smallest: bool) {
    let (matrix, mut exact) = (dense(a), svd(dense(a).view()).unwrap().values);
    let top = exact[0];
    if smallest {
        exact.reverse();
    }
    for step in STEPS {
        let fit = SvdSolver::new(1e-8).count(count).smallest(smallest).step(step).solve(a).unwrap();
        assert!(fit.report.converged(), "{step:?} {:?}", fit.report);
        assert_values(&fit.value.values, exact.clone(), 1e-9);
        let (left, right) =
            (fit.value.left.to_matrix().unwrap(), fit.value.right.to_matrix().unwrap());
        for (vectors, mut image) in
            [(&left, times(&matrix, &right)), (&right, cross(&matrix, &left))]
        {
            assert_near(&cross(vectors, vectors), &Matrix::identity(count).unwrap(), 1e-8);
            let mut scaled = vectors.clone();
            scaled.scale_cols(&fit.value.values);
            image.axpy(-T::ONE, &scaled).unwrap();
            assert!(image.norm() < 1e-7 * top);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]
    #[test]
    fn eigenpairs_match_dense(sizes in vec(2..5usize, 1..5), count in 1..5usize, largest: bool, seed in 0..99u64) {
        let count = count.min(sizes.iter().product());
        check_pencil::<f64>(&hermitian(&sizes, seed), None, count, largest);
        let metric = plus_identity(&hermitian::<C>(&sizes, seed + 1), 2.1).scale(C::from(50.0)).unwrap();
        check_pencil(&hermitian(&sizes, seed), Some(&metric), count, largest);
    }

    #[test]
    fn singular_triplets_match_dense(sizes in vec((2..5usize, 2..4usize), 1..4), count in 1..4usize, smallest: bool, seed in 0..99u64) {
        let (rows, cols): (Vec<_>, Vec<_>) = sizes.into_iter().unzip();
        let count = count.min(rows.iter().product()).min(cols.iter().product());
        check_triplets::<f64>(&operator(&rows, &cols, 4, seed), count, smallest);
        check_triplets::<C>(&operator(&cols, &rows, 4, seed), count, smallest);
    }
}

#[test]
fn matrix_free_local_problems_match_dense() {
    let sizes = [6, 7, 6];
    check_pencil::<C>(
        &hermitian(&sizes, 1),
        Some(&plus_identity(&hermitian(&sizes, 2), 0.5)),
        3,
        false,
    );
    check_pencil::<f64>(&SpinChain::new(8).periodic(true).build().unwrap(), None, 4, false);
    check_triplets::<C>(&operator(&sizes, &[5, 8, 6], 2, 3), 3, false);
}

#[test]
fn one_pair_matches_dense_on_both_sides_of_the_dense_local_solver() {
    for size in [64, 65] {
        check_pencil::<C>(&hermitian(&[size], 1), None, 1, false);
    }
}

#[test]
fn large_ranks_give_one_answer_on_one_thread_and_on_two_with_its_true_residual() {
    let h = SpinChain::new(16).periodic(true).build::<f64>().unwrap();
    let values = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let fit = pool.install(|| Eigensolver::at_rank(64).solve(&h)).unwrap();
        let (x, value) = (fit.value.vectors.vector(0).unwrap(), fit.value.values[0]);
        let residual = h.apply(&x).unwrap().relative_error(&x.scale(value).unwrap()).unwrap();
        assert!((fit.report.error / residual - 1.0).abs() < 1e-5, "{residual} {:?}", fit.report);
        value
    });
    // The ring's exact energy, by Bethe's ansatz.
    assert_values(&values, [-7.142296361; 2], 1e-5);
    assert_values(&values[..1], [values[1]], 1e-7);
}

#[test]
fn degenerate_levels_are_found_whole() {
    let level = |k: f64| 2.0 - 2.0 * (k * PI / 9.0).cos();
    let exact = [5.0 * level(1.0)].into_iter().chain([4.0 * level(1.0) + level(2.0); 5]);
    for a in [
        operators::laplace::<f64>(&[[8]; 5], Boundary::Dirichlet),
        operators::laplace(&[[2; 3]; 5], Boundary::Dirichlet),
    ] {
        for step in STEPS {
            let pairs = Eigensolver::new(1e-8)
                .count(6)
                .step(step)
                .solve(a.as_ref().unwrap())
                .unwrap()
                .converged()
                .unwrap();
            assert_values(&pairs.values, exact.clone(), 1e-12);
        }
    }
}

#[test]
fn the_product_ground_state_is_found_from_any_start() {
    let a = SpinChain::new(100).couplings(0.0, 0.0, 0.0).fields(0.0, 2.0).build::<f64>().unwrap();
    let highest = BlockTt::from_vectors(&[&Tt::unit(&[2; 100], &[1; 100]).unwrap()]).unwrap();
    for step in STEPS {
        let solver = Eigensolver::new(1e-10).step(step).max_rank(8);
        for solver in [solver.clone(), solver.start(&highest)] {
            assert_values(&solver.solve(&a).unwrap().converged().unwrap().values, [-100.0], 1e-12);
        }
    }
}

#[test]
fn a_capped_ground_state_approaches_the_closed_form_and_reports_its_residual() {
    // The XX chain is one of free fermions.
    let a = SpinChain::new(30).couplings(1.0, 1.0, 0.0).build::<f64>().unwrap();
    let exact: f64 = (1..=15).map(|k| -(k as f64 * PI / 31.0).cos()).sum();
    for step in STEPS {
        let pairs = Eigensolver::at_rank(24).step(step).solve(&a).unwrap().converged().unwrap();
        let (value, x) = (pairs.values[0], pairs.vectors.vector(0).unwrap());
        assert!(
            value > exact && value < exact + 2e-5 && x.max_rank() == 24,
            "{step:?} {}",
            value - exact
        );
        let residual = a.apply(&x).unwrap().relative_error(&x.scale(value).unwrap()).unwrap();
        assert!((pairs.residuals[0] / residual - 1.0).abs() < 1e-6);
    }
    assert_eq!(Eigensolver::new(1e-10).max_rank(8).solve(&a).unwrap().report.stop, Stop::RankCap);
}

#[test]
fn zero_values_and_extreme_scales_converge() {
    let a = operators::laplace::<f64>(&[[2; 3]; 2], Boundary::Neumann).unwrap();
    assert!(Eigensolver::new(1e-8).solve(&a).unwrap().converged().unwrap().values[0].abs() < 1e-13);
    check_triplets(&a, 3, true);
    check_triplets(
        &folded(&Matrix::from_fn(4, 4, |i, j| (i + j) as f64).unwrap(), &[2, 2], &[2, 2]),
        3,
        false,
    );
    let zero = a.scale(0.0).unwrap();
    assert_eq!(
        Eigensolver::new(1e-8).count(2).solve(&zero).unwrap().converged().unwrap().values,
        [0.0; 2]
    );
    assert_eq!(SvdSolver::new(1e-8).solve(&zero).unwrap().converged().unwrap().values, [0.0]);
    let top = eigh(dense(&a).view()).unwrap().values[63];
    for scale in [1e-300, 1e300] {
        let a = a.scale(scale).unwrap();
        assert_values(
            &[Eigensolver::new(1e-8).largest(true).solve(&a).unwrap().value.values[0] / scale],
            [top],
            1e-12,
        );
        assert_values(
            &[SvdSolver::new(1e-8).solve(&a).unwrap().value.values[0] / scale],
            [top],
            1e-12,
        );
    }
}

#[test]
fn many_singular_vectors_at_once_match_dense() {
    let weights = Tt::rank_one(&[&[1.0, 0.05][..], &[1.0, 0.9, 0.02], &[1.0, 0.8, 0.7]])
        .unwrap()
        .cast::<C>()
        .unwrap();
    let a = operator(&[3; 3], &[2, 3, 3], 4, 1);
    let isometry =
        folded(&tenrail_core::linalg::qr(dense(&a).view()).unwrap().q, &[3; 3], &[2, 3, 3]);
    let a = isometry.matmul(&TtMatrix::from_diagonal(&weights).unwrap()).unwrap();
    let found = SubspaceSolver::new(1e-9).solve(&a, &[1, 2, 3]).unwrap().converged().unwrap();
    assert_values(&found.values().unwrap(), svd(dense(&a).view()).unwrap().values, 1e-9);
    assert_near(
        &cross(&dense(&found.left), &dense(&found.left)),
        &Matrix::identity(6).unwrap(),
        1e-9,
    );
    // No product of a choice from each core holds the three largest values of this one.
    let product = TtMatrix::from_diagonal(&Tt::rank_one(&[[1.0, 0.9, 0.1]; 2]).unwrap()).unwrap();
    assert!(
        !SubspaceSolver::new(1e-6).max_rank(1).solve(&product, &[1, 3]).unwrap().report.converged()
    );
}

#[test]
fn unfit_operators_are_refused() {
    let (sizes, solver) = ([2, 3, 2], Eigensolver::<C>::new(1e-8));
    let a = hermitian(&sizes, 1);
    assert!(matches!(
        solver.solve(&operator(&sizes, &sizes, 2, 1)),
        Err(Error::NotHermitian { .. })
    ));
    assert!(matches!(solver.clone().metric(&a).solve(&a), Err(Error::NotPositiveDefinite { .. })));
    assert!(matches!(
        solver.clone().metric(&TtMatrix::identity(&[2, 2, 3]).unwrap()).solve(&a),
        Err(Error::Shape { .. })
    ));
    assert!(
        solver.clone().count(13).solve(&a).unwrap_err().to_string().contains("the dimension is 12")
    );
    assert!(
        solver.count(5).max_rank(2).solve(&a).unwrap_err().to_string().contains("need a rank of 3")
    );
    assert!(SvdSolver::new(1e-8).count(5).solve(&operator::<C>(&[4, 4], &[2, 2], 2, 1)).is_err());
}

#[test]
fn a_rank_at_its_cap_still_falls_where_the_vector_needs_less() {
    let a = SpinChain::new(12).couplings(0.0, 0.0, 0.0).fields(0.0, 2.0).build::<f64>().unwrap();
    let start = Tt::random(&[2; 12], 4, &mut tenrail_core::Rng::new(0)).unwrap();
    let solver = Eigensolver::new(1e-10).max_rank(4).start(&start.into());
    let pairs = solver.solve(&a).unwrap().converged().unwrap();
    assert_values(&pairs.values, [-12.0], 1e-12);
    assert_eq!(pairs.vectors.ranks(), [1; 11]);
}
