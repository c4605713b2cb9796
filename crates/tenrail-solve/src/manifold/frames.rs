//! The orthogonal frames of a train, and the projection of any tensor onto each core between them.

use rayon::prelude::*;
use tenrail_core::{Result, Scalar, Tensor};
use tenrail_formats::cores::{from_left_unfolding, left_unfolding, shift_left, shift_right};
use tenrail_formats::environment::{Entries, Operand};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{pow2, qr};

use super::Ambient;

/// The parts into which a list of entries is divided. Only a part's environments are held at once.
const SHARES: usize = 16;
/// The entries of a part that pay for arranging the cores once more.
const LEAST_SHARE: usize = 512;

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
        let project = |z: Operand<'_, T>| {
            z.project_onto_cores(&self.right, &mut |k, _| Ok(self.left[k].clone()))
        };
        match z {
            Ambient::Dense(z) => project(Operand::Dense(&z.values()?)),
            Ambient::RankOne(vectors) => project(Operand::Train(&Tt::rank_one(vectors)?)),
            Ambient::Cp(z) => project(Operand::Cp(z.weights(), z.factors())),
            Ambient::Tt(z) => project(Operand::Train(z)),
            Ambient::Product(a, z) => project(Operand::Product(a, z)),
            Ambient::Sparse(z) => {
                let shares = Entries::from(*z).chunks(z.len().div_ceil(SHARES).max(LEAST_SHARE));
                let shares: Vec<_> = shares.map(Operand::Sparse).collect();
                let mut total: Vec<_> =
                    self.left.iter().map(|core| core.map(|_| T::ZERO)).collect();
                for part in shares.into_par_iter().map(project).collect::<Result<Vec<_>>>()? {
                    total
                        .iter_mut()
                        .zip(&part)
                        .try_for_each(|(sum, part)| sum.axpy(T::ONE, part))?;
                }
                Ok(total)
            }
        }
    }

    /// One sweep of the projector splitting (Lubich, Oseledets and Vandereycken, 2015): each core in
    /// turn becomes an orthonormal basis of the projection of `target`.
    pub(crate) fn split(&self, target: &Tt<T>) -> Result<Tt<T>> {
        let mut cores = Vec::new();
        let mut local =
            Operand::Train(target).project_onto_cores(&self.right, &mut |_, core| {
                let basis = from_left_unfolding(qr(left_unfolding(core)?)?.q, core)?;
                cores.push(basis.clone());
                Ok(basis)
            })?;
        cores.extend(local.pop());
        Tt::new(cores)
    }
}
