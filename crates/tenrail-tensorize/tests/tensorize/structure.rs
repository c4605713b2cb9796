use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::{Complex32, Complex64, MatRef, Matrix, Rng, Scalar, Tensor, kron, outer};
use tenrail_formats::{Cp, Network, Tt};
use tenrail_linalg::svd;
use tenrail_tensorize::DigitOrder::{LeastSignificantFirst, MostSignificantFirst};
use tenrail_tensorize::*;

use crate::{assert_close, assert_refused, convolution, random};

const ONE_TO_SEVEN: [f64; 7] = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

pub(crate) fn layouts(shape: &[usize]) -> Vec<Layout> {
    let plain = [
        Layout::hankel(shape),
        Layout::toeplitz(shape),
        Layout::folded(shape, MostSignificantFirst),
        Layout::folded(shape, LeastSignificantFirst),
    ];
    plain
        .into_iter()
        .map(Result::unwrap)
        .flat_map(|layout| {
            let len = layout.signal_len().unwrap();
            [layout.quantized(), layout.clone().covering(len + len / 3).unwrap(), layout]
        })
        .collect()
}

#[test]
fn the_published_toeplitz_and_hankel_tensors() {
    let dense =
        |layout: Layout| layout.view(&ONE_TO_SEVEN).unwrap().to_tensor().unwrap().into_vec();
    let digits = |text: &str| {
        text.bytes().filter(u8::is_ascii_digit).map(|b| f64::from(b - b'0')).collect::<Vec<_>>()
    };
    assert_eq!(
        dense(Layout::toeplitz(&[3; 3]).unwrap()),
        digits("567 456 345  456 345 234  345 234 123")
    );
    assert_eq!(
        dense(Layout::hankel(&[3; 3]).unwrap()),
        digits("123 234 345  234 345 456  345 456 567")
    );
}

#[test]
fn folding_follows_the_digit_order() {
    let x = &ONE_TO_SEVEN[..6];
    assert_eq!(fold(x, &[2, 3], MostSignificantFirst).unwrap().as_slice(), x);
    let columns = fold(x, &[2, 3], LeastSignificantFirst).unwrap();
    assert_eq!(columns.as_slice(), [1.0, 3.0, 5.0, 2.0, 4.0, 6.0]);
    let layout = Layout::folded(&[2, 3], LeastSignificantFirst).unwrap();
    assert_eq!(layout.view(x).unwrap().to_tensor().unwrap(), columns);
}

#[test]
fn a_folded_kronecker_product_is_an_outer_product() {
    let rng = &mut Rng::new(0);
    let (a, b) =
        (Tensor::<f64>::random(&[2, 3], rng).unwrap(), Tensor::random(&[4, 5], rng).unwrap());
    let product = kron(&a, &b).unwrap();
    let matrix = product.matrix(1).unwrap();
    assert_close(
        &fold_matrix(matrix, &[2, 4], &[3, 5], MostSignificantFirst).unwrap(),
        &outer(&a, &b).unwrap(),
    );
    assert_close(
        &fold_matrix(matrix, &[4, 2], &[5, 3], LeastSignificantFirst).unwrap(),
        &outer(&b, &a).unwrap(),
    );
}

fn every_form_agrees_with_the_dense_tensor<T: Scalar>(shape: &[usize]) {
    let rng = &mut Rng::new(3);
    for layout in layouts(shape) {
        let (signal, shape) = (random::<T>(layout.signal_len().unwrap(), 1), layout.shape());
        let view = layout.view(&signal).unwrap();
        let dense = view.to_tensor().unwrap();
        assert_close(&Tensor::from_fn(&shape, |i| view.get(i).unwrap()).unwrap(), &dense);
        assert_close(&view.to_tt().unwrap().to_dense().unwrap(), &dense);
        assert_close(&layout.average(&dense).unwrap()[..], &signal[..]);
        assert!((view.norm().unwrap() / dense.norm() - 1.0).abs() < 1e3 * T::EPSILON);

        let (cp, train) =
            (Cp::<T>::random(&shape, 2, rng).unwrap(), Tt::<T>::random(&shape, 3, rng).unwrap());
        let average = |x: &dyn Network<T>| layout.average(&x.to_dense().unwrap()).unwrap();
        assert_close(&layout.average_cp(&cp).unwrap()[..], &average(&cp)[..]);
        assert_close(&layout.average_tt(&train).unwrap()[..], &average(&train)[..]);

        for mode in (0..shape.len()).filter(|_| shape.len() > 1) {
            let mut others: Vec<_> = cp.factors().iter().map(Matrix::view).collect();
            others.remove(mode);
            let product = tenrail_core::khatri_rao(&others).unwrap();
            let expected = dense.view().unfold(mode).unwrap().matmul(product.view()).unwrap();
            assert_close(&view.mttkrp(mode, &others).unwrap(), &expected);
        }
    }
}

#[test]
fn long_modes_take_the_fourier_path() {
    every_form_agrees_with_the_dense_tensor::<f64>(&[70, 3, 90]);
    every_form_agrees_with_the_dense_tensor::<Complex64>(&[80, 67]);
    every_form_agrees_with_the_dense_tensor::<Complex32>(&[4, 3, 6]);
}

#[test]
fn a_toeplitz_tensor_convolves() {
    let (x1, x2, y) = (random::<f64>(3, 1), random(4, 2), random(12, 3));
    let z = convolution(&convolution(&x1, &x2), &y);
    let tensor = Layout::toeplitz(&[3, 4, 7]).unwrap().view(&y).unwrap();
    assert_close(&tensor.contract_except(2, &[&x1, &x2]).unwrap()[..], &z[5..12]);
}

#[test]
fn a_hankel_tensor_too_large_to_store_still_has_its_train() {
    let (signal, layout) = (random::<f64>(66, 1), Layout::hankel(&[2; 65]).unwrap());
    let view = layout.view(&signal).unwrap();
    assert_refused(view.to_tensor(), "memory");
    assert_close(&layout.average_tt(&view.to_tt().unwrap()).unwrap()[..], &signal[..]);
}

#[test]
fn the_hankel_svd_without_the_matrix_equals_the_dense_one() {
    let mut signal = random::<Complex64>(400, 5);
    for (t, x) in signal.iter_mut().enumerate() {
        *x = *x * 0.01 + Complex64::cis(0.3 * t as f64) + 2.0 * Complex64::cis(-1.1 * t as f64);
    }
    let dense = Layout::hankel(&[150, 251]).unwrap().view(&signal).unwrap().to_tensor().unwrap();
    let mut exact = svd(dense.matrix(1).unwrap()).unwrap();
    exact.truncate(2);
    let [found, exact] = [hankel_svd(&signal, 150, 2).unwrap(), exact].map(|svd| svd.weight_left());
    assert_close(
        &found.0.matmul(found.1.view()).unwrap(),
        &exact.0.matmul(exact.1.view()).unwrap(),
    );
}

#[test]
fn a_vandermonde_decomposition_is_short_where_it_can_be_and_always_exact() {
    let layout = Layout::hankel(&[7; 3]).unwrap();
    let short: Vec<f64> =
        (0..19).map(|t| 1.1f64.powi(t) - 2.0 * (0.7 * f64::from(t)).sin()).collect();
    for (signal, nodes) in [(short, 3), (random(19, 1), 19)] {
        let sum = Vandermonde::decompose(&signal, 1e-11).unwrap().converged().unwrap();
        assert_eq!(sum.nodes().len(), nodes);
        let dense = layout.view(&signal).unwrap().to_tensor().unwrap().map(Complex64::from);
        assert_close(&sum.to_cp(&layout).unwrap().to_dense().unwrap(), &dense);
    }
}

#[test]
fn the_published_loewner_matrix_and_its_higher_order() {
    let points = [3.0, 4.0, 5.0, 6.0, 8.0, 9.0, 10.0];
    let values = points.map(|x| 1.0 / x);
    let matrix = Loewner::blocks(&points, &[4, 3]).unwrap().tensor(&values).unwrap();
    assert_close(&matrix, &Tensor::from_fn(&[4, 3], |i| -values[i[0]] * values[4 + i[1]]).unwrap());
    let cube = Loewner::interleaved(&points, 3).unwrap().tensor(&values).unwrap();
    let product = |i: &[usize]| (0..3).map(|k| values[3 * i[k] + k]).product();
    assert_close(&cube, &Tensor::from_fn(&[3, 2, 2], product).unwrap());
}

#[test]
fn a_loewner_matrix_gives_back_its_values_less_their_mean() {
    let (loewner, values) =
        (Loewner::interleaved(&[0.0, 1.0, 2.5, 3.0, 7.0], 2).unwrap(), random::<Complex64>(5, 1));
    let mean = values.iter().sum::<Complex64>() / 5.0;
    let found = loewner.values(loewner.tensor(&values).unwrap().matrix(1).unwrap()).unwrap();
    assert_close(&found[..], &values.iter().map(|v| v - mean).collect::<Vec<_>>()[..]);
}

#[test]
fn bad_input_names_its_cause() {
    assert_refused(
        Layout::hankel(&[3, 4]).unwrap().view(&ONE_TO_SEVEN),
        "needs a length of 6, not 7",
    );
    assert_refused(fold(&ONE_TO_SEVEN, &[2, 4], MostSignificantFirst), "needs a length of 8");
    assert_refused(Loewner::blocks(&ONE_TO_SEVEN, &[4, 4]), "needs a length of 8");
    assert_refused(Loewner::interleaved(&[1.0, 2.0, 1.0], 2), "coincide at 1");
    assert_refused(Layout::hankel(&[2, 2]).unwrap().view(&[0.0, f64::NAN, 1.0]), "[1]");
    assert_refused(Layout::toeplitz(&[]), "");
    assert_refused(quantize::<f64>(&[], 2, MostSignificantFirst), "empty");
    assert_refused(Vandermonde::estimate(&ONE_TO_SEVEN, 4, 5), "need 8 samples");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_layout_of_any_shape(shape in prop::collection::vec(1..7usize, 1..5)) {
        every_form_agrees_with_the_dense_tensor::<Complex64>(&shape);
    }

    #[test]
    fn quantization_is_undone(rows in 1..20usize, cols in 1..20usize, base in 2..5usize, reversed: bool) {
        let order = if reversed { LeastSignificantFirst } else { MostSignificantFirst };
        let x = random::<f64>(rows * cols, 1);
        prop_assert_eq!(&unfold(&quantize(&x, base, order)?, x.len(), order)?, &x);
        let tensor = quantize_matrix(MatRef::new(&x, rows, cols)?, base, order)?;
        prop_assert_eq!(unfold_matrix(&tensor, rows, cols, order)?.into_vec(), x);
    }

    #[test]
    fn an_even_shape_takes_the_whole_signal(order in 1..9usize, extra in 1..50usize) {
        prop_assert_eq!(Layout::hankel(&Layout::even_shape(order + extra, order)?)?.signal_len()?, order + extra);
    }
}
