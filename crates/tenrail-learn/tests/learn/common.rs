use tenrail_core::model::{Labels, Model, scores};
use tenrail_core::{Rng, Tensor, contract};
use tenrail_learn::LinearModel;

pub(crate) type Array = Tensor<f64>;

pub(crate) fn noise(shape: &[usize], seed: u64) -> Array {
    Tensor::random(shape, &mut Rng::new(seed)).unwrap()
}

/// Each sample against the first modes of the weights, plus a bias.
pub(crate) fn responses(x: &Array, weights: &Array, bias: f64) -> Array {
    let (theirs, own): (Vec<_>, Vec<_>) = (1..x.order()).zip(0..).unzip();
    contract(x, &theirs, weights, &own).unwrap().map(|value| value + bias)
}

pub(crate) fn signs(values: &Array) -> Vec<i64> {
    values.as_slice().iter().map(|value| value.signum() as i64).collect()
}

/// `f` of the entries of each sample.
pub(crate) fn of_samples(x: &Array, f: impl FnMut(&[f64]) -> f64) -> Array {
    x.as_slice().chunks(x.len() / x.shape()[0]).map(f).collect::<Vec<_>>().into()
}

pub(crate) fn predicted(model: &dyn Model, x: &Array) -> Array {
    model.predict(x).unwrap().values().unwrap().clone()
}

pub(crate) fn accuracy(model: &dyn Model, x: &Array, truth: &[i64]) -> f64 {
    scores::accuracy(model.predict(x).unwrap().labels().unwrap(), &Labels::from_integers(truth))
        .unwrap()
}

pub(crate) fn dense(model: &LinearModel) -> Array {
    model.weights()[0].to_dense().unwrap()
}

pub(crate) fn cosine(a: &[f64], b: &[f64]) -> f64 {
    use tenrail_linalg::vector::{dot, norm};
    dot(a, b) / (norm(a) * norm(b))
}

/// The error, relative to the norm of what is expected, is within the tolerance.
#[track_caller]
pub(crate) fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    let error = Tensor::from(found.to_vec()).relative_error(expected).unwrap();
    assert!(error <= tolerance, "the error is {error:.3e}, above {tolerance:.1e}");
}

#[track_caller]
pub(crate) fn assert_refused<V>(result: tenrail_core::Result<V>, cause: &str) {
    let message = result.err().unwrap_or_else(|| panic!("`{cause}` was not refused")).to_string();
    assert!(message.contains(cause), "`{message}` does not say `{cause}`");
}
