//! The penalties on a weight tensor, and their proximal maps.
//!
//! The overlapped trace norm is Liu and others' (2013), the latent one Tomioka and Suzuki's (2013),
//! and its scaled form Wimalawarne, Sugiyama and Tomioka's (2014).

use tenrail_core::iterate::not_negative;
use tenrail_core::optim::prox;
use tenrail_core::{Result, Tensor, TensorView};

use crate::dense::{difference, shrink_singular_values};

/// What is added to the loss, which is a sum over the samples. Each number is a strength.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Penalty {
    /// The sum of the squared weights.
    Ridge(f64),
    /// The sum of their absolute values, which makes single weights zero.
    L1(f64),
    /// Both of those.
    ElasticNet {
        /// The strength of the absolute values.
        l1: f64,
        /// The strength of the squares.
        ridge: f64,
    },
    /// The sum of the norms of the slices along a mode, which makes whole slices zero.
    L21(f64),
    /// The sum of the trace norms of all unfoldings, for a low rank in every mode.
    OverlappedTrace(f64),
    /// The least such sum over parts that add up to the weights, one for each unfolding: for a low
    /// rank in some mode.
    LatentTrace(f64),
    /// The same, with each part's norm over the root of its mode's size: for modes of unequal sizes.
    ScaledLatentTrace(f64),
}

impl Penalty {
    pub(crate) fn check(self, operation: &'static str) -> Result<()> {
        not_negative(operation, "the ridge", self.ridge())?;
        not_negative(operation, "the penalty's strength", self.strength())
    }

    /// The strength of the squares.
    pub(crate) fn ridge(self) -> f64 {
        match self {
            Self::Ridge(ridge) | Self::ElasticNet { ridge, .. } => ridge,
            _ => 0.0,
        }
    }

    /// The strength of the part that is not smooth.
    pub(crate) fn strength(self) -> f64 {
        match self {
            Self::Ridge(_) => 0.0,
            Self::L1(strength)
            | Self::ElasticNet { l1: strength, .. }
            | Self::L21(strength)
            | Self::OverlappedTrace(strength)
            | Self::LatentTrace(strength)
            | Self::ScaledLatentTrace(strength) => strength,
        }
    }

    pub(crate) fn is_latent(self) -> bool {
        matches!(self, Self::LatentTrace(_) | Self::ScaledLatentTrace(_))
    }

    pub(crate) fn is_trace_norm(self) -> bool {
        self.is_latent() || matches!(self, Self::OverlappedTrace(_))
    }
}

/// A penalty on tensors of one shape. A latent norm acts on its parts, one after another.
pub(crate) struct Shrinker {
    penalty: Penalty,
    shape: Vec<usize>,
    /// The mode of the slices. Without one, the tensor is a single group.
    mode: Option<usize>,
    /// What each mode last took off under the overlapped norm, for a step of 1.
    duals: Vec<Vec<f64>>,
}

impl Shrinker {
    pub(crate) fn new(penalty: Penalty, shape: &[usize], mode: Option<usize>) -> Self {
        Self { penalty, shape: shape.to_vec(), mode, duals: Vec::new() }
    }

    /// The value of a penalty that is no trace norm.
    pub(crate) fn value(&self, weights: &[f64]) -> f64 {
        let rough: f64 = match self.penalty {
            Penalty::L21(_) => {
                let (count, run) = self.slices(weights.len());
                prox::slice_norms(weights, count, run).iter().sum()
            }
            _ => weights.iter().map(|w| w.abs()).sum(),
        };
        let squares: f64 = weights.iter().map(|w| w * w).sum();
        self.penalty.strength() * rough + self.penalty.ridge() * squares
    }

    /// The number of slices, and the length of their runs in memory.
    fn slices(&self, len: usize) -> (usize, usize) {
        self.mode
            .map_or((1, len), |mode| (self.shape[mode], self.shape[mode + 1..].iter().product()))
    }

    /// The proximal map of `step` times the part that is not smooth.
    pub(crate) fn shrink(&mut self, weights: &mut [f64], step: f64) -> Result<()> {
        let threshold = step * self.penalty.strength();
        match self.penalty {
            Penalty::Ridge(_) => {}
            Penalty::L1(_) | Penalty::ElasticNet { .. } => {
                weights.iter_mut().for_each(|w| *w = prox::soft_threshold(*w, threshold));
            }
            Penalty::L21(_) => {
                let (count, run) = self.slices(weights.len());
                prox::shrink_slices(weights, count, run, threshold);
            }
            Penalty::OverlappedTrace(_) => self.shrink_overlapped(weights, step)?,
            Penalty::LatentTrace(_) | Penalty::ScaledLatentTrace(_) => {
                let scaled = matches!(self.penalty, Penalty::ScaledLatentTrace(_));
                for (mode, part) in weights.chunks_mut(self.shape.iter().product()).enumerate() {
                    let size = if scaled { self.shape[mode] as f64 } else { 1.0 };
                    self.shrink_unfolding(part, mode, threshold / size.sqrt())?;
                }
            }
        }
        Ok(())
    }

    fn shrink_unfolding(&self, weights: &mut [f64], mode: usize, threshold: f64) -> Result<()> {
        let unfolding = TensorView::new(weights, &self.shape)?.unfold(mode)?;
        let shrunk =
            Tensor::fold(shrink_singular_values(&unfolding, threshold)?, mode, &self.shape)?;
        weights.copy_from_slice(shrunk.as_slice());
        Ok(())
    }

    /// Dykstra's method. It goes on from the last call, so two rounds a step converge with the steps.
    fn shrink_overlapped(&mut self, weights: &mut [f64], step: f64) -> Result<()> {
        let order = self.shape.len();
        self.duals.resize(order, vec![0.0; weights.len()]);
        let add = |weights: &mut [f64], factor: f64, dual: &[f64]| {
            weights.iter_mut().zip(dual).for_each(|(w, d)| *w += factor * d);
        };
        self.duals.iter().for_each(|dual| add(weights, -step, dual));
        for mode in (0..order).cycle().take(2 * order) {
            add(weights, step, &self.duals[mode]);
            let before = weights.to_vec();
            self.shrink_unfolding(weights, mode, step * self.penalty.strength())?;
            self.duals[mode] = difference(&before, weights).iter().map(|d| d / step).collect();
        }
        Ok(())
    }
}
