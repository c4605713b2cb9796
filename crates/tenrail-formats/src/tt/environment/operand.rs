//! The tensors that can be projected onto the cores of a train, each seen only through its environments.
//!
//! A head is the contraction of an operand's first modes with the conjugated first cores, and a tail that
//! of its last modes.

use std::borrow::Cow;

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, khatri_rao};
use tenrail_linalg::pow2;

use super::sparse::{Entries, through_slices};
use super::{Environment, Pool, Scratch, Site};
use crate::cores::{left_rank, left_unfolding, merge};
use crate::tt::{Tt, TtMatrix};

/// A tensor that is projected without being formed.
#[derive(Debug, Clone, Copy)]
pub enum Operand<'a, T> {
    /// Values in row-major order. A head holds what is left of them, and a tail its dense frame.
    Dense(&'a [T]),
    /// A list of entries.
    Sparse(Entries<'a, T>),
    /// A sum of outer products, by its weights and factors. Its environments have a column for each.
    Cp(&'a [T], &'a [Matrix<T>]),
    /// A train.
    Train(&'a Tt<T>),
    /// The entrywise product of two trains.
    Hadamard(&'a Tt<T>, &'a Tt<T>),
    /// An operator times a train.
    Product(&'a TtMatrix<T>, &'a Tt<T>),
}

/// Gives the orthonormal core `k`, from the projection onto it.
type NextCore<'a, T> = dyn FnMut(usize, &Tensor<T>) -> Result<Tensor<T>> + 'a;

/// The core with its two ranks swapped, as the reversed train has it.
pub fn mirror<T: Scalar>(core: &Tensor<T>) -> Result<Tensor<T>> {
    core.permute(&[2, 1, 0])
}

impl<T: Scalar> Operand<'_, T> {
    /// The head before the first core.
    pub fn first_head(self) -> Result<Environment<T>> {
        let (values, exponent) = match self {
            Self::Dense(_) => (Matrix::identity(1)?, 0),
            Self::Sparse(x) => (MatRef::column(x.values).to_matrix()?, 0),
            Self::Cp(weights, _) => (Matrix::from_vec(1, weights.len(), weights.to_vec())?, 0),
            Self::Train(x) => (Matrix::identity(1)?, x.exponent()),
            Self::Hadamard(x, y) => (Matrix::identity(1)?, x.exponent() + y.exponent()),
            Self::Product(a, x) => (Matrix::identity(1)?, a.train().exponent() + x.exponent()),
        };
        Environment::of_matrix(values, exponent)
    }

    /// The tail after each core, from the `mirrored` cores in their own order.
    pub fn tails(self, mirrored: &[Tensor<T>]) -> Result<Vec<Environment<T>>> {
        let ones = self.first_head()?.values.map(|_| T::ONE);
        let mut tails = vec![Environment::new(ones, 0)];
        for (done, k) in (1..mirrored.len()).rev().enumerate() {
            tails.push(self.extend(k, &tails[done], &mirrored[k], true)?);
        }
        tails.reverse();
        Ok(tails)
    }

    /// The head after `core`, which is core `k`, from the one before it.
    pub fn head(self, k: usize, head: &Environment<T>, core: &Tensor<T>) -> Result<Environment<T>> {
        self.extend(k, head, core, false)
    }

    /// What acts on core `k` of the train among the operand's factors.
    fn site(self, k: usize, size: usize, mirrored: bool) -> Result<Site<T>> {
        match self {
            Self::Hadamard(x, _) => Site::diagonal(&x.cores()[k], mirrored),
            Self::Product(a, _) => Site::new(a.core(k)?, mirrored),
            _ => Ok(Site::identity(size)),
        }
    }

    fn extend(
        self,
        k: usize,
        from: &Environment<T>,
        core: &Tensor<T>,
        mirrored: bool,
    ) -> Result<Environment<T>> {
        let (basis, own) = (left_unfolding(core)?, from.values.as_slice());
        let next = match self {
            Self::Dense(_) if mirrored => {
                let frame =
                    left_unfolding(&mirror(core)?)?.conj().matmul(from.values.matrix(1)?)?;
                let (rank, len) = (basis.cols(), frame.as_slice().len());
                frame.reshape(rank, len / rank)?
            }
            Self::Dense(values) => {
                let rest = if k == 0 { values } else { own };
                basis.adjoint().matmul(MatRef::new(
                    rest,
                    basis.rows(),
                    rest.len() / basis.rows(),
                )?)?
            }
            Self::Sparse(x) => through_slices(x, k, own, &core.conj().permute(&[1, 0, 2])?)?,
            Self::Cp(_, factors) => basis
                .adjoint()
                .matmul(khatri_rao(&[from.values.matrix(1)?, factors[k].view()])?.view())?,
            Self::Train(x) | Self::Hadamard(_, x) | Self::Product(_, x) => {
                let ket = &x.cores()[k];
                let ket = if mirrored { Cow::Owned(mirror(ket)?) } else { Cow::Borrowed(ket) };
                let site = self.site(k, core.shape()[1], mirrored)?;
                return from.extend(core, &site, &ket, &Pool::default());
            }
        };
        Environment::of_matrix(next, from.exponent)
    }

    /// The operand between a head and a tail, less their exponents. The open modes start at `k`, and
    /// have these `sizes`.
    pub fn project(
        self,
        k: usize,
        sizes: &[usize],
        head: &Environment<T>,
        tail: &Environment<T>,
    ) -> Result<Tensor<T>> {
        let (open, frame) = (k..k + sizes.len(), tail.values.matrix(1)?.transpose());
        let local = match self {
            Self::Sparse(x) => return x.scatter(k, sizes, &head.values, &tail.values),
            Self::Dense(values) => {
                let rest = if k == 0 { values } else { head.values.as_slice() };
                MatRef::new(rest, rest.len() / frame.rows(), frame.rows())?.matmul(frame)?
            }
            Self::Cp(_, factors) => {
                let mut all = vec![head.values.matrix(1)?];
                all.extend(factors[open].iter().map(Matrix::view));
                khatri_rao(&all)?.matmul(frame)?
            }
            Self::Train(x) | Self::Hadamard(_, x) | Self::Product(_, x) => {
                let mut ket = Cow::Borrowed(&x.cores()[k]);
                for core in &x.cores()[k + 1..open.end] {
                    ket = Cow::Owned(merge(&ket, core)?);
                }
                let sites = open.zip(sizes).map(|(k, &size)| self.site(k, size, false));
                let (sites, scratch) =
                    (sites.collect::<Result<Vec<_>>>()?, &mut Scratch::default());
                head.open(0..left_rank(&head.values), &sites, ket.as_slice(), scratch)?
                    .matmul(frame)?
            }
        };
        Tensor::from_matrix(local, &[&[head.dims()[0]], sizes, &[frame.cols()]].concat())
    }

    /// The projection onto each core in turn, with the orthonormal cores of `right` after it.
    pub fn project_onto_cores(
        self,
        right: &[Tensor<T>],
        left: &mut NextCore<'_, T>,
    ) -> Result<Vec<Tensor<T>>> {
        let tails = self.tails(&right.iter().map(mirror).collect::<Result<Vec<_>>>()?)?;
        let (mut head, mut projections) = (self.first_head()?, Vec::new());
        for (k, tail) in tails.iter().enumerate() {
            let mut projection = self.project(k, &right[k].shape()[1..2], &head, tail)?;
            pow2::scale_slice(projection.as_mut_slice(), head.exponent + tail.exponent);
            if k + 1 < tails.len() {
                head = self.head(k, &head, &left(k, &projection)?)?;
            }
            projections.push(projection);
        }
        Ok(projections)
    }
}
