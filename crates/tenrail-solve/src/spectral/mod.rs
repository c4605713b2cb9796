//! Eigenvalues and singular values.

mod accuracy;
pub(crate) mod eigen;
pub(crate) mod pencil;
mod rows;
pub(crate) mod singular;
mod smallest;
mod subspace;
mod transfer;

pub use eigen::{Eigenpairs, Eigensolver};
pub use rows::check_against_matrix;
pub use singular::{SvdSolver, Triplets};
pub use subspace::{SubspaceSolver, Subspaces};
pub use transfer::{DominantPair, TransferSolver};
