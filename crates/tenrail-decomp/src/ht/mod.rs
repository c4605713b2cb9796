//! Dense arrays into hierarchical Tucker tensors, by the hierarchical SVD (Grasedyck, 2010).
//!
//! From the leaves, each node shrinks the array for the next, so the first SVD is most of the cost. From
//! the root, every node takes an SVD of the whole array, which costs up to `N^1.5` for `N` entries.

use tenrail_core::{
    Control, Fit, MatRef, Report, Result, Scalar, Tensor, TensorView, Truncation, TryVec,
    mode_product, setters, shape,
};
use tenrail_formats::cores::{left_unfolding, right_rank};
use tenrail_formats::{DimensionTree, Ht, Network};

use crate::svd::ranks::{is_capped, lowered_ranks, spend_rest};
use crate::svd::{self, Array, RankRule, Reducer, SvdMethod, guarded};

const OPERATION: &str = "hierarchical SVD";

/// The order in which [`HtSvd`] finds the bases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum HtDirection {
    /// Each basis comes from the array as the earlier ones have shrunk it. This is the faster order.
    #[default]
    LeavesToRoot,
    /// Each basis comes from the array itself, and is then projected onto its children's.
    RootToLeaves,
}

/// A hierarchical Tucker tensor within a tolerance or at given ranks, with its measured error.
///
/// A tolerance is a guarantee, unless a rank cap is in its way. A list of caps has one for each of the
/// tree's nodes 1, 2, ….
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::HtSvd;
/// use tenrail_formats::Network;
///
/// let x = Tensor::from_fn(&[6; 5], |i| (i.iter().sum::<usize>() as f64).sin())?;
/// let fit = HtSvd::new(Truncation::tolerance(1e-10)).tree("((0,3),(1,2,4))".parse()?).decompose(&x)?;
/// assert_eq!(fit.converged()?.ranks(), [2; 7]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct HtSvd {
    truncation: Truncation,
    tree: Option<DimensionTree>,
    direction: HtDirection,
    method: SvdMethod,
    seed: u64,
    control: Control,
}

impl HtSvd {
    /// A decomposition to this tolerance, these ranks, or both, on the balanced binary tree.
    pub fn new(truncation: Truncation) -> Self {
        Self {
            truncation,
            tree: None,
            direction: HtDirection::default(),
            method: SvdMethod::default(),
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Sets the dimension tree.
        tree: DimensionTree;
        /// Sets the order in which the bases are found.
        direction: HtDirection;
        /// Chooses how singular vectors are found.
        method: SvdMethod;
        seed;
        control;
    }

    /// Decomposes `x`, which may have any strides. Measuring the error takes one array of its size.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Fit<Ht<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x))
    }

    fn run<T: Scalar>(&self, x: &TensorView<'_, T>) -> Result<Fit<Ht<T>>> {
        let tree = self.tree.clone().map_or_else(|| DimensionTree::balanced(x.order()), Ok)?;
        tree.check_order(OPERATION, x.order())?;
        let rule = RankRule::new(OPERATION, &self.truncation, tree.node_count() - 1, x)?;
        let (nodes, norm) = (self.nodes(&x.permute(tree.modes(0))?, &tree, &rule)?, svd::norm(x)?);
        let measure = |ht: Ht<T>| svd::dense_error(x, norm, &ht).map(|error| (ht, error));
        let exact = Ht::new(tree.clone(), nodes)?.round(&Truncation::exact())?.value;
        let (ht, error) =
            spend_rest(measure(exact)?, rule.tolerance.unwrap_or(0.0), |ht, allowance| {
                measure(ht.round(&Truncation::tolerance(allowance))?.value)
            })?;
        let ranks = ht.ranks();
        let mut report = Report::truncated(error, rule.tolerance, is_capped(&ranks, &rule.caps));
        let rows = |node| {
            shape::saturating_len(
                &tree.modes(node).iter().map(|&mode| x.shape()[mode]).collect::<Vec<_>>(),
            )
        };
        let most: Vec<usize> =
            (1..tree.node_count()).map(|node| rows(node).min(x.len() / rows(node))).collect();
        report.notes.extend(lowered_ranks(&rule.caps, &most, &ranks));
        Ok(Fit::new(ht, report))
    }

    /// The tensor of each node, for an array whose modes are in the order of the leaves.
    fn nodes<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        tree: &DimensionTree,
        rule: &RankRule,
    ) -> Result<Vec<Tensor<T>>> {
        // The leaves shrink the array most, so all of them go before the other nodes.
        let (mut order, inner): (Vec<usize>, Vec<usize>) =
            tree.bottom_up().into_iter().partition(|&node| tree.children(node).is_empty());
        let (mut open, places) = (order.clone(), shape::inverse_order(tree.modes(0))?);
        order.extend(inner);
        order.pop();
        let rule = RankRule {
            caps: order.iter().map(|node| rule.caps[node - 1]).collect(),
            ..rule.clone()
        };
        let reducer = Reducer { rule: &rule, method: self.method, seed: self.seed };
        let shrinks = self.direction == HtDirection::LeavesToRoot;
        let (mut array, mut spent) = (Array::borrowed(x), 0.0f64);
        let mut nodes = vec![Tensor::zeros(&[])?; tree.node_count()];
        for (step, &node) in order.iter().enumerate() {
            self.control.check(OPERATION)?;
            let (children, modes) = (tree.children(node), tree.modes(node));
            let columns =
                match open.iter().position(|other| other == children.first().unwrap_or(&node)) {
                    Some(first) if shrinks => first..first + children.len().max(1),
                    _ => places[modes[0]]..places[modes[0]] + modes.len(),
                };
            let cut = reducer.cut(&array.unfold(columns.clone())?, step, spent)?;
            let sizes = [&array.shape()[columns.clone()], &[cut.basis.cols()]].concat();
            nodes[node] = Tensor::from_matrix(cut.basis.map(T::conj), &sizes)?;
            if shrinks {
                array = array.contract(columns.clone(), &cut.basis)?;
                open.splice(columns, [node]);
            }
            spent = spent.hypot(cut.loss);
            self.control.progress("node", step + 1, order.len(), None);
        }
        array.view()?.check_finite(OPERATION)?;
        nodes[0] = array.view()?.to_tensor()?.reshape(&[array.shape(), &[1]].concat())?;
        for node in (0..nodes.len()).filter(|&node| !shrinks && !tree.children(node).is_empty()) {
            let bases =
                tree.children(node).iter().map(|&child| left_unfolding(&nodes[child])).try_vec()?;
            let sizes: Vec<usize> =
                bases.iter().map(MatRef::rows).chain([right_rank(&nodes[node])]).collect();
            let whole = nodes[node].clone().reshape(&sizes)?;
            nodes[node] =
                bases.iter().enumerate().try_fold(whole, |transfer, (place, basis)| {
                    mode_product(&transfer, place, basis.adjoint())
                })?;
        }
        Ok(nodes)
    }
}
