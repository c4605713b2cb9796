use tenrail_core::{Complex64, Error, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::{Cross, Pivoting};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::eigh;

use crate::{assert_fails, smooth};

const PIVOTINGS: [Pivoting; 2] = [Pivoting::MaxVol, Pivoting::Rook];

/// The 32 Gauss-Legendre points and weights of [0, 1].
fn gauss_legendre() -> Result<(Vec<f64>, Vec<f64>)> {
    let coupling = |i: usize, j: usize| {
        if i.abs_diff(j) == 1 { 1.0 / (4.0 - (i.max(j) as f64).powi(-2)).sqrt() } else { 0.0 }
    };
    let pairs = eigh(tenrail_core::Matrix::from_fn(32, 32, coupling)?.view())?;
    Ok((0..32).map(|k| ((1.0 + pairs.values[k]) / 2.0, pairs.vectors[(0, k)].powi(2))).unzip())
}

/// The train of `f(x1 + … + xd)`, checked on samples of the test's own.
fn of_the_sum(order: usize, pivoting: Pivoting, f: fn(f64) -> f64) -> Result<Tt<f64>> {
    let (points, rng) = (gauss_legendre()?.0, &mut Rng::new(99));
    let entry = |index: &[usize]| f(index.iter().map(|&i| points[i]).sum());
    let train = Cross::new(Truncation::tolerance(1e-9))
        .pivoting(pivoting)
        .approximate(&vec![32; order], entry)?
        .converged()?;
    let indices: Vec<usize> = (0..2000 * order).map(|_| rng.below(32)).collect();
    let exact = Tensor::from(indices.chunks(order).map(entry).collect::<Vec<_>>());
    assert!(Tensor::from(train.entries(&indices)?).relative_error(&exact)? < 1e-9);
    Ok(train)
}

#[test]
fn a_sine_of_a_hundred_variables_integrates_to_its_closed_form() -> Result<()> {
    let weights = gauss_legendre()?.1;
    for pivoting in PIVOTINGS {
        let train = of_the_sum(100, pivoting, f64::sin)?;
        let integral = train
            .weighted_sum(&(0..100).map(|mode| (mode, &weights[..])).collect::<Vec<_>>())?
            .sum()?;
        let exact = (2.0 * 0.5f64.sin()).powi(100) * 50f64.sin();
        assert!(train.max_rank() == 2 && (integral / exact - 1.0).abs() < 1e-9);
    }
    Ok(())
}

#[test]
fn a_reciprocal_of_fifty_variables_meets_its_tolerance() -> Result<()> {
    for pivoting in PIVOTINGS {
        assert!(of_the_sum(50, pivoting, |sum| 1.0 / (1.0 + sum))?.max_rank() <= 12);
    }
    Ok(())
}

fn planted<T: Scalar>() -> Result<()> {
    let (x, curve) = (Tt::<T>::random(&[5; 10], 12, &mut Rng::new(0))?, smooth::<T>(&[8; 5])?);
    for pivoting in PIVOTINGS {
        let cross = |truncation| Cross::new(truncation).pivoting(pivoting);
        let found = cross(Truncation::tolerance(1e-10)).map(&[&x], |x| x[0])?.converged()?;
        assert!(found.ranks() == x.ranks() && found.relative_error(&x)? < 1e-10);
        for (truncation, stop) in [
            (Truncation::tolerance(1e-6), Stop::Converged),
            (Truncation::tolerance(1e-6).with_rank(2), Stop::RankCap),
        ] {
            let fit = cross(truncation).approximate(curve.shape(), |index| curve[index])?;
            let error = fit.value.to_dense()?.relative_error(&curve)?;
            assert!(
                fit.report.stop == stop && (0.6..1.6).contains(&(fit.report.error / error)),
                "{error} {:?}",
                fit.report
            );
        }
    }
    Ok(())
}

#[test]
fn planted_trains_are_recovered_and_estimates_are_close() -> Result<()> {
    planted::<f64>()?;
    planted::<Complex64>()
}

#[test]
fn functions_of_trains_match_dense() -> Result<()> {
    let ramp = Tt::rank_one(&[[1.0, 1.1, 1.2, 1.3]; 6])?;
    let (wave, cross) =
        (Tt::random(&[4; 6], 2, &mut Rng::new(0))?, Cross::new(Truncation::tolerance(1e-8)));
    let fit = cross.map(&[&ramp, &wave], |x: &[f64]| x[1].exp() / x[0].sqrt())?;
    let (a, b) = (ramp.to_dense()?, wave.to_dense()?);
    assert!(
        fit.value
            .to_dense()?
            .relative_error(&Tensor::from_fn(a.shape(), |i| b[i].exp() / a[i].sqrt())?)?
            < 1e-8
    );
    assert_eq!(fit.value, cross.map(&[&ramp, &wave], |x: &[f64]| x[1].exp() / x[0].sqrt())?.value);
    Ok(())
}

#[test]
fn few_modes_and_flat_functions_get_honest_answers() -> Result<()> {
    for pivoting in PIVOTINGS {
        let cross = Cross::new(Truncation::tolerance(1e-10)).pivoting(pivoting);
        for shape in [&[1][..], &[7], &[7, 5], &[1, 6, 1]] {
            let x = Tensor::<f64>::random(shape, &mut Rng::new(0))?;
            assert!(
                cross
                    .approximate(shape, |index| x[index])?
                    .converged()?
                    .to_dense()?
                    .relative_error(&x)?
                    < 1e-12
            );
            assert_eq!(cross.approximate(shape, |_| 0.0)?.converged()?.norm()?, 0.0);
        }
        let constant = cross.approximate(&[10; 400], |_| 3e200)?.converged()?;
        assert!(
            constant.max_rank() == 1
                && (constant.log10_norm()? - 400.0 - 3f64.log10()).abs() < 1e-10
        );

        let spike = |index: &[usize]| f64::from(index == [7; 12]);
        let blind = cross.approximate(&[10; 12], spike)?.report;
        assert!(
            !blind.converged()
                && blind.error == 1.0
                && blind.notes[0].contains("zero at every sample")
        );
        let found = cross.clone().hints(&[7; 12]).approximate(&[10; 12], spike)?.converged()?;
        assert!(found.relative_error(&Tt::unit(&[10; 12], &[7; 12])?)? < 1e-14);
        // One entry in 256 is not zero: the first fibres miss them all, and the check does not.
        let corner =
            cross.approximate(&[4; 10], |index| f64::from(index[3..7] == [3; 4]))?.converged()?;
        assert!((corner.sum()? - 4096.0).abs() < 1e-9);
    }
    Ok(())
}

#[test]
fn a_bad_function_ends_the_run_with_its_cause() {
    let cross = Cross::new(Truncation::tolerance(1e-6));
    assert_fails(
        cross.approximate(&[3; 4], |index| (1.5 - index[0] as f64).sqrt()),
        "NaN or infinity at index [2,",
    );
    assert_fails(cross.approximate_batches(&[3; 4], |_| Ok(vec![1.0])), "gave 1 values");
    assert_fails(
        cross.approximate_batches::<f64>(&[3; 4], |_| Err(Error::invalid("model", "broke"))),
        "model: broke",
    );
    assert_fails(cross.approximate(&[3, 0], |_| 1.0), "empty");
    assert_fails(cross.hints(&[1, 5]).approximate(&[3, 3], |_| 1.0), "[1, 5] lies outside");
}
