//! Dimension trees: nested partitions of a tensor's modes.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

use tenrail_core::{Error, Result, ensure, shape};

const NAME: &str = "dimension tree";

/// A tree with one leaf for each mode, whose other nodes have two or more children.
///
/// It is written with brackets. Nodes are numbered in the order in which they begin in that text, so
/// the root is node 0 and a parent comes before its children.
///
/// ```
/// # use tenrail_formats::DimensionTree;
/// let tree: DimensionTree = "((0,3),(1,2,4))".parse()?;
/// assert_eq!((tree.children(0), tree.modes(4)), (&[1, 4][..], &[1, 2, 4][..]));
/// assert_eq!(DimensionTree::balanced(4)?.to_string(), "((0,1),(2,3))");
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct DimensionTree {
    nodes: Vec<Node>,
    /// The mode of each leaf, from left to right.
    leaves: Vec<usize>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Node {
    /// The parent, and the node's place among its children.
    parent: Option<(usize, usize)>,
    children: Vec<usize>,
    leaves: Range<usize>,
}

/// A step of the walk round a tree.
#[derive(Clone, Copy)]
pub(super) enum Visit {
    Enter(usize),
    Leave(usize),
}

impl DimensionTree {
    /// The binary tree that halves the modes at each level.
    pub fn balanced(order: usize) -> Result<Self> {
        Self::splitting(order, |modes| vec![modes.start + modes.len() / 2])
    }

    /// The binary tree that splits off one mode at each level, as a train does.
    pub fn linear(order: usize) -> Result<Self> {
        Self::splitting(order, |modes| vec![modes.end - 1])
    }

    /// The tree whose root has every mode as a child, as a Tucker tensor does.
    pub fn star(order: usize) -> Result<Self> {
        Self::splitting(order, |modes| modes.clone().skip(1).collect())
    }

    /// The tree in which each run of modes is cut at `cuts(run)`.
    fn splitting(order: usize, cuts: impl Fn(&Range<usize>) -> Vec<usize>) -> Result<Self> {
        ensure!(order > 0, invalid, NAME, "there are no modes");
        tenrail_linalg::memory::ensure_fits::<[Node; 2]>(NAME, order)?;
        let mut tree = Self { nodes: Vec::new(), leaves: (0..order).collect() };
        let mut pending = vec![(None, 0..order)];
        while let Some((parent, modes)) = pending.pop() {
            let node = tree.push(parent, modes.clone());
            if modes.len() > 1 {
                let ends = [&[modes.start], &cuts(&modes)[..], &[modes.end]].concat();
                pending.extend(ends.windows(2).rev().map(|pair| (Some(node), pair[0]..pair[1])));
            }
        }
        Ok(tree)
    }

    fn push(&mut self, parent: Option<usize>, leaves: Range<usize>) -> usize {
        let node = self.nodes.len();
        let parent = parent.map(|parent| {
            self.nodes[parent].children.push(node);
            (parent, self.nodes[parent].children.len() - 1)
        });
        self.nodes.push(Node { parent, children: Vec::new(), leaves });
        node
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.leaves.len()
    }

    /// The number of nodes, the root and the leaves included.
    pub fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// The children of a node: none for a leaf, or for a number that is no node.
    pub fn children(&self, node: usize) -> &[usize] {
        self.nodes.get(node).map_or(&[], |node| &node.children)
    }

    /// The modes below a node, from left to right: none for a number that is no node.
    pub fn modes(&self, node: usize) -> &[usize] {
        self.nodes.get(node).map_or(&[], |node| &self.leaves[node.leaves.clone()])
    }

    /// The nodes from left to right, each after its children.
    pub fn bottom_up(&self) -> Vec<usize> {
        let left = |visit| if let Visit::Leave(node) = visit { Some(node) } else { None };
        self.walk().into_iter().filter_map(left).collect()
    }

    /// The mode of a leaf.
    pub(crate) fn mode(&self, node: usize) -> Option<usize> {
        if let &[mode] = self.modes(node) { Some(mode) } else { None }
    }

    /// The parent of a node, and the mode of the parent's tensor that leads to it.
    pub(super) fn parent(&self, node: usize) -> Option<(usize, usize)> {
        self.nodes[node].parent
    }

    /// The depth-first walk from the root and back.
    pub(super) fn walk(&self) -> Vec<Visit> {
        let (mut visits, mut pending) = (Vec::new(), vec![Visit::Enter(0)]);
        while let Some(visit) = pending.pop() {
            visits.push(visit);
            if let Visit::Enter(node) = visit {
                pending.push(Visit::Leave(node));
                pending.extend(self.children(node).iter().rev().copied().map(Visit::Enter));
            }
        }
        visits
    }

    /// Fails unless the tree has `order` modes.
    #[doc(hidden)]
    pub fn check_order(&self, operation: &'static str, order: usize) -> Result<()> {
        ensure!(
            order == self.order(),
            shape,
            operation,
            "the tensor has {order} modes, but the tree has {}",
            self.order()
        );
        Ok(())
    }
}

impl fmt::Display for DimensionTree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.walk().into_iter().try_for_each(|visit| match visit {
            Visit::Enter(node) => {
                if self.parent(node).is_some_and(|(_, place)| place > 0) {
                    f.write_str(",")?;
                }
                match self.mode(node) {
                    Some(mode) => write!(f, "{mode}"),
                    None => f.write_str("("),
                }
            }
            Visit::Leave(node) => f.write_str(if self.mode(node).is_some() { "" } else { ")" }),
        })
    }
}

impl FromStr for DimensionTree {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut tree, mut open) = (Self { nodes: Vec::new(), leaves: Vec::new() }, Vec::new());
        for token in
            text.replace('(', " ( ").replace(')', " ) ").replace(',', " ").split_whitespace()
        {
            let next = tree.leaves.len();
            if token == ")" {
                let Some(node): Option<usize> = open.pop() else {
                    return Err(Error::invalid(NAME, "a bracket closes that was not opened"));
                };
                ensure!(
                    tree.children(node).len() >= 2,
                    invalid,
                    NAME,
                    "node {node} has fewer than two children"
                );
                tree.nodes[node].leaves.end = next;
                continue;
            }
            ensure!(
                tree.nodes.is_empty() || !open.is_empty(),
                invalid,
                NAME,
                "'{token}' follows the end of the tree"
            );
            let node = tree.push(open.last().copied(), next..next + 1);
            match token {
                "(" => open.push(node),
                _ => tree.leaves.push(
                    token
                        .parse()
                        .map_err(|_| Error::invalid(NAME, format!("'{token}' is no mode")))?,
                ),
            }
        }
        ensure!(open.is_empty(), invalid, NAME, "a bracket is not closed");
        ensure!(!tree.leaves.is_empty(), invalid, NAME, "there are no modes");
        shape::check_order(NAME, &tree.leaves, tree.order())?;
        Ok(tree)
    }
}
