//! Decompositions within a memory budget, against those of the array in memory.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::{Complex32, Complex64, Error, Rng, Scalar, Tensor, TensorView, Truncation};
use tenrail_decomp::{Blocked, Compress, CompressMethod, Format, SvdMethod};
use tenrail_formats::{Cp, Network};

fn noisy<T: Scalar>(shape: &[usize], noise: f64, seed: u64) -> Tensor<T> {
    let rng = &mut Rng::new(seed);
    crate::noisy(Cp::<T>::random(shape, 3, rng).unwrap().to_dense().unwrap(), noise, rng).unwrap()
}

/// Compares the ranks and the error, which is also measured, and returns the passes.
#[track_caller]
fn compare<T: Scalar>(compress: &Compress, x: TensorView<'_, T>, memory: usize, slack: f64) -> f64 {
    let blocked = Blocked::new(&x).memory(memory);
    let (fit, whole) =
        (compress.decompose_blocked(&blocked).unwrap(), compress.decompose(&x).unwrap());
    let measured = fit.value.to_dense().unwrap().relative_error(&x).unwrap();
    assert_eq!(fit.value.network().ranks(), whole.value.network().ranks(), "{compress:?}");
    assert_eq!(fit.report.stop, whole.report.stop, "{compress:?}");
    if fit.report.error_is_bound {
        assert!(measured <= fit.report.error * (1.0 + slack));
    } else {
        assert!(
            (fit.report.error / whole.report.error - 1.0).abs() < slack,
            "{compress:?}: {:?}",
            fit.report
        );
        assert!((measured / fit.report.error - 1.0).abs() < slack, "{compress:?}: {measured}");
    }
    blocked.traffic().passes
}

fn every_format<T: Scalar>(slack: f64) {
    let x = noisy::<T>(&[9, 14, 11, 13, 12], 0.01, 1);
    let transposed = x.view().reversed().to_tensor().unwrap();
    let memory = x.len() * size_of::<T>() * if T::EPSILON < 1e-10 { 1 } else { 2 } / 3;
    for view in [x.view(), transposed.view().reversed()] {
        for format in [Format::Tt, Format::Tucker] {
            for truncation in [Truncation::tolerance(0.02), Truncation::rank(2)] {
                let passes =
                    compare(&Compress::new(format, truncation), view.clone(), memory, slack);
                assert!((2.0..=6.0).contains(&passes), "{passes}");
            }
        }
        let passes = compare(
            &Compress::new(Format::Cp, Truncation::rank(3)),
            view.clone(),
            2 * memory,
            slack.max(1e-4),
        );
        // The norm, the core, and three sweeps over five modes, each with a trial step and checks.
        assert!(passes <= 1.0 + 6.0 + 2.0 + 3.0 * (5.0 + 3.0), "{passes}");
        compare(
            &Compress::new(Format::Cp, Truncation::tolerance(0.02)),
            view,
            memory,
            slack.max(1e-3),
        );
    }
}

#[test]
fn a_budget_changes_neither_ranks_nor_error() {
    every_format::<f64>(1e-7);
    every_format::<Complex64>(1e-7);
    every_format::<f32>(1e-2);
    every_format::<Complex32>(1e-2);
}

#[test]
fn a_cp_model_under_noise_needs_only_the_passes_of_its_core() {
    let x = noisy::<f64>(&[30, 28, 26, 24], 0.01, 3);
    assert!(
        compare(&Compress::new(Format::Cp, Truncation::rank(3)), x.view(), 1_500_000, 1e-5) <= 6.0
    );
}

#[test]
fn tight_tolerances_and_extreme_scales_hold() {
    for scale in [1e-200, 1.0, 1e200] {
        // Some blocks are zero, and the others differ in size.
        let entry = |i: &[usize]| {
            scale * f64::from(i[3] > 2) * 0.2f64.powi(i[0] as i32)
                / (1 + i.iter().sum::<usize>()) as f64
        };
        let x = Tensor::from_fn(&[10, 16, 16, 16, 16], entry).unwrap();
        for (format, tolerance) in
            [(Format::Tt, 1e-11), (Format::Tucker, 1e-11), (Format::Tt, 1e-3)]
        {
            compare(
                &Compress::new(format, Truncation::tolerance(tolerance)),
                x.view(),
                4_000_000,
                1e-3,
            );
        }
    }
}

#[test]
fn folded_arrays_and_operators_stream_too() {
    let signal =
        Tensor::from_fn(&[300, 201], |i| ((201 * i[0] + i[1]) as f64 / 900.0).sin()).unwrap();
    compare(&Compress::new(Format::Qtt, Truncation::tolerance(1e-3)), signal.view(), 200_000, 1e-6);
    compare(
        &Compress::new(Format::Tucker, Truncation::rank(1)).modes(&[30, 30, 67]),
        signal.view(),
        700_000,
        1e-6,
    );
    let kernel = Tensor::from_fn(&[256, 216], |i| 1.0 / (1 + i[0].abs_diff(i[1])) as f64).unwrap();
    let transposed = kernel.view().reversed();
    let operator = Compress::new(Format::TtMatrix, Truncation::tolerance(0.05));
    compare(&operator, kernel.view(), 900_000, 1e-6);
    let error = operator.decompose_blocked(&Blocked::new(&transposed).memory(600_000)).unwrap_err();
    assert!(error.to_string().contains("Fortran"), "{error}");
}

#[test]
fn a_matrix_whose_gram_matrix_is_too_large_takes_subspace_iteration() {
    let x = noisy::<f64>(&[700, 600], 0.01, 2);
    let compress = Compress::new(Format::Tt, Truncation::rank(3));
    compare(&compress, x.view(), 2_000_000, 1e-6);
    compare(&Compress::new(Format::Tucker, Truncation::tolerance(0.02)), x.view(), 2_000_000, 1e-6);
    let source = x.view();
    let exact = compress.method(CompressMethod::Svd(SvdMethod::Qr));
    let error = exact.decompose_blocked(&Blocked::new(&source).memory(2_000_000)).unwrap_err();
    assert!(
        matches!(error, Error::TooLarge { .. }) && error.to_string().contains("budget"),
        "{error}"
    );
}

#[test]
fn zero_is_zero_and_nan_is_located() {
    let mut x = Tensor::<f64>::zeros(&[12, 30, 40]).unwrap();
    let run = |x: &Tensor<f64>, format| {
        let source = x.view().reversed();
        Compress::new(format, Truncation::rank(2))
            .decompose_blocked(&Blocked::new(&source).memory(300_000))
    };
    for format in [Format::Tt, Format::Tucker, Format::Cp] {
        x[[11, 2, 3]] = 0.0;
        assert_eq!(run(&x, format).unwrap().value.to_dense().unwrap().norm(), 0.0);
        x[[11, 2, 3]] = f64::NAN;
        assert!(run(&x, format).unwrap_err().to_string().contains("index [3, 2, 11]"));
    }
    assert!(run(&x, Format::Ring).unwrap_err().to_string().contains("work in blocks"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_shape_meets_its_tolerance_or_names_the_budget(
        shape in prop::collection::vec(1..14usize, 1..6),
        memory in 2_000..200_000usize,
        format in prop::sample::select(vec![Format::Tt, Format::Tucker, Format::Qtt]),
    ) {
        let x = noisy::<f64>(&shape, 1e-3, 5);
        let source = x.view();
        match Compress::new(format, Truncation::tolerance(0.01)).decompose_blocked(&Blocked::new(&source).memory(memory)) {
            Ok(fit) => prop_assert!(fit.value.to_dense().unwrap().relative_error(&x).unwrap() <= 0.01),
            Err(error) => prop_assert!(error.to_string().contains("budget"), "{}", error),
        }
    }
}
