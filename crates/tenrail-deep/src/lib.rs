//! Deep models as tensor networks.
//!
//! | to | use |
//! |---|---|
//! | classify with an arithmetic circuit or a rectifier network | [`Convac`], which gives a [`Circuit`] |
//! | model a density, or classify with missing inputs | [`Tmm`], which gives a [`Mixture`] |
//! | train Boltzmann machines | [`ContrastiveDivergence`], [`Dbn`], [`Dbm`] |
//! | pass between a machine and a train | [`Rbm::to_tt`], [`RbmFromTt`] |
//! | measure entanglement | [`Entanglement`] |
//! | work with networks that have loops | [`Mera`], [`MeraFit`], [`Peps`] |
//! | build networks of factorized layers | [`Layer`], [`Sequential`], [`Feedforward`] |
//! | factorize a trained network's weights | [`Shrink`] |
//!
//! Every model gets its gradients from one [`Tape`], and is trained by one [`Trainer`], in `f32` or `f64`. Both serve a caller's
//! own [`Objective`] too.

mod boltzmann;
mod catalog;
mod circuit;
mod data;
#[cfg(test)]
mod differences;
pub mod generalized;
mod layers;
mod mixture;
mod options;
mod shrink;
mod states;
mod tape;
mod trainer;
mod wiring;

pub use boltzmann::{
    Annealing, BeliefNetwork, ContrastiveDivergence, Coupling, Dbm, Dbn, DeepMachine, LogPartition,
    Rbm, RbmFromTt, RbmNetwork, RbmTt, Units,
};
pub use catalog::catalog;
pub use circuit::{Circuit, Convac, Form, Functions, Representation};
pub use generalized::Pooling;
pub use layers::{
    Factorization, Factors, Feedforward, Gradients, Layer, Operation, Sequential, Sliding,
};
pub use mixture::{Mixture, Tmm};
pub use shrink::{Factorized, Shrink, Shrunk, StoredWeights};
pub use states::{Entanglement, LocalTerm, Mera, MeraFit, MeraLayout, Peps, Spectrum};
pub use tape::{Precision, Tape, Var};
pub use trainer::{Objective, Optimizer, Trainer};

tenrail_core::serde_through_record! {
    BeliefNetwork, Circuit, DeepMachine, Factors, Layer, Mera, MeraLayout, Mixture, Rbm,
    Representation, Sequential, Sliding
}
tenrail_core::serde_through_record!(<T: tenrail_core::Scalar> Peps);
