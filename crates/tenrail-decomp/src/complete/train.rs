//! The train model of a completion (Grasedyck, Kluge and Krämer, 2015). A sweep costs `d r⁴` for each
//! known entry, and keeps `2 d r` numbers for it.

use std::sync::Arc;

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, Truncation, TryVec};
use tenrail_formats::environment::through_slices;
use tenrail_formats::{AnyNetwork, Scaled, Tt};
use tenrail_linalg::pow2;

use super::entries::Entries;
use super::model::{Boxed, FRESH, Factorization, balanced, widened};
use crate::sparse::row;

#[derive(Clone)]
pub(super) struct TrainModel<T> {
    /// Each core as `(size, left rank * right rank)`.
    cores: Vec<Matrix<T>>,
    /// The left rank of each core, and a last 1.
    bonds: Vec<usize>,
    /// For each entry, the products of the slices of the first 0, 1, … cores, as far as they are current.
    heads: Vec<Arc<Matrix<T>>>,
    /// The same for the last 0, 1, … cores.
    tails: Vec<Arc<Matrix<T>>>,
}

impl<T: Scalar> TrainModel<T> {
    /// Core `k` with its modes in this order, of its size, left rank and right rank.
    fn core(&self, k: usize, order: [usize; 3]) -> Result<Tensor<T>> {
        Tensor::from_matrix(
            self.cores[k].clone(),
            &[self.cores[k].rows(), self.bonds[k], self.bonds[k + 1]],
        )?
        .permute(&order)
    }

    /// The two cores at `bond`, as matrices whose product sums over it.
    fn pair(&self, bond: usize) -> Result<(Matrix<T>, Matrix<T>)> {
        Ok((
            self.core(bond, [0, 1, 2])?.into_matrix(2)?,
            self.core(bond + 1, [1, 0, 2])?.into_matrix(1)?,
        ))
    }

    fn set_pair(&mut self, bond: usize, (left, right): (Matrix<T>, Matrix<T>)) -> Result<()> {
        let rank = left.cols();
        let right =
            Tensor::from_matrix(right, &[rank, self.cores[bond + 1].rows(), self.bonds[bond + 2]])?;
        self.bonds[bond + 1] = rank;
        self.set_slices(bond, left.reshape(self.cores[bond].rows(), self.bonds[bond] * rank)?);
        self.set_slices(bond + 1, right.permute(&[1, 0, 2])?.into_matrix(1)?);
        Ok(())
    }

    pub(super) fn rank_one(cores: Vec<Matrix<T>>) -> Result<Self> {
        Ok(Self { bonds: vec![1; cores.len() + 1], cores, heads: Vec::new(), tails: Vec::new() })
    }

    /// The model of `network / scale`.
    pub(super) fn from_network(network: &Tt<T>, scale: f64) -> Result<Self> {
        let exponent = pow2::exponent(scale);
        let inverse = Scaled::new(T::from_f64(1.0 / pow2::scale(scale, -exponent)), -exponent);
        let cores = network.scale(inverse)?.to_cores()?;
        let bonds = cores.iter().map(|core| core.shape()[0]).chain([1]).collect();
        let cores = cores.iter().map(|core| core.view().unfold(1)).try_vec()?;
        let mut model = Self { cores, bonds, heads: Vec::new(), tails: Vec::new() };
        model.balance()?;
        Ok(model)
    }

    fn to_network(&self, scale: f64) -> Result<Tt<T>> {
        Tt::new((0..self.cores.len()).map(|k| self.core(k, [1, 0, 2])).try_vec()?)?
            .scale(Scaled::from(scale).cast())
    }
}

impl<T: Scalar> Factorization<T> for TrainModel<T> {
    fn boxed(&self) -> Boxed<T> {
        Box::new(self.clone())
    }

    fn network(&self, scale: f64) -> Result<AnyNetwork<T>> {
        self.to_network(scale).map(AnyNetwork::from)
    }

    fn ranks(&self) -> Vec<usize> {
        self.bonds[1..self.cores.len()].to_vec()
    }

    fn full_ranks(&self, sizes: &[usize]) -> Vec<usize> {
        crate::svd::ranks::full_ranks(sizes)
    }

    fn freedom(&self, sizes: &[usize], ranks: &[usize]) -> f64 {
        let rank = |bond: usize| ranks.get(bond).map_or(1.0, |&rank| rank as f64);
        sizes
            .iter()
            .enumerate()
            .map(|(k, &size)| rank(k) * (rank(k.wrapping_sub(1)) * size as f64 - rank(k)))
            .sum::<f64>()
            + 1.0
    }

    fn slices(&self, mode: usize) -> &Matrix<T> {
        &self.cores[mode]
    }

    fn set_slices(&mut self, mode: usize, slices: Matrix<T>) {
        self.cores[mode] = slices;
        self.heads.truncate(mode + 1);
        self.tails.truncate(self.cores.len() - mode);
    }

    fn prepare(&mut self, data: &Entries<'_, T>, mode: usize) -> Result<()> {
        if self.heads.is_empty() {
            let ones = Arc::new(Matrix::from_fn(data.x.len(), 1, |_, _| T::ONE)?);
            (self.heads, self.tails) = (vec![ones.clone()], vec![ones]);
        }
        for k in self.heads.len() - 1..mode {
            self.heads.push(
                through_slices(
                    data.x.into(),
                    k,
                    self.heads[k].as_slice(),
                    &self.core(k, [0, 1, 2])?,
                )?
                .into(),
            );
        }
        for done in self.tails.len() - 1..self.cores.len() - 1 - mode {
            let k = self.cores.len() - 1 - done;
            self.tails.push(
                through_slices(
                    data.x.into(),
                    k,
                    self.tails[done].as_slice(),
                    &self.core(k, [0, 2, 1])?,
                )?
                .into(),
            );
        }
        Ok(())
    }

    fn design(&self, _: &Entries<'_, T>, mode: usize, entries: &[usize]) -> Result<Matrix<T>> {
        let (heads, tails) = (&self.heads[mode], &self.tails[self.cores.len() - 1 - mode]);
        let mut design = Matrix::zeros(entries.len(), heads.cols() * tails.cols())?;
        for (line, &entry) in design.rows_mut().zip(entries) {
            for (part, &head) in line.chunks_mut(tails.cols()).zip(row(heads, entry)) {
                part.iter_mut()
                    .zip(row(tails, entry))
                    .for_each(|(product, &tail)| *product = head * tail);
            }
        }
        Ok(design)
    }

    fn balance(&mut self) -> Result<()> {
        (0..self.cores.len() - 1).try_for_each(|bond| {
            let (left, right) = self.pair(bond)?;
            self.set_pair(bond, balanced(&left, &right)?)
        })
    }

    fn grow(&mut self, bond: usize, rank: usize, rng: &mut Rng) -> Result<Vec<usize>> {
        let ((left, right), count) = (self.pair(bond)?, rank - self.bonds[bond + 1]);
        let right =
            widened(&right.transpose().to_matrix()?, count, FRESH, rng)?.transpose().to_matrix()?;
        self.set_pair(bond, (widened(&left, count, 0.0, rng)?, right))?;
        Ok(vec![bond, bond + 1])
    }

    fn pruned(&self, tolerance: f64) -> Result<Boxed<T>> {
        let rounded = self.to_network(1.0)?.round(&Truncation::tolerance(tolerance))?.value;
        Ok(Box::new(Self::from_network(&rounded, 1.0)?))
    }
}
