//! The owned matrix.

use std::ops::{Index, IndexMut};

use crate::error::Result;
use crate::random::Rng;
use crate::scalar::Scalar;
use crate::view::{MatMut, MatRef};
use crate::{ensure, memory, vector};

/// An owned row-major matrix. Indexing by `(row, column)` panics out of range; nothing else does.
///
/// ```
/// # use tenrail_linalg::Matrix;
/// let a = Matrix::from_vec(2, 3, vec![1.0, 2.0, 3.0, 4.0, 5.0, 6.0])?;
/// let gram = a.matmul(a.transpose())?;
/// assert_eq!((gram.shape(), gram[(0, 1)]), ((2, 2), 32.0));
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix<T> {
    data: Vec<T>,
    rows: usize,
    cols: usize,
}

impl<T: Scalar> Matrix<T> {
    /// A matrix of zeros.
    pub fn zeros(rows: usize, cols: usize) -> Result<Self> {
        Ok(Self { data: memory::zeros("matrix", &[rows, cols])?, rows, cols })
    }

    /// The identity.
    pub fn identity(size: usize) -> Result<Self> {
        let mut identity = Self::zeros(size, size)?;
        identity.add_to_diagonal(T::ONE);
        Ok(identity)
    }

    /// The matrix with these values, row by row.
    pub fn from_vec(rows: usize, cols: usize, data: Vec<T>) -> Result<Self> {
        let (len, fits) = (data.len(), rows.checked_mul(cols) == Some(data.len()));
        ensure!(fits, shape, "matrix", "{len} values do not fill {rows} x {cols}");
        Ok(Self { data, rows, cols })
    }

    /// The matrix of `entry(row, column)`, called row by row.
    pub fn from_fn(
        rows: usize,
        cols: usize,
        mut entry: impl FnMut(usize, usize) -> T,
    ) -> Result<Self> {
        let mut matrix = Self::zeros(rows, cols)?;
        for (i, row) in matrix.rows_mut().enumerate() {
            row.iter_mut().enumerate().for_each(|(j, value)| *value = entry(i, j));
        }
        Ok(matrix)
    }

    /// A matrix of standard normal entries.
    pub fn random(rows: usize, cols: usize, rng: &mut Rng) -> Result<Self> {
        Self::from_fn(rows, cols, |_, _| rng.normal())
    }

    /// The blocks side by side.
    pub fn hstack(blocks: &[MatRef<'_, T>]) -> Result<Self> {
        let rows = blocks.first().map_or(0, MatRef::rows);
        let cols = blocks.iter().fold(0usize, |sum, block| sum.saturating_add(block.cols()));
        let (mut stack, mut start) = (Self::zeros(rows, cols)?, 0);
        for &block in blocks {
            stack.view_mut().block(0..rows, start..start + block.cols())?.copy_from(block)?;
            start += block.cols();
        }
        Ok(stack)
    }

    /// The blocks one above the other.
    pub fn vstack(blocks: &[MatRef<'_, T>]) -> Result<Self> {
        let cols = blocks.first().map_or(0, MatRef::cols);
        let rows = blocks.iter().fold(0usize, |sum, block| sum.saturating_add(block.rows()));
        let (mut stack, mut start) = (Self::zeros(rows, cols)?, 0);
        for &block in blocks {
            stack.view_mut().block(start..start + block.rows(), 0..cols)?.copy_from(block)?;
            start += block.rows();
        }
        Ok(stack)
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.cols
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// The values, row by row.
    pub fn as_slice(&self) -> &[T] {
        &self.data
    }

    /// The values, row by row.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.data
    }

    /// The values, row by row.
    pub fn into_vec(self) -> Vec<T> {
        self.data
    }

    /// The same values in another shape.
    pub fn reshape(self, rows: usize, cols: usize) -> Result<Self> {
        Self::from_vec(rows, cols, self.data)
    }

    /// The matrix, borrowed.
    pub fn view(&self) -> MatRef<'_, T> {
        MatRef::trusted(&self.data, self.rows, self.cols, self.cols)
    }

    /// The matrix, borrowed mutably.
    pub fn view_mut(&mut self) -> MatMut<'_, T> {
        MatMut { data: &mut self.data, rows: self.rows, cols: self.cols, stride: self.cols }
    }

    /// The transpose, borrowed.
    pub fn transpose(&self) -> MatRef<'_, T> {
        self.view().transpose()
    }

    /// The conjugate transpose, borrowed.
    pub fn adjoint(&self) -> MatRef<'_, T> {
        self.view().adjoint()
    }

    /// The rows.
    pub fn row_iter(&self) -> std::slice::Chunks<'_, T> {
        self.data.chunks(self.cols.max(1))
    }

    /// The rows.
    pub fn rows_mut(&mut self) -> std::slice::ChunksMut<'_, T> {
        self.data.chunks_mut(self.cols.max(1))
    }

    /// A copy of the listed columns, in the listed order.
    pub fn select_cols(&self, cols: &[usize]) -> Result<Self> {
        let outside = cols.iter().find(|&&col| col >= self.cols);
        ensure!(outside.is_none(), shape, "select", "{cols:?} are not among {} columns", self.cols);
        Self::from_fn(self.rows, cols.len(), |i, j| self[(i, cols[j])])
    }

    /// Keeps at most the first `count` rows.
    pub fn truncate_rows(&mut self, count: usize) {
        self.rows = self.rows.min(count);
        self.data.truncate(self.rows * self.cols);
    }

    /// Keeps at most the first `count` columns.
    pub fn truncate_cols(&mut self, count: usize) {
        if count < self.cols {
            for i in 1..self.rows {
                self.data.copy_within(i * self.cols..i * self.cols + count, i * count);
            }
            self.cols = count;
            self.data.truncate(self.rows * count);
        }
    }

    /// The product `self * other`.
    pub fn matmul(&self, other: MatRef<'_, T>) -> Result<Self> {
        self.view().matmul(other)
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        vector::norm(&self.data)
    }

    /// The sum of the diagonal.
    pub fn trace(&self) -> T {
        (0..self.rows.min(self.cols)).map(|i| self[(i, i)]).sum()
    }

    /// Multiplies every entry by `factor`.
    pub fn scale(&mut self, factor: T) {
        vector::scale(factor, &mut self.data);
    }

    /// Multiplies row `i` by `factors[i]`, as far as there are factors.
    pub fn scale_rows(&mut self, factors: &[f64]) {
        self.rows_mut().zip(factors).for_each(|(row, &factor)| vector::scale_real(factor, row));
    }

    /// Multiplies column `j` by `factors[j]`, as far as there are factors.
    pub fn scale_cols(&mut self, factors: &[f64]) {
        for row in self.rows_mut() {
            row.iter_mut().zip(factors).for_each(|(value, &factor)| *value = value.scale(factor));
        }
    }

    /// `self += alpha * other`.
    pub fn axpy(&mut self, alpha: T, other: &Self) -> Result<()> {
        let (ours, theirs) = (self.shape(), other.shape());
        ensure!(ours == theirs, shape, "matrix sum", "the shapes are {ours:?} and {theirs:?}");
        vector::axpy(alpha, &other.data, &mut self.data);
        Ok(())
    }

    /// Adds `shift` to every diagonal entry.
    pub fn add_to_diagonal(&mut self, shift: T) {
        (0..self.rows.min(self.cols)).for_each(|i| self[(i, i)] += shift);
    }

    /// The matrix in another element type, without a copy if that is its own.
    pub(crate) fn into_type<U: Scalar>(self) -> Matrix<U> {
        if T::DTYPE != U::DTYPE {
            return self.map(T::cast);
        }
        Matrix { data: bytemuck::allocation::cast_vec(self.data), rows: self.rows, cols: self.cols }
    }

    /// The matrix of `f(entry)`.
    pub fn map<U: Scalar>(&self, f: impl FnMut(T) -> U) -> Matrix<U> {
        Matrix {
            data: self.data.iter().copied().map(f).collect(),
            rows: self.rows,
            cols: self.cols,
        }
    }
}

impl<T> Index<(usize, usize)> for Matrix<T> {
    type Output = T;

    #[inline]
    fn index(&self, (i, j): (usize, usize)) -> &T {
        &self.data[i * self.cols..][..self.cols][j]
    }
}

impl<T> IndexMut<(usize, usize)> for Matrix<T> {
    #[inline]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut T {
        &mut self.data[i * self.cols..][..self.cols][j]
    }
}
