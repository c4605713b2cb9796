//! Sources from their mixtures, and images from their noise.

use tenrail::Tensor;
use tenrail::io::Media;
use tenrail::signal::{DenoiseMethod, Denoiser, Harmonic, Separation, SeparationMethod};

use super::{in_rows, signal_shape};
use crate::data::Data;
use crate::error::{Error, Result};
use crate::options::{Options, Outcome, set};

request! {
    /// Separates sources from one signal, or from mixtures in rows. The options' ranks are theirs.
    pub struct Separate takes ["method", "max_iters"] {
        /// The number of sources.
        count: usize,
        /// The shape of the folded, Hankel or Toeplitz tensor.
        shape: Vec<usize>,
        /// The order of the cumulant or the derivatives.
        order: Option<usize>,
        /// The squared moduli of the sources' symbols.
        moduli: Vec<f64>,
    }
}

/// What [`Separate`] gives.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Separated {
    /// The sources, in rows.
    pub sources: Data,
    /// The matrix that mixes them into about the input.
    pub mixing: Data,
    /// Their parameters, if they are damped sinusoids.
    pub harmonics: Vec<Harmonic>,
    /// The method that was named or chosen.
    pub method: &'static str,
}

impl Separate {
    /// The sources.
    pub fn run(&self, signals: &Data, options: &Options) -> Result<Outcome<Separated>> {
        let [channels, _] = signal_shape(signals)?;
        let mut job = Separation::new(self.count).ranks(&options.rank).shape(&self.shape);
        job = set(
            job.moduli(&self.moduli),
            options.named(SeparationMethod::NAMES)?,
            Separation::method,
        );
        job = iterating!(set(job, self.order, Separation::order), options);
        let method =
            job.method_for(channels).map_err(|error| Error::Value(error.to_string()))?.name();
        let fit = with_dtype!(signals.dtype(), T => {
            let x = signals.dense::<T>()?;
            x.view()?.check_finite("signals")?;
            job.separate(in_rows(&x, channels)?)?.map(|found| Separated {
                sources: Data::from(Tensor::from(found.sources)).like(signals),
                mixing: Tensor::from(found.mixing).into(),
                harmonics: found.harmonics,
                method,
            })
        });
        Ok(Outcome::new(fit, options))
    }
}

request! {
    /// Removes white noise from an image of (rows, columns) or (rows, columns, channels).
    pub struct Denoise takes ["method"] {
        /// The noise's standard deviation, in the image's units. By default it is estimated.
        sigma: Option<f64>,
        /// The pixels between the patches that each get a tensor.
        step: Option<usize>,
        /// Take local tensors after the cosine filter.
        prefilter: bool = true,
    }
}

impl Denoise {
    /// The default method.
    pub const METHOD: &str = DenoiseMethod::NAMES[0].0;

    /// The image, and the level of the noise. An alpha channel of a file is left as it is.
    pub fn run(&self, image: &Data, options: &Options) -> Result<Outcome<(Data, f64)>> {
        let alpha = matches!(image.media, Some(Media::Image { alpha: true, .. }));
        let mut job = Denoiser::new().prefilter(self.prefilter).has_alpha(alpha);
        let method = options.named(DenoiseMethod::NAMES)?.unwrap_or_default();
        job = job.method(method);
        job = set(set(job, self.step, Denoiser::step), self.sigma, Denoiser::sigma);
        job = job.seed(options.seed).control(options.control.clone());
        let fit = with_dtype!(image.dtype(), T => {
            let fit = job.denoise(image.dense::<T>()?.view()?)?;
            fit.map(|found| (Data::from(found.image).like(image), found.sigma))
        });
        Ok(Outcome::new(fit, options)
            .unused("step", self.step.is_some() && method == DenoiseMethod::Dct)
            .unused("prefilter", !self.prefilter && !matches!(method, DenoiseMethod::Local(_))))
    }
}
