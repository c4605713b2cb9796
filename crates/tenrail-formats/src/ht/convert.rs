//! Conversions between hierarchical tensors and trains, CP and Tucker tensors. None expands the tensor.

use tenrail_core::{
    Budget, Matrix, Result, Scalar, Tensor, Truncation, TryVec, mode_product, shape,
};
use tenrail_linalg::{Svd, qr, svd};

use super::{DimensionTree, Ht};
use crate::cores::{
    absorb_left, from_left_unfolding, left_rank, left_unfolding, merge, right_rank, shift_right,
};
use crate::cp::Cp;
use crate::tt::{Network, Tt};
use crate::tucker::Tucker;

/// Drops the triplets that are rounding noise in a network of `count` nodes.
fn denoised<T: Scalar>(mut parts: Svd<T>, count: usize) -> Svd<T> {
    let noise =
        8.0 * T::EPSILON * (count as f64).sqrt() * tenrail_linalg::vector::norm(&parts.values);
    parts.truncate(Budget::new(0.0, 1).spend(&parts.values, usize::MAX, noise));
    parts
}

impl<T: Scalar> Ht<T> {
    /// The train on `tree`, to rounding error. Where the leaves are in the train's order, a rank is at
    /// most the product of two of the train's.
    pub fn from_tt(x: &Tt<T>, tree: &DimensionTree) -> Result<Self> {
        tree.check_order("convert", x.order())?;
        let ordered = match tree.modes(0) {
            leaves if leaves.is_sorted() => x.orthogonalize(0)?,
            leaves => x.permute(leaves, &Truncation::exact())?.value.orthogonalize(0)?,
        };
        let (cores, mut exponent) = ordered.into_parts();
        // `train` has a core for each finished subtree, and the weight in its last.
        let (mut waiting, mut train) = (cores.into_iter(), Vec::new());
        let mut nodes = vec![Tensor::zeros(&[])?; tree.node_count()];
        for node in tree.bottom_up() {
            if tree.mode(node).is_some() {
                train.extend(waiting.next());
                if let Some(previous) = train.len().checked_sub(2) {
                    exponent += shift_right(&mut train, previous)?;
                }
            }
            let parts = train.split_off(train.len() - tree.children(node).len().max(1));
            let block =
                parts[1..].iter().try_fold(parts[0].clone(), |block, core| merge(&block, core))?;
            let (left, right, inner) = (
                left_rank(&block),
                right_rank(&block),
                block.shape()[1..block.order() - 1].to_vec(),
            );
            let block = block.reshape(&[left, inner.iter().product(), right])?.view().unfold(1)?;
            let (basis, rest) = match node {
                0 => (block, Matrix::identity(1)?),
                _ => denoised(svd(block.view())?, nodes.len()).weight_right(),
            };
            let rank = basis.cols();
            nodes[node] = Tensor::from_matrix(basis, &[&inner[..], &[rank]].concat())?;
            train.push(Tensor::fold(rest, 1, &[left, rank, right])?);
        }
        Self::with_exponent(tree.clone(), nodes, exponent)
    }

    /// The CP tensor on `tree`, with its rank at every node.
    pub fn from_cp(x: &Cp<T>, tree: &DimensionTree) -> Result<Self> {
        tree.check_order("convert", x.order())?;
        if tree.node_count() == 1 {
            return Self::from_tt(&x.to_tt()?, tree);
        }
        let x = x.normalized()?;
        let node = |k: usize| {
            if let Some(mode) = tree.mode(k) {
                return Ok(x.factors()[mode].clone().into());
            }
            let mut sizes = vec![x.rank(); tree.children(k).len()];
            sizes.push(if k == 0 { 1 } else { x.rank() });
            let mut diagonal = Tensor::zeros(&sizes)?;
            for (term, &weight) in x.weights().iter().enumerate() {
                diagonal[sizes.iter().map(|size| term % size).collect::<Vec<_>>()] =
                    if k == 0 { weight } else { T::ONE };
            }
            Ok(diagonal)
        };
        Self::new(tree.clone(), (0..tree.node_count()).map(node).try_vec()?)
    }

    /// The Tucker tensor on `tree`, to rounding error.
    pub fn from_tucker(x: &Tucker<T>, tree: &DimensionTree) -> Result<Self> {
        Self::from_tt(&x.to_tt()?, tree)
    }

    /// The Tucker tensor whose factors are the leaves. Its core has the product of their ranks.
    pub fn to_tucker(&self) -> Result<Tucker<T>> {
        let (mut inner, mut factors) = (self.clone(), vec![Matrix::identity(1)?; self.order()]);
        for (k, node) in inner.nodes.iter_mut().enumerate() {
            if let Some(mode) = self.tree.mode(k) {
                let identity = Matrix::identity(right_rank(node))?.into();
                factors[mode] = std::mem::replace(node, identity).into_matrix(1)?;
            }
        }
        Tucker::new(inner.to_dense()?, factors)
    }

    pub(super) fn train(&self) -> Result<Tt<T>> {
        let Self { tree, nodes, exponent } = self.orthogonalize()?;
        // The train still to be expanded, last core first. Its leading core holds the weight.
        let (mut pending, mut cores) = (vec![(0, Tensor::filled(&[1, 1, 1], T::ONE)?)], Vec::new());
        while let Some((node, core)) = pending.pop() {
            let block = mode_product(&core, 1, left_unfolding(&nodes[node])?)?;
            if let Some((&first, others)) = tree.children(node).split_first() {
                let mut rest = block.into_matrix(2)?;
                for &child in others.iter().rev() {
                    let (size, right) = (right_rank(&nodes[child]), rest.cols());
                    let rows = rest.rows() / size;
                    let (head, tail) =
                        denoised(svd(rest.reshape(rows, size * right)?.view())?, nodes.len())
                            .weight_left();
                    pending.push((child, Tensor::from_matrix(tail, &[head.cols(), size, right])?));
                    rest = head;
                }
                let sizes = [left_rank(&core), right_rank(&nodes[first]), rest.cols()];
                pending.push((first, Tensor::from_matrix(rest, &sizes)?));
            } else if let Some((_, next)) = pending.last_mut() {
                let parts = qr(left_unfolding(&block)?)?;
                *next = absorb_left(parts.r.view(), next)?;
                cores.push(from_left_unfolding(parts.q, &block)?);
            } else {
                cores.push(block);
            }
        }
        let (train, leaves) = (Tt::settled(cores, exponent, tree.order() - 1)?, tree.modes(0));
        if leaves.is_sorted() {
            return Ok(train);
        }
        Ok(train.permute(&shape::inverse_order(leaves)?, &Truncation::exact())?.value)
    }
}
