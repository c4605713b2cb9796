//! Samples as CP terms, on whose vectors the functions act.

use rayon::prelude::*;
use tenrail_core::{Result, TensorView};
use tenrail_linalg::vector;

use crate::dense::{Mat, multiply_entries, ones, row_kron};
use crate::kernel::{Kernel, SampleFactors, TensorKernel, cp_factors};

/// The CP terms of some samples, `rank` for each: their weights, and their unit vectors in each mode.
pub(super) struct Terms {
    pub(super) rank: usize,
    pub(super) weights: Mat,
    pub(super) vectors: Vec<Mat>,
}

impl Terms {
    pub(super) fn new(x: &TensorView<'_, f64>, rank: usize) -> Result<Self> {
        let (count, sizes) = (x.shape()[0], &x.shape()[1..]);
        let factors = (0..count)
            .into_par_iter()
            .map(|i| cp_factors(&x.select(0, i)?, rank))
            .collect::<Result<Vec<_>>>()?;
        let mut weights = ones(count.saturating_mul(rank), 1)?;
        let mut vectors = sizes
            .iter()
            .map(|&size| Mat::zeros(weights.rows(), size))
            .collect::<Result<Vec<_>>>()?;
        for (mode, all) in vectors.iter_mut().enumerate() {
            for (k, (row, weight)) in all.rows_mut().zip(weights.as_mut_slice()).enumerate() {
                factors[k / rank][mode]
                    .row_iter()
                    .nth(k % rank)
                    .inspect(|own| row.copy_from_slice(own));
                *weight *= vector::normalize(row);
            }
        }
        Ok(Self { rank, weights, vectors })
    }

    /// For each term, its weight times the product of the functions' values in all modes but one.
    pub(super) fn product(&self, values: &[Mat], skipped: Option<usize>) -> Result<Mat> {
        let mut product = row_kron(&self.weights, &ones(1, values[0].cols())?)?;
        values
            .iter()
            .enumerate()
            .filter(|(mode, _)| Some(*mode) != skipped)
            .for_each(|(_, part)| multiply_entries(&mut product, part));
        Ok(product)
    }

    /// Sums the rows of each sample's terms.
    pub(super) fn sum(&self, rows: &Mat) -> Result<Mat> {
        let mut sums = Mat::zeros(rows.rows() / self.rank, rows.cols())?;
        for (sum, terms) in sums.rows_mut().zip(rows.as_slice().chunks(self.rank * rows.cols())) {
            terms.chunks(sum.len()).for_each(|row| vector::axpy(1.0, row, sum));
        }
        Ok(sums)
    }
}

/// The rows as the Gaussian kernel takes them.
pub(super) fn as_factors(rows: &Mat) -> Result<Vec<SampleFactors>> {
    rows.row_iter().map(|row| TensorKernel::gaussian().factorize(row.into())).collect()
}
