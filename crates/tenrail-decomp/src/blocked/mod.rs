//! Arrays that are read in blocks, or spread over processes.
//!
//! Gram matrices add, triangular factors stack and products accumulate over blocks. So the sweeps that
//! decompose an array in memory run on these as they are, and only their passes differ.

mod flat;
mod operand;
mod source;
mod store;
mod work;

pub(crate) use operand::Operand;
pub use source::{Blocked, Traffic};
pub(crate) use store::{Placed, Spread};
pub(crate) use work::Combine;
