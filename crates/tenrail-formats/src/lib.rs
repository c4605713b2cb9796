//! Tensor networks and their algebra.
//!
//! [`Tt`] is the one train type; [`TtMatrix`] and [`BlockTt`] wrap it. What every format can tell
//! about itself is in the [`Network`] trait.
//!
//! ```
//! use tenrail_core::Truncation;
//! use tenrail_formats::{Network, Tt};
//!
//! let x = Tt::<f64>::ones(&[10; 400])?;
//! let sum = x.add(&x)?.round(&Truncation::tolerance(1e-12))?.converged()?;
//! assert_eq!(sum.max_rank(), 1);
//! assert!((sum.norm()? / 2e200 - 1.0).abs() < 1e-12);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod any;
pub mod cores;
mod cp;
mod factors;
mod folding;
mod ht;
pub mod operators;
mod part;
mod ring;
mod scaled;
mod stored;
mod tt;
mod tucker;

pub use any::{AnyNetwork, Folded};
pub use cp::Cp;
pub use folding::Folding;
pub use ht::{DimensionTree, Ht, HtMatrix};
pub use ring::Ring;
pub use scaled::Scaled;
#[doc(hidden)]
pub use tt::environment;
pub use tt::{BlockTt, Network, Tt, TtMatrix};
pub use tucker::{TtTucker, Tucker};
