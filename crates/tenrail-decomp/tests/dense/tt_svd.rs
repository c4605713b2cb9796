use proptest::prelude::*;
use tenrail_core::{
    Complex32, Complex64, Matrix, Result, Rng, Scalar, Stop, Tensor, TensorView, Truncation,
};
use tenrail_decomp::TtSvd;
use tenrail_formats::{Folding, Network, Tt};
use tenrail_linalg::svd;

use crate::{noisy, smooth, true_error};

/// The error of the textbook algorithm: one full SVD for each bond.
fn textbook<T: Scalar>(x: &Tensor<T>, caps: &[usize]) -> Result<f64> {
    let (mut rest, mut lost) = (x.clone().into_matrix(0)?, 0.0f64);
    for (&size, &cap) in x.shape().iter().zip(caps) {
        let (rows, cols) = rest.shape();
        let mut parts = svd(rest.reshape(rows * size, cols / size)?.view())?;
        lost = lost.hypot(parts.truncate(cap));
        rest = parts.weight_right().1;
    }
    Ok(lost / x.norm())
}

fn matches_the_textbook<T: Scalar>() -> Result<()> {
    for shape in [&[2; 15][..], &[7, 3, 11, 5], &[3, 2000, 3], &[1500, 2, 3], &[40, 50]] {
        let x = Tensor::<T>::random(shape, &mut Rng::new(1))?;
        let fit = TtSvd::new(Truncation::rank(5)).decompose(&x)?;
        assert!((true_error(&fit, &x) - textbook(&x, &vec![5; shape.len() - 1])?).abs() < 1e-10);
    }
    Ok(())
}

#[test]
fn given_ranks_give_the_error_of_the_textbook_algorithm() -> Result<()> {
    matches_the_textbook::<f64>()?;
    matches_the_textbook::<Complex64>()
}

#[test]
fn every_tolerance_is_met() -> Result<()> {
    let x = smooth::<Complex64>(&[6, 5, 7, 6, 8, 5])?;
    for tolerance in [0.3, 1e-2, 1e-4, 1e-6, 1e-9, 1e-13] {
        let fit = TtSvd::new(Truncation::tolerance(tolerance)).decompose(&x)?;
        assert!(true_error(&fit, &x) <= tolerance && fit.report.converged());
    }
    let fit = TtSvd::new(Truncation::absolute(1e-5)).decompose(&x)?;
    assert!((1e-6..=1e-5).contains(&(true_error(&fit, &x) * x.norm())));
    let single = smooth::<Complex32>(&[9, 8, 7, 6])?;
    assert!(
        true_error(&TtSvd::new(Truncation::tolerance(1e-5)).decompose(&single)?, &single) <= 1e-5
    );
    assert_eq!(TtSvd::new(Truncation::tolerance(1e-19)).decompose(&x)?.report.stop, Stop::Stalled);
    Ok(())
}

#[test]
fn the_error_is_split_nearly_as_well_as_by_exhaustive_search() -> Result<()> {
    let (mut rng, sizes) = (Rng::new(2), [24, 30, 14]);
    let decay = |i: &[usize]| ((1 + i[0]) as f64).powf(-0.9) * ((1 + i[2]) as f64).powf(-1.6);
    let x = Tensor::from_fn(&sizes, |i| rng.normal::<f64>() * decay(i))?;
    let mut fewest = usize::MAX;
    for (a, b) in (1..=24).flat_map(|a| (1..=14).map(move |b| (a, b))) {
        if textbook(&x, &[a, b])? <= 0.2 {
            fewest = fewest.min(24 * a + 30 * a * b + 14 * b);
        }
    }
    let fit = TtSvd::new(Truncation::tolerance(0.2)).decompose(&x)?;
    assert!(true_error(&fit, &x) <= 0.2 && fit.value.parameters() <= fewest + fewest / 50);
    Ok(())
}

#[test]
fn noise_below_the_tolerance_leaves_the_planted_ranks() -> Result<()> {
    let mut rng = Rng::new(3);
    let planted = Tt::<f64>::random(&[12; 5], 3, &mut rng)?;
    let x = noisy(planted.to_dense()?, 0.01, &mut rng)?;
    let fit = TtSvd::new(Truncation::tolerance(0.0105)).decompose(&x)?;
    assert!(fit.value.ranks() == [3; 4] && true_error(&fit, &x) < 0.0101);
    Ok(())
}

#[test]
fn a_cap_wins_and_says_so() -> Result<()> {
    let x = smooth::<f64>(&[8; 4])?;
    let fit = TtSvd::new(Truncation::tolerance(1e-9).with_ranks(&[2, 3, 2])).decompose(&x)?;
    assert_eq!((fit.value.ranks(), fit.report.stop), (vec![2, 3, 2], Stop::RankCap));
    assert!((true_error(&fit, &x) - textbook(&x, &[2, 3, 2])?).abs() < 1e-10);
    Ok(())
}

#[test]
fn strides_do_not_change_the_result() -> Result<()> {
    let whole = smooth::<Complex64>(&[9, 20, 6, 11, 13])?;
    let views = [
        whole.view().reversed(),
        whole.view().slice_step(1, 1..20, 3)?.slice(4, 2..9)?.permute(&[2, 0, 4, 1, 3])?,
    ];
    for view in views {
        let (copy, svd) = (view.to_tensor()?, TtSvd::new(Truncation::tolerance(1e-7)));
        let fit = svd.decompose(view)?;
        assert!(
            true_error(&fit, &copy) <= 1e-7
                && fit.value.ranks() == svd.decompose(&copy)?.value.ranks()
        );
    }
    Ok(())
}

#[test]
fn a_quantized_train_takes_any_length_and_leaves_the_padding_out_of_its_error() -> Result<()> {
    for (len, most) in [(1, 1), (2, 1), (1000, 4), (4096, 2), (5001, 4)] {
        let x = Tensor::from_fn(&[len], |i| (0.01 * i[0] as f64).cos())?;
        let folding = Folding::quantized(&[len])?;
        assert!(
            TtSvd::new(Truncation::tolerance(1e-12))
                .decompose_folded(&x, &folding)?
                .value
                .max_rank()
                <= most
        );
        let fit = TtSvd::new(Truncation::rank(2)).decompose_folded(&x, &folding)?;
        assert!(
            (folding.unfold(fit.value.to_dense()?)?.relative_error(&x)? - fit.report.error).abs()
                < 1e-10
        );
    }
    let x = smooth::<f64>(&[12, 10])?;
    for (view, modes) in
        [(x.view(), [4, 5, 6]), (x.view().reversed(), [2, 5, 12]), (x.view().reversed(), [4, 5, 6])]
    {
        let folding = Folding::new(view.shape(), &modes)?.with_mode_order(&[2, 0, 1])?;
        let fit = TtSvd::new(Truncation::rank(3)).decompose_folded(&view, &folding)?;
        true_error(&fit, &folding.fold(view)?);
    }
    Ok(())
}

#[test]
fn a_matrix_is_cut_into_pairs_of_row_and_column_modes() -> Result<()> {
    let a = Matrix::<Complex64>::random(24, 30, &mut Rng::new(4))?;
    let svd = TtSvd::new(Truncation::tolerance(0.5));
    let fit = svd.decompose_matrix(&a, &[2, 3, 4], &[5, 3, 2])?;
    let error = Tensor::from(fit.value.to_matrix()?).relative_error(&a)?;
    assert!(error <= 0.5 && (error - fit.report.error).abs() < 1e-10);
    let flipped = svd.decompose_matrix(TensorView::from(&a).reversed(), &[5, 3, 2], &[2, 3, 4])?;
    assert!((flipped.report.error - error).abs() < 1e-10);
    let wrong = svd.decompose_matrix(&a, &[5, 6], &[4, 6]).unwrap_err().to_string();
    assert!(wrong.contains("[30, 24]") && wrong.contains("[24, 30]"), "{wrong}");
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: prop::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn trains_and_tucker_tensors_keep_their_promise(
        shape in prop::collection::vec(1usize..7, 1..6), seed: u64, digits in 0.0f64..3.0,
    ) {
        let mut rng = Rng::new(seed);
        let x = Tensor::from_fn(&shape, |i| rng.normal::<f64>() * 0.4f64.powi(i.iter().sum::<usize>() as i32))?;
        let tolerance = 10f64.powf(-digits);
        prop_assert!(true_error(&TtSvd::new(Truncation::tolerance(tolerance)).decompose(&x)?, &x) <= tolerance);
        prop_assert!(true_error(&tenrail_decomp::Hooi::new(Truncation::tolerance(tolerance)).decompose(&x)?, &x) <= tolerance);
    }
}
