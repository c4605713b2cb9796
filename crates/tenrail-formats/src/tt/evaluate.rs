//! Entries and dense parts of a train.

use std::ops::Range;

use tenrail_core::{Matrix, Result, Scalar, Tensor, ensure, shape};
use tenrail_linalg::{memory, pow2, threads};

use crate::cores::{merge, right_rank, row_times_slice};
use crate::scaled::{Scaled, normalize, restore};
use crate::tt::{Network, Tt, check_batch};

/// The entries that one task evaluates.
const BATCH: usize = 512;

impl<T: Scalar> Network<T> for Tt<T> {
    fn shape(&self) -> Vec<usize> {
        self.cores.iter().map(|core| core.shape()[1]).collect()
    }

    fn ranks(&self) -> Vec<usize> {
        self.cores[..self.cores.len() - 1].iter().map(right_rank).collect()
    }

    fn parameters(&self) -> usize {
        self.cores.iter().map(Tensor::len).sum()
    }

    fn order(&self) -> usize {
        self.cores.len()
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        let (mut row, mut exponent) = (vec![T::ONE], self.exponent);
        for (core, &i) in self.cores.iter().zip(index) {
            let mut next = vec![T::ZERO; right_rank(core)];
            row_times_slice(&row, core, i, &mut next);
            exponent += normalize(&mut next);
            row = next;
        }
        restore("entry", &mut row, exponent)?;
        Ok(row[0])
    }

    fn entries(&self, indices: &[usize]) -> Result<Vec<T>> {
        let (sizes, order, widest) = (self.shape(), self.order(), self.max_rank());
        check_batch(indices, order)?;
        let mut values = vec![T::ZERO; indices.len() / order];
        threads::each_chunk(&mut values, BATCH, &|batch, values| {
            let indices = &indices[batch * BATCH * order..];
            let (mut row, mut next) = (vec![T::ZERO; widest], vec![T::ZERO; widest]);
            for (value, index) in values.iter_mut().zip(indices.chunks(order)) {
                shape::check_index("entry", index, &sizes)?;
                row[0] = T::ONE;
                let mut in_range = true;
                for (core, &i) in self.cores.iter().zip(index) {
                    row_times_slice(&row, core, i, &mut next);
                    std::mem::swap(&mut row, &mut next);
                    in_range &= row[0].modulus_squared() > T::TINY;
                }
                // Plain products are right unless they leave the range, which the careful way never does.
                let plain =
                    if self.exponent == 0 { row[0] } else { pow2::scale(row[0], self.exponent) };
                *value = if in_range && plain.is_finite() { plain } else { self.entry(index)? };
            }
            Ok(())
        })?;
        Ok(values)
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        let sizes = self.shape();
        let len = memory::checked_len("expand", &sizes)?;
        memory::ensure_fits::<T>("expand", len)?;
        // One product of two halves, cut where they are smallest, writes the result once.
        let halves = |&k: &usize| {
            let before = shape::saturating_len(&sizes[..k]);
            (before + len / before).saturating_mul(self.dims(k).0)
        };
        let cut = (0..sizes.len()).min_by_key(halves).unwrap_or(0);
        let (left, left_exponent) = self.chain(0..cut)?;
        let (mut right, right_exponent) = self.chain(cut..sizes.len())?;
        let mut exponent = self.exponent + left_exponent + right_exponent;
        if exponent.abs() <= super::moderate::<T>() {
            pow2::scale_slice(right.as_mut_slice(), std::mem::take(&mut exponent));
        }
        let mut dense = merge(&left, &right)?.reshape(&sizes)?;
        if exponent != 0 {
            restore("expand", dense.as_mut_slice(), exponent)?;
        }
        Ok(dense)
    }

    fn to_tt(&self) -> Result<Self> {
        Ok(self.clone())
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        let (factor, exponent) = self.tail_weights(0)?;
        Ok(Scaled::new(factor.norm(), exponent))
    }
}

impl<T: Scalar> Tt<T> {
    /// The product of the cores in `range` as one core, and its exponent.
    fn chain(&self, range: Range<usize>) -> Result<(Tensor<T>, i64)> {
        let mut product = match range.len() {
            0 => return Ok((Tensor::filled(&[1, 1], T::ONE)?, 0)),
            1 => (self.cores[range.start].clone(), 0),
            len => {
                let middle = range.start + len / 2;
                let (left, right) =
                    (self.chain(range.start..middle)?, self.chain(middle..range.end)?);
                (merge(&left.0, &right.0)?, left.1 + right.1)
            }
        };
        product.1 += normalize(product.0.as_mut_slice());
        Ok(product)
    }

    /// The interface matrices at a cut after `modes` modes: `left * right` is that sequential unfolding.
    /// The exponent goes into `right`.
    pub fn interfaces(&self, modes: usize) -> Result<(Matrix<T>, Matrix<T>)> {
        let order = self.order();
        ensure!(
            modes <= order,
            shape,
            "interface",
            "a train of {order} modes has no cut after {modes}"
        );
        let ((mut left, shift), (mut right, rest)) =
            (self.chain(0..modes)?, self.chain(modes..order)?);
        restore("interface", left.as_mut_slice(), shift)?;
        restore("interface", right.as_mut_slice(), rest + self.exponent)?;
        let split = left.order() - 1;
        Ok((left.into_matrix(split)?, right.into_matrix(1)?))
    }
}
