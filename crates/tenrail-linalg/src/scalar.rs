//! The four element types.

use std::fmt::{self, Debug, Display};
use std::iter::Sum;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use num_complex::{Complex32, Complex64};

use crate::kernels::Sealed;

/// An element type, as a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Dtype {
    /// `f32`.
    F32,
    /// `f64`.
    F64,
    /// [`Complex32`]: two `f32`.
    C32,
    /// [`Complex64`]: two `f64`.
    C64,
}

impl Dtype {
    /// NumPy's name for the type.
    pub fn name(self) -> &'static str {
        match self {
            Self::F32 => "float32",
            Self::F64 => "float64",
            Self::C32 => "complex64",
            Self::C64 => "complex128",
        }
    }

    /// Whether the type has an imaginary part.
    pub fn is_complex(self) -> bool {
        matches!(self, Self::C32 | Self::C64)
    }

    /// The smallest type that holds every value of both.
    pub fn promote(self, other: Self) -> Self {
        let double = [self, other].iter().any(|t| matches!(t, Self::F64 | Self::C64));
        match (self.is_complex() || other.is_complex(), double) {
            (false, false) => Self::F32,
            (false, true) => Self::F64,
            (true, false) => Self::C32,
            (true, true) => Self::C64,
        }
    }
}

impl Display for Dtype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// `f32`, `f64`, [`Complex32`] or [`Complex64`]. The trait is sealed.
pub trait Scalar:
    Sealed
    + bytemuck::Pod
    + Default
    + Debug
    + Display
    + PartialEq
    + Send
    + Sync
    + Sum
    + Neg<Output = Self>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + AddAssign
    + SubAssign
    + MulAssign
    + DivAssign
{
    /// The real type of the same precision.
    type Real: Scalar<Real = Self::Real, Complex = Self::Complex> + PartialOrd;
    /// The complex type of the same precision.
    type Complex: Scalar<Real = Self::Real, Complex = Self::Complex>;

    /// The type, as a value.
    const DTYPE: Dtype;
    /// Whether the type has an imaginary part.
    const IS_COMPLEX: bool;
    /// Zero.
    const ZERO: Self;
    /// One.
    const ONE: Self;
    /// The distance from 1 to the next larger number.
    const EPSILON: f64;
    /// The smallest positive normal number.
    const TINY: f64;
    /// The largest finite number.
    const HUGE: f64;

    /// The number `re + i im`. A real type drops `im`.
    fn from_parts(re: f64, im: f64) -> Self;
    /// The real part.
    fn re(self) -> f64;
    /// The imaginary part.
    fn im(self) -> f64;
    /// The complex conjugate.
    fn conj(self) -> Self;
    /// The product with a real number, which is first rounded to this precision.
    fn scale(self, factor: f64) -> Self;

    /// A real number.
    #[inline(always)]
    fn from_f64(value: f64) -> Self {
        Self::from_parts(value, 0.0)
    }

    /// The value in another element type. A real type drops the imaginary part.
    #[inline(always)]
    fn cast<U: Scalar>(self) -> U {
        U::from_parts(self.re(), self.im())
    }

    /// The modulus.
    #[inline(always)]
    fn modulus(self) -> f64 {
        if Self::IS_COMPLEX { self.re().hypot(self.im()) } else { self.re().abs() }
    }

    /// The squared modulus.
    #[inline(always)]
    fn modulus_squared(self) -> f64 {
        let (re, im) = (self.re(), self.im());
        if Self::IS_COMPLEX { re * re + im * im } else { re * re }
    }

    /// The value over its modulus, and 1 for zero.
    #[inline]
    fn phase(self) -> Self {
        match self.modulus() {
            0.0 => Self::ONE,
            modulus => Self::from_parts(self.re() / modulus, self.im() / modulus),
        }
    }

    /// The reciprocal. Unlike `ONE / self`, it does not square a complex modulus on the way.
    #[inline]
    fn reciprocal(self) -> Self {
        self.phase().conj().scale(1.0 / self.modulus())
    }

    /// Whether no part is NaN or infinite.
    #[inline(always)]
    fn is_finite(self) -> bool {
        self.re().is_finite() && self.im().is_finite()
    }
}

macro_rules! scalars {
    ($real:ty, $complex:ty, $real_dtype:ident, $complex_dtype:ident) => {
        scalars!(@one $real, $real, $complex, $real_dtype, false, 0.0, 1.0,
            |re, _im| re as $real, |x| x as f64, 0.0, x);
        scalars!(@one $complex, $real, $complex, $complex_dtype, true,
            <$complex>::new(0.0, 0.0), <$complex>::new(1.0, 0.0),
            |re, im| <$complex>::new(re as $real, im as $real),
            |x| x.re as f64, x.im as f64, <$complex>::new(x.re, -x.im));
    };
    (@one $t:ty, $real:ty, $complex:ty, $dtype:ident, $is_complex:expr, $zero:expr, $one:expr,
        |$a:ident, $b:ident| $new:expr, |$x:ident| $re:expr, $im:expr, $conj:expr) => {
        impl Scalar for $t {
            type Real = $real;
            type Complex = $complex;
            const DTYPE: Dtype = Dtype::$dtype;
            const IS_COMPLEX: bool = $is_complex;
            const ZERO: Self = $zero;
            const ONE: Self = $one;
            const EPSILON: f64 = <$real>::EPSILON as f64;
            const TINY: f64 = <$real>::MIN_POSITIVE as f64;
            const HUGE: f64 = <$real>::MAX as f64;

            #[inline(always)]
            fn from_parts($a: f64, $b: f64) -> Self {
                $new
            }
            #[inline(always)]
            fn re(self) -> f64 {
                let $x = self;
                $re
            }
            #[inline(always)]
            #[allow(unused_variables, reason = "a real number has no imaginary part to read")]
            fn im(self) -> f64 {
                let $x = self;
                $im
            }
            #[inline(always)]
            fn conj(self) -> Self {
                let $x = self;
                $conj
            }
            #[inline(always)]
            fn scale(self, factor: f64) -> Self {
                self * factor as $real
            }
        }
    };
}

scalars!(f32, Complex32, F32, C32);
scalars!(f64, Complex64, F64, C64);
