//! Trees, rings, TT-Tucker tensors and searches in trains, against dense computations.

mod any;
mod rings;
mod search;
mod trees;

use tenrail_core::{Result, Scalar, Tensor};
use tenrail_formats::Network;

/// Asserts that the network expands to `dense`, and that its norm and an entry agree.
#[track_caller]
fn assert_holds<T: Scalar>(x: &impl Network<T>, dense: &Tensor<T>) -> Result<()> {
    let slack = 1e3 * T::EPSILON;
    assert!(x.to_dense()?.relative_error(dense)? < slack);
    assert!((x.norm()? - dense.norm()).abs() <= slack * dense.norm());
    let index: Vec<usize> = dense.shape().iter().map(|size| size / 2).collect();
    assert!((x.entry(&index)? - dense[&index]).modulus() <= slack * dense.norm());
    Ok(())
}

fn dense_sum<T: Scalar>(a: &Tensor<T>, weight: T, b: &Tensor<T>) -> Result<Tensor<T>> {
    let mut sum = a.clone();
    sum.axpy(weight, b)?;
    Ok(sum)
}

#[track_caller]
fn assert_fails<V>(result: Result<V>, words: &str) {
    let message = result.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(message.contains(words), "'{message}' lacks '{words}'");
}
