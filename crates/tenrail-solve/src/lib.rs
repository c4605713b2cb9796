//! Problems posed in tensor trains: linear systems, least squares, sparse regression, eigenproblems,
//! singular values and canonical correlations, at sizes such as 2^50.
//!
//! Each solver at the root is a [`Problem`](engine::Problem) for the one sweep [`engine`], takes the settings of
//! [`Sweeps`], and returns its best answer with the true residual. Beside the sweeps stand
//! [`truncated`] iterations, methods that [`optimize`] any cost on a [`manifold`], and time evolution in
//! [`dynamics`].

mod cca;
mod direct;
pub mod dynamics;
mod eigen;
mod embedding;
pub mod engine;
mod least_squares;
mod linear;
mod local;
pub mod manifold;
mod operator;
pub mod optimize;
mod product;
mod singular;
mod sparse;
mod subspace;
mod sweeps;
mod transfer;
pub mod truncated;

pub use cca::{CanonicalVectors, Cca, TensorCca};
pub use eigen::{Eigenpairs, Eigensolver};
pub use embedding::{Embedding, TraceRatio, class_means};
pub use least_squares::LeastSquares;
pub use linear::LinearSolver;
pub use product::OperatorProduct;
pub use singular::{SvdSolver, Triplets};
pub use sparse::{Components, Lasso, SchattenRegression, SliceLasso, Sparsity};
pub use subspace::{SubspaceSolver, Subspaces};
pub use sweeps::{Step, Sweeps};
pub use transfer::{DominantPair, TransferSolver};
