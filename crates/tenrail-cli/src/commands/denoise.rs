//! `tenrail denoise`.

use std::path::PathBuf;

use tenrail_jobs::Denoise;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, nonnegative, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Remove white noise from an image
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Methods:
  matched (default)  groups of like patches, shrunk and then Wiener-filtered; the best
  tt, tucker, cp     local tensors under an error bound, after the cosine filter
  dct                the cosine filter alone; the fastest

Examples:
  tenrail denoise noisy.png -o clean.png
  tenrail denoise scan.tif --sigma 25 --method tt -o clean.tif")]
pub(crate) struct Args {
    /// An image, or an array of (rows, columns) or (rows, columns, channels)
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write the image
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// The noise's standard deviation, in the image's units, such as 0 to 255 [default: estimated]
    #[arg(long, value_name = "S", value_parser = nonnegative, allow_negative_numbers = true)]
    sigma: Option<f64>,
    /// The pixels between the patches that each get a tensor; less is slower and a little better [default: 4]
    #[arg(long, value_name = "N", value_parser = positive)]
    step: Option<usize>,
    /// Take local tensors from the noisy image itself
    #[arg(long)]
    no_prefilter: bool,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::for_array(context, Some(&args.output))?;
    let job = Denoise::default().sigma(args.sigma).step(args.step).prefilter(!args.no_prefilter);
    let options = context.options(&Goal::default(), Denoise::TAKES)?;
    let outcome = job.run(&context.load(&args.input)?, &options)?;
    let (image, sigma) = &outcome.value;
    Ok(output.write(image)?.with("sigma", *sigma).outcome(context, &outcome))
}
