//! The owned dense tensor.

use std::ops::{Index, IndexMut};
use std::panic::{RefUnwindSafe, UnwindSafe};

use tenrail_linalg::{MatMut, MatRef, Matrix, Result, Rng, Scalar, ensure, memory, vector};

use super::storage::Storage;
use crate::dense::view::TensorView;
use crate::shape;

/// An owned row-major array of any order. Indexing panics out of range; [`get`](Self::get) does not.
///
/// ```
/// # use tenrail_core::Tensor;
/// let x = Tensor::from_fn(&[2, 3], |i| (10 * i[0] + i[1]) as f64)?;
/// assert_eq!(x.permute(&[1, 0])?[[2, 1]], 12.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Tensor<T> {
    data: Storage<T>,
    shape: Vec<usize>,
}

impl<T: Scalar> Tensor<T> {
    /// A tensor of zeros.
    pub fn zeros(shape: &[usize]) -> Result<Self> {
        Ok(Self { data: memory::zeros("dense tensor", shape)?.into(), shape: shape.to_vec() })
    }

    /// A tensor whose entries all equal `value`.
    pub fn filled(shape: &[usize], value: T) -> Result<Self> {
        let mut tensor = Self::zeros(shape)?;
        tensor.data.fill(value);
        Ok(tensor)
    }

    /// The tensor with these values, in row-major order.
    pub fn from_vec(shape: &[usize], data: Vec<T>) -> Result<Self> {
        Self::from_storage(shape, data.into())
    }

    /// The tensor with another's values, in row-major order. Writing to it, or cloning it, copies them.
    #[doc(hidden)]
    pub fn lent(
        shape: &[usize],
        lender: impl AsRef<[T]> + Send + Sync + UnwindSafe + RefUnwindSafe + 'static,
    ) -> Result<Self> {
        Self::from_storage(shape, Storage::Lent(Box::new(lender), <[T]>::to_vec))
    }

    fn from_storage(shape: &[usize], data: Storage<T>) -> Result<Self> {
        let (len, fits) = (data.len(), shape::saturating_len(shape) == data.len());
        ensure!(fits, shape, "reshape", "{len} values do not fill the shape {shape:?}");
        Ok(Self { data, shape: shape.to_vec() })
    }

    /// The tensor of `entry(index)`, called in row-major order.
    pub fn from_fn(shape: &[usize], mut entry: impl FnMut(&[usize]) -> T) -> Result<Self> {
        let (mut tensor, mut index) = (Self::zeros(shape)?, vec![0; shape.len()]);
        for value in tensor.data.iter_mut() {
            *value = entry(&index);
            shape::advance(&mut index, shape);
        }
        Ok(tensor)
    }

    /// A tensor of standard normal entries.
    pub fn random(shape: &[usize], rng: &mut Rng) -> Result<Self> {
        let mut tensor = Self::zeros(shape)?;
        rng.fill_normal(&mut tensor.data);
        Ok(tensor)
    }

    /// The values of `matrix`, row by row, in the given shape.
    pub fn from_matrix(matrix: Matrix<T>, shape: &[usize]) -> Result<Self> {
        Self::from_vec(shape, matrix.into_vec())
    }

    /// The tensor of the given shape whose [mode unfolding](TensorView::unfold) is `matrix`.
    pub fn fold(matrix: Matrix<T>, mode: usize, shape: &[usize]) -> Result<Self> {
        shape::check_mode("fold", mode, shape.len())?;
        let (rows, size) = (matrix.rows(), shape[mode]);
        ensure!(
            rows == size,
            shape,
            "fold",
            "mode {mode} has size {size}, but the matrix has {rows} rows"
        );
        let (before, after) = (&shape[..mode], &shape[mode + 1..]);
        let grouped = [size, shape::saturating_len(before), shape::saturating_len(after)];
        Self::from_matrix(matrix, &grouped)?.permute(&[1, 0, 2])?.reshape(shape)
    }

    /// The [mode unfolding](TensorView::unfold).
    pub fn unfold(&self, mode: usize) -> Result<Matrix<T>> {
        self.view().unfold(mode)
    }

    /// The tensors one after another along `mode`.
    pub fn concatenate(parts: &[TensorView<'_, T>], mode: usize) -> Result<Self> {
        ensure!(!parts.is_empty(), invalid, "concatenate", "there are no tensors");
        let mut shape = parts[0].shape().to_vec();
        shape::check_mode("concatenate", mode, shape.len())?;
        let sizes = parts.iter().filter_map(|part| part.shape().get(mode));
        shape[mode] = sizes.fold(0, |sum, &size| size.saturating_add(sum));
        let (mut whole, mut corner) = (Self::zeros(&shape)?, vec![0; shape.len()]);
        for part in parts {
            shape[mode] = part.shape().get(mode).copied().unwrap_or(0);
            shape::check_same("concatenate", &shape, part.shape())?;
            whole.set_block(&corner, part)?;
            corner[mode] += shape[mode];
        }
        Ok(whole)
    }

    /// Overwrites the block whose first entry is at `corner`.
    pub fn set_block<'b>(
        &mut self,
        corner: &[usize],
        block: impl Into<TensorView<'b, T>>,
    ) -> Result<()> {
        let block = block.into();
        let (sizes, whole) = (block.shape(), &self.shape);
        let inside = corner.len() == whole.len()
            && sizes.len() == whole.len()
            && (0..whole.len()).all(|k| corner[k].saturating_add(sizes[k]) <= whole[k]);
        ensure!(
            inside,
            shape,
            "set block",
            "a block of {sizes:?} at {corner:?} lies outside {whole:?}"
        );
        if block.is_empty() {
            return Ok(());
        }
        let strides = shape::strides(whole);
        let start: usize = corner.iter().zip(&strides).map(|(i, stride)| i * stride).sum();
        super::permute::copy(&block, &mut self.data[start..], &strides)
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.shape.len()
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.data.len()
    }

    /// Whether a mode has size 0.
    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }

    /// The values, in row-major order.
    pub fn as_slice(&self) -> &[T] {
        &self.data
    }

    /// The values, in row-major order.
    pub fn as_mut_slice(&mut self) -> &mut [T] {
        &mut self.data
    }

    /// The values, in row-major order.
    pub fn into_vec(self) -> Vec<T> {
        self.data.into_vec()
    }

    /// The tensor, borrowed.
    pub fn view(&self) -> TensorView<'_, T> {
        TensorView::contiguous(&self.data, &self.shape)
    }

    /// One entry.
    pub fn get(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape)?;
        Ok(self[index])
    }

    /// The same values in another shape.
    pub fn reshape(self, shape: &[usize]) -> Result<Self> {
        Self::from_storage(shape, self.data)
    }

    /// A copy whose mode `k` is this tensor's mode `order[k]`.
    pub fn permute(&self, order: &[usize]) -> Result<Self> {
        self.view().permute(order)?.to_tensor()
    }

    fn split(&self, split: usize) -> Result<(usize, usize)> {
        shape::check_mode("unfold", split, self.order() + 1)?;
        let (rows, cols) = self.shape.split_at(split);
        Ok((shape::saturating_len(rows), shape::saturating_len(cols)))
    }

    /// The sequential unfolding: the first `split` modes are the rows, and the rest the columns.
    pub fn matrix(&self, split: usize) -> Result<MatRef<'_, T>> {
        let (rows, cols) = self.split(split)?;
        MatRef::new(&self.data, rows, cols)
    }

    /// The sequential unfolding, borrowed mutably.
    pub fn matrix_mut(&mut self, split: usize) -> Result<MatMut<'_, T>> {
        let (rows, cols) = self.split(split)?;
        MatMut::new(&mut self.data, rows, cols)
    }

    /// The sequential unfolding, owned.
    pub fn into_matrix(self, split: usize) -> Result<Matrix<T>> {
        let (rows, cols) = self.split(split)?;
        Matrix::from_vec(rows, cols, self.data.into_vec())
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> f64 {
        vector::norm(&self.data)
    }

    /// The inner product, with `self` conjugated.
    pub fn dot(&self, other: &Self) -> Result<T> {
        shape::check_same("inner product", &self.shape, &other.shape)?;
        Ok(vector::dot(&self.data, &other.data))
    }

    /// `self += alpha * other`.
    pub fn axpy(&mut self, alpha: T, other: &Self) -> Result<()> {
        shape::check_same("sum", &self.shape, &other.shape)?;
        vector::axpy(alpha, &other.data, &mut self.data);
        Ok(())
    }

    /// Multiplies every entry by `factor`.
    pub fn scale(&mut self, factor: T) {
        vector::scale(factor, &mut self.data);
    }

    /// `|self - exact| / |exact|`, or `|self|` where `exact` is zero.
    pub fn relative_error<'b>(&self, exact: impl Into<TensorView<'b, T>>) -> Result<f64> {
        let mut difference = exact.into().to_tensor()?;
        let norm = difference.norm();
        difference.axpy(-T::ONE, self)?;
        Ok(if norm > 0.0 { difference.norm() / norm } else { difference.norm() })
    }

    /// The tensor of `f(entry)`.
    pub fn map<U: Scalar>(&self, f: impl FnMut(T) -> U) -> Tensor<U> {
        Tensor {
            data: self.data.iter().copied().map(f).collect::<Vec<_>>().into(),
            shape: self.shape.clone(),
        }
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        self.map(T::conj)
    }
}

impl<T: Scalar> From<Matrix<T>> for Tensor<T> {
    fn from(matrix: Matrix<T>) -> Self {
        Self { shape: vec![matrix.rows(), matrix.cols()], data: matrix.into_vec().into() }
    }
}

impl<T: Scalar> From<Vec<T>> for Tensor<T> {
    fn from(data: Vec<T>) -> Self {
        Self { shape: vec![data.len()], data: data.into() }
    }
}

impl<T> Tensor<T> {
    #[inline]
    fn position(&self, index: &[usize]) -> usize {
        let (mut position, mut inside) = (0usize, index.len() == self.shape.len());
        for (&i, &size) in index.iter().zip(&self.shape) {
            inside &= i < size;
            position = position.wrapping_mul(size).wrapping_add(i);
        }
        assert!(inside, "index {index:?} lies outside the shape {:?}", self.shape);
        position
    }
}

impl<T, I: AsRef<[usize]>> Index<I> for Tensor<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: I) -> &T {
        &self.data[self.position(index.as_ref())]
    }
}

impl<T, I: AsRef<[usize]>> IndexMut<I> for Tensor<T> {
    #[inline]
    fn index_mut(&mut self, index: I) -> &mut T {
        let position = self.position(index.as_ref());
        &mut self.data[position]
    }
}
