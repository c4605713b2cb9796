//! Riemannian optimization: every method is written once, over any [`Manifold`](crate::manifold::Manifold).
//!
//! A cost of your own needs only its value and its Euclidean gradient:
//!
//! ```
//! use tenrail_core::Rng;
//! use tenrail_formats::{Network, Tt};
//! use tenrail_solve::manifold::TtManifold;
//! use tenrail_solve::optimize::{Cost, Optimizer};
//!
//! let target = Tt::<f64>::random(&[10; 15], 2, &mut Rng::new(0))?;
//! let cost = Cost::new(|x: &Tt<f64>| {
//!     let difference = x.sub(&target)?;
//!     Ok((0.5 * difference.norm()?.powi(2), difference))
//! });
//! let start = target.round(&tenrail_core::Truncation::rank(1))?.value;
//! let x = Optimizer::new(1e-8).minimize(&TtManifold::new(&[10; 15], &[2])?, &cost, &start)?;
//! assert!(x.converged()?.relative_error(&target)? < 1e-6);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod descent;
mod driver;
mod objective;
mod problems;
mod ready;
mod search;
mod stochastic;
mod trust;

pub use driver::{Grown, Optimizer, OptimizerMethod};
pub use objective::{Cost, Objective, check_gradient};
pub use problems::{Approximation, Energy, KnownEntries, RayleighTrace};
pub use search::LineSearch;
