//! The hierarchical Tucker format (Hackbusch and Kühn, 2009; Grasedyck, 2010). On a binary tree with
//! `d` modes of size `n` and ranks `r`, it stores `d n r + d r³` numbers, and most operations cost
//! `d n r² + d r⁴`.

mod algebra;
mod convert;
mod operator;
mod round;
mod shrink;
mod tree;

pub use operator::HtMatrix;
use tenrail_core::{
    Error, Matrix, Result, Rng, Scalar, Tensor, TryVec, ensure, mode_product, shape,
};
use tenrail_linalg::{memory, pow2, vector};
pub use tree::DimensionTree;

use crate::cores::{left_unfolding, right_rank};
use crate::scaled::{Scaled, normalize, restore};
use crate::tt::{Network, Tt};

const NAME: &str = "hierarchical Tucker tensor";

/// A hierarchical Tucker tensor: `2^exponent` times a tree of small tensors.
///
/// A leaf holds `(size, rank)`. Any other node holds `(rank of each child…, rank)`, which combines its
/// children's bases into its own. The root's rank is 1. Ranks are listed for nodes 1, 2, ….
///
/// ```
/// # use tenrail_core::{Rng, Truncation};
/// # use tenrail_formats::{DimensionTree, Ht, Network};
/// let x = Ht::<f64>::random(&DimensionTree::balanced(64)?, &[5; 64], 3, &mut Rng::new(0))?;
/// let fit = x.add(&x)?.round(&Truncation::tolerance(1e-10))?;
/// assert!(fit.value.max_rank() == 3 && fit.report.error < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Ht<T> {
    tree: DimensionTree,
    nodes: Vec<Tensor<T>>,
    exponent: i64,
}

impl<T: Scalar> Ht<T> {
    /// The tensor with one of `nodes` at each node of `tree`.
    pub fn new(tree: DimensionTree, nodes: Vec<Tensor<T>>) -> Result<Self> {
        Self::with_exponent(tree, nodes, 0)
    }

    /// `2^exponent` times the tensor of these nodes. A node of extreme scale is scaled exactly, at the
    /// exponent's expense.
    pub fn with_exponent(
        tree: DimensionTree,
        mut nodes: Vec<Tensor<T>>,
        mut exponent: i64,
    ) -> Result<Self> {
        let (count, given) = (tree.node_count(), nodes.len());
        ensure!(
            count == given,
            shape,
            NAME,
            "the tree has {count} nodes, but there are {given} tensors"
        );
        for (k, node) in nodes.iter().enumerate() {
            let mut needed: Vec<usize> =
                tree.children(k).iter().map(|&child| right_rank(&nodes[child])).collect();
            if needed.is_empty() {
                needed.push(node.shape().first().copied().unwrap_or(1));
            }
            needed.push(if k == 0 { 1 } else { right_rank(node) });
            let sizes = node.shape();
            ensure!(!node.is_empty(), shape, NAME, "node {k} is empty: its shape is {sizes:?}");
            ensure!(
                sizes == needed,
                shape,
                NAME,
                "node {k} has shape {sizes:?}, but needs {needed:?}"
            );
            if let Some(at) = vector::find_non_finite(node.as_slice()) {
                return Err(Error::non_finite(
                    NAME,
                    format!("index {:?} of node {k}", shape::unravel(at, sizes)),
                ));
            }
        }
        for node in &mut nodes {
            if pow2::exponent(vector::max_abs(node.as_slice())).abs() > pow2::exponent(T::HUGE) / 8
            {
                exponent = exponent.saturating_add(normalize(node.as_mut_slice()));
            }
        }
        ensure!(
            exponent.unsigned_abs() <= 1 << 48,
            out_of_range,
            NAME,
            "the exponent {exponent} is too large"
        );
        Ok(Self { tree, nodes, exponent })
    }

    /// The tensor of `fill(shape of the node)`, at the given rank of each node.
    fn filled(
        tree: &DimensionTree,
        sizes: &[usize],
        rank: impl Fn(usize) -> usize,
        mut fill: impl FnMut(&[usize]) -> Result<Tensor<T>>,
    ) -> Result<Self> {
        tree.check_order(NAME, sizes.len())?;
        let node = |k: usize| match tree.mode(k) {
            Some(mode) => fill(&[sizes[mode], rank(k)]),
            None => {
                fill(&tree.children(k).iter().copied().chain([k]).map(&rank).collect::<Vec<_>>())
            }
        };
        Self::new(tree.clone(), (0..tree.node_count()).map(node).try_vec()?)
    }

    /// The zero tensor, at rank 1.
    pub fn zeros(tree: &DimensionTree, shape: &[usize]) -> Result<Self> {
        Self::filled(tree, shape, |_| 1, Tensor::zeros)
    }

    /// The tensor of ones.
    pub fn ones(tree: &DimensionTree, shape: &[usize]) -> Result<Self> {
        Self::filled(tree, shape, |_| 1, |sizes| Tensor::filled(sizes, T::ONE))
    }

    /// A tensor of normal nodes, with a norm near 1. Ranks are `rank`, or the most that the shape allows.
    pub fn random(
        tree: &DimensionTree,
        shape: &[usize],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Self> {
        tree.check_order(NAME, shape.len())?;
        let bits =
            |node| tree.modes(node).iter().map(|&mode| (shape[mode] as f64).log2()).sum::<f64>();
        let most = |node| bits(node).min(bits(0) - bits(node)).exp2().round() as usize;
        Self::filled(
            tree,
            shape,
            |node| rank.min(most(node)),
            |sizes| {
                let mut node = Tensor::random(sizes, rng)?;
                node.scale(T::from_f64((right_rank(&node) as f64 / node.len() as f64).sqrt()));
                Ok(node)
            },
        )
    }

    /// The dimension tree.
    pub fn tree(&self) -> &DimensionTree {
        &self.tree
    }

    /// The stored tensor of each node, which leave out the factor `2^exponent`.
    pub fn nodes(&self) -> &[Tensor<T>] {
        &self.nodes
    }

    /// The power of two beside the stored nodes.
    pub fn exponent(&self) -> i64 {
        self.exponent
    }

    /// Nodes whose plain contraction is the tensor: the exponent is spread evenly over them.
    pub fn to_nodes(&self) -> Result<Vec<Tensor<T>>> {
        let flat = self.nodes.iter().map(|node| node.clone().reshape(&[1, node.len(), 1]));
        let spread = Tt::with_exponent(flat.try_vec()?, self.exponent)?.to_cores()?;
        spread.into_iter().zip(&self.nodes).map(|(flat, node)| flat.reshape(node.shape())).collect()
    }

    /// The tensor in another element type. A real type drops the nodes' imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<Ht<U>> {
        let (mut nodes, mut exponent) = (self.nodes.clone(), self.exponent);
        nodes.iter_mut().for_each(|node| exponent += normalize(node.as_mut_slice()));
        Ht::with_exponent(
            self.tree.clone(),
            nodes.iter().map(|node| node.map(Scalar::cast)).collect(),
            exponent,
        )
    }

    /// Contracts from the leaves to the root. Each node is multiplied by its children's matrices, and
    /// `finish(node, product)` makes its own matrix of that. Returns the root's, with the exponent.
    fn upward(
        &self,
        mut finish: impl FnMut(usize, &Tensor<T>) -> Result<Matrix<T>>,
    ) -> Result<(Matrix<T>, i64)> {
        let (mut done, mut exponent) = (Vec::<Matrix<T>>::new(), self.exponent);
        for node in self.tree.bottom_up() {
            let mut product = std::borrow::Cow::Borrowed(&self.nodes[node]);
            for (place, child) in
                done.split_off(done.len() - self.tree.children(node).len()).iter().enumerate()
            {
                product = std::borrow::Cow::Owned(mode_product(&*product, place, child.view())?);
            }
            let mut matrix = finish(node, &product)?;
            exponent += normalize(matrix.as_mut_slice());
            done.push(matrix);
        }
        Ok((done.swap_remove(0), exponent))
    }
}

impl<T: Scalar> Network<T> for Ht<T> {
    fn shape(&self) -> Vec<usize> {
        let mut sizes = vec![0; self.tree.order()];
        for (k, node) in self.nodes.iter().enumerate() {
            self.tree.mode(k).into_iter().for_each(|mode| sizes[mode] = node.shape()[0]);
        }
        sizes
    }

    fn ranks(&self) -> Vec<usize> {
        self.nodes[1..].iter().map(right_rank).collect()
    }

    fn parameters(&self) -> usize {
        self.nodes.iter().map(Tensor::len).sum()
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        let (mut value, exponent) = self.upward(|node, product| {
            let row = self.tree.mode(node).map_or(0, |mode| index[mode]);
            left_unfolding(product)?.row_range(row..row + 1)?.to_matrix()
        })?;
        restore("entry", value.as_mut_slice(), exponent)?;
        Ok(value[(0, 0)])
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        let (sizes, leaves) = (self.shape(), self.tree.modes(0));
        memory::ensure_fits::<T>("expand", memory::checked_len("expand", &sizes)?)?;
        let (mut values, exponent) =
            self.upward(|_, product| left_unfolding(product)?.to_matrix())?;
        restore("expand", values.as_mut_slice(), exponent)?;
        let dense = Tensor::from_matrix(
            values,
            &leaves.iter().map(|&mode| sizes[mode]).collect::<Vec<_>>(),
        )?;
        if leaves.is_sorted() { Ok(dense) } else { dense.permute(&shape::inverse_order(leaves)?) }
    }

    fn to_tt(&self) -> Result<Tt<T>> {
        self.train()
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        let (x, _) = self.orthogonal_form()?;
        Ok(Scaled::new(x.nodes[0].norm(), x.exponent))
    }
}
