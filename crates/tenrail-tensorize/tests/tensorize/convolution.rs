use std::f64::consts::TAU;

use tenrail_core::{Complex64, MatRef, Matrix, Rng, Scalar, Tensor, Truncation, contract, shape};
use tenrail_formats::{Network, Tt};
use tenrail_tensorize::*;

use crate::{assert_close, assert_refused, convolution, random};

fn train<T: Scalar>(modes: &[usize], seed: u64) -> (Tt<T>, Vec<T>) {
    let train = Tt::random(modes, 3, &mut Rng::new(seed)).unwrap();
    let values = train.to_dense().unwrap().into_vec();
    (train, values)
}

fn flat<T: Scalar>(fit: tenrail_core::Result<tenrail_core::Fit<Tt<T>>>) -> Tensor<T> {
    fit.unwrap().value.to_dense().unwrap().into_vec().into()
}

#[test]
fn dense_convolution_equals_its_definition_at_any_scale() {
    for (m, n, scale) in [(1, 1, 1.0), (5, 300, 1.0), (200, 131, 1.0), (200, 131, 1e307)] {
        let mut x = random::<Complex64>(m, 1);
        let mut y = random::<Complex64>(n, 2);
        let exact = convolution(&x, &y);
        x.iter_mut().for_each(|x| *x *= scale);
        y.iter_mut().for_each(|y| *y /= scale);
        assert_close(&convolve(&x[..], &y[..]).unwrap(), &exact[..]);
    }
    let rng = &mut Rng::new(1);
    let (x, y) =
        (Tensor::<f64>::random(&[9, 11], rng).unwrap(), Tensor::random(&[12, 4], rng).unwrap());
    let mut exact = Tensor::zeros(&[20, 14]).unwrap();
    for (a, b) in (0..99).flat_map(|a| (0..48).map(move |b| (a, b))) {
        exact[[a / 11 + b / 4, a % 11 + b % 4]] += x.as_slice()[a] * y.as_slice()[b];
    }
    assert_close(&convolve(&x, &y).unwrap(), &exact);
    assert_refused(convolve(&x, &[1.0][..]), "order");
    assert_refused(convolve(&[1e200][..], &[1e200][..]), "range");
}

#[test]
fn the_convolution_tensor_convolves() {
    let (x, y) = (random::<f64>(3, 1), random(7, 2));
    let toeplitz = contract(&convolution_tensor(&[3, 5]).unwrap(), &[2], &y[..], &[0]).unwrap();
    assert_close(&contract(&toeplitz, &[0], &x[..], &[0]).unwrap(), &convolution(&x, &y)[2..7]);
}

#[test]
fn the_convolution_train_equals_the_padded_tensor_at_minimal_ranks() {
    for (order, digits) in [(1, 3), (2, 3), (3, 3), (4, 2), (5, 2)] {
        let tensor = convolution_tensor::<f64>(&vec![1 << digits; order]).unwrap();
        let train = convolution_train::<f64>(order, digits).unwrap();
        let exact = Tensor::from_fn(&train.shape(), |i| {
            let number =
                |top, at: usize| (0..digits).fold(top, |n, d| 2 * n + i[1 + d * (order + 1) + at]);
            let index =
                |last| (1..=order).map(|at| number(0, at)).chain([last]).collect::<Vec<_>>();
            number(i[0], 0).checked_sub(order - 1).map_or(0.0, |last| tensor[index(last)])
        });
        assert_eq!(train.to_dense().unwrap(), exact.unwrap());
    }
    for order in [2, 3, 5, 9, 17] {
        let train = convolution_train::<f64>(order, 6).unwrap();
        let rounded = train.round(&Truncation::tolerance(1e-14)).unwrap().value.ranks();
        for k in 1..=if order < 9 { 6 } else { 2 } {
            let (cut, formula) = ((6 - k) * (order + 1), order * ((1 << k) - 1) / (1 << k) + 1);
            assert_eq!((train.ranks()[cut], rounded[cut]), (formula, formula));
        }
    }
}

#[test]
fn the_elementary_core_is_the_published_one() {
    // The published blocks, by the carry in (counted downwards), the digit, and the carry out.
    let [s1, s2, s3, s4] = [[1, 0, 0, 1], [0, 1, 0, 0], [0; 4], [0, 0, 1, 0]];
    let blocks = [[[s1, s3], [s2, s4]], [[s2, s4], [s3, s1]]];
    let printed =
        Tensor::from_fn(&[2; 5], |i| f64::from(blocks[1 - i[4]][i[1]][1 - i[0]][2 * i[2] + i[3]]));
    let (ours, printed) =
        (elementary_train::<f64>(2).unwrap().to_dense().unwrap(), printed.unwrap());
    assert_eq!(ours, printed);
    assert_eq!(elementary_train::<f64>(4).unwrap().ranks(), [4, 8, 7, 6, 5, 4]);
}

#[test]
fn quantized_convolutions_equal_the_dense_ones() {
    let exact = Truncation::exact();
    for (m, n) in [(1, 1), (5, 5), (2, 6), (6, 3)] {
        let ((x, a), (y, b)) = (train::<Complex64>(&vec![2; m], 1), train(&vec![2; n], 2));
        let mut full = convolution(&a, &b);
        full.resize(2 << m.max(n), Complex64::ZERO);
        assert_close(&flat(quantized::convolve(&x, &y, &exact)), &full[..]);
        if m == n {
            let wrapped: Vec<_> = (0..a.len()).map(|k| full[k] + full[k + a.len()]).collect();
            assert_close(&flat(quantized::convolve_circular(&x, &y, &exact)), &wrapped[..]);
            let circulant =
                Matrix::from_fn(a.len(), a.len(), |i, j| a[(i + a.len() - j) % a.len()]).unwrap();
            assert_close(
                &quantized::circulant_matrix(&x).unwrap().to_matrix().unwrap(),
                &circulant,
            );
        }
    }
    let odd = Tt::<f64>::ones(&[2, 3]).unwrap();
    assert_refused(quantized::convolve(&odd, &odd, &exact), "size 2");
}

#[test]
fn two_exponentials_of_length_2_to_the_40_convolve_to_the_closed_form() {
    let (len, layout) = (1usize << 40, Layout::folded(&[2; 40], DigitOrder::default()).unwrap());
    let (a, b) = (-3.0 / len as f64, -1.0 / len as f64);
    let [x, y] = [a, b].map(|rate| Waveform::exponential(rate).to_tt(&layout).unwrap());
    let z = quantized::convolve(&x, &y, &Truncation::tolerance(1e-14)).unwrap().value;
    for k in [len / 1000, len / 3, len - 1, len + 12_345, 2 * len - len / 7] {
        let (first, count) =
            (k.saturating_sub(len - 1) as f64, (k + 1).min(2 * len - 1 - k) as f64);
        let exact =
            (b * k as f64 + (a - b) * first).exp() * ((a - b) * count).exp_m1() / (a - b).exp_m1();
        assert!((z.entry(&shape::unravel(k, &[2; 41])).unwrap() / exact - 1.0).abs() < 1e-10);
    }
}

#[test]
fn quantized_structured_tensors_equal_the_dense_ones() {
    for order in 1..=3 {
        let (vector, values) = train::<f64>(&[order, 2, 2, 2], 1);
        let cases = [
            (quantized::hankel_tensor(&vector, order), Layout::hankel(&vec![8; order])),
            (quantized::toeplitz_tensor(&vector, order), Layout::toeplitz(&vec![8; order])),
        ];
        for (train, layout) in cases.map(|(train, layout)| (train.unwrap(), layout.unwrap())) {
            let dense =
                layout.quantized().view(&values[..7 * order + 1]).unwrap().to_tensor().unwrap();
            let by_digit: Vec<usize> =
                (0..3).flat_map(|d| (0..order).map(move |n| 3 * n + d)).collect();
            assert_close(
                train.to_dense().unwrap().as_slice(),
                dense.permute(&by_digit).unwrap().as_slice(),
            );
        }
    }
    let (vector, v) = train::<Complex64>(&[2; 4], 2);
    let dense =
        |a: tenrail_core::Result<tenrail_formats::TtMatrix<_>>| a.unwrap().to_matrix().unwrap();
    assert_close(
        &dense(quantized::hankel_matrix(&vector)),
        &Matrix::from_fn(8, 8, |i, j| v[i + j]).unwrap(),
    );
    assert_close(
        &dense(quantized::toeplitz_matrix(&vector)),
        &Matrix::from_fn(8, 8, |i, j| v[7 - i + j]).unwrap(),
    );
}

#[test]
fn the_quantized_fourier_transform_equals_the_definition() {
    for digits in [1, 2, 8] {
        let ((x, values), n) = (train::<f64>(&vec![2; digits], 1), 1 << digits);
        let values: Vec<Complex64> = values.into_iter().map(Complex64::from).collect();
        let matrix =
            Matrix::from_fn(n, n, |k, t| Complex64::cis(-TAU * (k * t % n) as f64 / n as f64))
                .unwrap();
        let exact = matrix.matmul(MatRef::column(&values)).unwrap().into_vec();
        let spectrum = quantized::fourier(&x, &Truncation::tolerance(1e-14));
        let back = quantized::inverse_fourier(
            &spectrum.as_ref().unwrap().value,
            &Truncation::tolerance(1e-14),
        );
        assert_close(&flat(spectrum), &exact[..]);
        assert_close(&flat(back), &values[..]);
        assert_close(&fft::forward(&values, n).unwrap()[..], &exact[..]);
    }
    let spike =
        quantized::fourier(&Tt::<f64>::ones(&[2; 50]).unwrap(), &Truncation::tolerance(1e-12))
            .unwrap()
            .value;
    assert_eq!(spike.max_rank(), 1);
    assert!((spike.entry(&[0; 50]).unwrap() / 2f64.powi(50) - 1.0).norm() < 1e-11);
}

#[test]
fn the_elementary_core_of_order_three_is_the_published_one() {
    // Each block is two matrices side by side, whose place is its last index.
    let [s1, s2, s3, s4, zero] = [
        [1, 0, 0, 0, 0, 1, 1, 0],
        [0, 0, 0, 0, 1, 0, 0, 0],
        [0, 0, 0, 1, 0, 0, 0, 0],
        [0, 1, 1, 0, 0, 0, 0, 1],
        [0; 8],
    ];
    let blocks = [
        [[s1, s3, zero], [s2, s4, zero]],
        [[s2, s4, zero], [zero, s1, s3]],
        [[zero, s1, s3], [zero, s2, s4]],
    ];
    let printed = Tensor::from_fn(&[3, 2, 2, 2, 2, 3], |i| {
        f64::from(blocks[2 - i[5]][i[1]][2 - i[0]][4 * i[4] + 2 * i[2] + i[3]])
    });
    assert_eq!(elementary_train::<f64>(3).unwrap().to_dense().unwrap(), printed.unwrap());
}
