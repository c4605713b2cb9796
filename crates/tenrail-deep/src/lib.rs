//! Deep models as tensor networks: Boltzmann machines, arithmetic circuits and factorized layers.

mod catalog;
mod circuit;
mod data;
#[cfg(test)]
mod differences;
pub mod generalized;
mod mera;
mod mixture;
mod named;
mod tape;
mod trainer;
mod wiring;

pub use catalog::catalog;
pub use circuit::{Circuit, Convac, Form, Functions, Representation};
pub use generalized::Pooling;
pub use mera::MeraLayout;
pub use mixture::{Mixture, Tmm};
pub use tape::{Precision, Tape, Var};
pub use trainer::{Objective, Optimizer, Trainer};
