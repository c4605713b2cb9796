//! Low rank beside gross errors, through the nuclear norms of a tensor's unfoldings. Both problems are
//! convex, and are solved by the alternating direction method of multipliers.

mod pca;
mod subspaces;

pub use pca::{RobustParts, RobustPca};
pub use subspaces::{Clusters, SubspaceClustering};
use tenrail_core::iterate::{Limits, at_least_one, not_negative, positive};
use tenrail_core::{Result, Scalar, Tensor};

fn check(operation: &'static str, weight: Option<f64>, limits: &Limits) -> Result<()> {
    positive(operation, "the weight", weight.unwrap_or(1.0))?;
    not_negative(operation, "the tolerance", limits.tolerance.clamp(f64::MIN, f64::MAX))?;
    at_least_one(operation, "the most iterations", limits.max_iters)
}

/// The sum of `weight * tensor` over at least one term.
fn sum<T: Scalar>(terms: &[(f64, &Tensor<T>)]) -> Result<Tensor<T>> {
    let mut sum = Tensor::zeros(terms[0].1.shape())?;
    terms.iter().try_for_each(|&(weight, x)| sum.axpy(T::from_f64(weight), x))?;
    Ok(sum)
}
