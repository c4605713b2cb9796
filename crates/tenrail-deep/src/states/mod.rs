//! Networks taken as quantum states: their entanglement, and those that have loops.

mod entanglement;
mod mera;
mod peps;
mod triangular;

pub use entanglement::{Entanglement, Spectrum};
pub use mera::{LocalTerm, Mera, MeraFit, MeraLayout};
pub use peps::Peps;
