//! Samples and their targets in files, for `fit` and `predict`.

use std::path::Path;

use tenrail::Tensor;
use tenrail::model::Targets;

use crate::context::Context;
use crate::failure::Result;

/// The samples along axis 0. A vector is one feature of many samples, unless it has the shape that
/// a trained model's `sample` has, as a table of one row does.
pub(super) fn read_samples(
    context: &Context,
    path: &Path,
    sample: &[usize],
) -> Result<Tensor<f64>> {
    let x = context.read_array::<f64>(context.open(path)?)?.into_tensor()?;
    match *x.shape() {
        [len] if sample == [len] => Ok(x.reshape(&[1, len])?),
        [count] => Ok(x.reshape(&[count, 1])?),
        _ => Ok(x),
    }
}

/// Labels if the file has text or one integer for each of the samples `x`, and values otherwise.
pub(super) fn read_targets(context: &Context, path: &Path, x: &Tensor<f64>) -> Result<Targets> {
    let source = context.open(path)?;
    context.in_files(|| source.read_targets(x.shape().first().copied()))
}
