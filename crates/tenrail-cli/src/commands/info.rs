//! `tenrail info`.

use std::path::PathBuf;

use tenrail::formats::Scaled;
use tenrail::io::{Content, Source};
use tenrail::{Error, Scalar};

use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::summary::Summary;

/// Describe an array, a network or a model
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Examples:
  tenrail info cube.npy
  tenrail info cube.tnr --json")]
pub(crate) struct Args {
    /// The array, network or model
    #[arg(value_name = "FILE")]
    input: PathBuf,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    if let Some(summary) = super::shrink::info(context, &args.input)? {
        return Ok(summary);
    }
    let source = context.open(&args.input)?;
    if source.holds_record() {
        let record = context.in_files(|| source.read_record())?;
        return Ok(match record.kind() {
            "model" => {
                super::fit::describe(Summary::new(context), &tenrail::models::load(&record)?)
            }
            kind => Summary::new(context).with("format", kind),
        });
    }
    with_dtype!(source.dtype(), describe(context, source))
}

fn describe<T: Scalar>(context: &Context, source: Source) -> Result<Summary> {
    let array = match context.read::<T>(source)? {
        Content::Network(network) => {
            let norm = network.scaled_norm()?;
            return Ok(Summary::new(context).network(&network).norm(norm));
        }
        Content::Sparse(x) => {
            let summary = Summary::new(context).with("format", "sparse").array::<T>(x.shape());
            let norm = if x.is_empty() { 0.0.into() } else { Scaled::dense_norm(x.values())? };
            return Ok(summary.with("parameters", x.len()).norm(norm));
        }
        content => content.into_array()?,
    };
    let (view, norm) = (array.view()?, Scaled::dense_norm(array.view()?));
    let summary = Summary::new(context).with("format", "dense").array::<T>(view.shape());
    let summary = summary.with("parameters", view.len());
    match norm {
        // An array with missing entries is still worth describing.
        Err(Error::NonFinite { place, .. }) => {
            context.warn(format_args!("there is no norm: NaN or infinity at {place}"));
            Ok(summary.with("norm", ()).with("log10_norm", ()))
        }
        norm => Ok(summary.norm(norm?)),
    }
}
