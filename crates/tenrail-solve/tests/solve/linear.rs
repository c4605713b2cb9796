use proptest::{collection::vec, proptest};
use tenrail_core::linalg::{Lu, pinv};
use tenrail_core::{Control, Stop};
use tenrail_formats::operators::{self, Boundary};
use tenrail_formats::{BlockTt, Scaled};
use tenrail_solve::*;

use crate::*;

fn solved<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> Matrix<T> {
    Lu::new(a.view()).unwrap().solve(b.view()).unwrap()
}

fn check_square<T: Scalar>(sizes: &[usize], seed: u64) {
    let b = train::<T>(sizes, 2, seed);
    let general = operator(sizes, sizes, 3, seed + 1);
    for a in [
        plus_identity(&hermitian(sizes, seed), 2.1),
        plus_identity(&hermitian(sizes, seed), 0.01),
        plus_identity(&general, 0.05),
    ] {
        for step in STEPS {
            let fit = LinearSolver::new(1e-9).step(step).solve(&a, &b).unwrap();
            let residual = plus(&times(&dense(&a), &column(&fit.value)), -1.0, &column(&b)).norm();
            assert!(
                fit.report.converged() && (fit.report.error - residual).abs() < 1e-11,
                "{step:?} {:?}",
                fit.report
            );
            assert_near(&column(&fit.value), &solved(&dense(&a), &column(&b)), 1e-5);
        }
    }
}

proptest! {
    #![proptest_config(seeded(12))]
    #[test]
    fn square_systems_of_any_kind_match_dense(sizes in vec(1..5usize, 1..5), seed in 0..99u64) {
        check_square::<f64>(&sizes, seed);
        check_square::<C>(&sizes, seed);
    }
}

#[test]
fn matrix_free_local_systems_match_dense() {
    let sizes = [8, 7, 9];
    let along = |&n: &usize| {
        operators::tridiagonal(
            &[n],
            [C::new(-1.3, 0.1), C::from(2.0), C::from(-0.7)],
            Boundary::Dirichlet,
        )
        .unwrap()
    };
    let convection = operators::kronecker_sum(&sizes.each_ref().map(along)).unwrap();
    let laplace = operators::laplace(&sizes.map(|n| [n]), Boundary::Dirichlet).unwrap();
    let b = train::<C>(&sizes, 3, 1);
    for a in
        [convection, laplace.add(&hermitian(&sizes, 2)).unwrap(), plus_identity(&laplace, -3.1)]
    {
        let exact = solved(&dense(&a), &column(&b));
        for step in STEPS {
            assert_near(
                &column(
                    &LinearSolver::new(1e-10)
                        .step(step)
                        .solve(&a, &b)
                        .unwrap()
                        .converged()
                        .unwrap(),
                ),
                &exact,
                1e-7,
            );
        }
    }
}

#[test]
fn the_quantized_poisson_problem_has_its_closed_form_or_says_that_it_failed() {
    let (a, b) = (
        operators::laplace::<f64>(&[[2; 10]], Boundary::Dirichlet).unwrap(),
        Tt::ones(&[2; 10]).unwrap(),
    );
    let exact = Matrix::from_fn(1024, 1, |i, _| ((i + 1) * (1024 - i)) as f64 / 2.0).unwrap();
    for step in STEPS {
        let x = LinearSolver::new(1e-8).step(step).solve(&a, &b).unwrap().converged().unwrap();
        assert_near(&column(&x), &exact, 1e-8);
        assert!(step == Step::Als || x.max_rank() <= 4, "{:?}", x.ranks());
        let capped = LinearSolver::new(1e-8).step(step).max_rank(1).solve(&a, &b).unwrap();
        assert_eq!((capped.report.stop, capped.value.max_rank()), (Stop::RankCap, 1));
        assert!(capped.report.error > 0.1 && capped.converged().is_err());
    }
    assert!(LinearSolver::at_rank(2).solve(&a, &b).unwrap().report.converged());
    let all = LinearSolver::new(0.0).max_iters(7).solve(&a, &b).unwrap().report;
    assert_eq!((all.stop, all.iterations), (Stop::MaxIterations, 7));
    let single = LinearSolver::new(1e-3).solve(
        &operators::laplace::<f32>(&[[2; 3]; 4], Boundary::Dirichlet).unwrap(),
        &Tt::ones(&[2; 12]).unwrap(),
    );
    assert!(single.unwrap().report.converged());
}

#[test]
fn systems_whose_projections_are_singular_are_solved() {
    let (a, b) = (operators::shift::<f64>(&[2; 12], 1365, true).unwrap(), train(&[2; 12], 2, 1));
    let x = LinearSolver::new(1e-9).solve(&a, &b).unwrap().converged().unwrap();
    assert!(x.relative_error(&a.transpose().unwrap().apply(&b).unwrap()).unwrap() < 1e-8);
}

#[test]
fn an_inconsistent_system_never_converges() {
    let a = operators::laplace::<f64>(&[[2; 4]; 2], Boundary::Neumann).unwrap();
    for step in STEPS {
        for a in [&a, &a.scale(0.0).unwrap()] {
            let report = LinearSolver::new(1e-8)
                .step(step)
                .solve(a, &Tt::ones(&[2; 8]).unwrap())
                .unwrap()
                .report;
            assert!(!report.converged() && report.error > 0.5, "{report:?}");
        }
    }
}

#[test]
fn scale_zero_and_length_do_no_harm() {
    let (a, b) =
        (plus_identity(&operator::<f64>(&[3; 4], &[3; 4], 2, 1), 1.0), train(&[3; 4], 2, 2));
    let solver = LinearSolver::new(1e-10);
    let plain = solver.solve(&a, &b).unwrap().value;
    assert_eq!(plain, solver.solve(&a, &b).unwrap().value);
    let scaled = solver
        .solve(&a.scale(1e-300).unwrap(), &b.scale(1e300).unwrap())
        .unwrap()
        .converged()
        .unwrap();
    assert!(
        scaled.scale(1e-300).unwrap().scale(1e-300).unwrap().relative_error(&plain).unwrap() < 1e-9
    );
    for zero in [Tt::zeros(&[3; 4]).unwrap(), b.sub(&b).unwrap()] {
        let x = solver.solve(&a, &zero).unwrap().converged().unwrap();
        assert_eq!((x.max_rank(), x.norm().unwrap()), (1, 0.0));
    }
    let (a, b) = (
        TtMatrix::identity(&[10; 700]).unwrap().scale(4.0).unwrap(),
        Tt::ones(&[10; 700]).unwrap(),
    );
    assert!(
        (solver.solve(&a, &b).unwrap().converged().unwrap().entry(&[3; 700]).unwrap() - 0.25).abs()
            < 1e-9
    );
}

#[test]
fn starts_preconditioners_and_several_right_hand_sides() {
    let sizes = [3, 2, 4, 3];
    let (a, b) = (
        plus_identity(&operator::<C>(&sizes, &sizes, 2, 1), 0.3),
        BlockTt::from_train(train(&[3, 2, 4, 3, 5], 3, 2)).unwrap(),
    );
    let exact = solved(&dense(&a), &b.to_matrix().unwrap());
    let rough = LeastSquares::new(1e-1).max_rank(3).pseudo_inverse(&a).unwrap().value;
    for step in STEPS {
        let solver = LinearSolver::new(1e-10).step(step);
        let x =
            solver.clone().preconditioner(&rough).solve_block(&a, &b).unwrap().converged().unwrap();
        assert_near(&x.to_matrix().unwrap(), &exact, 1e-8);
        let again = solver.start(x.train()).max_iters(1).solve_block(&a, &b).unwrap();
        assert!(again.report.converged(), "{step:?} {:?}", again.report);
    }
}

#[test]
fn least_squares_match_dense() {
    let (tall, wide) = ([3, 4, 3], [2, 3, 3]);
    for (step, (rows, cols)) in
        STEPS.into_iter().flat_map(|step| [(step, (tall, wide)), (step, (wide, tall))])
    {
        let (a, b) = (operator::<C>(&rows, &cols, 4, 1), train(&rows, 2, 2));
        let (matrix, solver) = (dense(&a), LeastSquares::new(1e-10).step(step).max_rank(20));
        let inverse = pinv(matrix.view()).unwrap();
        assert_near(
            &column(&solver.solve(&a, &b).unwrap().converged().unwrap()),
            &times(&inverse, &column(&b)),
            1e-6,
        );
        assert_near(
            &dense(&solver.pseudo_inverse(&a).unwrap().converged().unwrap()),
            &inverse,
            1e-6,
        );

        let l = operators::gradient(&[cols], 0, Boundary::Dirichlet).unwrap();
        let normal = plus(&cross(&matrix, &matrix), 0.01, &cross(&dense(&l), &dense(&l)));
        let (targets, solver) =
            (operator(&rows, &[2, 1, 2], 2, 3), solver.ridge(0.01).regularizer(&l));
        let x = solver.solve_matrix(&a, &targets).unwrap().converged().unwrap();
        assert_near(&dense(&x), &solved(&normal, &cross(&matrix, &dense(&targets))), 1e-7);
        let block = BlockTt::from_vectors(&[&b, &train(&rows, 1, 4)]).unwrap();
        let x = solver.solve_block(&a, &block).unwrap().converged().unwrap();
        assert_near(
            &x.to_matrix().unwrap(),
            &solved(&normal, &cross(&matrix, &block.to_matrix().unwrap())),
            1e-7,
        );
    }
}

#[test]
fn the_pseudo_inverse_of_a_singular_operator_is_moore_and_penroses() {
    let a = operators::laplace::<f64>(&[[2; 4]], Boundary::Neumann).unwrap();
    let inverse = LeastSquares::new(1e-10).pseudo_inverse(&a).unwrap().converged().unwrap();
    assert_near(&dense(&inverse), &pinv(dense(&a).view()).unwrap(), 1e-6);
}

#[test]
fn fitted_products_match_exact_ones() {
    let a = operator::<C>(&[3; 12], &[2; 12], 3, 1).scale(Scaled::new(C::ONE, 5000)).unwrap();
    let x = train(&[2; 12], 4, 2);
    let exact = a.apply(&x).unwrap();
    for step in STEPS {
        let y = OperatorProduct::new(1e-10).step(step).apply(&a, &x).unwrap().converged().unwrap();
        assert!(y.relative_error(&exact).unwrap() < 1e-10);
        let capped = OperatorProduct::at_rank(6).step(step).apply(&a, &x).unwrap();
        assert!((capped.report.error - capped.value.relative_error(&exact).unwrap()).abs() < 1e-12);
        assert!(
            capped.report.error
                <= exact.round(&tenrail_core::Truncation::rank(6)).unwrap().report.error * 1.02
        );
    }
}

#[test]
fn a_cancelled_run_returns_its_best_answer() {
    let (a, b) = (
        operators::laplace::<f64>(&[[2; 5]; 4], Boundary::Dirichlet).unwrap(),
        Tt::ones(&[2; 20]).unwrap(),
    );
    let control = Control::new();
    let handle = control.clone();
    let control = control.on_progress(move |_| handle.cancel());
    let fit = LinearSolver::new(1e-12).control(control).solve(&a, &b).unwrap();
    assert_eq!(fit.report.stop, Stop::Cancelled);
    assert!(
        (fit.report.error - a.apply(&fit.value).unwrap().relative_error(&b).unwrap()).abs() < 1e-10
    );
}

#[test]
fn mismatches_are_named() {
    let (a, b) = (operator::<f64>(&[2, 3], &[2, 3], 2, 1), Tt::ones(&[2, 4]).unwrap());
    let message =
        |a, b, tolerance| LinearSolver::new(tolerance).solve(a, b).unwrap_err().to_string();
    assert!(message(&a, &b, 1e-8).contains("mode 1 has size 3 in one operand, but 4"));
    let (wide, fitting) = (operator(&[2, 4], &[2, 3], 2, 1), Tt::ones(&[2, 3]).unwrap());
    assert!(
        message(&wide, &b, 1e-8).contains("not square")
            && message(&a, &fitting, f64::NAN).contains("tolerance")
    );
    assert!(LeastSquares::new(1e-8).ridge(-1.0).solve(&wide, &b).is_err());
}

#[test]
fn a_singular_least_squares_problem_gets_its_shortest_solution_from_any_seed() {
    let a = operators::laplace::<f64>(&[[2; 5]], Boundary::Neumann).unwrap();
    for (step, seed) in STEPS.into_iter().flat_map(|step| (0..4).map(move |seed| (step, seed))) {
        let b = train(&[2; 5], 2, seed);
        let x = LeastSquares::new(1e-9)
            .step(step)
            .seed(seed)
            .solve(&a, &b)
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x), &times(&pinv(dense(&a).view()).unwrap(), &column(&b)), 1e-4);
    }
}
