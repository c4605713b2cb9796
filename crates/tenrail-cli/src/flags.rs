//! The flags that mean the same in every command.

use std::path::PathBuf;

use clap::builder::{PossibleValue, PossibleValuesParser};
use tenrail_jobs::defaults;

use crate::team::Team;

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
    #[arg(long, global = true, value_name = "S", default_value_t = defaults::SEED)]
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
    /// Draw the result to a .svg or .png file: the network, ranks, singular values, factors,
    /// sources and convergence
    #[arg(long, global = true, value_name = "FILE")]
    pub(crate) plot: Option<PathBuf>,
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

/// The sentence of a command's help that names its default tolerance.
pub(crate) fn default_goal(tolerance: f64) -> String {
    let single = format!(" ({:e} in single precision)", defaults::SINGLE_TOL);
    let single = if tolerance < defaults::SINGLE_TOL { &single } else { "" };
    format!("With neither --tol nor --rank, the tolerance is {tolerance:e}{single}.")
}

/// Parses one of the names that a job lists.
pub(crate) fn one_of<V>(choices: &[(&'static str, V)]) -> PossibleValuesParser {
    let value =
        |name| PossibleValue::new(name).aliases((name == "tt-matrix").then_some("tt_matrix"));
    PossibleValuesParser::new(choices.iter().map(|choice| value(choice.0)))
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

/// `--memory`.
#[derive(Debug, Clone, Default, clap::Args)]
#[group(skip)]
pub(crate) struct Memory {
    /// The memory to stay within, such as 1G or 500M [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = size::<1024>)]
    memory: Option<usize>,
}

impl Memory {
    pub(crate) fn request(&self, team: Option<&Team>) -> tenrail_jobs::Memory {
        let sharers = team.map_or(1, Team::neighbours);
        tenrail_jobs::Memory::default().limit(self.memory).sharers(sharers)
    }
}

/// Parses a number of bytes, with K, M, G or T for powers of `BASE`.
pub(crate) fn size<const BASE: u16>(text: &str) -> Result<usize, &'static str> {
    let text = text.trim().to_ascii_uppercase();
    let text = text.strip_suffix("IB").or_else(|| text.strip_suffix('B')).unwrap_or(&text);
    let power =
        ['K', 'M', 'G', 'T'].iter().position(|&unit| text.ends_with(unit)).map_or(0, |k| k + 1);
    let number = text[..text.len() - power.min(1)].trim().parse::<f64>().ok();
    let bytes = number
        .map(|number| number * f64::from(BASE).powi(power as i32))
        .filter(|&b| b >= 1.0 && b.is_finite());
    bytes.map(|bytes| bytes as usize).ok_or("it must be a size above 0, such as 1G or 500M")
}

/// One fraction in `[0, 1)` for both sides, or two with a comma between them.
pub(crate) fn fractions(text: &str) -> std::result::Result<[f64; 2], String> {
    let (left, right) = text.split_once(',').unwrap_or((text, text));
    let fraction = |text: &str| text.trim().parse().ok().filter(|x| (0.0..1.0).contains(x));
    let both = fraction(left).zip(fraction(right));
    both.map(Into::into).ok_or_else(|| "one or two numbers in [0, 1) are needed".into())
}
