//! One core of an operator, arranged for the middle step of a projected product.

use tenrail_core::{MatMut, MatRef, Matrix, Result, Scalar, Tensor, TensorView};
use tenrail_linalg::{gemm, vector};

use crate::tt::TtMatrix;

/// A core with fewer than one nonzero in this many is applied entry by entry.
const SPARSE: usize = 12;

/// How the core acts, as a matrix from `(left rank, column)` to `(row, right rank)`.
enum Action<T> {
    Identity,
    Sparse(Vec<(usize, usize, T)>),
    Dense,
    /// Rows and columns are one index, and the matrix is `(row, right rank, left rank)`.
    Diagonal,
}

/// A core of an operator.
pub struct Site<T> {
    /// `(left rank, rows, columns, right rank)`.
    pub shape: [usize; 4],
    /// The core as `(row, right rank, left rank, column)`; empty for the identity.
    pub matrix: Tensor<T>,
    action: Action<T>,
}

impl<T: Scalar> Site<T> {
    /// The site of a core `(left rank, rows, columns, right rank)`, or of its mirror image.
    pub fn new(core: TensorView<'_, T>, mirrored: bool) -> Result<Self> {
        let (left, right) = if mirrored { (3, 0) } else { (0, 3) };
        let shape = [left, 1, 2, right].map(|mode| core.shape()[mode]);
        let (matrix, cols) =
            (core.permute(&[1, right, left, 2])?.to_tensor()?, shape[0] * shape[2]);
        let nonzeros = || matrix.as_slice().iter().enumerate().filter(|entry| *entry.1 != T::ZERO);
        let action = if nonzeros().count() * SPARSE < matrix.len() {
            Action::Sparse(nonzeros().map(|(at, &value)| (at / cols, at % cols, value)).collect())
        } else {
            Action::Dense
        };
        Ok(Self { shape, matrix, action })
    }

    /// The identity on a mode of this size.
    pub fn identity(size: usize) -> Self {
        Self { shape: [1, size, size, 1], matrix: Vec::new().into(), action: Action::Identity }
    }

    /// The entrywise product with the core of a train, or with its mirror image.
    pub(super) fn diagonal(core: &Tensor<T>, mirrored: bool) -> Result<Self> {
        let (left, right) = if mirrored { (2, 0) } else { (0, 2) };
        let shape = [left, 1, 1, right].map(|mode| core.shape()[mode]);
        Ok(Self { shape, matrix: core.permute(&[1, right, left])?, action: Action::Diagonal })
    }

    /// The sites of an operator, or of the identity on `sizes`; last to first if `mirrored`.
    pub fn all(
        operator: Option<&TtMatrix<T>>,
        sizes: &[usize],
        mirrored: bool,
    ) -> Result<Vec<Self>> {
        let site = |k: usize| {
            let k = if mirrored { sizes.len() - 1 - k } else { k };
            operator
                .map_or_else(|| Ok(Self::identity(sizes[k])), |a| Self::new(a.core(k)?, mirrored))
        };
        (0..sizes.len()).map(site).collect()
    }

    /// Whether it was made as the identity.
    pub fn is_identity(&self) -> bool {
        matches!(self.action, Action::Identity)
    }

    /// The dense core.
    pub fn core(&self) -> Result<Tensor<T>> {
        if self.is_identity() {
            return Tensor::from_matrix(Matrix::identity(self.shape[1])?, &self.shape);
        }
        self.matrix.permute(&[2, 0, 3, 1])
    }

    /// Maps `from`, which is `(outer, left rank, column, inner)`, to `(outer, row, right rank, inner)`.
    pub(super) fn apply(&self, from: &[T], to: &mut [T], inner: usize) -> Result<()> {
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
                    let from = MatRef::new(from, left * cols, inner)?;
                    let to = MatMut::new(to, rows * right, inner)?;
                    gemm(T::ONE, self.matrix.matrix(2)?, from, T::ZERO, to)?;
                }
                Action::Diagonal => {
                    for (i, to) in to.chunks_mut(right * inner).enumerate() {
                        let slice = self.matrix.matrix(2)?.row_range(i * right..(i + 1) * right)?;
                        let from = MatRef::strided(&from[i * inner..], left, inner, cols * inner)?;
                        gemm(T::ONE, slice, from, T::ZERO, MatMut::new(to, right, inner)?)?;
                    }
                }
            }
        }
        Ok(())
    }
}
