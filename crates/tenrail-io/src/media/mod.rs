//! Images and sound as arrays.

pub(crate) mod image;
mod pages;
pub(crate) mod sound;
pub(crate) mod stack;

use tenrail_core::{Scalar, TensorView, shape};

use crate::error::{Cause, unsupported};

/// How an image or a sound was encoded.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Media {
    /// An image, whose values are those in the file.
    #[non_exhaustive]
    Image {
        /// The value of white: 255, 65535, or 1 for floating point.
        white: f64,
        /// Whether the last channel is opacity.
        alpha: bool,
    },
    /// A sound, whose full scale is -1 to 1.
    #[non_exhaustive]
    Sound {
        /// Samples a second.
        rate: u32,
    },
}

/// The largest magnitude in an array that is fit to encode: real, finite and not empty.
fn check<T: Scalar>(what: &'static str, array: &TensorView<'_, T>) -> Result<f64, Cause> {
    if T::IS_COMPLEX {
        return Err(unsupported(format!("{what} cannot hold complex numbers")));
    }
    shape::check_not_empty(what, array.shape())?;
    Ok(array.check_finite(what)?)
}
