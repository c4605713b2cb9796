//! Problems posed in tensor trains.

pub(crate) mod correlation;
mod dense;
pub(crate) mod evolve;
pub(crate) mod linear;
pub(crate) mod make;
mod operand;
mod plan;
pub(crate) mod spectral;
