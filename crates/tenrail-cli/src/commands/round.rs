//! `tenrail round`.

use std::path::PathBuf;

use super::compress::{Job, Structure};
use crate::context::Context;
use crate::failure::Result;
use crate::flags::Goal;
use crate::output::Output;
use crate::summary::Summary;

/// The tolerance of a step that should lose nothing but rounding noise.
pub(super) const LOSSLESS: f64 = 1e-12;

/// Lower a network's ranks
#[derive(Debug, clap::Args)]
#[command(after_help = "\
With neither --tol nor --rank, the tolerance is 1e-12 (1e-5 in single precision).

Examples:
  tenrail round sum.tnr --tol 1e-6 -o smaller.tnr
  tenrail round cube.tnr --rank 20,10 --json")]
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
    let job = Job {
        format: None,
        goal: &args.goal,
        structure: &Structure::default(),
        memory: &Default::default(),
        default_tolerance: LOSSLESS,
    };
    job.run(context, context.open(&args.input)?, output)
}
