//! `tenrail round`.

use std::path::PathBuf;

use tenrail_jobs::{Compress, defaults};

use super::compress::make;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, Memory, default_goal};
use crate::output::Output;
use crate::summary::Summary;

/// Lower a network's ranks
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
{}

Examples:
  tenrail round sum.tnr --tol 1e-6 -o smaller.tnr
  tenrail round cube.tnr --rank 20,10 --json", default_goal(defaults::LOSSLESS_TOL)))]
pub(crate) struct Args {
    /// The network
    #[arg(value_name = "NET")]
    input: PathBuf,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    make(context, &Compress::lossless(), (&args.input, &args.goal, &Memory::default()), &output)
}
