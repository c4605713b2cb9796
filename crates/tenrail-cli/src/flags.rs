//! The flags that mean the same in every command.

use std::path::PathBuf;

use tenrail::{Scalar, Truncation};

/// Flags that every command takes. Commands read them through the `Context`.
#[derive(Debug, clap::Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Global {
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long, global = true)]
    pub(crate) json: bool,
    /// Print no report, progress or warning
    #[arg(short, long, global = true)]
    pub(crate) quiet: bool,
    /// Threads to use [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub(crate) threads: Option<u16>,
    /// The seed of every random choice
    #[arg(long, global = true, value_name = "S", default_value_t = 0)]
    pub(crate) seed: u64,
    /// The most iterations or sweeps
    #[arg(long, global = true, value_name = "N")]
    pub(crate) max_iters: Option<usize>,
    /// The algorithm; a command's help lists its own
    #[arg(long, global = true, value_name = "M")]
    pub(crate) method: Option<String>,
    /// A network to start an iteration from
    #[arg(long, global = true, value_name = "NET")]
    pub(crate) start: Option<PathBuf>,
    /// The array in a file of several, or a table's columns; repeat it for each such input, or
    /// write FILE:NAME
    #[arg(long, global = true, value_name = "NAME")]
    pub(crate) var: Vec<String>,
}

/// `--tol` and `--rank`.
#[derive(Debug, Clone, Default, clap::Args)]
pub(crate) struct Goal {
    /// The relative error to reach; 0 sets no target, and runs all of --max-iters
    #[arg(long, value_name = "E", value_parser = nonnegative, allow_negative_numbers = true)]
    pub(crate) tol: Option<f64>,
    /// A cap on every rank, or one for each; it wins over --tol
    #[arg(long, value_name = "R[,R…]", value_delimiter = ',', value_parser = positive)]
    pub(crate) rank: Vec<usize>,
}

impl Goal {
    /// Whether either flag was given.
    pub(crate) fn is_given(&self) -> bool {
        self.tol.is_some() || !self.rank.is_empty()
    }

    /// The goal as given, or else the tolerance `default`, raised to what `T` can resolve.
    pub(crate) fn or_default<T: Scalar>(&self, default: f64) -> Target {
        let default =
            (!self.is_given()).then(|| default.max(if T::EPSILON > 1e-10 { 1e-5 } else { 0.0 }));
        let mut truncation = Truncation::exact();
        if let Some(tolerance) = self.tol.or(default) {
            truncation = truncation.with_tolerance(tolerance);
        }
        if !self.rank.is_empty() {
            truncation = truncation.with_ranks(&self.rank);
        }
        Target { truncation, default }
    }
}

/// A goal with its default applied.
#[derive(Debug, Clone)]
pub(crate) struct Target {
    pub(crate) truncation: Truncation,
    /// The tolerance, if the user gave neither it nor a rank.
    pub(crate) default: Option<f64>,
}

/// Parses a finite number that is not negative.
pub(crate) fn nonnegative(text: &str) -> Result<f64, &'static str> {
    let number = text.parse().ok().filter(|&x: &f64| x >= 0.0 && x.is_finite());
    number.ok_or("it must be a finite number, and not negative")
}

/// Parses a whole number above 0.
pub(crate) fn positive(text: &str) -> Result<usize, &'static str> {
    text.trim().parse().ok().filter(|&n| n > 0).ok_or("it must be a whole number above 0")
}
