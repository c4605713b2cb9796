//! `tenrail complete`.

use std::path::PathBuf;

use tenrail::decomp::{self, Completed, Completion, HardThresholding};
use tenrail::formats::{AnyNetwork, Folded};
use tenrail::io::{Content, Source};
use tenrail::{Fit, Scalar, SparseTensor, Truncation};

use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, Target, nonnegative};
use crate::output::Output;
use crate::summary::Summary;

/// The most modes for which CP is the default. Beyond them its iteration seldom finds its way.
const CP_MODES: usize = 4;

/// Fill in the missing entries of an array, by a network fitted to the known ones
#[derive(Debug, clap::Args)]
#[command(after_help = "\
NaN is missing, and so is what a .tns file omits. Ranks, up to --rank, and the penalties that are not
given are chosen on held-out entries. The error counts the known entries.

Methods, the default first:
  cp      als
  tucker  als, riemann
  tt      als, riemann, iht (iterative hard thresholding)
The methods but als hold nothing out: they need --rank, or for riemann --tol.

Examples:
  tenrail complete cube.npy -o filled.npy
  tenrail complete ratings.tns --format tucker --rank 10 -o model.tnr
  tenrail complete photo.png --mask known.png -o restored.png")]
pub(crate) struct Args {
    /// The array
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The kind of network [default: cp up to four modes, and tt beyond]
    #[arg(long, value_name = "F", value_enum)]
    format: Option<Format>,
    #[command(flatten)]
    goal: Goal,
    /// An array of the same shape, or of its first modes, which is zero where entries are missing
    #[arg(long, value_name = "FILE")]
    mask: Option<PathBuf>,
    /// The weight of the factors' squared norms, beside data of mean square 1
    #[arg(long, value_name = "L", value_parser = nonnegative)]
    ridge: Option<f64>,
    /// The weight of the squared differences of neighbouring slices, or one for each mode
    #[arg(long, value_name = "L[,L…]", value_delimiter = ',', value_parser = nonnegative)]
    smoothness: Vec<f64>,
    /// The part of the known entries to hold out; with 0, ranks grow to --rank [default: 0.1]
    #[arg(long, value_name = "P", value_parser = nonnegative)]
    held_out: Option<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Cp,
    Tucker,
    Tt,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    Als,
    Thresholding,
    Riemann,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (source, start) = (context.open(&args.input)?, context.start()?);
    let dtype = common_dtype(start.iter().chain([&source]));
    with_dtype!(dtype, complete(args, context, source, start, output))
}

fn complete<T: Scalar>(
    args: &Args,
    context: &Context,
    source: Source,
    start: Option<Source>,
    output: Output<'_>,
) -> Result<Summary> {
    let method = context
        .method(&[
            ("als", Method::Als),
            ("iht", Method::Thresholding),
            ("riemann", Method::Riemann),
        ])?
        .unwrap_or(Method::Als);
    let (known, output) = match (context.read::<T>(source)?, &args.mask) {
        (Content::Sparse(known), None) => (known, output),
        (content, mask) => {
            let array = content.into_array()?;
            let known = match mask {
                Some(path) => masked(&array.view()?, context.read::<f64>(context.open(path)?)?)?,
                None => SparseTensor::from_known(array.view()?)?,
            };
            (known, output.like(array.media()))
        }
    };
    let start = start.map(|start| context.read_network::<T>(start)).transpose()?;
    let start = start.as_ref().map(Folded::network);
    let format = args.format.unwrap_or(match start {
        Some(AnyNetwork::Cp(_)) => Format::Cp,
        Some(AnyNetwork::Tucker(_)) => Format::Tucker,
        None if method == Method::Als && known.order() <= CP_MODES => Format::Cp,
        _ => Format::Tt,
    });
    let truncation = if args.goal.is_given() {
        args.goal.or_default::<T>(0.0).truncation
    } else {
        Truncation::exact()
    };
    let (fit, choices) = match method {
        Method::Als => by_als(&args.completion(&truncation, context), &known, format, start)?,
        Method::Riemann => {
            (args.by_riemann(&truncation, context, &known, format, start)?, Vec::new())
        }
        Method::Thresholding => {
            (args.by_thresholding(&truncation, context, &known, format, start)?, Vec::new())
        }
    };
    output.network(&fit.value)?;
    let summary = Summary::new(context).network(&fit.value).with("known", known.len());
    let summary =
        summary.approximation(context, &fit.report, &Target { truncation, default: None });
    Ok(choices.into_iter().fold(summary, |summary, (key, value)| summary.with(key, value)))
}

/// The entries of `x` that are not NaN, and at which `mask` is not zero.
fn masked<T: Scalar>(
    x: &tenrail::TensorView<'_, T>,
    mask: Content<f64>,
) -> Result<SparseTensor<T>> {
    let mask = mask.into_array()?.into_tensor()?;
    if !x.shape().starts_with(mask.shape()) || mask.is_empty() {
        return Err(Failure::failed(format!(
            "the mask has the shape {:?}, but the array has {:?}",
            mask.shape(),
            x.shape()
        )));
    }
    mask.view().check_finite("mask")?;
    let (mut x, run) = (x.to_tensor()?, (x.len() / mask.len()).max(1));
    let hidden =
        x.as_mut_slice().chunks_mut(run).zip(mask.as_slice()).filter(|(_, flag)| **flag == 0.0);
    hidden.for_each(|(values, _)| values.fill(T::from_f64(f64::NAN)));
    Ok(SparseTensor::from_known(&x)?)
}

type Choices = Vec<(&'static str, serde_json::Value)>;

fn by_als<T: Scalar>(
    completion: &Completion,
    known: &SparseTensor<T>,
    format: Format,
    start: Option<&AnyNetwork<T>>,
) -> Result<(Fit<Folded<T>>, Choices)> {
    fn split<T, N: Into<Folded<T>>>(fit: Fit<Completed<N>>) -> (Fit<Folded<T>>, Choices) {
        let Completed { network, held_out_error, ridge, smoothness, .. } = fit.value;
        let choices = vec![
            ("held_out_error", held_out_error.into()),
            ("ridge", ridge.into()),
            ("smoothness", smoothness.into()),
        ];
        (Fit::new(network.into(), fit.report), choices)
    }
    Ok(match (format, start) {
        (Format::Cp, None) => split(completion.cp(known)?),
        (Format::Cp, Some(AnyNetwork::Cp(start))) => split(completion.cp_from(known, start)?),
        (Format::Tucker, None) => split(completion.tucker(known)?),
        (Format::Tucker, Some(AnyNetwork::Tucker(start))) => {
            split(completion.tucker_from(known, start)?)
        }
        (Format::Tt, None) => split(completion.tt(known)?),
        (Format::Tt, Some(start)) => split(completion.tt_from(known, &start.tensor().to_tt()?)?),
        (_, Some(start)) => {
            return Err(Failure::failed(format!(
                "a start in the format {} does not suit {format:?}",
                start.format()
            )));
        }
    })
}

impl Args {
    fn completion(&self, truncation: &Truncation, context: &Context) -> Completion {
        let mut completion =
            Completion::new(truncation.clone()).seed(context.seed()).control(context.control());
        completion = context.max_iters().into_iter().fold(completion, Completion::max_iters);
        completion = self.ridge.into_iter().fold(completion, Completion::ridge);
        completion = self.held_out.into_iter().fold(completion, Completion::held_out);
        if self.smoothness.is_empty() {
            completion
        } else {
            completion.smoothness(&self.smoothness)
        }
    }

    /// Refuses the flags that only ALS has.
    fn check_plain(&self, method: &str) -> Result<()> {
        if self.ridge.is_some() || self.held_out.is_some() || !self.smoothness.is_empty() {
            return Err(Failure::usage(format!(
                "--method {method} takes no penalty, and holds nothing out"
            )));
        }
        Ok(())
    }

    fn by_riemann<T: Scalar>(
        &self,
        truncation: &Truncation,
        context: &Context,
        known: &SparseTensor<T>,
        format: Format,
        start: Option<&AnyNetwork<T>>,
    ) -> Result<Fit<Folded<T>>> {
        self.check_plain("riemann")?;
        if format == Format::Cp || !self.goal.is_given() {
            return Err(Failure::usage(
                "--method riemann needs --format tt or tucker, and --rank or --tol",
            ));
        }
        let optimizer = super::solvers::optimizer(context, truncation);
        let format = if format == Format::Tt { decomp::Format::Tt } else { decomp::Format::Tucker };
        Ok(optimizer
            .complete_as(format, known, start)?
            .try_map(|network| Folded::new(network, None))?)
    }

    fn by_thresholding<T: Scalar>(
        &self,
        truncation: &Truncation,
        context: &Context,
        known: &SparseTensor<T>,
        format: Format,
        start: Option<&AnyNetwork<T>>,
    ) -> Result<Fit<Folded<T>>> {
        if format != Format::Tt || (self.goal.rank.is_empty() && start.is_none()) {
            return Err(Failure::usage("--method iht needs --format tt, and --rank or --start"));
        }
        self.check_plain("iht")?;
        let method = HardThresholding::new(truncation.clone())
            .seed(context.seed())
            .control(context.control());
        let method = context.max_iters().into_iter().fold(method, HardThresholding::max_iters);
        let fit = match start {
            Some(start) => method.tt_from(known, &start.tensor().to_tt()?)?,
            None => method.tt(known)?,
        };
        Ok(fit.map(Folded::from))
    }
}
