//! Solvers of projected problems: dense where they are small, and matrix-free where they are large.

mod linear;
mod pencil;
mod preconditioner;

pub(crate) use linear::solve_linear;
pub(crate) use pencil::{lowest_pairs, top_triplets};
pub(crate) use preconditioner::Spectrum;

/// Up to this dimension a local problem is solved as a dense one.
const DENSE: usize = 128;
/// Up to this dimension the dense solver takes over where an iteration makes little headway.
const RESCUE: usize = 1500;

/// Whether an iteration that ended at `residual` gained too little to be left at that.
fn is_stuck(residual: f64, initial: f64, wanted: f64, dimension: usize) -> bool {
    dimension <= RESCUE && (residual.is_nan() || residual > wanted.max(0.01 * initial))
}
