//! Files written by other programs, round trips, and damaged files.

mod damage;
mod foreign;
mod fuzz;
mod media;
mod numpy;
mod records;
mod round_trip;
mod sparse;
mod tables;
mod weights;
mod writing;

use std::path::{Path, PathBuf};

use tenrail_core::{Scalar, Tensor};
use tenrail_io::Source;

/// A fixture that `cargo xtask refdata numpy_files` writes.
fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data").join(name)
}

/// The array of a file, with a network expanded.
fn dense<T: Scalar>(path: impl AsRef<Path>) -> Tensor<T> {
    Source::open(path).unwrap().read_tensor().unwrap()
}

/// The message of a file that cannot be read.
fn refusal(path: impl AsRef<Path>) -> String {
    Source::open(path).and_then(Source::read::<f64>).unwrap_err().to_string()
}

#[track_caller]
fn assert_says(message: String, words: &str) {
    assert!(message.contains(words), "{message:?} does not say {words:?}");
}
