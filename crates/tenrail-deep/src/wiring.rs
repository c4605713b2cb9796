//! A network of cores with groups of open legs, and its product with a batch of vectors on all groups but one.
//!
//! Score functions, factorized linear layers and the couplings of Boltzmann machines are all this product.
//! Cores take in their neighbours' partial results one by one, so the tensor itself is never formed.

use tenrail_core::{Error, Result, Rng, Tensor, TryVec, contract_network, ensure, stored};
use tenrail_linalg::memory;

use crate::data;
use crate::tape::{Labelled, Tape, Var};

const NAME: &str = "network of cores";
/// The label of the samples.
const BATCH: usize = usize::MAX;

/// How cores are joined. Labels count from 0, and one that is in no group of `legs` is summed over.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Wiring {
    /// The core at each node. Nodes may share one.
    pub(crate) cores: Vec<usize>,
    /// The labels of each node's modes.
    pub(crate) labels: Vec<Vec<usize>>,
    /// The open labels, in groups that each stand for one mode of the tensor, folded row by row.
    pub(crate) legs: Vec<Vec<usize>>,
}

impl Wiring {
    /// A node for each core.
    pub(crate) fn new(labels: Vec<Vec<usize>>, legs: Vec<Vec<usize>>) -> Self {
        Self { cores: (0..labels.len()).collect(), labels, legs }
    }

    /// The labels of a ring whose node `k` has `counts[k]` open legs between its two ranks. The legs come
    /// first in the numbering. A train is a ring whose closing rank is 1.
    pub(crate) fn ring(counts: &[usize]) -> Vec<Vec<usize>> {
        let (open, mut next) = (counts.iter().sum::<usize>(), 0);
        let node = |(k, &count): (usize, &usize)| {
            next += count;
            let right = if counts.len() == 1 { 1 } else { (k + 1) % counts.len() };
            [open + k].into_iter().chain(next - count..next).chain([open + right]).collect()
        };
        counts.iter().enumerate().map(node).collect()
    }

    /// Normal cores for labels of these sizes, such that the tensor's entries have this standard deviation.
    pub(crate) fn random_cores(
        &self,
        sizes: &[usize],
        deviation: f64,
        rng: &mut Rng,
    ) -> Result<Vec<Tensor<f64>>> {
        let open = self.legs.concat();
        let terms: f64 = (0..sizes.len())
            .filter(|label| !open.contains(label))
            .map(|label| sizes[label] as f64)
            .product();
        let each = (deviation / terms.sqrt()).powf(1.0 / self.labels.len() as f64);
        let core = |labels: &Vec<usize>| data::normal(&data::pick(sizes, labels), each, rng);
        self.labels.iter().map(core).collect()
    }

    fn label_count(&self) -> usize {
        self.labels.iter().map(Vec::len).sum()
    }

    /// The size of each label, after checking that cores of these shapes suit the wiring.
    fn label_sizes(&self, shapes: &[&[usize]]) -> Result<Vec<usize>> {
        let sound = !self.cores.is_empty() && self.cores.len() == self.labels.len();
        ensure!(
            sound,
            shape,
            NAME,
            "it has {} nodes, and labels for {}",
            self.cores.len(),
            self.labels.len()
        );
        let mut sizes = vec![0; self.label_count()];
        for (&core, labels) in self.cores.iter().zip(&self.labels) {
            let shape = shapes.get(core).filter(|shape| shape.len() == labels.len());
            let modes = labels.len();
            let shape = shape.ok_or_else(|| {
                Error::shape(NAME, format!("it needs a core {core} of {modes} modes"))
            })?;
            for (mode, (&label, &size)) in labels.iter().zip(*shape).enumerate() {
                let sound = label < sizes.len() && !labels[..mode].contains(&label) && size > 0;
                ensure!(
                    sound,
                    shape,
                    NAME,
                    "mode {mode} of core {core} is empty or wrongly labelled"
                );
                let other = std::mem::replace(&mut sizes[label], size);
                ensure!(
                    other == 0 || other == size,
                    shape,
                    NAME,
                    "mode {mode} of core {core} has size {size}, but its partner has {other}"
                );
            }
        }
        let mut open = sizes.clone();
        for &leg in self.legs.iter().flatten() {
            let size = open.get_mut(leg).map_or(0, std::mem::take);
            ensure!(size > 0, shape, NAME, "the open leg {leg} is repeated, or at no core");
        }
        Ok(sizes)
    }

    /// The sizes of each group's legs, after checking the cores.
    pub(crate) fn leg_sizes(&self, cores: &[Tensor<f64>]) -> Result<Vec<Vec<usize>>> {
        let sizes = self.label_sizes(&cores.iter().map(Tensor::shape).collect::<Vec<_>>())?;
        Ok(self.legs.iter().map(|group| group.iter().map(|&leg| sizes[leg]).collect()).collect())
    }

    /// The size of each group, after checking the cores.
    pub(crate) fn shape(&self, cores: &[Tensor<f64>]) -> Result<Vec<usize>> {
        self.leg_sizes(cores)?.iter().map(|sizes| memory::checked_len(NAME, sizes)).collect()
    }

    /// The dense tensor, with a mode for each group.
    pub(crate) fn expand(&self, cores: &[Tensor<f64>]) -> Result<Tensor<f64>> {
        let shape = self.shape(cores)?;
        memory::ensure_fits::<f64>(NAME, memory::checked_len(NAME, &shape)?)?;
        let views: Vec<_> = self.cores.iter().map(|&core| cores[core].view()).collect();
        contract_network(&views, &self.labels, &self.legs.concat())?.reshape(&shape)
    }

    /// The nodes from both ends towards those that hold the legs of `target`.
    fn order(&self, target: usize) -> Vec<usize> {
        let holds =
            |node: &usize| self.labels[*node].iter().any(|label| self.legs[target].contains(label));
        let nodes = 0..self.labels.len();
        let first = nodes.clone().find(holds).unwrap_or(0);
        let after = nodes.clone().rfind(holds).map_or(nodes.end, |last| last + 1);
        (0..first).chain((after..nodes.end).rev()).chain(first..after).collect()
    }

    /// Contracts each group but `target` with its input, `(sample, size)`, in the order of the groups. The
    /// result is `(sample, size of the target)`. With `exponents`, every partial result is rescaled, and the
    /// result of each sample lacks that power of two.
    pub(crate) fn apply(
        &self,
        tape: &mut Tape,
        cores: &[Var],
        inputs: &[Var],
        target: usize,
        mut exponents: Option<&mut [i64]>,
    ) -> Result<Var> {
        let shapes = cores.iter().map(|&core| tape.shape(core)).try_vec()?;
        let sizes = self.label_sizes(&shapes.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        let sound =
            !inputs.is_empty() && inputs.len() + 1 == self.legs.len() && target < self.legs.len();
        ensure!(
            sound,
            shape,
            NAME,
            "{} inputs do not suit {} groups of legs",
            inputs.len(),
            self.legs.len()
        );
        let samples = tape.shape(inputs[0])?.first().copied().unwrap_or(1);
        // How many nodes, partial results and outputs hold each label, and which partial result does.
        let (mut uses, mut holders) = (vec![0usize; sizes.len()], vec![None; sizes.len()]);
        self.labels.iter().chain(&self.legs).flatten().for_each(|&label| uses[label] += 1);
        let mut partial: Vec<Option<Labelled>> = Vec::new();
        let groups = self.legs.iter().enumerate().filter(|(group, _)| *group != target);
        for ((_, legs), &input) in groups.zip(inputs) {
            let shape: Vec<usize> =
                [samples].into_iter().chain(legs.iter().map(|&leg| sizes[leg])).collect();
            legs.iter().for_each(|&leg| holders[leg] = Some(partial.len()));
            partial.push(Some((tape.reshape(input, &shape)?, [&[BATCH], &legs[..]].concat())));
        }
        let mut join = |tape: &mut Tape, a: &Labelled, b: &Labelled| -> Result<Labelled> {
            a.1.iter().filter(|&&l| l != BATCH && b.1.contains(&l)).for_each(|&l| uses[l] -= 1);
            let (mut value, labels) =
                tape.join(a, b, &|label| label == BATCH || uses[label] > 1)?;
            if let Some(total) = exponents.as_deref_mut().filter(|_| labels.first() == Some(&BATCH))
            {
                value = tape.rescale(value)?;
                tape.collect_exponents(value, total)?;
            }
            Ok((value, labels))
        };
        for node in self.order(target) {
            let mut result = (cores[self.cores[node]], self.labels[node].clone());
            let mut neighbours: Vec<usize> =
                result.1.iter().filter_map(|&label| holders[label]).collect();
            neighbours.sort_unstable();
            for neighbour in neighbours.into_iter().filter_map(|k| partial[k].take()) {
                result = join(tape, &neighbour, &result)?;
            }
            result
                .1
                .iter()
                .filter(|&&l| l != BATCH)
                .for_each(|&l| holders[l] = Some(partial.len()));
            partial.push(Some(result));
        }
        let mut rest = partial.into_iter().flatten();
        let first = rest.next().ok_or_else(|| Error::invalid(NAME, "it is empty"))?;
        let whole = rest.try_fold(first, |a, b| join(tape, &a, &b))?;
        let result = tape.arrange(&whole, &[&[BATCH], &self.legs[target][..]].concat())?;
        tape.reshape(result, &[samples, self.legs[target].iter().map(|&leg| sizes[leg]).product()])
    }
}

stored!(Wiring, "wiring", { "cores": cores, "labels": labels, "legs": legs } => Ok);
