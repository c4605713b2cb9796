//! The kernels, against their definitions.

use tenrail_core::model::{Learner, Model};
use tenrail_core::{Matrix, Result, Rng, Stored, Tensor, TensorView, mode_product};
use tenrail_formats::{Cp, Network};
use tenrail_learn::kernel::{Kernel, SampleFactors, TensorKernel, UnfoldingProduct, gram_matrix};
use tenrail_learn::{GaussianProcess, KernelModel, LeastSquaresSvm, Svm};
use tenrail_linalg::{eigh, svd};

use crate::common::*;

const NAMES: [&str; 8] = ["linear", "gaussian", "chordal", "kl", "js", "cp-linear", "cp", "tt"];

fn between(kernel: impl Kernel + 'static, a: &Array, b: &Array) -> f64 {
    gram_matrix(kernel, &[a.view(), b.view()]).unwrap()[(0, 1)]
}

/// The `d` of a kernel `exp(-d / 2)`.
fn distance(kernel: TensorKernel, a: &Array, b: &Array) -> f64 {
    -2.0 * between(kernel.width(1.0), a, b).ln()
}

fn each(x: &Array) -> Vec<TensorView<'_, f64>> {
    (0..x.shape()[0]).map(|i| x.view().select(0, i).unwrap()).collect()
}

#[test]
fn plain_kernels_and_their_products() -> Result<()> {
    let (a, b) = (noise(&[2, 3, 2], 1), noise(&[2, 3, 2], 2));
    let square = (a.relative_error(&b)? * b.norm()).powi(2);
    assert_near(&[between(TensorKernel::linear(), &a, &b)], &[a.dot(&b)?], 1e-13);
    assert_near(&[distance(TensorKernel::gaussian(), &a, &b)], &[square], 1e-13);
    assert_near(
        &[distance(TensorKernel::gaussian(), &a.map(|v| v + 1e7), &b.map(|v| v + 1e7))],
        &[square],
        1e-8,
    );
    assert_near(
        &[between(UnfoldingProduct::new(TensorKernel::linear()), &a, &b)],
        &[a.dot(&b)?.powi(3)],
        1e-13,
    );
    assert_near(
        &[between(UnfoldingProduct::new(TensorKernel::gaussian()), &a, &b)],
        &[(-1f64).exp()],
        1e-13,
    );
    Ok(())
}

#[test]
fn the_chordal_kernel_compares_projectors() -> Result<()> {
    let (a, b) = (noise(&[3, 4, 3], 1), noise(&[3, 4, 3], 2));
    let projector = |x: &Array, mode| {
        let mut rows = svd(x.view().unfold(mode)?.view())?.vh;
        rows.truncate_rows(2);
        rows.transpose().matmul(rows.view())
    };
    let mut expected = 0.0;
    for mode in 0..3 {
        let mut gap = projector(&a, mode)?;
        gap.axpy(-1.0, &projector(&b, mode)?)?;
        expected += gap.norm().powi(2);
    }
    assert_near(&[distance(TensorKernel::chordal(2), &a, &b)], &[expected], 1e-12);
    assert!(distance(TensorKernel::chordal(2), &a, &a.map(|v| -7.0 * v)) < 1e-12);
    Ok(())
}

/// The density of the Gaussian that the probabilistic kernels fit to two channels.
fn density(x: &Array) -> impl Fn(f64, f64) -> f64 {
    let (n, row) =
        (x.shape()[1] as f64, |i: usize| &x.as_slice()[i * x.shape()[1]..][..x.shape()[1]]);
    let [p, q] = [0, 1].map(|i| row(i).iter().sum::<f64>() / n);
    let moment = |i, j, shift: f64| tenrail_linalg::vector::dot(row(i), row(j)) / n - shift;
    let floor = 0.01 * (x.norm().powi(2) / (2.0 * n) - ((p + q) / 2.0).powi(2));
    let (a, b, c) = (moment(0, 0, p * p) + floor, moment(0, 1, p * q), moment(1, 1, q * q) + floor);
    move |u, v| {
        let (u, v, det) = (u - p, v - q, a * c - b * b);
        (-(c * u * u - 2.0 * b * u * v + a * v * v) / (2.0 * det)).exp()
            / (std::f64::consts::TAU * det.sqrt())
    }
}

#[test]
fn divergences_match_their_integrals() -> Result<()> {
    let a = noise(&[2, 50], 1);
    let b = mode_product(&a, 0, Matrix::from_vec(2, 2, vec![1.1, 0.1, 0.0, 0.95])?.view())?
        .map(|v| v + 0.1);
    let (p, q) = (density(&a), density(&b));
    let integral = |f: &dyn Fn(f64, f64) -> f64| {
        let grid = || (-60..=60).map(|k| 0.15 * f64::from(k));
        grid()
            .flat_map(|u| grid().map(move |v| (u, v)))
            .map(|(u, v)| 0.0225 * f(p(u, v), q(u, v)))
            .sum::<f64>()
    };
    let exact = integral(&|p, q| (p - q) * (p / q).ln() / 2.0);
    assert_near(&[distance(TensorKernel::kullback_leibler().varying(1), &a, &b)], &[exact], 1e-8);
    let exact =
        integral(&|p, q| (p * (2.0 * p / (p + q)).ln() + q * (2.0 * q / (p + q)).ln()) / 2.0);
    let found = distance(TensorKernel::jensen_shannon().varying(1), &a, &b);
    assert!(exact <= found && found < 1.03 * exact, "{found} against {exact}");
    // These channels are uncorrelated, so diagonal covariances lose nothing.
    let square = |scale: f64| {
        Tensor::from_vec(
            &[2, 4],
            vec![scale, scale, -scale, -scale, scale + 1.0, scale - 1.0, scale + 1.0, scale - 1.0],
        )
    };
    for kernel in
        [TensorKernel::kullback_leibler().varying(1), TensorKernel::jensen_shannon().varying(1)]
    {
        let diagonal =
            distance(kernel.clone().full_covariance_up_to(1), &square(1.0)?, &square(2.0)?);
        assert_near(&[diagonal], &[distance(kernel, &square(1.0)?, &square(2.0)?)], 1e-12);
    }
    Ok(())
}

/// Recordings whose class is the sign of two channels' correlation, with gaps and a padded end.
fn recordings(count: usize, length: usize, seed: u64) -> (Array, Vec<i64>) {
    let (white, rng) = (noise(&[count, 3, length], seed), &mut Rng::new(seed));
    let y: Vec<i64> = (0..count).map(|i| [1, -1][i % 2]).collect();
    let entry = |i: &[usize]| match rng.uniform() < 0.2 || i[2] >= length - i[0] % 20 {
        true => f64::NAN,
        false => white[i] + if i[1] == 1 { y[i[0]] as f64 * white[[i[0], 0, i[2]]] } else { 0.0 },
    };
    (Tensor::from_fn(white.shape(), entry).unwrap(), y)
}

#[test]
fn probabilistic_kernels_take_gaps_and_unequal_lengths() -> Result<()> {
    let ((x, y), (longer, truth)) = (recordings(40, 70, 1), recordings(40, 100, 2));
    for kernel in
        [TensorKernel::kullback_leibler().varying(1), TensorKernel::jensen_shannon().varying(1)]
    {
        let model = Svm::new(kernel.clone()).fit(&x, &y)?.converged()?;
        assert!(accuracy(&model, &longer, &truth) > 0.95);
        assert_eq!(
            KernelModel::from_record(&model.to_record())?.scores(&longer)?,
            model.scores(&longer)?
        );
        assert!(
            accuracy(&GaussianProcess::new(kernel).fit(&x, &y)?.converged()?, &longer, &truth)
                > 0.95
        );
        assert_refused(model.predict(&noise(&[2, 4, 70], 3)), "shape");
        assert_refused(model.predict(&Tensor::filled(&[1, 3, 9], f64::NAN)?), "every entry");
    }
    assert_refused(Svm::new(TensorKernel::gaussian()).fit(&x, &y), "NaN");
    assert_refused(
        Svm::new(TensorKernel::gaussian().varying(1)).fit(&noise(x.shape(), 1), &y),
        "only the probabilistic",
    );
    Ok(())
}

#[test]
fn kernels_on_factors_match_their_sums() -> Result<()> {
    let rng = &mut Rng::new(1);
    let (a, b) = (
        Cp::<f64>::random(&[4, 5, 6], 2, rng)?.to_dense()?,
        Cp::random(&[4, 5, 6], 2, rng)?.to_dense()?,
    );
    assert_near(&[between(TensorKernel::cp_linear(2), &a, &b)], &[a.dot(&b)?], 1e-8);
    // On rank one, a CP term's vectors share the norm, and a train's last core has it.
    let term = |scale: f64| {
        Tensor::from_fn(&[2, 2, 3], |i| {
            scale * [0.6, 0.8][i[0]] * [0.8, -0.6][i[1]] * f64::from(i[2] == 0)
        })
    };
    assert_near(&[distance(TensorKernel::cp(1), &term(8.0)?, &term(1.0)?)], &[3.0], 1e-9);
    assert_near(&[distance(TensorKernel::tt(1), &term(8.0)?, &term(-1.0)?)], &[81.0], 1e-9);
    // A train's paths, one by one.
    let kernel = TensorKernel::tt(2).width(2.0);
    let (p, q) = (kernel.factorize(a.view())?, kernel.factorize(b.view())?);
    let fibres = |path: usize| [path / 2, path, path % 2];
    let product = |(s, t): (usize, usize)| {
        let gap = |k: usize| {
            (0..[4, 5, 6][k])
                .map(|i| {
                    (p.parts()[k][(fibres(s)[k], i)] - q.parts()[k][(fibres(t)[k], i)]).powi(2)
                })
                .sum::<f64>()
        };
        (-(0..3).map(gap).sum::<f64>() / 8.0).exp()
    };
    assert_near(
        &[kernel.compare(&p, &q)?],
        &[(0..16).map(|k| product((k / 4, k % 4))).sum()],
        1e-12,
    );
    Ok(())
}

#[test]
fn rounding_decides_no_tie_between_factors() -> Result<()> {
    let rng = &mut Rng::new(0);
    // Equal singular values, antisymmetric singular vectors, and both.
    let patterns: [fn(&[usize]) -> bool; 3] =
        [|i| i[0] == i[1], |i| i[0].abs_diff(i[1]) <= 1, |i| i[0].abs_diff(i[1]) == 1];
    for pattern in patterns {
        let x = Tensor::from_fn(&[4, 4], |i| f64::from(pattern(i)))?;
        for kernel in [TensorKernel::chordal(1), TensorKernel::cp(3), TensorKernel::tt(3)] {
            let kernel = kernel.width(1.0);
            for _ in 0..8 {
                let nudged = x.map(|v| v + 1e-14 * rng.uniform());
                let [same, near] = [&x, &nudged].map(|y| between(kernel.clone(), &x, y));
                assert_near(&[near], &[same], 1e-9);
            }
        }
    }
    Ok(())
}

#[test]
fn kernels_that_claim_to_be_definite_are_and_the_others_are_clipped() -> Result<()> {
    let (x, y) = (noise(&[40, 2, 3, 2], 1), noise(&[40], 2));
    for name in NAMES {
        let kernel = TensorKernel::named(name, 2)?.stretch(3.0);
        let gram = gram_matrix(kernel.clone(), &each(&x))?;
        let definite = eigh(gram.view())?.values[0] > -1e-12 * gram.trace();
        assert!(definite == kernel.is_definite() || name == "js", "{name}");
        // New samples meet the same clipped kernel as the training samples did.
        let fit = LeastSquaresSvm::new(kernel).c(100.0).fit(&x, &y)?;
        let mean = y.as_slice().iter().sum::<f64>() / 40.0;
        let residual =
            predicted(&fit.value, &x).relative_error(&y)? * y.norm() / y.map(|v| v - mean).norm();
        assert_near(&[residual], &[fit.report.error], 1e-7);
        assert_eq!(fit.report.notes.iter().any(|note| note.contains("indefinite")), !definite);
    }
    Ok(())
}

#[test]
fn every_kernel_takes_vectors_constants_and_zeros_and_is_stored() -> Result<()> {
    let y = signs(&noise(&[8], 1));
    let mut with_zero = noise(&[8, 2, 3, 2], 2);
    with_zero.as_mut_slice()[..12].fill(0.0);
    for x in
        [noise(&[8, 5], 2), noise(&[8, 1, 4], 2), with_zero, Tensor::filled(&[8, 2, 2, 2], 3.0)?]
    {
        for name in NAMES {
            let kernel = TensorKernel::named(name, 3)?;
            for model in [
                Svm::new(kernel.clone()).fit(&x, &y)?.value,
                Svm::new(UnfoldingProduct::new(kernel)).fit(&x, &y)?.value,
            ] {
                assert_eq!(
                    KernelModel::from_record(&model.to_record())?.scores(&x)?,
                    model.scores(&x)?,
                    "{name}"
                );
            }
        }
    }
    let x = noise(&[8, 2, 3], 3);
    assert_refused(Svm::new(TensorKernel::gaussian().width(0.0)).fit(&x, &y), "a width is 0");
    assert_refused(
        Svm::new(TensorKernel::chordal(1).mode_widths(&[1.0; 3])).fit(&x, &y),
        "3 widths",
    );
    assert_refused(
        gram_matrix(TensorKernel::linear(), &[x.view(), noise(&[8, 3, 2], 1).view()]),
        "sample 1",
    );
    assert_refused(
        TensorKernel::linear().compare(&SampleFactors::new(vec![]), &SampleFactors::new(vec![])),
        "not of one kernel",
    );
    Ok(())
}

#[test]
fn a_kernel_of_ones_own_factorizes_each_sample_once() -> Result<()> {
    use std::sync::atomic::{AtomicUsize, Ordering};
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    #[derive(Debug)]
    struct Energy;
    impl Kernel for Energy {
        fn factorize(&self, sample: TensorView<'_, f64>) -> Result<SampleFactors> {
            CALLS.fetch_add(1, Ordering::Relaxed);
            Ok(SampleFactors::new(vec![Matrix::from_vec(1, 1, vec![sample.norm()?])?]))
        }
        fn compare(&self, a: &SampleFactors, b: &SampleFactors) -> Result<f64> {
            Ok(a.parts()[0][(0, 0)] * b.parts()[0][(0, 0)])
        }
        fn is_definite(&self) -> bool {
            true
        }
    }
    let x = noise(&[20, 2, 2], 1);
    let y = of_samples(&x, |s| 1.0 + tenrail_linalg::vector::norm(s));
    let model = LeastSquaresSvm::new(Energy).c(1e8).fit(&x, &y)?.value;
    assert_eq!(CALLS.load(Ordering::Relaxed), 20);
    assert_near(predicted(&model, &x).as_slice(), y.as_slice(), 1e-6);
    assert_refused(KernelModel::from_record(&model.to_record()), "not built in");
    Ok(())
}
