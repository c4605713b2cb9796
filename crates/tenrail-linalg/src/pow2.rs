//! Exact scaling by powers of two, which keeps computations away from overflow and underflow.

use crate::scalar::Scalar;
use crate::vector;

/// The exponent `e` for which `|x| / 2^e` lies in `[1, 2)`. It is 0 for zero, NaN and infinity.
pub fn exponent(x: f64) -> i64 {
    if x == 0.0 || !x.is_finite() {
        return 0;
    }
    match (x.to_bits() >> 52) & 0x7ff {
        0 => exponent(x * power(64)) - 64,
        biased => biased as i64 - 1023,
    }
}

/// `2^exponent`, for a normal result.
fn power(exponent: i64) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// Factors that `T` can hold, whose product is `2^exponent` or else past all of `T`'s range.
fn factors<T: Scalar>(total: i64) -> impl Iterator<Item = f64> {
    let limit = -exponent(T::TINY);
    let mut rest = total.clamp(-3 * limit, 3 * limit);
    std::iter::from_fn(move || {
        let step = rest.clamp(-limit, limit);
        rest -= step;
        (step != 0).then(|| power(step))
    })
}

/// `x * 2^exponent`, for any exponent.
pub fn scale<T: Scalar>(x: T, exponent: i64) -> T {
    factors::<T>(exponent).fold(x, T::scale)
}

/// Multiplies every value by `2^exponent`.
pub fn scale_slice<T: Scalar>(values: &mut [T], exponent: i64) {
    for factor in factors::<T>(exponent) {
        vector::scale_real(factor, values);
    }
}

/// Brings the largest part of any value into `[1, 2)`, and returns the exponent taken out.
/// Returns `None`, and changes nothing, if a value is NaN or infinite.
pub fn normalize<T: Scalar>(values: &mut [T]) -> Option<i64> {
    let largest = vector::max_abs(values);
    largest.is_finite().then(|| {
        scale_slice(values, -exponent(largest));
        exponent(largest)
    })
}
