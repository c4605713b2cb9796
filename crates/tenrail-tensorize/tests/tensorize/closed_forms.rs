use tenrail_core::{Complex64, Matrix, Scalar, Tensor, Truncation, einsum};
use tenrail_formats::{Network, Tt};
use tenrail_tensorize::{DigitOrder, Layout, Waveform};

use crate::structure::layouts;
use crate::{assert_close, assert_refused};

const FREQUENCY: f64 = 0.7;
const PHASE: f64 = 0.4;

fn sine(t: usize) -> f64 {
    (FREQUENCY * t as f64 + PHASE).sin()
}

fn dense<T: Scalar>(layout: &Layout, signal: impl Fn(usize) -> T) -> Tensor<T> {
    let samples: Vec<T> = (0..layout.signal_len().unwrap()).map(signal).collect();
    layout.view(&samples).unwrap().to_tensor().unwrap()
}

fn check<T: Scalar>(wave: Waveform<T>, rank: usize, formula: impl Fn(f64) -> T) {
    assert!((wave.at(2.5) - formula(2.5)).modulus() < 1e-13);
    for layout in [&[4, 3, 6][..], &[5]].into_iter().flat_map(layouts) {
        let exact = dense(&layout, |t| formula(t as f64));
        let train = wave.to_tt(&layout).unwrap();
        assert!(train.ranks().iter().all(|&r| r == rank));
        assert_close(&train.to_dense().unwrap(), &exact);
        assert_close(&wave.to_tucker(&layout).unwrap().to_dense().unwrap(), &exact);
        assert_close(&wave.to_tt_tucker(&layout).unwrap().to_dense().unwrap(), &exact);
    }
}

#[test]
fn every_waveform_in_every_layout_and_format() {
    let rate = Complex64::new(-0.02, 0.9);
    check(Waveform::exponential(-0.1), 1, |t| (-0.1 * t).exp());
    check(Waveform::polynomial(&[1.0, -2.0, 0.0, 0.5]), 4, |t| 1.0 - 2.0 * t + 0.5 * t * t * t);
    check(Waveform::sinusoid(0.7, 0.4), 2, |t| (0.7 * t + 0.4).sin());
    check(Waveform::sinusoid(0.7, 0.4).damped(0.05).modulated(&[0.0, 1.0]), 4, |t| {
        t * (-0.05 * t).exp() * (0.7 * t + 0.4).sin()
    });
    check(Waveform::exponential(rate).modulated(&[Complex64::I, 2.0.into()]), 2, |t| {
        (Complex64::I + 2.0 * t) * (rate * t).exp()
    });
    assert_refused(Waveform::exponential(1.0).to_tt(&Layout::hankel(&[1000, 2]).unwrap()), "range");
}

#[test]
fn the_published_core_of_a_folded_sinusoid() {
    let layout = Layout::folded(&[3, 4, 5], DigitOrder::LeastSignificantFirst).unwrap();
    let tucker = Waveform::sinusoid(FREQUENCY, PHASE).to_tucker(&layout).unwrap();
    let (sin, cos) = PHASE.sin_cos();
    let table = Tensor::from_vec(&[2; 3], vec![1.0, 0.0, 0.0, 1.0, 0.0, 1.0, -1.0, 0.0]).unwrap();
    let phase = Tensor::from_vec(&[2, 2], vec![sin, cos, cos, -sin]).unwrap();
    assert_close(tucker.core(), &einsum("ijk,lk->ijl", &[table.view(), phase.view()]).unwrap());
    let harmonic =
        Matrix::from_fn(4, 2, |k, j| [f64::cos, f64::sin][j](3.0 * FREQUENCY * k as f64)).unwrap();
    assert_close(&tucker.factors()[1], &harmonic);
}

#[test]
fn the_published_factors_of_a_sinusoids_toeplitz_matrix() {
    let layout = Layout::toeplitz(&[4, 5]).unwrap();
    let left = Matrix::from_fn(4, 2, |i, j| sine(1 + i + j)).unwrap();
    let right = Matrix::from_fn(2, 5, |i, j| sine(4 - i + j)).unwrap();
    let mut middle = Matrix::from_vec(2, 2, vec![-sine(3), sine(2), sine(2), -sine(1)]).unwrap();
    middle.scale(FREQUENCY.sin().powi(-2));
    let product = left.matmul(middle.view()).unwrap().matmul(right.view()).unwrap();
    let ours = Waveform::sinusoid(FREQUENCY, PHASE + FREQUENCY).to_tt(&layout).unwrap();
    assert_close(&ours.to_dense().unwrap(), &product);
}

#[test]
fn the_published_trains_of_quantized_toeplitz_and_hankel_tensors() {
    let twice = 2.0 * FREQUENCY.cos();
    let cases = [
        (Layout::toeplitz(&[2; 6]), [1.0, 0.0, 0.0, 1.0, 0.0, 1.0, -1.0, twice], [5, 6, 4, 5]),
        (Layout::hankel(&[2; 6]), [twice, -1.0, 1.0, 0.0, 1.0, 0.0, 0.0, 1.0], [4, 5, 5, 6]),
    ];
    for (layout, core, last) in cases {
        let mut cores = vec![Tensor::from_vec(&[1, 2, 2], vec![1.0, 0.0, 0.0, 1.0]).unwrap()];
        cores.extend(vec![Tensor::from_vec(&[2; 3], core.to_vec()).unwrap(); 4]);
        cores.push(Tensor::from_vec(&[2, 2, 1], last.map(sine).to_vec()).unwrap());
        let ours = Waveform::sinusoid(FREQUENCY, PHASE).to_tt(&layout.unwrap()).unwrap();
        assert_close(&ours.to_dense().unwrap(), &Tt::new(cores).unwrap().to_dense().unwrap());
    }
}

#[test]
fn the_hankel_tensor_of_a_product_is_the_product_of_the_tensors() {
    let layout = Layout::hankel(&[5; 3]).unwrap();
    let ramp = Waveform::polynomial(&[0.0, 1.0]).to_tt(&layout).unwrap();
    let product =
        ramp.hadamard(&Waveform::sinusoid(FREQUENCY, PHASE).to_tt(&layout).unwrap()).unwrap();
    assert_close(&product.to_dense().unwrap(), &dense(&layout, |t| t as f64 * sine(t)));
    assert_eq!(product.round(&Truncation::tolerance(1e-12)).unwrap().value.ranks(), [4, 4]);
}

#[test]
fn the_published_tt_tucker_forms_of_toeplitz_and_hankel_tensors() {
    let (sizes, sums) = ([3, 4, 2, 5], [3, 7, 9]);
    let toeplitz = |i: usize| [-sine(i + 2), sine(i + 1), sine(i + 1), -sine(i)];
    let hankel = |i: usize| [sine(i), -sine(i + 1), -sine(i - 1), sine(i)];
    let cases = [
        (
            Layout::toeplitz(&sizes),
            [
                toeplitz(1),
                toeplitz(sums[0]),
                toeplitz(sums[0] - 1),
                toeplitz(sums[1] - 1),
                toeplitz(sums[1] - 2),
            ],
            [1, sums[0], sums[1], sums[2] - 1],
        ),
        // With the Toeplitz tensor's factors, as printed, these cores give another tensor.
        (
            Layout::hankel(&sizes),
            [
                hankel(sums[0]),
                hankel(sums[1] - 1),
                hankel(sums[1]),
                hankel(sums[2] - 2),
                hankel(sums[2] - 1),
            ],
            [1, sums[0], sums[1] - 1, sums[2] - 2],
        ),
    ];
    for (layout, slices, starts) in cases {
        let core = |shape: &[usize], slices: &[[f64; 4]]| {
            Tensor::from_vec(shape, slices.concat()).unwrap().map(|x| x / FREQUENCY.sin().powi(2))
        };
        let cores = [
            core(&[2, 2], &slices[..1]),
            core(&[2; 3], &slices[1..3]),
            core(&[2; 3], &slices[3..]),
        ];
        let factors = [0, 1, 2, 3].map(|n| {
            let sample =
                |i: &[usize]| if n < 3 { starts[n] + i[0] + i[1] } else { starts[n] + i[0] - i[1] };
            Tensor::from_fn(&[sizes[n], 2], |i| sine(sample(i))).unwrap()
        });
        let operands: Vec<_> = cores.iter().chain(&factors).map(Tensor::view).collect();
        let printed = einsum("ap,pbq,qcd,ia,jb,kc,ld->ijkl", &operands).unwrap();
        let ours = Waveform::sinusoid(FREQUENCY, PHASE + FREQUENCY)
            .to_tt_tucker(&layout.unwrap())
            .unwrap();
        assert_close(&ours.to_dense().unwrap(), &printed);
    }
}
