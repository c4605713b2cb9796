//! `tenrail complete`.

use std::path::PathBuf;

use tenrail_jobs::Complete;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, nonnegative, one_of};
use crate::output::Output;
use crate::summary::Summary;

/// Fill in the missing entries of an array, by a network fitted to the known ones
#[derive(Debug, clap::Args)]
#[command(after_help = "\
NaN is missing, and so is what a .tns file omits. Ranks, up to --rank, and the penalties that are not
given are chosen on held-out entries. The error counts the known entries.

Methods, the default first:
  cp      als
  tucker  als, riemann
  tt      als, riemann, iht (iterative hard thresholding)
The methods but als hold nothing out: they need --rank, or for riemann --tol.

Examples:
  tenrail complete cube.npy -o filled.npy
  tenrail complete ratings.tns --format tucker --rank 10 -o model.tnr
  tenrail complete photo.png --mask known.png -o restored.png")]
pub(crate) struct Args {
    /// The array
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The kind of network [default: cp up to four modes, and tt beyond]
    #[arg(long, value_name = "F", value_parser = one_of(Complete::FORMATS))]
    format: Option<String>,
    #[command(flatten)]
    goal: Goal,
    /// An array of the same shape, or of its first modes, which is zero where entries are missing
    #[arg(long, value_name = "FILE")]
    mask: Option<PathBuf>,
    /// The weight of the factors' squared norms, beside data of mean square 1
    #[arg(long, value_name = "L", value_parser = nonnegative)]
    ridge: Option<f64>,
    /// The weight of the squared differences of neighbouring slices, or one for each mode
    #[arg(long, value_name = "L[,L…]", value_delimiter = ',', value_parser = nonnegative)]
    smoothness: Vec<f64>,
    /// The part of the known entries to hold out; with 0, ranks grow to --rank [default: 0.1]
    #[arg(long, value_name = "P", value_parser = nonnegative)]
    held_out: Option<f64>,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let x = context.load(&args.input)?;
    let options = context.options(&args.goal, Complete::TAKES)?;
    let job = Complete::default()
        .format(args.format.clone())
        .mask(args.mask.as_deref().map(|path| context.load(path)).transpose()?)
        .ridge(args.ridge)
        .smoothness(args.smoothness.clone())
        .held_out(args.held_out);
    let outcome = job.run(&x, &options)?;
    let found = &outcome.value;
    let summary = output.write(&found.network)?.with("known", found.known);
    let summary = summary.approximation(context, &outcome);
    let Some([ridge, smoothness]) = found.penalties.clone() else { return Ok(summary) };
    let summary = summary.with("held_out_error", found.held_out_error);
    Ok(summary.with("ridge", ridge).with("smoothness", smoothness))
}
