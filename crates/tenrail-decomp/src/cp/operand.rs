//! The tensors that a CP model can be fitted to.

use tenrail_core::{Matrix, Result, Scalar, SparseTensor, Tensor, TensorView};
use tenrail_formats::{Network, Tt, Tucker};

use super::dense::Dense;
use super::sparse::Sparse;
use super::target::Target;
use super::train::Train;
use crate::conversions::conversions;
use crate::reduce::guarded;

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

/// A note on the negative entries of `x`, if it has any.
pub(crate) fn negative_entries<T: Scalar>(x: &TensorView<'_, T>) -> Result<Option<String>> {
    let values = x.permute(&x.memory_order())?.values()?;
    let negative = values.iter().map(|value| value.re()).filter(|&value| value < 0.0);
    let (count, lowest) =
        negative.fold((0usize, 0.0f64), |(count, lowest), value| (count + 1, lowest.min(value)));
    let len = x.len();
    Ok((count > 0).then(|| format!("{count} of {len} entries are negative, down to {lowest:.3e}: a nonnegative model cannot fit them")))
}
