//! Volterra features of largest Fisher score (Kumar, Banerjee, Vemuri and Pfister, 2012).
//!
//! A patch has few enough entries for its kernels to be dense. Kernels on a whole sample have a low
//! rank, and are found by optimal scoring (Hastie, Tibshirani and Buja, 1994): Fisher's features are
//! the least-squares fits of the classes' indicators.

use rayon::prelude::*;
use tenrail_core::iterate::at_least_one;
use tenrail_core::model::{Labels, Learner, Targets};
use tenrail_core::{Fit, Report, Result, Stop, Tensor, setters, shape, stored};
use tenrail_tensorize::features::volterra_terms;

use super::DiscriminantModel;
use super::fisher::{Scatter, check, directions};
use super::model::Projection;
use crate::convex::Penalty;
use crate::dense::{Mat, beside, check_parts, mean_row};
use crate::options::each_rank;
use crate::polynomial::PolynomialRegression;
use crate::weights::{Alternating, WeightFormat, alternating_setters};

const OPERATION: &str = "Volterra Fisher features";

/// The most entries of a default patch.
const PATCH: usize = 16;

/// Polynomial features of the samples that best separate the classes, and a Gaussian classifier on them.
///
/// The ranks, restarts, seed and limits are for [`low_rank`](Self::low_rank) kernels.
///
/// ```
/// use tenrail_core::model::{Labels, Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::VolterraFisher;
///
/// let x = Tensor::<f64>::random(&[300, 2, 2], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(4).map(|s| i64::from(s[0] * s[3] > 0.0)).collect();
/// let model = VolterraFisher::new(2).fit(&x, &y)?.value;
/// assert!(scores::accuracy(model.predict(&x)?.labels()?, &Labels::from_integers(&y))? > 0.75);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct VolterraFisher {
    order: usize,
    /// Without patches, the kernels have a low rank.
    patch: Option<Vec<usize>>,
    components: usize,
    shrinkage: f64,
    fit: Alternating,
}

/// Dense kernels on the tiles of a sample, after one shift and scale of all its entries.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Patches {
    patch: Vec<usize>,
    order: usize,
    offset: f64,
    scale: f64,
    /// For each tile, a row of coefficients for each feature.
    pub(super) directions: Vec<Mat>,
}

impl Patches {
    /// The number of tiles along each mode. The last may be smaller than the others.
    fn tiles(&self, sizes: &[usize]) -> Vec<usize> {
        sizes.iter().zip(&self.patch).map(|(size, &side)| size.div_ceil(side)).collect()
    }

    pub(super) fn takes(&self, sizes: &[usize]) -> bool {
        self.patch.len() == sizes.len()
            && shape::saturating_len(&self.tiles(sizes)) == self.directions.len()
    }

    /// The distinct products of the entries of one tile.
    fn terms(&self, x: &Tensor<f64>, tile: usize) -> Result<Mat> {
        let (mut view, corner) = (x.view(), shape::unravel(tile, &self.tiles(&x.shape()[1..])));
        for (mode, (&place, &side)) in corner.iter().zip(&self.patch).enumerate() {
            let (first, size) = (place * side, x.shape()[mode + 1]);
            view = view.slice(mode + 1, first..first + side.min(size - first))?;
        }
        let entries = view.to_tensor()?.map(|value| (value - self.offset) * self.scale);
        volterra_terms(entries.matrix(1)?, self.order)
    }

    pub(super) fn features(&self, x: &Tensor<f64>) -> Result<Mat> {
        let tile = |(tile, rows): (usize, &Mat)| self.terms(x, tile)?.matmul(rows.transpose());
        beside(&self.directions.par_iter().enumerate().map(tile).collect::<Result<Vec<_>>>()?)
    }
}

fn checked(read: Patches) -> Result<Patches> {
    let suits = |rows: &Mat| (1..=rows.cols()).contains(&read.order);
    let fit = !read.patch.contains(&0) && read.directions.iter().all(suits);
    check_parts(OPERATION, fit, &[&[read.offset, read.scale]]).map(|()| read)
}

stored!(Patches, "Volterra patches", {
    "patch": patch, "order": order, "offset": offset, "scale": scale, "directions": directions,
} => checked);

impl VolterraFisher {
    /// Dense kernels up to this order on each patch, with a shrinkage of 0.1. The patches are as near to
    /// cubes as 16 entries allow. The classifier takes them as independent.
    pub fn new(order: usize) -> Self {
        let fit = Alternating::new(WeightFormat::Cp, 1);
        Self { order, patch: Some(Vec::new()), components: usize::MAX, shrinkage: 0.1, fit }
    }

    /// Sets the patches' size: one for all modes, or one for each.
    pub fn patch(self, sizes: &[usize]) -> Self {
        Self { patch: Some(sizes.to_vec()), ..self }
    }

    /// Takes kernels on the whole sample, of this format and rank, in place of patches.
    pub fn low_rank(mut self, format: WeightFormat, rank: usize) -> Self {
        (self.patch, self.fit.format, self.fit.ranks) = (None, format, vec![rank]);
        self
    }

    setters! {
        /// Sets the most features, of each patch. The default is all: one less than the classes.
        components: usize;
        /// Moves this share of the covariance within the classes to a multiple of the identity. For
        /// kernels of low rank, it is a ridge of about that effect.
        shrinkage: f64;
    }

    alternating_setters!();

    fn on_patches(
        &self,
        x: &Tensor<f64>,
        labels: &Labels,
        patch: &[usize],
    ) -> Result<DiscriminantModel> {
        let sizes = &x.shape()[1..];
        let patch = if patch.is_empty() {
            default_patch(sizes)
        } else {
            each_rank(OPERATION, patch, sizes.len())?
        };
        let offset = mean_row(&Mat::from_vec(x.len(), 1, x.as_slice().to_vec())?)[0];
        let spread = x.map(|value| value - offset).norm() / (x.len() as f64).sqrt();
        let scale = if spread.is_normal() { 1.0 / spread } else { 1.0 };
        let mut patches =
            Patches { patch, order: self.order, offset, scale, directions: Vec::new() };
        let tile = |tile: usize| {
            self.fit.limits.control.check(OPERATION)?;
            let scatter = Scatter::new(&patches.terms(x, tile)?.into(), labels, self.shrinkage)?;
            Ok(directions(
                scatter.within.matrix(1)?,
                scatter.between.matrix(1)?,
                scatter.ridge,
                self.components,
            )?
            .0)
        };
        let count = shape::saturating_len(&patches.tiles(sizes));
        patches.directions = (0..count).into_par_iter().map(tile).collect::<Result<_>>()?;
        // Each feature has unit variance within the classes.
        DiscriminantModel::new(x, labels, Projection::Patches(patches), (1.0, 1.0))
    }

    fn of_low_rank(&self, x: &Tensor<f64>, labels: &Labels) -> Result<Fit<DiscriminantModel>> {
        let (count, mut scores) = (x.shape()[0], labels.one_hot()?);
        scores.scale_cols(
            &labels
                .counts()
                .iter()
                .map(|&own| (count as f64 / own as f64).sqrt())
                .collect::<Vec<_>>(),
        );
        let (entries, mut regression) =
            (x.len() / count, PolynomialRegression::new(self.fit.format, 1, self.order));
        regression.fit = self.fit.clone();
        let ridge =
            count as f64 / entries as f64 * self.shrinkage / (1.0 - self.shrinkage).max(1e-6);
        let regression =
            regression.inputs(&[entries]).quantized(true).penalty(Penalty::Ridge(ridge));
        regression.fit(x, Tensor::from(scores))?.try_map(|network| {
            let scatter = Scatter::new(&network.outputs(x)?.into(), labels, self.shrinkage)?;
            let map = directions(
                scatter.within.matrix(1)?,
                scatter.between.matrix(1)?,
                scatter.ridge,
                self.components,
            )?
            .0;
            DiscriminantModel::new(
                x,
                labels,
                Projection::Network(Box::new(network), map),
                (1.0, 1.0),
            )
        })
    }
}

/// Grows each side in turn, while the patch stays small.
fn default_patch(sizes: &[usize]) -> Vec<usize> {
    let mut patch = vec![1; sizes.len()];
    for mode in (0..sizes.len()).rev().cycle().take(PATCH * sizes.len()) {
        let rest = patch.iter().product::<usize>() / patch[mode];
        patch[mode] += usize::from(patch[mode] < sizes[mode] && rest * (patch[mode] + 1) <= PATCH);
    }
    patch
}

impl Learner for VolterraFisher {
    type Model = DiscriminantModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<DiscriminantModel>> {
        at_least_one(OPERATION, "the order", self.order)?;
        at_least_one(OPERATION, "the number of components", self.components)?;
        let labels = check(OPERATION, x, y, self.shrinkage)?;
        match &self.patch {
            Some(patch) => {
                Ok(Fit::new(self.on_patches(x, labels, patch)?, Report::new(Stop::Converged, 0.0)))
            }
            None => self.of_low_rank(x, labels),
        }
    }
}
