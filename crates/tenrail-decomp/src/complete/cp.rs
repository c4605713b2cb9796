//! The CP model of a completion. A sweep costs `d R²` for each known entry.

use tenrail_core::{Matrix, Result, Rng, Scalar, shape};
use tenrail_formats::{AnyNetwork, Cp};
use tenrail_linalg::{simd, vector};

use super::entries::Entries;
use super::model::{Boxed, FRESH, Factorization, widened};
use crate::sparse::{row, update};

#[derive(Clone)]
pub(super) struct CpModel<T>(Vec<Matrix<T>>);

impl<T: Scalar> CpModel<T> {
    pub(super) fn rank_one(columns: Vec<Matrix<T>>) -> Result<Self> {
        Ok(Self(columns))
    }

    /// The model of `network / scale`.
    pub(super) fn from_network(network: &Cp<T>, scale: f64) -> Result<Self> {
        let (weights, mut factors) = network.normalized()?.into_parts();
        let shares: Vec<f64> = weights
            .iter()
            .map(|weight| (weight.re() / scale).powf(1.0 / factors.len() as f64))
            .collect();
        factors.iter_mut().for_each(|factor| factor.scale_cols(&shares));
        Ok(Self(factors))
    }

    fn to_network(&self, scale: f64) -> Result<Cp<T>> {
        Cp::new(vec![T::from_f64(scale); self.0[0].cols()], self.0.clone())?.normalized()
    }
}

impl<T: Scalar> Factorization<T> for CpModel<T> {
    fn boxed(&self) -> Boxed<T> {
        Box::new(self.clone())
    }

    fn network(&self, scale: f64) -> Result<AnyNetwork<T>> {
        self.to_network(scale).map(AnyNetwork::from)
    }

    fn ranks(&self) -> Vec<usize> {
        vec![self.0[0].cols()]
    }

    fn full_ranks(&self, sizes: &[usize]) -> Vec<usize> {
        vec![shape::saturating_len(sizes) / sizes.iter().max().unwrap_or(&1)]
    }

    fn freedom(&self, sizes: &[usize], ranks: &[usize]) -> f64 {
        let (rank, rows) = (ranks[0] as f64, sizes.iter().map(|&size| size as f64).sum::<f64>());
        rank * (rows - if sizes.len() == 2 { rank } else { sizes.len() as f64 - 1.0 })
    }

    fn slices(&self, mode: usize) -> &Matrix<T> {
        &self.0[mode]
    }

    fn set_slices(&mut self, mode: usize, slices: Matrix<T>) {
        self.0[mode] = slices;
    }

    fn design(&self, data: &Entries<'_, T>, mode: usize, entries: &[usize]) -> Result<Matrix<T>> {
        let (rank, indices) = (self.0[0].cols(), data.indices(entries));
        let others: Vec<usize> = (0..self.0.len()).filter(|&other| other != mode).collect();
        let (mut design, ones) = (Matrix::zeros(entries.len(), rank)?, vec![T::ONE; rank]);
        simd::vectorized(
            #[inline(always)]
            || {
                for (line, index) in design.rows_mut().zip(indices.chunks_exact(self.0.len())) {
                    let factor = |k: usize| match others.get(k) {
                        Some(&other) => row(&self.0[other], index[other]),
                        None => &ones,
                    };
                    update(line, factor(0), factor(1), |_, a, b| a * b);
                    for k in (2..others.len()).step_by(2) {
                        update(line, factor(k), factor(k + 1), |line, a, b| line * a * b);
                    }
                }
            },
        );
        Ok(design)
    }

    fn balance(&mut self) -> Result<()> {
        *self = Self::from_network(&self.to_network(1.0)?, 1.0)?;
        Ok(())
    }

    fn grow(&mut self, _: usize, rank: usize, rng: &mut Rng) -> Result<Vec<usize>> {
        let count = rank - self.0[0].cols();
        for (mode, factor) in self.0.iter_mut().enumerate() {
            *factor = widened(factor, count, if mode == 0 { 0.0 } else { FRESH }, rng)?;
        }
        Ok((0..self.0.len()).collect())
    }

    fn pruned(&self, tolerance: f64) -> Result<Boxed<T>> {
        let (weights, mut factors) = self.to_network(1.0)?.into_parts();
        let rank = (1..weights.len())
            .find(|&rank| vector::norm(&weights[rank..]) <= tolerance * vector::norm(&weights))
            .unwrap_or(weights.len());
        factors.iter_mut().for_each(|factor| factor.truncate_cols(rank));
        Ok(Box::new(Self::from_network(&Cp::new(weights[..rank].to_vec(), factors)?, 1.0)?))
    }
}
