//! `tenrail expand`.

use std::path::PathBuf;

use tenrail::Scalar;
use tenrail::io::Source;

use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::output::Output;
use crate::summary::Summary;

/// Expand a network to its array, in the original shape
#[derive(Debug, clap::Args)]
#[command(after_help = "\
A TT-matrix becomes a matrix. Several vectors in one train get a last mode that picks the vector.

Examples:
  tenrail expand cube.tnr -o restored.npy
  tenrail expand photo.tnr -o photo.png")]
pub(crate) struct Args {
    /// The network
    #[arg(value_name = "NET")]
    input: PathBuf,
    /// Where to write the array
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::for_array(context, Some(&args.output))?;
    let source = context.open(&args.input)?;
    with_dtype!(source.dtype(), expand(context, source, &output))
}

fn expand<T: Scalar>(context: &Context, source: Source, output: &Output<'_>) -> Result<Summary> {
    let network = context.read_network::<T>(source)?;
    output.array(&network.to_dense()?)?;
    Ok(Summary::new(context).network(&network))
}
