//! `tenrail convolve`.

use std::path::PathBuf;

use tenrail::Scalar;
use tenrail::decomp::{Compress, Format};
use tenrail::formats::Folded;
use tenrail::io::{Content, Source};
use tenrail::tensorize::{self, quantized};

use super::round::LOSSLESS;
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::Result;
use crate::flags::Goal;
use crate::output::Output;
use crate::summary::Summary;

/// The full convolution of two arrays, or of quantized vectors
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Quantized vectors, as from `compress --format qtt`, are never expanded: the result is a train, within
--tol or --rank, or else 1e-12. Arrays are convolved exactly, and then quantized only for .tnr or .npz.

Examples:
  tenrail convolve sound.wav echo.wav -o hall.wav
  tenrail convolve x.tnr y.tnr --tol 1e-10 -o z.tnr")]
pub(crate) struct Args {
    /// An array or a quantized vector
    x: PathBuf,
    /// Another, with as many modes
    y: PathBuf,
    /// Where to write the result
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (x, y) = (context.open(&args.x)?, context.open(&args.y)?);
    with_dtype!(common_dtype([&x, &y]), convolve(args, context, x, y, output))
}

fn convolve<T: Scalar>(
    args: &Args,
    context: &Context,
    x: Source,
    y: Source,
    output: Output<'_>,
) -> Result<Summary> {
    let (x, y, target) =
        (context.read::<T>(x)?, context.read::<T>(y)?, args.goal.or_default::<T>(LOSSLESS));
    let is_quantized =
        |x: &Content<T>| matches!(x, Content::Network(x) if quantized::vector_len(x).is_some());
    let is_vector = |x: &Content<T>| is_quantized(x) || x.shape().len() == 1;

    let fit = if is_vector(&x) && is_vector(&y) && (is_quantized(&x) || is_quantized(&y)) {
        quantized::convolve_vectors(&quantize(x)?, &quantize(y)?, &target.truncation)?
    } else {
        let (x, y) = (x.into_array()?, y.into_array()?);
        let z = tensorize::convolve(x.view()?, y.view()?)?;
        if !args.goal.is_given() && (output.is_plain() || args.output.is_none()) {
            output.like(x.media().or(y.media())).array(&z)?;
            return Ok(Summary::new(context).array::<T>(z.shape()));
        }
        Compress::new(Format::Qtt, target.truncation.clone()).decompose(&z)?
    };
    output.network(&fit.value)?;
    Ok(Summary::new(context).network(&fit.value).approximation(context, &fit.report, &target))
}

/// A vector in modes of size 2, with nothing lost.
fn quantize<T: Scalar>(vector: Content<T>) -> Result<Folded<T>> {
    let exact = Compress::new(Format::Qtt, tenrail::Truncation::exact());
    let exact = if vector.shape() == [1] { exact.modes(&[2]) } else { exact };
    Ok(match vector {
        Content::Network(network) if quantized::vector_len(&network).is_some() => network,
        other => exact.decompose(other.into_array()?.view()?)?.value,
    })
}
