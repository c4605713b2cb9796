//! Dense linear algebra for tenrail, on `f32`, `f64`, [`Complex32`] and [`Complex64`].
//!
//! Matrices are row-major. Real quantities such as norms and singular values are `f64` for every
//! element type. Each factorization refuses NaN and infinity, and works at any scale.
//!
//! ```
//! use tenrail_linalg::{Matrix, svd};
//!
//! let a = Matrix::from_vec(2, 2, vec![3.0, 0.0, 4.0, 0.0])?;
//! assert!((svd(a.view())?.values[0] - 5.0).abs() < 1e-14);
//! # Ok::<(), tenrail_linalg::Error>(())
//! ```

mod backend;
mod basis;
mod collect;
mod eigen;
mod error;
mod exponential;
mod jacobi;
mod kernels;
pub mod krylov;
mod matrix;
#[doc(hidden)]
pub mod memory;
#[doc(hidden)]
pub mod pow2;
mod product;
mod qr;
mod random;
mod scalar;
#[doc(hidden)]
pub mod simd;
mod small;
mod solve;
mod svd;
pub mod tall;
#[doc(hidden)]
pub mod threads;
pub mod vector;
mod view;

pub use basis::{leading_basis, orthonormal_basis};
#[doc(hidden)]
pub use collect::TryVec;
pub use eigen::{Eigen, HermitianEigen, eig, eigh, eigh_generalized};
pub use error::{Error, Result};
pub use exponential::matrix_exponential;
pub use matrix::Matrix;
pub use num_complex::{Complex32, Complex64};
pub use product::gemm;
pub use qr::{Lq, Qr, lq, qr};
pub use random::Rng;
pub use scalar::{Dtype, Scalar};
pub use solve::{Cholesky, Lu, least_squares, pinv, solve_semidefinite};
pub use svd::{Svd, svd};
pub use view::{MatMut, MatRef};
