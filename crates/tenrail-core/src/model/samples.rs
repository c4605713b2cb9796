//! The checks that every model makes of its data, and picking samples.

use tenrail_linalg::{Error, Result, ensure};

use super::Targets;
use crate::dense::tensor::Tensor;
use crate::shape;

/// Whether NaN may stand for a missing entry of a sample.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[doc(hidden)]
pub enum Missing {
    /// NaN is an error.
    Refused,
    /// NaN is missing. Infinity is still an error.
    Allowed,
}

/// Checks training data, and returns the number of samples.
///
/// There is at least one sample, with at least one entry, and a finite target for each. Labels span
/// at least two classes, each with a sample.
#[doc(hidden)]
pub fn check_training(
    operation: &'static str,
    x: &Tensor<f64>,
    y: &Targets,
    missing: Missing,
) -> Result<usize> {
    let count = check_pairs(operation, x, y)?;
    check_entries(operation, "sample", x, missing)?;
    match y {
        Targets::Labels(labels) => {
            let (counts, names) = (labels.counts(), labels.classes().names());
            let several = counts.len() > 1;
            ensure!(
                several,
                invalid,
                operation,
                "every sample is of the single class `{}`",
                names[0]
            );
            for (count, name) in counts.into_iter().zip(names) {
                ensure!(count > 0, invalid, operation, "the class `{name}` has no sample");
            }
        }
        Targets::Values(values) => {
            shape::check_not_empty(operation, values.shape())?;
            check_entries(operation, "the target of sample", values, Missing::Refused)?;
        }
        Targets::None => {}
    }
    Ok(count)
}

/// Checks that there are samples, and a target for each, and returns their number.
pub(super) fn check_pairs(operation: &'static str, x: &Tensor<f64>, y: &Targets) -> Result<usize> {
    ensure!(
        x.order() >= 2 && !x.is_empty(),
        shape,
        operation,
        "the samples have the shape {:?}, but need a row each along axis 0, and entries in it",
        x.shape()
    );
    let (count, targets) = (x.shape()[0], y.count().unwrap_or(x.shape()[0]));
    ensure!(count == targets, shape, operation, "there are {count} samples, but {targets} targets");
    Ok(count)
}

/// Checks new samples against the shape that a model was trained on, and returns their number.
#[doc(hidden)]
pub fn check_new(
    operation: &'static str,
    x: &Tensor<f64>,
    sample_shape: &[usize],
    missing: Missing,
) -> Result<usize> {
    ensure!(
        x.shape().get(1..) == Some(sample_shape),
        shape,
        operation,
        "the model takes samples of the shape {sample_shape:?} along axis 0, but the array's is {:?}",
        x.shape()
    );
    ensure!(!x.is_empty(), shape, operation, "there are no samples");
    check_entries(operation, "sample", x, missing)?;
    Ok(x.shape()[0])
}

/// Fails at the first entry that is infinite or, unless it may be missing, NaN.
pub(super) fn check_entries(
    operation: &'static str,
    what: &str,
    x: &Tensor<f64>,
    missing: Missing,
) -> Result<()> {
    let bad = |v: &f64| v.is_infinite() || (v.is_nan() && missing == Missing::Refused);
    let Some(position) = x.as_slice().iter().position(bad) else { return Ok(()) };
    let place = match &shape::unravel(position, x.shape())[..] {
        [sample, entry @ ..] if !entry.is_empty() => format!("{what} {sample}, entry {entry:?}"),
        _ => format!("{what} {position}"),
    };
    Err(Error::non_finite(operation, place))
}

/// The samples at the given places along axis 0, in that order.
pub fn select(x: &Tensor<f64>, samples: &[usize]) -> Result<Tensor<f64>> {
    let (&count, rest) = x.shape().split_first().unwrap_or((&0, &[]));
    check_among(samples, count)?;
    let mut picked = Tensor::zeros(&[&[samples.len()], rest].concat())?;
    let width = x.len() / count.max(1);
    for (row, &sample) in picked.as_mut_slice().chunks_mut(width.max(1)).zip(samples) {
        row.copy_from_slice(&x.as_slice()[sample * width..][..width]);
    }
    Ok(picked)
}

/// The mean over axis 0, in the shape of one sample.
pub fn mean(x: &Tensor<f64>) -> Result<Tensor<f64>> {
    ensure!(x.order() > 0 && !x.is_empty(), shape, "mean", "there are no samples");
    let (count, mut mean) = (x.shape()[0], Tensor::zeros(&x.shape()[1..])?);
    // A running mean is exact for a constant.
    for (seen, row) in x.as_slice().chunks(x.len() / count).enumerate() {
        let share = 1.0 / (seen + 1) as f64;
        mean.as_mut_slice()
            .iter_mut()
            .zip(row)
            .for_each(|(m, v): (&mut f64, _)| *m += share * (v - *m));
    }
    Ok(mean)
}

pub(super) fn check_among(samples: &[usize], count: usize) -> Result<()> {
    if let Some(sample) = samples.iter().max() {
        ensure!(*sample < count, shape, "select", "sample {sample} is not among {count} samples");
    }
    Ok(())
}
