//! Fitted trains, trees, rings, cross approximation, sparse tensors and completion, against planted
//! tensors, dense computations and closed forms.

mod awkward;
mod bayesian;
mod completion;
mod cross;
mod fitted;
mod peers;
mod quantized;
mod sparse;
mod stops;
mod trees_and_rings;

use tenrail_core::{Fit, Result, Scalar, Tensor};
use tenrail_formats::Network;

/// Asserts that the reported error is the true one, and returns it.
#[track_caller]
fn true_error<T: Scalar>(fit: &Fit<impl Network<T>>, x: &Tensor<T>) -> Result<f64> {
    let error = fit.value.to_dense()?.relative_error(x)?;
    let reported = fit.report.error;
    assert!(
        (error - reported).abs() <= 1e-4 * error + 500.0 * T::EPSILON,
        "{error} was reported as {reported}"
    );
    Ok(error)
}

#[track_caller]
fn assert_fails<V>(result: Result<V>, words: &str) {
    let message = result.err().map(|error| error.to_string()).unwrap_or_default();
    assert!(message.contains(words), "'{message}' lacks '{words}'");
}

/// A tensor whose singular values fall steadily.
fn smooth<T: Scalar>(shape: &[usize]) -> Result<Tensor<T>> {
    Tensor::from_fn(shape, |index| {
        let t: f64 =
            index.iter().enumerate().map(|(k, &i)| i as f64 * (1.0 + 0.3 * k as f64)).sum();
        T::from_parts(1.0 + t, 0.1 * t * t - 2.0).reciprocal()
    })
}
