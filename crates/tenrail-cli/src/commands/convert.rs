//! `tenrail convert`.

use std::path::PathBuf;

use tenrail::Scalar;
use tenrail::io::{Content, Source};

use super::compress::{FormatName, Job, Structure};
use super::round::LOSSLESS;
use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::flags::Goal;
use crate::output::Output;
use crate::summary::Summary;

/// Put an array or a network into another container, or another format
#[derive(Debug, clap::Args)]
#[command(after_help = "\
A change of container alone keeps the numbers as they are. A change of format is to --tol or --rank,
or else to a tolerance of 1e-12 (1e-5 in single precision).

Examples:
  tenrail convert cube.tnr -o cube.npz
  tenrail convert factors.npz --format tt -o train.tnr
  tenrail convert photo.png -o photo.npy")]
pub(crate) struct Args {
    /// The array or network
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The new file, whose extension chooses the container
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The kind of network [default: as it is]
    #[arg(long, value_name = "F", value_enum)]
    format: Option<FormatName>,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    structure: Structure,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, Some(&args.output))?;
    let source = context.open(&args.input)?;
    let Args { format, goal, structure, .. } = args;
    if format.is_none() && !goal.is_given() && !structure.is_given() {
        return with_dtype!(source.dtype(), copy(context, source, output));
    }
    Job {
        format: format.map(Into::into),
        goal,
        structure,
        memory: &Default::default(),
        default_tolerance: LOSSLESS,
    }
    .run(context, source, output)
}

fn copy<T: Scalar>(context: &Context, source: Source, output: Output<'_>) -> Result<Summary> {
    match context.read::<T>(source)? {
        Content::Network(network) => {
            output.network(&network)?;
            Ok(Summary::new(context).network(&network))
        }
        Content::Sparse(x) => {
            output.sparse(&x)?;
            Ok(Summary::new(context).array::<T>(x.shape()))
        }
        content => {
            let array = content.into_array()?;
            output.like(array.media()).array(array.view()?)?;
            Ok(Summary::new(context).array::<T>(array.shape()))
        }
    }
}
