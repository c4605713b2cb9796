//! A sparse tensor as the target of a CP fit (Bader and Kolda, 2007). A sweep costs `d² R` operations for
//! each nonzero, and the only copy is that of the values.

use std::collections::BTreeSet;
use std::ops::Range;

use tenrail_core::{
    Matrix, Result, Rng, Scalar, SparseTensor, Tensor, Truncation, TryVec, ensure, shape,
};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::{memory, pow2, qr, simd};

use super::OPERATION;
use super::fibres::FEW;
use super::target::Target;
use crate::factors::{self, Factors, times};
use crate::iteration::Iteration;
use crate::sparse::{accumulate, distance, row, update};
use crate::tucker::TuckerParts;
use crate::tucker::sparse::tucker_parts;

/// The operations that a Tucker sweep may take, for its core to serve as the start.
const COMPRESSION_EFFORT: f64 = 1e9;
/// The most entries of a dense core of the used slices.
const LARGEST_CORE: usize = 1 << 16;
/// The sweeps that make a start otherwise.
const ORTHOGONAL_SWEEPS: usize = 3;
/// How many nonzeros ahead the rows of the factors are asked for.
const AHEAD: usize = 12;

pub(super) struct Sparse<'a, T> {
    x: &'a SparseTensor<T>,
    /// The values over `2^exponent`.
    values: Vec<T>,
    norm: f64,
    exponent: i64,
}

impl<'a, T: Scalar> Sparse<'a, T> {
    pub(super) fn new(x: &'a SparseTensor<T>) -> Result<Self> {
        let (norm, mut values) = (x.norm(), x.values().to_vec());
        ensure!(norm.is_finite(), out_of_range, OPERATION, "the norm is beyond float64");
        memory::ensure_fits::<T>(
            OPERATION,
            x.shape().iter().fold(0, |sum, &size| size.saturating_add(sum)),
        )?;
        let exponent = pow2::exponent(norm);
        pow2::scale_slice(&mut values, -exponent);
        Ok(Self { x, values, norm: pow2::scale(norm, -exponent), exponent })
    }

    fn scaled(&self) -> Result<SparseTensor<T>> {
        self.x.with_values(self.values.clone())
    }

    /// The slices that hold any nonzero as an exact Tucker core, if that is small.
    fn used_slices(&self) -> Result<Option<TuckerParts<T>>> {
        let used = |mode: usize| {
            Vec::from_iter(BTreeSet::from_iter(self.x.iter().map(|(index, _)| index[mode])))
        };
        if self.x.len() > FEW.0 {
            return Ok(None);
        }
        let used: Vec<Vec<usize>> = (0..self.x.order()).map(used).collect();
        let sizes: Vec<usize> = used.iter().map(Vec::len).collect();
        if shape::saturating_len(&sizes) > LARGEST_CORE {
            return Ok(None);
        }
        let mut core = Tensor::zeros(&sizes)?;
        for ((index, _), &value) in self.x.iter().zip(&self.values) {
            let place =
                index.iter().zip(&used).map(|(i, used)| used.partition_point(|other| other < i));
            core[place.collect::<Vec<_>>()] = value;
        }
        let select = |(used, &size): (&Vec<usize>, &usize)| {
            Matrix::from_fn(size, used.len(), |i, j| T::from_f64(f64::from(used[j] == i)))
        };
        let factors = used.iter().zip(self.x.shape()).map(select).try_vec()?;
        Ok(Some(TuckerParts { core, factors, lost: 0.0 }))
    }
}

impl<T: Scalar> Target<T> for Sparse<'_, T> {
    fn shape(&self) -> &[usize] {
        self.x.shape()
    }

    fn norm(&self) -> f64 {
        self.norm
    }

    fn exponent(&self) -> i64 {
        self.exponent
    }

    fn work(&self) -> f64 {
        // A row fetched from anywhere costs many times its arithmetic.
        4.0 * (self.x.order().pow(2) * self.x.len()) as f64
            + 20.0 * self.x.shape().iter().sum::<usize>() as f64
    }

    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>> {
        let (order, rank) = (self.x.order(), factors[0].cols());
        let others: Vec<usize> = (0..order).filter(|&other| other != mode).collect();
        let (indices, values, ones) = (self.x.indices(), &self.values, vec![T::ONE; rank]);
        let add = |entries: Range<usize>, sums: &mut [T]| {
            let mut product = vec![T::ZERO; rank];
            let indices = &indices[entries.start * order..entries.end * order];
            let mut ahead = indices.get(AHEAD * order..).unwrap_or_default().chunks_exact(order);
            simd::vectorized(
                #[inline(always)]
                || {
                    for (index, value) in indices.chunks_exact(order).zip(&values[entries]) {
                        if let Some(index) = ahead.next() {
                            simd::fetch(&sums[index[mode] * rank..][..rank]);
                            for &other in &others {
                                simd::fetch(row(&factors[other], index[other]));
                            }
                        }
                        let mut rows =
                            others.iter().map(|&other| row(&factors[other], index[other]));
                        let (mut first, second) =
                            (rows.next().unwrap_or(&ones), rows.next().unwrap_or(&ones));
                        if order > 3 {
                            product.copy_from_slice(first);
                            rows.for_each(|row| times(&mut product, row));
                            first = &product;
                        }
                        let sum = &mut sums[index[mode] * rank..][..rank];
                        let weight = value.conj();
                        update(sum, first, second, |sum, a, b| sum + weight * a * b);
                    }
                },
            );
        };
        let sums = accumulate(values.len(), self.x.shape()[mode], rank, add)?;
        Ok(if T::IS_COMPLEX { sums.map(T::conj) } else { sums })
    }

    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64> {
        let model = Cp::from_factors(factors.to_vec())?;
        distance(&self.scaled()?, &model, || model.to_tt())
    }

    /// Power iterations that keep each factor orthogonal, so that no two terms chase the same component
    /// (Sharan and Valiant, 2017).
    fn guess(&mut self, rank: usize, rng: &mut Rng) -> Result<Option<Factors<T>>> {
        let mut factors = factors::random(self.x.shape(), rank, rng)?;
        for mode in (0..factors.len()).cycle().take(ORTHOGONAL_SWEEPS * factors.len()) {
            factors[mode] = self.contract(mode, &factors)?;
            factors::normalize(&mut factors[mode], rng);
            if factors[mode].rows() >= rank {
                factors[mode] = qr(factors[mode].view())?.q;
            }
        }
        Ok(Some(factors))
    }

    fn few_entries(&self) -> Result<Option<SparseTensor<T>>> {
        (self.x.len() <= FEW.0.min(shape::saturating_len(self.x.shape()) / FEW.1))
            .then(|| self.scaled())
            .transpose()
    }

    fn compress(&self, truncation: Truncation, by: &Iteration) -> Result<Option<TuckerParts<T>>> {
        let Some(&[rank]) = truncation.rank_caps() else {
            return if truncation.rank_caps().is_none() { self.used_slices() } else { Ok(None) };
        };
        let (sizes, core) = (
            self.x.shape(),
            self.x.shape().iter().map(|&size| size.min(rank) as f64).product::<f64>(),
        );
        let effort = core
            * (sizes.len() as f64 * self.x.len() as f64 / rank as f64
                + 8.0 * sizes.iter().sum::<usize>() as f64);
        (effort <= COMPRESSION_EFFORT)
            .then(|| tucker_parts(&self.scaled()?, truncation, by))
            .transpose()
    }
}
