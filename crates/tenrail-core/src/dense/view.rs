//! Strided views over borrowed memory.

use std::borrow::Cow;
use std::ops::Range;

use tenrail_linalg::{Error, MatRef, Matrix, Result, Scalar, ensure, memory, threads, vector};

use super::permute;
use crate::dense::tensor::Tensor;
use crate::shape;

/// The values that one task of a parallel scan reads.
const SCAN_BLOCK: usize = 1 << 16;

/// A borrowed array with any strides. Permuting and slicing it copy nothing.
///
/// ```
/// # use tenrail_core::TensorView;
/// let fortran = TensorView::column_major(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0], &[2, 3])?;
/// assert_eq!(fortran.select(0, 1)?.to_tensor()?.as_slice(), [2.0, 4.0, 6.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TensorView<'a, T> {
    data: &'a [T],
    shape: Vec<usize>,
    strides: Vec<usize>,
}

impl<'a, T: Scalar> TensorView<'a, T> {
    /// All of `data`, in row-major (C) order.
    pub fn new(data: &'a [T], shape: &[usize]) -> Result<Self> {
        let (len, fits) = (data.len(), shape::saturating_len(shape) == data.len());
        ensure!(fits, shape, "view", "{len} values do not fill the shape {shape:?}");
        Ok(Self::contiguous(data, shape))
    }

    /// All of `data`, in column-major (Fortran) order.
    pub fn column_major(data: &'a [T], shape: &[usize]) -> Result<Self> {
        Self::new(data, shape)?;
        let reversed: Vec<usize> = shape.iter().rev().copied().collect();
        Ok(Self::contiguous(data, &reversed).reversed())
    }

    /// The array whose entry `i` is `data[Σ i[k] * strides[k]]`. Entries may overlap.
    pub fn strided(data: &'a [T], shape: &[usize], strides: &[usize]) -> Result<Self> {
        let empty = memory::checked_len("view", shape)? == 0;
        let reach =
            |(&size, &stride): (&usize, &usize)| size.saturating_sub(1).saturating_mul(stride);
        let span = shape.iter().zip(strides).map(reach).fold(1, usize::saturating_add);
        ensure!(
            shape.len() == strides.len() && (empty || span <= data.len()),
            shape,
            "view",
            "{} values hold no array of shape {shape:?} and strides {strides:?}",
            data.len()
        );
        let data = &data[..if empty { 0 } else { span }];
        Ok(Self { data, shape: shape.to_vec(), strides: strides.to_vec() })
    }

    pub(crate) fn contiguous(data: &'a [T], shape: &[usize]) -> Self {
        Self { data, shape: shape.to_vec(), strides: shape::strides(shape) }
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The distance in memory, in values, between neighbours along each mode.
    pub fn strides(&self) -> &[usize] {
        &self.strides
    }

    /// The memory from the first entry to the last.
    pub fn storage(&self) -> &'a [T] {
        self.data
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.shape.len()
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        shape::saturating_len(&self.shape)
    }

    /// Whether a mode has size 0.
    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// One entry.
    pub fn get(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape)?;
        Ok(self.data[index.iter().zip(&self.strides).map(|(i, stride)| i * stride).sum::<usize>()])
    }

    /// The values, if they lie in row-major order without gaps.
    pub fn as_slice(&self) -> Option<&'a [T]> {
        (self.is_empty()
            || self.group(0..self.order()).is_some_and(|(len, stride)| len == 1 || stride == 1))
        .then_some(self.data)
    }

    /// The values in row-major order, copied only if they are not stored so.
    pub fn values(&self) -> Result<Cow<'a, [T]>> {
        match self.as_slice() {
            Some(values) => Ok(Cow::Borrowed(values)),
            None => Ok(Cow::Owned(self.to_tensor()?.into_vec())),
        }
    }

    /// A row-major copy, made block by block and across threads.
    pub fn to_tensor(&self) -> Result<Tensor<T>> {
        let mut copy = Tensor::zeros(&self.shape)?;
        permute::copy(self, copy.as_mut_slice(), &shape::strides(&self.shape))?;
        Ok(copy)
    }

    /// The same values in another shape. The view must be row-major without gaps.
    pub fn reshape(&self, shape: &[usize]) -> Result<Self> {
        let needs_copy =
            || Error::invalid("reshape", "the view is not contiguous: copy it with to_tensor");
        Self::new(self.as_slice().ok_or_else(needs_copy)?, shape)
    }

    /// The view whose mode `k` is this one's mode `order[k]`.
    pub fn permute(&self, order: &[usize]) -> Result<Self> {
        shape::check_order("permute", order, self.order())?;
        Ok(self.reordered(order))
    }

    fn reordered(&self, order: &[usize]) -> Self {
        let pick = |values: &[usize]| order.iter().map(|&mode| values[mode]).collect();
        Self { data: self.data, shape: pick(&self.shape), strides: pick(&self.strides) }
    }

    /// The modes in reverse order, which makes column-major data row-major.
    pub fn reversed(&self) -> Self {
        self.reordered(&(0..self.order()).rev().collect::<Vec<_>>())
    }

    /// The order of the modes in memory, slowest first.
    pub fn memory_order(&self) -> Vec<usize> {
        let mut order: Vec<usize> = (0..self.order()).collect();
        order.sort_by_key(|&mode| std::cmp::Reverse(self.strides[mode]));
        order
    }

    /// The part whose index in `mode` lies in `range`.
    pub fn slice(&self, mode: usize, range: Range<usize>) -> Result<Self> {
        self.slice_step(mode, range, 1)
    }

    /// The part with every `step`th index of `range` in `mode`.
    pub fn slice_step(&self, mode: usize, range: Range<usize>, step: usize) -> Result<Self> {
        shape::check_mode("slice", mode, self.order())?;
        let size = self.shape[mode];
        let inside = range.start <= range.end && range.end <= size;
        ensure!(inside, shape, "slice", "{range:?} lies outside mode {mode}, of size {size}");
        ensure!(step > 0, invalid, "slice", "the step is 0");
        let (mut shape, mut strides) = (self.shape.clone(), self.strides.clone());
        let data = self.data.get(range.start.saturating_mul(strides[mode])..).unwrap_or_default();
        (shape[mode], strides[mode]) =
            (range.len().div_ceil(step), strides[mode].saturating_mul(step));
        Self::strided(data, &shape, &strides)
    }

    /// The slice at one index of `mode`, without that mode.
    pub fn select(&self, mode: usize, index: usize) -> Result<Self> {
        shape::check_mode("slice", mode, self.order())?;
        shape::check_index("slice", &[index], &[self.shape[mode]])?;
        let mut part = self.slice(mode, index..index + 1)?;
        part.shape.remove(mode);
        part.strides.remove(mode);
        Ok(part)
    }

    /// The mode unfolding: `mode` gives the rows, and the others, in their order, the columns.
    pub fn unfold(&self, mode: usize) -> Result<Matrix<T>> {
        self.matricize(&[mode])
    }

    /// The matrix whose rows run over `row_modes`, and whose columns run over the others.
    pub fn matricize(&self, row_modes: &[usize]) -> Result<Matrix<T>> {
        shape::check_modes("unfold", row_modes, self.order())?;
        let others = (0..self.order()).filter(|mode| !row_modes.contains(mode));
        let order: Vec<usize> = row_modes.iter().copied().chain(others).collect();
        self.reordered(&order).to_tensor()?.into_matrix(row_modes.len())
    }

    /// The sequential unfolding with the first `split` modes as rows, if it needs no copy.
    pub fn as_matrix(&self, split: usize) -> Option<MatRef<'a, T>> {
        let (rows, row_stride) = self.group(0..split.min(self.order()))?;
        let (cols, col_stride) =
            self.group(split..self.order()).filter(|_| split <= self.order())?;
        let lend = |lines, len, stride| {
            MatRef::strided(self.data, lines, len, if lines == 1 { len } else { stride }).ok()
        };
        if cols == 1 || col_stride == 1 {
            lend(rows, cols, row_stride)
        } else if rows == 1 || row_stride == 1 {
            lend(cols, rows, col_stride).map(MatRef::transpose)
        } else {
            None
        }
    }

    /// The size and stride of `modes` taken as one, if they are evenly spaced.
    fn group(&self, modes: Range<usize>) -> Option<(usize, usize)> {
        let mut long = modes.rev().map(|k| (self.shape[k], self.strides[k])).filter(|m| m.0 != 1);
        let first = long.next().unwrap_or((1, 1));
        long.try_fold(first, |(len, stride), (size, next)| {
            (Some(next) == len.checked_mul(stride)).then(|| (len.saturating_mul(size), stride))
        })
    }

    /// `f` of each block of entries, in no particular order of entries.
    fn scan(&self, f: fn(&[T]) -> f64) -> Result<Vec<f64>> {
        let values = self.reordered(&self.memory_order()).values()?;
        if values.len() <= SCAN_BLOCK {
            return Ok(vec![f(&values)]);
        }
        let blocks: Vec<_> = values.chunks(SCAN_BLOCK).collect();
        threads::map(blocks.len(), &|k| Ok(f(blocks[k])))
    }

    /// The Frobenius norm, at any scale.
    pub fn norm(&self) -> Result<f64> {
        Ok(vector::norm(&self.scan(vector::norm)?))
    }

    /// The largest magnitude of any real or imaginary part. Fails at NaN or infinity, and says where.
    pub fn check_finite(&self, operation: &'static str) -> Result<f64> {
        let largest = vector::max_abs(&self.scan(vector::max_abs)?);
        if largest.is_finite() {
            return Ok(largest);
        }
        let order = self.memory_order();
        let stored = self.reordered(&order);
        let position = vector::find_non_finite(&stored.values()?).unwrap_or(0);
        let mut index = vec![0; order.len()];
        order.iter().zip(shape::unravel(position, &stored.shape)).for_each(|(&k, i)| index[k] = i);
        Err(Error::non_finite(operation, format!("index {index:?}")))
    }
}

impl<'a, T: Scalar> From<&'a Tensor<T>> for TensorView<'a, T> {
    fn from(tensor: &'a Tensor<T>) -> Self {
        tensor.view()
    }
}

impl<'a, T: Scalar> From<&'a Matrix<T>> for TensorView<'a, T> {
    fn from(matrix: &'a Matrix<T>) -> Self {
        Self::contiguous(matrix.as_slice(), &[matrix.rows(), matrix.cols()])
    }
}

impl<'a, T: Scalar> From<&'a [T]> for TensorView<'a, T> {
    fn from(values: &'a [T]) -> Self {
        Self::contiguous(values, &[values.len()])
    }
}

impl<'a, T: Scalar> From<&TensorView<'a, T>> for TensorView<'a, T> {
    fn from(view: &TensorView<'a, T>) -> Self {
        view.clone()
    }
}
