//! The orthogonal frames of a train, and the projection of any tensor onto each core between them.

use rayon::prelude::*;
use tenrail_core::{
    Matrix, Result, Scalar, SparseTensor, Tensor, TensorView, contract, khatri_rao,
};
use tenrail_formats::cores::{
    absorb_left, from_left_unfolding, left_unfolding, row_times_slice, shift_left, shift_right,
};
use tenrail_formats::{Cp, Network, Tt, TtMatrix};
use tenrail_linalg::{pow2, qr};

use super::Ambient;
use crate::engine::{Environment, Pool, Projection, Site};

/// The parts into which a list of entries is divided. It is fixed, so that sums do not depend on the threads.
const SHARES: usize = 16;

/// A train twice over, at the same ranks.
#[derive(Debug, Clone)]
pub(crate) struct Frames<T> {
    /// Left-orthogonal cores, and the last with the norm.
    pub(crate) left: Vec<Tensor<T>>,
    /// The first core with the norm, and right-orthogonal ones.
    pub(crate) right: Vec<Tensor<T>>,
}

impl<T: Scalar> Frames<T> {
    /// Ranks are kept, however small their singular values, unless the shape cannot hold them.
    pub(crate) fn new(x: &Tt<T>) -> Result<Self> {
        let last = x.order() - 1;
        let (mut right, mut exponent) = x.orthogonalize(last)?.into_parts();
        exponent += (1..=last).rev().map(|k| shift_left(&mut right, k)).sum::<Result<i64>>()?;
        let mut left = right.clone();
        let rest = (0..last).map(|k| shift_right(&mut left, k)).sum::<Result<i64>>()?;
        pow2::scale_slice(right[0].as_mut_slice(), exponent);
        pow2::scale_slice(left[last].as_mut_slice(), exponent + rest);
        right[0].view().check_finite("a train whose norm is out of range")?;
        Ok(Self { left, right })
    }

    /// For each core, `z` contracted with the left-orthogonal cores before it and the right-orthogonal
    /// ones after it.
    pub(crate) fn local(&self, z: &Ambient<'_, T>) -> Result<Vec<Tensor<T>>> {
        match z {
            Ambient::Dense(z) => self.of_dense(z),
            Ambient::Sparse(z) => self.of_sparse(z),
            Ambient::RankOne(vectors) => self.local(&Ambient::Tt(&Tt::rank_one(vectors)?)),
            Ambient::Cp(z) => self.of_terms(z),
            Ambient::Tt(z) => self.of_product(None, z, |k, _| Ok(self.left[k].clone())),
            Ambient::Product(a, z) => self.of_product(Some(a), z, |k, _| Ok(self.left[k].clone())),
        }
    }

    /// One sweep of the projector splitting (Lubich, Oseledets and Vandereycken, 2015): each core in
    /// turn becomes an orthonormal basis of the projection of `target`.
    pub(crate) fn split(&self, target: &Tt<T>) -> Result<Tt<T>> {
        let mut cores = Vec::new();
        let mut local = self.of_product(None, target, |_, core| {
            let basis = from_left_unfolding(qr(left_unfolding(core)?)?.q, core)?;
            cores.push(basis.clone());
            Ok(basis)
        })?;
        cores.extend(local.pop());
        Tt::new(cores)
    }

    /// `frame(k, projection)` gives the left-orthogonal core to go on with.
    fn of_product(
        &self,
        a: Option<&TtMatrix<T>>,
        z: &Tt<T>,
        mut frame: impl FnMut(usize, &Tensor<T>) -> Result<Tensor<T>>,
    ) -> Result<Vec<Tensor<T>>> {
        let (sizes, pool, order) = (z.shape(), Pool::default(), self.left.len());
        let (sites, mirrored) = (Site::all(a, &sizes, false)?, Site::all(a, &sizes, true)?);
        let exponent = z.exponent() + a.map_or(0, |a| a.train().exponent());
        let mut rights = vec![Environment::identity(1)?];
        for (done, k) in (1..order).rev().enumerate() {
            let (bra, ket) =
                (self.right[k].permute(&[2, 1, 0])?, z.cores()[k].permute(&[2, 1, 0])?);
            rights.push(rights[done].extend(&bra, &mirrored[done], &ket, &pool)?);
        }
        let (mut left, mut local) = (Environment::identity(1)?, Vec::new());
        for (k, right) in rights.iter().rev().enumerate() {
            let projection = Projection::new(&left, &sites[k..=k], right, exponent, &pool);
            local.push(Tensor::from_vec(
                &projection.row_sizes(),
                projection.apply(z.cores()[k].as_slice())?,
            )?);
            if k + 1 < order {
                let bra = frame(k, &local[k])?;
                left = left.extend(&bra, &sites[k], &z.cores()[k], &pool)?;
            }
        }
        Ok(local)
    }

    fn of_dense(&self, z: &TensorView<'_, T>) -> Result<Vec<Tensor<T>>> {
        let (order, mut local) = (self.left.len(), Vec::new());
        let mut rest = z.to_tensor()?.reshape(&[&[1], z.shape(), &[1]].concat())?;
        for k in 0..order {
            let close = |part: Tensor<T>, core: &Tensor<T>| {
                contract(&part, &[part.order() - 2, part.order() - 1], &core.conj(), &[1, 2])
            };
            local.push(self.right[k + 1..].iter().rev().try_fold(rest.clone(), close)?);
            let merged = [&[rest.shape()[0] * rest.shape()[1]], &rest.shape()[2..]].concat();
            rest = absorb_left(left_unfolding(&self.left[k])?.adjoint(), &rest.reshape(&merged)?)?;
        }
        Ok(local)
    }

    /// All terms at once, a column each, at a cost linear in their number.
    fn of_terms(&self, z: &Cp<T>) -> Result<Vec<Tensor<T>>> {
        let mut tails = vec![Matrix::from_fn(1, z.rank(), |_, _| T::ONE)?];
        for (core, factor) in self.right.iter().zip(z.factors()).skip(1).rev() {
            let joined = khatri_rao(&[factor.view(), tails[tails.len() - 1].view()])?;
            tails.push(core.matrix(1)?.conj().matmul(joined.view())?);
        }
        let (mut head, mut local) = (Matrix::from_vec(1, z.rank(), z.weights().to_vec())?, vec![]);
        for ((core, factor), tail) in self.left.iter().zip(z.factors()).zip(tails.iter().rev()) {
            let joined = khatri_rao(&[head.view(), factor.view()])?;
            local.push(Tensor::from_matrix(joined.matmul(tail.transpose())?, core.shape())?);
            head = left_unfolding(core)?.adjoint().matmul(joined.view())?;
        }
        Ok(local)
    }

    fn of_sparse(&self, z: &SparseTensor<T>) -> Result<Vec<Tensor<T>>> {
        let (order, share) = (self.left.len(), z.len().div_ceil(SHARES).max(1));
        let width = self.left.iter().map(|core| core.shape()[2]).max().unwrap_or(1);
        let left: Vec<Tensor<T>> = self.left.iter().map(Tensor::conj).collect();
        let right = self
            .right
            .iter()
            .map(|core| core.conj().permute(&[2, 1, 0]))
            .collect::<Result<Vec<_>>>()?;
        let zeros = || self.left.iter().map(|core| core.map(|_| T::ZERO)).collect::<Vec<_>>();
        let part = |(indices, values): (&[usize], &[T])| {
            let (mut sums, mut tails) = (zeros(), vec![T::ONE; order * width]);
            let (mut head, mut next) = (vec![T::ZERO; width], vec![T::ZERO; width]);
            for (index, &value) in indices.chunks(order).zip(values) {
                for k in (1..order).rev() {
                    let (before, after) = tails.split_at_mut(k * width);
                    row_times_slice(after, &right[k], index[k], &mut before[(k - 1) * width..]);
                }
                head[0] = value;
                for (k, sum) in sums.iter_mut().enumerate() {
                    let ([rows, size, cols], tail) =
                        ([0, 1, 2].map(|mode| sum.shape()[mode]), &tails[k * width..]);
                    for (a, &weight) in head[..rows].iter().enumerate() {
                        let fibre = &mut sum.as_mut_slice()[(a * size + index[k]) * cols..][..cols];
                        fibre.iter_mut().zip(tail).for_each(|(sum, &tail)| *sum += weight * tail);
                    }
                    row_times_slice(&head, &left[k], index[k], &mut next);
                    std::mem::swap(&mut head, &mut next);
                }
            }
            sums
        };
        let parts: Vec<_> = z
            .indices()
            .par_chunks(share * order)
            .zip(z.values().par_chunks(share))
            .map(part)
            .collect();
        let mut total = zeros();
        parts.iter().try_for_each(|part| {
            total.iter_mut().zip(part).try_for_each(|(sum, part)| sum.axpy(T::ONE, part))
        })?;
        Ok(total)
    }
}
