//! `tenrail info`.

use std::path::PathBuf;

use tenrail_jobs::Error;

use crate::context::Context;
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
    let x = context.read(source)?;
    let (about, norm) = (x.describe(), x.norm());
    let summary = Summary::new(context).with("format", about.format).data(&x);
    let summary = summary.with("parameters", about.parameters);
    match norm {
        // An array with missing entries is still worth describing.
        Err(Error::Numerical(tenrail::Error::NonFinite { place, .. }))
            if about.format == "dense" =>
        {
            context.warn(format_args!("there is no norm: NaN or infinity at {place}"));
            Ok(summary.with("norm", ()).with("log10_norm", ()))
        }
        norm => Ok(summary.norm(norm?)),
    }
}
