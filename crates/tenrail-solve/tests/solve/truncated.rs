use tenrail_core::Stop;
use tenrail_core::linalg::{Lu, eigh, eigh_generalized, svd};
use tenrail_formats::operators::{self, Boundary};
use tenrail_formats::{DimensionTree, Ht, HtMatrix};
use tenrail_solve::optimize::{Cost, Optimizer, OptimizerMethod};
use tenrail_solve::truncated::*;
use tenrail_solve::{Eigensolver, LinearSolver};

use crate::*;

const SIZES: [usize; 4] = [4, 3, 4, 3];

fn laplace<T: Scalar>() -> TtMatrix<T> {
    operators::laplace(&SIZES.map(|n| [n]), Boundary::Dirichlet).unwrap()
}

fn tree() -> DimensionTree {
    DimensionTree::balanced(4).unwrap()
}

#[test]
fn the_exponential_sum_inverts_every_eigenvalue_to_its_error() {
    let a = laplace::<f64>();
    for error in [0.2, 1e-3, 1e-8] {
        let product = times(&dense(&exponential_sum(&a, error).unwrap()), &dense(&a));
        assert!(
            eigh(product.view()).unwrap().values.iter().all(|value| (value - 1.0).abs() <= error)
        );
    }
    assert!(
        exponential_sum(&hermitian::<f64>(&SIZES, 1), 0.1)
            .unwrap_err()
            .to_string()
            .contains("no Kronecker sum")
    );
    assert!(exponential_sum(&a.scale(-1.0).unwrap(), 0.1).is_err());
}

#[test]
fn linear_methods_agree_with_the_sweeps_and_with_dense_answers_in_both_formats() {
    let (b, inverse) = (train::<C>(&SIZES, 2, 1), exponential_sum(&laplace(), 0.2).unwrap());
    for (method, thresholding) in [LinearMethod::Richardson, LinearMethod::Cg, LinearMethod::Gmres]
        .into_iter()
        .flat_map(|m| [(m, Thresholding::Hard), (m, Thresholding::Soft)])
    {
        let a = laplace()
            .add(&if method == LinearMethod::Cg {
                hermitian(&SIZES, 2)
            } else {
                operator(&SIZES, &SIZES, 2, 2)
            })
            .unwrap();
        let exact = Lu::new(dense(&a).view()).unwrap().solve(column(&b).view()).unwrap();
        let x = Truncated::new(1e-9)
            .thresholding(thresholding)
            .solve(method, &a, &b)
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x), &exact, 1e-7);
        assert!(
            x.relative_error(&LinearSolver::new(1e-10).solve(&a, &b).unwrap().value).unwrap()
                < 1e-7
        );
        let on_tree = |a| HtMatrix::from_tt(a, &tree()).unwrap();
        let solver = Truncated::<C, Ht<C>>::new(1e-9)
            .thresholding(thresholding)
            .preconditioner(&on_tree(&inverse));
        let x = solver
            .solve_in_format(method, &on_tree(&a), &Ht::from_tt(&b, &tree()).unwrap())
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x.to_tt().unwrap()), &exact, 1e-7);
    }
    let capped =
        Truncated::new(1e-9).max_ranks(&[1]).solve(LinearMethod::Cg, &laplace(), &b).unwrap();
    assert_eq!(capped.report.stop, Stop::RankCap);
    assert!(
        Truncated::new(1e-9).solve(LinearMethod::Cg, &operator(&SIZES, &SIZES, 2, 2), &b).is_err()
    );
}

#[test]
fn eigensolvers_agree_with_the_sweeps_and_with_dense_answers_in_both_formats() {
    let (a, metric) = (
        laplace::<f64>().add(&hermitian(&SIZES, 1)).unwrap(),
        plus_identity(&hermitian(&SIZES, 2), 1.0),
    );
    for method in [
        EigenMethod::Lanczos,
        EigenMethod::InverseIteration,
        EigenMethod::Lobpcg,
        EigenMethod::JacobiDavidson,
    ] {
        let solver = Truncated::<f64, Ht<f64>>::new(1e-7).preconditioner(
            &HtMatrix::from_tt(&exponential_sum(&laplace(), 0.2).unwrap(), &tree()).unwrap(),
        );
        let start = [Ht::from_tt(&train(&SIZES, 2, 3), &tree()).unwrap()];
        let pairs = solver
            .eigenpairs_from(method, &HtMatrix::from_tt(&a, &tree()).unwrap(), None, &start)
            .unwrap()
            .converged()
            .unwrap();
        assert_values(&pairs.values, eigh(dense(&a).view()).unwrap().values, 1e-10);
    }
    let problem = Eigensolver::new(1e-8).count(3).metric(&metric);
    let pairs = Truncated::new(1e-7)
        .eigenpairs(EigenMethod::Lobpcg, &problem, &a)
        .unwrap()
        .converged()
        .unwrap();
    assert_values(
        &pairs.values,
        eigh_generalized(dense(&a).view(), dense(&metric).view()).unwrap().values,
        1e-10,
    );
    assert_values(&pairs.values, problem.solve(&a).unwrap().value.values, 1e-10);
}

fn check_flat_methods<V: LowRank<f64>>(a: &V::Operator, b: &V, exact: &Matrix<f64>) {
    let energy = Cost::new(|x: &V| {
        let image = x.times(a)?;
        Ok((0.5 * x.inner(&image)? - b.inner(x)?, V::sum_of(&[(1.0, &image), (-1.0, b)])?))
    });
    for (method, thresholding) in [
        (OptimizerMethod::Gradient, Thresholding::Soft),
        (OptimizerMethod::Lbfgs, Thresholding::Hard),
    ] {
        let x = Optimizer::new(1e-7)
            .method(method)
            .minimize(&Rounded::new(1e-3).thresholding(thresholding), &energy, b)
            .unwrap();
        assert_near(&column(&x.converged().unwrap().to_tt().unwrap()), exact, 1e-5);
    }
    // The distance itself, unlike its square, has a kink at its minimum.
    let distance = Cost::new(|x: &V| {
        let difference = V::sum_of(&[(1.0, x), (-1.0, b)])?;
        Ok((difference.norm()?, V::sum_of(&[(1.0 / difference.norm()?, &difference)])?))
    });
    let optimizer = Optimizer::new(0.0).method(OptimizerMethod::Subgradient(0.3)).max_iters(60);
    let x = optimizer.minimize(&Rounded::new(1e-3), &distance, &b.times(a).unwrap()).unwrap().value;
    assert_near(&column(&x.to_tt().unwrap()), &column(&b.to_tt().unwrap()), 1e-3);
}

#[test]
fn gradient_subgradient_and_quasi_newton_steps_work_in_both_formats() {
    let (a, b) = (laplace(), train(&SIZES, 2, 1));
    let exact = Lu::new(dense(&a).view()).unwrap().solve(column(&b).view()).unwrap();
    check_flat_methods(&a, &b, &exact);
    check_flat_methods(
        &HtMatrix::from_tt(&a, &tree()).unwrap(),
        &Ht::from_tt(&b, &tree()).unwrap(),
        &exact,
    );
}

#[test]
fn soft_thresholding_lowers_singular_values_and_is_nonexpansive() {
    let x = train::<C>(&[6, 5], 5, 1);
    let values = |x: &Tt<C>| svd(x.to_dense().unwrap().matrix(1).unwrap()).unwrap().values;
    assert_values(
        &values(&x.soft_threshold(0.2).unwrap()),
        values(&x).iter().map(|value| (value - 0.2).max(0.0)),
        1e-13,
    );
    let (x, y) = (train::<C>(&SIZES, 4, 2), train(&SIZES, 4, 3).scale(C::from(0.1)).unwrap());
    let near = x.add(&y).unwrap();
    assert!(
        x.soft_threshold(0.1)
            .unwrap()
            .sub(&near.soft_threshold(0.1).unwrap())
            .unwrap()
            .norm()
            .unwrap()
            < 0.1
    );
    let shrunk = |x| Ht::from_tt(x, &tree()).unwrap().soft_threshold(0.05).unwrap();
    assert!(
        shrunk(&x).sub(&shrunk(&near)).unwrap().norm().unwrap() < 0.1
            && shrunk(&x).norm().unwrap() < 0.9
    );
}

#[test]
fn jacobi_davidson_finds_the_lowest_pairs_of_a_complex_pencil_in_few_iterations() {
    use tenrail_linalg::krylov::{Dense, Limits, System, jacobi_davidson, lobpcg};
    let (a, b) = (
        laplace::<C>().add(&hermitian(&SIZES, 1)).unwrap(),
        plus_identity(&hermitian(&SIZES, 2), 1.0),
    );
    let matrices = [dense(&a), dense(&b)];
    let exact = eigh_generalized(matrices[0].view(), matrices[1].view()).unwrap().values;
    let maps = matrices
        .each_ref()
        .map(|a| move |x: &Vec<C>| Ok(a.matmul(tenrail_core::MatRef::column(x))?.into_vec()));
    let system = System::new(&Dense, &maps[0]).metric(Some(&maps[1]));
    let start = || (0..2).map(|seed| column(&train::<C>(&SIZES, 2, seed)).into_vec()).collect();
    let limits = Limits::new(1e-9, 500);
    let found = jacobi_davidson(&system, start(), 2, limits).unwrap();
    assert_values(&found.value.values, exact.clone(), 1e-12);
    assert!(2 * found.iterations < lobpcg(&system, start(), 2, limits).unwrap().iterations);
    let problem = Eigensolver::new(1e-8).count(2).metric(&b);
    let fit = Truncated::new(1e-7).eigenpairs(EigenMethod::JacobiDavidson, &problem, &a).unwrap();
    assert_values(&fit.converged().unwrap().values, exact, 1e-10);
}
