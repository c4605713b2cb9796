//! The tensors that a CP model can be fitted to.

use tenrail_core::{Matrix, Result, Scalar, SparseTensor, Tensor, TensorView};
use tenrail_formats::{Network, Tt, Tucker};

use super::dense::Dense;
use super::sparse::Sparse;
use super::target::Target;
use super::train::Train;
use crate::conversions::conversions;
use crate::factors::negative_entries;
use crate::svd::guarded;

/// A dense or sparse array, a train or a Tucker tensor. A reference to any of them converts into one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum CpOperand<'a, T> {
    /// A dense array.
    Dense(TensorView<'a, T>),
    /// A sparse array, which is zero where it lists no entry.
    Sparse(&'a SparseTensor<T>),
    /// A tensor train.
    Tt(&'a Tt<T>),
    /// A Tucker tensor.
    Tucker(&'a Tucker<T>),
}

conversions!(CpOperand, &'a Tucker<T> => Tucker);

impl<'a, T: Scalar> CpOperand<'a, T> {
    pub(super) fn order(&self) -> usize {
        match self {
            Self::Dense(x) => x.order(),
            Self::Sparse(x) => x.order(),
            Self::Tt(x) => x.order(),
            Self::Tucker(x) => x.order(),
        }
    }

    pub(super) fn target(&self, operation: &'static str) -> Result<Box<dyn Target<T> + 'a>> {
        Ok(match self {
            Self::Dense(x) => Box::new(guarded(operation, x, || Dense::new(x))?),
            Self::Sparse(x) => Box::new(Sparse::new(x)?),
            Self::Tt(x) => Box::new(Train::new(x)?),
            Self::Tucker(x) => Box::new(Train::new(&x.to_tt()?)?),
        })
    }

    pub(super) fn negative_entries(&self) -> Result<Option<String>> {
        match self {
            Self::Dense(x) => negative_entries(x),
            Self::Sparse(x) => negative_entries(&x.values().into()),
            _ => Ok(None),
        }
    }
}
