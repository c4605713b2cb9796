//! Every closed form and identity against its dense definition.

mod closed_forms;
mod convolution;
mod features;
mod large;
mod oriented;
mod statistics;
mod structure;

use tenrail_core::{Rng, Scalar, Tensor, TensorView};

fn random<T: Scalar>(len: usize, seed: u64) -> Vec<T> {
    Tensor::random(&[len], &mut Rng::new(seed)).unwrap().into_vec()
}

/// The full convolution, by its definition.
fn convolution<T: Scalar>(x: &[T], y: &[T]) -> Vec<T> {
    let mut z = vec![T::ZERO; x.len() + y.len() - 1];
    for (i, &a) in x.iter().enumerate() {
        y.iter().enumerate().for_each(|(j, &b)| z[i + j] += a * b);
    }
    z
}

#[track_caller]
fn assert_close<'a, 'b, T: Scalar>(
    found: impl Into<TensorView<'a, T>>,
    exact: impl Into<TensorView<'b, T>>,
) {
    let error = found.into().to_tensor().unwrap().relative_error(exact).unwrap();
    assert!(error < 2e4 * T::EPSILON, "the relative error is {error:e}");
}

#[track_caller]
fn assert_refused<V: std::fmt::Debug>(result: tenrail_core::Result<V>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}
