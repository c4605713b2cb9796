//! Singular values and right singular vectors of an unfolding, by three routes.

use tenrail_core::{MatRef, Matrix, Result, Scalar};
use tenrail_linalg::tall::Unfolding;
use tenrail_linalg::{Cholesky, eigh, lq, orthonormal_basis, pow2, svd};

use super::Passes;

/// Power iterations of the randomized range finder.
const POWER_STEPS: usize = 2;

pub(crate) struct Spectrum<T> {
    /// Largest first.
    pub(crate) values: Vec<f64>,
    /// Singular vectors in columns: the right ones, or the left ones of a wide matrix.
    pub(super) vectors: Matrix<T>,
    pub(super) wide: bool,
}

/// The Gram matrix of the short side of an unfolding over `2^exponent`.
pub(super) struct Gram<T> {
    matrix: Matrix<T>,
    exponent: i64,
    pub(super) wide: bool,
}

impl<T: Scalar> Gram<T> {
    pub(super) fn new(a: &dyn Passes<T>) -> Result<Self> {
        let wide = a.cols() > a.rows();
        let (matrix, exponent) = if wide { a.adjoint().scaled_gram()? } else { a.scaled_gram()? };
        Ok(Self { matrix, exponent, wide })
    }

    /// A square matrix with this Gram matrix, unless it is singular or of an extreme size.
    pub(super) fn root(&self) -> Result<Option<Matrix<T>>> {
        let is_moderate = pow2::scale(1.0, 2 * self.exponent.abs()) < T::HUGE;
        let (true, Ok(factor)) = (is_moderate, Cholesky::new(self.matrix.view())) else {
            return Ok(None);
        };
        let mut root = factor.lower()?.adjoint().to_matrix()?;
        pow2::scale_slice(root.as_mut_slice(), self.exponent);
        Ok(Some(root))
    }
}

impl<T: Scalar> Spectrum<T> {
    /// Through the Gram matrix of the short side, which resolves half the digits.
    pub(crate) fn by_gram(a: &dyn Passes<T>) -> Result<Self> {
        Self::of_gram(&Gram::new(a)?)
    }

    pub(super) fn of_gram(gram: &Gram<T>) -> Result<Self> {
        let (pairs, exponent, wide) = (eigh(gram.matrix.view())?, gram.exponent, gram.wide);
        let value = |&square: &f64| pow2::scale(square.max(0.0).sqrt(), exponent);
        let values: Vec<f64> = pairs.values.iter().rev().map(value).collect();
        if values[0] > T::HUGE {
            return Err(tenrail_core::Error::out_of_range("svd", "the norm overflows"));
        }
        let descending: Vec<usize> = (0..values.len()).rev().collect();
        Ok(Self { values, vectors: pairs.vectors.select_cols(&descending)?, wide })
    }

    /// Through the triangular factor of the short side, which resolves every digit.
    pub(crate) fn by_qr(a: &dyn Passes<T>) -> Result<Self> {
        let wide = a.cols() > a.rows();
        let parts = svd(if wide { a.adjoint().r_factor()? } else { a.r_factor()? }.view())?;
        Ok(Self { values: parts.values, vectors: parts.vh.adjoint().to_matrix()?, wide })
    }

    /// The leading triplets by subspace iteration from `start` (Halko, Martinsson and Tropp,
    /// 2011). What they miss is measured, and listed as a tail of equal values, so every sum of
    /// squares past a computed triplet is the true loss of cutting there.
    pub(crate) fn by_range(a: &dyn Passes<T>, start: MatRef<'_, T>) -> Result<Self> {
        let image = |a: &dyn Passes<T>, rows: &Matrix<T>| -> Result<Matrix<T>> {
            Ok(lq(a.multiply(rows.transpose())?.view())?.q)
        };
        let (count, mut space) = (start.cols(), start.transpose().to_matrix()?);
        for _ in 0..POWER_STEPS {
            space = image(&*a.adjoint(), &image(a, &space)?)?;
        }
        let (coordinates, missed) = a.project(space.transpose())?;
        let Self { mut values, vectors, .. } =
            Self::by_qr(&Unfolding::from(coordinates.transpose()))?;
        let all = a.rows().min(a.cols());
        values.resize(all, missed / ((all - count) as f64).sqrt());
        Ok(Self { values, vectors: space.transpose().matmul(vectors.view())?, wide: false })
    }

    /// The leading right singular vectors of `a`, whose spectrum this is.
    pub(crate) fn basis(mut self, a: &dyn Passes<T>, rank: usize) -> Result<Matrix<T>> {
        self.vectors.truncate_cols(rank);
        if self.wide {
            let rows = a.adjoint().multiply(self.vectors.view())?;
            return orthonormal_basis(rows.transpose());
        }
        Ok(self.vectors)
    }

    /// A square matrix with the Gram matrix of the tall matrix whose spectrum this is.
    pub(crate) fn factor(&self) -> Result<Matrix<T>> {
        let mut factor = self.vectors.adjoint().to_matrix()?;
        factor.scale_rows(&self.values);
        Ok(factor)
    }
}
