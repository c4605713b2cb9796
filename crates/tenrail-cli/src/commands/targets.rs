//! Samples and their targets in files, for `fit` and `predict`.

use std::path::Path;

use tenrail::Tensor;
use tenrail::model::{Labels, Targets};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::output::Output;

/// The samples along axis 0. A vector is one feature of many samples.
pub(super) fn read_samples(context: &Context, path: &Path) -> Result<Tensor<f64>> {
    let x = context.read_array::<f64>(context.open(path)?)?.into_tensor()?;
    match *x.shape() {
        [count] => Ok(x.reshape(&[count, 1])?),
        _ => Ok(x),
    }
}

/// Labels if the file stores one integer for each sample, and values otherwise.
pub(super) fn read_targets(context: &Context, path: &Path) -> Result<Targets> {
    let source = context.open(path)?;
    let stores_integers = context.in_files(|| source.stores_integers())?;
    let values = context.read_array::<f64>(source)?.into_tensor()?;
    let single = values.shape().first() == Some(&values.len());
    Ok(if stores_integers && single { Labels::from_values(&values)?.into() } else { values.into() })
}

pub(super) fn write_targets(output: &Output<'_>, targets: &Targets) -> Result<()> {
    match targets {
        Targets::Labels(labels) if labels.to_integers().is_none() => {
            Err(Failure::failed("text labels cannot be written as an array"))
        }
        other => output.array(other.clone().for_task(tenrail::model::Task::Regression)?.values()?),
    }
}
