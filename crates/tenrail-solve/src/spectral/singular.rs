//! Extreme singular triplets (Lee and Cichocki, 2015).
//!
//! The largest come from sweeps over both sets of vectors.

use tenrail_core::{Fit, Matrix, Result, Scalar, Truncation, TryVec, shape};
use tenrail_formats::{BlockTt, Scaled, TtMatrix};

use super::accuracy::{Bounded, Digits, bounds, digits, refined};
use super::pencil::residual_scale;
use crate::engine::local::top_triplets;
use crate::engine::operator::{Normalized, diagonal};
use crate::engine::settings::{Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Summand, Swept, Term};

/// Singular triplets or canonical pairs, the most extreme first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Triplets<T> {
    /// The singular values, or the correlations.
    pub values: Vec<f64>,
    /// The left vectors `u`.
    pub left: BlockTt<T>,
    /// The right vectors `v`.
    pub right: BlockTt<T>,
    /// The larger of `|A v - σ u|` and `|A^H u - σ v|` for each, relative as for
    /// [`Eigenpairs`](crate::Eigenpairs).
    pub residuals: Vec<f64>,
    /// A bound on the absolute error of each singular value: its residual, and rounding. It is infinite for
    /// values of any other kind.
    pub error_bounds: Vec<f64>,
}

impl<T: Scalar> Triplets<T> {
    /// The result of a run with two unknowns, whose values are in units of `2^exponent`.
    pub(crate) fn from_swept(found: Swept<T>, exponent: i64) -> Result<Self> {
        let values =
            found.values.iter().map(|&value| Scaled::new(value, exponent).value()).try_vec()?;
        Ok(Self {
            values,
            left: found.vectors[0].clone(),
            right: found.vectors[1].clone(),
            error_bounds: vec![f64::INFINITY; found.values.len()],
            residuals: found.residuals,
        })
    }

    /// The same for singular values, with their bounds.
    pub(super) fn bounded(found: Swept<T>, bounds: &[Bounded], exponent: i64) -> Result<Self> {
        let error_bounds =
            bounds.iter().map(|own| Scaled::new(own.bound(), exponent).over(0)).collect();
        Ok(Self { error_bounds, ..Self::from_swept(found, exponent)? })
    }

    /// The triplets of the adjoint.
    fn flipped(self) -> Self {
        Self { left: self.right, right: self.left, ..self }
    }
}

/// Finds the largest or smallest singular triplets of an operator of any shape.
///
/// ```
/// # use tenrail_formats::{Tt, TtMatrix};
/// # use tenrail_solve::SvdSolver;
/// let a = TtMatrix::from_diagonal(&Tt::rank_one(&[[1.0, -0.5]; 40])?)?;
/// let top = SvdSolver::new(1e-8).solve(&a)?.converged()?;
/// assert!((top.values[0] - 1.0f64).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SvdSolver<T> {
    pub(super) sweeps: Sweeps,
    pub(super) count: usize,
    smallest: bool,
    start: Option<BlockTt<T>>,
}

solver!(SvdSolver<T> { count: 1, smallest: false, start: None });

impl<T: Scalar> SvdSolver<T> {
    tenrail_core::setters! {
        /// Sets the number of triplets. The default is 1.
        count: usize;
        /// Seeks the smallest of the `min(rows, columns)` values, or else the largest, which is the default.
        smallest: bool;
        /// Sets a guess of the right vectors.
        start: &BlockTt<T>;
    }

    /// Finds the triplets. They have converged only if each value has a correct digit, or is a true zero.
    pub fn solve(&self, a: &TtMatrix<T>) -> Result<Fit<Triplets<T>>> {
        let Normalized { operator, exponent } = Normalized::new(a)?;
        let problem = Coupled::new(operator, None)?;
        let image = |right: &BlockTt<T>| {
            problem
                .forward
                .apply_block(right)?
                .round(&Truncation::tolerance(1e-4).with_rank(self.sweeps.cap()))
        };
        let left = self.start.as_ref().map(image).transpose()?.map(|fit| fit.value);
        let left = self.sweeps.start(left.as_ref(), a.row_sizes(), self.count)?;
        let right = self.sweeps.start(self.start.as_ref(), a.col_sizes(), self.count)?;
        if !self.smallest {
            let fit = self.sweeps.run(&problem, &[left, right])?;
            let mut fit =
                refined(&self.sweeps, &problem, fit, &|found| Ok(bounds(found, a.order())))?;
            let bounds = bounds(&fit.value, a.order());
            // The largest values all vanish only with the operator.
            let found = digits(&bounds, self.sweeps.tolerance.is_some());
            if found != Digits::AllZero {
                found.judge(&mut fit.report, self.sweeps.may_bind(&fit.value.vectors));
            }
            return fit.try_map(|found| Triplets::bounded(found, &bounds, exponent));
        }
        let bits = |sizes: &[usize]| sizes.iter().map(|&size| (size as f64).log2()).sum::<f64>();
        if bits(a.row_sizes()) >= bits(a.col_sizes()) - 1e-9 {
            return self.smallest_of_tall(&problem, right, exponent);
        }
        let flipped =
            Coupled { forward: problem.backward, backward: problem.forward, metrics: None };
        Ok(self.smallest_of_tall(&flipped, left, exponent)?.map(Triplets::flipped))
    }
}

/// The largest `σ` with `A v = σ M u` and `A^H u = σ N v`, at the scale of 1. Without metrics
/// these are singular triplets, and with covariances canonical pairs.
pub(crate) struct Coupled<T> {
    pub(crate) forward: TtMatrix<T>,
    pub(crate) backward: TtMatrix<T>,
    pub(crate) metrics: Option<[TtMatrix<T>; 2]>,
}

impl<T: Scalar> Coupled<T> {
    pub(crate) fn new(forward: TtMatrix<T>, metrics: Option<[TtMatrix<T>; 2]>) -> Result<Self> {
        if let Some([left, right]) = &metrics {
            shape::check_same("metric", left.row_sizes(), forward.row_sizes())?;
            shape::check_same("metric", right.row_sizes(), forward.col_sizes())?;
        }
        Ok(Self { backward: forward.adjoint()?, forward, metrics })
    }

    pub(super) fn solution(values: &[f64]) -> Result<Solution<T>> {
        let (plus, minus) = (Matrix::identity(values.len())?, diagonal(-1.0, values)?);
        Ok(Solution::new(
            vec![plus.clone(), plus, minus.clone(), minus],
            residual_scale::<T>(values),
        ))
    }
}

impl<T: Scalar> Problem<T> for Coupled<T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        let metric =
            |u: usize| Term::coupling(u, self.metrics.as_ref().map(|metrics| &metrics[u]), u);
        vec![
            Term::coupling(0, Some(&self.forward), 1),
            Term::coupling(1, Some(&self.backward), 0),
            metric(0),
            metric(1),
        ]
    }

    fn objective(&self, values: &[f64]) -> Option<f64> {
        Some(-values.iter().sum::<f64>())
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let metrics =
            self.metrics.as_ref().map(|_| Ok([local.term(2)?, local.term(3)?])).transpose()?;
        let wanted = |values: &[f64]| 0.5 * local.tolerance() * residual_scale::<T>(values);
        let (left, right) = blocks.split_at_mut(1);
        let found = top_triplets(
            [local.term(0)?, local.term(1)?],
            metrics,
            [&mut left[0], &mut right[0]],
            wanted,
        )?;
        let solution = Self::solution(&found.values)?;
        let before = found.initial_residual / solution.scale();
        Ok(solution
            .with_progress(-found.values.iter().sum::<f64>(), before)
            .with_values(found.values))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>> {
        let (weights, mut worst) = (solution.coefficients(), vec![0.0f64; vectors[0].count()]);
        for (u, operator) in [&self.forward, &self.backward].into_iter().enumerate() {
            let metric = self.metrics.as_ref().map(|metrics| &metrics[u]);
            let terms = [
                Summand::new(&weights[u], Some(operator), &vectors[1 - u]),
                Summand::new(&weights[2 + u], metric, &vectors[u]),
            ];
            let residuals = solution.relative_residuals(&terms, u, &vectors[u])?;
            // A vector that vanished has no residual to show.
            let known =
                residuals.into_iter().map(|own| if own.is_nan() { f64::INFINITY } else { own });
            worst.iter_mut().zip(known).for_each(|(worst, next)| *worst = worst.max(next));
        }
        Ok(worst)
    }
}
