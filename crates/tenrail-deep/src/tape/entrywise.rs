//! Functions of each entry. In single precision, exponentials and logarithms run on vector registers.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use tenrail_core::optim::loss::{sigmoid, softplus};
use tenrail_core::{Scalar, Tensor};
use tenrail_linalg::simd::vectorized;

/// Below this, an exponential counts as 0 in single precision, whose subnormal numbers are slow.
const NEGLIGIBLE: f32 = -60.0;

#[derive(Debug, Clone, Copy)]
pub(super) enum Function {
    Affine(f64, f64),
    Power(f64),
    Relu,
    Sigmoid,
    Tanh,
    Softplus,
    Exp,
    Ln,
}

impl Function {
    pub(super) fn values<T: Scalar>(self, x: &Tensor<T>) -> Tensor<T> {
        let real = |f: fn(f64) -> f64| x.map(|v| T::from_f64(f(v.re())));
        match self {
            Self::Affine(factor, shift) => x.map(|v| v.scale(factor) + T::from_f64(shift)),
            Self::Power(exponent) => x.map(|v| T::from_f64(v.re().powf(exponent))),
            Self::Relu => x.map(|v| if v.re() < 0.0 { T::ZERO } else { v }),
            Self::Sigmoid => real(sigmoid),
            Self::Tanh => real(f64::tanh),
            Self::Softplus => real(softplus),
            Self::Exp if T::EPSILON > 1e-10 => in_lanes(x, exp),
            Self::Exp => real(f64::exp),
            Self::Ln if T::EPSILON > 1e-10 && is_positive_and_normal(x) => in_lanes(x, ln),
            Self::Ln => real(f64::ln),
        }
    }

    pub(super) fn gradient<T: Scalar>(
        self,
        x: &Tensor<T>,
        y: &Tensor<T>,
        gradient: Tensor<T>,
    ) -> Tensor<T> {
        match self {
            Self::Affine(factor, _) => zip(gradient, x, |g, _| g.scale(factor)),
            Self::Power(p) => zip(gradient, x, |g, x| g.scale(p * x.re().powf(p - 1.0))),
            Self::Relu => zip(gradient, x, |g, x| if x.re() > 0.0 { g } else { T::ZERO }),
            Self::Sigmoid => zip(gradient, y, |g, y| g * y * (T::ONE - y)),
            Self::Tanh => zip(gradient, y, |g, y| g * (T::ONE - y * y)),
            Self::Softplus => zip(gradient, x, |g, x| g.scale(sigmoid(x.re()))),
            Self::Exp => zip(gradient, y, |g, y| g * y),
            Self::Ln => zip(gradient, x, |g, x| g / x),
        }
    }
}

/// `a`, with each entry replaced by `f` of it and that of `b`.
pub(super) fn zip<T: Scalar>(mut a: Tensor<T>, b: &Tensor<T>, f: impl Fn(T, T) -> T) -> Tensor<T> {
    a.as_mut_slice().iter_mut().zip(b.as_slice()).for_each(|(a, &b)| *a = f(*a, b));
    a
}

fn is_positive_and_normal<T: Scalar>(x: &Tensor<T>) -> bool {
    let outside = |v: &&T| !(f32::MIN_POSITIVE..=f32::MAX).contains(&(v.re() as f32));
    x.as_slice().iter().filter(outside).count() == 0
}

fn in_lanes<T: Scalar>(x: &Tensor<T>, f: impl Fn(f32) -> f32) -> Tensor<T> {
    let mut result = x.clone();
    vectorized(
        #[inline(always)]
        || {
            for value in result.as_mut_slice() {
                *value = T::from_f64(f(value.re() as f32).into());
            }
        },
    );
    result
}

/// A power of two times a Taylor polynomial, without a branch.
#[inline(always)]
fn exp(x: f32) -> f32 {
    // Adding this rounds to a whole number, which the lowest bits then hold.
    const ROUNDER: f32 = 1.5 * (1 << 23) as f32;
    let within = if x > 89.0 { 89.0 } else { x };
    let rounded = within * LOG2_E + ROUNDER;
    // The logarithm of 2 in two parts, the first so short that its multiples are exact.
    let rest =
        within - (rounded - ROUNDER) * (355.0 / 512.0) + (rounded - ROUNDER) * 2.121_944_4e-4;
    let mut sum = 1.0 / 5040.0;
    for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
        sum = sum * rest + 1.0 / factorial;
    }
    let half = f32::from_bits(rounded.to_bits().wrapping_add(126) << 23);
    if x < NEGLIGIBLE { 0.0 } else { 2.0 * sum * half }
}

/// Of a positive normal number: its exponent, and the series of the inverse hyperbolic tangent for the rest.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32 - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let ratio = (mantissa - 1.0) / (mantissa + 1.0);
    let mut sum = 2.0 / 9.0;
    for odd in [7.0, 5.0, 3.0, 1.0] {
        sum = sum * ratio * ratio + 2.0 / odd;
    }
    exponent as f32 * LN_2 + sum * ratio
}

#[cfg(test)]
mod tests {
    use super::*;

    fn both(function: Function, x: &[f32]) -> impl Iterator<Item = (f32, f32)> {
        let x = Tensor::from(x.to_vec());
        let plain = function.values(&x.map(f64::from)).map(|v| v as f32);
        function.values(&x).into_vec().into_iter().zip(plain.into_vec())
    }

    #[test]
    fn single_precision_matches_double_within_its_range_and_beyond() {
        let near = |(fast, plain): (f32, f32)| {
            fast == plain || (fast / plain - 1.0).abs() < 4e-7 || (fast.is_nan() && plain.is_nan())
        };
        let powers: Vec<f32> = (-6000..9000).map(|k| k as f32 / 100.0).collect();
        assert!(both(Function::Exp, &powers).all(near));
        assert!(
            both(Function::Exp, &[f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -1e30])
                .all(near)
        );
        let mut values: Vec<f32> = (-8700..8800).map(|k| (k as f32 / 100.0).exp()).collect();
        assert!(is_positive_and_normal(&Tensor::from(values.clone())));
        assert!(both(Function::Ln, &values).all(near));
        for edge in [0.0, 1e-40, -1.0, f32::INFINITY, f32::NAN] {
            values[0] = edge;
            assert!(both(Function::Ln, &values).all(near), "{edge}");
        }
    }
}
