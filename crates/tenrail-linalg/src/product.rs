//! The matrix product.

use crate::error::Result;
use crate::scalar::Scalar;
use crate::view::{MatMut, MatRef};
use crate::{ensure, vector};

/// `c = alpha * a * b + beta * c`. With `beta` zero, `c` is not read.
///
/// A large product is split over the caller's rayon pool, and a small one is not.
///
/// ```
/// use tenrail_linalg::{Matrix, gemm};
///
/// let a = Matrix::from_vec(1, 2, vec![1.0, 2.0])?;
/// let mut c = Matrix::identity(1)?;
/// gemm(2.0, a.view(), a.transpose(), 1.0, c.view_mut())?;
/// assert_eq!(c[(0, 0)], 11.0);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn gemm<T: Scalar>(
    alpha: T,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    beta: T,
    mut c: MatMut<'_, T>,
) -> Result<()> {
    ensure!(
        a.cols() == b.rows() && c.shape() == (a.rows(), b.cols()),
        shape,
        "matrix product",
        "{:?} times {:?} does not give {:?}",
        a.shape(),
        b.shape(),
        c.shape()
    );
    if beta != T::ZERO && beta != T::ONE {
        c.rows_mut().for_each(|row| vector::scale(beta, row));
    }
    if a.cols() > 0 && !c.data.is_empty() {
        (T::kernels().gemm)(alpha, a, b, beta != T::ZERO, c);
    } else if beta == T::ZERO {
        c.rows_mut().for_each(|row| row.fill(T::ZERO));
    }
    Ok(())
}
