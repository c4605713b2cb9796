//! Problems posed in tensor trains: linear systems, least squares, sparse regression, eigenproblems,
//! singular values and canonical correlations, at sizes such as 2^50.
//!
//! Each solver at the root is a [`Problem`](engine::Problem) for the one sweep [`engine`], takes the settings of
//! [`Sweeps`], and returns its best answer with the true residual. Beside the sweeps stand
//! [`truncated`] iterations, methods that [`optimize`] any cost on a [`manifold`], and time evolution in
//! [`dynamics`].

mod correlation;
pub mod dynamics;
pub mod engine;
mod linear;
pub mod manifold;
pub mod optimize;
mod sparse;
mod spectral;
pub mod truncated;

pub use correlation::{
    CanonicalTrains, CanonicalVectors, Cca, Embedding, TensorCca, TraceRatio, class_means,
};
pub use engine::settings::{Step, Sweeps};
pub use linear::{LeastSquares, LinearSolver, OperatorProduct};
pub use sparse::{Components, Lasso, SchattenRegression, SliceLasso, Sparsity};
#[doc(hidden)]
pub use spectral::check_against_matrix;
pub use spectral::{
    DominantPair, Eigenpairs, Eigensolver, SubspaceSolver, Subspaces, SvdSolver, TransferSolver,
    Triplets,
};
