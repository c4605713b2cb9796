use proptest::{collection::vec, proptest};
use tenrail_core::*;
use tenrail_formats::*;

use crate::{C, assert_expands_to, seeded};

/// Every operation that the formats share, against the same on the dense tensors.
macro_rules! check_algebra {
    ($t:ty, $x:expr, $y:expr, $rng:expr) => {{
        let (x, y, rng) = ($x.unwrap(), $y.unwrap(), $rng);
        let (sizes, a, b) = (x.shape(), x.to_dense().unwrap(), y.to_dense().unwrap());
        let slack = 1e4 * <$t>::EPSILON as f64;
        let indices: Vec<usize> = (0..a.len()).flat_map(|k| shape::unravel(k, &sizes)).collect();
        assert_expands_to(&x, &Tensor::from_vec(&sizes, x.entries(&indices).unwrap()).unwrap());
        assert_expands_to(&x.to_tt().unwrap(), &a);
        assert_expands_to(&x.conj(), &a.conj());
        assert_expands_to(&x.cast::<C>().unwrap().cast::<$t>().unwrap(), &a);
        assert!((x.norm().unwrap() / a.norm() - 1.0).abs() < slack);
        assert!((x.dot(&y).unwrap() - a.dot(&b).unwrap()).modulus() < slack * a.norm() * b.norm());

        let (factor, mut sum) = (rng.normal::<$t>(), a.clone());
        sum.axpy(-factor, &b).unwrap();
        assert_expands_to(&x.sub(&y.scale(factor).unwrap()).unwrap(), &sum);
        assert_expands_to(&x.hadamard(&y).unwrap(), &hadamard(&a, &b).unwrap());
        assert_expands_to(&x.kron(&y).unwrap(), &kron(&a, &b).unwrap());

        let mode = rng.below(sizes.len());
        let (size, index) = (sizes[mode], rng.below(sizes[mode]));
        let matrix = Matrix::random(2, size, rng).unwrap();
        let product = mode_product(&a, mode, matrix.view()).unwrap();
        assert_expands_to(&x.mode_product(mode, matrix.view()).unwrap(), &product);
        let part = a.view().slice(mode, index..size).unwrap().to_tensor().unwrap();
        assert_expands_to(&x.slice(mode, index..size).unwrap(), &part);
        let (slice, dense) =
            (x.select(mode, index).unwrap(), a.view().select(mode, index).unwrap());
        assert_expands_to(&slice, &dense.to_tensor().unwrap().reshape(&slice.shape()).unwrap());
        let summed = x.weighted_sum(&[(mode, &matrix.as_slice()[..size])]).unwrap();
        let dense = product.view().select(mode, 0).unwrap().to_tensor().unwrap();
        assert_expands_to(&summed, &dense.reshape(&summed.shape()).unwrap());
    }};
}

macro_rules! check_formats {
    ($t:ty, $sizes:expr, $rank:expr) => {{
        let (s, rng) = ($sizes, &mut Rng::new($rank as u64));
        check_algebra!($t, Tt::<$t>::random(s, $rank, rng), Tt::<$t>::random(s, 2, rng), &mut *rng);
        check_algebra!($t, Cp::<$t>::random(s, $rank, rng), Cp::<$t>::random(s, 2, rng), &mut *rng);
        let (x, y) = (Tucker::<$t>::random(s, &[$rank], rng), Tucker::<$t>::random(s, &[2], rng));
        check_algebra!($t, x, y, &mut *rng);
    }};
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn algebra_matches_dense(sizes in vec(1..5usize, 1..5), rank in 1..4usize) {
        check_formats!(f64, &sizes, rank);
        check_formats!(C, &sizes, rank);
    }

    #[test]
    fn tucker_rounding_reports_its_true_error(sizes in vec(2..7usize, 1..5), tolerance in 0.05..0.9f64) {
        let x = Tucker::<C>::random(&sizes, &[4], &mut Rng::new(1)).unwrap();
        let fit = x.round(&Truncation::tolerance(tolerance)).unwrap();
        let error = fit.value.to_dense().unwrap().relative_error(&x.to_dense().unwrap()).unwrap();
        assert!(error <= tolerance && (error - fit.report.error).abs() < 1e-12);
    }
}

#[test]
fn algebra_holds_in_single_precision() {
    check_formats!(f32, &[3, 4, 2], 3);
}

#[test]
fn a_normalized_cp_has_unit_columns_and_falling_weights() {
    let x =
        Cp::<C>::random(&[3, 4, 5], 4, &mut Rng::new(1)).unwrap().scale(C::new(0.0, -2.0)).unwrap();
    let unit = x.normalized().unwrap();
    assert_expands_to(&unit, &x.to_dense().unwrap());
    assert!(unit.weights().is_sorted_by(|a, b| a.re >= b.re && b.im == 0.0));
    assert!(unit.factors().iter().all(|factor| (factor.norm() - 2.0).abs() < 1e-14));
}

#[test]
fn foldings_pad_reorder_and_undo_both() {
    let x = Tensor::from_fn(&[5, 2], |i| (2 * i[0] + i[1] + 1) as f64).unwrap();
    let folding = Folding::new(&[5, 2], &[2, 2, 3]).unwrap().with_mode_order(&[2, 0, 1]).unwrap();
    let folded = folding.fold(&x).unwrap();
    assert_eq!((folded.shape(), folded[[0, 1, 1]], folded[[1, 1, 1]]), (&[3, 2, 2][..], 10.0, 0.0));
    assert_eq!(folding.unfold(folded).unwrap(), x);
    assert!(Folding::new(&[5, 2], &[3, 3]).is_err());
}
