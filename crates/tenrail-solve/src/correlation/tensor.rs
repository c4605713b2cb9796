//! Tensor CCA of many views (Luo, Tao, Ramamohanarao, Xu and Wen, 2015).
//!
//! The covariance tensor of the whitened views is a CP network with a term for each sample, so it
//! is never expanded. Canonical vectors are its best rank-one terms, by the higher-order power method.

use tenrail_core::iterate::{End, Goal, Limits, not_negative};
use tenrail_core::{Fit, MatRef, Matrix, Report, Result, Rng, Scalar, TryVec, ensure};
use tenrail_formats::Cp;
use tenrail_linalg::{Cholesky, gemm, tall, vector};

use super::cca::name_dependence;
use crate::engine::settings::{Sweeps, solver};

/// The starts from which each term is sought, since the power method finds local maxima.
const STARTS: usize = 8;
/// The power steps that count as one sweep.
const STEPS: usize = 20;

/// The result of tensor CCA.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CanonicalVectors<T> {
    /// For each set of vectors, the mean product of the views' variates, each of unit variance.
    pub values: Vec<f64>,
    /// For each view, its vectors in columns. Their variates are uncorrelated.
    pub vectors: Vec<Matrix<T>>,
}

/// Finds a direction in each of many views such that the product of their variates has the largest mean.
///
/// ```
/// # use tenrail_core::Matrix;
/// # use tenrail_solve::TensorCca;
/// let x = Matrix::from_vec(4, 1, vec![3.0, -1.0, -1.0, -1.0])?;
/// let found = TensorCca::new(1e-10).solve(&[x.view(); 3])?.converged()?;
/// assert!((found.values[0] - 2.0 / 3f64.sqrt()).abs() < 1e-10); // the skewness
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TensorCca {
    sweeps: Sweeps,
    count: usize,
    ridge: f64,
}

solver!(TensorCca { count: 1, ridge: 0.0 });

impl TensorCca {
    tenrail_core::setters! {
        /// Sets the number of vectors in each view. The default is 1.
        count: usize;
        /// Adds this multiple of the identity to each view's `X^H X`.
        ridge: f64;
    }

    /// The covariance tensor of the centred and whitened views, whose rows are samples.
    pub fn covariance<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<Cp<T>> {
        Ok(self.whitened(views)?.0)
    }

    /// The covariance tensor, and for each view the matrix that takes its vectors back to the features.
    fn whitened<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<(Cp<T>, Vec<Matrix<T>>)> {
        not_negative("ridge", "the weight", self.ridge)?;
        ensure!(views.len() >= 2, invalid, "cca", "at least two views are needed");
        let (samples, mut factors, mut maps) = (views[0].rows(), Vec::new(), Vec::new());
        for (k, view) in views.iter().enumerate() {
            ensure!(
                view.rows() == samples,
                shape,
                "cca",
                "view 0 has {samples} samples, but view {k} has {}",
                view.rows()
            );
            view.check_finite("cca")?;
            let mut features = view.transpose().to_matrix()?;
            for row in features.rows_mut() {
                let mean = row.iter().map(|&value| value.scale(1.0 / samples as f64)).sum::<T>();
                row.iter_mut().for_each(|value| *value -= mean);
            }
            let (mut gram, exponent) = tall::scaled_gram(features.transpose())?;
            gram.add_to_diagonal(T::from_f64(tenrail_linalg::pow2::scale(
                self.ridge,
                -2 * exponent,
            )));
            let factor = Cholesky::new(gram.view()).map_err(name_dependence(k))?;
            let mut map = factor.solve_upper(Matrix::identity(gram.rows())?.view())?;
            map.scale(T::from_f64(tenrail_linalg::pow2::scale((samples as f64).sqrt(), -exponent)));
            factors.push(map.transpose().matmul(features.view())?);
            maps.push(map);
        }
        Ok((Cp::new(vec![T::from_f64(1.0 / samples as f64); samples], factors)?, maps))
    }

    /// Finds the vectors, one set after another. The error is the largest relative gradient.
    pub fn solve<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<Fit<CanonicalVectors<T>>> {
        self.sweeps.check()?;
        let ((covariance, maps), count) = (self.whitened(views)?, self.count);
        let fewest = maps.iter().map(Matrix::rows).min().unwrap_or(0);
        ensure!(
            (1..=fewest).contains(&count),
            invalid,
            "cca",
            "{count} vectors were asked for, but a view has {fewest} features"
        );
        let (goal, rng) =
            (self.sweeps.tolerance.unwrap_or(1e3 * T::EPSILON), &mut Rng::new(self.sweeps.seed));
        let (mut factors, mut found, mut history) =
            (covariance.into_parts().1, Vec::new(), Vec::new());
        for step in 1..=count {
            let mut best = self.strongest(&factors, goal, rng)?;
            for _ in 1..STARTS {
                best = Some(self.strongest(&factors, goal, rng)?)
                    .filter(|other| other.value > best.value * (1.0 + 1e-6))
                    .unwrap_or(best);
            }
            // The next set is sought in what is orthogonal to this one.
            for (factor, unit) in factors.iter_mut().zip(&best.units) {
                let variate = unit.transpose().matmul(factor.view())?;
                gemm(-T::ONE, unit.view().conj(), variate.view(), T::ONE, factor.view_mut())?;
            }
            history.push(best.error);
            self.sweeps.control.progress("component", step, count, Some(best.error));
            found.push(best);
        }
        found.sort_by(|a, b| b.value.total_cmp(&a.value));
        let vectors = |(k, map): (usize, &Matrix<T>)| {
            map.matmul(
                Matrix::hstack(&found.iter().map(|term| term.units[k].view()).collect::<Vec<_>>())?
                    .view(),
            )
        };
        let vectors = maps.iter().enumerate().map(vectors).try_vec()?;
        let error = vector::max_abs(&history);
        let end = if error <= goal { End::Finished } else { End::Limit };
        let report = Report::judged(Goal::Tolerance(goal), end, error);
        Ok(Fit::new(
            CanonicalVectors { values: found.iter().map(|term| term.value).collect(), vectors },
            report.with_history(history),
        ))
    }

    /// The power method from one random start, on factors `(features, samples)`.
    fn strongest<T: Scalar>(
        &self,
        factors: &[Matrix<T>],
        goal: f64,
        rng: &mut Rng,
    ) -> Result<RankOne<T>> {
        let samples = factors[0].cols();
        let mut variates = factors
            .iter()
            .map(|factor| Matrix::random(1, factor.rows(), rng)?.matmul(factor.view()))
            .try_vec()?;
        let units = factors.iter().map(|factor| Matrix::zeros(factor.rows(), 1)).try_vec()?;
        let mut term = RankOne { value: 0.0, error: f64::INFINITY, units };
        Limits::new(self.sweeps.max_iters.saturating_mul(STEPS), goal).driver("cca").run(
            &mut || {
                self.sweeps.control.check("cca")?;
                term.error = 0.0;
                for (k, factor) in factors.iter().enumerate() {
                    let others = |j| {
                        variates
                            .iter()
                            .enumerate()
                            .filter(|other| other.0 != k)
                            .fold(T::ONE, |product, other| product * other.1[(0, j)])
                    };
                    let mut unit = factor
                        .matmul(Matrix::from_fn(samples, 1, |j, _| others(j))?.view())?
                        .map(T::conj);
                    term.value = vector::normalize(unit.as_mut_slice()) / samples as f64;
                    term.units[k].axpy(-T::ONE, &unit)?;
                    term.error = term.error.max(term.units[k].norm());
                    (variates[k], term.units[k]) = (unit.transpose().matmul(factor.view())?, unit);
                }
                Ok(term.error)
            },
        )?;
        Ok(term)
    }
}

struct RankOne<T> {
    value: f64,
    error: f64,
    units: Vec<Matrix<T>>,
}
