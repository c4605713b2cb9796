//! What the methods share: their input's scale and precision, and the control of their starts.

use tenrail_core::{Control, Result, Scalar, Tensor, TensorView, ensure, shape};
use tenrail_linalg::{pow2, vector};

/// A copy of checked data in the type `U`, near 1 in size, and the power of two that was taken out.
pub(crate) fn normalized<'a, T: Scalar, U: Scalar>(
    operation: &'static str,
    data: impl Into<TensorView<'a, T>>,
) -> Result<(Tensor<U>, i64)> {
    let data = data.into();
    shape::check_not_empty(operation, data.shape())?;
    data.check_finite(operation)?;
    let mut copy = data.to_tensor()?.map(T::cast::<U>);
    let exponent = pow2::normalize(copy.as_mut_slice()).unwrap_or(0);
    Ok((copy, exponent))
}

/// Undoes [`normalized`] on a result.
pub(crate) fn restored<U: Scalar, T: Scalar>(
    operation: &'static str,
    values: &[U],
    exponent: i64,
) -> Result<Vec<T>> {
    let values: Vec<T> = values.iter().map(|&x| pow2::scale(x, exponent).cast()).collect();
    let finite = vector::find_non_finite(&values).is_none();
    ensure!(finite, out_of_range, operation, "the result is out of the range of {}", T::DTYPE);
    Ok(values)
}

/// Fails unless there is a source to find, and `needed` samples to find `count` of them from.
pub(crate) fn check_samples(
    operation: &'static str,
    count: usize,
    needed: usize,
    len: usize,
) -> Result<()> {
    ensure!(count > 0, invalid, operation, "the number of sources must be at least 1");
    ensure!(
        len >= needed,
        shape,
        operation,
        "{count} sources need at least {needed} samples, but there are {len}"
    );
    Ok(())
}

/// The control of the start of a search for `count` sources in `len` samples. A long start can be cancelled,
/// which is an error. A short one is finished, so that a cancelled run still has an answer.
pub(crate) fn start_control(control: &Control, count: usize, len: usize) -> Control {
    const LONG: usize = 100_000;
    if count.saturating_mul(len) >= LONG { control.silent() } else { Control::new() }
}
