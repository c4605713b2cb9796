use proptest::{collection::vec, proptest};
use tenrail_core::linalg::svd;
use tenrail_core::*;
use tenrail_formats::*;

use crate::{C, assert_expands_to, seeded};

fn random(sizes: &[usize], rank: usize) -> Tt<C> {
    Tt::random(sizes, rank, &mut Rng::new(rank as u64)).unwrap()
}

proptest! {
    #![proptest_config(seeded(60))]
    #[test]
    fn rounding_reports_its_true_error(sizes in vec(1..6usize, 1..6), tolerance in 0.01..0.9f64, cap in 1..9usize) {
        let x = random(&sizes, 6);
        let fit = x.round(&Truncation::tolerance(tolerance).with_rank(cap)).unwrap();
        let error = fit.value.to_dense().unwrap().relative_error(&x.to_dense().unwrap()).unwrap();
        assert!((error - fit.report.error).abs() < 1e-12 && fit.value.max_rank() <= cap);
        assert_eq!(fit.report.stop, if error <= tolerance { Stop::Converged } else { Stop::RankCap });
    }

    #[test]
    fn permuting_and_reversing_match_dense(sizes in vec(1..5usize, 1..6), seed in 0..99u64) {
        let (x, mut order) = (random(&sizes, 3), (0..sizes.len()).collect::<Vec<_>>());
        Rng::new(seed).shuffle(&mut order);
        let dense = x.to_dense().unwrap();
        let permuted = dense.permute(&order).unwrap();
        assert_expands_to(&x.permute(&order, &Truncation::exact()).unwrap().value, &permuted);
        let loose = x.permute(&order, &Truncation::tolerance(0.5)).unwrap();
        let error = loose.value.to_dense().unwrap().relative_error(&permuted).unwrap();
        assert!(error <= loose.report.error + 1e-12 && loose.report.error <= 0.5);
        assert_expands_to(&x.reversed().unwrap(), &dense.view().reversed().to_tensor().unwrap());
    }

    #[test]
    fn orthogonal_cores_leave_the_norm_in_the_center(sizes in vec(1..5usize, 1..6), center in 0..5usize) {
        let (x, center) = (random(&sizes, 3), center % sizes.len());
        let y = x.orthogonalize(center).unwrap();
        assert_expands_to(&y, &x.to_dense().unwrap());
        assert!((y.cores()[center].norm() / x.norm().unwrap() - 1.0).abs() < 1e-13);
    }
}

#[test]
fn reshaping_matches_dense() {
    let x = random(&[4, 6, 10], 3);
    for sizes in [&[2, 12, 10][..], &[24, 2, 5], &[240], &[1, 5, 48, 1], &[2, 2, 2, 3, 2, 5]] {
        let reshaped = x.reshape(sizes, &Truncation::exact()).unwrap().value;
        assert_expands_to(&reshaped, &x.to_dense().unwrap().reshape(sizes).unwrap());
    }
    assert!(x.reshape(&[4, 6, 11], &Truncation::exact()).is_err());
    let long = random(&[4, 6, 10].repeat(30), 2);
    let moved = long.reshape(&[2, 12, 10].repeat(30), &Truncation::tolerance(1e-12)).unwrap().value;
    let (old, new) =
        (long.entry(&[3, 2, 7].repeat(30)).unwrap(), moved.entry(&[1, 8, 7].repeat(30)).unwrap());
    assert!((new / old - 1.0).norm() < 1e-8);
}

#[test]
fn parts_and_joins_match_dense() {
    let (x, y) = (random(&[2, 3, 4], 2), random(&[2, 5, 4], 3));
    let (a, b) = (x.to_dense().unwrap(), y.to_dense().unwrap());
    let joined = Tensor::concatenate(&[a.view(), b.view()], 1).unwrap();
    assert_expands_to(&Tt::concatenate(&[&x, &y], 1).unwrap(), &joined);
    assert_expands_to(&x.outer(&y).unwrap(), &outer(&a, &b).unwrap());
    let part = |range| x.subtrain(range).unwrap().to_dense().unwrap();
    assert_expands_to(
        &x,
        &cores::merge(&part(0..1), &part(1..3)).unwrap().reshape(a.shape()).unwrap(),
    );
    let (left, right) = x.interfaces(2).unwrap();
    assert_expands_to(
        &x,
        &Tensor::from_matrix(left.matmul(right.view()).unwrap(), a.shape()).unwrap(),
    );
    let exact = svd(a.matrix(2).unwrap()).unwrap().values;
    for (value, exact) in x.singular_values().unwrap()[1].iter().zip(exact) {
        assert!((value - exact / a.norm()).abs() < 1e-14);
    }
}

#[test]
fn a_loose_tolerance_holds_for_a_small_difference_of_large_trains() {
    // The ranks and the tolerance invite Gram matrices, which cannot see this difference.
    let (x, small) = (random(&[6; 6], 15), random(&[6; 6], 2));
    let y = x.add(&small.scale(C::from(1e-9)).unwrap()).unwrap();
    let fit = y.sub(&x).unwrap().round(&Truncation::tolerance(1e-3)).unwrap();
    assert!(fit.report.converged() && fit.value.max_rank() == 2);
    assert!(fit.value.scale(C::from(1e9)).unwrap().relative_error(&small).unwrap() < 1e-5);
}

#[test]
fn an_absolute_tolerance_is_not_relative() {
    let x = random(&[5; 4], 5).scale(C::from(1e6)).unwrap();
    let rounded = x.round(&Truncation::absolute(5e5)).unwrap().converged().unwrap();
    assert!(
        rounded.parameters() < x.parameters() && rounded.sub(&x).unwrap().norm().unwrap() <= 5e5
    );
    assert_eq!(x.round(&Truncation::absolute(0.5)).unwrap().value.ranks(), x.ranks());
}
