//! The route through the dense vectors, for trains whose ranks are so high that it costs less.

use tenrail_core::{Complex64, Result, Scalar, Tensor, Truncation};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::vector;

use super::check_binary;
use crate::convolution::full;
use crate::fft;

/// The operations below which a train is rounded at once, and keeps the accuracy of its small entries.
const NEGLIGIBLE: f64 = 1e7;

/// Whether the SVDs that quantize a vector of these digits cost less than rounding a train of these ranks.
pub(super) fn is_cheaper(digits: usize, ranks: impl Iterator<Item = usize>) -> bool {
    let rounding: f64 = ranks.map(|rank| (rank as f64).powi(3)).sum();
    rounding > NEGLIGIBLE.max(4.0 * (1.5 * digits as f64).exp2())
}

/// The entries near a norm of 1, and the power of two that was taken out.
fn entries<T: Scalar>(x: &Tt<T>) -> Result<(Vec<T>, i64)> {
    let exponent = x.scaled_norm()?.exponent();
    let unit = Tt::with_exponent(x.cores().to_vec(), x.exponent() - exponent)?;
    Ok((unit.to_dense()?.into_vec(), exponent))
}

fn quantized<T: Scalar>(values: Vec<T>, exponent: i64) -> Result<Tt<T>> {
    let digits = vec![2; values.len().ilog2() as usize];
    let whole =
        Tt::with_exponent(vec![Tensor::from_vec(&[1, values.len(), 1], values)?], exponent)?;
    Ok(whole.reshape(&digits, &Truncation::exact())?.value)
}

/// The full or the circular convolution, if this route is the cheaper one.
pub(super) fn convolution<T: Scalar>(
    x: &Tt<T>,
    y: &Tt<T>,
    is_circular: bool,
) -> Result<Option<Tt<T>>> {
    check_binary("convolve", &[x.shape(), y.shape()].concat())?;
    let digits = x.order().max(y.order());
    let [ours, theirs] = [x, y].map(|v| v.ranks().into_iter().rev().chain(std::iter::repeat(1)));
    if !is_cheaper(digits + 1, ours.zip(theirs).take(digits).map(|(a, b)| 2 * a * b)) {
        return Ok(None);
    }
    let ((x, first), (y, second)) = (entries(x)?, entries(y)?);
    let mut values = full(&x, &y, 1)?;
    values.resize(2 << digits, T::ZERO);
    if is_circular {
        let wrapped = values.split_off(1 << digits);
        vector::axpy(T::ONE, &wrapped, &mut values);
    }
    quantized(values, first + second).map(Some)
}

/// The Fourier transform with this `sign` in its exponent, times `2^exponent`.
pub(super) fn transform<T: Scalar>(x: &Tt<T>, sign: f64, exponent: i64) -> Result<Tt<T::Complex>> {
    let (values, own) = entries(x)?;
    let mut spectrum = fft::forward(&values, values.len())?;
    if sign > 0.0 {
        spectrum[1..].reverse();
    }
    quantized(spectrum.into_iter().map(Complex64::cast).collect(), own + exponent)
}
