//! Kernels on slices, with vector instructions chosen at run time.
//!
//! Like `zip`, a function of two slices stops at the end of the shorter.

use crate::kernels::Sealed;
use crate::pow2;
use crate::scalar::Scalar;
use crate::simd::vectorized;

/// Independent accumulators, enough to fill the vector units.
const LANES: usize = 16;
/// Sums restart after this many terms, which keeps their rounding error small.
const BLOCK: usize = 2048;

/// The inner product `Σ conj(x) y`.
pub fn dot<T: Scalar>(x: &[T], y: &[T]) -> T {
    (T::kernels().dot)(x, y)
}

/// `y += alpha x`.
pub fn axpy<T: Scalar>(alpha: T, x: &[T], y: &mut [T]) {
    (T::kernels().axpy)(alpha, x, y);
}

/// `x *= alpha`.
pub fn scale<T: Scalar>(alpha: T, x: &mut [T]) {
    (T::kernels().scale)(alpha, x);
}

/// `x *= alpha`, for a real `alpha`.
pub fn scale_real<T: Scalar>(alpha: f64, x: &mut [T]) {
    scale::<T::Real>(Scalar::from_f64(alpha), bytemuck::cast_slice_mut(x));
}

/// `Σ |x|²`, summed in `f64`. It can overflow or underflow; [`norm`] does not.
pub fn sum_squares<T: Scalar>(x: &[T]) -> f64 {
    (T::Real::kernels().sum_squares)(bytemuck::cast_slice(x))
}

/// The largest magnitude of any real or imaginary part. It is not finite if any value is not.
pub fn max_abs<T: Scalar>(x: &[T]) -> f64 {
    (T::Real::kernels().max_abs)(bytemuck::cast_slice(x))
}

/// The Euclidean norm, at any scale.
pub fn norm<T: Scalar>(x: &[T]) -> f64 {
    let squares = sum_squares(x);
    if (1e-280..1e300).contains(&squares) {
        return squares.sqrt();
    }
    let largest = max_abs(x);
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    let shift = pow2::exponent(largest).clamp(-1000, 1000);
    let factor = pow2::scale(1.0, -shift);
    let squares: f64 =
        x.iter().map(|v| (v.re() * factor).powi(2) + (v.im() * factor).powi(2)).sum();
    pow2::scale(squares.sqrt(), shift)
}

/// Scales `x` to unit norm, and returns the norm that it had. Zero stays zero.
pub fn normalize<T: Scalar>(x: &mut [T]) -> f64 {
    let length = norm(x);
    if length > 0.0 && length.is_finite() {
        let shift = if (1e-30..1e30).contains(&length) { 0 } else { pow2::exponent(length) };
        pow2::scale_slice(x, -shift);
        scale_real(1.0 / pow2::scale(length, -shift), x);
    }
    length
}

/// The position of the first NaN or infinity.
pub fn find_non_finite<T: Scalar>(x: &[T]) -> Option<usize> {
    if max_abs(x).is_finite() { None } else { x.iter().position(|v| !v.is_finite()) }
}

/// `Σ term(x, y)`, in independent lanes.
#[inline(always)]
fn lane_sum<T: Scalar, S: Scalar>(x: &[T], y: &[T], term: impl Fn(T, T) -> S) -> S {
    let len = x.len().min(y.len());
    let mut total = S::ZERO;
    for (x, y) in x[..len].chunks(BLOCK).zip(y[..len].chunks(BLOCK)) {
        let ((x_body, x_tail), (y_body, y_tail)) = (x.as_chunks::<LANES>(), y.as_chunks::<LANES>());
        let mut lanes = [S::ZERO; LANES];
        for (x, y) in x_body.iter().zip(y_body) {
            for lane in 0..LANES {
                lanes[lane] += term(x[lane], y[lane]);
            }
        }
        let mut block = S::ZERO;
        for (&x, &y) in x_tail.iter().zip(y_tail) {
            block += term(x, y);
        }
        for lane in lanes {
            block += lane;
        }
        total += block;
    }
    total
}

pub(crate) fn dot_kernel<T: Scalar>(x: &[T], y: &[T]) -> T {
    vectorized(
        #[inline(always)]
        || lane_sum(x, y, |x, y| x.conj() * y),
    )
}

pub(crate) fn sum_squares_kernel<T: Scalar>(x: &[T]) -> f64 {
    vectorized(
        #[inline(always)]
        || lane_sum(x, x, |x, _| x.modulus_squared()),
    )
}

pub(crate) fn axpy_kernel<T: Scalar>(alpha: T, x: &[T], y: &mut [T]) {
    vectorized(
        #[inline(always)]
        move || {
            for (y, &x) in y.iter_mut().zip(x) {
                *y += alpha * x;
            }
        },
    );
}

/// `Σ weight x`. The first two terms are written together, to memory that is not cleared first.
pub(crate) fn combine_kernel<T: Scalar>(terms: &[(T, &Vec<T>)]) -> Vec<T> {
    let len = terms.first().map_or(0, |term| term.1.len());
    let mut sum = Vec::with_capacity(len);
    vectorized(
        #[inline(always)]
        || match *terms {
            [] => {}
            [(a, x)] => sum.extend(x.iter().map(|&x| a * x)),
            [(a, x), (b, y), ..] => sum.extend(x.iter().zip(y).map(|(&x, &y)| a * x + b * y)),
        },
    );
    terms.iter().skip(2).for_each(|&(weight, x)| axpy_kernel(weight, x, &mut sum));
    sum
}

pub(crate) fn scale_kernel<T: Scalar>(alpha: T, x: &mut [T]) {
    vectorized(
        #[inline(always)]
        move || {
            for x in x.iter_mut() {
                *x *= alpha;
            }
        },
    );
}

/// Compares the bits without their sign, an order in which NaN lies above infinity.
pub(crate) fn max_abs_kernel<T: Scalar>(x: &[T]) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let mut bits = 0;
            for x in x {
                bits = i64::max(bits, x.re().abs().to_bits() as i64);
            }
            f64::from_bits(bits as u64)
        },
    )
}
