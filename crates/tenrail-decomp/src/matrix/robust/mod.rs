//! Low rank beside gross errors, through the nuclear norms of a tensor's unfoldings. Both problems are
//! convex, and are solved by the alternating direction method of multipliers.

mod admm;
mod pca;
mod subspaces;

pub use pca::{RobustParts, RobustPca};
pub use subspaces::{Clusters, SubspaceClustering};
