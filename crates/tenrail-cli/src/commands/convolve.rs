//! `tenrail convolve`.

use std::path::PathBuf;

use tenrail_jobs::{Convolve, defaults};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::Goal;
use crate::output::Output;
use crate::summary::Summary;

/// The full convolution of two arrays, or of quantized vectors
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
Quantized vectors, as from `compress --format qtt`, are never expanded: the result is a train, within
--tol or --rank, or else {:e}. Arrays are convolved exactly, and then quantized only for .tnr or .npz.

Examples:
  tenrail convolve sound.wav echo.wav -o hall.wav
  tenrail convolve x.tnr y.tnr --tol 1e-10 -o z.tnr", defaults::LOSSLESS_TOL))]
pub(crate) struct Args {
    /// An array or a quantized vector
    x: PathBuf,
    /// Another, with as many modes
    y: PathBuf,
    /// Where to write the result
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (x, y) = (context.load(&args.x)?, context.load(&args.y)?);
    let job = Convolve::default().as_train(output.holds_networks());
    let outcome = job.run(&x, &y, &context.options(&args.goal, Convolve::TAKES)?)?;
    let summary = output.write(&outcome.value)?;
    Ok(if outcome.value.is_network() { summary.approximation(context, &outcome) } else { summary })
}
