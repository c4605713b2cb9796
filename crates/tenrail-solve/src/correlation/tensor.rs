//! Tensor CCA of many views (Luo, Tao, Ramamohanarao, Xu and Wen, 2015).
//!
//! The covariance tensor of the whitened views is a CP network with a term for each sample, so it
//! is never expanded. Canonical vectors are its best rank-one terms, by the higher-order power method.
//!
//! The vectors of a view lie in the span of its samples. So a view with more features than samples is first
//! written in an orthonormal basis of that span, which for a train is itself a train.

use tenrail_core::iterate::{End, Goal, Limits, not_negative};
use tenrail_core::{Fit, MatRef, Matrix, Report, Result, Rng, Scalar, Tensor, ensure};
use tenrail_formats::cores::{left_rank, right_rank, right_unfolding};
use tenrail_formats::{BlockTt, Cp, Tt, TtMatrix};
use tenrail_linalg::{Cholesky, gemm, leading_basis, pow2, qr, tall, vector};

use super::cca::{dependent, name_dependence};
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

/// The result of tensor CCA on trains.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CanonicalTrains<T> {
    /// As in [`CanonicalVectors`].
    pub values: Vec<f64>,
    /// For each view, its vectors, with the modes of its features.
    pub vectors: Vec<BlockTt<T>>,
}

/// A centred and whitened view.
struct Whitened<T> {
    /// A column for each sample.
    factor: Matrix<T>,
    /// What takes a vector back to the basis.
    map: Matrix<T>,
    /// The orthonormal basis of the samples' span, unless it is that of the features.
    basis: Option<Matrix<T>>,
}

/// Finds a direction in each of many views such that the product of their variates has the largest mean.
///
/// It makes no sweeps over cores, so the step and the rank caps play no part.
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
        let factor = |Whitened { factor, basis, .. }| match basis {
            Some(basis) => basis.matmul(factor.view()),
            None => Ok(factor),
        };
        let factors = self.whitened(views)?.into_iter().map(factor).collect::<Result<_>>()?;
        let samples = views[0].rows();
        Cp::new(vec![T::from_f64(1.0 / samples as f64); samples], factors)
    }

    fn whitened<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<Vec<Whitened<T>>> {
        not_negative("ridge", "the weight", self.ridge)?;
        ensure!(views.len() >= 2, invalid, "cca", "at least two views are needed");
        let (samples, mut whitened) = (views[0].rows(), Vec::new());
        for (k, view) in views.iter().enumerate() {
            ensure!(
                view.rows() == samples,
                shape,
                "cca",
                "view 0 has {samples} samples, but view {k} has {}",
                view.rows()
            );
            view.check_finite("cca")?;
            self.sweeps.control.check("cca")?;
            if self.ridge == 0.0 && view.cols() >= samples {
                return Err(dependent(k));
            }
            let mut features = view.transpose().to_matrix()?;
            for row in features.rows_mut() {
                let mean = row.iter().map(|&value| value.scale(1.0 / samples as f64)).sum::<T>();
                row.iter_mut().for_each(|value| *value -= mean);
            }
            let mut basis = None;
            if features.rows() > samples {
                let parts = qr(features.view())?;
                (basis, features) = (Some(parts.q), parts.r);
            }
            let (mut gram, exponent) = tall::scaled_gram(features.transpose())?;
            gram.add_to_diagonal(T::from_f64(pow2::scale(self.ridge, -2 * exponent)));
            let factor = Cholesky::new(gram.view()).map_err(name_dependence(k))?;
            let mut map = factor.solve_upper(Matrix::identity(gram.rows())?.view())?;
            map.scale(T::from_f64(pow2::scale((samples as f64).sqrt(), -exponent)));
            whitened.push(Whitened {
                factor: map.transpose().matmul(features.view())?,
                map,
                basis,
            });
        }
        Ok(whitened)
    }

    /// [`solve`](Self::solve) for views that are trains, whose features may be far too many to expand.
    /// The memory grows with the square of the samples, or with their number times that of the features.
    pub fn solve_trains<T: Scalar>(
        &self,
        views: &[&TtMatrix<T>],
    ) -> Result<Fit<CanonicalTrains<T>>> {
        let (mut frames, mut reduced) = (Vec::new(), Vec::new());
        for (k, view) in views.iter().enumerate() {
            let (frame, rest) = self.reduced(view)?;
            if self.ridge == 0.0
                && rest.rows() < tenrail_core::shape::saturating_len(view.col_sizes())
            {
                return Err(dependent(k));
            }
            frames.push(frame);
            reduced.push(rest);
        }
        self.solve(&reduced.iter().map(Matrix::transpose).collect::<Vec<_>>())?.try_map(|found| {
            let train = |(mut cores, last): (Vec<Tensor<T>>, Matrix<T>)| {
                let (left, count) = (cores.last().map_or(1, right_rank), last.cols());
                let shape = [left, last.rows() / left, count];
                cores.push(Tensor::from_matrix(last, &shape)?);
                cores.push(Tensor::from_matrix(Matrix::identity(count)?, &[count, count, 1])?);
                BlockTt::from_train(Tt::new(cores)?)
            };
            let vectors =
                frames.into_iter().zip(found.vectors).map(train).collect::<Result<_>>()?;
            Ok(CanonicalTrains { values: found.values, vectors })
        })
    }

    /// Orthonormal cores for all but the last mode of the features, and the view between them and that
    /// mode, with a column for each sample.
    fn reduced<T: Scalar>(&self, view: &TtMatrix<T>) -> Result<(Vec<Tensor<T>>, Matrix<T>)> {
        let (cores, exponent) = view.train().orthogonalize(0)?.into_parts();
        let (mut frame, mut rest) = (Vec::new(), Matrix::identity(1)?);
        for (k, core) in cores.iter().enumerate() {
            self.sweeps.control.check("cca")?;
            let (rank, samples) = (rest.rows(), rest.cols() / left_rank(core));
            let (rows, cols) = (view.row_sizes()[k], view.col_sizes()[k]);
            let next =
                rest.reshape(rank * samples, left_rank(core))?.matmul(right_unfolding(core)?)?;
            let shape = [rank, samples * rows, cols, right_rank(core)];
            rest = Tensor::from_matrix(next, &shape)?.view().matricize(&[0, 2])?;
            if k + 1 < cores.len() {
                let above_noise = |values: &[f64]| {
                    values
                        .iter()
                        .filter(|&&value| value > 8.0 * T::EPSILON * values[0])
                        .count()
                        .max(1)
                };
                let basis = leading_basis(rest.view(), above_noise)?;
                rest = basis.adjoint().matmul(rest.view())?;
                frame.push(Tensor::from_matrix(basis, &[rank, cols, rest.rows()])?.conj());
            }
        }
        pow2::scale_slice(rest.as_mut_slice(), exponent);
        Ok((frame, rest))
    }

    /// Finds the vectors, one set after another. The error is the largest relative gradient.
    pub fn solve<T: Scalar>(&self, views: &[MatRef<'_, T>]) -> Result<Fit<CanonicalVectors<T>>> {
        self.sweeps.check()?;
        let (whitened, count) = (self.whitened(views)?, self.count);
        let fewest = whitened.iter().map(|view| view.map.rows()).min().unwrap_or(0);
        let fault =
            format!("{count} vectors were asked for, but a view spans at most {fewest} dimensions");
        ensure!((1..=fewest).contains(&count), invalid, "cca", "{fault}");
        let (goal, rng) =
            (self.sweeps.tolerance.unwrap_or(1e3 * T::EPSILON), &mut Rng::new(self.sweeps.seed));
        let (mut factors, maps): (Vec<_>, Vec<_>) =
            whitened.into_iter().map(|view| (view.factor, (view.map, view.basis))).unzip();
        let (mut found, mut history) = (Vec::new(), Vec::new());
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
        let vectors = |(k, (map, basis)): (usize, &(Matrix<T>, Option<Matrix<T>>))| {
            let units: Vec<_> = found.iter().map(|term| term.units[k].view()).collect();
            let within = map.matmul(Matrix::hstack(&units)?.view())?;
            match basis {
                Some(basis) => basis.view().conj().matmul(within.view()),
                None => Ok(within),
            }
        };
        let vectors = maps.iter().enumerate().map(vectors).collect::<Result<_>>()?;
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
            .collect::<Result<Vec<_>>>()?;
        let units =
            factors.iter().map(|factor| Matrix::zeros(factor.rows(), 1)).collect::<Result<_>>()?;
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
