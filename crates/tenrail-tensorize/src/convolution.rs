//! Full convolution of dense arrays: directly if one is short, else by FFT in O(n log n).

use tenrail_core::{Result, Scalar, Tensor, TensorView, ensure};
use tenrail_linalg::{memory, pow2, vector};

use crate::checks::{check_data, check_range};
use crate::fft;

/// Up to this many taps the direct sum is faster, and it keeps small entries' relative accuracy.
const DIRECT: usize = 64;

/// The full convolution of two arrays of the same order. Each size is the sum of theirs, less 1.
///
/// ```
/// let z = tenrail_tensorize::convolve(&[1.0, 2.0][..], &[1.0, 1.0, 1.0][..])?;
/// assert_eq!(z.as_slice(), [1.0, 3.0, 3.0, 2.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn convolve<'a, 'b, T: Scalar>(
    x: impl Into<TensorView<'a, T>>,
    y: impl Into<TensorView<'b, T>>,
) -> Result<Tensor<T>> {
    const OP: &str = "convolve";
    let (x, y) = (x.into(), y.into());
    check_data(OP, &x)?;
    check_data(OP, &y)?;
    let (first, second) = (x.shape(), y.shape());
    ensure!(
        x.order() == y.order(),
        shape,
        OP,
        "the shapes {first:?} and {second:?} differ in order"
    );
    let shape: Vec<usize> = first.iter().zip(second).map(|(m, n)| m + n - 1).collect();
    // At the result's strides no sum of indices carries over, so one long convolution does it all.
    let spread = |array: &TensorView<'_, T>| -> Result<Vec<T>> {
        let mut wide = Tensor::zeros(&[&array.shape()[..1], &shape[1..]].concat())?;
        wide.set_block(&vec![0; shape.len()], array)?;
        Ok(wide.into_vec())
    };
    let mut values = full(&spread(&x)?, &spread(&y)?, 1)?;
    values.truncate(memory::checked_len(OP, &shape)?);
    check_range(OP, &values)?;
    Tensor::from_vec(&shape, values)
}

/// The full convolution of `signal` with `taps` that lie `step` apart. Neither may be empty.
pub(crate) fn full<T: Scalar>(signal: &[T], taps: &[T], step: usize) -> Result<Vec<T>> {
    if step == 1 && signal.len() < taps.len() {
        return full(taps, signal, 1);
    }
    let len = signal.len() + (taps.len() - 1) * step;
    let mut result = memory::zeros("convolve", &[len])?;
    if taps.len() <= DIRECT || step >= signal.len() {
        for (k, &tap) in taps.iter().enumerate().filter(|(_, tap)| **tap != T::ZERO) {
            vector::axpy(tap, signal, &mut result[k * step..][..signal.len()]);
        }
        return Ok(result);
    }
    taps.iter().enumerate().for_each(|(k, &tap)| result[k * step] = tap);
    let mut exponent = 0;
    let mut spectrum = |values: &mut [T]| {
        exponent += pow2::normalize(values).unwrap_or(0);
        fft::forward(values, fft::fast_len(len))
    };
    let (mut product, other) = (spectrum(&mut result)?, spectrum(&mut signal.to_vec())?);
    product.iter_mut().zip(other).for_each(|(a, b)| *a *= b);
    for (entry, value) in result.iter_mut().zip(fft::inverse(product)) {
        *entry = value.cast();
    }
    pow2::scale_slice(&mut result, exponent);
    Ok(result)
}

/// `Σ_s weights[s] signal[s + t]`, for every `t` at which the weights lie within the signal.
pub(crate) fn correlate<T: Scalar>(signal: &[T], weights: &[T]) -> Result<Vec<T>> {
    let reversed: Vec<T> = weights.iter().rev().copied().collect();
    Ok(full(signal, &reversed, 1)?[weights.len() - 1..signal.len()].to_vec())
}
