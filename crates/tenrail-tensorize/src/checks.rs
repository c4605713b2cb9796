//! The checks that every tensorization makes of its input and its result.

use tenrail_core::{Result, Scalar, TensorView, ensure, shape};

/// Fails if `data` is empty, or holds NaN or infinity.
pub(crate) fn check_data<'a, T: Scalar>(
    operation: &'static str,
    data: impl Into<TensorView<'a, T>>,
) -> Result<()> {
    let data = data.into();
    shape::check_not_empty(operation, data.shape())?;
    data.check_finite(operation).map(drop)
}

/// Fails if a result of finite inputs has overflowed.
pub(crate) fn check_range<T: Scalar>(operation: &'static str, values: &[T]) -> Result<()> {
    let finite = tenrail_linalg::vector::find_non_finite(values).is_none();
    ensure!(finite, out_of_range, operation, "the result is out of the range of {}", T::DTYPE);
    Ok(())
}
