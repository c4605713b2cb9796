//! Removes white Gaussian noise from images, through tensors of their patches.

mod groups;
mod local;
mod matched;
mod noise;
mod spectrum;

use tenrail_core::iterate::not_negative;
use tenrail_core::{
    Control, Fit, Report, Result, Scalar, Stop, Tensor, TensorView, ensure, setters,
};
use tenrail_decomp::Format;
use tenrail_linalg::pow2;

pub use self::noise::noise_level;
use crate::common::{normalized, restored};

const OPERATION: &str = "denoise";

/// How the noise is told from the image.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DenoiseMethod {
    /// Groups of patches that look alike are shrunk in their singular values, and then pass a
    /// Wiener filter in their Tucker bases. It gives the best images.
    #[default]
    Matched,
    /// Each patch and its neighbours form a tensor, which is replaced by the smallest network of
    /// this format within the noise's norm.
    Local(Format),
    /// Each patch keeps only its large cosine coefficients. It is the fastest.
    Dct,
}

impl DenoiseMethod {
    /// Each method, by its name.
    pub const NAMES: &'static [(&'static str, Self)] = &[
        ("matched", Self::Matched),
        ("tt", Self::Local(Format::Tt)),
        ("tucker", Self::Local(Format::Tucker)),
        ("cp", Self::Local(Format::Cp)),
        ("dct", Self::Dct),
    ];
}

/// A denoised image.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Denoised<T> {
    /// The image, in the input's shape and scale. It is not clipped.
    pub image: Tensor<T>,
    /// The noise's standard deviation, as given or as estimated.
    pub sigma: f64,
}

/// Denoises an image of the shape `(rows, columns)` or `(rows, columns, channels)`.
///
/// ```
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_signal::{Denoiser, psnr};
///
/// let (clean, rng) = (Tensor::from_fn(&[40, 40], |i| f64::from(i[0] > i[1]))?, &mut Rng::new(1));
/// let found = Denoiser::new().denoise(&clean.map(|x| x + 0.1 * rng.normal::<f64>()))?.value;
/// assert!((found.sigma - 0.1).abs() < 0.01 && psnr(&clean, &found.image, 1.0)? > 30.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Denoiser {
    method: DenoiseMethod,
    sigma: Option<f64>,
    prefilter: bool,
    step: usize,
    has_alpha: bool,
    seed: u64,
    control: Control,
}

impl Default for Denoiser {
    fn default() -> Self {
        Self::new()
    }
}

impl Denoiser {
    /// The matched method, with the noise level estimated from the image.
    pub fn new() -> Self {
        Self {
            method: DenoiseMethod::default(),
            sigma: None,
            prefilter: true,
            step: 4,
            has_alpha: false,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Chooses the method.
        method: DenoiseMethod;
        /// The noise's standard deviation, in the units of the image.
        sigma: f64;
        /// Whether the local method works on the result of the cosine filter, as it does by default.
        prefilter: bool;
        /// The pixels between the patches that each get a tensor (4 by default), up to a patch's size.
        /// Halving it is a little better, and four times as slow.
        step: usize;
        /// Leaves the last channel, which is opacity, as it is.
        has_alpha: bool;
        seed;
        control;
    }

    /// The image without its noise. The reported error is the relative norm of what was removed.
    pub fn denoise<'a, T: Scalar>(
        &self,
        image: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Denoised<T>>> {
        let image = image.into();
        ensure!(self.step > 0, invalid, OPERATION, "the step must be at least 1");
        ensure!(
            !self.has_alpha || image.shape().get(2) > Some(&1),
            shape,
            OPERATION,
            "the image has no channel beside opacity"
        );
        let colours =
            if self.has_alpha { image.slice(2, 0..image.shape()[2] - 1)? } else { image.clone() };
        let (noisy, exponent) = planes(&colours)?;
        // The real and the imaginary part each carry half of a complex noise's power.
        let parts = if T::IS_COMPLEX { 2f64.sqrt() } else { 1.0 };
        let mut report = Report::new(Stop::Converged, 0.0);
        let sigma = match self.sigma {
            None => pow2::scale(noise::estimate(&noisy)? * parts, exponent),
            Some(sigma) => {
                not_negative(OPERATION, "sigma", sigma)?;
                let seen = noise::estimate(&noisy)
                    .map_or(sigma, |level| pow2::scale(level * parts, exponent));
                if sigma > 10.0 * seen || seen > 10.0 * sigma {
                    report.notes.push(format!(
                        "sigma is {sigma}, but the noise looks like {seen:.3e} in the image's units"
                    ));
                }
                sigma
            }
        };

        let clean = self.filter(&noisy, pow2::scale(sigma, -exponent) / parts)?;
        report.error = clean.relative_error(&noisy)?;
        let pixels = clean.as_slice().chunks(1 + usize::from(T::IS_COMPLEX));
        let pixels: Vec<_> =
            pixels.map(|z| tenrail_core::Complex64::new(z[0], z[z.len() - 1])).collect();
        let mut result = image.to_tensor()?;
        result.set_block(
            &vec![0; image.order()],
            &Tensor::from_vec(colours.shape(), restored(OPERATION, &pixels, exponent)?)?,
        )?;
        Ok(Fit::new(Denoised { image: result, sigma }, report))
    }

    /// `noisy` is near 1 in size.
    fn filter(&self, noisy: &Tensor<f64>, sigma: f64) -> Result<Tensor<f64>> {
        if sigma < 1e-12 {
            return Ok(noisy.clone());
        }
        let sigma = sigma.min(1e6);
        match self.method {
            DenoiseMethod::Matched => matched::denoise(self, noisy, sigma),
            DenoiseMethod::Local(format) => local::denoise(self, format, noisy, sigma),
            DenoiseMethod::Dct => Ok(local::cosine_filter(noisy, sigma, &self.control)?.0),
        }
    }
}

/// An image as real `(rows, columns, planes)` near 1 in size, with a plane for each part of each
/// channel, and the power of two that was taken out.
fn planes<T: Scalar>(image: &TensorView<'_, T>) -> Result<(Tensor<f64>, i64)> {
    let shape = image.shape();
    ensure!(
        matches!(shape.len(), 2 | 3),
        shape,
        OPERATION,
        "an image has 2 or 3 modes, not the shape {shape:?}"
    );
    let (values, exponent) = normalized::<T, tenrail_core::Complex64>(OPERATION, image)?;
    let parts = values
        .as_slice()
        .iter()
        .flat_map(|z| [z.re, z.im].into_iter().take(1 + usize::from(T::IS_COMPLEX)));
    let parts: Vec<f64> = parts.collect();
    Ok((
        Tensor::from_vec(&[shape[0], shape[1], parts.len() / (shape[0] * shape[1])], parts)?,
        exponent,
    ))
}
