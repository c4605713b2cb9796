//! `tenrail convert`.

use std::path::PathBuf;

use tenrail_jobs::{Compress, defaults};

use super::compress::{Structure, make};
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, Memory, default_goal, one_of};
use crate::output::Output;
use crate::summary::Summary;

/// Put an array or a network into another container, or another format
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
A change of container alone keeps the numbers as they are. A change of format is to --tol or --rank.
{}

Examples:
  tenrail convert cube.tnr -o cube.npz
  tenrail convert factors.npz --format tt -o train.tnr
  tenrail convert photo.png -o photo.npy", default_goal(defaults::LOSSLESS_TOL)))]
pub(crate) struct Args {
    /// The array or network
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The new file, whose extension chooses the container
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The kind of network [default: as it is]
    #[arg(long, value_name = "F", value_parser = one_of(Compress::FORMATS))]
    format: Option<String>,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    structure: Structure,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, Some(&args.output))?;
    let Args { input, format, goal, structure, .. } = args;
    if format.is_none() && goal.tol.is_none() && goal.rank.is_empty() && !structure.is_given() {
        let x = context.load(input)?;
        return output.write(&x);
    }
    let job = structure.apply(Compress::lossless().format(format.clone().unwrap_or_default()));
    make(context, &job, (input, goal, &Memory::default()), &output)
}
