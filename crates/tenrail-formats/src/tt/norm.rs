//! Orthogonalization, norms and inner products of trains.

use tenrail_core::{MatRef, Matrix, Result, Scalar, shape};
use tenrail_linalg::{svd, tall};

use crate::cores::{absorb_left, left_rank, left_unfolding, product_in, shift_left, shift_right};
use crate::scaled::{Scaled, normalize};
use crate::tt::{Network, Tt};

/// A narrow `f` with `f f^H = wide wide^H`, to full precision.
pub(super) fn triangular_factor<T: Scalar>(wide: MatRef<'_, T>) -> Result<Matrix<T>> {
    if wide.cols() <= wide.rows() {
        return wide.to_matrix();
    }
    tall::r_factor(wide.adjoint())?.adjoint().to_matrix()
}

impl<T: Scalar> Tt<T> {
    /// The same tensor, with left-orthogonal cores before `center` and right-orthogonal ones after.
    pub fn orthogonalize(&self, center: usize) -> Result<Self> {
        shape::check_mode("orthogonalize", center, self.order())?;
        let (mut cores, mut exponent) = self.clone().into_parts();
        for k in 0..center {
            exponent += shift_right(&mut cores, k)?;
        }
        for k in (center + 1..cores.len()).rev() {
            exponent += shift_left(&mut cores, k)?;
        }
        Self::settled(cores, exponent, center)
    }

    /// For each `k` up to the order, a small matrix and an exponent that stand for the cores from
    /// `k` on: the rows of both have the same inner products.
    pub(super) fn right_factors(
        &self,
        shorten: &dyn Fn(MatRef<'_, T>) -> Result<Matrix<T>>,
    ) -> Result<Vec<(Matrix<T>, i64)>> {
        let mut factors = vec![(Matrix::identity(1)?, self.exponent)];
        let mut buffer = Vec::new();
        for (done, core) in self.cores.iter().rev().enumerate() {
            let (next, exponent) = &factors[done];
            let wide = product_in(&mut buffer, left_unfolding(core)?, next.view())?;
            let mut factor =
                shorten(MatRef::new(wide, left_rank(core), wide.len() / left_rank(core))?)?;
            let exponent = exponent + normalize(factor.as_mut_slice());
            factors.push((factor, exponent));
        }
        factors.reverse();
        Ok(factors)
    }

    /// The factor and exponent that stand for the cores from `k` on, to full precision.
    pub(crate) fn tail_weights(&self, k: usize) -> Result<(Matrix<T>, i64)> {
        Ok(self.right_factors(&triangular_factor)?.swap_remove(k))
    }

    /// The singular values of each sequential unfolding, over the norm: one list for each rank.
    pub fn singular_values(&self) -> Result<Vec<Vec<f64>>> {
        let (left, right) = (self.reversed()?, self.right_factors(&triangular_factor)?);
        let left = left.right_factors(&triangular_factor)?;
        let spectrum = |k: usize| {
            let bond = left[self.order() - k].0.transpose().matmul(right[k].0.view())?;
            let mut values = svd(bond.view())?.values;
            tenrail_linalg::vector::normalize(&mut values);
            Ok(values)
        };
        (1..self.order()).map(spectrum).collect()
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        self.scaled_dot(other)?.value()
    }

    /// The inner product, however large or small.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        shape::check_same("inner product", &self.shape(), &other.shape())?;
        let (value, growth) = self.overlaps(other, self.order())?;
        Ok(Scaled::new(value[(0, 0)], self.exponent + other.exponent + growth.iter().sum::<i64>()))
    }

    /// The contraction of the first `count` cores of both, and the power of two taken out at each.
    pub(crate) fn overlaps(&self, other: &Self, count: usize) -> Result<(Matrix<T>, Vec<i64>)> {
        let (mut overlap, mut growth) = (Matrix::identity(1)?, Vec::new());
        for (bra, ket) in self.cores.iter().zip(&other.cores).take(count) {
            let half = absorb_left(overlap.view(), ket)?;
            overlap = left_unfolding(bra)?.adjoint().matmul(left_unfolding(&half)?)?;
            growth.push(normalize(overlap.as_mut_slice()));
        }
        Ok((overlap, growth))
    }

    /// `|self - exact| / |exact|`, or `|self|` where `exact` is zero. No digits are lost to squaring.
    pub fn relative_error(&self, exact: &Self) -> Result<f64> {
        let (distance, norm) = (self.sub(exact)?.scaled_norm()?, exact.scaled_norm()?);
        Ok(if norm.is_zero() { distance.over(0) } else { distance.ratio(norm) })
    }
}
