//! Borrowed matrices.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::product::gemm;
use crate::scalar::Scalar;
use crate::{ensure, vector};

/// A borrowed matrix with one contiguous direction. Transposing or conjugating it copies nothing.
///
/// ```
/// # use tenrail_linalg::MatRef;
/// let a = MatRef::new(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], 2, 3)?;
/// assert_eq!(a.col_range(1..3)?.transpose().to_matrix()?.as_slice(), [2.0, 5.0, 3.0, 6.0]);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
pub struct MatRef<'a, T> {
    data: &'a [T],
    /// The contiguous runs in memory: their count, their length and the distance between them.
    lines: usize,
    len: usize,
    stride: usize,
    transposed: bool,
    conjugated: bool,
}

/// A mutably borrowed row-major matrix, whose rows may lie apart.
#[derive(Debug)]
pub struct MatMut<'a, T> {
    pub(crate) data: &'a mut [T],
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) stride: usize,
}

/// The number of values that a row-major matrix spans, checked against `available`.
fn span(available: usize, rows: usize, cols: usize, stride: usize) -> Result<usize> {
    if rows == 0 || cols == 0 {
        return Ok(0);
    }
    let needed = (rows - 1).checked_mul(stride).and_then(|start| start.checked_add(cols));
    needed.filter(|&needed| needed <= available && stride >= cols).ok_or_else(|| {
        let detail =
            format!("{available} values hold no {rows} x {cols} matrix of stride {stride}");
        Error::shape("matrix view", detail)
    })
}

fn check_block(shape: (usize, usize), rows: &Range<usize>, cols: &Range<usize>) -> Result<()> {
    let inside = |range: &Range<usize>, size| range.start <= range.end && range.end <= size;
    ensure!(
        inside(rows, shape.0) && inside(cols, shape.1),
        shape,
        "matrix block",
        "rows {rows:?} and columns {cols:?} lie outside a {} x {} matrix",
        shape.0,
        shape.1
    );
    Ok(())
}

impl<'a, T: Scalar> MatRef<'a, T> {
    /// The first `rows * cols` values of `data`, row by row.
    pub fn new(data: &'a [T], rows: usize, cols: usize) -> Result<Self> {
        Self::strided(data, rows, cols, cols)
    }

    /// A row-major matrix whose rows start `stride` values apart.
    pub fn strided(data: &'a [T], rows: usize, cols: usize, stride: usize) -> Result<Self> {
        let data = &data[..span(data.len(), rows, cols, stride)?];
        Ok(Self::trusted(data, rows, cols, if data.is_empty() { cols } else { stride }))
    }

    /// `data` as one column.
    pub fn column(data: &'a [T]) -> Self {
        Self::trusted(data, data.len(), 1, 1)
    }

    pub(crate) fn trusted(data: &'a [T], lines: usize, len: usize, stride: usize) -> Self {
        Self { data, lines, len, stride, transposed: false, conjugated: false }
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        if self.transposed { self.len } else { self.lines }
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        if self.transposed { self.lines } else { self.len }
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows(), self.cols())
    }

    /// The transpose.
    pub fn transpose(self) -> Self {
        Self { transposed: !self.transposed, ..self }
    }

    /// The complex conjugate.
    pub fn conj(self) -> Self {
        Self { conjugated: T::IS_COMPLEX && !self.conjugated, ..self }
    }

    /// The conjugate transpose.
    pub fn adjoint(self) -> Self {
        self.transpose().conj()
    }

    /// Whether columns, and not rows, are contiguous.
    pub fn is_column_major(&self) -> bool {
        self.transposed
    }

    /// Whether the entries are the conjugates of the stored values.
    pub fn is_conjugated(&self) -> bool {
        self.conjugated
    }

    /// The stored values, and the distance between rows (columns, if column-major).
    pub fn storage(&self) -> (&'a [T], usize) {
        (self.data, self.stride)
    }

    /// The entry in row `i` and column `j`.
    pub fn get(&self, i: usize, j: usize) -> Option<T> {
        let (line, at) = if self.transposed { (j, i) } else { (i, j) };
        let value =
            (line < self.lines && at < self.len).then(|| self.data[line * self.stride + at]);
        value.map(|value| if self.conjugated { value.conj() } else { value })
    }

    /// A rectangular part.
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Result<Self> {
        check_block(self.shape(), &rows, &cols)?;
        let (lines, within) = if self.transposed { (cols, rows) } else { (rows, cols) };
        let data = self.data.get(lines.start * self.stride + within.start..).unwrap_or_default();
        let part = Self::strided(data, lines.len(), within.len(), self.stride)?;
        Ok(Self { transposed: self.transposed, conjugated: self.conjugated, ..part })
    }

    /// Some consecutive rows.
    pub fn row_range(self, rows: Range<usize>) -> Result<Self> {
        self.block(rows, 0..self.cols())
    }

    /// Some consecutive columns.
    pub fn col_range(self, cols: Range<usize>) -> Result<Self> {
        self.block(0..self.rows(), cols)
    }

    /// A row-major copy.
    pub fn to_matrix(self) -> Result<Matrix<T>> {
        let mut copy = Matrix::zeros(self.rows(), self.cols())?;
        (T::kernels().copy)(self, copy.view_mut());
        Ok(copy)
    }

    /// The product `self * other`.
    pub fn matmul(self, other: MatRef<'_, T>) -> Result<Matrix<T>> {
        let mut product = Matrix::zeros(self.rows(), other.cols())?;
        gemm(T::ONE, self, other, T::ZERO, product.view_mut())?;
        Ok(product)
    }

    /// The Frobenius norm.
    pub fn norm(self) -> f64 {
        if self.stride == self.len {
            return vector::norm(self.data);
        }
        self.runs().map(vector::norm).fold(0.0, f64::hypot)
    }

    fn runs(self) -> impl Iterator<Item = &'a [T]> {
        self.data.chunks(self.stride.max(1)).map(move |run| &run[..self.len])
    }

    /// A copy whose largest part lies in `[1, 2)`, and the power of two that was taken out.
    pub(crate) fn normalized(self, operation: &'static str) -> Result<(Matrix<T>, i64)> {
        let mut copy = self.to_matrix()?;
        match crate::pow2::normalize(copy.as_mut_slice()) {
            Some(exponent) => Ok((copy, exponent)),
            None => Err(self.non_finite(operation)),
        }
    }

    /// Fails if an entry is NaN or infinite, and says which.
    pub fn check_finite(self, operation: &'static str) -> Result<()> {
        let finite = self.runs().all(|run| vector::max_abs(run).is_finite());
        if finite { Ok(()) } else { Err(self.non_finite(operation)) }
    }

    fn non_finite(self, operation: &'static str) -> Error {
        let found = |(line, run)| Some((line, vector::find_non_finite(run)?));
        let (line, at) = self.runs().enumerate().find_map(found).unwrap_or_default();
        let (i, j) = if self.transposed { (at, line) } else { (line, at) };
        Error::non_finite(operation, format!("row {i}, column {j}"))
    }

    pub(crate) fn square(self, operation: &'static str) -> Result<usize> {
        let (rows, cols) = self.shape();
        ensure!(rows == cols, shape, operation, "the matrix is {rows} x {cols}, not square");
        Ok(rows)
    }
}

impl<'a, T: Scalar> MatMut<'a, T> {
    /// The first `rows * cols` values of `data`, row by row.
    pub fn new(data: &'a mut [T], rows: usize, cols: usize) -> Result<Self> {
        Self::strided(data, rows, cols, cols)
    }

    /// A row-major matrix whose rows start `stride` values apart.
    pub fn strided(data: &'a mut [T], rows: usize, cols: usize, stride: usize) -> Result<Self> {
        let len = span(data.len(), rows, cols, stride)?;
        Ok(Self {
            data: &mut data[..len],
            rows,
            cols,
            stride: if len == 0 { cols } else { stride },
        })
    }

    /// `data` as one column.
    pub fn column(data: &'a mut [T]) -> Self {
        Self { rows: data.len(), data, cols: 1, stride: 1 }
    }

    /// Rows and columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.rows, self.cols)
    }

    /// The same matrix, for a shorter time.
    pub fn reborrow(&mut self) -> MatMut<'_, T> {
        MatMut { data: self.data, ..*self }
    }

    /// A rectangular part.
    pub fn block(self, rows: Range<usize>, cols: Range<usize>) -> Result<Self> {
        check_block(self.shape(), &rows, &cols)?;
        let data = self.data.get_mut(rows.start * self.stride + cols.start..).unwrap_or_default();
        Self::strided(data, rows.len(), cols.len(), self.stride)
    }

    /// The rows.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [T]> {
        let cols = self.cols;
        self.data.chunks_mut(self.stride.max(1)).map(move |row| &mut row[..cols])
    }

    /// Overwrites the entries with those of `source`.
    pub fn copy_from(self, source: MatRef<'_, T>) -> Result<()> {
        let (from, to) = (source.shape(), self.shape());
        ensure!(
            from == to,
            shape,
            "matrix copy",
            "the source is {from:?}, but the target is {to:?}"
        );
        (T::kernels().copy)(source, self);
        Ok(())
    }
}

/// Copies a matrix. A transposition goes tile by tile, so that both sides stay in cache.
pub(crate) fn copy_kernel<T: Scalar>(source: MatRef<'_, T>, mut target: MatMut<'_, T>) {
    const TILE: usize = 16;
    if source.transposed {
        for top in (0..target.rows).step_by(4 * TILE) {
            for left in (0..target.cols).step_by(TILE) {
                let width = TILE.min(target.cols - left);
                for i in top..target.rows.min(top + 4 * TILE) {
                    let from = &source.data[left * source.stride + i..];
                    let row = &mut target.data[i * target.stride + left..][..width];
                    for (j, value) in row.iter_mut().enumerate() {
                        *value = from[j * source.stride];
                    }
                }
            }
        }
    } else {
        target.rows_mut().zip(source.runs()).for_each(|(row, run)| row.copy_from_slice(run));
    }
    if source.conjugated {
        target.rows_mut().flatten().for_each(|value| *value = value.conj());
    }
}
