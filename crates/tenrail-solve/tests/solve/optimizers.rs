use tenrail_core::linalg::{Lu, eigh, eigh_generalized, svd};
use tenrail_core::{SparseTensor, Stop, Truncation, shape};
use tenrail_formats::Tucker;
use tenrail_formats::operators::{self, Boundary};
use tenrail_solve::manifold::*;
use tenrail_solve::optimize::*;
use tenrail_solve::{Eigensolver, LinearSolver};

use crate::*;

const METHODS: [OptimizerMethod; 5] = [
    OptimizerMethod::Gradient,
    OptimizerMethod::ConjugateGradient,
    OptimizerMethod::Lbfgs,
    OptimizerMethod::GaussNewton,
    OptimizerMethod::Newton,
];

fn sampled<T: Scalar>(x: &Tt<T>, share: f64) -> SparseTensor<T> {
    let (sizes, rng) = (x.shape(), &mut Rng::new(3));
    let indices: Vec<usize> = (0..sizes.iter().product())
        .filter(|_| rng.uniform() < share)
        .flat_map(|k| shape::unravel(k, &sizes))
        .collect();
    SparseTensor::new(&sizes, indices.clone(), x.entries(&indices).unwrap()).unwrap()
}

fn check_gradients<M: LowRankManifold<C>>(m: &M) {
    let sizes = [4, 3, 4, 2];
    let (x, direction, target) =
        (train::<C>(&sizes, 3, 1), train(&sizes, 2, 2), train(&sizes, 3, 3));
    let metric = plus_identity(&hermitian(&sizes[..3], 5), 2.1);
    let objectives: [&dyn Objective<C, M>; 4] = [
        &KnownEntries::new(sampled(&target, 0.5)),
        &Approximation::new(&target).unwrap(),
        &Energy::new(&hermitian(&sizes, 4), &target, None).unwrap(),
        &RayleighTrace::new(&hermitian(&sizes[..3], 4), Some(&metric), None).unwrap(),
    ];
    for objective in objectives {
        assert!(check_gradient(m, objective, &x, &direction).unwrap() < 1e-7);
    }
    let wrong = Cost::new(|x: &Tt<C>| Ok((x.norm()?.powi(2), x.clone())));
    assert!(check_gradient(m, &wrong, &x, &direction).unwrap() > 0.4);
}

#[test]
fn gradients_match_finite_differences() {
    check_gradients(&TtManifold::new(&[4, 3, 4, 2], &[2]).unwrap());
    check_gradients(&TuckerManifold::new(&[4, 3, 4, 2], &[2]).unwrap());
}

#[test]
fn every_method_completes_a_planted_tensor() {
    let planted = train::<C>(&[7; 4], 2, 1)
        .add(&Tt::ones(&[7; 4]).unwrap().scale(C::from(0.1)).unwrap())
        .unwrap();
    let known = sampled(&planted, 0.6);
    for method in METHODS.into_iter().chain([OptimizerMethod::Stochastic(1.0)]) {
        let optimizer = Optimizer::new(1e-8).method(method).max_ranks(&[3]);
        let fit = optimizer.complete(TtManifold::new(&[7; 4], &[1]).unwrap(), &known).unwrap();
        assert!(fit.report.converged(), "{method:?} {:?}", fit.report);
        assert!(
            fit.value.manifold.value(&fit.value.point).relative_error(&planted).unwrap() < 1e-6
        );
    }
    let planted = Tucker::<f64>::random(&[9; 3], &[2], &mut Rng::new(2))
        .unwrap()
        .to_tt()
        .unwrap()
        .scale(1e200)
        .unwrap();
    let manifold = TuckerManifold::new(&[9; 3], &[1]).unwrap().retraction(Retraction::Splitting);
    let found = Optimizer::new(1e-8)
        .max_ranks(&[2])
        .complete(manifold, &sampled(&planted, 0.6))
        .unwrap()
        .converged()
        .unwrap();
    assert!(found.manifold.value(&found.point).relative_error(&planted).unwrap() < 1e-6);
}

#[test]
fn every_method_agrees_with_the_sweeps_and_with_dense_answers() {
    let sizes = [3, 4, 3];
    let (b, metric) = (train::<C>(&sizes, 2, 1), plus_identity(&hermitian(&sizes, 2), 1.0));
    let laplace = operators::laplace(&sizes.map(|n| [n]), Boundary::Dirichlet).unwrap();
    for (method, a) in METHODS.into_iter().flat_map(|method| {
        [
            (method, metric.clone()),
            (method, laplace.clone()),
            (method, plus_identity(&operator(&sizes, &sizes, 2, 3), 1.0)),
        ]
    }) {
        let fit = Optimizer::new(1e-9).method(method).solve(&a, &b).unwrap();
        assert!(fit.report.converged(), "{method:?} {:?}", fit.report);
        assert_near(
            &column(&fit.value),
            &Lu::new(dense(&a).view()).unwrap().solve(column(&b).view()).unwrap(),
            1e-7,
        );
        assert!(
            fit.value
                .relative_error(&LinearSolver::new(1e-10).solve(&a, &b).unwrap().value)
                .unwrap()
                < 1e-7
        );
    }
    let a = hermitian(&sizes, 4);
    let exact = eigh_generalized(dense(&a).view(), dense(&metric).view()).unwrap().values;
    for (method, count) in
        [OptimizerMethod::ConjugateGradient, OptimizerMethod::Lbfgs, OptimizerMethod::Newton]
            .into_iter()
            .zip([3, 1, 2])
    {
        let problem = Eigensolver::new(1e-8).count(count).largest(true).metric(&metric);
        let fit =
            Optimizer::new(1e-7).method(method).max_iters(400).eigenpairs(&problem, &a).unwrap();
        assert!(fit.report.converged(), "{method:?} {:?}", fit.report);
        assert_values(&fit.value.values, exact.iter().rev().copied(), 1e-10);
        assert_values(&fit.value.values, problem.solve(&a).unwrap().value.values, 1e-10);
    }
    let capped = Optimizer::new(1e-9).max_ranks(&[1]).solve(&laplace, &b).unwrap();
    assert_eq!(capped.report.stop, Stop::RankCap);
}

#[test]
fn the_best_approximation_is_that_of_the_svd_for_matrices_and_beats_rounding_for_trains() {
    let (matrix, m) = (train::<f64>(&[9, 8], 6, 1), TtManifold::matrices(9, 8, 2).unwrap());
    let exact = svd(matrix.to_dense().unwrap().matrix(1).unwrap()).unwrap().truncate(2);
    for search in [LineSearch::Armijo, LineSearch::Wolfe] {
        let fit = Optimizer::at_rank(2)
            .line_search(search)
            .minimize(&m, &Approximation::new(&matrix).unwrap(), &train(&[9, 8], 1, 2))
            .unwrap();
        assert!(
            fit.report.converged() && (fit.report.error - exact).abs() < 1e-7,
            "{:?}",
            fit.report
        );
    }
    let x = train::<f64>(&[3; 6], 6, 3);
    let fit = Optimizer::at_rank(2).approximate(&x).unwrap();
    assert!(
        fit.value.max_rank() == 2
            && fit.value.relative_error(&x).unwrap()
                < 0.999 * x.round(&Truncation::rank(2)).unwrap().report.error
    );
}

#[test]
fn the_stiefel_manifold_and_the_sphere_give_eigenvectors() {
    let a = dense(&hermitian::<C>(&[12], 1));
    let cost = Cost::new(|x: &Matrix<C>| {
        Ok((cross(x, &times(&a, x)).trace().re, times(&a, x).map(|value| value * 2.0)))
    });
    for (method, cols) in [
        OptimizerMethod::Gradient,
        OptimizerMethod::ConjugateGradient,
        OptimizerMethod::Lbfgs,
        OptimizerMethod::Newton,
    ]
    .into_iter()
    .flat_map(|method| [(method, 1), (method, 3)])
    {
        let (m, start) = (
            if cols == 1 { Stiefel::sphere(12) } else { Stiefel::new(12, cols) },
            Matrix::random(12, cols, &mut Rng::new(2)).unwrap(),
        );
        let x = Optimizer::new(1e-7)
            .method(method)
            .minimize(&m.unwrap(), &cost, &start)
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&cross(&x, &x), &Matrix::identity(cols).unwrap(), 1e-13);
        assert_values(
            &[cross(&x, &times(&a, &x)).trace().re],
            [eigh(a.view()).unwrap().values[..cols].iter().sum()],
            1e-11,
        );
    }
}

#[test]
fn nan_and_wrong_gradients_end_the_run() {
    let (m, start) = (TtManifold::new(&[3; 4], &[2]).unwrap(), train::<f64>(&[3; 4], 2, 1));
    let never = Cost::new(|x: &Tt<f64>| Ok((f64::NAN, x.clone())));
    assert!(
        Optimizer::new(1e-8)
            .minimize(&m, &never, &start)
            .unwrap_err()
            .to_string()
            .contains("the cost of the start")
    );
    let uphill = Cost::new(|x: &Tt<f64>| Ok((x.norm()?.powi(2), x.scale(-2.0)?)));
    // Beyond a norm of 3 the cost is NaN, and its minimum is at 2.
    let bounded = Cost::new(|x: &Tt<f64>| {
        let norm = x.norm()?;
        Ok((-norm - (3.0 - norm).ln() + 100.0, x.scale((1.0 / (3.0 - norm) - 1.0) / norm)?))
    });
    for method in
        [OptimizerMethod::ConjugateGradient, OptimizerMethod::Lbfgs, OptimizerMethod::Newton]
    {
        let report =
            Optimizer::new(1e-8).method(method).minimize(&m, &uphill, &start).unwrap().report;
        assert!(report.stop == Stop::Stalled && report.iterations < 30, "{report:?}");
        let x = Optimizer::new(1e-7)
            .method(method)
            .minimize(&m, &bounded, &start)
            .unwrap()
            .converged()
            .unwrap();
        assert!((x.norm().unwrap() - 2.0).abs() < 1e-6);
    }
    assert!(
        Optimizer::new(1e-8)
            .method(OptimizerMethod::GaussNewton)
            .minimize(&m, &bounded, &start)
            .is_err()
    );
}
