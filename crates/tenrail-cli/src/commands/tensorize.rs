//! `tenrail tensorize`.

use std::path::PathBuf;

use tenrail_jobs::{Tensorize, defaults};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, one_of, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Turn a signal into a tensor
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--order N takes the most even shape of N modes. Several signals lie in rows: a cumulant has a mode of
channels for each order, and any other tensor gets a last mode of channels. Löwner points are 0, 1, 2, …:
--shape splits them into blocks, and --order deals them out in turn.

For .tnr or .npz, or with --tol or --rank, the tensor becomes a train (within {:e} by default). One
signal's Hankel or Toeplitz tensor of high order is then never formed.

Examples:
  tenrail tensorize signal.npy --as hankel --order 3 -o tensor.npy
  tenrail tensorize signal.npy --as fold --shape 16,16,16 -o tensor.npy
  tenrail tensorize mixtures.wav --as cumulant --order 4 -o cumulant.npy", defaults::LOSSLESS_TOL))]
pub(crate) struct Args {
    /// A signal, or several in rows
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The kind of tensor
    #[arg(long = "as", value_name = "KIND", value_parser = one_of(Tensorize::KINDS))]
    kind: String,
    /// The size of each mode
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = positive, required_unless_present = "order")]
    shape: Vec<usize>,
    /// The number of modes
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "shape")]
    order: Option<usize>,
    /// For a cumulant of complex signals, how many of the last modes are conjugated [default: half]
    #[arg(long, value_name = "N")]
    conjugated: Option<usize>,
    /// Where to write the tensor
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let job = Tensorize::default().kind(&args.kind).shape(args.shape.clone()).order(args.order);
    let job = job.conjugated(args.conjugated).as_train(output.holds_networks());
    let options = context.options(&args.goal, Tensorize::TAKES)?;
    let outcome = job.run(&context.load(&args.input)?, &options)?;
    let summary = output.write(&outcome.value)?;
    Ok(if outcome.value.is_network() { summary.approximation(context, &outcome) } else { summary })
}
