//! One table of compiled kernels for each element type.
//!
//! The public functions are generic, but only look up an entry here. The tables are statics, so the
//! heavy generic code is compiled once, in this crate, and optimized in every profile.

use num_complex::{Complex32, Complex64};

use crate::backend::{self, Native};
use crate::eigen::HermitianEigen;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::qr::{self, Lq};
use crate::svd::{self, Svd};
use crate::view::{MatMut, MatRef};
use crate::{eigen, vector, view};

/// Seals [`Scalar`](crate::Scalar), and leads to its kernels.
pub trait Sealed: Sized + 'static {
    #[doc(hidden)]
    fn kernels() -> &'static Kernels<Self>;
}

type Gemm<T> = fn(T, MatRef<'_, T>, MatRef<'_, T>, bool, MatMut<'_, T>);
type Combine<T> = fn(&[(T, &Vec<T>)]) -> Vec<T>;
type Factor<T, R> = fn(MatRef<'_, T>) -> Result<R>;

/// The kernels of one element type. Their callers have checked the shapes.
pub struct Kernels<T> {
    pub(crate) dot: fn(&[T], &[T]) -> T,
    pub(crate) axpy: fn(T, &[T], &mut [T]),
    pub(crate) combine: Combine<T>,
    pub(crate) scale: fn(T, &mut [T]),
    pub(crate) sum_squares: fn(&[T]) -> f64,
    pub(crate) max_abs: fn(&[T]) -> f64,
    pub(crate) copy: fn(MatRef<'_, T>, MatMut<'_, T>),
    pub(crate) gemm: Gemm<T>,
    pub(crate) lq: Factor<T, Lq<T>>,
    pub(crate) svd: Factor<T, Svd<T>>,
    pub(crate) eigh: Factor<T, HermitianEigen<T>>,
    pub(crate) cholesky: fn(&mut Matrix<T>) -> bool,
    pub(crate) lu: fn(&mut Matrix<T>) -> Vec<usize>,
    pub(crate) triangular: fn(MatRef<'_, T>, backend::Triangle, &mut Matrix<T>),
}

#[allow(private_bounds, reason = "the table is built in this file alone")]
impl<T: Native> Kernels<T> {
    const TABLE: Self = Self {
        dot: vector::dot_kernel,
        axpy: vector::axpy_kernel,
        combine: vector::combine_kernel,
        scale: vector::scale_kernel,
        sum_squares: vector::sum_squares_kernel,
        max_abs: vector::max_abs_kernel,
        copy: view::copy_kernel,
        gemm: backend::gemm,
        lq: qr::householder_lq,
        svd: svd::guarded_svd,
        eigh: eigen::guarded_eigh,
        cholesky: backend::cholesky,
        lu: backend::lu,
        triangular: backend::solve_triangular,
    };
}

macro_rules! tables {
    ($($t:ty),*) => {$(
        impl Sealed for $t {
            #[inline]
            fn kernels() -> &'static Kernels<Self> {
                static KERNELS: Kernels<$t> = Kernels::TABLE;
                &KERNELS
            }
        }
    )*};
}

tables!(f32, f64, Complex32, Complex64);
