//! Eigenvalues and singular values.

pub(crate) mod eigen;
pub(crate) mod singular;
mod smallest;
mod subspace;
mod transfer;

pub use eigen::{Eigenpairs, Eigensolver};
pub use singular::{SvdSolver, Triplets};
pub use subspace::{SubspaceSolver, Subspaces};
pub use transfer::{DominantPair, TransferSolver};
