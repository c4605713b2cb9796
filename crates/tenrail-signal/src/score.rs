//! Scores of an estimate against the truth.

use tenrail_core::{MatRef, Result, Scalar, TensorView, ensure, shape};
use tenrail_decomp::factor_match;
use tenrail_formats::Cp;
use tenrail_linalg::vector;

/// How near estimated signals are to the true ones, whatever their order, scale and phase.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AngularErrors {
    /// For each true signal, the estimate that was paired with it.
    pub pairing: Vec<usize>,
    /// For each true signal, the squared angular error `-20 log10(angle)`. More is better.
    pub decibels: Vec<f64>,
}

impl AngularErrors {
    /// The mean of the decibels.
    pub fn mean(&self) -> f64 {
        self.decibels.iter().sum::<f64>() / self.decibels.len() as f64
    }
}

/// The angles between the rows of `truth` and of `estimate`, paired so that the cosines have the
/// largest sum. Angles are resolved down to the rounding error.
///
/// ```
/// use tenrail_core::Matrix;
///
/// let estimate = Matrix::from_vec(2, 2, vec![0.0, -3.0, 1.0, 0.001])?;
/// let errors = tenrail_signal::angular_errors(Matrix::identity(2)?.view(), estimate.view())?;
/// assert!(errors.pairing == [1, 0] && (errors.decibels[0] - 60.0).abs() < 1e-4);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn angular_errors<T: Scalar>(
    truth: MatRef<'_, T>,
    estimate: MatRef<'_, T>,
) -> Result<AngularErrors> {
    shape::check_same(
        "angular errors",
        &[truth.rows(), truth.cols()],
        &[estimate.rows(), estimate.cols()],
    )?;
    let [truth, estimate] = [truth, estimate].map(|signals| -> Result<_> {
        let mut signals = signals.to_matrix()?;
        signals.rows_mut().for_each(|row| _ = vector::normalize(row));
        Ok((Cp::from_factors(vec![signals.transpose().to_matrix()?])?, signals))
    });
    let ((reference, truth), (candidate, estimate)) = (truth?, estimate?);
    let pairing = factor_match(&reference, &candidate)?.pairing;
    let estimates: Vec<&[T]> = estimate.row_iter().collect();
    let decibels = truth.row_iter().zip(&pairing).map(|(x, &k)| {
        let (cosine, mut across) = (vector::dot(x, estimates[k]), estimates[k].to_vec());
        vector::axpy(-cosine, x, &mut across);
        let angle = if cosine == T::ZERO {
            std::f64::consts::FRAC_PI_2
        } else {
            vector::norm(&across).atan2(cosine.modulus())
        };
        -20.0 * angle.max(T::EPSILON).log10()
    });
    Ok(AngularErrors { decibels: decibels.collect(), pairing })
}

/// The peak signal-to-noise ratio in decibels, for images whose white is `peak`.
///
/// ```
/// use tenrail_core::Tensor;
///
/// let (truth, estimate) = (Tensor::filled(&[4, 4], 0.5)?, Tensor::filled(&[4, 4], 0.6)?);
/// assert!((tenrail_signal::psnr(&truth, &estimate, 1.0)? - 20.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn psnr<'a, 'b, T: Scalar>(
    truth: impl Into<TensorView<'a, T>>,
    estimate: impl Into<TensorView<'b, T>>,
    peak: f64,
) -> Result<f64> {
    ensure!(peak > 0.0 && peak.is_finite(), invalid, "PSNR", "the peak {peak} is not positive");
    let mut difference = estimate.into().to_tensor()?;
    difference.axpy(-T::ONE, &truth.into().to_tensor()?)?;
    shape::check_not_empty("PSNR", difference.shape())?;
    difference.view().check_finite("PSNR")?;
    Ok(20.0 * (peak / difference.norm()).log10() + 10.0 * (difference.len() as f64).log10())
}
