//! Mixtures reduced to their principal components, at unit power.

use tenrail_core::{Matrix, Result, Scalar, ensure};
use tenrail_linalg::svd;

/// `mixtures ≈ colouring * samplesᵀ`, where the columns of `samples` are uncorrelated.
pub(crate) struct Whitened<T> {
    /// A row for each sample.
    pub(crate) samples: Matrix<T>,
    pub(crate) colouring: Matrix<T>,
}

impl<T: Scalar> Whitened<T> {
    /// Keeps as many components as there are sources, or mixtures if those are fewer.
    pub(crate) fn new(
        operation: &'static str,
        mixtures: &Matrix<T>,
        sources: usize,
    ) -> Result<Self> {
        let (channels, len) = mixtures.shape();
        ensure!(
            len > channels,
            shape,
            operation,
            "mixtures lie in rows, but there are {channels} of only {len} samples"
        );
        let (wanted, mut parts) = (sources.min(channels), svd(mixtures.transpose())?);
        let rank = parts.values.iter().filter(|&&value| value > 1e-7 * parts.values[0]).count();
        ensure!(
            rank >= wanted,
            invalid,
            operation,
            "{sources} sources need {wanted} independent mixtures, but there are {rank}"
        );
        parts.truncate(wanted);
        let (mut samples, mut colouring) = parts.weight_right();
        samples.scale(T::from_f64((len as f64).sqrt()));
        colouring.scale(T::from_f64(1.0 / (len as f64).sqrt()));
        Ok(Self { samples, colouring: colouring.transpose().to_matrix()? })
    }
}
