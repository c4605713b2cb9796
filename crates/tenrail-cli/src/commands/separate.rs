//! `tenrail separate`.

use std::path::PathBuf;

use serde_json::json;
use tenrail::io::{Array, Source};
use tenrail::signal::{Harmonic, Separation, SeparationMethod};
use tenrail::{Matrix, Scalar};

use crate::context::{Context, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{nonnegative, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Separate sources from one signal, or from mixtures in rows
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Methods for one signal:
  harmonics (default)      damped sinusoids, by least squares; reports their parameters
  esprit, kumaresan-tufts  the same, without iteration
  fold, hankel, toeplitz   sources of low rank, by a sum of trains; --rank gives their ranks
Methods for mixtures:
  cumulant (default)       independent sources
  derivative               the same; the default with more sources than mixtures
  modulus                  sources of known moduli; the default with --moduli
Method for either:
  loewner                  rational functions, by block terms; --rank gives their degrees

Examples:
  tenrail separate chord.wav -k 3 -o notes.wav
  tenrail separate mixtures.npy -k 4 -o sources.npy --mixing mixing.npy
  tenrail separate qam16.npy -k 2 --moduli 2,10,18 -o symbols.npy")]
pub(crate) struct Args {
    /// A signal, or mixtures in rows
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The number of sources
    #[arg(short, value_name = "K", value_parser = positive)]
    k: usize,
    /// Where to write the sources, in rows
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Where to write the mixing matrix
    #[arg(long, value_name = "FILE")]
    mixing: Option<PathBuf>,
    /// The rank or degree of every source, or of each [default: 2, or 1 for complex data]
    #[arg(long, value_name = "R[,R…]", value_delimiter = ',', value_parser = positive)]
    rank: Vec<usize>,
    /// The shape of the folded, Hankel or Toeplitz tensor
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = positive)]
    shape: Vec<usize>,
    /// The order of the cumulant or the derivatives
    #[arg(long, value_name = "N", value_parser = positive)]
    order: Option<usize>,
    /// The squared moduli of the sources' symbols [default: 1]
    #[arg(long, value_name = "C,C,…", value_delimiter = ',', value_parser = nonnegative)]
    moduli: Vec<f64>,
}

/// One signal as a row, or several in rows. A single column is one signal.
pub(super) fn signals_in_rows<T: Scalar>(array: Array<T>) -> Result<Matrix<T>> {
    tenrail::shape::check_not_empty("signals", array.shape())?;
    array.view()?.check_finite("signals")?;
    match *array.shape() {
        [_] | [_, 1] => Ok(array.into_tensor()?.into_matrix(0)?),
        [rows, len] if rows <= len => Ok(array.into_tensor()?.into_matrix(1)?),
        ref shape => Err(Failure::failed(format!(
            "the shape {shape:?} is neither one signal nor several in rows"
        ))),
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let [sources, mixing] =
        [&args.output, &args.mixing].map(|path| Output::for_array(context, path.as_deref()));
    let (outputs, source) = ([sources?, mixing?], context.open(&args.input)?);
    with_dtype!(source.dtype(), separate(args, context, source, outputs))
}

fn separate<T: Scalar>(
    args: &Args,
    context: &Context,
    source: Source,
    [sources, mixing]: [Output<'_>; 2],
) -> Result<Summary> {
    let array = context.read_array::<T>(source)?;
    let (media, signals) = (array.media(), signals_in_rows(array)?);
    let separation = args.separation(context)?;
    let method = separation.method_for(signals.rows());
    let name = method.map_err(|error| Failure::usage(error.to_string()))?.name();
    let fit = separation.separate(signals.view())?;
    let (found, harmonics) = (&fit.value, &fit.value.harmonics);
    sources.like(media).array(&found.sources)?;
    mixing.array(&found.mixing)?;

    let mut summary =
        Summary::new(context).with("method", name).array::<T>(&[args.k, signals.cols()]);
    summary = summary.plot(|figure| figure.signals("Source", found.sources.view()));
    if !harmonics.is_empty() {
        let list =
            |field: fn(&Harmonic) -> f64| json!(harmonics.iter().map(field).collect::<Vec<_>>());
        summary =
            summary.with("frequencies", list(|h| h.frequency)).with("damping", list(|h| h.damping));
        summary =
            summary.with("amplitudes", list(|h| h.amplitude)).with("phases", list(|h| h.phase));
    }
    Ok(summary.with("error", fit.report.error).iteration(context, &fit.report))
}

impl Args {
    fn separation(&self, context: &Context) -> Result<Separation> {
        let mut separation =
            Separation::new(self.k).ranks(&self.rank).shape(&self.shape).moduli(&self.moduli);
        separation = context
            .method(SeparationMethod::NAMES)?
            .into_iter()
            .fold(separation, Separation::method);
        separation = self.order.into_iter().fold(separation, Separation::order);
        separation = context.max_iters().into_iter().fold(separation, Separation::max_iters);
        Ok(separation.seed(context.seed()).control(context.control()))
    }
}
