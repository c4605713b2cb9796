//! Sparse and low-rank solutions.

mod active;
mod components;
mod entrywise;
mod lasso;
mod path;
mod reweighting;
mod schatten;
mod shrinkage;
mod slices;

pub use components::Components;
pub use lasso::Lasso;
pub use path::Sparsity;
pub use schatten::SchattenRegression;
pub use slices::SliceLasso;
