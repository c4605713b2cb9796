//! The array that a sweep shrinks, in whatever order its modes lie in memory.

use std::ops::{Deref, Range};
use std::sync::Arc;

use tenrail_core::{Error, Matrix, Result, Scalar, TensorView, shape};
use tenrail_formats::Network;
use tenrail_linalg::tall::{self, Unfolding};

/// Clones share the values.
#[derive(Clone)]
pub(crate) struct Array<'a, T> {
    data: Values<'a, T>,
    shape: Vec<usize>,
    strides: Vec<usize>,
}

#[derive(Clone)]
enum Values<'a, T> {
    Borrowed(&'a [T]),
    Owned(Arc<Vec<T>>),
}

impl<T> Deref for Values<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Self::Borrowed(values) => values,
            Self::Owned(values) => values,
        }
    }
}

/// The number of a mode outside `columns`, once a single mode has replaced those.
pub(crate) fn renumbered(mode: usize, columns: &Range<usize>) -> usize {
    if mode < columns.start { mode } else { mode + 1 - columns.len() }
}

/// The shape, and the order in memory, once a mode of `rank` has replaced `columns` and lies before `rows`.
pub(crate) fn replaced(
    shape: &[usize],
    rows: &[usize],
    columns: Range<usize>,
    rank: usize,
) -> (Vec<usize>, Vec<usize>) {
    let renumber = |&mode: &usize| renumbered(mode, &columns);
    let order = std::iter::once(columns.start).chain(rows.iter().map(renumber)).collect();
    ([&shape[..columns.start], &[rank], &shape[columns.end..]].concat(), order)
}

impl<'a, T: Scalar> Array<'a, T> {
    pub(crate) fn borrowed(x: &TensorView<'a, T>) -> Self {
        Self {
            data: Values::Borrowed(x.storage()),
            shape: x.shape().to_vec(),
            strides: x.strides().to_vec(),
        }
    }

    /// The array whose modes lie in `data` in this order, slowest first.
    pub(crate) fn stored(data: Vec<T>, shape: Vec<usize>, order: &[usize]) -> Self {
        let (mut strides, mut stride) = (vec![0; shape.len()], 1);
        for &mode in order.iter().rev() {
            strides[mode] = stride;
            stride *= shape[mode];
        }
        Self { data: Values::Owned(Arc::new(data)), shape, strides }
    }

    /// The same array with a mode of size 1 in front.
    pub(crate) fn with_leading_mode(mut self) -> Self {
        self.shape.insert(0, 1);
        self.strides.insert(0, 1);
        self
    }

    pub(crate) fn shape(&self) -> &[usize] {
        &self.shape
    }

    pub(crate) fn view(&self) -> Result<TensorView<'_, T>> {
        TensorView::strided(&self.data, &self.shape, &self.strides)
    }

    /// The modes outside `columns`, in their order in memory.
    pub(crate) fn row_modes(&self, columns: Range<usize>) -> Vec<usize> {
        let mut modes: Vec<usize> =
            (0..self.shape.len()).filter(|k| !columns.contains(k)).collect();
        modes.sort_by_key(|&mode| std::cmp::Reverse(self.strides[mode]));
        modes
    }

    /// The matrix with these modes as columns, and the others as rows.
    pub(crate) fn unfold(&self, columns: Range<usize>) -> Result<Unfolding<'_, T>> {
        self.unfold_as(&self.row_modes(columns.clone()), columns)
    }

    pub(crate) fn unfold_as(
        &self,
        rows: &[usize],
        columns: Range<usize>,
    ) -> Result<Unfolding<'_, T>> {
        let axis = |mode: usize| (self.shape[mode], self.strides[mode]);
        let rows: Vec<_> = rows.iter().copied().map(axis).collect();
        Unfolding::new(&self.data, &rows, &columns.map(axis).collect::<Vec<_>>())
    }

    /// The array in which one mode has replaced `columns`: `coordinates` has a row for each of its
    /// indices, and a column for each row of [`unfold`](Self::unfold).
    pub(crate) fn replace(
        &self,
        columns: Range<usize>,
        coordinates: Matrix<T>,
    ) -> Array<'static, T> {
        let rows = self.row_modes(columns.clone());
        let (shape, order) = replaced(&self.shape, &rows, columns, coordinates.rows());
        Array::stored(coordinates.into_vec(), shape, &order)
    }

    /// The same values with `columns` as one mode, if their strides allow that.
    pub(crate) fn merged(&self, columns: Range<usize>) -> Option<Self> {
        let (mut size, mut stride) = (1, 1);
        for mode in columns.clone().rev().filter(|&mode| self.shape[mode] > 1) {
            stride = if size == 1 { self.strides[mode] } else { stride };
            size = (self.strides[mode] == size * stride).then(|| size * self.shape[mode])?;
        }
        let mut merged = self.clone();
        merged.shape.splice(columns.clone(), [size]);
        merged.strides.splice(columns, [stride]);
        Some(merged)
    }

    /// The array with `columns` contracted with the rows of `basis`.
    pub(crate) fn contract(
        &self,
        columns: Range<usize>,
        basis: &Matrix<T>,
    ) -> Result<Array<'static, T>> {
        let (coordinates, _) = tall::multiply(self.unfold(columns.clone())?, basis.view())?;
        Ok(self.replace(columns, coordinates))
    }

    /// The norm of the difference from the product of `rest`, which has one mode in place of
    /// `columns`, with `right`, which has a row for each index of that mode.
    pub(crate) fn distance(
        &self,
        columns: Range<usize>,
        rest: &Array<'_, T>,
        right: &Matrix<T>,
    ) -> Result<f64> {
        let renumber = |mode: usize| renumbered(mode, &columns);
        let rows: Vec<usize> = self.row_modes(columns.clone()).into_iter().map(renumber).collect();
        let left = rest.unfold_as(&rows, columns.start..columns.start + 1)?;
        tall::distance(self.unfold(columns)?, left, right.view())
    }
}

/// The Frobenius norm of a view with any strides, without a copy.
pub(crate) fn norm<T: Scalar>(x: &TensorView<'_, T>) -> Result<f64> {
    if x.permute(&x.memory_order())?.as_slice().is_some() {
        return x.norm();
    }
    tall::norm(Array::borrowed(x).unfold(0..0)?)
}

/// Checks that `x` has entries and runs `work` on it. The kernels notice NaN as they read, so only a
/// failure pays for the scan that finds its index.
pub(crate) fn guarded<T: Scalar, V>(
    operation: &'static str,
    x: &TensorView<'_, T>,
    work: impl FnOnce() -> Result<V>,
) -> Result<V> {
    shape::check_not_empty(operation, x.shape())?;
    work().or_else(|error| match error {
        Error::NonFinite { .. } | Error::OutOfRange { .. } => {
            x.check_finite(operation)?;
            let detail = format!(
                "the norm of the array, or its result, is beyond the range of {}",
                T::DTYPE
            );
            Err(Error::out_of_range(operation, detail))
        }
        other => Err(other),
    })
}

/// The relative error of `network` as an approximation of `x`, whose norm this is.
pub(crate) fn dense_error<T: Scalar>(
    x: &TensorView<'_, T>,
    norm: f64,
    network: &dyn Network<T>,
) -> Result<f64> {
    let mut difference = network.to_dense()?;
    tenrail_linalg::vector::axpy(-T::ONE, &x.values()?, difference.as_mut_slice());
    Ok(super::relative(difference.norm(), norm))
}
