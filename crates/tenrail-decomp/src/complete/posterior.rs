//! The variational posterior of a CP model, and the steps that raise its bound on the evidence.

use tenrail_core::{Control, MatRef, Matrix, Result, Scalar, TryVec};
use tenrail_linalg::{Cholesky, memory, threads, vector};

use super::OPERATION;
use super::entries::Entries;
use crate::sparse::row;

/// The shape and the rate of the priors on the precisions, which say next to nothing.
const VAGUE: f64 = 1e-6;
/// The root mean square, beside that of the data, below which a term is dropped.
const NEGLIGIBLE: f64 = 1e-7;
/// The relative change of the noise and of every term's size at which the posterior has settled.
const SETTLED: f64 = 1e-4;
/// The iterations in which a model with one term fewer must prove better.
const TRIAL: usize = 20;

/// An independent Gaussian for each row of each factor, for data of a mean square of 1.
#[derive(Debug, Clone)]
pub(super) struct Posterior<T> {
    pub(super) means: Vec<Matrix<T>>,
    /// For each row `a`, the expectation of `conj(a) aᵀ`, as a row.
    moments: Vec<Matrix<T>>,
    /// The variance of the noise.
    pub(super) noise: f64,
    /// The bound on the log evidence, less that of noise alone, and doubled for real data.
    evidence: f64,
}

impl<T: Scalar> Posterior<T> {
    /// All its weight at these factors.
    pub(super) fn at(means: Vec<Matrix<T>>, noise: f64) -> Result<Self> {
        let rank = means[0].cols();
        let width = memory::checked_len(OPERATION, &[rank, rank])?;
        let moments = |mean: &Matrix<T>| {
            Matrix::from_fn(mean.rows(), width, |i, at| {
                mean[(i, at / rank)].conj() * mean[(i, at % rank)]
            })
        };
        Ok(Self { moments: means.iter().map(moments).try_vec()?, means, noise, evidence: f64::MIN })
    }

    /// Renews every factor and the noise, and drops the terms that have died out. Tells if all has settled.
    pub(super) fn iterate(&mut self, data: &Entries<'_, T>) -> Result<bool> {
        let (before, precisions, count) =
            (self.sizes(), self.precisions(), data.values.len() as f64);
        let (mut misfit, mut spread) = (0.0, 0.0);
        for mode in 0..self.means.len() {
            let renewed = self.update(data, mode, &precisions)?;
            (misfit, spread) = (renewed.0, spread + renewed.1);
        }
        let last = std::mem::replace(&mut self.noise, (misfit / count).max(1e3 * T::EPSILON));
        let rows = self.means.iter().map(Matrix::rows).sum::<usize>() as f64;
        let priors = rows * self.precisions().iter().map(|precision| precision.ln()).sum::<f64>();
        self.evidence = spread + priors - count * self.noise.ln();

        let sizes = self.sizes();
        let mut kept: Vec<usize> = (0..sizes.len()).filter(|&r| sizes[r] > NEGLIGIBLE).collect();
        kept.resize(kept.len().max(1), 0);
        self.keep(&kept)?;
        let rests = |old: f64, new: f64, slack: f64| (new - old).abs() <= SETTLED * new + slack;
        let terms_rest =
            before.iter().zip(&sizes).all(|(&old, &new)| rests(old, new, 0.01 * NEGLIGIBLE));
        Ok(kept.len() == sizes.len() && terms_rest && rests(last, self.noise, 100.0 * T::EPSILON))
    }

    /// The posterior without its smallest term, if that has more evidence. A term that fits only noise can
    /// be a local maximum, which no iteration leaves.
    pub(super) fn simpler(&self, data: &Entries<'_, T>, control: &Control) -> Result<Option<Self>> {
        let (sizes, mut simpler) = (self.sizes(), self.clone());
        if let [size] = sizes[..] {
            simpler.means.iter_mut().for_each(|mean| mean.scale(T::ZERO));
            return Ok((size > NEGLIGIBLE && self.evidence < 0.0).then_some(simpler));
        }
        let mut order: Vec<usize> = (0..sizes.len()).collect();
        order.sort_by(|&a, &b| sizes[a].total_cmp(&sizes[b]));
        simpler.keep(&order[1..])?;
        for _ in 0..TRIAL {
            let has_settled = simpler.iterate(data)?;
            if simpler.evidence > self.evidence {
                return Ok(Some(simpler));
            } else if has_settled || control.is_cancelled() {
                break;
            }
        }
        Ok(None)
    }

    /// The variance of the model at an index.
    pub(super) fn variance(&self, index: &[usize]) -> f64 {
        let rank = self.means[0].cols();
        let (mut mean, mut moment) = (vec![T::ONE; rank], vec![T::ONE; rank * rank]);
        self.multiply(index, None, &mut mean, &mut moment);
        (moment.into_iter().sum::<T>().re() - mean.into_iter().sum::<T>().modulus_squared())
            .max(0.0)
    }

    /// Multiplies `mean` and `moment` by those of the rows at `index`, in every mode but `skipped`.
    fn multiply(&self, index: &[usize], skipped: Option<usize>, mean: &mut [T], moment: &mut [T]) {
        for (mode, &i) in index.iter().enumerate().filter(|(mode, _)| Some(*mode) != skipped) {
            mean.iter_mut().zip(row(&self.means[mode], i)).for_each(|(x, &y)| *x *= y);
            moment.iter_mut().zip(row(&self.moments[mode], i)).for_each(|(x, &y)| *x *= y);
        }
    }

    /// The root mean square of each term of the mean.
    fn sizes(&self) -> Vec<f64> {
        let mean_square = |mean: &Matrix<T>, r: usize| {
            mean.row_iter().map(|row| row[r].modulus_squared()).sum::<f64>() / mean.rows() as f64
        };
        let size = |r| self.means.iter().map(|mean| mean_square(mean, r).sqrt()).product();
        (0..self.means[0].cols()).map(size).collect()
    }

    /// The expected precision of each term's prior.
    fn precisions(&self) -> Vec<f64> {
        let (rank, rows) =
            (self.means[0].cols(), || self.moments.iter().flat_map(Matrix::row_iter));
        let power = |r: usize| rows().map(|moment| moment[r * rank + r].re()).sum::<f64>();
        (0..rank).map(|r| (VAGUE + rows().count() as f64) / (VAGUE + power(r))).collect()
    }

    /// Renews the rows of one mode. Returns the expected squared error, and the sum of the logarithms of the
    /// determinants of their covariances.
    fn update(
        &mut self,
        data: &Entries<'_, T>,
        mode: usize,
        precisions: &[f64],
    ) -> Result<(f64, f64)> {
        let (rank, noise) = (precisions.len(), self.noise);
        let renew = |i: usize| {
            let (mut gram, mut right) = (Matrix::zeros(rank, rank)?, vec![T::ZERO; rank]);
            let (mut mean, mut moment, mut misfit) =
                (right.clone(), vec![T::ZERO; rank * rank], 0.0);
            for &entry in data.fitted[mode].get(i) {
                mean.fill(T::ONE);
                moment.fill(T::ONE);
                self.multiply(data.index(entry), Some(mode), &mut mean, &mut moment);
                vector::axpy(T::ONE, &moment, gram.as_mut_slice());
                let value = data.values[entry];
                right.iter_mut().zip(&mean).for_each(|(sum, x)| *sum += x.conj() * value);
                misfit += value.modulus_squared();
            }
            let mut system = gram.clone();
            // The second part keeps the system definite under rounding.
            (0..rank).for_each(|r| {
                system[(r, r)] +=
                    T::from_f64(noise * precisions[r] + 16.0 * T::EPSILON * gram[(r, r)].re())
            });
            let factor = Cholesky::new(system.view())?;
            let mean = factor.solve(MatRef::column(&right))?.into_vec();
            let inverse = factor.solve(Matrix::identity(rank)?.view())?;
            let moment = Matrix::from_fn(rank, rank, |r, s| {
                mean[r].conj() * mean[s] + inverse[(s, r)].scale(noise)
            })?;
            let pairs = gram.as_slice().iter().zip(moment.as_slice());
            misfit += pairs.map(|(&g, &m)| (g * m).re()).sum::<f64>()
                - 2.0 * vector::dot(&mean, &right).re();
            Ok((mean, moment, misfit, rank as f64 * noise.ln() - factor.log_det()))
        };
        let rows = threads::map(self.means[mode].rows(), &renew)?;
        for ((mean, moment), new) in
            self.means[mode].rows_mut().zip(self.moments[mode].rows_mut()).zip(&rows)
        {
            mean.copy_from_slice(&new.0);
            moment.copy_from_slice(new.1.as_slice());
        }
        Ok(rows.iter().fold((0.0, 0.0), |sums, row| (sums.0 + row.2, sums.1 + row.3)))
    }

    /// Drops all terms but these.
    fn keep(&mut self, kept: &[usize]) -> Result<()> {
        let rank = self.means[0].cols();
        let pairs: Vec<usize> =
            kept.iter().flat_map(|r| kept.iter().map(move |s| r * rank + s)).collect();
        for (mean, moment) in self.means.iter_mut().zip(&mut self.moments) {
            (*mean, *moment) = (mean.select_cols(kept)?, moment.select_cols(&pairs)?);
        }
        Ok(())
    }
}
