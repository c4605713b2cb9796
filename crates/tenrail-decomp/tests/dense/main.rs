//! Decompositions of dense arrays, against their expansions, planted models and peers' numbers.

mod blocked;
mod clusters;
mod cp;
mod hard_cases;
mod peers;
mod penalized;
mod robust;
mod routes;
mod smallest;
mod structured;
mod switches;
mod tt_svd;
mod tucker;

use tenrail_core::{Fit, Result, Rng, Scalar, Tensor};
use tenrail_formats::Network;

/// `exact` plus white noise of this relative size.
fn noisy<T: Scalar>(exact: Tensor<T>, level: f64, rng: &mut Rng) -> Result<Tensor<T>> {
    let mut x = Tensor::random(exact.shape(), rng)?;
    x.scale(T::from_f64(level * exact.norm() / x.norm()));
    x.axpy(T::ONE, &exact)?;
    Ok(x)
}

/// A smooth tensor whose singular values decay quickly. A complex one also oscillates.
fn smooth<T: Scalar>(shape: &[usize]) -> Result<Tensor<T>> {
    Tensor::from_fn(shape, |index| {
        let t = 1.0 + index.iter().sum::<usize>() as f64;
        T::from_parts(1.0 / t, (0.3 * t).sin() / (t + index[0] as f64))
    })
}

/// Checks that the reported error is that of the expansion, and returns it.
#[track_caller]
fn true_error<T: Scalar>(fit: &Fit<impl Network<T>>, x: &Tensor<T>) -> f64 {
    let error = fit.value.to_dense().unwrap().relative_error(x).unwrap();
    let reported = fit.report.error;
    assert!(
        (error - reported).abs() <= 1e-3 * error + 20.0 * T::EPSILON,
        "{reported} is not {error}"
    );
    error
}
