//! Factorizations of a matrix, or of a tensor's unfoldings: with sparse factors, as a CP model of two
//! modes, and beside gross errors.

mod nmf;
mod pca;
mod penalty;
mod robust;

pub use nmf::SparseNmf;
pub use pca::SparsePca;
pub use penalty::Constraint;
pub use robust::{Clusters, RobustParts, RobustPca, SubspaceClustering};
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
