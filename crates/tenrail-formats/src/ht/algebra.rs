//! Sums and products of hierarchical tensors on one tree. They are exact, so ranks add or multiply.

use tenrail_core::{
    MatRef, Result, Scalar, Tensor, TryVec, ensure, khatri_rao, kron, mode_product, shape,
};

use super::Ht;
use crate::cores::left_unfolding;
use crate::scaled::Scaled;
use crate::tt::Network;

impl<T: Scalar> Ht<T> {
    /// `factor * self`. The factor may be a [`Scaled`].
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        let (factor, mut nodes) = (factor.into(), self.nodes.clone());
        nodes[0].scale(factor.mantissa());
        Self::with_exponent(
            self.tree.clone(),
            nodes,
            self.exponent.saturating_add(factor.exponent()),
        )
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        Self {
            tree: self.tree.clone(),
            nodes: self.nodes.iter().map(Tensor::conj).collect(),
            exponent: self.exponent,
        }
    }

    /// `self + other`.
    pub fn add(&self, other: &Self) -> Result<Self> {
        Self::linear_combination(&[(T::ONE, self), (T::ONE, other)])
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        Self::linear_combination(&[(T::ONE, self), (-T::ONE, other)])
    }

    /// The sum of `weight * tensor` over the terms.
    pub fn linear_combination(terms: &[(T, &Self)]) -> Result<Self> {
        ensure!(!terms.is_empty(), invalid, "sum", "there are no terms");
        let (first, tree) = (terms[0].1, &terms[0].1.tree);
        // With orthonormal bases no term drifts out of another's range on the way to the root.
        let (mut parts, mut sizes) = (Vec::new(), Vec::new());
        for &(weight, term) in terms {
            first.check_same("sum", term)?;
            ensure!(weight.is_finite(), invalid, "sum", "a weight is {weight}");
            let part = term.orthogonalize()?.scale(weight)?;
            sizes.push(Scaled::new(part.nodes[0].norm(), part.exponent));
            parts.push(part);
        }
        let top = Scaled::top_exponent(&sizes);
        for part in &mut parts {
            tenrail_linalg::pow2::scale_slice(part.nodes[0].as_mut_slice(), part.exponent - top);
        }
        let join = |k: usize| {
            let mut sizes = parts[0].nodes[k].shape().to_vec();
            if tree.node_count() == 1 {
                let mut sum = Tensor::zeros(&sizes)?;
                parts.iter().try_for_each(|part| sum.axpy(T::ONE, &part.nodes[0]))?;
                return Ok(sum);
            }
            // The terms share a leaf's rows and the root's rank. All else is block diagonal.
            let stacked = usize::from(tree.mode(k).is_some())..sizes.len() - usize::from(k == 0);
            stacked
                .clone()
                .for_each(|m| sizes[m] = parts.iter().map(|part| part.nodes[k].shape()[m]).sum());
            let (mut sum, mut corner) = (Tensor::zeros(&sizes)?, vec![0; sizes.len()]);
            for part in &parts {
                sum.set_block(&corner, &part.nodes[k])?;
                stacked.clone().for_each(|m| corner[m] += part.nodes[k].shape()[m]);
            }
            Ok(sum)
        };
        Self::with_exponent(tree.clone(), (0..tree.node_count()).map(join).try_vec()?, top)
    }

    /// The entrywise product.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        self.check_same("hadamard product", other)?;
        self.product("hadamard product", other, |_, a, b| {
            Ok(khatri_rao(&[a.matrix(1)?.transpose(), b.matrix(1)?.transpose()])?
                .transpose()
                .to_matrix()?
                .into())
        })
    }

    /// The tensor whose leaves are a bilinear `leaf(mode, ours, theirs)`, with every pair of ranks.
    pub(super) fn product(
        &self,
        operation: &'static str,
        other: &Self,
        leaf: impl Fn(usize, &Tensor<T>, &Tensor<T>) -> Result<Tensor<T>>,
    ) -> Result<Self> {
        self.check_tree(operation, other)?;
        let pairs = self.nodes.iter().zip(&other.nodes).enumerate();
        let nodes = pairs.map(|(k, (a, b))| {
            self.tree.mode(k).map_or_else(|| kron(a, b), |mode| leaf(mode, a, b))
        });
        Self::with_exponent(self.tree.clone(), nodes.try_vec()?, self.exponent + other.exponent)
    }

    /// The tensor with every fibre along `mode` multiplied by `matrix`.
    pub fn mode_product(&self, mode: usize, matrix: MatRef<'_, T>) -> Result<Self> {
        shape::check_mode("mode product", mode, self.order())?;
        let (size, cols) = (self.shape()[mode], matrix.cols());
        ensure!(
            size == cols,
            shape,
            "mode product",
            "mode {mode} has size {size}, but the matrix has {cols} columns"
        );
        let node = |(k, node): (usize, &Tensor<T>)| {
            if self.tree.mode(k) == Some(mode) {
                mode_product(node, 0, matrix)
            } else {
                Ok(node.clone())
            }
        };
        Self::with_exponent(
            self.tree.clone(),
            self.nodes.iter().enumerate().map(node).try_vec()?,
            self.exponent,
        )
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        self.scaled_dot(other)?.value()
    }

    /// The inner product, however large or small.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        self.check_same("inner product", other)?;
        let (value, exponent) = other.upward(|k, ket| {
            left_unfolding(&self.nodes[k])?.adjoint().matmul(left_unfolding(ket)?)
        })?;
        Ok(Scaled::new(value[(0, 0)], exponent + self.exponent))
    }

    /// `|self - exact| / |exact|`, or `|self|` where `exact` is zero. No digits are lost to squaring.
    pub fn relative_error(&self, exact: &Self) -> Result<f64> {
        let (distance, norm) = (self.sub(exact)?.scaled_norm()?, exact.scaled_norm()?);
        Ok(if norm.is_zero() { distance.over(0) } else { distance.ratio(norm) })
    }

    fn check_same(&self, operation: &'static str, other: &Self) -> Result<()> {
        shape::check_same(operation, &self.shape(), &other.shape())?;
        self.check_tree(operation, other)
    }

    fn check_tree(&self, operation: &'static str, other: &Self) -> Result<()> {
        ensure!(
            self.tree == other.tree,
            shape,
            operation,
            "the trees {} and {} differ",
            self.tree,
            other.tree
        );
        Ok(())
    }
}
