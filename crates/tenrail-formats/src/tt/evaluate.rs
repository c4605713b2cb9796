//! Entries and dense parts of a train.

use std::ops::Range;

use tenrail_core::{Matrix, Result, Scalar, Tensor, ensure, shape};
use tenrail_linalg::{memory, pow2, vector};

use crate::cores::{merge, right_rank};
use crate::scaled::{normalize, restore};
use crate::{Network, Scaled, Tt};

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
        let (mut row, mut next, mut exponent) = (vec![T::ONE], Vec::new(), self.exponent);
        for (k, &i) in index.iter().enumerate() {
            let (_, size, right) = self.dims(k);
            next.clear();
            next.resize(right, T::ZERO);
            for (&weight, slab) in row.iter().zip(self.cores[k].as_slice().chunks(size * right)) {
                vector::axpy(weight, &slab[i * right..], &mut next);
            }
            exponent += normalize(&mut next);
            std::mem::swap(&mut row, &mut next);
        }
        restore("entry", &mut row, exponent)?;
        Ok(row[0])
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
