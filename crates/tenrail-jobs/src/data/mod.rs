//! An operand or a result, whose kind and element type are known only at run time.

mod files;
mod network;

use std::any::Any;
use std::sync::Arc;

pub use network::Description;
use tenrail::formats::{Folded, Scaled};
use tenrail::io::{Array, Media};
use tenrail::{
    Complex64, Dtype, Fit, MatRef, Scalar, SparseTensor, Tensor, TensorView, ensure, shape,
};

use crate::error::{Error, Result};

/// A dense array, a sparse array or a network, of any element type. Clones share their values.
///
/// Only the ways in and out are generic, and they compute nothing.
#[derive(Debug, Clone)]
pub struct Data {
    dtype: Dtype,
    /// A `Held` of that type.
    held: Arc<dyn Any + Send + Sync>,
    /// How an image or a sound was encoded, so that a result is written the same way.
    pub(crate) media: Option<Media>,
}

pub(crate) enum Held<T> {
    RowMajor(Tensor<T>),
    /// The array with its modes reversed.
    ColumnMajor(Tensor<T>),
    File(Array<T>),
    Sparse(SparseTensor<T>),
    Network(Folded<T>),
}

impl<T: Scalar> Held<T> {
    pub(crate) fn view(&self) -> Result<TensorView<'_, T>> {
        match self {
            Self::RowMajor(x) => Ok(x.view()),
            Self::ColumnMajor(x) => Ok(x.view().reversed()),
            Self::File(x) => Ok(x.view()?),
            _ => Err(Error::Operand("a dense array is needed".into())),
        }
    }

    pub(crate) fn matrix(&self) -> Result<MatRef<'_, T>> {
        let view = self.view()?;
        view.as_matrix(1).filter(|_| view.order() == 2).ok_or_else(|| no_matrix(view.shape()))
    }

    pub(crate) fn network(&self) -> Result<&Folded<T>> {
        match self {
            Self::Network(x) => Ok(x),
            _ => Err(Error::Operand("a plain array was given where a network is needed".into())),
        }
    }
}

pub(crate) fn no_matrix(shape: &[usize]) -> Error {
    let detail = format!("a matrix is needed, not an array of shape {shape:?}");
    tenrail::Error::shape("operand", detail).into()
}

/// The element type that holds the values of all.
pub fn common_dtype<'a>(all: impl IntoIterator<Item = &'a Data>) -> Dtype {
    all.into_iter().map(Data::dtype).fold(Dtype::F32, Dtype::promote)
}

/// A network with its report, as data.
pub(crate) fn erased<T: Scalar>(fit: Fit<impl Into<Folded<T>>>) -> Fit<Data> {
    fit.map(Data::from_network)
}

impl<T: Scalar> From<Tensor<T>> for Data {
    fn from(x: Tensor<T>) -> Self {
        Self::new(Held::RowMajor(x))
    }
}

impl Data {
    fn new<T: Scalar>(held: Held<T>) -> Self {
        Self { dtype: T::DTYPE, held: Arc::new(held), media: None }
    }

    /// A column-major array, from the tensor that has its modes in reverse.
    pub fn column_major<T: Scalar>(reversed: Tensor<T>) -> Self {
        Self::new(Held::ColumnMajor(reversed))
    }

    /// A network.
    pub fn from_network<T: Scalar>(network: impl Into<Folded<T>>) -> Self {
        Self::new(Held::Network(network.into()))
    }

    /// A sparse array, from one multi-index after another and a value for each.
    pub fn sparse(shape: &[usize], indices: Vec<usize>, values: &Self) -> Result<Self> {
        with_dtype!(values.dtype, T => {
            let x = SparseTensor::new(shape, indices, values.to_tensor::<T>()?.into_vec())?;
            Ok(Self::new(Held::Sparse(x)))
        })
    }

    /// The network, if that is what it is and `T` is its element type.
    pub fn as_network<T: Scalar>(&self) -> Option<&Folded<T>> {
        self.held.downcast_ref::<Held<T>>()?.network().ok()
    }

    /// The indices and the values of a sparse array.
    pub fn to_entries(&self) -> Option<(Vec<usize>, Self)> {
        each!(self, x: T => match x {
            Held::Sparse(x) => Some((x.indices().into(), Tensor::from(x.values().to_vec()).into())),
            _ => None,
        })
    }

    /// The array, expanded, row-major and of `T`. It is copied only if it is not so, or is shared.
    pub fn into_tensor<T: Scalar>(self) -> Result<Tensor<T>> {
        let tensor = self.into_boxed_tensor(T::DTYPE)?;
        Ok(*tensor.downcast().expect("the tensor has the type that was asked for"))
    }

    fn into_boxed_tensor(self, dtype: Dtype) -> Result<Box<dyn Any>> {
        with_dtype!(dtype, T => {
            let held = self.dense::<T>()?;
            drop(self);
            Ok(Box::new(match Arc::try_unwrap(held) {
                Ok(Held::RowMajor(x)) => x,
                Ok(Held::File(x)) => x.into_tensor()?,
                Ok(held) => held.view()?.to_tensor()?,
                Err(shared) => shared.view()?.to_tensor()?,
            }))
        })
    }

    /// The element type.
    pub fn dtype(&self) -> Dtype {
        self.dtype
    }

    /// The shape of the array, or of the one that a network stands for.
    pub fn shape(&self) -> Vec<usize> {
        each!(self, x: T => match x {
            Held::RowMajor(x) => x.shape().to_vec(),
            Held::ColumnMajor(x) => x.shape().iter().rev().copied().collect(),
            Held::File(x) => x.shape().to_vec(),
            Held::Sparse(x) => x.shape().to_vec(),
            Held::Network(x) => x.shape(),
        })
    }

    /// Whether it is a network.
    pub fn is_network(&self) -> bool {
        each!(self, x: T => matches!(x, Held::Network(_)))
    }

    /// Whether it is a sparse array.
    pub fn is_sparse(&self) -> bool {
        each!(self, x: T => matches!(x, Held::Sparse(_)))
    }

    /// The dense array, with a sparse one or a network expanded.
    pub fn expanded(&self) -> Result<Self> {
        each!(self, x: T => Ok(match x {
            Held::Sparse(x) => x.to_dense()?.into(),
            Held::Network(x) => x.to_dense()?.into(),
            _ => self.clone(),
        }))
    }

    /// The same in another element type. Complex values cannot become real.
    pub fn astype(&self, dtype: Dtype) -> Result<Self> {
        fn cast<T: Scalar, U: Scalar>(x: &Held<T>) -> Result<Held<U>> {
            let values = |values: &[T]| values.iter().map(|value| value.cast()).collect();
            Ok(match x {
                Held::Network(x) => Held::Network(x.cast()?),
                Held::Sparse(x) => Held::Sparse(x.with_values(values(x.values()))?),
                dense => {
                    let view = dense.view()?;
                    let mut copy = Tensor::zeros(view.shape())?;
                    let pairs = copy.as_mut_slice().iter_mut();
                    pairs.zip(&*view.values()?).for_each(|(to, from)| *to = from.cast());
                    Held::RowMajor(copy)
                }
            })
        }
        if dtype == self.dtype {
            return Ok(self.clone());
        }
        let (from, is_whole) = (self.dtype, dtype.is_complex() || !self.dtype.is_complex());
        ensure!(
            is_whole,
            invalid,
            "element type",
            "complex values of {from} cannot become {dtype}"
        );
        Ok(each!(self, x: T => with_dtype!(dtype, U => Self::new(cast::<T, U>(x)?))).like(self))
    }

    /// The Frobenius norm, however large or small.
    pub fn norm(&self) -> Result<Scaled<f64>> {
        each!(self, x: T => Ok(match x {
            Held::Network(x) => x.scaled_norm()?,
            Held::Sparse(x) if x.is_empty() => 0.0.into(),
            Held::Sparse(x) => Scaled::dense_norm(x.values())?,
            dense => Scaled::dense_norm(dense.view()?)?,
        }))
    }

    /// The inner product, with `self` conjugated. A network is expanded only beside a dense array,
    /// or one that is folded in another way.
    pub fn dot(&self, other: &Self) -> Result<Scaled<Complex64>> {
        shape::check_same("dot", &self.shape(), &other.shape())?;
        if other.is_sparse() && !self.is_sparse() {
            let product = other.dot(self)?;
            return Ok(Scaled::new(product.mantissa().conj(), product.exponent()));
        }
        with_dtype!(common_dtype([self, other]), T => dot::<T>(self, other))
    }

    /// The same, to be written as `other` was encoded.
    pub(crate) fn like(self, other: &Self) -> Self {
        Self { media: other.media.or(self.media), ..self }
    }

    pub(crate) fn own<T: Scalar>(&self) -> &Held<T> {
        self.held.downcast_ref().expect("`each!` asks for the data's own type")
    }

    /// What is held, converted to `T` if need be.
    pub(crate) fn typed<T: Scalar>(&self) -> Result<Arc<Held<T>>> {
        Ok(self.astype(T::DTYPE)?.held.downcast().expect("`astype` gives the type asked for"))
    }

    /// The same, expanded.
    pub(crate) fn dense<T: Scalar>(&self) -> Result<Arc<Held<T>>> {
        self.astype(T::DTYPE)?.expanded()?.typed()
    }

    /// A copy of the array, which borrows nothing.
    pub(crate) fn to_tensor<T: Scalar>(&self) -> Result<Tensor<T>> {
        Ok(self.dense::<T>()?.view()?.to_tensor()?)
    }
}

fn dot<T: Scalar>(x: &Data, y: &Data) -> Result<Scaled<Complex64>> {
    let product = match (&*x.typed::<T>()?, &*y.typed::<T>()?) {
        (Held::Network(x), Held::Network(y)) => x.scaled_dot(y)?,
        (Held::Sparse(x), _) if x.is_empty() => T::ZERO.into(),
        (Held::Sparse(x), held) => {
            let theirs: tenrail::Result<Vec<T>> = match held {
                Held::Sparse(y) => x.iter().map(|(index, _)| y.get(index)).collect(),
                Held::Network(y) if y.folding().is_none() && !y.network().is_operator() => {
                    y.network().tensor().entries(x.indices())
                }
                _ => {
                    let dense = y.dense::<T>()?;
                    let view = dense.view()?;
                    x.iter().map(|(index, _)| view.get(index)).collect()
                }
            };
            Scaled::dense_dot(x.values(), &theirs?[..])?
        }
        _ => Scaled::dense_dot(x.dense::<T>()?.view()?, y.dense::<T>()?.view()?)?,
    };
    Ok(product.cast())
}
