//! Every method against planted sources.

mod denoise;
mod mixtures;
mod one_signal;
mod stops;

use tenrail_core::{Matrix, Rng, Scalar};

/// `signals` with white noise at this signal-to-noise ratio, in decibels.
fn noisy<T: Scalar>(signals: &Matrix<T>, snr: f64, seed: u64) -> Matrix<T> {
    let rng = &mut Rng::new(seed);
    let sigma = signals.norm() / (signals.as_slice().len() as f64).sqrt() * 10f64.powf(-snr / 20.0);
    signals.map(|x| x + rng.normal::<T>().scale(sigma))
}

/// The worst squared angular error among the rows, in decibels.
fn worst<T: Scalar>(truth: &Matrix<T>, found: &Matrix<T>) -> f64 {
    let errors = tenrail_signal::angular_errors(truth.view(), found.view()).unwrap();
    errors.decibels.into_iter().fold(f64::INFINITY, f64::min)
}

#[track_caller]
fn assert_above(decibels: f64, least: f64) {
    assert!(decibels > least, "{decibels:.1} dB is not above {least}");
}

#[track_caller]
fn assert_refused<V: std::fmt::Debug>(result: tenrail_core::Result<V>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}
