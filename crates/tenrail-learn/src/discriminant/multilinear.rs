//! Higher-order discriminant analysis (Phan and Cichocki, 2010; Li and Schonfeld, 2014), and tensor
//! Fisher discriminants (Tao and others, 2005) in their multiway form (Lechuga and others, 2015).
//!
//! Each mode's projection in turn becomes Fisher's, for the fibres that the others leave.

use tenrail_core::iterate::{Limits, at_least_one};
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{Fit, Report, Result, Tensor, TryVec, setters};
use tenrail_linalg::{gemm, lq, vector};

use super::DiscriminantModel;
use super::fisher::{Scatter, check, directions, trace_ratio};
use super::model::{Projection, outer_products};
use crate::dense::Mat;
use crate::options::{each_rank, limit_setters, note_lowered, relative};
use crate::weights::map_modes;

/// Projects each mode of a sample onto the subspace that best separates the classes.
///
/// The features are a small tensor, and a Gaussian classifier takes them. On vectors, it is linear
/// discriminant analysis. The report's error is the last relative change of Fisher's ratio.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::Hoda;
///
/// // Three classes of 10 x 12 samples, which differ in one row.
/// let (y, rng): (Vec<i64>, _) = ((0..600).map(|i| i % 3).collect(), &mut Rng::new(0));
/// let mean = |i: &[usize]| 3.0 * f64::from(i[1] == 4 && i[2] % 3 == i[0] % 3);
/// let x = Tensor::from_fn(&[600, 10, 12], |i| mean(i) + rng.normal::<f64>())?;
/// let model = Hoda::new(&[1, 2]).fit(&x, &y)?.converged()?;
/// assert_eq!(model.transform(&x)?.shape(), [600, 1, 2]);
/// assert!(model.projections()[0][(0, 4)].abs() > 0.95);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Hoda {
    ranks: Vec<usize>,
    shrinkage: f64,
    trace_ratio: bool,
    limits: Limits,
}

/// Discriminants whose weights are outer products, of a vector for each mode. Each is found in what the
/// earlier ones leave unexplained. For two classes, one is the tensor Fisher discriminant.
///
/// ```
/// use tenrail_core::model::{Labels, Learner, Model, scores};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::TensorFisher;
///
/// let x = Tensor::<f64>::random(&[300, 3, 4], &mut Rng::new(0))?;
/// let y: Vec<i64> = x.as_slice().chunks(12).map(|s| i64::from(s[1] > s[9])).collect();
/// let model = TensorFisher::new(1).fit(&x, &y)?.value;
/// assert!(scores::accuracy(model.predict(&x)?.labels()?, &Labels::from_integers(&y))? > 0.9);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TensorFisher {
    components: usize,
    shrinkage: f64,
    limits: Limits,
}

/// One mode's directions and their ratio, from the roots of the scatters, the ridge and the rank.
type Step = fn(crate::dense::View<'_>, crate::dense::View<'_>, f64, usize) -> Result<(Mat, f64)>;

/// The orthonormal rows for each mode, and their ratio.
fn alternate(
    operation: &'static str,
    scatter: &Scatter,
    ranks: &[usize],
    step: Step,
    limits: &Limits,
) -> Result<Fit<(Vec<Mat>, f64)>> {
    let sizes = &scatter.within.shape()[1..];
    // The largest mode goes first, and sees the others whole.
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by_key(|&mode| std::cmp::Reverse(sizes[mode]));
    let start = |mode: usize| Mat::identity(if mode == order[0] { 1 } else { sizes[mode] });
    let (mut maps, mut ratio) = ((0..sizes.len()).map(start).try_vec()?, 0.0);
    let report = limits.settle(operation, &mut || {
        let before = ratio;
        for &mode in &order {
            let [within, between] = [&scatter.within, &scatter.between]
                .map(|root| map_modes(root, &maps, Some(mode))?.view().unfold(mode + 1));
            let gain: f64 = order
                .iter()
                .filter(|&&other| other != mode)
                .map(|&other| maps[other].norm().powi(2))
                .product();
            (maps[mode], ratio) =
                step(within?.transpose(), between?.transpose(), scatter.ridge * gain, ranks[mode])?;
            let norm = maps[mode].norm();
            maps[mode].scale(1.0 / norm);
        }
        Ok(if sizes.len() == 1 {
            0.0
        } else {
            relative((ratio - before).abs(), f64::max(ratio, before))
        })
    })?;
    let maps = maps.iter().map(|map| Ok(lq(map.view())?.q)).try_vec()?;
    Ok(Fit::new((maps, ratio), report))
}

impl Hoda {
    /// An analysis with one rank for all modes, or one for each, and a shrinkage of 0.05: at most 200
    /// sweeps, to an error of 1e-5.
    pub fn new(ranks: &[usize]) -> Self {
        Self {
            ranks: ranks.to_vec(),
            shrinkage: 0.05,
            trace_ratio: false,
            limits: Limits::new(200, 1e-5),
        }
    }

    setters! {
        /// Moves this share of the covariance within the classes to a multiple of the identity.
        shrinkage: f64;
        /// Maximizes the ratio of the summed variances, over orthonormal projections, as the monograph
        /// does. The default sums the directions' own ratios, which keeps them from repeating each other.
        trace_ratio: bool;
    }

    limit_setters!(limits);
}

impl Learner for Hoda {
    type Model = DiscriminantModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<DiscriminantModel>> {
        const OPERATION: &str = "HODA";
        self.limits.check(OPERATION)?;
        let labels = check(OPERATION, x, y, self.shrinkage)?;
        let (ranks, scatter) = (
            each_rank(OPERATION, &self.ranks, x.order() - 1)?,
            Scatter::new(x, labels, self.shrinkage)?,
        );
        let mut fit = alternate(
            OPERATION,
            &scatter,
            &ranks,
            if self.trace_ratio { trace_ratio } else { directions },
            &self.limits,
        )?;
        note_lowered(
            &mut fit.report,
            "the ranks are",
            &ranks,
            &fit.value.0.iter().map(Mat::rows).collect::<Vec<_>>(),
        );
        fit.try_map(|(maps, _)| {
            DiscriminantModel::new(
                x,
                labels,
                Projection::Modes(maps),
                (self.shrinkage, scatter.ridge),
            )
        })
    }
}

impl TensorFisher {
    /// This many discriminants, or as many as the data holds, with a shrinkage of 0.05: at most 200
    /// sweeps each, to an error of 1e-5.
    pub fn new(components: usize) -> Self {
        Self { components, shrinkage: 0.05, limits: Limits::new(200, 1e-5) }
    }

    setters! {
        /// Moves this share of the covariance within the classes to a multiple of the identity.
        shrinkage: f64;
    }

    limit_setters!(limits);
}

impl Learner for TensorFisher {
    type Model = DiscriminantModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<DiscriminantModel>> {
        const OPERATION: &str = "tensor Fisher discriminant";
        at_least_one(OPERATION, "the number of components", self.components)?;
        self.limits.check(OPERATION)?;
        let labels = check(OPERATION, x, y, self.shrinkage)?;
        let (mut scatter, order) = (Scatter::new(x, labels, self.shrinkage)?, x.order() - 1);
        let (mut terms, mut reports, mut first) = (Vec::new(), Vec::new(), None);
        while terms.len() < self.components.min(x.shape()[0]).min(x.len() / x.shape()[0]) {
            let fit = alternate(OPERATION, &scatter, &vec![1; order], directions, &self.limits)?;
            let (rows, ratio) = fit.value;
            if ratio <= 1e-10 * *first.get_or_insert(ratio) && !terms.is_empty() {
                break;
            }
            deflate(&mut scatter, &outer_products(&rows)?)?;
            terms.push(rows);
            reports.push(fit.report);
        }
        let mut report = Report::worst(reports);
        note_lowered(&mut report, "the components are", &[self.components], &[terms.len()]);
        let rows = |mode: usize| {
            Mat::vstack(&terms.iter().map(|rows| rows[mode].view()).collect::<Vec<_>>())
        };
        let projection = Projection::Terms((0..order).map(rows).try_vec()?);
        Ok(Fit::new(
            DiscriminantModel::new(x, labels, projection, (self.shrinkage, scatter.ridge))?,
            report,
        ))
    }
}

/// Takes off the samples what one feature of theirs explains within the classes.
fn deflate(scatter: &mut Scatter, weights: &Mat) -> Result<()> {
    let feature = scatter.within.matrix(1)?.matmul(weights.view())?;
    let mut loading = scatter.within.matrix(1)?.transpose().matmul(feature.view())?;
    loading.axpy(scatter.ridge, weights)?;
    let variance = vector::dot(loading.as_slice(), weights.as_slice());
    for root in [&mut scatter.within, &mut scatter.between] {
        let feature = root.matrix(1)?.matmul(weights.view())?;
        gemm(-1.0 / variance, feature.view(), loading.transpose(), 1.0, root.matrix_mut(1)?)?;
    }
    Ok(())
}
