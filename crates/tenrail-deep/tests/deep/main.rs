//! The deep models against enumeration, dense tensors and closed forms. The gradients of their losses are checked beside
//! each loss, in the library.

mod boltzmann;
mod catalog;
mod circuits;
mod layers;
mod mixtures;
mod shrink;
mod states;
mod training;
mod variants;

use tenrail_core::model::{Labels, Model, scores};
use tenrail_core::{Result, Rng, Tensor};

#[track_caller]
fn assert_near(found: f64, exact: f64, tolerance: f64) {
    assert!((found - exact).abs() <= tolerance * exact.abs().max(1.0), "{found} is not {exact}");
}

#[track_caller]
fn assert_same(found: &Tensor<f64>, exact: &Tensor<f64>, tolerance: f64) {
    let error = found.relative_error(exact).unwrap();
    assert!(error <= tolerance, "off by {error:e}");
}

#[track_caller]
fn assert_refused<V>(result: Result<V>, words: &str) {
    let message = result.err().expect("it was accepted").to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}

/// Every state of so many units with `levels` values, in row-major order.
fn all_states(units: usize, levels: usize) -> Tensor<f64> {
    let digit = |i: &[usize]| (i[0] / levels.pow((units - 1 - i[1]) as u32) % levels) as f64;
    Tensor::from_fn(&[levels.pow(units as u32), units], digit).unwrap()
}

/// The total variation distance of the samples' frequencies from the probabilities of [`all_states`].
fn distance(samples: &Tensor<f64>, levels: usize, probabilities: &[f64]) -> f64 {
    let (count, mut rest) = (samples.shape()[0], probabilities.to_vec());
    for sample in samples.as_slice().chunks(samples.len() / count) {
        rest[sample.iter().fold(0, |state, &v| state * levels + v as usize)] -= 1.0 / count as f64;
    }
    rest.iter().map(|p| p.abs()).sum::<f64>() / 2.0
}

/// The inner product of a tensor's first modes with a vector each, entry by entry.
fn inner_products(tensor: &Tensor<f64>, vectors: &[&[f64]]) -> Vec<f64> {
    let mut weights = vec![1.0];
    for vector in vectors {
        weights = weights.iter().flat_map(|w| vector.iter().map(move |v| w * v)).collect();
    }
    let rest = tensor.len() / weights.len();
    (0..rest)
        .map(|k| {
            weights
                .iter()
                .zip(tensor.as_slice()[k..].iter().step_by(rest))
                .map(|(w, x)| w * x)
                .sum()
        })
        .collect()
}

/// Noisy 6 x 6 images of a bar: across, down or diagonal.
fn bars(count: usize, seed: u64) -> (Tensor<f64>, Labels) {
    let rng = &mut Rng::new(seed);
    let places: Vec<usize> = (0..count).map(|_| 1 + rng.below(3)).collect();
    let pixel = |i: &[usize]| {
        let lit = [i[1] == places[i[0]], i[2] == places[i[0]], i[1] == i[2]][i[0] % 3];
        f64::from(lit) + 0.2 * rng.normal::<f64>()
    };
    let labels: Vec<_> = (0..count).map(|k| ["across", "down", "slanted"][k % 3]).collect();
    (Tensor::from_fn(&[count, 6, 6], pixel).unwrap(), Labels::from_text(&labels))
}

fn accuracy(model: &dyn Model, (x, y): &(Tensor<f64>, Labels)) -> f64 {
    scores::accuracy(model.predict(x).unwrap().labels().unwrap(), y).unwrap()
}
