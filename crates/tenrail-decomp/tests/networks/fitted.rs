use tenrail_core::{Complex32, Complex64, Control, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::{RandomizedRounding, TtAls, TtExpression, TtSum, TtSvd};
use tenrail_formats::{Network, Tt, TtMatrix};

use crate::{assert_fails, smooth, true_error};

fn als<T: Scalar>() -> Result<()> {
    let rng = &mut Rng::new(0);
    let planted = Tt::<T>::random(&[5, 4, 6, 3, 5], 4, rng)?;
    let (dense, noisy, curve) =
        (planted.to_dense()?, Tensor::<T>::random(&[4; 5], rng)?, smooth::<T>(&[6; 5])?);
    for mals in [false, true] {
        let solver = |truncation| TtAls::new(truncation).mals(mals);
        let exact = solver(Truncation::tolerance(1e-11));
        for fit in [
            exact.decompose(&dense)?,
            exact.decompose(&planted.add(&planted)?.scale(T::from_f64(0.5))?)?,
        ] {
            assert!(true_error(&fit, &dense)? < 1e-11 && fit.report.converged());
            assert_eq!(fit.value.ranks(), planted.ranks());
        }
        let fit = solver(Truncation::tolerance(1e-5)).decompose(&curve)?;
        let by_svd = TtSvd::new(Truncation::tolerance(1e-5)).decompose(&curve)?.value;
        assert!(true_error(&fit, &curve)? <= 1e-5 && fit.value.max_rank() <= by_svd.max_rank() + 1);

        let fit = solver(Truncation::rank(3)).decompose(&noisy)?;
        assert!(
            true_error(&fit, &noisy)?
                < TtSvd::new(Truncation::rank(3)).decompose(&noisy)?.report.error
        );
        assert_eq!(
            solver(Truncation::tolerance(0.1).with_rank(3)).decompose(&noisy)?.report.stop,
            Stop::RankCap
        );
        let fit = solver(Truncation::exact())
            .decompose_from(&dense, &Tt::random(dense.shape(), 4, rng)?)?;
        assert!(true_error(&fit, &dense)? < 1e-12);
    }
    Ok(())
}

#[test]
fn als_and_mals_recover_planted_trains_and_improve_on_the_svd() -> Result<()> {
    als::<f64>()?;
    als::<Complex64>()
}

#[test]
fn als_takes_few_modes_zero_large_ranks_and_huge_norms() -> Result<()> {
    for shape in [&[5][..], &[5, 4], &[2, 2, 2]] {
        let x = Tensor::<f64>::random(shape, &mut Rng::new(0))?;
        let fit = TtAls::new(Truncation::rank(50)).mals(true).decompose(&x)?;
        assert!(
            true_error(&fit, &x)? < 1e-14
                && (shape.len() == 1 || fit.report.notes[0].contains("lowered"))
        );
        assert_eq!(
            TtAls::new(Truncation::tolerance(1e-8))
                .decompose(&Tensor::<f64>::zeros(shape)?)?
                .converged()?
                .norm()?,
            0.0
        );
    }
    let ones = Tt::<f64>::ones(&[10; 1000])?;
    let fit = TtAls::new(Truncation::tolerance(1e-10)).decompose(&ones.add(&ones)?)?.converged()?;
    assert!(fit.max_rank() == 1 && (fit.log10_norm()? - 500.0 - 2f64.log10()).abs() < 1e-9);
    assert_fails(
        TtAls::new(Truncation::rank(1)).decompose(&Tensor::from(vec![1.0, f64::NAN])),
        "NaN",
    );
    Ok(())
}

#[test]
fn single_precision_fits() -> Result<()> {
    let x = smooth::<Complex32>(&[6; 4])?;
    assert!(true_error(&TtAls::new(Truncation::tolerance(1e-3)).decompose(&x)?, &x)? <= 1e-3);
    Ok(())
}

fn planted_sum<T: Scalar>() -> Result<()> {
    let rng = &mut Rng::new(4);
    let terms = [
        Tt::<T>::random(&[6; 5], 3, rng)?.normalized()?,
        Tt::random(&[6; 5], 2, rng)?.normalized()?.scale(T::from_f64(0.5))?,
    ];
    let sum = terms[0].add(&terms[1])?;
    for trains in
        [TtSum::new(&[3, 2]).decompose(&sum)?, TtSum::new(&[3, 2]).decompose(&sum.to_dense()?)?]
    {
        for (found, term) in trains.converged()?.iter().zip(&terms) {
            assert!(found.relative_error(term)? < 1e-8);
        }
    }
    Ok(())
}

#[test]
fn a_sum_of_trains_is_split_into_its_terms() -> Result<()> {
    planted_sum::<f64>()?;
    planted_sum::<Complex64>()
}

#[test]
fn noisy_sinusoids_of_one_size_are_separated_from_a_rough_start() -> Result<()> {
    let wave = |rate: f64| {
        Tensor::from(
            (0..4096)
                .map(|t| (-2e-4 * f64::from(t)).exp() * (rate * f64::from(t) + 1.0).sin())
                .collect::<Vec<_>>(),
        )
        .reshape(&[2; 12])
    };
    let (rates, mut x) = ([0.45, 0.54, 0.63], Tensor::random(&[2; 12], &mut Rng::new(0))?);
    x.scale(0.1);
    rates.iter().try_for_each(|&rate| x.axpy(1.0, &wave(rate)?))?;
    let start = rates.iter().map(|rate| {
        TtSvd::new(Truncation::rank(2)).decompose(&wave(rate + 2e-3)?)?.value.scale(1e-6)
    });
    let fit = TtSum::new(&[2; 3]).decompose_from(&x, &start.collect::<Result<Vec<_>>>()?)?;
    assert!(fit.report.iterations < 30);
    for (train, rate) in fit.converged()?.iter().zip(rates) {
        assert!(train.to_dense()?.relative_error(&wave(rate)?)? < 0.04);
    }
    Ok(())
}

#[test]
fn a_sum_of_trains_survives_too_many_terms_and_names_bad_input() -> Result<()> {
    let ones = Tensor::filled(&[2, 3, 4], 1.0)?;
    assert!(
        TtSum::new(&[1, 5, 1]).max_iters(3).tolerance(0.0).decompose(&ones)?.report.error < 1e-12
    );
    assert_fails(TtSum::new(&[]).decompose(&ones), "no terms");
    assert_fails(TtSum::new(&[1, 0]).decompose(&ones), "a rank is 0");
    assert_fails(
        TtSum::new(&[1, 1]).decompose_from(&ones, &[Tt::ones(&[2, 3, 4])?]),
        "2 terms, but 1 starting",
    );
    Ok(())
}

fn randomized<T: Scalar>() -> Result<()> {
    let (rng, shape) = (&mut Rng::new(1), [4; 8]);
    let trains = (0..16)
        .map(|_| Tt::<T>::random(&shape, 3, rng)?.normalized())
        .collect::<Result<Vec<_>>>()?;
    let operator = TtMatrix::from_train(Tt::random(&[16; 8], 2, rng)?, &shape, &shape)?;
    let (hadamard, product) = (trains[0].hadamard(&trains[1])?, operator.apply(&trains[2])?);
    for decay in [0.3f64, 1.0] {
        let mut terms: Vec<_> = trains
            .iter()
            .zip(0..)
            .map(|(train, k)| (T::from_parts(decay.powi(k), decay.powi(k)), train))
            .collect();
        let sum =
            terms.iter().fold(TtExpression::new(), |sum, &(weight, train)| sum.plus(weight, train));
        let weight = T::from_f64(100.0);
        let sum = sum
            .plus_hadamard(weight, &trains[0], &trains[1])
            .plus_product(-weight, &operator, &trains[2]);
        terms.extend([(weight, &hadamard), (-weight, &product)]);
        let exact = Tt::linear_combination(&terms)?;
        for truncation in [
            Truncation::tolerance(0.3),
            Truncation::tolerance(1e-4),
            Truncation::tolerance(1e-11),
            Truncation::rank(6),
        ] {
            let (fit, plain) = (
                RandomizedRounding::new(truncation.clone()).round(&sum)?,
                exact.round(&truncation)?,
            );
            let error = fit.value.relative_error(&exact)?;
            assert!(
                fit.report.converged()
                    && error <= truncation.relative_tolerance().unwrap_or(1.1 * plain.report.error)
            );
            assert!(
                error <= 1.1 * fit.report.error + 1e-13
                    && (fit.report.error_is_bound || fit.report.error <= 1.5 * error + 1e-12),
                "{error} {:?}",
                fit.report
            );
            assert!(fit.value.max_rank() <= plain.value.max_rank() + 3);
        }
    }
    Ok(())
}

#[test]
fn randomized_rounding_matches_rounding_the_formed_sum() -> Result<()> {
    randomized::<f64>()?;
    randomized::<Complex64>()
}

#[test]
fn randomized_rounding_takes_long_trains_and_cancellation() -> Result<()> {
    let rounding = RandomizedRounding::new(Truncation::tolerance(1e-10));
    let (x, ones) = (Tt::<f64>::random(&[2; 200], 10, &mut Rng::new(0))?, Tt::ones(&[2; 200])?);
    let thrice = TtExpression::new().plus(1.0, &x).plus(1.0, &x).plus_hadamard(1.0, &ones, &x);
    let fit = rounding.round(&thrice)?.converged()?;
    assert!(fit.max_rank() == 10 && fit.relative_error(&x.scale(3.0)?)? < 1e-10);
    assert_eq!(fit, rounding.round(&thrice)?.value);
    let zero = rounding
        .round(&TtExpression::new().plus(1.0, &x).plus_hadamard(-1.0, &ones, &x))?
        .converged()?;
    assert_eq!((zero.max_rank(), zero.norm()?), (1, 0.0));
    assert_fails(rounding.round(&TtExpression::<f64>::new()), "no terms");
    assert_fails(
        rounding.round(&TtExpression::new().plus(1.0, &x).plus(1.0, &Tt::ones(&[2; 3])?)),
        "modes",
    );
    let control = Control::new();
    control.cancel();
    assert_fails(rounding.control(control).round(&thrice), "cancelled");
    Ok(())
}
