//! Manifolds, dynamics and truncated iterations in formats other than the train.

use tenrail_core::linalg::{Lu, eigh, svd};
use tenrail_core::{SparseTensor, Stop, Truncation};
use tenrail_formats::operators::{self, Boundary};
use tenrail_formats::{Cp, DimensionTree, Ht, Tucker};
use tenrail_solve::dynamics::Integrator;
use tenrail_solve::manifold::*;
use tenrail_solve::optimize::{Cost, KnownEntries, Optimizer, check_gradient};
use tenrail_solve::truncated::*;

use crate::manifolds::{check_order, check_projections, projector};
use crate::*;

fn tree(text: &str) -> DimensionTree {
    text.parse().unwrap()
}

/// The derivative of the tensor by each entry of each node, in which it is linear.
fn derivatives(x: &Ht<C>) -> Vec<Matrix<C>> {
    let by = |node: usize, at: usize| {
        let mut nodes = x.nodes().to_vec();
        nodes[node] = nodes[node].map(|_| C::ZERO);
        nodes[node].as_mut_slice()[at] = C::ONE;
        let dense = Ht::new(x.tree().clone(), nodes).unwrap().to_dense().unwrap();
        dense.into_matrix(x.order()).unwrap()
    };
    let nodes = x.nodes().iter().enumerate();
    nodes.flat_map(|(k, node)| (0..node.len()).map(move |at| by(k, at))).collect()
}

#[test]
fn the_hierarchical_projector_is_the_dense_orthogonal_one() {
    for (text, sizes, rank) in [
        ("((0,1),(2,3))", &[3, 4, 2, 3][..], 2),
        ("((0,3),(1,2,4))", &[3, 2, 3, 3, 2], 2),
        ("((0,1),2)", &[2, 3, 4], 9),
        ("(0,1)", &[4, 5], 1),
    ] {
        let m = HtManifold::new(&tree(text), sizes, &[rank]).unwrap();
        let x = m.point(&train::<C>(sizes, 4, 1)).unwrap();
        assert_eq!(x.ht().ranks(), LowRankManifold::<C>::ranks(&m));
        check_projections(&m, &x, &projector(&derivatives(x.ht())));
    }
    let m = HtManifold::new(&tree("((0,1),(2,3))"), &[4, 5, 4, 3], &[2]).unwrap();
    let other = Ht::<f64>::ones(&tree("(0,1,2,3)"), &[4, 5, 4, 3]).unwrap();
    assert!(m.point_of(&other).unwrap_err().to_string().contains("the tree"));
    assert!(HtManifold::new(&tree("(0,1)"), &[4, 5, 4], &[2]).is_err());
    check_order(m, &[4, 5, 4, 3]);
}

#[test]
fn a_hierarchical_tensor_is_completed_from_rank_one() {
    let (tree, rng) = (tree("((0,2),(1,3))"), &mut Rng::new(1));
    let planted = Ht::<C>::random(&tree, &[7; 4], 2, rng).unwrap().to_tt().unwrap();
    let mask: Vec<bool> = (0..2401).map(|_| rng.uniform() < 0.5).collect();
    let known = SparseTensor::from_mask(&planted.to_dense().unwrap(), &mask).unwrap();
    let (m, cost) = (HtManifold::new(&tree, &[7; 4], &[1]).unwrap(), KnownEntries::new(known));
    assert!(
        check_gradient(&m, &cost, &train(&[7; 4], 1, 2), &train(&[7; 4], 2, 3)).unwrap() < 1e-7
    );
    let start = planted.round(&Truncation::rank(1)).unwrap().value;
    let fit = Optimizer::new(1e-8).max_ranks(&[2]).minimize_growing(m.clone(), &cost, &start);
    let x = fit.unwrap().converged().unwrap().point;
    assert!(x.ht().ranks() == [2; 6] && m.value(&x).relative_error(&planted).unwrap() < 1e-6);
}

fn check_dynamics<M: LowRankManifold<C>>(m: &M) {
    // A Kronecker sum moves each mode by itself, and so keeps the ranks of every format.
    let terms = [1, 2, 3, 4].map(|seed| hermitian::<C>(&[4], seed));
    let h = operators::kronecker_sum(&terms).unwrap();
    let start = m.value(&m.point(&train(&[4; 4], 4, 5)).unwrap()).clone();
    let truth = Tensor::from(crate::dynamics::exact(&h, -C::I * 0.5, &start));
    let run = |steps, tolerance, a: &TtMatrix<C>| {
        let integrator = Integrator::new(0.5, steps).truncation(Truncation::tolerance(tolerance));
        integrator.integrate_on(m, |x, _| a.apply(x)?.scale(-C::I), &start).unwrap()
    };
    let [coarse, fine] = [10, 20].map(|steps| run(steps, 1e-2, &h));
    let error = |x: &Tt<C>| Tensor::from(column(x)).relative_error(&truth).unwrap();
    let order = (error(&coarse.value) / error(&fine.value)).log2();
    assert!((order - 2.0).abs() < 0.1, "{order}");
    assert!(fine.report.converged() && fine.report.error > error(&fine.value), "{:?}", fine.report);

    // This flow leaves the manifold, and the report says by how much at least.
    let coupled = hermitian::<C>(&[4; 4], 6).scale(C::from(4.0)).unwrap();
    let (fit, truth) =
        (run(10, 1e-4, &coupled), crate::dynamics::exact(&coupled, -C::I * 0.5, &start));
    let error = Tensor::from(column(&fit.value)).relative_error(&truth).unwrap();
    assert!(fit.report.stop == Stop::RankCap && fit.report.error > 0.9 * error, "{:?}", fit.report);
}

#[test]
fn projected_steps_follow_the_exponential_on_tucker_and_hierarchical_tensors() {
    check_dynamics(&TuckerManifold::new(&[4; 4], &[2]).unwrap());
    check_dynamics(&HtManifold::new(&tree("((0,1),(2,3))"), &[4; 4], &[2]).unwrap());
}

#[test]
fn truncated_iterations_on_tucker_tensors_match_dense() {
    let sizes = [5, 4, 5];
    let a = operators::laplace::<C>(&sizes.map(|n| [n]), Boundary::Dirichlet).unwrap();
    let b = Tucker::<C>::random(&sizes, &[2], &mut Rng::new(1)).unwrap();
    let exact =
        Lu::new(dense(&a).view()).unwrap().solve(column(&b.to_tt().unwrap()).view()).unwrap();
    let solver =
        Truncated::<C, Tucker<C>>::new(1e-8).preconditioner(&exponential_sum(&a, 0.2).unwrap());
    for (method, thresholding) in [
        (LinearMethod::Richardson, Thresholding::Soft),
        (LinearMethod::Cg, Thresholding::Hard),
        (LinearMethod::Gmres, Thresholding::Hard),
    ] {
        let x = solver.clone().thresholding(thresholding).solve_in_format(method, &a, &b).unwrap();
        assert_near(&column(&x.converged().unwrap().to_tt().unwrap()), &exact, 1e-7);
    }
    let pairs =
        solver.eigenpairs_from(EigenMethod::Lobpcg, &a, None, &[b]).unwrap().converged().unwrap();
    assert_values(&pairs.values, eigh(dense(&a).view()).unwrap().values, 1e-10);
}

#[test]
fn truncated_iterations_on_cp_tensors_match_dense() {
    let line = operators::tridiagonal(&[4], [-1.0, 4.0, -1.0], Boundary::Dirichlet).unwrap();
    let term = |k: usize| {
        let factor = |mode| if mode == k { dense(&line) } else { Matrix::identity(4).unwrap() };
        (0..3).map(factor).collect()
    };
    let a = CpMatrix::new((0..3).map(term).collect()).unwrap();
    let whole = dense(&operators::kronecker_sum(&vec![line.clone(); 3]).unwrap());
    let b = Cp::<f64>::random(&[4; 3], 1, &mut Rng::new(1)).unwrap();
    let exact = Lu::new(whole.view()).unwrap().solve(column(&b.to_tt().unwrap()).view()).unwrap();
    for method in [LinearMethod::Richardson, LinearMethod::Cg, LinearMethod::Gmres] {
        let x = Truncated::<f64, Cp<f64>>::new(1e-3)
            .solve_in_format(method, &a, &b)
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x.to_tt().unwrap()), &exact, 3e-3);
        assert!(x.rank() <= 8, "{method:?}: {}", x.rank());
    }
    assert!(b.shrunk(0.1).is_err() && a.apply(&b.select(0, 0).unwrap()).is_err());
    assert!(CpMatrix::new(vec![vec![dense(&line)], vec![whole]]).is_err());
}

#[test]
fn the_penalty_form_of_a_pencil_finds_its_lowest_subspace() {
    // The minimum of tr(Vᵀ A V) + γ |Vᵀ B V - I|² is at Vᵀ B V = I - Λ / 2γ, where it is Σ λ - λ² / 4γ.
    let (a, b) = (hermitian::<f64>(&[3, 4], 1), plus_identity(&hermitian(&[3, 4], 2), 1.0));
    let cost = Cost::new(|x: &Tt<f64>| {
        let v = tenrail_formats::BlockTt::from_train(x.clone())?;
        let (av, bv) = (a.apply_block(&v)?, b.apply_block(&v)?);
        let mut gap = v.overlaps(&bv)?;
        gap.add_to_diagonal(-1.0);
        let pull = bv.combine(gap.view())?;
        let gradient = Tt::linear_combination(&[(2.0, av.train()), (4.0, pull.train())])?;
        Ok((v.overlaps(&av)?.trace() + gap.norm().powi(2), gradient))
    });
    let m = TtManifold::new(&[3, 4, 2], &[3, 2]).unwrap();
    let x = Optimizer::new(1e-7).minimize(&m, &cost, &train(&[3, 4, 2], 3, 3)).unwrap().value;
    let v = x.to_dense().unwrap().into_matrix(2).unwrap();
    let exact = tenrail_core::linalg::eigh_generalized(dense(&a).view(), dense(&b).view()).unwrap();
    let squares = svd(cross(&v, &times(&dense(&b), &v)).view()).unwrap().values;
    assert_values(&squares, exact.values.iter().map(|value| 1.0 - value / 2.0), 1e-5);
}
