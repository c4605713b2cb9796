//! Truncated iterations: classical methods in rounded arithmetic, for trains, trees, Tucker and CP tensors.
//!
//! ```
//! use tenrail_formats::Tt;
//! use tenrail_formats::operators::{Boundary, laplace};
//! use tenrail_solve::truncated::{LinearMethod, Truncated, exponential_sum};
//!
//! let a = laplace::<f64>(&[[16]; 6], Boundary::Dirichlet)?;
//! let solver = Truncated::<f64, Tt<f64>>::new(1e-6).preconditioner(&exponential_sum(&a, 0.1)?);
//! assert!(solver.solve_in_format(LinearMethod::Cg, &a, &Tt::ones(&[16; 6])?)?.report.converged());
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod exponential_sum;
mod factored;
mod iteration;
mod ready;
mod space;

pub use exponential_sum::exponential_sum;
pub(crate) use exponential_sum::{AUTOMATIC_ERROR, inverse_power};
pub use factored::CpMatrix;
pub use iteration::{EigenMethod, LinearMethod, Truncated};
pub use space::{LowRank, Rounded, Thresholding};
