//! The tensors that a sweep projects, each seen only through its contractions with a train's cores.
//!
//! A head is the contraction of a term's first modes with the conjugated first cores, and a tail that
//! of its last modes. Their layout is each kind's own. A sparse term has a row for each nonzero in both.

use std::borrow::Cow;

use rayon::prelude::*;
use tenrail_core::{
    MatMut, MatRef, Matrix, Result, Scalar, SparseTensor, Tensor, TensorView, einsum,
};
use tenrail_formats::cores::{left_rank, left_unfolding, right_rank};
use tenrail_formats::{Tt, TtMatrix};
use tenrail_linalg::gemm;

use crate::sparse::{accumulate, add_scaled};

#[derive(Debug, Clone, Copy)]
pub(crate) enum Term<'a, T> {
    /// Values in row-major order.
    Dense(&'a [T]),
    Sparse(&'a SparseTensor<T>),
    Train(&'a Tt<T>),
    Hadamard(&'a Tt<T>, &'a Tt<T>),
    Product(&'a TtMatrix<T>, &'a Tt<T>),
}

impl<'a, T: Scalar> Term<'a, T> {
    /// The power of two that the contractions leave out.
    pub(super) fn exponent(self) -> i64 {
        match self {
            Self::Dense(_) | Self::Sparse(_) => 0,
            Self::Train(x) => x.exponent(),
            Self::Hadamard(x, y) => x.exponent() + y.exponent(),
            Self::Product(a, x) => a.train().exponent() + x.exponent(),
        }
    }

    /// The head before the first core.
    pub(super) fn first_head(self) -> Result<Matrix<T>> {
        match self {
            Self::Sparse(x) => Matrix::from_vec(x.len(), 1, x.values().to_vec()),
            _ => Matrix::identity(1),
        }
    }

    /// The tail after the last core.
    pub(super) fn last_tail(self) -> Result<Matrix<T>> {
        Matrix::from_fn(if let Self::Sparse(x) = self { x.len() } else { 1 }, 1, |_, _| T::ONE)
    }

    /// The head after `core`, which is core `k`, from the one before it.
    pub(super) fn head(self, k: usize, head: &Matrix<T>, core: &Tensor<T>) -> Result<Matrix<T>> {
        if let Self::Sparse(x) = self {
            return through_slices(x, k, head, &core.conj().permute(&[1, 0, 2])?);
        }
        let (basis, open) = (left_unfolding(core)?, self.extend(k, head.as_slice())?);
        basis.adjoint().matmul(MatRef::new(&open, basis.rows(), open.len() / basis.rows())?)
    }

    /// The tail before `core`, which is core `k`, from the one after it.
    pub(super) fn tail(self, k: usize, tail: &Matrix<T>, core: &Tensor<T>) -> Result<Matrix<T>> {
        let (left, size, right) = (left_rank(core), core.shape()[1], right_rank(core));
        let pair = |notation, a: TensorView<'_, T>, b: &Tensor<T>| {
            let tail = TensorView::new(
                tail.as_slice(),
                &[tail.rows() / right_rank(b), right_rank(b), right],
            )?;
            einsum(notation, &[a, b.view(), tail, core.conj().view()])?.into_matrix(2)
        };
        match self {
            Self::Dense(_) => {
                let mut wide = Matrix::zeros(size * tail.rows(), left)?;
                for (i, block) in wide.as_mut_slice().chunks_mut(tail.rows() * left).enumerate() {
                    let slice = core.matrix(1)?.col_range(i * right..(i + 1) * right)?;
                    gemm(
                        T::ONE,
                        tail.view(),
                        slice.adjoint(),
                        T::ZERO,
                        MatMut::new(block, tail.rows(), left)?,
                    )?;
                }
                Ok(wide)
            }
            Self::Sparse(x) => through_slices(x, k, tail, &core.conj().permute(&[1, 2, 0])?),
            Self::Train(x) => {
                let half = left_unfolding(&x.cores()[k])?.matmul(tail.view())?;
                half.reshape(left_rank(&x.cores()[k]), size * right)?
                    .matmul(core.matrix(1)?.adjoint())
            }
            Self::Hadamard(x, y) => {
                pair("aib,cid,bdm,lim->acl", x.cores()[k].view(), &y.cores()[k])
            }
            Self::Product(a, x) => pair("aijb,cjd,bdm,lim->acl", a.core(k)?, &x.cores()[k]),
        }
    }

    /// The term between a head and a tail, whose open modes start at `k` and have these `sizes`.
    pub(super) fn project(
        self,
        k: usize,
        sizes: &[usize],
        head: &Matrix<T>,
        tail: &Matrix<T>,
    ) -> Result<Tensor<T>> {
        if let Self::Sparse(x) = self {
            return scatter(x, k, sizes, head, tail);
        }
        let mut open = self.extend(k, head.as_slice())?;
        for next in k + 1..k + sizes.len() {
            if !matches!(self, Self::Dense(_)) {
                open = Cow::Owned(self.extend(next, &open)?.into_owned());
            }
        }
        let local =
            MatRef::new(&open, open.len() / tail.rows(), tail.rows())?.matmul(tail.view())?;
        Tensor::from_matrix(local, &[&[head.rows()], sizes, &[tail.cols()]].concat())
    }

    /// The rows of `head` carried through mode `k`, which stays open.
    fn extend<'b>(self, k: usize, head: &'b [T]) -> Result<Cow<'b, [T]>>
    where
        'a: 'b,
    {
        let pair = |notation, a: TensorView<'_, T>, b: &Tensor<T>| -> Result<Cow<'b, [T]>> {
            let (first, second) = (a.shape()[0], left_rank(b));
            let head = TensorView::new(head, &[head.len() / (first * second), first, second])?;
            Ok(einsum(notation, &[head, a, b.view()])?.into_vec().into())
        };
        match self {
            Self::Dense(values) if k == 0 => Ok(values.into()),
            Self::Dense(_) | Self::Sparse(_) => Ok(head.into()),
            Self::Train(x) => {
                let core = x.cores()[k].matrix(1)?;
                Ok(MatRef::new(head, head.len() / core.rows(), core.rows())?
                    .matmul(core)?
                    .into_vec()
                    .into())
            }
            Self::Hadamard(x, y) => pair("rac,aib,cid->ribd", x.cores()[k].view(), &y.cores()[k]),
            Self::Product(a, x) => pair("rac,aijb,cjd->ribd", a.core(k)?, &x.cores()[k]),
        }
    }
}

/// Each entry's row times the slice of `slices`, `(size, rank in, rank out)`, at its index in `mode`.
pub(crate) fn through_slices<T: Scalar>(
    x: &SparseTensor<T>,
    mode: usize,
    rows: &Matrix<T>,
    slices: &Tensor<T>,
) -> Result<Matrix<T>> {
    let (inner, outer) = (rows.cols(), right_rank(slices));
    let mut next = Matrix::zeros(x.len(), outer)?;
    let inputs = rows.as_slice().par_chunks(inner).zip(x.indices().par_chunks(x.order()));
    next.as_mut_slice().par_chunks_mut(outer).zip(inputs).with_min_len(4096).for_each(
        |(next, (row, index))| {
            let slice = &slices.as_slice()[index[mode] * inner * outer..];
            row.iter()
                .zip(slice.chunks(outer))
                .for_each(|(&weight, line)| add_scaled(weight, line, next));
        },
    );
    Ok(next)
}

fn scatter<T: Scalar>(
    x: &SparseTensor<T>,
    k: usize,
    sizes: &[usize],
    head: &Matrix<T>,
    tail: &Matrix<T>,
) -> Result<Tensor<T>> {
    let (left, right, size) =
        (head.cols(), tail.cols(), tenrail_linalg::memory::checked_len("TT fit", sizes)?);
    let sums = accumulate(x.len(), size, left * right, |entries, sums| {
        for entry in entries {
            let digits = x.indices()[entry * x.order() + k..].iter().zip(sizes);
            let slice = &mut sums[digits.fold(0, |at, (i, size)| at * size + i) * left * right..];
            for (&weight, line) in
                head.as_slice()[entry * left..][..left].iter().zip(slice.chunks_mut(right))
            {
                add_scaled(weight, &tail.as_slice()[entry * right..], line);
            }
        }
    })?;
    Tensor::from_matrix(sums, &[size, left, right])?
        .permute(&[1, 0, 2])?
        .reshape(&[&[left], sizes, &[right]].concat())
}
