//! The command, end to end.

mod bad_input;
mod compress;
mod dense;
#[cfg(unix)]
mod endings;
mod files;
mod further;
mod large;
mod manual;
mod methods;
mod models;
mod networks;
mod plots;
#[cfg(feature = "mpi")]
mod processes;
mod released;
mod signals;
mod solvers;
mod weights;

use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tenrail::prelude::*;

/// A scratch folder in which the command runs.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn save<'a, T: Scalar>(&self, name: &str, array: impl Into<TensorView<'a, T>>) {
        Destination::new(self.path(name)).unwrap().write_array(array).unwrap();
    }

    fn save_network<T: Scalar>(&self, name: &str, network: impl Into<Folded<T>>) {
        Destination::new(self.path(name)).unwrap().write_network(&network.into()).unwrap();
    }

    /// The array of a file, with a network expanded.
    fn load<T: Scalar>(&self, name: &str) -> Tensor<T> {
        Source::open(self.path(name)).unwrap().read_tensor().unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tenrail"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        command
    }

    /// Runs a line that must end with this status.
    #[track_caller]
    fn run(&self, line: &str, status: i32) -> Output {
        let output = self.command(line).output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "tenrail {line}: {errors}");
        output
    }

    /// The JSON object of a line that must end with this status.
    #[track_caller]
    fn report(&self, line: &str, status: i32) -> Value {
        serde_json::from_slice(&self.run(&format!("{line} --json"), status).stdout).unwrap()
    }

    /// The JSON object of a line that must succeed.
    #[track_caller]
    fn ok(&self, line: &str) -> Value {
        self.report(line, 0)
    }

    /// Runs a line that must fail with status 1, and with these words in its message.
    #[track_caller]
    fn refuses(&self, line: &str, words: &str) {
        let message = &self.report(line, 1)["message"];
        assert!(message.as_str().unwrap().contains(words), "tenrail {line}: {message}");
    }
}

#[track_caller]
fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// A smooth array with a little noise, of a length that is no power of two.
fn smooth<T: Scalar>() -> Tensor<T> {
    let rng = &mut Rng::new(1);
    let entry = |i: &[usize]| {
        let sum = (2 + i[0] + i[1] + i[2]) as f64;
        T::from_parts(1.0 / sum, (i[0] as f64).sin() / sum) + rng.normal::<T>().scale(1e-4)
    };
    Tensor::from_fn(&[9, 10, 12], entry).unwrap()
}
