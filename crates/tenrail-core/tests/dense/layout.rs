use proptest::{collection::vec, proptest};
use tenrail_core::{Error, Rng, Tensor, TensorView, shape};

use crate::seeded;

fn check_permutation(sizes: &[usize], seed: u64) {
    let rng = &mut Rng::new(seed);
    let x = Tensor::<f64>::random(sizes, rng).unwrap();
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    rng.shuffle(&mut order);
    let mut view = x.view().permute(&order).unwrap();
    if seed % 3 == 1 && !sizes.is_empty() {
        let mode = rng.below(sizes.len());
        view = view.slice_step(mode, 1..view.shape()[mode], 2).unwrap();
    }
    let plain = Tensor::from_fn(view.shape(), |index| view.get(index).unwrap()).unwrap();
    assert_eq!(view.to_tensor().unwrap(), plain);
    assert!((view.norm().unwrap() - plain.norm()).abs() <= 1e-13 * plain.norm());
    for split in 0..=sizes.len() {
        if let Some(matrix) = view.as_matrix(split) {
            assert_eq!(matrix.to_matrix().unwrap().as_slice(), plain.as_slice());
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn copies_match_entries(sizes in vec(1..13usize, 0..5), seed in 0..1000u64) {
        check_permutation(&sizes, seed);
    }
}

#[test]
fn copies_across_threads_match_entries() {
    for seed in 0..4 {
        [&[2; 17][..], &[70, 31, 67], &[50_000, 3]]
            .iter()
            .for_each(|sizes| check_permutation(sizes, seed));
    }
}

#[test]
fn unfoldings_are_row_major_and_fold_back() {
    let x = Tensor::from_fn(&[2, 3, 4], |i| (100 * i[0] + 10 * i[1] + i[2]) as f64).unwrap();
    assert_eq!(x.permute(&[2, 0, 1]).unwrap()[[3, 1, 2]], 123.0);
    let unfolded = x.view().unfold(1).unwrap();
    assert_eq!(unfolded[(2, 7)], 123.0);
    assert_eq!(x.matrix(2).unwrap().get(5, 3), Some(123.0));
    assert_eq!(Tensor::fold(unfolded, 1, x.shape()).unwrap(), x);
    let parts = [x.view().slice(2, 0..1).unwrap(), x.view().slice(2, 1..4).unwrap()];
    assert_eq!(Tensor::concatenate(&parts, 2).unwrap(), x);
}

#[test]
fn nan_is_located_in_either_order() {
    let mut values = [0.0; 6];
    values[4] = f32::INFINITY;
    let place = |view: TensorView<f32>| view.check_finite("test").unwrap_err().to_string();
    assert!(place(TensorView::new(&values, &[2, 3]).unwrap()).ends_with("[1, 1]"));
    assert!(place(TensorView::column_major(&values, &[2, 3]).unwrap()).ends_with("[0, 2]"));
}

#[test]
fn bad_shapes_are_errors() {
    assert!(matches!(Tensor::<f64>::zeros(&[2; 160]), Err(Error::TooLarge { .. })));
    assert!(matches!(Tensor::<f64>::zeros(&[2; 50]), Err(Error::TooLarge { .. })));
    let x = Tensor::<f64>::zeros(&[2, 3]).unwrap();
    assert!(x.permute(&[0, 0]).is_err() && x.get(&[0, 3]).is_err() && x.matrix(3).is_err());
    assert!(x.view().slice(1, 2..4).is_err() && x.view().reversed().reshape(&[6]).is_err());
    assert!(TensorView::strided(x.as_slice(), &[2, 3], &[usize::MAX, 1]).is_err());
    assert_eq!(shape::prime_factors(360), [2, 2, 2, 3, 3, 5]);
    assert_eq!((shape::factors(360, 3), shape::factors(6, 3)), (vec![5, 6, 12], vec![1, 2, 3]));
}

#[test]
fn lent_values_are_copied_only_to_be_written_or_kept() {
    let values: std::sync::Arc<[f64]> = [1.0, 2.0, 3.0, 4.0].into();
    let mut x = Tensor::lent(&[4], values.clone()).unwrap().reshape(&[2, 2]).unwrap();
    assert_eq!(x.as_slice().as_ptr(), values.as_ptr());
    let kept = x.clone();
    assert!(kept == x && kept.as_slice().as_ptr() != values.as_ptr());
    x[[1, 0]] = 7.0;
    assert_eq!((x.as_slice(), values[2]), (&[1.0, 2.0, 7.0, 4.0][..], 3.0));
    assert_eq!(std::sync::Arc::strong_count(&values), 1);
    assert!(Tensor::lent(&[5], values).is_err());
}
