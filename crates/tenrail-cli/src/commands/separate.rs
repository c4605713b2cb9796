//! `tenrail separate`.

use std::path::PathBuf;

use serde_json::json;
use tenrail::io::{Array, Source};
use tenrail::signal::{
    BlindIdentification, Harmonic, HarmonicMethod, HarmonicRetrieval, ModulusSeparation,
    RationalSeparation, Separated, Statistic, Tensorization, TrainSeparation,
};
use tenrail::{Fit, Matrix, Scalar};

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

#[derive(Debug, Clone, Copy, PartialEq)]
enum Method {
    Harmonics(HarmonicMethod),
    Trains(Tensorization),
    Cumulant,
    Derivative,
    Modulus,
    Loewner,
}

const METHODS: [(&str, Method); 10] = [
    ("harmonics", Method::Harmonics(HarmonicMethod::LeastSquares)),
    ("esprit", Method::Harmonics(HarmonicMethod::Esprit)),
    ("kumaresan-tufts", Method::Harmonics(HarmonicMethod::KumaresanTufts)),
    ("fold", Method::Trains(Tensorization::Folded)),
    ("hankel", Method::Trains(Tensorization::Hankel)),
    ("toeplitz", Method::Trains(Tensorization::Toeplitz)),
    ("cumulant", Method::Cumulant),
    ("derivative", Method::Derivative),
    ("modulus", Method::Modulus),
    ("loewner", Method::Loewner),
];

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
    let (name, method) = args.method(context, signals.shape())?;
    let (fit, harmonics) = args.find(context, method, &signals)?;
    sources.like(media).array(&fit.value.0)?;
    mixing.array(&fit.value.1)?;

    let mut summary =
        Summary::new(context).with("method", name).array::<T>(&[args.k, signals.cols()]);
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

/// The sources and the mixing matrix, and any sinusoids' parameters.
type Found<T> = (Fit<(Matrix<T>, Matrix<T>)>, Vec<Harmonic>);

impl Args {
    /// The method, once it is known to suit the signals and the other flags.
    fn method(
        &self,
        context: &Context,
        (channels, len): (usize, usize),
    ) -> Result<(&'static str, Method)> {
        let default = match channels {
            _ if !self.moduli.is_empty() => Method::Modulus,
            1 if self.rank.is_empty() && self.shape.is_empty() => {
                Method::Harmonics(HarmonicMethod::LeastSquares)
            }
            1 => Method::Trains(Tensorization::Folded),
            _ if self.k > channels => Method::Derivative,
            _ => Method::Cumulant,
        };
        let method = context.method(&METHODS)?.unwrap_or(default);
        let name = METHODS.iter().find(|entry| entry.1 == method).map_or("", |entry| entry.0);
        let flags = [
            (
                "--rank",
                self.rank.is_empty() || matches!(method, Method::Trains(_) | Method::Loewner),
            ),
            ("--shape", self.shape.is_empty() || matches!(method, Method::Trains(_))),
            (
                "--order",
                self.order.is_none() || matches!(method, Method::Cumulant | Method::Derivative),
            ),
            ("--moduli", self.moduli.is_empty() || method == Method::Modulus),
        ];
        if let Some((flag, _)) = flags.iter().find(|(_, suits)| !suits) {
            Err(Failure::usage(format!("{flag} does not go with the method {name}")))
        } else if self.rank.len() > 1 && self.rank.len() != self.k {
            Err(Failure::usage(format!(
                "--rank lists {} ranks, for {} sources",
                self.rank.len(),
                self.k
            )))
        } else if channels > 1 && matches!(method, Method::Harmonics(_) | Method::Trains(_)) {
            Err(Failure::failed(format!(
                "the method {name} takes one signal, but there are {channels}"
            )))
        } else if self.k > len {
            Err(Failure::failed(format!("{} sources need more than {len} samples", self.k)))
        } else {
            Ok((name, method))
        }
    }

    fn find<T: Scalar>(
        &self,
        context: &Context,
        method: Method,
        signals: &Matrix<T>,
    ) -> Result<Found<T>> {
        macro_rules! configured {
            ($method:expr) => {
                context
                    .max_iters()
                    .into_iter()
                    .fold($method, |m, count| m.max_iters(count))
                    .control(context.control())
            };
        }
        let (count, seed) = (self.k, context.seed());
        let ranks: Vec<usize> = self.rank.iter().copied().cycle().take(count).collect();
        let fit = match method {
            Method::Harmonics(method) => {
                let fit = configured!(HarmonicRetrieval::new(count).method(method))
                    .retrieve(signals.as_slice())?;
                let (harmonics, ones) =
                    (fit.value.harmonics.clone(), Matrix::from_fn(1, count, |_, _| T::ONE)?);
                return Ok((fit.map(|found| (found.sources, ones)), harmonics));
            }
            Method::Trains(tensorization) => {
                let trains = if ranks.is_empty() {
                    TrainSeparation::new(count)
                } else {
                    TrainSeparation::with_ranks(&ranks)
                };
                let trains = if self.shape.is_empty() { trains } else { trains.shape(&self.shape) };
                configured!(trains.tensorization(tensorization).seed(seed))
                    .separate(signals.as_slice())?
            }
            Method::Cumulant | Method::Derivative => {
                let statistic = if method == Method::Cumulant {
                    Statistic::Cumulant
                } else {
                    Statistic::Derivatives(8 * count)
                };
                let blind = BlindIdentification::new(count).statistic(statistic).seed(seed);
                configured!(self.order.into_iter().fold(blind, BlindIdentification::order))
                    .separate(signals.view())?
            }
            Method::Modulus => {
                let moduli = if self.moduli.is_empty() { &[1.0][..] } else { &self.moduli };
                configured!(ModulusSeparation::new(count, moduli).seed(seed))
                    .separate(signals.view())?
            }
            Method::Loewner => {
                let degrees = if ranks.is_empty() {
                    vec![if T::IS_COMPLEX { 1 } else { 2 }; count]
                } else {
                    ranks
                };
                configured!(RationalSeparation::new(&degrees).seed(seed))
                    .separate(signals.view())?
            }
        };
        Ok((fit.map(|Separated { sources, mixing, .. }| (sources, mixing)), Vec::new()))
    }
}
