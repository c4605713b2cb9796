//! Train, Tucker and hierarchical Tucker weights as blocks: a tree for the inputs, and one for the
//! outputs, which meet at their tops (Li, Zhou and Li, 2013; Hou, 2016).

use tenrail_core::{Error, Result, Tensor, TryVec, contract};
use tenrail_formats::{DimensionTree, Ht, Network, Tt, Tucker};

use super::tree::{Leg, Node, Tree, pass_weight};
use super::{Block, Blocks, Samples, WeightFormat, Weights, unit_tensors};
use crate::convex::Design;
use crate::dense::Mat;

pub(super) struct Trees<'a> {
    format: WeightFormat,
    samples: Samples<'a>,
    units: Vec<Mat>,
    inputs: Tree,
    /// A single output has no tree.
    outputs: Option<Tree>,
    /// Whether all the weight is known to be at the top of the inputs.
    orthogonal: bool,
}

/// A balanced tree over the inputs' modes, joined at the root to one over the outputs'.
pub(super) fn dimension_tree(inputs: usize, outputs: usize) -> Result<DimensionTree> {
    fn halves(first: usize, count: usize) -> String {
        match count {
            1 => first.to_string(),
            _ => format!(
                "({},{})",
                halves(first, count / 2),
                halves(first + count / 2, count - count / 2)
            ),
        }
    }
    match outputs {
        0 => DimensionTree::balanced(inputs),
        _ => format!("({},{})", halves(0, inputs), halves(inputs, outputs)).parse(),
    }
}

/// Cores from the top down, each with its axes as (away from the top, mode, towards the top).
fn chain(cores: Vec<Tensor<f64>>, mode: impl Fn(usize) -> usize) -> Result<Vec<Node>> {
    let count = cores.len();
    let node = |(k, tensor): (usize, Tensor<f64>)| {
        if k + 1 < count {
            return Ok(Node { tensor, legs: vec![Leg::Edge(k + 1), Leg::Mode(mode(k))] });
        }
        let sizes = tensor.shape()[1..].to_vec();
        Ok(Node { tensor: tensor.reshape(&sizes)?, legs: vec![Leg::Mode(mode(k))] })
    };
    cores.into_iter().enumerate().map(node).collect()
}

/// SampleFactors below a core whose values end with the link.
fn star(core: Vec<f64>, factors: &[Mat]) -> Result<Vec<Node>> {
    let mut sizes: Vec<usize> = factors.iter().map(Mat::cols).collect();
    sizes.push(core.len() / sizes.iter().product::<usize>());
    let top = Node {
        tensor: Tensor::from_vec(&sizes, core)?,
        legs: (1..sizes.len()).map(Leg::Edge).collect(),
    };
    let leaf = |(mode, factor): (usize, &Mat)| Node {
        tensor: factor.clone().into(),
        legs: vec![Leg::Mode(mode)],
    };
    Ok([top].into_iter().chain(factors.iter().enumerate().map(leaf)).collect())
}

/// The nodes of a hierarchical tensor from `top` down, with their modes counted from the first.
fn branch(tree: &DimensionTree, nodes: &[Tensor<f64>], top: usize) -> Vec<Node> {
    let (first, count) = (tree.modes(top)[0], 2 * tree.modes(top).len() - 1);
    let node = |k: usize| {
        let legs = match tree.children(k) {
            [] => vec![Leg::Mode(tree.modes(k)[0] - first)],
            children => children.iter().map(|child| Leg::Edge(child - top)).collect(),
        };
        Node { tensor: nodes[k].clone(), legs }
    };
    (top..top + count).map(node).collect()
}

impl<'a> Trees<'a> {
    pub(super) fn new(weights: &Weights, samples: Samples<'a>) -> Result<Self> {
        let (split, sizes) = (samples.shape().len(), weights.shape());
        let single = split == sizes.len();
        let (format, inputs, outputs) = match weights {
            Weights::Tt(tt) => {
                let mut cores = tt.to_cores()?;
                let mirrored =
                    cores.split_off(split).into_iter().map(|core| core.permute(&[2, 1, 0]));
                let outputs = chain(mirrored.try_vec()?, |k| k)?;
                cores.reverse();
                (WeightFormat::Tt, chain(cores, |k| split - 1 - k)?, outputs)
            }
            Weights::Tucker(tucker) => {
                let (inputs, outputs) = tucker.factors().split_at(split);
                let identity = Mat::identity(tucker.ranks()[split..].iter().product())?;
                let core = tucker.core().as_slice().to_vec();
                (WeightFormat::Tucker, star(core, inputs)?, star(identity.into_vec(), outputs)?)
            }
            Weights::Ht(ht) if single => {
                (WeightFormat::Ht, branch(ht.tree(), &ht.to_nodes()?, 0), Vec::new())
            }
            Weights::Ht(ht) => {
                let (tree, mut nodes) = (ht.tree(), ht.to_nodes()?);
                let root = Tensor::from(nodes[0].clone().into_matrix(1)?);
                nodes[1] = contract(&nodes[1], &[nodes[1].order() - 1], &root, &[0])?;
                (WeightFormat::Ht, branch(tree, &nodes, 1), branch(tree, &nodes, 2 * split))
            }
            _ => return Err(Error::invalid("weights", "only a network takes polynomial features")),
        };
        let (inputs, outputs) = (Tree::new(inputs), (!single).then(|| Tree::new(outputs)));
        let units = unit_tensors(&sizes[split..])?;
        Ok(Self { format, samples, units, inputs, outputs, orthogonal: false })
    }

    fn output_matrix(&mut self) -> Result<Option<Mat>> {
        self.outputs.as_mut().map(|tree| tree.matrix(Samples::Products(&self.units))).transpose()
    }
}

impl Blocks for Trees<'_> {
    fn sweep(
        &mut self,
        isometric: bool,
        solve: &mut dyn FnMut(Design, Block<'_>) -> Result<()>,
    ) -> Result<()> {
        if isometric && !self.orthogonal {
            self.inputs.orthogonalize()?;
            if let Some(outputs) = &mut self.outputs {
                outputs.orthogonalize()?;
                pass_weight(outputs.link(), self.inputs.link())?;
            }
        }
        self.orthogonal = isometric;
        let mut visit = |tree: &mut Tree,
                         samples: Samples<'_>,
                         other: Option<Mat>,
                         first: usize,
                         of_outputs| {
            let mut last = 0;
            for node in first..tree.nodes.len() {
                if isometric {
                    tree.carry(std::mem::replace(&mut last, node), node)?;
                }
                let design = Design {
                    layout: tree.layout(samples, node)?,
                    other: other.clone(),
                    of_outputs,
                };
                solve(design, tree.write(node))?;
            }
            tree.carry(last, 0)
        };
        let other = self.output_matrix()?;
        visit(&mut self.inputs, self.samples, other, 0, false)?;
        let Some(outputs) = &mut self.outputs else { return Ok(()) };
        if isometric {
            pass_weight(self.inputs.link(), outputs.link())?;
        }
        // The top of Tucker's outputs is no block of its own, and must not be penalized as one.
        let first = usize::from(self.format == WeightFormat::Tucker && !isometric);
        let other = Some(self.inputs.matrix(self.samples)?);
        visit(outputs, Samples::Products(&self.units), other, first, true)?;
        if isometric { pass_weight(outputs.link(), self.inputs.link()) } else { Ok(()) }
    }

    fn blocks(&mut self) -> [Vec<Block<'_>>; 2] {
        self.orthogonal = false;
        let outputs = self.outputs.iter_mut().flat_map(Tree::write_all);
        [
            self.inputs.write_all().collect(),
            outputs.skip(usize::from(self.format == WeightFormat::Tucker)).collect(),
        ]
    }

    fn predictions(&mut self) -> Result<Mat> {
        let own = self.inputs.matrix(self.samples)?;
        match self.output_matrix()? {
            Some(outputs) => own.matmul(outputs.transpose()),
            None => Ok(own),
        }
    }

    fn weights(&self) -> Result<Weights> {
        let tensors =
            |tree: &Tree| -> Vec<_> { tree.nodes.iter().map(|node| node.tensor.clone()).collect() };
        let (mut inputs, mut outputs) =
            (tensors(&self.inputs), self.outputs.as_ref().map_or_else(Vec::new, tensors));
        let link = inputs[0].order() - 1;
        Ok(match self.format {
            WeightFormat::Tucker => {
                let (top, sizes) = (inputs.remove(0), self.inputs.nodes[0].tensor.shape());
                let core = match outputs.is_empty() {
                    true => top.reshape(&sizes[..link])?,
                    false => contract(&top, &[link], &outputs.remove(0), &[self.units.len()])?,
                };
                let factors = inputs.into_iter().chain(outputs).map(|factor| factor.into_matrix(1));
                Weights::Tucker(Tucker::new(core, factors.try_vec()?)?)
            }
            WeightFormat::Ht => {
                let (tree, rank) = (
                    dimension_tree(self.samples.shape().len(), self.units.len())?,
                    inputs[0].shape()[link],
                );
                if !outputs.is_empty() {
                    inputs.insert(0, Tensor::from_matrix(Mat::identity(rank)?, &[rank, rank, 1])?);
                }
                Weights::Ht(Ht::new(tree, [inputs, outputs].concat())?)
            }
            _ => {
                let core = |tensor: Tensor<f64>| {
                    let sizes = [&[1], tensor.shape()].concat();
                    tensor.reshape(&sizes[sizes.len() - 3..])
                };
                let outputs = outputs.into_iter().map(|tensor| core(tensor)?.permute(&[2, 1, 0]));
                Weights::Tt(Tt::new(inputs.into_iter().rev().map(core).chain(outputs).try_vec()?)?)
            }
        })
    }
}
