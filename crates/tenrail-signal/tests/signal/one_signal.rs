use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::{Complex32, Complex64, Control, Matrix, Scalar, Stop, Tensor};
use tenrail_signal::HarmonicMethod::{Esprit, KumaresanTufts, LeastSquares, TrainKumaresanTufts};
use tenrail_signal::Tensorization::{Folded, Hankel, Toeplitz};
use tenrail_signal::{HarmonicRetrieval, RationalSeparation, TrainSeparation};

use crate::{assert_above, assert_refused, noisy, worst};

/// Frequency, damping, amplitude and phase.
const THREE: [[f64; 4]; 3] =
    [[0.07, 0.004, 1.0, 0.3], [0.11, 0.01, 2.0, -2.0], [0.31, 0.001, 1.5, 1.0]];

fn sources<T: Scalar>(parameters: &[[f64; 4]], len: usize) -> Matrix<T> {
    let entry = |k: usize, t: usize| {
        let ([frequency, damping, amplitude, phase], t) = (parameters[k], t as f64);
        Complex64::from_polar(amplitude * (-damping * t).exp(), TAU * frequency * t + phase).cast()
    };
    Matrix::from_fn(parameters.len(), len, entry).unwrap()
}

fn sum<T: Scalar>(sources: &Matrix<T>) -> Matrix<T> {
    Matrix::from_fn(1, sources.cols(), |_, t| sources.row_iter().map(|row| row[t]).sum()).unwrap()
}

fn every_method_is_exact<T: Scalar>(parameters: &[[f64; 4]], len: usize) {
    let truth = sources::<T>(parameters, len);
    for method in [Esprit, KumaresanTufts, TrainKumaresanTufts, LeastSquares] {
        let retrieval = HarmonicRetrieval::new(parameters.len()).method(method);
        let found = retrieval.retrieve(sum(&truth).as_slice()).unwrap().converged().unwrap();
        for (h, exact) in found.harmonics.iter().zip(parameters) {
            let errors = [h.frequency, h.damping, h.amplitude, h.phase].into_iter().zip(exact);
            assert!(
                errors.into_iter().all(|(a, b)| (a - b).abs() < T::EPSILON.sqrt()),
                "{method:?}: {h:?}"
            );
        }
        assert!(Tensor::from(found.sources).relative_error(&truth).unwrap() < T::EPSILON.sqrt());
    }
}

#[test]
fn noiseless_parameters_are_exact() {
    for len in [12, 60, 700] {
        every_method_is_exact::<f64>(&THREE, len);
    }
    let negative = [[-0.2, 0.01, 1.0, 3.0], [0.2, 0.0, 0.5, 0.0]];
    every_method_is_exact::<Complex64>(&negative, 4);
    every_method_is_exact::<Complex32>(&negative, 50);
    every_method_is_exact::<f64>(&[[0.0, 0.05, 2.0, 0.0], [0.25, 0.002, 1.0, 1.0]], 40);
}

#[test]
fn least_squares_reaches_the_cramer_rao_bound() {
    // With the damping unknown too, a tone's frequency has the variance 6 / (snr len³) in radians.
    let (len, runs) = (200, 40);
    let tone = sources::<Complex64>(&[[0.123, 0.0, 1.0, 0.5]], len);
    let squares = (0..runs).map(|seed| {
        let found = HarmonicRetrieval::new(1).retrieve(noisy(&tone, 0.0, seed).as_slice()).unwrap();
        (TAU * (found.converged().unwrap().harmonics[0].frequency - 0.123)).powi(2)
    });
    let ratio = squares.sum::<f64>() / runs as f64 / (6.0 / (len as f64).powi(3));
    assert!((0.5..1.6).contains(&ratio), "{ratio}");
}

#[test]
fn prediction_on_separated_trains_finds_the_frequencies_in_noise() {
    let signal = sum(&sources::<f64>(&THREE, 66));
    for seed in 0..3 {
        let retrieval = HarmonicRetrieval::new(3).method(TrainKumaresanTufts);
        let found = retrieval.retrieve(noisy(&signal, 30.0, seed).as_slice()).unwrap();
        for (h, exact) in found.converged().unwrap().harmonics.iter().zip(THREE) {
            assert!(
                (h.frequency - exact[0]).abs() < 1e-3 && (h.damping - exact[1]).abs() < 6e-3,
                "{h:?}"
            );
        }
    }
}

#[test]
fn the_published_short_case_separates_at_90_db() {
    let parameters =
        [1.0, 2.0, 3.0].map(|p| [(9.0 + p) / 300.0, p / 30.0, p, p * PI / 7.0 - PI / 2.0]);
    let truth = sources::<f64>(&parameters, 66);
    let signal = noisy(&sum(&truth), 90.0, 1);
    assert_above(
        worst(
            &truth,
            &HarmonicRetrieval::new(3).retrieve(signal.as_slice()).unwrap().value.sources,
        ),
        15.0,
    );
}

#[test]
fn any_scale_zero_and_too_many_sources_give_finite_answers() {
    let signal = sum(&sources::<f64>(&THREE, 50));
    for (scale, count) in [(1e-300, 3), (1e300, 3), (0.0, 2), (1.0, 5)] {
        let signal = signal.map(|x| x * scale);
        let fit = HarmonicRetrieval::new(count).retrieve(signal.as_slice()).unwrap();
        assert!(Tensor::from(sum(&fit.value.sources)).relative_error(&signal).unwrap() < 1e-9);
    }
    for method in [Esprit, KumaresanTufts, TrainKumaresanTufts, LeastSquares] {
        for spike in [0, 50, 99, 100] {
            let lone: Vec<f64> = (0..100).map(|t| f64::from(t == spike)).collect();
            assert!(
                HarmonicRetrieval::new(2).method(method).retrieve(&lone).unwrap().report.error
                    <= 1.0
            );
        }
    }
    let control = Control::new();
    control.cancel();
    let cancelled =
        HarmonicRetrieval::new(3).control(control).retrieve(noisy(&signal, 10.0, 1).as_slice());
    assert_eq!(cancelled.unwrap().report.stop, Stop::Cancelled);
}

fn trains_separate<T: Scalar>() {
    let truth =
        |len| sources::<T>(&THREE.map(|[f, d, a, p]| [f, d * 66.0 / len as f64, a, p]), len);
    for (tensorization, len, least) in
        [(Folded, 1001, 22.0), (Hankel, 66, 14.0), (Toeplitz, 67, 14.0), (Hankel, 700, 22.0)]
    {
        let (truth, separation) =
            (truth(len), TrainSeparation::new(3).tensorization(tensorization));
        let exact = separation.separate(sum(&truth).as_slice()).unwrap().converged().unwrap();
        assert!(Tensor::from(exact.sources).relative_error(&truth).unwrap() < 1e-8);
        let fit = separation.separate(noisy(&sum(&truth), 20.0, 1).as_slice()).unwrap();
        assert_above(worst(&truth, &fit.value.sources), least);
        assert!((fit.report.error - 0.1).abs() < 0.04, "{tensorization:?}: {}", fit.report.error);
    }
}

#[test]
fn trains_separate_sinusoids_of_any_length_in_every_tensor() {
    trains_separate::<f64>();
    trains_separate::<Complex64>();
}

#[test]
fn trains_separate_other_sources_of_low_rank() {
    let entry = |k: usize, t: usize| {
        let (t, u) = (t as f64, t as f64 / 1024.0);
        [3.0 * u * (0.9 * t).sin(), (-2.0 * u).exp() * (-1f64).powf(t)][k]
    };
    let truth = Matrix::from_fn(2, 1024, entry).unwrap();
    let fit =
        TrainSeparation::with_ranks(&[4, 1]).shape(&[8, 4, 4, 8]).separate(sum(&truth).as_slice());
    assert_above(worst(&truth, &fit.unwrap().value.sources), 100.0);
}

#[test]
fn block_terms_separate_peaks_in_one_signal() {
    let peak = |k: usize, t: usize| 1.0 / (1.0 + ((t as f64 - [35.0, 60.0][k]) / 10.0).powi(2));
    let (truth, separation) =
        (Matrix::from_fn(2, 99, peak).unwrap(), RationalSeparation::new(&[2, 2]));
    let exact = separation.separate(sum(&truth).map(|x| x + 0.5).view()).unwrap().value;
    assert_above(worst(&truth, &exact.sources), 120.0);
    assert!(exact.mixing.as_slice().iter().all(|weight| (weight - 1.0).abs() < 1e-12));
    assert_above(
        worst(
            &truth,
            &separation.separate(noisy(&sum(&truth), 50.0, 1).view()).unwrap().value.sources,
        ),
        20.0,
    );
}

#[test]
fn bad_input_names_its_cause() {
    let signal = [1.0, 2.0, 0.0, -1.0, 3.0, 1.0, 0.5, 2.0];
    assert_refused(HarmonicRetrieval::new(3).retrieve(&signal), "at least 12 samples");
    assert_refused(HarmonicRetrieval::new(0).retrieve(&signal), "at least 1");
    assert_refused(HarmonicRetrieval::new(1).retrieve(&[1.0, f64::NAN, 0.0, 0.0]), "[1]");
    assert_refused(TrainSeparation::new(2).separate(&signal), "at least 32 samples");
    assert_refused(TrainSeparation::new(usize::MAX).separate(&signal), "samples");
    assert_refused(
        TrainSeparation::new(1).tensorization(Hankel).shape(&[4, 4]).separate(&signal),
        "a length of 7",
    );
    let row = Matrix::from_vec(1, 8, signal.to_vec()).unwrap();
    assert_refused(RationalSeparation::new(&[1]).points(&signal).separate(row.view()), "coincide");
    assert_refused(RationalSeparation::new(&[2, 2]).separate(row.view()), "at least 15 samples");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 30, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn least_squares_leaves_no_more_than_the_truth_does(low in 0.03..0.2f64, gap in 0.02..0.25f64, len in 40..150usize, seed: u64) {
        let clean = sum(&sources::<f64>(&[[low, 0.01, 1.0, 0.0], [low + gap, 0.0, 0.7, 2.0]], len));
        let signal = noisy(&clean, 5.0, seed);
        let fit = HarmonicRetrieval::new(2).retrieve(signal.as_slice())?;
        prop_assert!(fit.report.error <= Tensor::from(clean).relative_error(&signal)?);
        prop_assert!((Tensor::from(sum(&fit.value.sources)).relative_error(&signal)? - fit.report.error).abs() < 1e-9);
    }
}
