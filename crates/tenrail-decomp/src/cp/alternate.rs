//! Alternating least squares, with a line search along the change that each sweep made (Bro, 1998).
//!
//! The contraction that tests a longer step is the first that the next sweep needs, so a step that
//! is taken costs nothing. Nonnegative factors are updated a column at a time (Cichocki and Phan, 2009).

use tenrail_core::iterate::Driver;
use tenrail_core::{Matrix, Result, Rng, Scalar};
use tenrail_linalg::solve_semidefinite;

use super::target::{Target, residual};
use crate::factors::{self, Factors, descend_nonnegative, gram_product, overlap, positive_part};

/// Improves `factors` until `driver` stops, and returns the best ones with their relative error.
pub(crate) fn alternate<T: Scalar>(
    target: &mut dyn Target<T>,
    mut factors: Factors<T>,
    nonnegative: bool,
    driver: &mut Driver,
) -> Result<(Factors<T>, f64)> {
    let (norm, order, mut rng) = (target.norm(), factors.len(), Rng::new(0));
    let weights = factors::extract_weights(&mut factors);
    factors[0].scale_cols(&weights);
    let mut state = State::at(target, factors)?;
    let mut best = (state.factors.clone(), state.error / norm);
    driver.start(best.1);
    let (mut previous, mut reach) = (None::<Factors<T>>, 0.5);
    while driver.proceeds() {
        let State { mut factors, mut grams, mut contracted, mut error } = state;
        for mode in 0..order {
            if mode > 0 {
                contracted = target.contract(mode, &factors)?;
            }
            let gram = gram_product(&grams, Some(mode))?;
            if nonnegative {
                descend_nonnegative(&mut factors[mode], &gram, &contracted, 4);
            } else {
                factors[mode] = solve_rows(&gram, &contracted)?;
            }
            if mode + 1 == order {
                grams[mode] = overlap(&factors[mode], &factors[mode])?;
                error = residual(target, &factors, &grams, mode, &contracted)?;
            }
            let norms = factors::normalize(&mut factors[mode], &mut rng);
            grams[mode] = overlap(&factors[mode], &factors[mode])?;
            factors[(mode + 1) % order].scale_cols(&norms);
        }
        if error / norm < best.1 {
            best = (factors.clone(), error / norm);
        }
        driver.record(best.1);
        if !driver.proceeds() {
            break;
        }
        let mut longer = None;
        if let Some(previous) = previous.replace(factors.clone()) {
            let mut trial = factors.clone();
            factors::axpy(reach, &factors, &mut trial);
            factors::axpy(-reach, &previous, &mut trial);
            if nonnegative {
                trial.iter_mut().for_each(|factor| *factor = factor.map(positive_part));
            }
            longer = Some(State::at(target, trial)?).filter(|trial| trial.error < error);
            reach = if longer.is_some() {
                f64::min(1.25 * reach, 4.0)
            } else {
                f64::max(reach / 2.0, 0.1)
            };
        }
        state = match longer {
            Some(state) => state,
            None => State { contracted: target.contract(0, &factors)?, factors, grams, error },
        };
    }
    Ok(best)
}

/// What a sweep starts from.
struct State<T> {
    factors: Factors<T>,
    /// The first is out of date, and is not read before it is renewed.
    grams: Factors<T>,
    contracted: Matrix<T>,
    error: f64,
}

impl<T: Scalar> State<T> {
    fn at(target: &mut dyn Target<T>, factors: Factors<T>) -> Result<Self> {
        let (grams, contracted) = (factors::grams(&factors)?, target.contract(0, &factors)?);
        let error = residual(target, &factors, &grams, 0, &contracted)?;
        Ok(Self { factors, grams, contracted, error })
    }
}

/// The solution of `x * gram = right`, the shortest one if `gram` is singular.
pub(crate) fn solve_rows<T: Scalar>(gram: &Matrix<T>, right: &Matrix<T>) -> Result<Matrix<T>> {
    solve_semidefinite(gram.view(), right.adjoint())?.adjoint().to_matrix()
}
