use tenrail_core::linalg::svd;
use tenrail_formats::BlockTt;
use tenrail_formats::operators::{self, Boundary};
use tenrail_solve::*;

use crate::*;

/// The dense reference: proximal gradient steps on `|A x - b|² + penalty`, where `shrink(x, t)` is
/// the proximal map of `2 t` times the penalty.
fn proximal<T: Scalar>(
    a: &Matrix<T>,
    b: &Matrix<T>,
    shrink: impl Fn(Matrix<T>, f64) -> Matrix<T>,
) -> Matrix<T> {
    let (stride, normal, rhs) =
        (svd(a.view()).unwrap().values[0].powi(-2), cross(a, a), cross(a, b));
    let step = |x: Matrix<T>, _| {
        shrink(plus(&x, -stride, &plus(&times(&normal, &x), -1.0, &rhs)), 0.5 * stride)
    };
    (0..5000).fold(Matrix::zeros(a.cols(), b.cols()).unwrap(), step)
}

fn shrink_groups<T: Scalar>(mut x: Matrix<T>, size: usize, threshold: f64) -> Matrix<T> {
    for group in x.as_mut_slice().chunks_mut(size) {
        let factor = (1.0 - threshold / tenrail_core::linalg::vector::norm(group)).max(0.0);
        group.iter_mut().for_each(|value| *value = value.scale(factor));
    }
    x
}

fn problem<T: Scalar>() -> (TtMatrix<T>, Tt<T>) {
    (
        operator(&[3, 3, 3], &[2, 2, 4], 6, 1).scale(T::from_f64(4.0)).unwrap(),
        train(&[3; 3], 3, 2).scale(T::from_f64(3.0)).unwrap(),
    )
}

fn l1<T: Scalar>(x: &Matrix<T>) -> f64 {
    x.as_slice().iter().map(|value| value.modulus()).sum()
}

fn check_lasso<T: Scalar>() {
    let (a, b) = problem::<T>();
    let exact = proximal(&dense(&a), &column(&b), |x, t| shrink_groups(x, 1, 0.9 * t));
    assert!((3..14).contains(&exact.as_slice().iter().filter(|&&value| value == T::ZERO).count()));
    for step in STEPS {
        let x = Lasso::new(1e-8)
            .step(step)
            .solve(&a, &b, Sparsity::Weight(0.9))
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x), &exact, 1e-6);
    }
    let misfit = plus(&times(&dense(&a), &exact), -1.0, &column(&b)).norm();
    for form in [Sparsity::PenaltyAtMost(l1(&exact)), Sparsity::MisfitAtMost(misfit)] {
        assert_near(
            &column(&Lasso::new(1e-7).solve(&a, &b, form).unwrap().converged().unwrap()),
            &exact,
            1e-5,
        );
    }
}

#[test]
fn the_lasso_and_its_constrained_forms_match_dense() {
    check_lasso::<f64>();
    check_lasso::<C>();
    let (a, b) = problem::<f64>();
    let x = Lasso::new(1e-8)
        .ridge(0.5)
        .solve(&a, &b, Sparsity::Weight(0.9))
        .unwrap()
        .converged()
        .unwrap();
    let net = proximal(&dense(&a), &column(&b), |x, t| {
        shrink_groups(x, 1, 0.9 * t).map(|value| value / (1.0 + t))
    });
    assert_near(&column(&x), &net, 1e-6);
    assert_eq!(
        Lasso::new(1e-8).solve(&a, &b, Sparsity::Weight(1e3)).unwrap().converged().unwrap().norm(),
        Ok(0.0)
    );
    assert!(!Lasso::new(1e-5).solve(&a, &b, Sparsity::Exact).unwrap().report.converged());
    assert!(Lasso::new(1e-5).power(0.0).solve(&a, &b, Sparsity::Exact).is_err());
}

#[test]
fn basis_pursuit_and_low_powers_recover_a_sparse_vector() {
    let a = operator::<f64>(&[2, 4, 3], &[4, 4, 4], 8, 3);
    let planted = Tt::from_entries(
        &[4; 3],
        &[0, 1, 2, 3, 3, 0, 1, 0, 1],
        &[1.0, -2.0, 1.5],
        &Default::default(),
    )
    .unwrap()
    .value;
    let b = a.apply(&planted).unwrap();
    let x = Lasso::new(1e-7).solve(&a, &b, Sparsity::Exact).unwrap().converged().unwrap();
    assert!(x.relative_error(&planted).unwrap() < 1e-5);
    let x = Lasso::new(1e-6)
        .power(0.5)
        .solve(&a, &b, Sparsity::Weight(1e-6))
        .unwrap()
        .converged()
        .unwrap();
    assert!(x.relative_error(&planted).unwrap() < 1e-3);
}

#[test]
fn group_penalties_match_dense() {
    let (a, b) = problem::<C>();
    let members = |groups, member: fn(usize, usize) -> bool| {
        Matrix::from_fn(groups, 16, |g, j| C::from(f64::from(member(g, j)))).unwrap()
    };
    let exact = proximal(&dense(&a), &column(&b), |x, t| shrink_groups(x, 4, 2.4 * t));
    assert!(exact.as_slice().contains(&C::ZERO) && exact.norm() > 0.0);
    let groups = folded(&members(4, |g, j| j / 4 == g), &[2, 2, 1], &[2, 2, 4]);
    for step in STEPS {
        let x = Lasso::new(1e-6)
            .step(step)
            .groups(&groups)
            .solve(&a, &b, Sparsity::Weight(2.4))
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&column(&x), &exact, 1e-3);
    }
    // For nested groups the proximal map is that of the inner ones, and then of the outer ones.
    let nested = folded(
        &members(12, |g, j| if g < 8 { j / 2 == g } else { j / 4 == g - 8 }),
        &[3, 2, 2],
        &[2, 2, 4],
    );
    let x = Lasso::new(1e-6)
        .groups(&nested)
        .solve(&a, &b, Sparsity::Weight(0.8))
        .unwrap()
        .converged()
        .unwrap();
    assert_near(
        &column(&x),
        &proximal(&dense(&a), &column(&b), |x, t| {
            shrink_groups(shrink_groups(x, 2, 0.8 * t), 4, 0.8 * t)
        }),
        1e-3,
    );
}

#[test]
fn total_variation_moves_a_step_by_its_closed_form() {
    let step = Tt::rank_one(&[[0.0, 1.0], [1.0; 2], [1.0; 2], [1.0; 2]]).unwrap();
    let lasso =
        Lasso::new(1e-6).transform(&operators::gradient(&[[2; 4]], 0, Boundary::Neumann).unwrap());
    let x = lasso
        .solve(&TtMatrix::identity(&[2; 4]).unwrap(), &step, Sparsity::Weight(1.6))
        .unwrap()
        .converged()
        .unwrap();
    assert_near(&column(&x), &column(&step).map(|value| 0.1 + 0.8 * value), 1e-4);
}

#[test]
fn admm_on_the_cores_is_the_lasso_for_one_mode_and_zeroes_slices_for_more() {
    let (a, b) = problem::<C>();
    let flat = Tt::rank_one(&[column(&b).into_vec()]).unwrap();
    let x = SliceLasso::new(1e-9)
        .solve(&folded(&dense(&a), &[27], &[16]), &flat, 0.9)
        .unwrap()
        .converged()
        .unwrap();
    assert_near(
        &column(&x),
        &proximal(&dense(&a), &column(&b), |x, t| shrink_groups(x, 1, 0.9 * t)),
        1e-7,
    );

    let planted = Tt::rank_one(&[[1.0, 0.0, -1.0]; 30]).unwrap().normalized().unwrap();
    let noisy = planted.add(&train(&[3; 30], 2, 5).scale(0.01).unwrap()).unwrap();
    let x = SliceLasso::new(1e-8)
        .solve(&TtMatrix::identity(&[3; 30]).unwrap(), &noisy, 0.1)
        .unwrap()
        .converged()
        .unwrap();
    assert!((0..30).all(|mode| x.slice(mode, 1..2).unwrap().norm().unwrap() < 1e-12));
    assert!(x.normalized().unwrap().dot(&planted).unwrap() > 0.999);
}

#[test]
fn the_nuclear_norm_matches_dense() {
    let (a, b) = (problem::<C>().0, BlockTt::from_train(train(&[3, 3, 3, 4], 4, 7)).unwrap());
    let exact = proximal(&dense(&a), &b.to_matrix().unwrap(), |x, t| {
        let mut parts = svd(x.view()).unwrap();
        parts.values.iter_mut().for_each(|value| *value = (*value - 0.6 * t).max(0.0));
        let (u, rest) = parts.weight_right();
        times(&u, &rest)
    });
    assert!((1..4).contains(&svd(exact.view()).unwrap().numerical_rank()));
    for step in STEPS {
        let x = SchattenRegression::new(1e-6)
            .step(step)
            .solve(&a, &b, 0.6)
            .unwrap()
            .converged()
            .unwrap();
        assert_near(&x.to_matrix().unwrap(), &exact, 1e-4);
    }
}

#[test]
fn a_schatten_power_below_one_shrinks_each_singular_value_by_its_own_equation() {
    let b = BlockTt::from_train(train::<f64>(&[3, 3, 3, 4], 4, 7)).unwrap();
    let solver = SchattenRegression::new(1e-9).power(0.5);
    let x =
        solver.solve(&TtMatrix::identity(&[3; 3]).unwrap(), &b, 0.2).unwrap().converged().unwrap();
    let values = |x: &BlockTt<f64>| svd(x.to_matrix().unwrap().view()).unwrap().values;
    let best = |value: f64| {
        let cost = |s: &f64| (s - value).powi(2) + 0.2 * s.sqrt();
        (0..100_000)
            .map(|k| f64::from(k) * 1e-5)
            .min_by(|a, b| cost(a).total_cmp(&cost(b)))
            .unwrap()
    };
    assert_values(&values(&x), values(&b).into_iter().map(best), 1e-4);
}

#[test]
fn the_lasso_finds_three_spikes_among_2_to_the_30_unknowns() {
    let (sizes, rng) = ([2; 30], &mut Rng::new(1));
    let places: Vec<usize> = (0..90).map(|_| rng.below(2)).collect();
    let spikes = |values: &[f64]| {
        Tt::from_entries(&sizes, &places, values, &Default::default()).unwrap().value
    };
    // The columns are orthonormal, so the answer is the soft threshold, which also clears the background.
    let a = operators::shift(&sizes, 123_456, true).unwrap();
    let b = a
        .apply(&spikes(&[2.0, -1.0, 0.3]).add(&train(&sizes, 1, 2).scale(0.05).unwrap()).unwrap())
        .unwrap();
    let x = Lasso::new(1e-6).solve(&a, &b, Sparsity::Weight(0.2)).unwrap().converged().unwrap();
    assert!(x.max_rank() == 3 && x.relative_error(&spikes(&[1.9, -0.9, 0.2])).unwrap() < 1e-4);
}

#[test]
fn the_lasso_finds_many_spikes_among_2_to_the_30_unknowns() {
    let (sizes, rng) = ([2; 30], &mut Rng::new(2));
    // Each column has a norm of 1, and meets only its two neighbours, at an angle whose cosine is 0.4.
    let next = operators::shift::<C>(&sizes, 1, true).unwrap().scale(C::from(0.5)).unwrap();
    let a = plus_identity(&next, 1.0).scale(C::from(0.8f64.sqrt())).unwrap();
    for count in [24, 70] {
        let places: Vec<usize> = (0..30 * count).map(|_| rng.below(2)).collect();
        let values: Vec<C> =
            (0..count).map(|_| rng.normal::<C>().phase() * (1.0 + rng.uniform())).collect();
        let spikes = |less: f64| {
            let values: Vec<C> = values.iter().map(|&value| value - value.phase() * less).collect();
            Tt::from_entries(&sizes, &places, &values, &Default::default()).unwrap().value
        };
        let b = a.apply(&spikes(0.0)).unwrap();
        let fit = Lasso::new(1e-8).solve(&a, &b, Sparsity::Weight(0.2)).unwrap();
        assert!(fit.report.notes.is_empty() && fit.report.iterations <= 6, "{:?}", fit.report);
        assert!(fit.converged().unwrap().relative_error(&spikes(0.1)).unwrap() < 1e-7);
        if count == 24 {
            let bound = values.iter().map(|value| value.norm() - 0.3).sum();
            let x = Lasso::new(1e-6).solve(&a, &b, Sparsity::PenaltyAtMost(bound)).unwrap();
            assert!(x.converged().unwrap().relative_error(&spikes(0.3)).unwrap() < 1e-5);
        }
    }
}

#[test]
fn the_lasso_keeps_a_solution_of_low_rank_with_too_many_nonzeros_to_list() {
    let block =
        Tt::<f64>::rank_one(&[vec![[1.0, 0.0]; 4], vec![[1.0, -1.0]; 16]].concat()).unwrap();
    let x = Lasso::new(1e-6).solve(
        &TtMatrix::identity(&[2; 20]).unwrap(),
        &block,
        Sparsity::Weight(0.5),
    );
    assert!(
        x.unwrap().converged().unwrap().relative_error(&block.scale(0.75).unwrap()).unwrap() < 1e-5
    );
}
