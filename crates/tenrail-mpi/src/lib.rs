//! Processes that decompose one tensor together.
//!
//! A [`Processes`] is the [`Team`](tenrail_core::blocks::Team) of a `tenrail_decomp::Blocked` array. It
//! needs only a [`Link`] that carries bytes from one process to another, and the feature `mpi` brings
//! MPI's. Only the thread that made it communicates; the work inside a process uses rayon's threads.
//!
//! ```no_run
//! # #[cfg(feature = "mpi")] {
//! use tenrail_core::{Tensor, Truncation, blocks::Team};
//! use tenrail_decomp::{Blocked, Compress, Format};
//!
//! let team = tenrail_mpi::Mpi::initialize()?;
//! let outcome = (|| {
//!     let first = 10 * team.index();
//!     let own = Tensor::from_fn(&[50, 50, 10], |i| ((i[0] + i[1] + first + i[2]) as f64).sin())?;
//!     let x = Blocked::from_parts(&team, own.view(), 2)?;
//!     Compress::new(Format::Tt, Truncation::tolerance(1e-8)).decompose_blocked(&x)
//! })();
//! let train = team.conclude(outcome)?.value;
//! # }
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod message;
mod processes;
#[cfg(feature = "mpi")]
mod world;

pub use processes::{Link, Processes};
#[cfg(feature = "mpi")]
pub use world::Mpi;
