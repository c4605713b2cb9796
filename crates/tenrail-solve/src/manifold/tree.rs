//! Hierarchical Tucker tensors of fixed ranks (Uschmajew and Vandereycken, 2013; Da Silva and
//! Herrmann, 2015).
//!
//! A node's variation multiplies an orthonormal basis of all that lies outside its subtree, so no small
//! singular value is ever inverted. On a binary tree, projecting costs `d (n r + r³)` for each entry of a
//! list, and `d (n R² + R⁴)` for a tensor that has the ranks `R` on that tree.

use tenrail_core::{
    MatRef, Matrix, Result, Rng, Scalar, SparseTensor, Tensor, Truncation, TryVec, khatri_rao,
    mode_product, shape,
};
use tenrail_decomp::HtSvd;
use tenrail_formats::cores::{absorb_right, left_unfolding, right_rank};
use tenrail_formats::{Cp, DimensionTree, Ht, Network, Tt};
use tenrail_linalg::{gemm, lq, pow2};

use super::{Ambient, LowRankManifold, Manifold, Tangent, low_rank_methods, padded};

/// The entries of a list that are projected at once.
const BATCH: usize = 1024;

/// The hierarchical Tucker tensors of one shape, tree and fixed ranks. The retraction is rounding.
///
/// A cost sees a point as a train, whose ranks can be products of several of the tree's. Leaves that
/// are in the modes' order keep those low.
///
/// ```
/// # use tenrail_formats::{DimensionTree, Ht, Network};
/// # use tenrail_solve::manifold::HtManifold;
/// # use tenrail_solve::optimize::{Approximation, Optimizer};
/// let tree = DimensionTree::balanced(6)?;
/// let x = Ht::<f64>::random(&tree, &[4; 6], 3, &mut tenrail_core::Rng::new(0))?;
/// let rounded = x.round(&tenrail_core::Truncation::rank(2))?;
/// let (manifold, cost) = (HtManifold::new(&tree, &[4; 6], &[2])?, Approximation::new(&x)?);
/// let best = Optimizer::at_rank(2).minimize(&manifold, &cost, &rounded.value.to_tt()?)?;
/// assert!(best.report.error < rounded.report.error);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct HtManifold {
    tree: DimensionTree,
    shape: Vec<usize>,
    ranks: Vec<usize>,
}

/// A point of an [`HtManifold`].
#[derive(Debug, Clone)]
pub struct HtPoint<T> {
    ht: Ht<T>,
    /// Orthonormal bases, and the root with the whole norm.
    nodes: Vec<Tensor<T>>,
    /// For each node but the root, orthonormal rows that span what lies outside its subtree, in the
    /// bases of its siblings and of what lies outside its parent's.
    outside: Vec<Matrix<T>>,
    train: Tt<T>,
}

impl<T: Scalar> HtPoint<T> {
    fn new(x: &Ht<T>) -> Result<Self> {
        let ht = x.orthogonalize()?;
        let mut nodes = ht.nodes().to_vec();
        pow2::scale_slice(nodes[0].as_mut_slice(), ht.exponent());
        nodes[0].view().check_finite("a tensor whose norm is out of range")?;
        let (mut weighted, mut outside) = (nodes.clone(), vec![Matrix::identity(1)?; nodes.len()]);
        for node in 0..nodes.len() {
            for (place, &child) in ht.tree().children(node).iter().enumerate() {
                let parts = lq(weighted[node].view().unfold(place)?.view())?;
                weighted[child] = absorb_right(&nodes[child], parts.l.view())?;
                outside[child] = parts.q;
            }
        }
        Ok(Self { train: ht.to_tt()?, ht, nodes, outside })
    }

    /// The tensor, with an orthonormal basis at every node but the root.
    pub fn ht(&self) -> &Ht<T> {
        &self.ht
    }

    /// For each node, `z` contracted with the bases below it and outside it.
    fn local(&self, z: &Ambient<'_, T>) -> Result<Vec<Tensor<T>>> {
        let tree = self.ht.tree();
        match z {
            Ambient::Dense(z) => self
                .of_tree(&HtSvd::new(Truncation::exact()).tree(tree.clone()).decompose(z)?.value),
            Ambient::Sparse(z) => self.of_sparse(z),
            Ambient::RankOne(vectors) => self.of_tree(&Ht::from_tt(&Tt::rank_one(vectors)?, tree)?),
            Ambient::Cp(z) => self.of_terms(z),
            Ambient::Tt(z) => self.of_tree(&Ht::from_tt(z, tree)?),
            Ambient::Product(a, z) => self.of_tree(&Ht::from_tt(&a.apply(z)?, tree)?),
        }
    }

    fn of_tree(&self, z: &Ht<T>) -> Result<Vec<Tensor<T>>> {
        let (tree, count) = (self.ht.tree(), self.nodes.len());
        // `up` takes the ranks of `z` to the point's within a subtree, and `down` does so outside it.
        let (mut up, mut down) =
            (vec![Matrix::identity(1)?; count], vec![Matrix::identity(1)?; count]);
        let narrowed = |node: usize, up: &[Matrix<T>], except: Option<usize>| {
            let children = tree.children(node).iter().enumerate();
            children
                .filter(|&(place, _)| Some(place) != except)
                .try_fold(z.nodes()[node].clone(), |part, (place, &child)| {
                    mode_product(&part, place, up[child].view())
                })
        };
        let mut local = self.nodes.clone();
        for node in (0..count).rev() {
            local[node] = narrowed(node, &up, None)?;
            up[node] = left_unfolding(&self.nodes[node])?
                .adjoint()
                .matmul(left_unfolding(&local[node])?)?;
        }
        for node in 0..count {
            for (place, &child) in tree.children(node).iter().enumerate() {
                let rest = absorb_right(&narrowed(node, &up, Some(place))?, down[node].view())?;
                down[child] = rest.view().unfold(place)?.matmul(self.outside[child].adjoint())?;
            }
            local[node] = absorb_right(&local[node], down[node].view())?;
            pow2::scale_slice(local[node].as_mut_slice(), z.exponent());
        }
        Ok(local)
    }

    /// All terms at once, a column each.
    fn of_terms(&self, z: &Cp<T>) -> Result<Vec<Tensor<T>>> {
        let (tree, count) = (self.ht.tree(), self.nodes.len());
        let weights = Matrix::from_vec(1, z.rank(), z.weights().to_vec())?;
        let (mut up, mut down) = (vec![weights.clone(); count], vec![weights; count]);
        let mut below = up.clone();
        for node in (0..count).rev() {
            below[node] = match tree.children(node) {
                [] => z.factors()[tree.modes(node)[0]].clone(),
                children => {
                    khatri_rao(&children.iter().map(|&k| up[k].view()).collect::<Vec<_>>())?
                }
            };
            up[node] = left_unfolding(&self.nodes[node])?.adjoint().matmul(below[node].view())?;
        }
        let mut local = Vec::new();
        for node in 0..count {
            for &child in tree.children(node) {
                let siblings = tree.children(node).iter().filter(|&&other| other != child);
                let rest: Vec<MatRef<'_, T>> =
                    siblings.map(|&other| up[other].view()).chain([down[node].view()]).collect();
                down[child] =
                    self.outside[child].view().conj().matmul(khatri_rao(&rest)?.view())?;
            }
            let part = below[node].matmul(down[node].transpose())?;
            local.push(Tensor::from_matrix(part, self.nodes[node].shape())?);
        }
        Ok(local)
    }

    /// Each entry is a term of unit vectors.
    fn of_sparse(&self, z: &SparseTensor<T>) -> Result<Vec<Tensor<T>>> {
        let mut sums: Vec<_> = self.nodes.iter().map(|node| node.map(|_| T::ZERO)).collect();
        let order = z.order();
        for (indices, values) in z.indices().chunks(BATCH * order).zip(z.values().chunks(BATCH)) {
            let units = z.shape().iter().enumerate().map(|(mode, &size)| {
                let is_at = |i, k: usize| T::from_f64(f64::from(indices[k * order + mode] == i));
                Matrix::from_fn(size, values.len(), is_at)
            });
            let terms = Cp::new(values.to_vec(), units.try_vec()?)?;
            for (sum, part) in sums.iter_mut().zip(self.of_terms(&terms)?) {
                sum.axpy(T::ONE, &part)?;
            }
        }
        Ok(sums)
    }

    /// `own * x + step * v`, at twice the ranks: each basis, and beside it the variation of its subtree.
    fn moved(&self, own: f64, v: &Tangent<T>, step: f64) -> Result<Ht<T>> {
        let tree = self.ht.tree();
        v.check_count(self.nodes.len())?;
        let node = |(k, basis): (usize, &Tensor<T>)| {
            shape::check_same("tangent", basis.shape(), v.parts[k].shape())?;
            let (children, last) = (tree.children(k), basis.order() - 1);
            let (mut sizes, mut corner) = (basis.shape().to_vec(), vec![0; last + 1]);
            sizes[..children.len()].iter_mut().for_each(|size| *size *= 2);
            let mut part = v.parts[k].map(|value| value.scale(step));
            if k == 0 {
                part.axpy(T::from_f64(own), basis)?;
            } else {
                (sizes[last], corner[last]) = (2 * right_rank(basis), right_rank(basis));
            }
            let mut wide = Tensor::zeros(&sizes)?;
            wide.set_block(&vec![0; last + 1], basis)?;
            wide.set_block(&corner, &part)?;
            for (place, &child) in children.iter().enumerate() {
                let mut corner = corner.clone();
                corner[place] = basis.shape()[place];
                let frame = Tensor::fold(self.outside[child].clone(), place, basis.shape())?;
                wide.set_block(&corner, &frame)?;
            }
            Ok(wide)
        };
        Ht::new(tree.clone(), self.nodes.iter().enumerate().map(node).try_vec()?)
    }
}

impl HtManifold {
    /// The tensors with these ranks at the nodes 1, 2, … (or one rank for all), each lowered to what
    /// the others and the shape allow.
    pub fn new(tree: &DimensionTree, shape: &[usize], ranks: &[usize]) -> Result<Self> {
        shape::check_not_empty("manifold", shape)?;
        tree.check_order("manifold", shape.len())?;
        let ranks = Truncation::ranks(ranks).caps("manifold", tree.node_count() - 1)?;
        let mut manifold = Self { tree: tree.clone(), shape: shape.to_vec(), ranks };
        // No side of a node may be longer than the product of its other sides.
        let mut before = Vec::new();
        while before != manifold.ranks {
            before.clone_from(&manifold.ranks);
            for node in (0..tree.node_count()).rev() {
                let sizes = manifold.sizes(node);
                let sides = tree.children(node).iter().copied().enumerate();
                for (place, bond) in sides.chain((node > 0).then_some((sizes.len() - 1, node))) {
                    let others = [&sizes[..place], &sizes[place + 1..]].concat();
                    manifold.ranks[bond - 1] = sizes[place].min(shape::saturating_len(&others));
                }
            }
        }
        Ok(manifold)
    }

    /// The shape of a node's tensor.
    fn sizes(&self, node: usize) -> Vec<usize> {
        let rank = |node: usize| node.checked_sub(1).map_or(1, |k| self.ranks[k]);
        match self.tree.children(node) {
            [] => vec![self.shape[self.tree.modes(node)[0]], rank(node)],
            children => children.iter().chain([&node]).map(|&k| rank(k)).collect(),
        }
    }

    /// The point at or near a tensor on the same tree: higher ranks are cut, and lower ones filled up.
    pub fn point_of<T: Scalar>(&self, x: &Ht<T>) -> Result<HtPoint<T>> {
        shape::check_same("manifold", &self.shape, &x.shape())?;
        let tree = x.tree();
        tenrail_core::ensure!(
            *tree == self.tree,
            shape,
            "manifold",
            "the tensor has the tree {tree}, but the manifold {}",
            self.tree
        );
        let x = x.round(&Truncation::ranks(&self.ranks))?.value;
        if x.ranks() == self.ranks {
            return HtPoint::new(&x);
        }
        let rng = &mut Rng::new(self.ranks.iter().sum::<usize>() as u64);
        let nodes = x.nodes().iter().enumerate().map(|(k, node)| padded(node, &self.sizes(k), rng));
        HtPoint::new(&Ht::with_exponent(tree.clone(), nodes.try_vec()?, x.exponent())?)
    }
}

impl<T: Scalar> Manifold<T> for HtManifold {
    type Value = Tt<T>;
    type Point = HtPoint<T>;
    type Tangent = Tangent<T>;

    fn point(&self, value: &Tt<T>) -> Result<HtPoint<T>> {
        shape::check_same("manifold", &self.shape, &value.shape())?;
        self.point_of(&Ht::from_tt(value, &self.tree)?)
    }

    fn value<'a>(&self, x: &'a HtPoint<T>) -> &'a Tt<T> {
        &x.train
    }

    fn retract(&self, x: &HtPoint<T>, direction: &Tangent<T>, step: f64) -> Result<HtPoint<T>> {
        self.point_of(&x.moved(1.0, direction, step)?)
    }

    low_rank_methods!();
}

impl<T: Scalar> LowRankManifold<T> for HtManifold {
    fn project(&self, x: &HtPoint<T>, z: Ambient<'_, T>) -> Result<Tangent<T>> {
        z.check(&x.ht.shape())?;
        let mut parts = x.local(&z)?;
        for (part, basis) in parts.iter_mut().zip(&x.nodes).skip(1) {
            let (split, basis) = (basis.order() - 1, left_unfolding(basis)?);
            let within = basis.adjoint().matmul(left_unfolding(part)?)?;
            gemm(-T::ONE, basis, within.view(), T::ONE, part.matrix_mut(split)?)?;
        }
        Ok(Tangent { parts })
    }

    fn embed(&self, x: &HtPoint<T>, v: &Tangent<T>) -> Result<Tt<T>> {
        x.moved(0.0, v, 1.0)?.to_tt()
    }

    fn ranks(&self) -> &[usize] {
        &self.ranks
    }

    fn with_ranks(&self, ranks: &[usize]) -> Result<Self> {
        Self::new(&self.tree, &self.shape, ranks)
    }
}
