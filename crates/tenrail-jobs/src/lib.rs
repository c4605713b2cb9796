//! Each job of the command and of the Python module, with its defaults, its methods' names, and its
//! dispatch over element types and formats.
//!
//! A job is a request, such as [`Solve`], and a verb. The verb takes [`Data`] of any element type
//! and the [`Options`] that all jobs share, and gives an [`Outcome`]. No verb is generic, so the
//! library is compiled here once, and not again in each caller.
//!
//! ```
//! use tenrail::Tensor;
//! use tenrail_jobs::{Compress, Data, Options};
//!
//! let x = Data::from(Tensor::from_fn(&[20; 3], |i| 1.0 / (1 + i[0] + i[1] + i[2]) as f32)?);
//! let found = Compress::default().format("tucker").run(&x, &Options::default().tol(1e-3))?;
//! assert!(found.report.error <= 1e-3 && found.value.describe().ratio > 10.0);
//! # Ok::<(), tenrail_jobs::Error>(())
//! ```

#[macro_use]
mod macros;

mod data;
mod decompose;
pub mod defaults;
mod error;
mod loops;
mod models;
mod options;
mod signal;
mod solve;

pub use data::{Data, Description, common_dtype};
pub use decompose::complete::{Complete, Completed};
pub use decompose::compress::Compress;
pub use decompose::cross::Cross;
pub use decompose::factorize::Factorize;
pub use decompose::shrink::Shrink;
pub use decompose::streamed::Memory;
pub use error::{Error, Result};
pub use loops::{Loops, MakeMera};
pub use models::{Quantity, Train, samples};
pub use options::{Choices, Options, Outcome, pick};
pub use signal::restore::{Denoise, Separate, Separated};
pub use signal::tensorize::{Convolve, Tensorize};
pub use solve::correlation::{Cca, Embed};
pub use solve::evolve::Evolve;
pub use solve::linear::{Pinv, Solve, SparseSolve};
pub use solve::make::Make;
pub use solve::spectral::{Eig, Spectrum, Svd};
