//! Direct solvers: Cholesky, LU with partial pivoting, and least squares by the SVD.

use crate::backend::Triangle;
use crate::eigen::eigh;
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::scalar::Scalar;
use crate::svd::svd;
use crate::view::MatRef;
use crate::{ensure, pow2, vector};

fn check_rows<T: Scalar>(operation: &'static str, rows: usize, b: MatRef<'_, T>) -> Result<()> {
    let theirs = b.rows();
    ensure!(
        rows == theirs,
        shape,
        operation,
        "the matrix has {rows} rows, but the right-hand side has {theirs}"
    );
    b.check_finite(operation)
}

fn finished<T: Scalar>(operation: &'static str, x: Matrix<T>) -> Result<Matrix<T>> {
    let finite = vector::max_abs(x.as_slice()).is_finite();
    ensure!(finite, out_of_range, operation, "the solution is beyond {}", T::DTYPE);
    Ok(x)
}

fn substitute<T: Scalar>(a: MatRef<'_, T>, triangle: Triangle, b: &mut Matrix<T>) {
    if !b.as_slice().is_empty() {
        (T::kernels().triangular)(a, triangle, b);
    }
}

/// The factorization `a = L L^H` of a Hermitian positive definite matrix.
///
/// ```
/// # use tenrail_linalg::{Cholesky, MatRef, Matrix};
/// let a = Matrix::from_vec(2, 2, vec![4.0, 2.0, 2.0, 2.0])?;
/// let x = Cholesky::new(a.view())?.solve(MatRef::column(&[6.0, 4.0]))?;
/// assert_eq!(x.as_slice(), [1.0, 1.0]);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Cholesky<T> {
    /// `L^H`, over `2^exponent`.
    upper: Matrix<T>,
    exponent: i64,
}

impl<T: Scalar> Cholesky<T> {
    /// Factors `a`, of which only the upper triangle counts.
    pub fn new(a: MatRef<'_, T>) -> Result<Self> {
        a.square("cholesky")?;
        let (mut upper, exponent) = a.normalized("cholesky")?;
        pow2::scale_slice(upper.as_mut_slice(), exponent.rem_euclid(2));
        if upper.rows() > 0 && !(T::kernels().cholesky)(&mut upper) {
            return Err(Error::not_positive_definite("cholesky"));
        }
        upper.rows_mut().enumerate().for_each(|(i, row)| row[..i].fill(T::ZERO));
        Ok(Self { upper, exponent: exponent.div_euclid(2) })
    }

    /// The factor `L`.
    pub fn lower(&self) -> Result<Matrix<T>> {
        let mut lower = self.upper.adjoint().to_matrix()?;
        pow2::scale_slice(lower.as_mut_slice(), self.exponent);
        Ok(lower)
    }

    /// The natural logarithm of the determinant.
    pub fn log_det(&self) -> f64 {
        let shift = self.exponent as f64 * std::f64::consts::LN_2;
        self.pivots().map(|pivot| 2.0 * (pivot.ln() + shift)).sum()
    }

    /// `a⁻¹ b`.
    pub fn solve(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        self.solve_upper(self.solve_lower(b)?.view())
    }

    /// `L⁻¹ b`.
    pub fn solve_lower(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        self.half_solve(self.upper.adjoint(), Triangle::Lower, b)
    }

    /// `L^(-H) b`.
    pub fn solve_upper(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        self.half_solve(self.upper.view(), Triangle::Upper, b)
    }

    fn half_solve(&self, a: MatRef<'_, T>, part: Triangle, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        check_rows("cholesky", a.rows(), b)?;
        let mut x = b.to_matrix()?;
        substitute(a, part, &mut x);
        pow2::scale_slice(x.as_mut_slice(), -self.exponent);
        finished("cholesky", x)
    }

    fn pivots(&self) -> impl Iterator<Item = f64> {
        (0..self.upper.rows()).map(|i| self.upper[(i, i)].re())
    }
}

/// The LU factorization of a square matrix, with partial pivoting.
///
/// ```
/// # use tenrail_linalg::{Lu, MatRef};
/// let a = MatRef::new(&[0.0, 2.0, 4.0, 0.0], 2, 2)?;
/// assert_eq!(Lu::new(a)?.solve(MatRef::column(&[2.0, 8.0]))?.as_slice(), [2.0, 1.0]);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Lu<T> {
    /// The transposed factors of the matrix over `2^exponent`.
    factors: Matrix<T>,
    order: Vec<usize>,
    exponent: i64,
}

impl<T: Scalar> Lu<T> {
    /// Factors `a`, and fails if a pivot is zero.
    pub fn new(a: MatRef<'_, T>) -> Result<Self> {
        let n = a.square("lu")?;
        a.check_finite("lu")?;
        let (mut factors, exponent) = a.transpose().normalized("lu")?;
        let order = if n > 0 { (T::kernels().lu)(&mut factors) } else { Vec::new() };
        if !(0..n).all(|i| factors[(i, i)].modulus() > T::TINY) {
            return Err(Error::singular("lu"));
        }
        Ok(Self { factors, order, exponent })
    }

    /// The smallest pivot over the largest: near ε, it shows a numerically singular matrix.
    pub fn pivot_ratio(&self) -> f64 {
        let pivots = || (0..self.order.len()).map(|i| self.factors[(i, i)].modulus());
        pivots().reduce(f64::min).unwrap_or(1.0) / pivots().reduce(f64::max).unwrap_or(1.0)
    }

    /// `a⁻¹ b`.
    pub fn solve(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        check_rows("lu", self.order.len(), b)?;
        let (b, exponent) = b.normalized("lu")?;
        let mut x = Matrix::from_fn(b.rows(), b.cols(), |i, j| b[(self.order[i], j)])?;
        substitute(self.factors.transpose(), Triangle::UnitLower, &mut x);
        substitute(self.factors.transpose(), Triangle::Upper, &mut x);
        pow2::scale_slice(x.as_mut_slice(), exponent - self.exponent);
        finished("lu", x)
    }
}

/// The Moore-Penrose inverse, as `2^exponent left^H right^H`.
fn inverse_factors<T: Scalar>(a: MatRef<'_, T>) -> Result<(Matrix<T>, Matrix<T>, i64)> {
    let (scaled, exponent) = a.normalized("least squares")?;
    let mut parts = svd(scaled.view())?;
    parts.truncate(parts.numerical_rank());
    parts.values.iter_mut().for_each(|value| *value = 1.0 / *value);
    let (right, left) = parts.weight_right();
    Ok((left, right, -exponent))
}

/// The shortest `x` that minimizes `|a x - b|`. Singular values at rounding level count as zero.
///
/// ```
/// # use tenrail_linalg::{MatRef, least_squares};
/// let x = least_squares(MatRef::column(&[1.0, 1.0]), MatRef::column(&[1.0f64, 3.0]))?;
/// assert!((x[(0, 0)] - 2.0).abs() < 1e-14);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn least_squares<T: Scalar>(a: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Matrix<T>> {
    check_rows("least squares", a.rows(), b)?;
    let (left, right, exponent) = inverse_factors(a)?;
    let (b, b_exponent) = b.normalized("least squares")?;
    let mut x = left.adjoint().matmul(right.adjoint().matmul(b.view())?.view())?;
    pow2::scale_slice(x.as_mut_slice(), exponent + b_exponent);
    finished("least squares", x)
}

/// The Moore-Penrose inverse. Singular values at rounding level count as zero.
///
/// ```
/// # use tenrail_linalg::{MatRef, pinv};
/// let mean = pinv(MatRef::column(&[1.0f64; 4]))?;
/// assert!(mean.as_slice().iter().all(|weight| (weight - 0.25).abs() < 1e-14));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn pinv<T: Scalar>(a: MatRef<'_, T>) -> Result<Matrix<T>> {
    let (left, right, exponent) = inverse_factors(a)?;
    let mut inverse = left.adjoint().matmul(right.adjoint())?;
    pow2::scale_slice(inverse.as_mut_slice(), exponent);
    finished("pinv", inverse)
}

/// Solves normal equations `gram x = b`, where `gram` is Hermitian and may be singular: by
/// Cholesky where that is safe, and otherwise for the shortest solution.
///
/// ```
/// # use tenrail_linalg::{MatRef, solve_semidefinite};
/// let x = solve_semidefinite(MatRef::new(&[1.0f64; 4], 2, 2)?, MatRef::column(&[2.0, 2.0]))?;
/// assert!(x.as_slice().iter().all(|x| (x - 1.0).abs() < 1e-12));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn solve_semidefinite<T: Scalar>(gram: MatRef<'_, T>, b: MatRef<'_, T>) -> Result<Matrix<T>> {
    let n = gram.square("normal equations")?;
    check_rows("normal equations", n, b)?;
    let noise = 8.0 * T::EPSILON * n as f64;
    if let Ok(factor) = Cholesky::new(gram) {
        let diagonal = (0..n).filter_map(|i| gram.get(i, i));
        let diagonal = diagonal.map(|value| pow2::scale(value.re(), -2 * factor.exponent));
        if factor.pivots().zip(diagonal).all(|(pivot, entry)| pivot * pivot > noise * entry) {
            return factor.solve(b);
        }
    }
    let pairs = eigh(gram)?;
    let floor = noise * vector::max_abs(&pairs.values);
    let inverse = |&value: &f64| if value > floor { 1.0 / value } else { 0.0 };
    let mut weights = pairs.vectors.adjoint().matmul(b)?;
    weights.scale_rows(&pairs.values.iter().map(inverse).collect::<Vec<_>>());
    finished("normal equations", pairs.vectors.matmul(weights.view())?)
}
