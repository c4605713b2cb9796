//! Source separation, blind identification, harmonic retrieval and image denoising.
//!
//! | given | to find | use |
//! |---|---|---|
//! | one signal | damped sinusoids, with their parameters | [`HarmonicRetrieval`] |
//! | one signal | sources whose tensors have low rank | [`TrainSeparation`] |
//! | one signal, or mixtures | rational functions | [`RationalSeparation`] |
//! | mixtures of independent sources | the mixing matrix, and the sources | [`BlindIdentification`] |
//! | mixtures of sources with known moduli | the sources | [`ModulusSeparation`] |
//! | either | the sources, by a method that suits them | [`Separation`] |
//! | a noisy image | the image, and the noise level | [`Denoiser`], [`noise_level`] |
//!
//! A signal is a row, so mixtures and sources are `(signals, samples)`. The work is done in double
//! precision, at any scale of the data.
//!
//! ```
//! use tenrail_signal::HarmonicRetrieval;
//!
//! let signal: Vec<f64> = (0..100).map(|t| (0.5 * t as f64).cos() + (0.55 * t as f64).sin()).collect();
//! let found = HarmonicRetrieval::new(2).retrieve(&signal)?.converged()?;
//! assert!((found.harmonics[1].frequency * std::f64::consts::TAU - 0.55).abs() < 1e-10);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod common;
mod denoise;
mod score;
mod separation;

pub use denoise::{DenoiseMethod, Denoised, Denoiser, noise_level};
pub use score::{AngularErrors, angular_errors, psnr};
pub use separation::{
    BlindIdentification, Harmonic, HarmonicMethod, HarmonicRetrieval, Harmonics, ModulusSeparation,
    RationalSeparation, Separated, Separation, SeparationMethod, Statistic, Tensorization,
    TrainSeparation,
};
