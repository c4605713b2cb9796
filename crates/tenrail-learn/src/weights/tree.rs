//! One side of a weight network without loops: a tree of nodes whose top carries the link.
//!
//! Trains, Tucker tensors and hierarchical ones differ only in the tree. Against outer products, the
//! messages along its edges are kept, so a sweep costs time linear in the number of modes.

use tenrail_core::{Result, Tensor, TensorView, contract, mode_product};
use tenrail_linalg::qr;

use super::{Samples, by_chunks};
use crate::convex::Layout;
use crate::dense::{Mat, ones, row_kron};

/// What an axis of a node leads to. The last axis of each leads up, and is not listed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Leg {
    Mode(usize),
    /// The edge above the node of this number.
    Edge(usize),
}

pub(super) struct Node {
    pub(super) tensor: Tensor<f64>,
    pub(super) legs: Vec<Leg>,
}

/// The top is node 0, and a parent comes before its children.
pub(super) struct Tree {
    pub(super) nodes: Vec<Node>,
    /// Each node's parent, and its axis there.
    parents: Vec<(usize, usize)>,
    /// What each node's subtree gives the edge above it: a row for each sample.
    up: Vec<Option<Mat>>,
    /// What the rest gives that edge: a row for each sample and link.
    down: Vec<Option<Mat>>,
}

/// Makes an axis of `from` orthonormal, and moves what it held to the axis of `to` that it meets.
pub(super) fn pass_weight(
    from: (&mut Tensor<f64>, usize),
    to: (&mut Tensor<f64>, usize),
) -> Result<()> {
    let parts = qr(from.0.view().unfold(from.1)?.transpose())?;
    let mut sizes = from.0.shape().to_vec();
    sizes[from.1] = parts.q.cols();
    *from.0 = Tensor::fold(parts.q.transpose().to_matrix()?, from.1, &sizes)?;
    *to.0 = mode_product(&*to.0, to.1, parts.r.view())?;
    Ok(())
}

impl Tree {
    pub(super) fn new(nodes: Vec<Node>) -> Self {
        let mut parents = vec![(0, 0); nodes.len()];
        for (parent, node) in nodes.iter().enumerate() {
            for (axis, &leg) in node.legs.iter().enumerate() {
                if let Leg::Edge(child) = leg {
                    parents[child] = (parent, axis);
                }
            }
        }
        Self { up: vec![None; nodes.len()], down: vec![None; nodes.len()], nodes, parents }
    }

    /// The nodes from the top to `node`.
    fn path(&self, node: usize) -> Vec<usize> {
        let above = |&k: &usize| (k > 0).then(|| self.parents[k].0);
        let mut path: Vec<usize> = std::iter::successors(Some(node), above).collect();
        path.reverse();
        path
    }

    /// A node to be written, with its axis that is a mode. The messages that pass it are forgotten.
    pub(super) fn write(&mut self, node: usize) -> (&mut Tensor<f64>, Option<usize>) {
        let mut path = self.path(node).into_iter().peekable();
        for k in 0..self.nodes.len() {
            *if path.next_if_eq(&k).is_some() { &mut self.up[k] } else { &mut self.down[k] } = None;
        }
        self.nodes[node].block()
    }

    /// Every node to be written.
    pub(super) fn write_all(&mut self) -> impl Iterator<Item = (&mut Tensor<f64>, Option<usize>)> {
        self.up.iter_mut().chain(&mut self.down).for_each(|message| *message = None);
        self.nodes.iter_mut().map(Node::block)
    }

    /// The top to be written, with the axis of the link.
    pub(super) fn link(&mut self) -> (&mut Tensor<f64>, usize) {
        let axis = self.nodes[0].legs.len();
        (self.write(0).0, axis)
    }

    /// Moves the weight over the edge above `child`.
    fn pass(&mut self, child: usize, upwards: bool) -> Result<()> {
        let (parent, axis) = self.parents[child];
        self.write(parent);
        self.up[child] = None;
        let (above, below) = self.nodes.split_at_mut(child);
        let last = below[0].legs.len();
        let (above, below) = ((&mut above[parent].tensor, axis), (&mut below[0].tensor, last));
        if upwards { pass_weight(below, above) } else { pass_weight(above, below) }
    }

    /// Gathers all the weight at the top.
    pub(super) fn orthogonalize(&mut self) -> Result<()> {
        (1..self.nodes.len()).rev().try_for_each(|node| self.pass(node, true))
    }

    /// Moves the weight from one node to another.
    pub(super) fn carry(&mut self, from: usize, to: usize) -> Result<()> {
        let (up, down) = (self.path(from), self.path(to));
        let shared = up.iter().zip(&down).take_while(|(a, b)| a == b).count();
        up[shared..].iter().rev().try_for_each(|&node| self.pass(node, true))?;
        down[shared..].iter().try_for_each(|&node| self.pass(node, false))
    }

    /// The Kronecker products of what the legs of a node bring, but for one.
    fn gather(&self, modes: &[Mat], node: usize, skipped: Option<usize>) -> Result<Mat> {
        let legs = self.nodes[node].legs.iter().enumerate().filter(|leg| Some(leg.0) != skipped);
        let mut parts = legs.filter_map(|(_, &leg)| match leg {
            Leg::Mode(mode) => Some(&modes[mode]),
            Leg::Edge(child) => self.up[child].as_ref(),
        });
        let first =
            parts.next().map_or_else(|| ones(modes[0].rows(), 1), |part| Ok(part.clone()))?;
        parts.try_fold(first, |all, part| row_kron(&all, part))
    }

    /// Renews the messages towards the last node of `path`.
    fn send(&mut self, modes: &[Mat], path: &[usize]) -> Result<()> {
        for k in (0..self.nodes.len()).rev() {
            if self.up[k].is_none() && path.binary_search(&k).is_err() {
                let node = &self.nodes[k];
                self.up[k] = Some(
                    self.gather(modes, k, None)?.matmul(node.tensor.matrix(node.legs.len())?)?,
                );
            }
        }
        for &child in &path[1..] {
            if self.down[child].is_some() {
                continue;
            }
            let (parent, axis) = self.parents[child];
            let (tensor, mut rows) =
                (&self.nodes[parent].tensor, self.gather(modes, parent, Some(axis))?);
            if let Some(above) = &self.down[parent] {
                rows = row_kron(&rows, above)?;
            }
            let axes: Vec<usize> =
                (0..tensor.order()).filter(|&k| k != axis).chain([axis]).collect();
            let rank = tensor.shape()[axis];
            let map = Mat::from_vec(
                rows.cols(),
                tensor.len() / rows.cols(),
                tensor.permute(&axes)?.into_vec(),
            )?;
            let message = rows.matmul(map.view())?;
            let count = message.as_slice().len() / rank;
            self.down[child] = Some(message.reshape(count, rank)?);
        }
        Ok(())
    }

    /// Dense samples against all nodes but the last of `path`: a row for each sample, and for each
    /// link unless that node is the top.
    fn contract_around(&self, x: TensorView<'_, f64>, path: &[usize]) -> Result<Mat> {
        let (&open, above) = path.split_last().unwrap_or((&0, &[]));
        let all_legs = |k: usize| [&self.nodes[k].legs[..], &[Leg::Edge(k)]].concat();
        let aside = (0..self.nodes.len()).rev().filter(|k| path.binary_search(k).is_err());
        let (mut held, mut legs): (_, Vec<Leg>) =
            (None::<Tensor<f64>>, (0..x.order() - 1).map(Leg::Mode).collect());
        let axis_of =
            |legs: &[Leg], leg: &Leg| legs.iter().position(|own| own == leg).map(|at| at + 1);
        for k in aside.chain(above.iter().copied()) {
            let own = all_legs(k);
            let shared =
                own.iter().enumerate().filter_map(|(axis, leg)| Some((axis_of(&legs, leg)?, axis)));
            let (theirs, axes): (Vec<_>, Vec<_>) = shared.unzip();
            let view = held.as_ref().map_or_else(|| x.clone(), Tensor::view);
            held = Some(contract(view, &theirs, &self.nodes[k].tensor, &axes)?);
            let kept = legs.iter().filter(|leg| !own.contains(leg));
            legs = kept.chain(own.iter().filter(|leg| !legs.contains(leg))).copied().collect();
        }
        let wanted = if open == 0 {
            self.nodes[0].legs.clone()
        } else {
            [vec![Leg::Edge(0)], all_legs(open)].concat()
        };
        let order: Vec<usize> =
            [0].into_iter().chain(wanted.iter().filter_map(|leg| axis_of(&legs, leg))).collect();
        let view = held.as_ref().map_or_else(|| x.clone(), Tensor::view);
        view.permute(&order)?.to_tensor()?.into_matrix(if open == 0 { 1 } else { 2 })
    }

    /// How this side's matrix depends on one node.
    pub(super) fn layout(&mut self, samples: Samples<'_>, node: usize) -> Result<Layout> {
        let (path, links) =
            (self.path(node), self.nodes[0].tensor.shape()[self.nodes[0].legs.len()]);
        let below = match samples {
            Samples::Dense(x) => by_chunks(x, &|chunk| self.contract_around(chunk, &path))?,
            Samples::Products(modes) => {
                self.send(modes, &path)?;
                self.gather(modes, node, None)?
            }
        };
        Ok(match &self.down[node] {
            _ if node == 0 => Layout::Top { below, links },
            Some(above) => Layout::Chained { below, above: above.clone() },
            None => Layout::Full { rows: below, links },
        })
    }

    /// This side's matrix: a row for each sample, and a column for each link.
    pub(super) fn matrix(&mut self, samples: Samples<'_>) -> Result<Mat> {
        self.layout(samples, 0)?.apply(self.nodes[0].tensor.as_slice())
    }
}

impl Node {
    fn block(&mut self) -> (&mut Tensor<f64>, Option<usize>) {
        (&mut self.tensor, self.legs.iter().position(|leg| matches!(leg, Leg::Mode(_))))
    }
}
