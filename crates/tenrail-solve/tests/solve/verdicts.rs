//! Answers with a small residual that are still not what was asked for, and their honest neighbours.

use std::f64::consts::PI;

use tenrail_core::linalg::{least_squares, pinv};
use tenrail_core::{MatRef, Report, Stop};
use tenrail_formats::operators::{Boundary, LocalSum, SpinChain, laplace};
use tenrail_solve::optimize::Optimizer;
use tenrail_solve::truncated::{EigenMethod, Truncated};
use tenrail_solve::*;

use crate::*;

fn diagonal<T: Scalar>(values: &[f64], sizes: &[usize]) -> TtMatrix<T> {
    let entry = |i, j| T::from_f64(if i == j { values[i] } else { 0.0 });
    folded(&Matrix::from_fn(values.len(), values.len(), entry).unwrap(), sizes, sizes)
}

#[track_caller]
fn assert_missed(report: &Report, stop: Stop, words: &str) {
    assert!(
        report.stop == stop && report.notes.iter().any(|note| note.contains(words)),
        "{report:?}"
    );
}

fn check_skipping<T: Scalar>() {
    let a = diagonal::<T>(&[3.0, 5.0, 4.0, 7.0, 6.0, 1.0, 2.0, 8.0], &[2; 3]);
    for sweeps in [Sweeps::new(1e-8).max_rank(2), Sweeps::at_rank(2)] {
        let pairs = Eigensolver::from(sweeps.clone()).count(3).solve(&a).unwrap();
        assert_missed(&pairs.report, Stop::RankCap, "raise the rank cap");
        let (values, bounds) = (&pairs.value.values, &pairs.value.error_bounds);
        assert!((0..3).all(|k| values[k] - (k + 1) as f64 <= bounds[k]), "{values:?} {bounds:?}");
        for (smallest, count) in [(false, 4), (true, 3)] {
            let fit = SvdSolver::from(sweeps.clone()).count(count).smallest(smallest).solve(&a);
            assert_eq!(fit.unwrap().report.stop, Stop::RankCap);
        }
    }
    let pairs = Eigensolver::new(1e-8).count(3).solve(&a).unwrap().converged().unwrap();
    assert_values(&pairs.values, [1.0, 2.0, 3.0], 1e-12);
}

#[test]
fn a_cap_that_keeps_out_an_extreme_value_is_a_miss() {
    check_skipping::<f64>();
    check_skipping::<C>();
}

#[test]
fn a_bound_reaches_the_extreme_value_of_a_cluster_within_the_tolerance() {
    let values = [1.0, 1.0 + 1e-7, 1.0 + 1e-7, 1.0 + 1e-7];
    for (sizes, seed) in
        [&[4][..], &[2, 2]].into_iter().flat_map(|sizes| (0..4).map(move |seed| (sizes, seed)))
    {
        let pairs = Eigensolver::new(1e-4).seed(seed).solve(&diagonal::<f64>(&values, sizes));
        let pairs = pairs.unwrap().converged().unwrap();
        assert!(pairs.values[0] - 1.0 <= pairs.error_bounds[0], "{pairs:?}");
    }
}

#[test]
fn the_least_value_of_a_grid_is_right_until_rounding_hides_it() {
    for (bits, tolerance) in
        [(12, 1e-8), (20, 1e-8), (20, 1e-3), (24, 1e-8), (26, 1e-8), (40, 1e-8)]
    {
        let a = laplace::<f64>(&[vec![2; bits]], Boundary::Dirichlet).unwrap();
        let exact = (2.0 * (PI / (2.0 * (bits as f64).exp2() + 2.0)).sin()).powi(2);
        let fit = Eigensolver::new(tolerance).solve(&a).unwrap();
        let (value, bound) = (fit.value.values[0], fit.value.error_bounds[0]);
        assert!((value - exact).abs() <= bound, "{bits}: {value} ± {bound}");
        if bits <= 20 {
            assert!(fit.report.converged() && (value / exact - 1.0).abs() < 1e-2, "{bits}");
        } else {
            assert_missed(&fit.report, Stop::Stalled, "coarser grid");
        }
    }
}

#[test]
fn values_under_a_heavy_penalty_have_no_digits() {
    let ends =
        Tt::unit(&[2; 6], &[0; 6]).unwrap().add(&Tt::unit(&[2; 6], &[1; 6]).unwrap()).unwrap();
    let inner = laplace::<f64>(&[[2; 6]], Boundary::Dirichlet).unwrap();
    let penalized = |weight: f64| {
        inner.add(&TtMatrix::from_diagonal(&ends.scale(weight).unwrap()).unwrap()).unwrap()
    };
    let pairs = Eigensolver::new(1e-8).solve(&penalized(1e8)).unwrap().converged().unwrap();
    assert_values(&pairs.values, [2.0 - 2.0 * (PI / 63.0).cos()], 1e-4);
    let (a, solver) = (penalized(1e13), Eigensolver::new(1e-8));
    for a in [&a, &penalized(1e16), &penalized(1e30)] {
        assert_missed(&solver.solve(a).unwrap().report, Stop::Stalled, "smaller penalty");
    }
    assert!(!SvdSolver::new(1e-8).smallest(true).solve(&a).unwrap().report.converged());
    let truncated = Truncated::new(1e-8).max_iters(20).eigenpairs(EigenMethod::Lobpcg, &solver, &a);
    assert!(!truncated.unwrap().report.converged());
    assert!(
        !Optimizer::new(1e-8).max_iters(50).eigenpairs(&solver, &a).unwrap().report.converged()
    );
}

#[test]
fn a_true_zero_converges_alone_or_in_a_large_null_space() {
    let neumann = laplace::<C>(&[[2; 16]], Boundary::Neumann).unwrap();
    let half =
        diagonal::<C>(&[1.0, 0.0], &[2]).kron(&TtMatrix::identity(&[2; 19]).unwrap()).unwrap();
    let quarter = TtMatrix::identity(&[2; 12]).unwrap().scale(C::from(2.75)).unwrap();
    let ferromagnet = quarter.sub(&SpinChain::new(12).build().unwrap()).unwrap();
    for (a, count) in [(&neumann, 1), (&neumann, 2), (&half, 2), (&ferromagnet, 1)] {
        let pairs = Eigensolver::new(1e-8).count(count).solve(a).unwrap().converged().unwrap();
        assert!(pairs.values[0].abs() <= pairs.error_bounds[0].min(1e-13));
    }
    assert!(
        SvdSolver::new(1e-8).smallest(true).solve(&half).unwrap().converged().unwrap().values[0]
            < 1e-14
    );
}

#[test]
fn the_noise_that_a_factorization_leaves_in_zero_rows_hides_no_zero() {
    for seed in 0..20 {
        let rng = &mut Rng::new(seed);
        let weights: Vec<f64> = (0..12).map(|i| (i % 3 * rng.below(3)) as f64).collect();
        let root = Matrix::<f64>::random(12, 15, rng).unwrap();
        let mut matrix = root.matmul(root.adjoint()).unwrap();
        matrix.scale_rows(&weights);
        matrix.scale_cols(&weights);
        let exact = tenrail_decomp::TtSvd::new(Default::default());
        let a = exact.decompose_matrix(&matrix, &[2, 2, 3], &[2, 2, 3]).unwrap().value;
        assert!(
            Eigensolver::new(1e-8).solve(&a).unwrap().converged().unwrap().values[0].abs() < 1e-12
        );
    }
}

#[test]
fn singular_values_that_fade_into_rounding_are_a_miss() {
    let hilbert = Matrix::from_fn(16, 16, |i, j| 1.0 / (1 + i + j) as f64).unwrap();
    let (a, solver) = (folded(&hilbert, &[4, 4], &[4, 4]), SvdSolver::new(1e-8));
    let top = solver.clone().count(9).solve(&a).unwrap().converged().unwrap();
    assert!(top.error_bounds[8] < 0.1 * top.values[8]);
    assert_missed(&solver.count(15).solve(&a).unwrap().report, Stop::Stalled, "fewer values");
}

#[test]
fn a_frustrated_chain_reaches_its_ground_state_from_every_seed() {
    let (sites, z) = (20, MatRef::new(&[1.0, 0.0, 0.0, -1.0], 2, 2).unwrap());
    let spin = |bits: usize| 1.0 - 2.0 * (bits & 1) as f64;
    for seed in 0..8 {
        let (rng, mut sum) = (&mut Rng::new(seed / 2), LocalSum::new(&vec![2; sites]).unwrap());
        // The least energy so far, for each state of the last three spins.
        let mut least = [0.0f64; 8];
        for i in 0..sites {
            let (field, couplings) = (
                0.3 * rng.normal::<f64>(),
                (0..i.min(3)).map(|_| rng.normal()).collect::<Vec<f64>>(),
            );
            sum.add(field, &[(i, z)]).unwrap();
            for (d, &coupling) in couplings.iter().enumerate() {
                sum.add(coupling, &[(i - d - 1, z), (i, z)]).unwrap();
            }
            let pull = |before: usize| {
                field
                    + couplings.iter().enumerate().map(|(d, j)| j * spin(before >> d)).sum::<f64>()
            };
            let from = |before: usize, now: usize| least[before] + spin(now) * pull(before);
            least = std::array::from_fn(|now| from(now >> 1, now).min(from(now >> 1 | 4, now)));
        }
        let pairs = Eigensolver::new(1e-8).seed(seed).solve(&sum.build().unwrap()).unwrap();
        assert_values(
            &pairs.converged().unwrap().values,
            least.into_iter().reduce(f64::min),
            1e-10,
        );
    }
}

fn check_shortest<T: Scalar>() {
    let [left, right] = [0, 1].map(|seed| Matrix::<T>::random(27, 2, &mut Rng::new(seed)).unwrap());
    let matrix = left.matmul(right.adjoint()).unwrap();
    let (a, solver) = (folded(&matrix, &[3; 3], &[3; 3]), LeastSquares::new(1e-8));
    assert_eq!(solver.clone().max_rank(3).pseudo_inverse(&a).unwrap().report.stop, Stop::RankCap);
    let inverse = solver.pseudo_inverse(&a).unwrap().converged().unwrap();
    assert_near(&dense(&inverse), &pinv(matrix.view()).unwrap(), 1e-7);
    // On 27 modes in one of 2^10 blocks, no dense factorization is in reach.
    let corner = TtMatrix::from_diagonal(&Tt::unit(&[2; 10], &[0; 10]).unwrap()).unwrap();
    for (a, cap, stop) in [(&a, 1, Stop::RankCap), (&a, 9, Stop::Converged)] {
        for a in [a.clone(), a.kron(&corner).unwrap()] {
            let b = train::<T>(a.row_sizes(), 1, 2);
            let fit = solver.clone().max_rank(cap).solve(&a, &b).unwrap();
            assert_eq!(fit.report.stop, stop, "{:?}", fit.report);
        }
    }
}

#[test]
fn a_cap_that_keeps_out_the_shortest_solution_is_a_miss() {
    check_shortest::<f64>();
    check_shortest::<C>();
}

#[test]
fn least_squares_take_any_scale() {
    for (bits, boundary) in
        [(3, Boundary::Dirichlet), (3, Boundary::Neumann), (9, Boundary::Neumann)]
    {
        let a = laplace::<f64>(&[[2; 3]; 3][..bits / 3], boundary).unwrap();
        let (solver, b) = (LeastSquares::new(1e-9), train(a.row_sizes(), 1, 1));
        let exact = times(&pinv(dense(&a).view()).unwrap(), &column(&b));
        for scale in [1e200, 1e-200] {
            let a = a.scale(scale).unwrap();
            let x = match bits {
                3 => solver.pseudo_inverse(&a).unwrap().converged().unwrap().apply(&b).unwrap(),
                _ => solver.solve(&a, &b).unwrap().converged().unwrap(),
            };
            assert_near(&column(&x.scale(scale).unwrap()), &exact, 1e-4);
        }
    }
}

#[test]
fn a_tall_dense_matrix_is_factorized_without_sweeps() {
    let matrix = Matrix::<C>::random(2004, 10, &mut Rng::new(0)).unwrap();
    let exact = tenrail_decomp::TtSvd::new(Default::default());
    let a = exact.decompose_matrix(&matrix, &[4, 3, 167], &[1, 2, 5]).unwrap().value;
    let (solver, b) = (LeastSquares::new(1e-10), train(a.row_sizes(), 2, 1));
    let (inverse, x) = (solver.pseudo_inverse(&a).unwrap(), solver.solve(&a, &b).unwrap());
    assert_eq!([inverse.report.iterations, x.report.iterations], [0, 0]);
    assert_near(&dense(&inverse.converged().unwrap()), &pinv(matrix.view()).unwrap(), 1e-9);
    let exact = least_squares(matrix.view(), column(&b).view()).unwrap();
    assert_near(&column(&x.converged().unwrap()), &exact, 1e-9);
}

#[test]
fn a_solution_that_is_no_better_than_zero_never_converges() {
    let (a, b) =
        (diagonal::<f64>(&[1.0, 0.0, 0.0, 0.0], &[2, 2]), Tt::unit(&[2, 2], &[1, 1]).unwrap());
    for solver in [LinearSolver::at_rank(1), LinearSolver::new(2.0)] {
        assert!(!solver.solve(&a, &b).unwrap().report.converged());
    }
}
