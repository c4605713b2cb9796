//! Tensors to and from ndarray 0.17.

use ndarray::{Array, ArrayD, ArrayRef, ArrayViewD, Dimension, IxDyn, ShapeBuilder, ShapeError};
use tenrail_core::{Error, Result, Scalar, Tensor, TensorView};

const OPERATION: &str = "ndarray";

fn refused(error: ShapeError) -> Error {
    Error::shape(OPERATION, error.to_string())
}

/// An array or a view of ndarray, as a tensor.
pub trait AsTensor<T> {
    /// The same memory, with the axes in any order. It fails if the array has gaps or runs backward.
    fn as_tensor(&self) -> Result<TensorView<'_, T>>;

    /// A copy, of any layout.
    fn to_tensor(&self) -> Result<Tensor<T>>;
}

impl<T: Scalar, D: Dimension> AsTensor<T> for ArrayRef<T, D> {
    fn as_tensor(&self) -> Result<TensorView<'_, T>> {
        let forward = |(&stride, &size): (&isize, &usize)| {
            if size <= 1 { Some(0) } else { stride.try_into().ok() }
        };
        let strides: Option<Vec<usize>> =
            self.strides().iter().zip(self.shape()).map(forward).collect();
        match (self.as_slice(), self.as_slice_memory_order().zip(strides)) {
            (Some(values), _) => TensorView::new(values, self.shape()),
            (_, Some((values, strides))) => TensorView::strided(values, self.shape(), &strides),
            _ => Err(Error::invalid(
                OPERATION,
                "the array has gaps or runs backward: copy it with to_tensor",
            )),
        }
    }

    fn to_tensor(&self) -> Result<Tensor<T>> {
        self.as_tensor().and_then(|view| view.to_tensor()).or_else(|_| {
            let mut copy = Tensor::zeros(self.shape())?;
            copy.as_mut_slice().iter_mut().zip(self.iter()).for_each(|(to, from)| *to = *from);
            Ok(copy)
        })
    }
}

/// An owned array of ndarray, as a tensor.
pub trait IntoTensor<T> {
    /// Takes over the memory if it is in row-major order, and else copies.
    fn into_tensor(self) -> Result<Tensor<T>>;
}

impl<T: Scalar, D: Dimension> IntoTensor<T> for Array<T, D> {
    fn into_tensor(self) -> Result<Tensor<T>> {
        if !self.is_standard_layout() {
            return self.to_tensor();
        }
        let (shape, len) = (self.shape().to_vec(), self.len());
        // An array that was sliced in place still owns what lay around it.
        let (mut values, start) = self.into_raw_vec_and_offset();
        values.drain(..start.unwrap_or(0));
        values.truncate(len);
        Tensor::from_vec(&shape, values)
    }
}

/// A tensor or a view as ndarray's, in the same memory.
pub trait IntoNdarray {
    /// An array for a tensor, and a view for a view.
    type Array;

    /// It fails only for an empty shape that ndarray cannot index.
    fn into_ndarray(self) -> Result<Self::Array>;
}

impl<T: Scalar> IntoNdarray for Tensor<T> {
    type Array = ArrayD<T>;

    fn into_ndarray(self) -> Result<ArrayD<T>> {
        ArrayD::from_shape_vec(IxDyn(self.shape()), self.into_vec()).map_err(refused)
    }
}

impl<'a, T: Scalar> IntoNdarray for TensorView<'a, T> {
    type Array = ArrayViewD<'a, T>;

    fn into_ndarray(self) -> Result<ArrayViewD<'a, T>> {
        let shape = IxDyn(self.shape());
        match self.as_slice() {
            Some(values) => ArrayViewD::from_shape(shape, values),
            None => ArrayViewD::from_shape(shape.strides(IxDyn(self.strides())), self.storage()),
        }
        .map_err(refused)
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array3, s};

    use super::*;

    #[test]
    fn every_layout_keeps_its_entries_and_a_whole_one_its_memory() -> Result<()> {
        let array = Array3::from_shape_fn((2, 3, 4), |(i, j, k)| (100 * i + 10 * j + k) as f64);
        let turned = array.view().permuted_axes([2, 0, 1]);
        let view = turned.as_tensor()?;
        assert_eq!((view.get(&[3, 1, 2])?, view.storage().as_ptr()), (123.0, array.as_ptr()));
        assert_eq!(
            view.slice_step(0, 1..4, 2)?.into_ndarray()?,
            turned.slice(s![1..;2, .., ..]).into_dyn()
        );
        for part in [array.slice(s![.., ..;-1, ..]), array.slice(s![.., 1.., ..;2])] {
            assert!(part.as_tensor().is_err());
            assert_eq!(part.to_tensor()?.into_ndarray()?, part.into_dyn());
        }
        assert_eq!(
            array.clone().slice_move(s![1, 1..2, ..]).into_tensor()?.as_slice(),
            [110.0, 111.0, 112.0, 113.0]
        );
        let memory = array.as_ptr();
        assert_eq!(array.into_tensor()?.into_ndarray()?.as_ptr(), memory);
        Ok(())
    }
}
