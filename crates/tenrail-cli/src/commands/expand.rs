//! `tenrail expand`.

use std::path::PathBuf;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::Memory;
use crate::output::Output;
use crate::slice::Slice;
use crate::summary::Summary;

/// Expand a network to its array, in the original shape
#[derive(Debug, clap::Args)]
#[command(after_help = "\
A TT-matrix becomes a matrix. Several vectors in one train get a last mode that picks the vector.
A .npy file is written in parts, so it may be larger than memory.

Examples:
  tenrail expand cube.tnr -o restored.npy
  tenrail expand cube.tnr --slice 0:10,:,5 -o part.npy
  tenrail expand photo.tnr -o photo.png
  tenrail expand small.safetensors -o restored.safetensors")]
pub(crate) struct Args {
    /// The network, or a shrunk model
    #[arg(value_name = "NET")]
    input: PathBuf,
    /// Where to write the array
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Only this part, written as in NumPy: 0:10,5,...,-1
    #[arg(long, value_name = "PART", allow_hyphen_values = true)]
    slice: Option<Slice>,
    #[command(flatten)]
    memory: Memory,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    if let Some(summary) = super::shrink::expand(context, &args.input, &args.output)? {
        if args.slice.is_some() {
            context.warn("--slice has no effect on a model's weights");
        }
        return Ok(summary);
    }
    let output = Output::for_array(context, Some(&args.output))?;
    let network = context.load(&args.input)?;
    let (block, shape) = args.slice.clone().unwrap_or_default().of(&network.shape())?;
    if let Some(file) = output.destination()? {
        network.write_block(file, (&block, &shape), args.memory.request(context.team()).bytes())?;
    }
    let summary = Summary::new(context).data(&network);
    Ok(summary.with_some("slice_shape", args.slice.is_some().then_some(shape)))
}
