//! A layer's weight, held as factors.

use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Stop, Tensor, Truncation, TryVec, ensure, shape, stored,
};
use tenrail_decomp::{CpAls, Hosvd, TtSvd};
use tenrail_formats::{AnyNetwork, Cp, Network, Tt, TtMatrix, Tucker};

use super::NAME;
use crate::data;
use crate::options::named;
use crate::wiring::Wiring;

named! {
    /// How a layer's weight is held.
    Factorization {
        /// In full.
        Dense = "dense",
        /// A matrix, as the product of two.
        LowRank = "low-rank",
        /// A matrix, as a train (Novikov and others, 2015). Its sides are folded into up to four factors of about 16.
        TtMatrix = "tt-matrix",
        /// A CP tensor (Lebedev and others, 2015).
        Cp = "cp",
        /// A Tucker tensor (Kim and others, 2016).
        Tucker = "tucker",
    }
}

/// A weight `(outputs, inputs, kernel…)`, or for an embedding `(tokens, outputs)`, in some [`Factorization`].
#[derive(Debug, Clone, PartialEq)]
pub struct Factors {
    format: Factorization,
    /// The first holds the weight's mode 0. A Tucker core comes second.
    pub(super) cores: Vec<Tensor<f64>>,
    pub(super) wiring: Wiring,
    shape: Vec<usize>,
}

/// The wiring of `count` cores, or for a dense weight of one core of `count` modes.
fn wiring(format: Factorization, count: usize) -> Wiring {
    let each = |modes: usize| (0..modes).map(|mode| vec![mode]).collect();
    match format {
        Factorization::Dense => Wiring::new(vec![(0..count).collect()], each(count)),
        Factorization::LowRank => Wiring::new(vec![vec![0, 2], vec![2, 1]], each(2)),
        Factorization::Cp => {
            Wiring::new((0..count).map(|mode| vec![mode, count]).collect(), each(count))
        }
        Factorization::TtMatrix => Wiring::new(
            Wiring::ring(&vec![2; count]),
            [0, 1].map(|side| (side..2 * count).step_by(2).collect()).to_vec(),
        ),
        Factorization::Tucker => {
            let modes = count.saturating_sub(1);
            let mut labels: Vec<Vec<usize>> =
                (0..modes).map(|mode| vec![mode, modes + mode]).collect();
            labels.insert(modes.min(1), (modes..2 * modes).collect());
            Wiring::new(labels, each(modes))
        }
    }
}

/// The rows and the columns of each core of a matrix.
fn folded(shape: &[usize]) -> Result<[Vec<usize>; 2]> {
    ensure!(
        shape.len() == 2,
        shape,
        NAME,
        "only a matrix is low-rank or a TT-matrix, not a weight of shape {shape:?}"
    );
    let count = (shape[0].max(shape[1]).ilog2() as usize).div_ceil(4).clamp(2, 4);
    Ok([0, 1].map(|side| shape::factors(shape[side], count)))
}

impl Factors {
    fn new(format: Factorization, cores: Vec<Tensor<f64>>) -> Result<Self> {
        let count = if format == Factorization::Dense {
            cores.first().map_or(0, Tensor::order)
        } else {
            cores.len()
        };
        let wiring = wiring(format, count);
        let shape = wiring.shape(&cores)?;
        ensure!(
            shape.len() >= 2 && cores.len() == wiring.cores.len(),
            shape,
            NAME,
            "a weight needs at least two modes, and a core for each node"
        );
        data::check_finite(NAME, &cores)?;
        Ok(Self { format, cores, wiring, shape })
    }

    /// The weight in full.
    pub fn dense(weight: Tensor<f64>) -> Result<Self> {
        Self::new(Factorization::Dense, vec![weight])
    }

    /// The matrix `left * right`.
    pub fn low_rank(left: Matrix<f64>, right: Matrix<f64>) -> Result<Self> {
        Self::new(Factorization::LowRank, vec![left.into(), right.into()])
    }

    /// The weight of a TT-matrix, a CP or a Tucker tensor, or a train of two cores, however it was found.
    pub fn from_network(network: &AnyNetwork<f64>) -> Result<Self> {
        let tensors =
            |factors: &[Matrix<f64>]| factors.iter().cloned().map(Tensor::from).collect::<Vec<_>>();
        match network {
            AnyNetwork::TtMatrix(matrix) => Self::new(Factorization::TtMatrix, matrix.to_cores()?),
            AnyNetwork::Tt(train) if train.order() == 2 => {
                let mut cores = train.to_cores()?;
                Self::low_rank(cores.remove(0).into_matrix(2)?, cores.remove(0).into_matrix(1)?)
            }
            AnyNetwork::Cp(cp) => {
                // Every factor takes an equal share of each weight, so that they train at one rate.
                let (weights, mut factors) = cp.normalized()?.into_parts();
                let shares: Vec<f64> =
                    weights.iter().map(|weight| weight.powf(1.0 / factors.len() as f64)).collect();
                factors.iter_mut().for_each(|factor| factor.scale_cols(&shares));
                Self::new(Factorization::Cp, tensors(&factors))
            }
            AnyNetwork::Tucker(tucker) => {
                let mut cores = tensors(tucker.factors());
                cores.insert(1, tucker.core().clone());
                Self::new(Factorization::Tucker, cores)
            }
            other => Err(tenrail_core::Error::invalid(
                NAME,
                format!("this {} network is no weight of a layer", other.format()),
            )),
        }
    }

    /// The weight as a network. A low-rank matrix is a train of two cores, and a dense weight a train of all its modes.
    pub fn to_network(&self) -> Result<AnyNetwork<f64>> {
        let matrices =
            |cores: &[Tensor<f64>]| cores.iter().map(|core| core.clone().into_matrix(1)).try_vec();
        let cores = &self.cores;
        Ok(match self.format {
            Factorization::Dense => {
                AnyNetwork::Tt(TtSvd::new(Truncation::exact()).decompose(&cores[0])?.value)
            }
            Factorization::LowRank => {
                let ends = [[&[1], cores[0].shape()].concat(), [cores[1].shape(), &[1]].concat()];
                AnyNetwork::Tt(Tt::new(
                    cores
                        .iter()
                        .zip(ends)
                        .map(|(core, shape)| core.clone().reshape(&shape))
                        .try_vec()?,
                )?)
            }
            Factorization::TtMatrix => AnyNetwork::TtMatrix(TtMatrix::new(cores.clone())?),
            Factorization::Cp => AnyNetwork::Cp(Cp::from_factors(matrices(cores)?)?),
            Factorization::Tucker => AnyNetwork::Tucker(Tucker::new(
                cores[1].clone(),
                matrices(&[&cores[..1], &cores[2..]].concat())?,
            )?),
        })
    }

    /// Random factors with ranks up to `rank`, whose weight has entries of this standard deviation.
    pub fn random(
        format: Factorization,
        shape: &[usize],
        rank: usize,
        deviation: f64,
        rng: &mut Rng,
    ) -> Result<Self> {
        data::check_sizes(NAME, "sizes and rank", &[shape, &[rank]].concat())?;
        ensure!(
            shape.len() >= 2 && deviation >= 0.0,
            invalid,
            NAME,
            "a weight needs at least two modes, and a deviation of 0 or more"
        );
        let (count, sizes) = match format {
            Factorization::Dense => (shape.len(), shape.to_vec()),
            Factorization::LowRank => folded(shape)
                .map(|_| (2, vec![shape[0], shape[1], rank.min(shape[0]).min(shape[1])]))?,
            Factorization::Cp => (shape.len(), [shape, &[rank]].concat()),
            Factorization::Tucker => (
                shape.len() + 1,
                shape.iter().copied().chain(shape.iter().map(|&size| size.min(rank))).collect(),
            ),
            Factorization::TtMatrix => {
                let [rows, cols] = folded(shape)?;
                let legs: Vec<usize> =
                    rows.iter().zip(&cols).flat_map(|(&rows, &cols)| [rows, cols]).collect();
                let bond = |k: usize| {
                    rank.min(shape::saturating_len(&legs[..2 * k]))
                        .min(shape::saturating_len(&legs[2 * k..]))
                };
                (rows.len(), legs.iter().copied().chain((0..rows.len()).map(bond)).collect())
            }
        };
        Self::new(format, wiring(format, count).random_cores(&sizes, deviation, rng)?)
    }

    /// The weight in `format`, within `truncation`. A weight that already has that format is rounded without being expanded.
    pub fn factorize(&self, format: Factorization, truncation: &Truncation) -> Result<Fit<Self>> {
        if matches!(format, Factorization::LowRank | Factorization::TtMatrix) {
            folded(&self.shape)?;
        }
        let (own, cp) = (
            (format == self.format && format != Factorization::Dense)
                .then(|| self.to_network())
                .transpose()?,
            CpAls::new(truncation.clone()),
        );
        let network = match (own, format) {
            (Some(AnyNetwork::Tt(train)), _) => train.round(truncation)?.map(AnyNetwork::Tt),
            (Some(AnyNetwork::TtMatrix(matrix)), _) => {
                matrix.round(truncation)?.map(AnyNetwork::TtMatrix)
            }
            (Some(AnyNetwork::Tucker(tucker)), _) => {
                tucker.round(truncation)?.map(AnyNetwork::Tucker)
            }
            (Some(other), _) => cp.decompose(&other.tensor().to_tt()?)?.map(AnyNetwork::Cp),
            (_, Factorization::Dense) => {
                return Ok(Fit::new(
                    Self::dense(self.to_dense()?)?,
                    Report::new(Stop::Converged, 0.0),
                ));
            }
            (_, Factorization::LowRank) => {
                TtSvd::new(truncation.clone()).decompose(&self.to_dense()?)?.map(AnyNetwork::Tt)
            }
            (_, Factorization::Tucker) => {
                Hosvd::new(truncation.clone()).decompose(&self.to_dense()?)?.map(AnyNetwork::Tucker)
            }
            (_, Factorization::Cp) => cp.decompose(&self.to_dense()?)?.map(AnyNetwork::Cp),
            (_, Factorization::TtMatrix) => {
                let [rows, cols] = folded(&self.shape)?;
                TtSvd::new(truncation.clone())
                    .decompose_matrix(&self.to_dense()?, &rows, &cols)?
                    .map(AnyNetwork::TtMatrix)
            }
        };
        network.try_map(|network| Self::from_network(&network))
    }

    /// The format.
    pub fn format(&self) -> Factorization {
        self.format
    }

    /// The shape of the weight.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The count of stored numbers.
    pub fn parameters(&self) -> usize {
        data::count(&self.cores)
    }

    /// The weight in full, or an error if it cannot fit in memory.
    pub fn to_dense(&self) -> Result<Tensor<f64>> {
        self.wiring.expand(&self.cores)
    }
}

stored!(Factors, "factors", { "format": format, "cores": cores } => new);
