//! The singular value decomposition.
//!
//! The matrix is scaled by a power of two and reduced to a square one by our own LQ factorization.
//! That is decomposed in double precision, by faer if it is large. The result is then probed, and
//! Jacobi's method takes over if it is missing or wrong.

use crate::backend::{self, Native};
use crate::error::Result;
use crate::jacobi::jacobi_svd;
use crate::matrix::Matrix;
use crate::qr::{Lq, lq};
use crate::scalar::Scalar;
use crate::view::MatRef;
use crate::{ensure, pow2, small, vector};

/// A thin decomposition `a = u diag(values) vh`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Svd<T> {
    /// The left singular vectors, in columns.
    pub u: Matrix<T>,
    /// The singular values, largest first.
    pub values: Vec<f64>,
    /// The conjugated right singular vectors, in rows.
    pub vh: Matrix<T>,
}

/// The thin singular value decomposition. [`Svd::truncate`] cuts it to a rank or a tolerance.
///
/// ```
/// # use tenrail_linalg::{Matrix, svd};
/// let a = Matrix::from_fn(4, 4, |i, j| (i + j) as f64)?;
/// let mut parts = svd(a.view())?;
/// let error = parts.truncate(parts.rank_within(1e-10));
/// assert!(parts.values.len() == 2 && error < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn svd<T: Scalar>(a: MatRef<'_, T>) -> Result<Svd<T>> {
    (T::kernels().svd)(a)
}

impl<T: Scalar> Svd<T> {
    /// The smallest rank, at least 1, whose Frobenius error is at most `error`.
    pub fn rank_within(&self, error: f64) -> usize {
        let (mut rank, mut tail) = (self.values.len(), 0.0f64);
        while rank > 1 && tail.hypot(self.values[rank - 1]) <= error {
            rank -= 1;
            tail = tail.hypot(self.values[rank]);
        }
        rank
    }

    /// The number of singular values that stand above rounding noise.
    pub fn numerical_rank(&self) -> usize {
        let size = self.u.rows().max(self.vh.cols()) as f64;
        let noise = self.values.first().unwrap_or(&0.0) * T::EPSILON * 4.0 * size.sqrt();
        self.values.iter().take_while(|&&value| value > noise).count()
    }

    /// Keeps at most `rank` triplets, and returns the Frobenius norm of the rest.
    pub fn truncate(&mut self, rank: usize) -> f64 {
        let error = vector::norm(self.values.get(rank..).unwrap_or_default());
        self.u.truncate_cols(rank);
        self.values.truncate(rank);
        self.vh.truncate_rows(rank);
        error
    }

    /// Lowers every value by `threshold`, and drops the triplets that vanish, but for one.
    pub fn shrink(&mut self, threshold: f64) {
        self.values.iter_mut().for_each(|value| *value = (*value - threshold).max(0.0));
        self.truncate(self.rank_within(0.0));
    }

    /// The factors `u` and `diag(values) vh`.
    pub fn weight_right(mut self) -> (Matrix<T>, Matrix<T>) {
        self.vh.scale_rows(&self.values);
        (self.u, self.vh)
    }

    /// The factors `u diag(values)` and `vh`.
    pub fn weight_left(mut self) -> (Matrix<T>, Matrix<T>) {
        self.u.scale_cols(&self.values);
        (self.u, self.vh)
    }
}

pub(crate) fn guarded_svd<T: Native>(a: MatRef<'_, T>) -> Result<Svd<T>> {
    if a.rows() > a.cols() {
        let flipped = guarded_svd(a.transpose());
        let Svd { u, values, vh } =
            flipped.or_else(|error| a.check_finite("svd").and(Err(error)))?;
        return Ok(Svd { u: vh.transpose().to_matrix()?, values, vh: u.transpose().to_matrix()? });
    }
    let (scaled, exponent) = a.normalized("svd")?;
    let mut parts = if a.rows() == a.cols() {
        square_svd(scaled)?
    } else {
        let Lq { l, q } = lq(scaled.view())?;
        let inner = square_svd(l)?;
        Svd { vh: inner.vh.matmul(q.view())?, ..inner }
    };
    pow2::scale_slice(&mut parts.values, exponent);
    let finite = parts.values.iter().all(|&value| value <= T::HUGE);
    ensure!(finite, out_of_range, "svd", "the largest singular value is beyond {}", T::DTYPE);
    Ok(parts)
}

fn square_svd<T: Native>(a: Matrix<T>) -> Result<Svd<T>> {
    let a = a.into_type::<T::Double>();
    let attempt = match a.rows() {
        0 => None,
        1..=small::LARGEST => small::svd(&a)?,
        _ => backend::square_svd(&a)?,
    };
    let Svd { u, values, vh } = match attempt {
        Some(parts) if holds(&a, &parts.u, &parts.values, parts.vh.view())? => parts,
        _ => jacobi_svd(&a)?,
    };
    Ok(Svd { u: u.into_type(), values, vh: vh.into_type() })
}

/// Whether `a = u diag(values) vh` with unitary factors, as far as one probe vector shows.
pub(crate) fn holds<T: Scalar>(
    a: &Matrix<T>,
    u: &Matrix<T>,
    values: &[f64],
    vh: MatRef<'_, T>,
) -> Result<bool> {
    let n = a.rows();
    // The golden-ratio sequence has no structure that a matrix is likely to share.
    let probe =
        Matrix::from_fn(n, 1, |i, _| T::from_f64((i as f64 * 0.618_033_988_75).fract() - 0.4))?;
    let slack = 100.0 * T::EPSILON * (n as f64).sqrt() * probe.norm();
    let close = |mut x: Matrix<T>, y: &Matrix<T>, scale: f64| -> Result<bool> {
        x.axpy(-T::ONE, y)?;
        Ok(x.norm() <= slack * scale)
    };
    let mut inner = vh.matmul(probe.view())?;
    let unitary = close(vh.adjoint().matmul(inner.view())?, &probe, 1.0)?
        && close(u.adjoint().matmul(u.matmul(probe.view())?.view())?, &probe, 1.0)?;
    inner.scale_rows(values);
    let largest = vector::max_abs(values);
    Ok(unitary && close(u.matmul(inner.view())?, &a.matmul(probe.view())?, largest)?)
}
