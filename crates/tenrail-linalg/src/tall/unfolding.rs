//! A borrowed matrix whose rows and columns each run over several axes of a strided array.

use super::source::{Axis, Reals, Source, offset};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::scalar::{Dtype, Scalar};
use crate::view::MatRef;
use crate::{ensure, memory};

/// Any unfolding of a strided array, without a copy. A [`MatRef`] converts into one.
#[derive(Debug, Clone)]
pub struct Unfolding<'a, T> {
    data: &'a [T],
    row_axes: Vec<Axis>,
    col_axes: Vec<Axis>,
    pub(super) conjugated: bool,
}

impl<'a, T: Scalar> From<MatRef<'a, T>> for Unfolding<'a, T> {
    fn from(a: MatRef<'a, T>) -> Self {
        let (data, stride) = a.storage();
        let (down, across) = if a.is_column_major() { (1, stride) } else { (stride, 1) };
        let (row_axes, col_axes) = (vec![(a.rows(), down)], vec![(a.cols(), across)]);
        Self { data, row_axes, col_axes, conjugated: a.is_conjugated() }
    }
}

impl<'a, T: Scalar> From<&Unfolding<'a, T>> for Unfolding<'a, T> {
    fn from(a: &Self) -> Self {
        a.clone()
    }
}

impl<'a, T: Scalar> Unfolding<'a, T> {
    /// The matrix whose row and column indices run over these axes, each a `(size, stride)`, with
    /// the last axis of each list fastest.
    pub fn new(data: &'a [T], rows: &[(usize, usize)], cols: &[(usize, usize)]) -> Result<Self> {
        let sizes = |axes: &[Axis]| axes.iter().map(|axis| axis.0.max(1)).collect::<Vec<_>>();
        memory::checked_len("unfolding", &[sizes(rows), sizes(cols)].concat())?;
        let mut axes = rows.iter().chain(cols);
        let empty = axes.clone().any(|axis| axis.0 == 0);
        let last = axes.try_fold(0usize, |last, &(size, stride)| {
            last.checked_add(size.saturating_sub(1).checked_mul(stride)?)
        });
        let (len, inside) = (data.len(), empty || last.is_some_and(|last| last < data.len()));
        ensure!(
            inside,
            shape,
            "unfolding",
            "the axes {rows:?} and {cols:?} reach beyond {len} values"
        );
        Ok(Self { data, row_axes: rows.to_vec(), col_axes: cols.to_vec(), conjugated: false })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.row_axes.iter().map(|axis| axis.0).product()
    }

    /// The number of columns.
    pub fn cols(&self) -> usize {
        self.col_axes.iter().map(|axis| axis.0).product()
    }

    /// The conjugate transpose.
    pub fn adjoint(&self) -> Self {
        let (row_axes, col_axes) = (self.col_axes.clone(), self.row_axes.clone());
        Self { data: self.data, row_axes, col_axes, conjugated: T::IS_COMPLEX && !self.conjugated }
    }

    /// A row-major copy.
    pub fn to_matrix(&self) -> Result<Matrix<T>> {
        let mut copy = Matrix::zeros(self.rows(), self.cols())?;
        let columns: Vec<usize> = (0..self.cols()).map(|j| offset(&self.col_axes, j)).collect();
        for (i, row) in copy.rows_mut().enumerate() {
            let data = &self.data[offset(&self.row_axes, i)..];
            for (entry, &column) in row.iter_mut().zip(&columns) {
                *entry = if self.conjugated { data[column].conj() } else { data[column] };
            }
        }
        Ok(copy)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.rows() == 0 || self.cols() == 0
    }

    /// The stored values as a real matrix, conjugated or not.
    pub(super) fn source(&self, operation: &'static str) -> Result<Source<'a>> {
        // Each thread holds a few tiles of at most 136 rows, once there are many columns.
        let entries = self.cols().saturating_mul(4 * self.rows().clamp(40, 136));
        memory::ensure_fits::<f64>(
            operation,
            entries.saturating_mul(rayon::current_num_threads()),
        )?;
        let data = match T::DTYPE {
            Dtype::F32 | Dtype::C32 => Reals::Single(bytemuck::cast_slice(self.data)),
            Dtype::F64 | Dtype::C64 => Reals::Double(bytemuck::cast_slice(self.data)),
        };
        let parts = super::parts::<T>();
        let real = |axes: &[Axis]| -> Vec<Axis> {
            axes.iter()
                .filter(|axis| axis.0 != 1)
                .map(|&(size, stride)| (size, stride * parts))
                .collect()
        };
        Ok(Source::new(
            data,
            &real(&self.row_axes),
            &[real(&self.col_axes), vec![(parts, 1)]].concat(),
        ))
    }

    /// Why a pass over this matrix gave no finite result.
    pub(super) fn fault(&self, operation: &'static str) -> Error {
        let columns: Vec<usize> = (0..self.cols()).map(|j| offset(&self.col_axes, j)).collect();
        for i in 0..self.rows() {
            let data = &self.data[offset(&self.row_axes, i)..];
            if let Some(j) = columns.iter().position(|&column| !data[column].is_finite()) {
                return Error::non_finite(operation, format!("row {i}, column {j}"));
            }
        }
        Error::out_of_range(operation, format!("the result is beyond the range of {}", T::DTYPE))
    }
}
