//! One core of an operator, arranged for the middle step of a projected product.

use tenrail_core::{MatMut, MatRef, Result, Scalar, Tensor};
use tenrail_formats::TtMatrix;
use tenrail_linalg::{gemm, vector};

/// A core with fewer than one nonzero in this many is applied entry by entry.
const SPARSE: usize = 12;

/// How the core acts, as a matrix from `(left rank, column)` to `(row, right rank)`.
enum Action<T> {
    Identity,
    Sparse(Vec<(usize, usize, T)>),
    Dense,
}

pub(crate) struct Site<T> {
    /// `(left rank, rows, columns, right rank)`.
    pub(crate) shape: [usize; 4],
    /// The core as `(row, right rank, left rank, column)`; empty for the identity.
    pub(crate) matrix: Tensor<T>,
    action: Action<T>,
}

impl<T: Scalar> Site<T> {
    /// The sites of an operator, or of the identity on `sizes`; last to first if `mirrored`.
    pub(crate) fn all(
        operator: Option<&TtMatrix<T>>,
        sizes: &[usize],
        mirrored: bool,
    ) -> Result<Vec<Self>> {
        let site = |k: usize| {
            let k = if mirrored { sizes.len() - 1 - k } else { k };
            let Some(operator) = operator else {
                return Ok(Self {
                    shape: [1, sizes[k], sizes[k], 1],
                    matrix: Vec::new().into(),
                    action: Action::Identity,
                });
            };
            let core =
                operator.core(k)?.permute(if mirrored { &[3, 1, 2, 0] } else { &[0, 1, 2, 3] })?;
            let (shape, matrix) = (
                [0, 1, 2, 3].map(|mode| core.shape()[mode]),
                core.permute(&[1, 3, 0, 2])?.to_tensor()?,
            );
            let cols = shape[0] * shape[2];
            let nonzeros =
                || matrix.as_slice().iter().enumerate().filter(|entry| *entry.1 != T::ZERO);
            let action = if nonzeros().count() * SPARSE < matrix.len() {
                Action::Sparse(
                    nonzeros().map(|(at, &value)| (at / cols, at % cols, value)).collect(),
                )
            } else {
                Action::Dense
            };
            Ok(Self { shape, matrix, action })
        };
        (0..sizes.len()).map(site).collect()
    }

    pub(crate) fn is_identity(&self) -> bool {
        matches!(self.action, Action::Identity)
    }

    /// The dense core.
    pub(crate) fn core(&self) -> Result<Tensor<T>> {
        if self.is_identity() {
            return Tensor::from_matrix(
                tenrail_core::Matrix::identity(self.shape[1])?,
                &self.shape,
            );
        }
        self.matrix.permute(&[2, 0, 3, 1])
    }

    /// Maps `from`, which is `(outer, left rank, column, inner)`, to `(outer, row, right rank, inner)`.
    pub(crate) fn apply(&self, from: &[T], to: &mut [T], inner: usize) -> Result<()> {
        let [left, rows, cols, right] = self.shape;
        for (from, to) in from.chunks(left * cols * inner).zip(to.chunks_mut(rows * right * inner))
        {
            match &self.action {
                Action::Identity => to.copy_from_slice(from),
                Action::Sparse(entries) => {
                    to.fill(T::ZERO);
                    for &(i, j, value) in entries {
                        vector::axpy(value, &from[j * inner..][..inner], &mut to[i * inner..]);
                    }
                }
                Action::Dense => {
                    let (from, to) = (
                        MatRef::new(from, left * cols, inner)?,
                        MatMut::new(to, rows * right, inner)?,
                    );
                    gemm(T::ONE, self.matrix.matrix(2)?, from, T::ZERO, to)?;
                }
            }
        }
        Ok(())
    }
}
