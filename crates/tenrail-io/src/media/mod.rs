//! Images and sound as arrays.

pub(crate) mod image;
mod pages;
pub(crate) mod sound;
pub(crate) mod stack;

use tenrail_core::{Scalar, TensorView, shape};

use crate::error::{Cause, unsupported};

/// The largest magnitude in an array that is fit to encode: real, finite and not empty.
fn check<T: Scalar>(what: &'static str, array: &TensorView<'_, T>) -> Result<f64, Cause> {
    if T::IS_COMPLEX {
        return Err(unsupported(format!("{what} cannot hold complex numbers")));
    }
    shape::check_not_empty(what, array.shape())?;
    Ok(array.check_finite(what)?)
}
