//! The tensors that trains can be fitted to.

use std::borrow::Cow;

use tenrail_core::{Matrix, Result, Scalar, SparseTensor, Tensor, TensorView, ensure, shape};
use tenrail_formats::environment::Operand;
use tenrail_formats::{Network, Scaled, Tt};
use tenrail_linalg::vector;

use crate::conversions::conversions;
use crate::svd::ranks::{capped, full_ranks, lesser};
use crate::tt::TtSvd;

/// A dense array, a sparse one or a train. A reference to any of them converts into one.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub enum TtOperand<'a, T> {
    /// A dense array, which is copied unless it is row-major.
    Dense(TensorView<'a, T>),
    /// A sparse array, which is zero where it lists no entry.
    Sparse(&'a SparseTensor<T>),
    /// A tensor train.
    Tt(&'a Tt<T>),
}

conversions!(TtOperand);

/// A checked operand.
pub(super) struct Target<'a, T: Clone> {
    operand: TtOperand<'a, T>,
    /// The values of a dense operand.
    values: Cow<'a, [T]>,
    pub(super) sizes: Vec<usize>,
    pub(super) norm: Scaled<f64>,
}

impl<'a, T: Scalar> Target<'a, T> {
    pub(super) fn new(operation: &'static str, operand: TtOperand<'a, T>) -> Result<Self> {
        let (values, sizes, norm) = match &operand {
            TtOperand::Dense(x) => {
                shape::check_not_empty(operation, x.shape())?;
                x.check_finite(operation)?;
                let values = x.values()?;
                let norm = vector::norm(&values);
                ensure!(
                    norm <= T::HUGE / 1e6,
                    out_of_range,
                    operation,
                    "the norm is too close to the end of {}'s range",
                    T::DTYPE
                );
                (values, x.shape().to_vec(), norm.into())
            }
            TtOperand::Sparse(x) => {
                ensure!(
                    x.norm().is_finite(),
                    out_of_range,
                    operation,
                    "the norm is beyond float64"
                );
                (Cow::default(), x.shape().to_vec(), x.norm().into())
            }
            TtOperand::Tt(x) => (Cow::default(), x.shape(), x.scaled_norm()?),
        };
        Ok(Self { operand, values, sizes, norm })
    }

    pub(super) fn terms(&self) -> [(Scaled<T>, Operand<'_, T>); 1] {
        let term = match self.operand {
            TtOperand::Dense(_) => Operand::Dense(&self.values),
            TtOperand::Sparse(x) => Operand::Sparse(x.into()),
            TtOperand::Tt(x) => Operand::Train(x),
        };
        [(T::ONE.into(), term)]
    }

    /// Ranks that are known to hold the tensor exactly.
    pub(super) fn enough_ranks(&self) -> Vec<usize> {
        let full = full_ranks(&self.sizes);
        match self.operand {
            TtOperand::Dense(_) => full,
            TtOperand::Sparse(x) => full.iter().map(|&rank| rank.min(x.len())).collect(),
            TtOperand::Tt(x) => lesser(&full, &x.ranks()),
        }
    }

    /// The truncated SVD of the tensor less `known`, unless the tensor is sparse.
    pub(super) fn leading(&self, known: Option<&Tt<T>>, ranks: &[usize]) -> Result<Option<Tt<T>>> {
        let truncation = capped(ranks);
        Ok(Some(match (&self.operand, known) {
            (TtOperand::Sparse(_), _) => return Ok(None),
            (TtOperand::Tt(x), None) => x.round(&truncation)?.value,
            (TtOperand::Tt(x), Some(known)) => x.sub(known)?.round(&truncation)?.value,
            (TtOperand::Dense(x), None) => TtSvd::new(truncation).decompose(x)?.value,
            (TtOperand::Dense(_), Some(known)) => {
                TtSvd::new(truncation).decompose(&self.residual(known)?)?.value
            }
        }))
    }

    fn residual(&self, model: &Tt<T>) -> Result<Tensor<T>> {
        let mut residual = model.scale(-T::ONE)?.to_dense()?;
        vector::axpy(T::ONE, &self.values, residual.as_mut_slice());
        Ok(residual)
    }

    /// The relative error of `model`, to full precision.
    pub(super) fn error(&self, model: &Tt<T>) -> Result<f64> {
        let distance = match self.operand {
            TtOperand::Dense(_) => self.residual(model)?.norm().into(),
            TtOperand::Sparse(x) => crate::sparse::distance(x, model, || model.to_tt())?.into(),
            TtOperand::Tt(x) => model.sub(x)?.scaled_norm()?,
        };
        Ok(distance.ratio(self.norm))
    }
}
