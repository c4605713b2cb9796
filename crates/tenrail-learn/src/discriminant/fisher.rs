//! Fisher's criterion for vectors, to which each step of the tensor methods comes down.
//!
//! No matrix is larger than the square of the lesser of the samples and the features.

use tenrail_core::model::samples::{Missing, check_training};
use tenrail_core::model::{Labels, Targets};
use tenrail_core::{Result, Tensor, ensure};
use tenrail_linalg::{qr, vector};

use crate::dense::{Mat, View, centered, difference, gram, solve_shifted, top_pairs};

/// The least ridge, as a fraction of the mean variance. It lets a singular scatter be inverted.
const FLOOR: f64 = 1e-10;

/// Checks the training data and the shrinkage, and returns the labels.
pub(super) fn check<'a>(
    operation: &'static str,
    x: &Tensor<f64>,
    y: &'a Targets,
    shrinkage: f64,
) -> Result<&'a Labels> {
    ensure!(
        (0.0..=1.0).contains(&shrinkage),
        invalid,
        operation,
        "the shrinkage is {shrinkage}, but must be from 0 to 1"
    );
    check_training(operation, x, y, Missing::Refused)?;
    y.labels()
}

/// The roots of the covariances within and between the classes: each is `rootᵀ root`.
pub(super) struct Scatter {
    /// Each sample less its class's mean, weighted by the share of the covariance that shrinkage leaves.
    pub(super) within: Tensor<f64>,
    /// Each class's mean less the whole mean, weighted by the class's share.
    pub(super) between: Tensor<f64>,
    /// What shrinkage adds to each variance within the classes.
    pub(super) ridge: f64,
    pub(super) mean: Vec<f64>,
}

impl Scatter {
    /// The covariance within the classes is `1 - shrinkage` times the samples', plus `shrinkage` times
    /// their mean variance on the diagonal.
    pub(super) fn new(x: &Tensor<f64>, labels: &Labels, shrinkage: f64) -> Result<Self> {
        let ((mut within, mean), counts) = (centered(x)?, labels.counts());
        let mut between = labels.one_hot()?.transpose().matmul(within.view())?;
        between.scale_rows(&counts.iter().map(|&count| 1.0 / count as f64).collect::<Vec<_>>());
        let (total, size) = (within.rows() as f64, within.cols());
        for (row, &class) in within.rows_mut().zip(labels.indices()) {
            vector::axpy(-1.0, &between.as_slice()[class * size..][..size], row);
        }
        between.scale_rows(
            &counts.iter().map(|&count| (count as f64 / total).sqrt()).collect::<Vec<_>>(),
        );
        let (inside, across) =
            (within.norm().powi(2) / total / size as f64, between.norm().powi(2) / size as f64);
        ensure!(
            (inside + across).is_finite(),
            out_of_range,
            "discriminant analysis",
            "the variance overflows: scale the data"
        );
        let ridge = Some((shrinkage * inside).max(FLOOR * (inside + across)))
            .filter(|ridge| ridge.is_normal());
        within.scale(((1.0 - shrinkage) / total).sqrt());
        let between = Tensor::from_matrix(between, &[&[counts.len()], &x.shape()[1..]].concat())?;
        Ok(Self {
            within: Tensor::from_matrix(within, x.shape())?,
            between,
            ridge: ridge.unwrap_or(1.0),
            mean,
        })
    }
}

/// `(withinᵀ within + ridge)⁻¹ rowsᵀ`.
pub(super) fn solve_within(within: View<'_>, ridge: f64, rows: View<'_>) -> Result<Mat> {
    if within.cols() <= within.rows() {
        return solve_shifted(gram(within)?, ridge, rows.transpose());
    }
    let inner =
        solve_shifted(gram(within.transpose())?, ridge, within.matmul(rows.transpose())?.view())?;
    let outside = difference(
        rows.transpose().to_matrix()?.as_slice(),
        within.transpose().matmul(inner.view())?.as_slice(),
    );
    Mat::from_vec(
        rows.cols(),
        rows.rows(),
        outside.into_iter().map(|value| value / ridge).collect(),
    )
}

/// The directions of largest ratio of the variances between and within the classes, in rows, with unit
/// variance within; and the sum of the ratios. There are at most `count`, and at least one.
pub(super) fn directions(
    within: View<'_>,
    between: View<'_>,
    ridge: f64,
    count: usize,
) -> Result<(Mat, f64)> {
    let between =
        if between.rows() > between.cols() { qr(between)?.r } else { between.to_matrix()? };
    let solved = solve_within(within, ridge, between.view())?;
    let (mut ratios, mut vectors) = top_pairs(&between.matmul(solved.view())?, count)?;
    let floor = (1e-13 * ratios[0]).max(1e-24);
    ratios.retain(|&ratio| ratio > floor);
    if ratios.is_empty() {
        return Ok((Mat::from_fn(1, within.cols(), |_, j| f64::from(j == 0) / ridge.sqrt())?, 0.0));
    }
    vectors.truncate_cols(ratios.len());
    vectors.scale_cols(&ratios.iter().map(|ratio| 1.0 / ratio.sqrt()).collect::<Vec<_>>());
    Ok((vectors.transpose().matmul(solved.transpose())?, ratios.iter().sum()))
}

/// The orthonormal rows that maximize the ratio of the summed variances, and that ratio, by Newton's
/// method (Wang and others, 2007).
pub(super) fn trace_ratio(
    within: View<'_>,
    between: View<'_>,
    ridge: f64,
    count: usize,
) -> Result<(Mat, f64)> {
    let (mut inside, across, mut ratio) = (gram(within)?, gram(between)?, 0.0);
    inside.add_to_diagonal(ridge);
    let mut steps = 0;
    loop {
        let mut gap = across.clone();
        gap.axpy(-ratio, &inside)?;
        let vectors = top_pairs(&gap, count)?.1;
        let trace = |a: &Mat| {
            a.matmul(vectors.view()).map(|image| vector::dot(image.as_slice(), vectors.as_slice()))
        };
        let before = std::mem::replace(&mut ratio, trace(&across)? / trace(&inside)?);
        steps += 1;
        if ratio - before <= 1e-10 * ratio || steps == 50 {
            return Ok((vectors.transpose().to_matrix()?, ratio));
        }
    }
}
