//! Numbers beyond the range of floating point.

use std::ops::{Add, Mul};

use tenrail_linalg::{pow2, vector};

use tenrail_core::{Result, Scalar, ensure};

/// The number `mantissa * 2^exponent`, such as the norm 1e500 of a long train.
///
/// ```
/// # use tenrail_formats::{Network, Tt};
/// let norm = Tt::<f64>::ones(&[10; 1000])?.scaled_norm()?;
/// assert!((norm.log10_abs() - 500.0).abs() < 1e-9 && norm.value().is_err());
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Scaled<T> {
    mantissa: T,
    exponent: i64,
}

impl<T: Scalar> Scaled<T> {
    /// The number `value * 2^exponent`.
    pub fn new(value: T, exponent: i64) -> Self {
        let own = pow2::exponent(vector::max_abs(&[value]));
        let exponent = if value == T::ZERO { 0 } else { exponent.saturating_add(own) };
        Self { mantissa: pow2::scale(value, -own), exponent }
    }

    /// The factor whose larger part lies in `[1, 2)`, or zero.
    pub fn mantissa(self) -> T {
        self.mantissa
    }

    /// The power of two.
    pub fn exponent(self) -> i64 {
        self.exponent
    }

    /// Multiplies `values` by this number, and fails if a product overflows.
    pub(crate) fn multiply(self, operation: &'static str, values: &mut [T]) -> Result<()> {
        let exponent = self.exponent + normalize(values);
        tenrail_linalg::vector::scale(self.mantissa, values);
        restore(operation, values, exponent)
    }

    /// Whether the number is zero.
    pub fn is_zero(self) -> bool {
        self.mantissa == T::ZERO
    }

    /// The plain number, or an error if it overflows or vanishes.
    pub fn value(self) -> Result<T> {
        let value = self.over(0);
        let held = value.is_finite() && (value != T::ZERO || self.is_zero());
        let digits = self.log10_abs();
        ensure!(
            held,
            out_of_range,
            "value",
            "10^{digits:.2} is beyond {}: use the logarithm",
            T::DTYPE
        );
        Ok(value)
    }

    /// The number over `2^exponent`, which may overflow or vanish.
    #[doc(hidden)]
    pub fn over(self, exponent: i64) -> T {
        pow2::scale(self.mantissa, self.exponent.saturating_sub(exponent))
    }

    /// The quotient, as a plain number that may overflow or vanish. Zero over anything is zero.
    pub fn ratio(self, other: Self) -> T {
        if self.is_zero() {
            return T::ZERO;
        }
        pow2::scale(self.mantissa / other.mantissa, self.exponent.saturating_sub(other.exponent))
    }

    /// The decimal logarithm of the modulus: minus infinity for zero.
    pub fn log10_abs(self) -> f64 {
        self.mantissa.modulus().log10() + self.exponent as f64 * std::f64::consts::LOG10_2
    }

    /// The number over its modulus, and 1 for zero.
    pub fn phase(self) -> T {
        self.mantissa.phase()
    }

    /// The number in another element type.
    pub fn cast<U: Scalar>(self) -> Scaled<U> {
        Scaled::new(self.mantissa.cast(), self.exponent)
    }

    /// The largest exponent of any nonzero number, or 0.
    pub(crate) fn top_exponent(numbers: &[Self]) -> i64 {
        numbers.iter().filter(|x| !x.is_zero()).map(|x| x.exponent).max().unwrap_or(0)
    }
}

impl<T: Scalar> From<T> for Scaled<T> {
    fn from(value: T) -> Self {
        Self::new(value, 0)
    }
}

impl<T: Scalar> Mul for Scaled<T> {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent.saturating_add(other.exponent))
    }
}

impl<T: Scalar> Add for Scaled<T> {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let top = Self::top_exponent(&[self, other]);
        Self::new(self.over(top) + other.over(top), top)
    }
}

/// Brings `values` to the order of 1, and returns the power of two taken out.
pub(crate) fn normalize<T: Scalar>(values: &mut [T]) -> i64 {
    pow2::normalize(values).unwrap_or(0)
}

/// Multiplies `values` by `2^exponent`, and fails if they overflow.
pub(crate) fn restore<T: Scalar>(
    operation: &'static str,
    values: &mut [T],
    exponent: i64,
) -> Result<()> {
    let largest = Scaled::new(vector::max_abs(values), exponent);
    let digits = largest.log10_abs();
    ensure!(
        largest.over(0) <= T::HUGE,
        out_of_range,
        operation,
        "values near 10^{digits:.0} are beyond {}",
        T::DTYPE
    );
    pow2::scale_slice(values, exponent);
    Ok(())
}
