//! Arrays that are read in blocks, or spread over processes.
//!
//! Gram matrices add, triangular factors stack and products accumulate over blocks. So the sweeps that
//! decompose an array in memory run on these as they are, and only their passes differ.

mod blocked;
mod flat;
mod operand;
mod store;
mod work;

pub use blocked::{Blocked, Traffic};
pub(crate) use operand::Operand;
pub(crate) use store::{Placed, Spread};
pub(crate) use work::Combine;
