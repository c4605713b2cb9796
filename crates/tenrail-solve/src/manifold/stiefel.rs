//! Matrices with orthonormal columns, and the sphere (Edelman, Arias and Smith, 1998).

use tenrail_core::{Matrix, Result, Scalar, ensure};
use tenrail_linalg::{gemm, svd, vector};

use super::Manifold;

/// The matrices of one size with orthonormal columns. The retraction is the polar factor.
///
/// ```
/// # use tenrail_core::Matrix;
/// # use tenrail_solve::manifold::Stiefel;
/// # use tenrail_solve::optimize::{Cost, Optimizer};
/// let sum = Cost::new(|x: &Matrix<f64>| Ok((x.as_slice().iter().sum(), x.map(|_| 1.0))));
/// let start = Matrix::from_vec(4, 1, vec![1.0, 0.0, 0.0, 0.0])?;
/// let x = Optimizer::new(1e-7).minimize(&Stiefel::sphere(4)?, &sum, &start)?.value;
/// assert!(x.as_slice().iter().all(|x| (x + 0.5).abs() < 1e-5));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Stiefel {
    rows: usize,
    cols: usize,
}

impl Stiefel {
    /// The manifold of `cols` orthonormal vectors of length `rows`.
    pub fn new(rows: usize, cols: usize) -> Result<Self> {
        ensure!(
            (1..=rows).contains(&cols),
            invalid,
            "stiefel",
            "there are no {cols} orthonormal vectors of length {rows}"
        );
        Ok(Self { rows, cols })
    }

    /// The unit vectors of this length, each a matrix of one column.
    pub fn sphere(length: usize) -> Result<Self> {
        Self::new(length, 1)
    }

    fn check<T: Scalar>(&self, x: &Matrix<T>) -> Result<()> {
        tenrail_core::shape::check_same("stiefel", &[self.rows, self.cols], &[x.rows(), x.cols()])
    }
}

impl<T: Scalar> Manifold<T> for Stiefel {
    type Value = Matrix<T>;
    type Point = Matrix<T>;
    type Tangent = Matrix<T>;

    fn point(&self, value: &Matrix<T>) -> Result<Matrix<T>> {
        self.check(value)?;
        let parts = svd(value.view())?;
        parts.u.matmul(parts.vh.view())
    }

    fn value<'a>(&self, x: &'a Matrix<T>) -> &'a Matrix<T> {
        x
    }

    fn tangent(&self, x: &Matrix<T>, direction: &Matrix<T>) -> Result<Matrix<T>> {
        let (within, mut tangent) = (x.adjoint().matmul(direction.view())?, direction.clone());
        for half in [within.view(), within.adjoint()] {
            gemm(T::from_f64(-0.5), x.view(), half, T::ONE, tangent.view_mut())?;
        }
        Ok(tangent)
    }

    fn inner(&self, u: &Matrix<T>, v: &Matrix<T>) -> Result<f64> {
        self.check(u).and(self.check(v))?;
        Ok(vector::dot(u.as_slice(), v.as_slice()).re())
    }

    fn combine(&self, terms: &[(f64, &Matrix<T>)]) -> Result<Matrix<T>> {
        let mut sum = Matrix::zeros(self.rows, self.cols)?;
        terms.iter().try_for_each(|&(weight, term)| sum.axpy(T::from_f64(weight), term))?;
        Ok(sum)
    }

    fn retract(&self, x: &Matrix<T>, direction: &Matrix<T>, step: f64) -> Result<Matrix<T>> {
        self.point(&self.combine(&[(1.0, x), (step, direction)])?)
    }

    fn transport(&self, _: &Matrix<T>, to: &Matrix<T>, v: &Matrix<T>) -> Result<Matrix<T>> {
        self.tangent(to, v)
    }
}
