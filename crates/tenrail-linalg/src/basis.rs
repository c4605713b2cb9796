//! Orthonormal bases of tall matrices, where no other factor is wanted.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::qr::qr;
use crate::scalar::Scalar;
use crate::solve::Cholesky;
use crate::svd::svd;
use crate::view::MatRef;
use crate::{pow2, tall};

/// A matrix is tall from this many rows for each column, and this many entries.
const TALL: (usize, usize) = (3, 2048);

fn is_tall<T: Scalar>(a: MatRef<'_, T>) -> bool {
    a.rows() / TALL.0 >= a.cols() && a.rows() * a.cols() >= TALL.1
}

/// The `q` of [`qr`]. Columns that are nearly orthogonal already, whatever their lengths, take only
/// a Gram matrix and one product.
pub fn orthonormal_basis<T: Scalar>(a: MatRef<'_, T>) -> Result<Matrix<T>> {
    if is_tall(a)
        && let Some(correction) = correction(a)?
    {
        return a.matmul(correction.view());
    }
    Ok(qr(a)?.q)
}

/// The inverse of the triangular factor of `a`, if its scaled columns have a condition under √3.
fn correction<T: Scalar>(a: MatRef<'_, T>) -> Result<Option<Matrix<T>>> {
    let (mut gram, exponent) = tall::scaled_gram(a)?;
    let scales: Vec<f64> = (0..a.cols()).map(|j| gram[(j, j)].re().sqrt().recip()).collect();
    let is_moderate = |scale: f64| scale.max(1.0 / scale) < T::HUGE.powf(0.4);
    if !scales.iter().all(|&scale| is_moderate(scale) && is_moderate(pow2::scale(scale, -exponent)))
    {
        return Ok(None);
    }
    gram.scale_rows(&scales);
    gram.scale_cols(&scales);
    let mut excess = gram.clone();
    excess.add_to_diagonal(-T::ONE);
    if excess.norm() > 0.5 {
        return Ok(None);
    }
    let mut inverse =
        Cholesky::new(gram.view())?.solve_upper(Matrix::identity(a.cols())?.view())?;
    inverse.scale_rows(&scales);
    pow2::scale_slice(inverse.as_mut_slice(), -exponent);
    Ok(Some(inverse))
}

/// The leading left singular vectors of `a`, as many as `choose` picks from the singular values.
///
/// Of a tall matrix it forms only those, from the right singular vectors of the triangular factor.
///
/// ```
/// # use tenrail_linalg::{Matrix, leading_basis};
/// let a = Matrix::from_fn(1000, 5, |i, j| (i + j) as f64)?;
/// let rank = |values: &[f64]| values.iter().filter(|&&value| value > 1e-9).count();
/// assert_eq!(leading_basis(a.view(), rank)?.shape(), (1000, 2));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn leading_basis<T: Scalar>(
    a: MatRef<'_, T>,
    choose: impl FnOnce(&[f64]) -> usize,
) -> Result<Matrix<T>> {
    let is_tall = is_tall(a);
    let mut parts = if is_tall { svd(tall::r_factor(a)?.view())? } else { svd(a)? };
    parts.truncate(choose(&parts.values));
    if is_tall { orthonormal_basis(a.matmul(parts.vh.adjoint())?.view()) } else { Ok(parts.u) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;
    use num_complex::Complex64;

    fn gap<T: Scalar>(mut a: Matrix<T>, b: &Matrix<T>) -> Result<f64> {
        a.axpy(-T::ONE, b).map(|()| a.norm())
    }

    /// A matrix whose singular values fall by `decay` each.
    fn graded<T: Scalar>(rows: usize, decay: f64) -> Result<Matrix<T>> {
        let rng = &mut Rng::new(1);
        let (left, mut right) = (
            qr(Matrix::random(rows, 16, rng)?.view())?.q,
            qr(Matrix::random(16, 16, rng)?.view())?.q,
        );
        right.scale_rows(&(0..16).map(|k| decay.powi(k)).collect::<Vec<_>>());
        left.matmul(right.view())
    }

    fn check<T: Scalar>() -> Result<()> {
        for (rows, decay) in [(127, 0.1), (128, 0.1), (128, 0.0), (500, 0.7), (500, 1e-3)] {
            let (a, slack) = (graded::<T>(rows, decay)?, 40.0 * T::EPSILON);
            for rank in [3, 16] {
                let basis = leading_basis(a.view(), |_| rank)?;
                assert!(
                    gap(basis.adjoint().matmul(basis.view())?, &Matrix::identity(rank)?)? < slack
                );
                let lost = gap(basis.matmul(basis.adjoint().matmul(a.view())?.view())?, &a)?;
                assert!((lost - svd(a.view())?.truncate(rank)).abs() < slack);
            }
        }
        Ok(())
    }

    #[test]
    fn the_leading_basis_loses_what_the_svd_does() -> Result<()> {
        check::<f32>()?;
        check::<f64>()?;
        check::<Complex64>()
    }

    #[test]
    fn the_short_cut_is_taken_only_near_orthogonality_and_gives_the_same_basis() -> Result<()> {
        for (decay, scale, is_short) in
            [(0.99, 1.0, true), (0.95, 1.0, false), (0.99, 1e200, false)]
        {
            let mut a = graded::<Complex64>(500, decay)?;
            a.scale_cols(&(0..16).map(|k| scale * 0.1f64.powi(k)).collect::<Vec<_>>());
            assert_eq!(correction(a.view())?.is_some(), is_short);
            assert!(gap(orthonormal_basis(a.view())?, &qr(a.view())?.q)? < 1e-14);
        }
        Ok(())
    }
}
