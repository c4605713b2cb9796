//! `tenrail separate`.

use std::path::PathBuf;

use tenrail::signal::Harmonic;
use tenrail_jobs::Separate;

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, nonnegative, positive};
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

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let sources = Output::for_array(context, args.output.as_deref())?;
    let mixing = Output::for_array(context, args.mixing.as_deref())?;
    let job = Separate::default().count(args.k).order(args.order);
    let job = job.shape(args.shape.clone()).moduli(args.moduli.clone());
    let options = context.options(&Goal { tol: None, rank: args.rank.clone() }, Separate::TAKES)?;
    let outcome = job.run(&context.load(&args.input)?, &options)?;
    let found = &outcome.value;
    sources.write(&found.sources)?;
    mixing.write(&found.mixing)?;
    let list = |field: fn(&Harmonic) -> f64| {
        (!found.harmonics.is_empty()).then(|| Vec::from_iter(found.harmonics.iter().map(field)))
    };
    Ok(Summary::new(context)
        .with("method", found.method)
        .data(&found.sources)
        .plot(|figure| found.sources.plot(figure))
        .with_some("frequencies", list(|h| h.frequency))
        .with_some("damping", list(|h| h.damping))
        .with_some("amplitudes", list(|h| h.amplitude))
        .with_some("phases", list(|h| h.phase))
        .with("error", outcome.report.error)
        .outcome(context, &outcome))
}
