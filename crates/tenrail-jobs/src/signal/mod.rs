//! Tensorization, convolution, separation and denoising.

pub(crate) mod restore;
pub(crate) mod tensorize;

use tenrail::{MatRef, Scalar, ensure, shape};

use crate::data::{Data, Held, no_matrix};
use crate::error::Result;

/// The count and the length of signals in rows. A single column is one signal.
fn signal_shape(x: &Data) -> Result<[usize; 2]> {
    let shape = x.shape();
    shape::check_not_empty("signals", &shape)?;
    if let [len] | [len, 1] = shape[..] {
        return Ok([1, len]);
    }
    let in_rows = shape.len() == 2 && shape[0] <= shape[1];
    ensure!(in_rows, shape, "signals", "{shape:?} is neither one signal nor several in rows");
    Ok([shape[0], shape[1]])
}

/// Those signals, where they lie.
fn in_rows<T: Scalar>(x: &Held<T>, count: usize) -> Result<MatRef<'_, T>> {
    let view = x.view()?;
    view.as_matrix(usize::from(count > 1)).ok_or_else(|| no_matrix(view.shape()))
}
