//! Matrix factorizations with sparse factors. Each result is a CP model of two modes.

mod nmf;
mod pca;
mod penalty;

pub use nmf::SparseNmf;
pub use pca::SparsePca;
pub use penalty::Constraint;
use tenrail_core::{Result, Scalar, TensorView, ensure};

fn check_matrix<T: Scalar>(
    operation: &'static str,
    x: &TensorView<'_, T>,
    rank: usize,
) -> Result<()> {
    ensure!(
        x.order() == 2,
        shape,
        operation,
        "the array has shape {:?}, but must be a matrix",
        x.shape()
    );
    ensure!(rank > 0, invalid, operation, "the rank is 0, but must be at least 1");
    Ok(())
}
