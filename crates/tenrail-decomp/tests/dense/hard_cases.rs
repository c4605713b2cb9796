//! Inputs on which decompositions tend to go wrong, through every method.

use std::sync::{Arc, Mutex};

use tenrail_core::{Control, Error, Fit, Report, Result, Rng, Stop, Tensor, Truncation};
use tenrail_decomp::{CpAls, CpGaussNewton, CpStart, Hooi, Hosvd, TtSvd};
use tenrail_formats::{Cp, Network};

use crate::{noisy, true_error};

/// A method's ranks, expansion and report.
type Outcome = Result<(Vec<usize>, Tensor<f64>, Report)>;

fn every_method(x: &Tensor<f64>, truncation: &Truncation) -> [Outcome; 5] {
    fn outcome(fit: Result<Fit<impl Network<f64>>>) -> Outcome {
        fit.and_then(|fit| Ok((fit.value.ranks(), fit.value.to_dense()?, fit.report)))
    }
    [
        outcome(TtSvd::new(truncation.clone()).decompose(x)),
        outcome(Hosvd::new(truncation.clone()).decompose(x)),
        outcome(Hooi::new(truncation.clone()).decompose(x)),
        outcome(CpAls::new(truncation.clone()).decompose(x)),
        outcome(CpGaussNewton::new(truncation.clone()).decompose(x)),
    ]
}

#[test]
fn zero_comes_back_as_zero_at_rank_one() -> Result<()> {
    let x = Tensor::zeros(&[4, 5, 6])?;
    for truncation in [Truncation::tolerance(1e-6), Truncation::rank(3), Truncation::absolute(1.0)]
    {
        for outcome in every_method(&x, &truncation) {
            let (ranks, dense, report) = outcome?;
            assert!(
                ranks.iter().all(|&rank| rank == 1)
                    && dense == x
                    && report.converged()
                    && report.error == 0.0
            );
        }
    }
    Ok(())
}

#[test]
fn more_rank_than_the_data_has_gives_an_exact_fit() -> Result<()> {
    let x = Tensor::filled(&[2, 3, 4], 1.0)?;
    for outcome in every_method(&x, &Truncation::rank(2)) {
        let (_, dense, report) = outcome?;
        assert!(dense.relative_error(&x)? < 1e-14 && report.converged());
    }
    for start in [CpStart::Random, CpStart::Svd, CpStart::Algebraic] {
        assert!(
            true_error(
                &CpAls::new(Truncation::rank(1 + usize::from(start != CpStart::Algebraic)))
                    .initial(start)
                    .decompose(&x)?,
                &x
            ) < 1e-12
        );
    }
    Ok(())
}

#[test]
fn a_rank_above_the_shape_is_lowered_and_reported() -> Result<()> {
    let x = Tensor::random(&[2, 2, 2], &mut Rng::new(1))?;
    for outcome in every_method(&x, &Truncation::rank(50)) {
        let (ranks, dense, report) = outcome?;
        assert!(ranks.iter().all(|&rank| rank <= 4) && dense.relative_error(&x)? < 1e-12);
        assert!(report.notes[0].contains("lowered"));
    }
    Ok(())
}

#[test]
fn few_modes_and_modes_of_size_one_give_the_dense_answer() -> Result<()> {
    for shape in [&[1][..], &[7], &[5, 8], &[1, 1, 1], &[1, 6, 1, 4]] {
        let x = Tensor::random(shape, &mut Rng::new(2))?;
        for truncation in [Truncation::tolerance(1e-10), Truncation::exact()] {
            for outcome in every_method(&x, &truncation) {
                assert!(outcome?.1.relative_error(&x)? < 1e-10, "{shape:?}");
            }
        }
    }
    Ok(())
}

#[test]
fn the_scale_does_not_change_the_ranks() -> Result<()> {
    let mut rng = Rng::new(3);
    let x = noisy(Cp::<f64>::random(&[9, 8, 70, 7], 3, &mut rng)?.to_dense()?, 1e-9, &mut rng)?;
    for truncation in
        [Truncation::tolerance(1e-2), Truncation::tolerance(1e-8), Truncation::rank(3)]
    {
        for scale in [1e-300, 1e-160, 1e160, 1e300] {
            let scaled = x.map(|value| value * scale);
            for outcome in every_method(&scaled, &truncation) {
                let (ranks, dense, report) = outcome?;
                assert!(
                    ranks.iter().all(|&rank| rank == 3) && report.converged(),
                    "{scale:e}: {ranks:?} {report:?}"
                );
                assert!((dense.relative_error(&scaled)? / report.error - 1.0).abs() < 1e-3);
            }
        }
    }
    for outcome in every_method(&Tensor::filled(&[4, 4, 4], 1e308)?, &Truncation::rank(1)) {
        assert!(matches!(outcome, Err(Error::OutOfRange { .. })));
    }
    Ok(())
}

#[test]
fn bad_input_is_named() -> Result<()> {
    let mut x = Tensor::random(&[6, 7, 8], &mut Rng::new(4))?;
    let complaints = |x: &Tensor<f64>, truncation, words: &str| {
        for outcome in every_method(x, &truncation) {
            let message = outcome.unwrap_err().to_string();
            assert!(message.contains(words), "{message}");
        }
    };
    complaints(&x, Truncation::rank(0), "a rank is 0");
    complaints(&x, Truncation::tolerance(f64::NAN), "the tolerance is NaN");
    complaints(&x, Truncation::ranks(&[2; 5]), "5 ranks were given");
    complaints(&Tensor::zeros(&[3, 0, 2])?, Truncation::rank(1), "0");
    for bad in [f64::NAN, f64::NEG_INFINITY] {
        x[[4, 0, 5]] = bad;
        complaints(&x, Truncation::rank(2), "index [4, 0, 5]");
        complaints(&x, Truncation::absolute(0.1), "index [4, 0, 5]");
        complaints(&Tensor::from(vec![1.0, bad]), Truncation::rank(2), "index [1]");
    }
    Ok(())
}

#[test]
fn one_seed_gives_the_same_bits() -> Result<()> {
    let x = Tensor::<f64>::random(&[6, 7, 8], &mut Rng::new(5))?;
    for start in [CpStart::Auto, CpStart::Algebraic, CpStart::Svd, CpStart::Random] {
        let solver = CpAls::new(Truncation::rank(4)).initial(start).max_iters(20).seed(9);
        assert_eq!(solver.decompose(&x)?.value, solver.decompose(&x)?.value);
    }
    Ok(())
}

#[test]
fn a_lopsided_kernel_needs_no_square_matrix_of_a_long_side() -> Result<()> {
    // A square matrix of the long side would take 320 GB.
    let x = Cp::<f64>::random(&[200_000, 3, 3], 2, &mut Rng::new(6))?.to_dense()?;
    for outcome in every_method(&x, &Truncation::rank(2)) {
        assert!(outcome?.2.error < 1e-12);
    }
    let x = Cp::<f64>::random(&[512, 3, 3, 512], 4, &mut Rng::new(6))?.to_dense()?;
    assert!(true_error(&CpAls::new(Truncation::rank(4)).decompose(&x)?, &x) < 1e-12);
    Ok(())
}

#[test]
fn progress_is_reported_and_cancellation_keeps_the_best_answer() -> Result<()> {
    let x = Tensor::<f64>::random(&[9, 9, 9], &mut Rng::new(7))?;
    let watch = || {
        let (control, seen) = (Control::new(), Arc::new(Mutex::new(Vec::new())));
        let (handle, log) = (control.clone(), seen.clone());
        let observer = move |progress: &tenrail_core::Progress| {
            log.lock().unwrap().push(progress.stage);
            if progress.stage == "iteration" && progress.step == 2 {
                handle.cancel();
            }
        };
        (control.on_progress(observer), seen)
    };
    let (control, seen) = watch();
    let fit = Hooi::new(Truncation::rank(3)).control(control.clone()).decompose(&x)?;
    assert!(fit.report.stop == Stop::Cancelled && true_error(&fit, &x) < 1.0);
    assert_eq!(*seen.lock().unwrap(), ["mode", "mode", "mode", "iteration", "iteration"]);
    assert!(matches!(
        TtSvd::new(Truncation::rank(3)).control(control).decompose(&x),
        Err(Error::Cancelled { .. })
    ));
    let fit = CpAls::new(Truncation::rank(3))
        .initial(CpStart::Random)
        .control(watch().0)
        .decompose(&x)?;
    assert!(
        fit.report.stop == Stop::Cancelled
            && fit.report.iterations == 2
            && true_error(&fit, &x) < 1.0
    );
    Ok(())
}
