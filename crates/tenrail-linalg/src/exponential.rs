//! The exponential of a small matrix.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::Scalar;
use crate::view::MatRef;
use crate::{ensure, pow2};

/// `exp(a)`, as a matrix and the power of two that multiplies it, by a Taylor series and squaring.
///
/// ```
/// # use tenrail_linalg::{MatRef, matrix_exponential};
/// let (turn, exponent) = matrix_exponential(MatRef::new(&[0.0, -2.0, 2.0, 0.0], 2, 2)?)?;
/// assert!((turn[(1, 0)] * 2f64.powi(exponent as i32) - 2f64.sin()).abs() < 1e-14);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn matrix_exponential<T: Scalar>(a: MatRef<'_, T>) -> Result<(Matrix<T>, i64)> {
    a.square("exponential")?;
    a.check_finite("exponential")?;
    let mut a = a.to_matrix()?;
    let squarings = (pow2::exponent(a.norm()) + 2).max(0);
    ensure!(
        a.norm().is_finite() && squarings < 48,
        out_of_range,
        "exponential",
        "the time is too long for this operator"
    );
    pow2::scale_slice(a.as_mut_slice(), -squarings);
    let mut power = Matrix::identity(a.rows())?;
    for order in (1..=14).rev() {
        power = a.matmul(power.view())?;
        power.scale(T::from_f64(1.0 / f64::from(order)));
        power.add_to_diagonal(T::ONE);
    }
    let mut exponent = 0;
    for _ in 0..squarings {
        power = power.matmul(power.view())?;
        exponent = 2 * exponent + pow2::normalize(power.as_mut_slice()).unwrap_or(0);
    }
    Ok((power, exponent))
}
