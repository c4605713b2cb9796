//! `tenrail denoise`.

use std::path::PathBuf;

use tenrail::Scalar;
use tenrail::io::{Media, Source};
use tenrail::signal::{DenoiseMethod, Denoiser};

use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::flags::{nonnegative, positive};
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
    let denoiser = Denoiser::new()
        .method(context.method(DenoiseMethod::NAMES)?.unwrap_or_default())
        .prefilter(!args.no_prefilter);
    let denoiser = args.step.into_iter().fold(denoiser, Denoiser::step);
    let denoiser = args.sigma.into_iter().fold(denoiser, Denoiser::sigma);
    let output = Output::for_array(context, Some(&args.output))?;
    let source = context.open(&args.input)?;
    with_dtype!(source.dtype(), denoise(denoiser, context, source, output))
}

fn denoise<T: Scalar>(
    denoiser: Denoiser,
    context: &Context,
    source: Source,
    output: Output<'_>,
) -> Result<Summary> {
    let noisy = context.read_array::<T>(source)?;
    let alpha = matches!(noisy.media(), Some(Media::Image { alpha: true, .. }));
    let fit = denoiser
        .has_alpha(alpha)
        .seed(context.seed())
        .control(context.control())
        .denoise(noisy.view()?)?;
    output.like(noisy.media()).array(&fit.value.image)?;
    Ok(Summary::new(context)
        .array::<T>(noisy.shape())
        .with("sigma", fit.value.sigma)
        .iteration(context, &fit.report))
}
