//! Entries of a train that are found, or drawn, one mode after another.

mod largest;
mod sample;

use tenrail_core::{MatRef, Result, Scalar, Tensor};

use crate::cores::right_rank;

/// Each row of `heads` carried through every slice of `core`: a row for each pair, the head's index first.
fn extended<T: Scalar>(heads: MatRef<'_, T>, core: &Tensor<T>) -> Result<tenrail_core::Matrix<T>> {
    heads.matmul(core.matrix(1)?)?.reshape(heads.rows() * core.shape()[1], right_rank(core))
}
