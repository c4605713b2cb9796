//! Ways to turn data into tensors of low rank.
//!
//! | to get | use |
//! |---|---|
//! | a folded or quantized vector or matrix | [`fold`], [`quantize`], [`fold_matrix`], [`quantize_matrix`] |
//! | a Toeplitz or Hankel tensor, and the signal back | [`Layout`], [`Structured`], [`Vandermonde`] |
//! | the exact network of a polynomial, exponential or sinusoid | [`Waveform`] |
//! | a Löwner matrix or tensor | [`Loewner`] |
//! | convolutions and Fourier transforms, dense or quantized | [`convolve`], [`fft`], [`quantized`], [`convolution_train`] |
//! | cumulants, and derivatives of the characteristic function | [`Cumulants`] |
//! | patches of an image | [`Patches`], [`Canvas`] |
//! | similarities among points | [`Similarity`] |
//! | time-frequency tensors | [`Stft`], [`Morlet`] |
//! | an image at several scales and orientations | [`Oriented`] |
//! | polynomial and Volterra features | [`features`], [`SymmetricPowers`] |
//!
//! ```
//! use tenrail_formats::Network;
//! use tenrail_tensorize::{Layout, Waveform};
//!
//! // A damped sinusoid's Hankel tensor is a train of rank 2, which averages back to the signal.
//! let wave = Waveform::<f64>::sinusoid(0.3, 1.0).damped(0.01);
//! let layout = Layout::hankel(&[20, 20, 20])?;
//! let train = wave.to_tt(&layout)?;
//! assert_eq!(train.ranks(), [2, 2]);
//! assert!((layout.average_tt(&train)?[40] - wave.at(40.0)).abs() < 1e-12);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod checks;
mod convolution;
mod convolution_tensor;
mod cumulants;
pub mod features;
pub mod fft;
mod folding;
mod layout;
mod loewner;
mod monomials;
mod oriented;
mod patches;
mod powers;
pub mod quantized;
mod similarity;
mod structured;
mod time_frequency;
mod vandermonde;
mod waveform;

pub use convolution::convolve;
pub use convolution_tensor::{convolution_tensor, convolution_train, elementary_train};
pub use cumulants::Cumulants;
pub use folding::{
    DigitOrder, fold, fold_matrix, quantize, quantize_matrix, unfold, unfold_matrix,
};
pub use layout::Layout;
pub use loewner::Loewner;
pub use oriented::{Oriented, OrientedFilter};
pub use patches::{Canvas, Corner, Patches};
pub use powers::SymmetricPowers;
pub use similarity::{Similarity, symmetric_tensor};
#[doc(hidden)]
pub use structured::hankel_svd_with;
pub use structured::{Structured, hankel_svd};
pub use time_frequency::{Morlet, Stft};
pub use vandermonde::Vandermonde;
pub use waveform::Waveform;
