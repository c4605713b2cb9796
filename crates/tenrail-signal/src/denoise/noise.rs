//! The noise level, from the smallest eigenvalues of the patches' covariance (Chen, Zhu and Heng,
//! 2015): the directions of the highest frequencies, in which an image has almost nothing.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, ensure};
use tenrail_linalg::{eigh, gemm, pow2};
use tenrail_tensorize::Patches;

use super::planes;

/// More patches than this add nothing to the estimate.
const ENOUGH: usize = 100_000;

/// The standard deviation of the white noise in an image, of at least 8 x 8 pixels.
///
/// Noise that was clipped, compressed or resampled is no longer white, and reads too low.
/// Edges that are sharper than a pixel read as a little noise.
///
/// ```
/// use tenrail_core::{Rng, Tensor};
///
/// let noise = Tensor::<f64>::random(&[64, 64], &mut Rng::new(0))?;
/// assert!((tenrail_signal::noise_level(&noise.map(|x| 100.0 + 5.0 * x))? - 5.0).abs() < 0.3);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn noise_level<'a, T: Scalar>(image: impl Into<TensorView<'a, T>>) -> Result<f64> {
    let (planes, exponent) = planes(&image.into())?;
    Ok(pow2::scale(estimate(&planes)? * if T::IS_COMPLEX { 2f64.sqrt() } else { 1.0 }, exponent))
}

pub(super) fn estimate(image: &Tensor<f64>) -> Result<f64> {
    let [rows, cols, channels] = [0, 1, 2].map(|mode| image.shape()[mode]);
    ensure!(
        rows.min(cols) >= 8,
        shape,
        "noise level",
        "an image of {rows} x {cols} is too small to tell it; give sigma"
    );
    // The covariance needs many more patches than it has rows.
    let fits = |side: &usize| side * side * channels <= (rows * cols / 30).min(200);
    // With many channels, one pixel is patch enough. With few pixels, channels are taken apart.
    let joint = fits(&4) || (channels >= 8 && rows * cols >= 5 * channels);
    let apart =
        |side: &usize| side * side <= rows * cols * channels / 30 && *side <= rows.min(cols) / 2;
    let side = (2..=7).rev().find(|side| if joint { fits(side) } else { apart(side) });
    let side = side.unwrap_or(if joint { 1 } else { 2 });
    let patches = Patches::new(image, side, side)?;
    let corners = patches.grid((rows * cols / ENOUGH).isqrt());
    let dimension = side * side * if joint { channels } else { 1 };
    let (mut covariance, mut samples) = (Matrix::zeros(dimension, dimension)?, 0);
    for corners in corners.chunks(4096) {
        let group = patches.gather(corners)?;
        let group = if joint {
            group.into_matrix(1)?
        } else {
            group.permute(&[0, 3, 1, 2])?.into_matrix(2)?
        };
        gemm(1.0, group.transpose(), group.view(), 1.0, covariance.view_mut())?;
        samples += group.rows();
    }
    let values = eigh(covariance.view())?.values;
    // Those of noise lie evenly about their mean, but for a skew that few samples give them
    // (Marchenko and Pastur, 1967). The image's pull the mean further above the median.
    let skew = 1.0 + 0.5 * dimension as f64 / samples as f64;
    let mean = |count: usize| values[..count].iter().sum::<f64>() / count as f64;
    let count = (1..dimension)
        .rev()
        .find(|&count| mean(count) <= skew * (values[count / 2] + values[(count - 1) / 2]) / 2.0);
    let power = mean(count.unwrap_or(1));
    Ok(if power > 1e-14 * values[dimension - 1] { (power / samples as f64).sqrt() } else { 0.0 })
}
