//! An array that is read in blocks, or spread over processes, as the target of a CP fit.
//!
//! Each block is a dense target of its own, for the rows of the factors that it meets. Pieces that
//! are in memory keep their dimension trees; a streamed array costs a pass for each mode.

use std::ops::Range;

use tenrail_core::{Error, Fit, Matrix, Result, Scalar, Stop, Truncation, TryVec, shape};
use tenrail_formats::Cp;
use tenrail_linalg::{pow2, vector};

use super::dense::Dense;
use super::start::lift;
use super::target::Target;
use super::{OPERATION, Options, assemble, disassemble};
use crate::blocked::{Combine, Operand, Placed, Spread};
use crate::factors::Factors;
use crate::iteration::Iteration;
use crate::svd::RankRule;
use crate::tucker::{Hosvd, TuckerParts};

/// The sweeps over a streamed array, unless the caller sets their number.
const STREAMED_SWEEPS: usize = 3;
/// Once the core's error is this small beside what compression lost, the rest is noise, and sweeps gain nothing.
const NEGLIGIBLE: f64 = 0.2;

type Each<'e, T> = dyn FnMut(&mut Dense<'_, T>, &[Range<usize>]) -> Result<()> + 'e;

struct Pieces<'s, 'a, T: Clone> {
    array: &'s Spread<'a, T>,
    held: Option<Vec<Placed<'s, Dense<'s, T>>>>,
    norm: f64,
    exponent: i64,
}

impl<'s, 'a, T: Scalar> Pieces<'s, 'a, T> {
    fn new(array: &'s Spread<'a, T>) -> Result<Self> {
        let norm = Operand::Spread(array.clone()).norm()?;
        if norm.is_nan() || norm > T::HUGE {
            return Err(Error::out_of_range(OPERATION, "the norm is not finite"));
        }
        let exponent = pow2::exponent(norm);
        let held = array.held().map(|pieces| {
            let dense = pieces
                .into_iter()
                .map(|(view, block)| Ok((Dense::at_scale(&view, exponent)?, block)));
            dense.try_vec()
        });
        let (held, norm) = (held.transpose()?, pow2::scale(norm, -exponent));
        Ok(Self { array, held, norm, exponent })
    }

    fn each(&mut self, each: &mut Each<'_, T>) -> Result<()> {
        match &mut self.held {
            Some(pieces) => pieces.iter_mut().try_for_each(|(dense, block)| each(dense, block)),
            None => self.array.visit_all(&mut |view, block| {
                each(&mut Dense::at_scale(&view, self.exponent)?, block)
            }),
        }
    }
}

fn rows_of<T: Scalar>(factors: &[Matrix<T>], block: &[Range<usize>]) -> Result<Factors<T>> {
    let rows = factors
        .iter()
        .zip(block)
        .map(|(factor, range)| factor.view().row_range(range.clone())?.to_matrix());
    rows.collect()
}

fn values<T: Scalar>(factors: &[Matrix<T>]) -> Vec<&[T]> {
    factors.iter().map(Matrix::as_slice).collect()
}

impl<T: Scalar> Target<T> for Pieces<'_, '_, T> {
    fn shape(&self) -> &[usize] {
        self.array.shape()
    }

    fn norm(&self) -> f64 {
        self.norm
    }

    fn exponent(&self) -> i64 {
        self.exponent
    }

    fn work(&self) -> f64 {
        4.0 * shape::saturating_len(self.shape()) as f64
    }

    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>> {
        let rank = factors[mode].cols();
        let mut sum = Matrix::zeros(self.shape()[mode], rank)?;
        self.each(&mut |dense, block| {
            let part = dense.contract(mode, &rows_of(factors, block)?)?;
            let rows = &mut sum.as_mut_slice()[block[mode].start * rank..block[mode].end * rank];
            vector::axpy(T::ONE, part.as_slice(), rows);
            Ok(())
        })?;
        self.array.work.sum(&values(factors), sum.as_mut_slice())?;
        Ok(sum)
    }

    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64> {
        let mut total = 0.0f64;
        self.each(&mut |dense, block| {
            total = total.hypot(dense.distance(&rows_of(factors, block)?)?);
            Ok(())
        })?;
        Ok(self.array.work.reduce(&values(factors), vec![total], Combine::Hypot)?[0])
    }

    fn compress(&self, truncation: Truncation, by: &Iteration) -> Result<Option<TuckerParts<T>>> {
        let x = Operand::Spread(self.array.clone());
        let norm = || Ok(pow2::scale(self.norm, self.exponent));
        let rule = RankRule::with_norm::<T>(OPERATION, &truncation, self.shape().len(), &norm)?;
        let hosvd = Hosvd::new(truncation).seed(by.seed).control(by.control.silent());
        Ok(Some(hosvd.parts(&x, &rule, 0.5)?.standardized(-self.exponent)))
    }
}

impl Options {
    /// Fits a spread array. Unless the iterations are `limited` by the caller, one that is streamed is
    /// fitted through a Tucker core, and itself sees a few sweeps at most.
    pub(super) fn spread<T: Scalar>(&self, x: &Spread<'_, T>, limited: bool) -> Result<Fit<Cp<T>>> {
        self.check::<T>()?;
        let mut target = Pieces::new(x)?;
        let asked = self.truncation.caps(OPERATION, 1)?[0];
        let given = self.truncation.allowed_relative(target.norm, target.exponent);
        if !x.is_streamed()?
            || given.is_some()
            || asked == usize::MAX
            || self.nonnegative
            || target.norm == 0.0
        {
            return self.decompose_target(&mut target, None);
        }
        let core_len = |width: usize| {
            shape::saturating_len(
                &x.shape().iter().map(|&size| size.min(width)).collect::<Vec<_>>(),
            )
        };
        let mut widths = asked..=asked.saturating_mul(2).saturating_add(10);
        let width = widths.rfind(|&width| core_len(width) <= x.work.held() / 4).unwrap_or(asked);
        let Some(parts) = target.compress(Truncation::rank(width), &self.iteration)? else {
            return self.decompose_target(&mut target, None);
        };
        let mut core = Dense::unscaled(&parts.core.view())?;
        let Fit { value: found, mut report, .. } = self.decompose_target(&mut core, None)?;
        let start = assemble(lift(&parts, &disassemble(&found, &core)?)?, target.exponent)?;
        let missed = report.error * parts.core.norm();
        if !limited && missed <= NEGLIGIBLE * parts.lost {
            // The model lies in the core's subspace, so the two errors are orthogonal.
            let whole = |error: f64| (error * parts.core.norm()).hypot(parts.lost) / target.norm;
            report.history.iter_mut().for_each(|error| *error = whole(*error));
            report.error = whole(report.error);
            return Ok(Fit::new(start, report));
        }
        let mut polish = self.clone();
        if !limited {
            polish.iteration.max_iters = STREAMED_SWEEPS;
        }
        let mut fit = polish.decompose_target(&mut target, Some(&start))?;
        if !limited && fit.report.stop == Stop::MaxIterations {
            let note = format!(
                "a streamed array gets {STREAMED_SWEEPS} sweeps, unless more are asked for"
            );
            fit.report.notes.push(note);
        }
        Ok(fit)
    }
}
