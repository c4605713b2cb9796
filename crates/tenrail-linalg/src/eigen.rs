//! Dense eigenproblems, guarded like the SVD: scaled by a power of two, probed, and with Jacobi's
//! method behind the Hermitian one.

use num_complex::Complex64;

use crate::backend::{self, Native};
use crate::error::{Error, Result};
use crate::jacobi::jacobi_svd;
use crate::matrix::Matrix;
use crate::random::Rng;
use crate::scalar::Scalar;
use crate::solve::Cholesky;
use crate::svd;
use crate::view::MatRef;
use crate::{ensure, pow2, small, vector};

/// The eigenpairs of a Hermitian matrix or pencil.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct HermitianEigen<T> {
    /// The eigenvalues, smallest first.
    pub values: Vec<f64>,
    /// The eigenvectors in columns, orthonormal (in the metric, for a pencil).
    pub vectors: Matrix<T>,
}

/// The eigenpairs of a general matrix, in no particular order.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Eigen {
    /// The eigenvalues.
    pub values: Vec<Complex64>,
    /// The right eigenvectors in columns, of unit norm.
    pub vectors: Matrix<Complex64>,
}

/// The eigenpairs of the Hermitian part `(a + a^H) / 2` of a square matrix.
///
/// ```
/// # use tenrail_linalg::{Matrix, eigh};
/// let a = Matrix::from_vec(2, 2, vec![2.0, 1.0, 1.0, 2.0])?;
/// assert!((eigh(a.view())?.values[1] - 3.0).abs() < 1e-14);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn eigh<T: Scalar>(a: MatRef<'_, T>) -> Result<HermitianEigen<T>> {
    (T::kernels().eigh)(a)
}

/// The pairs with `a v = λ metric v`, for a Hermitian `a` and a positive definite metric.
///
/// ```
/// # use tenrail_linalg::{Matrix, eigh_generalized};
/// let a = Matrix::from_vec(2, 2, vec![2.0, 0.0, 0.0, 6.0])?;
/// let metric = Matrix::from_vec(2, 2, vec![4.0, 0.0, 0.0, 2.0])?;
/// let values = eigh_generalized(a.view(), metric.view())?.values;
/// assert!((values[0] - 0.5).abs() < 1e-14 && (values[1] - 3.0).abs() < 1e-14);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn eigh_generalized<T: Scalar>(
    a: MatRef<'_, T>,
    metric: MatRef<'_, T>,
) -> Result<HermitianEigen<T>> {
    let factor = Cholesky::new(metric)?;
    let whitened = factor.solve_lower(factor.solve_lower(a)?.adjoint())?;
    let HermitianEigen { values, vectors } = eigh(whitened.view())?;
    Ok(HermitianEigen { values, vectors: factor.solve_upper(vectors.view())? })
}

/// The eigenpairs of any square matrix, computed in complex double precision.
///
/// ```
/// # use tenrail_linalg::{Matrix, eig};
/// let quarter_turn = Matrix::from_vec(2, 2, vec![0.0, -1.0, 1.0, 0.0])?;
/// assert!(eig(quarter_turn.view())?.values.iter().all(|v| (v.im.abs() - 1.0).abs() < 1e-14));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn eig<T: Scalar>(a: MatRef<'_, T>) -> Result<Eigen> {
    a.square("eig")?;
    let (scaled, exponent) = a.normalized("eig")?;
    complex_eig(&scaled.map(Scalar::cast), exponent)
}

fn complex_eig(a: &Matrix<Complex64>, exponent: i64) -> Result<Eigen> {
    let n = a.rows();
    let mut pairs = if n > 1 && a.norm() > 0.0 {
        let attempt = |a: &Matrix<Complex64>| {
            Ok(backend::eig(a)?.filter(|pairs| pairs.vectors.norm().is_finite()))
        };
        // A defective matrix can overflow its eigenvectors. Noise at the level of rounding separates them.
        let disturbed = || {
            let mut noisy = Matrix::random(n, n, &mut Rng::new(0))?;
            noisy.scale((f64::EPSILON * a.norm() / (n as f64).sqrt()).into());
            noisy.axpy(Complex64::ONE, a)?;
            attempt(&noisy)
        };
        attempt(a)?
            .map_or_else(disturbed, |pairs| Ok(Some(pairs)))?
            .ok_or_else(|| Error::not_converged("eig", "the QR iteration did not converge"))?
    } else {
        Eigen { values: vec![a.trace(); n], vectors: Matrix::identity(n)? }
    };
    pow2::scale_slice(&mut pairs.values, exponent);
    check_range(&pairs.values)?;
    Ok(pairs)
}

fn check_range<T: Scalar>(values: &[T]) -> Result<()> {
    ensure!(vector::max_abs(values).is_finite(), out_of_range, "eig", "an eigenvalue overflows");
    Ok(())
}

pub(crate) fn guarded_eigh<T: Native>(a: MatRef<'_, T>) -> Result<HermitianEigen<T>> {
    let n = a.square("eigh")?;
    let (scaled, exponent) = a.normalized("eigh")?;
    let scaled = scaled.into_type::<T::Double>();
    let mut a = scaled.adjoint().to_matrix()?;
    a.axpy(Scalar::ONE, &scaled)?;
    drop(scaled);
    let attempt = match n {
        0 => None,
        1..=small::LARGEST => small::eigh(&a)?,
        _ => backend::eigh(&a)?,
    };
    let mut pairs = match attempt {
        Some(p) if svd::holds(&a, &p.vectors, &p.values, p.vectors.adjoint())? => p,
        _ => jacobi_eigh(&a)?,
    };
    pow2::scale_slice(&mut pairs.values, exponent - 1);
    check_range(&pairs.values)?;
    Ok(HermitianEigen { values: pairs.values, vectors: pairs.vectors.into_type() })
}

/// The singular vectors of the positive definite `2 |a| I - a` are the eigenvectors of `a`.
fn jacobi_eigh<T: Scalar>(a: &Matrix<T>) -> Result<HermitianEigen<T>> {
    let mut shifted = a.map(|value| -value);
    shifted.add_to_diagonal(T::from_f64(2.0 * a.norm()));
    let vectors = jacobi_svd(&shifted)?.u;
    let projected = vectors.adjoint().matmul(a.matmul(vectors.view())?.view())?;
    let mut order: Vec<usize> = (0..a.rows()).collect();
    order.sort_by(|&i, &j| projected[(i, i)].re().total_cmp(&projected[(j, j)].re()));
    let values = order.iter().map(|&i| projected[(i, i)].re()).collect();
    Ok(HermitianEigen { values, vectors: vectors.select_cols(&order)? })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fallback_separates_eigenvalues_of_opposite_sign() -> Result<()> {
        let swap = Matrix::from_fn(4, 4, |i, j| f64::from(i + j == 3))?;
        let pairs = jacobi_eigh(&swap)?;
        for (value, exact) in pairs.values.iter().zip([-1.0, -1.0, 1.0, 1.0]) {
            assert!((value - exact).abs() < 1e-14);
        }
        assert!(svd::holds(&swap, &pairs.vectors, &pairs.values, pairs.vectors.adjoint())?);
        assert!(!svd::holds(&swap, &pairs.vectors, &[1.0; 4], pairs.vectors.adjoint())?);
        Ok(())
    }
}
