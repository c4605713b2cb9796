//! The Tucker model of a completion. The core has too many unknowns for normal equations, so it takes a
//! few steps of conjugate gradients. A sweep costs about `2 d r^d` for each known entry.

use rayon::prelude::*;
use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, Truncation, TryVec, shape};
use tenrail_formats::{AnyNetwork, Network, Tucker};
use tenrail_linalg::{gemm, vector};

use super::OPERATION;
use super::entries::Entries;
use super::model::{Boxed, FRESH, Factorization, balanced, widened};
use crate::sparse::{add_scaled, row};
use crate::tucker::sparse::kronecker_row;

const CORE_STEPS: usize = 4;
/// The entries whose Kronecker rows are held at once.
const BATCH: usize = 128;

#[derive(Clone)]
pub(super) struct TuckerModel<T> {
    core: Tensor<T>,
    factors: Vec<Matrix<T>>,
    /// The core's unfolding at the prepared mode.
    unfolded: Matrix<T>,
}

impl<T: Scalar> TuckerModel<T> {
    fn new(core: Tensor<T>, factors: Vec<Matrix<T>>) -> Result<Self> {
        Ok(Self { core, factors, unfolded: Matrix::zeros(0, 0)? })
    }

    /// For each entry, the Kronecker product of its rows in the factors other than that of `mode`.
    fn kronecker_rows(
        &self,
        data: &Entries<'_, T>,
        mode: usize,
        entries: &[usize],
    ) -> Result<Matrix<T>> {
        let mut rows = Matrix::zeros(entries.len(), self.core.len() / self.factors[mode].cols())?;
        rows.rows_mut()
            .zip(entries)
            .for_each(|(line, &entry)| kronecker_row(&self.factors, data.index(entry), mode, line));
        Ok(rows)
    }

    /// `A^H (weight * values - A core)`, where `A` takes a core to the fitted entries. The entries of a
    /// slice of mode 0 share that factor's row, so they meet a core of one mode less.
    fn gradient(&self, data: &Entries<'_, T>, core: &Tensor<T>, weight: T) -> Result<Tensor<T>> {
        let reduced = self.factors[0].matmul(core.matrix(1)?)?;
        let mut sums = Matrix::zeros(reduced.rows(), reduced.cols())?;
        sums.as_mut_slice().par_chunks_mut(reduced.cols()).enumerate().for_each(|(i, sum)| {
            let mut line = vec![T::ZERO; sum.len()];
            let conjugate: Vec<T> = row(&reduced, i).iter().map(|value| value.conj()).collect();
            for &entry in data.fitted[0].get(i) {
                kronecker_row(&self.factors, data.index(entry), 0, &mut line);
                add_scaled(
                    (weight * data.values[entry] - vector::dot(&conjugate, &line)).conj(),
                    &line,
                    sum,
                );
            }
        });
        Tensor::from_matrix(self.factors[0].adjoint().matmul(sums.view().conj())?, core.shape())
    }

    pub(super) fn rank_one(columns: Vec<Matrix<T>>) -> Result<Self> {
        Self::new(Tensor::filled(&vec![1; columns.len()], T::ONE)?, columns)
    }

    /// The model of `network / scale`.
    pub(super) fn from_network(network: &Tucker<T>, scale: f64) -> Result<Self> {
        let (core, factors) = network.orthogonalize()?.into_parts();
        let mut model = Self::new(
            core.map(|value| T::from_parts(value.re() / scale, value.im() / scale)),
            factors,
        )?;
        model.balance()?;
        Ok(model)
    }

    fn to_network(&self, scale: f64) -> Result<Tucker<T>> {
        Tucker::new(self.core.clone(), self.factors.clone())?
            .orthogonalize()?
            .scale(T::from_f64(scale))
    }
}

impl<T: Scalar> Factorization<T> for TuckerModel<T> {
    fn boxed(&self) -> Boxed<T> {
        Box::new(self.clone())
    }

    fn network(&self, scale: f64) -> Result<AnyNetwork<T>> {
        self.to_network(scale).map(AnyNetwork::from)
    }

    fn ranks(&self) -> Vec<usize> {
        self.core.shape().to_vec()
    }

    fn full_ranks(&self, sizes: &[usize]) -> Vec<usize> {
        sizes.iter().map(|&size| size.min(shape::saturating_len(sizes) / size)).collect()
    }

    fn freedom(&self, sizes: &[usize], ranks: &[usize]) -> f64 {
        let factors =
            sizes.iter().zip(ranks).map(|(&size, &rank)| rank as f64 * (size as f64 - rank as f64));
        factors.sum::<f64>() + ranks.iter().map(|&rank| rank as f64).product::<f64>()
    }

    fn slices(&self, mode: usize) -> &Matrix<T> {
        &self.factors[mode]
    }

    fn set_slices(&mut self, mode: usize, slices: Matrix<T>) {
        self.factors[mode] = slices;
    }

    fn prepare(&mut self, _: &Entries<'_, T>, mode: usize) -> Result<()> {
        self.unfolded = self.core.view().unfold(mode)?;
        Ok(())
    }

    fn design(&self, data: &Entries<'_, T>, mode: usize, entries: &[usize]) -> Result<Matrix<T>> {
        let rank = self.factors[mode].cols();
        let mut design = Matrix::zeros(entries.len(), rank)?;
        for (block, entries) in
            design.as_mut_slice().chunks_mut(BATCH * rank).zip(entries.chunks(BATCH))
        {
            let rows = self.kronecker_rows(data, mode, entries)?;
            gemm(
                T::ONE,
                rows.view(),
                self.unfolded.transpose(),
                T::ZERO,
                tenrail_core::MatMut::new(block, entries.len(), rank)?,
            )?;
        }
        Ok(design)
    }

    fn refit_core(&mut self, data: &Entries<'_, T>, ridge: f64) -> Result<()> {
        // Balanced factors have orthogonal columns, so the normal equations are close to their diagonal.
        self.balance()?;
        let mean_squares = |factor: &Matrix<T>| {
            let columns = factor.transpose().to_matrix()?;
            Ok(columns
                .row_iter()
                .map(|column| vector::sum_squares(column) / column.len() as f64)
                .collect::<Vec<_>>())
        };
        let squares = self.factors.iter().map(mean_squares).try_vec()?;
        let count = data.fitted[0].len() as f64;
        let diagonal = Tensor::from_fn(self.core.shape(), |index| {
            index.iter().zip(&squares).fold(count, |product, (&i, squares)| product * squares[i])
                + ridge
        })?;
        let floor = T::EPSILON * vector::max_abs(diagonal.as_slice()) + T::TINY;
        let mut residual = self.gradient(data, &self.core, T::ONE)?;
        residual.axpy(T::from_f64(-ridge), &self.core)?;
        let (mut direction, mut previous) = (Tensor::zeros(self.core.shape())?, 1.0);
        for _ in 0..CORE_STEPS {
            let mut step = residual.clone();
            step.as_mut_slice()
                .iter_mut()
                .zip(diagonal.as_slice())
                .for_each(|(value, size)| *value = value.scale(1.0 / (size + floor)));
            let slope = step.dot(&residual)?.re();
            step.axpy(T::from_f64(slope / previous), &direction)?;
            (direction, previous) = (step, slope);
            let mut change = self.gradient(data, &direction, T::ZERO)?;
            change.axpy(T::from_f64(-ridge), &direction)?;
            let length = -slope / direction.dot(&change)?.re();
            if !(length > 0.0 && length < T::HUGE) {
                break;
            }
            self.core.axpy(T::from_f64(length), &direction)?;
            residual.axpy(T::from_f64(length), &change)?;
        }
        self.core.view().check_finite(OPERATION).map(drop)
    }

    fn balance(&mut self) -> Result<()> {
        for mode in 0..self.factors.len() {
            let (factor, unfolded) =
                balanced(&self.factors[mode], &self.core.view().unfold(mode)?)?;
            let mut ranks = self.ranks();
            ranks[mode] = factor.cols();
            (self.factors[mode], self.core) = (factor, Tensor::fold(unfolded, mode, &ranks)?);
        }
        Ok(())
    }

    fn grow(&mut self, mode: usize, rank: usize, rng: &mut Rng) -> Result<Vec<usize>> {
        let (mut ranks, count) = (self.ranks(), rank - self.factors[mode].cols());
        ranks[mode] = count;
        let mut more = Tensor::random(&ranks, rng)?;
        more.scale(T::from_f64(FRESH * self.core.norm() / (self.core.len() as f64).sqrt()));
        self.core = Tensor::concatenate(&[self.core.view(), more.view()], mode)?;
        let factor = &self.factors[mode];
        let size = FRESH * factor.norm() / (factor.as_slice().len() as f64).sqrt();
        self.factors[mode] = widened(factor, count, size, rng)?;
        Ok(vec![mode])
    }

    fn pruned(&self, tolerance: f64) -> Result<Boxed<T>> {
        let rounded = self.to_network(1.0)?.round(&Truncation::tolerance(tolerance))?.value;
        let is_same = rounded.ranks() == self.ranks();
        Ok(Box::new(if is_same { self.clone() } else { Self::from_network(&rounded, 1.0)? }))
    }
}
