//! The probabilistic product kernels (Zhao and others, 2013): the fibres along each mode are draws
//! from a Gaussian, and two samples are as far apart as their Gaussians diverge.

use tenrail_core::{Result, TensorView, ensure};
use tenrail_linalg::Cholesky;

use super::OPERATION;
use crate::dense::{Mat, gram};

/// This fraction of a sample's variance is added to that of each coordinate, so that few fibres suffice.
const FLOOR: f64 = 0.01;

/// The matrices that [`fit`] gives for each mode.
pub(super) const PARTS: usize = 4;

/// The mean, covariance, precision and log-determinant of the fibres along a mode, from their known
/// entries. Beyond `largest` coordinates, the matrices are diagonal, and stored as a row.
pub(super) fn fit(
    sample: &TensorView<'_, f64>,
    mode: usize,
    largest: usize,
) -> Result<[Mat; PARTS]> {
    let mut fibres = sample.unfold(mode)?;
    let (count, overall, variance) = moments(fibres.as_slice());
    ensure!(count > 0.0, invalid, OPERATION, "every entry of a sample is missing");
    let floor = FLOOR
        * [variance, overall * overall, 1.0].into_iter().find(|v| v.is_normal()).unwrap_or(1.0);
    let (size, mut mean, mut variances) = (fibres.rows(), Vec::new(), Vec::new());
    for row in fibres.rows_mut() {
        let (count, level, spread) = moments(row);
        // A coordinate that is never seen takes after the whole sample.
        mean.push(if count > 0.0 { level } else { overall });
        variances.push(floor + if count > 0.0 { spread } else { variance });
        row.iter_mut()
            .for_each(|v| *v = if v.is_nan() { 0.0 } else { (*v - level) / count.sqrt() });
    }
    let (covariance, precision, log_det) = if size > largest {
        let covariance = Mat::from_vec(1, size, variances)?;
        (
            covariance.clone(),
            covariance.map(f64::recip),
            covariance.as_slice().iter().map(|v| v.ln()).sum(),
        )
    } else {
        let mut covariance = gram(fibres.transpose())?;
        (0..size).for_each(|i| covariance[(i, i)] = variances[i]);
        let factor = Cholesky::new(covariance.view())?;
        (covariance, factor.solve(Mat::identity(size)?.view())?, factor.log_det())
    };
    Ok([Mat::from_vec(1, size, mean)?, covariance, precision, Mat::from_vec(1, 1, vec![log_det])?])
}

/// The count, mean and variance of the entries that are not NaN.
fn moments(values: &[f64]) -> (f64, f64, f64) {
    let (mut count, mut mean, mut squares) = (0.0, 0.0, 0.0);
    for value in values.iter().filter(|v| !v.is_nan()) {
        let gap = value - mean;
        count += 1.0;
        mean += gap / count;
        squares += gap * (value - mean);
    }
    (count, mean, squares / f64::max(count, 1.0))
}

/// Each stored entry of a covariance: its place, and that of the outer product of the means' gap.
fn entries<'a>(a: &'a [Mat], b: &'a [Mat]) -> impl Iterator<Item = (usize, f64)> + 'a {
    let (size, diagonal) = (a[0].cols(), a[1].rows() == 1);
    let gap = move |i: usize| a[0].as_slice()[i] - b[0].as_slice()[i];
    (0..a[1].rows()).flat_map(move |i| {
        (0..size).map(move |j| (i * size + j, gap(if diagonal { j } else { i }) * gap(j)))
    })
}

/// The mean of the two Kullback-Leibler divergences.
pub(super) fn kullback_leibler(a: &[Mat], b: &[Mat]) -> f64 {
    let [s, p, t, q] = [&a[1], &a[2], &b[1], &b[2]].map(Mat::as_slice);
    let (size, means) = (a[0].cols(), a[0].as_slice().iter().zip(b[0].as_slice()));
    let gaps = means.map(|(a, b)| a - b);
    // The terms of one stored row, with the factor that each gap takes there.
    let row = |start: usize, across: Option<f64>| -> f64 {
        let [s, p, t, q] = [s, p, t, q].map(|matrix| &matrix[start..][..size]);
        let term = |(k, gap): (usize, f64)| {
            (s[k] - t[k]) * (q[k] - p[k]) + across.unwrap_or(gap) * gap * (p[k] + q[k])
        };
        (0..size).zip(gaps.clone()).map(term).sum()
    };
    let sum = match a[1].rows() {
        1 => row(0, None),
        _ => gaps.clone().enumerate().map(|(i, gap)| row(i * size, Some(gap))).sum(),
    };
    (sum / 4.0).max(0.0)
}

/// The Jensen-Shannon divergence, with the mixture replaced by the Gaussian of its mean and covariance.
/// The exact one has no closed form; this bounds it from above, and agrees with it for close Gaussians.
pub(super) fn jensen_shannon(a: &[Mat], b: &[Mat]) -> f64 {
    let (size, s, t) = (a[0].cols(), a[1].as_slice(), b[1].as_slice());
    let log_det = if a[1].rows() == 1 {
        let add = |(logs, lift): (f64, f64), (k, gap): (usize, f64)| {
            let variance = (s[k] + t[k]) / 2.0;
            (logs + variance.ln(), lift + gap / (4.0 * variance))
        };
        let (logs, lift) = entries(a, b).fold((0.0, 0.0), add);
        logs + lift.ln_1p()
    } else {
        log_det(entries(a, b).map(|(k, gap)| (s[k] + t[k]) / 2.0 + gap / 4.0).collect(), size)
    };
    (log_det / 2.0 - (a[3][(0, 0)] + b[3][(0, 0)]) / 4.0).max(0.0)
}

/// Of a small positive definite matrix, by elimination in place: this runs for every pair of samples.
fn log_det(mut matrix: Vec<f64>, size: usize) -> f64 {
    let mut sum = 0.0;
    for k in 0..size {
        let (done, below) = matrix.split_at_mut((k + 1) * size);
        let row = &done[k * size..];
        sum += row[k].abs().ln();
        for (i, other) in (k + 1..).zip(below.chunks_exact_mut(size)) {
            let factor = row[i] / row[k];
            other[i..].iter_mut().zip(&row[i..]).for_each(|(value, own)| *value -= factor * own);
        }
    }
    sum
}
