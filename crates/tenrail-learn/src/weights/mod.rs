//! Weight tensors in their formats, and the one alternating fit over them.

mod alternate;
mod terms;
mod tree;
mod trees;

use tenrail_core::{
    Error, Matrix, Record, Result, Stored, Tensor, TensorView, ensure, mode_product, outer, shape,
};
use tenrail_formats::{Cp, Ht, Network, Tt, Tucker};

pub(crate) use alternate::{Alternating, alternating_setters};
use terms::Terms;
use trees::Trees;

use crate::convex::Design;
use crate::dense::{Mat, by_runs, check_parts};

/// The form of a weight tensor of low rank.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum WeightFormat {
    /// A sum of rank-one terms. It takes one rank.
    Cp,
    /// A core with a factor for each mode. It takes a rank for each.
    Tucker,
    /// A train. It takes a rank between each two modes.
    Tt,
    /// A balanced tree over the samples' modes, joined to one over the targets'. It takes a rank for
    /// each node but the root.
    Ht,
}

/// A weight tensor. Its modes are those of a sample or its features, and then those of a target, if
/// that is more than a number.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant holds what it is named for")]
pub enum Weights {
    Dense(Tensor<f64>),
    Cp(Cp<f64>),
    Tucker(Tucker<f64>),
    Tt(Tt<f64>),
    Ht(Ht<f64>),
    /// A matrix for each mode, which takes that mode of a sample to that of a target.
    ModeMatrices(Vec<Matrix<f64>>),
}

/// What a weight tensor is contracted with.
#[derive(Clone, Copy)]
pub(crate) enum Samples<'a> {
    /// Tensors, along axis 0.
    Dense(&'a Tensor<f64>),
    /// Outer products: a matrix for each mode, with a row for each sample.
    Products(&'a [Mat]),
}

impl Samples<'_> {
    fn shape(self) -> Vec<usize> {
        match self {
            Self::Dense(x) => x.shape()[1..].to_vec(),
            Self::Products(modes) => modes.iter().map(Mat::cols).collect(),
        }
    }
}

/// A block of a network, with its axis that is a mode of the weights.
type Block<'a> = (&'a mut Tensor<f64>, Option<usize>);

/// A network that is linear in each of its blocks, with the samples that it is fitted to.
trait Blocks {
    /// Has `solve` renew each block in turn. With `isometric`, the block has the norm of the whole
    /// network when its turn comes.
    fn sweep(
        &mut self,
        isometric: bool,
        solve: &mut dyn FnMut(Design, Block<'_>) -> Result<()>,
    ) -> Result<()>;

    /// The blocks of the inputs, and those of the outputs.
    fn blocks(&mut self) -> [Vec<Block<'_>>; 2];

    fn predictions(&mut self) -> Result<Mat>;

    fn weights(&self) -> Result<Weights>;
}

impl Weights {
    fn network(&self) -> Option<&dyn Network<f64>> {
        match self {
            Self::Cp(cp) => Some(cp),
            Self::Tucker(tucker) => Some(tucker),
            Self::Tt(tt) => Some(tt),
            Self::Ht(ht) => Some(ht),
            Self::Dense(_) | Self::ModeMatrices(_) => None,
        }
    }

    /// The size of each mode.
    pub fn shape(&self) -> Vec<usize> {
        match self {
            Self::Dense(weights) => weights.shape().to_vec(),
            Self::ModeMatrices(maps) => {
                maps.iter().map(Mat::cols).chain(maps.iter().map(Mat::rows)).collect()
            }
            _ => self.network().map_or_else(Vec::new, Network::shape),
        }
    }

    /// The ranks of a network, and none for the other forms.
    pub fn ranks(&self) -> Vec<usize> {
        self.network().map_or_else(Vec::new, Network::ranks)
    }

    /// The count of stored numbers.
    pub fn parameters(&self) -> usize {
        match self {
            Self::Dense(weights) => weights.len(),
            Self::ModeMatrices(maps) => maps.iter().map(|map| map.as_slice().len()).sum(),
            _ => self.network().map_or(0, Network::parameters),
        }
    }

    /// All the weights, or an error if they cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<f64>> {
        match self {
            Self::Dense(weights) => Ok(weights.clone()),
            Self::ModeMatrices(maps) => {
                let product =
                    maps.iter().try_fold(Tensor::filled(&[], 1.0)?, |all, map| outer(&all, map))?;
                let modes = 0..2 * maps.len();
                product.permute(
                    &modes.clone().skip(1).step_by(2).chain(modes.step_by(2)).collect::<Vec<_>>(),
                )
            }
            Self::Cp(cp) => cp.to_dense(),
            Self::Tucker(tucker) => tucker.to_dense(),
            Self::Tt(tt) => tt.to_dense(),
            Self::Ht(ht) => ht.to_dense(),
        }
    }

    /// Fails unless the first `inputs` modes can take samples.
    pub(crate) fn check(&self, operation: &'static str, inputs: usize) -> Result<()> {
        let sizes = self.shape();
        check_parts(operation, (1..=sizes.len()).contains(&inputs) && !sizes.contains(&0), &[])?;
        match self {
            Self::Dense(weights) => check_parts(operation, true, &[weights.as_slice()]),
            Self::ModeMatrices(maps) => check_parts(
                operation,
                maps.len() == inputs,
                &maps.iter().map(Mat::as_slice).collect::<Vec<_>>(),
            ),
            Self::Ht(ht) => {
                let expected = trees::dimension_tree(inputs, sizes.len() - inputs)?;
                ensure!(
                    *ht.tree() == expected,
                    shape,
                    operation,
                    "the weights' tree is not {expected}"
                );
                Ok(())
            }
            _ => Ok(()),
        }
    }

    fn blocks<'a>(&self, samples: Samples<'a>) -> Result<Box<dyn Blocks + 'a>> {
        Ok(match self {
            Self::Cp(cp) => Box::new(Terms::new(cp, samples)?),
            _ => Box::new(Trees::new(self, samples)?),
        })
    }

    /// The products with the samples: a row for each, and a column for each output.
    pub(crate) fn apply(&self, samples: Samples<'_>) -> Result<Mat> {
        match (self, samples) {
            (Self::Dense(weights), Samples::Dense(x)) => {
                x.matrix(1)?.matmul(weights.matrix(x.order() - 1)?)
            }
            (Self::ModeMatrices(maps), Samples::Dense(x)) => {
                map_modes(x, maps, None)?.into_matrix(1)
            }
            _ => self.blocks(samples)?.predictions(),
        }
    }
}

/// Each sample times a matrix along each of its modes, but for the one that is skipped.
pub(crate) fn map_modes(
    x: &Tensor<f64>,
    maps: &[Mat],
    skipped: Option<usize>,
) -> Result<Tensor<f64>> {
    let mut modes: Vec<usize> = (0..maps.len()).filter(|&mode| Some(mode) != skipped).collect();
    let growth = |mode: usize| maps[mode].rows() as f64 / maps[mode].cols() as f64;
    modes.sort_by(|&a, &b| growth(a).total_cmp(&growth(b)));
    let mut mapped = None;
    for mode in modes {
        mapped = Some(mode_product(mapped.as_ref().unwrap_or(x), mode + 1, maps[mode].view())?);
    }
    Ok(mapped.unwrap_or_else(|| x.clone()))
}

/// The unit tensors of a shape, as outer products: the "samples" of a network's output side.
fn unit_tensors(shape: &[usize]) -> Result<Vec<Mat>> {
    let count = shape::saturating_len(shape);
    let strides = shape::strides(shape);
    let mode = |(&size, stride): (&usize, usize)| {
        Mat::from_fn(count, size, |position, i| f64::from(position / stride % size == i))
    };
    shape.iter().zip(strides).map(mode).collect()
}

/// `part` of each run of samples that fits in the cache, across threads, one above the other.
fn by_chunks(
    x: &Tensor<f64>,
    part: &(dyn Fn(TensorView<'_, f64>) -> Result<Mat> + Sync),
) -> Result<Mat> {
    by_runs(x, (1 << 16) / (x.len() / x.shape()[0]), part)
}

impl Stored for Weights {
    fn to_record(&self) -> Record {
        let record = Record::new("weights", 1);
        match self {
            Self::Dense(weights) => record.with("dense", weights),
            Self::Cp(cp) => record.with("cp", cp),
            Self::Tucker(tucker) => record.with("tucker", tucker),
            Self::Tt(tt) => record.with("tt", tt),
            Self::Ht(ht) => record.with("ht", ht),
            Self::ModeMatrices(maps) => record.with("mode_matrices", maps),
        }
    }

    fn from_record(record: &Record) -> Result<Self> {
        let name = record.expect("weights", 1)?.fields().next().map_or("", |field| field.0);
        match name {
            "dense" => record.get(name).map(Self::Dense),
            "cp" => record.get(name).map(Self::Cp),
            "tucker" => record.get(name).map(Self::Tucker),
            "tt" => record.get(name).map(Self::Tt),
            "ht" => record.get(name).map(Self::Ht),
            "mode_matrices" => record.get(name).map(Self::ModeMatrices),
            _ => Err(Error::invalid("weights", format!("`{name}` is no known form"))),
        }
    }
}
