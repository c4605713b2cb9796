//! `tenrail tensorize`.

use std::path::PathBuf;

use tenrail::decomp::{Compress, Format};
use tenrail::formats::Folded;
use tenrail::io::Source;
use tenrail::tensorize::{Cumulants, Layout, Loewner};
use tenrail::{MatRef, Scalar, Tensor, shape};

use super::round::LOSSLESS;
use super::separate::signals_in_rows;
use crate::context::{Context, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Turn a signal into a tensor
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--order N takes the most even shape of N modes. Several signals lie in rows: a cumulant has a mode of
channels for each order, and any other tensor gets a last mode of channels. Löwner points are 0, 1, 2, …:
--shape splits them into blocks, and --order deals them out in turn.

For .tnr or .npz, or with --tol or --rank, the tensor becomes a train (within 1e-12 by default). One
signal's Hankel or Toeplitz tensor of high order is then never formed.

Examples:
  tenrail tensorize signal.npy --as hankel --order 3 -o tensor.npy
  tenrail tensorize signal.npy --as fold --shape 16,16,16 -o tensor.npy
  tenrail tensorize mixtures.wav --as cumulant --order 4 -o cumulant.npy")]
pub(crate) struct Args {
    /// A signal, or several in rows
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The kind of tensor
    #[arg(long = "as", value_name = "KIND", value_enum)]
    kind: Kind,
    /// The size of each mode
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = positive, required_unless_present = "order")]
    shape: Vec<usize>,
    /// The number of modes
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "shape")]
    order: Option<usize>,
    /// For a cumulant of complex signals, how many of the last modes are conjugated [default: half]
    #[arg(long, value_name = "N")]
    conjugated: Option<usize>,
    /// Where to write the tensor
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    Fold,
    Hankel,
    Toeplitz,
    Loewner,
    Cumulant,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    if args.kind == Kind::Cumulant && args.order.is_none() {
        return Err(Failure::usage("a cumulant takes --order, not --shape"));
    }
    let output = Output::new(context, args.output.as_deref())?;
    let source = context.open(&args.input)?;
    with_dtype!(source.dtype(), tensorize(args, context, source, &output))
}

fn tensorize<T: Scalar>(
    args: &Args,
    context: &Context,
    source: Source,
    output: &Output<'_>,
) -> Result<Summary> {
    let signals = signals_in_rows(context.read_array::<T>(source)?)?;
    let as_train = args.goal.is_given() || (args.output.is_some() && !output.is_plain());
    let target = args.goal.or_default::<T>(LOSSLESS);
    let compress = Compress::new(Format::Tt, target.truncation.clone())
        .seed(context.seed())
        .control(context.control());

    let len = signals.cols();
    let fit = match args.layout(len)? {
        // Past this size, the exact train is smaller than the tensor.
        Some(layout)
            if as_train
                && signals.rows() == 1
                && shape::saturating_len(&layout.shape()) / len > len =>
        {
            compress.convert(&Folded::from(layout.view(signals.as_slice())?.to_tt()?))?
        }
        layout => {
            let tensor = args.dense(layout.as_ref(), signals.view())?;
            if !as_train {
                output.array(&tensor)?;
                return Ok(Summary::new(context).array::<T>(tensor.shape()));
            }
            compress.decompose(&tensor)?
        }
    };
    output.network(&fit.value)?;
    Ok(Summary::new(context).network(&fit.value).approximation(context, &fit.report, &target))
}

impl Args {
    /// The layout of a folded, Hankel or Toeplitz tensor.
    fn layout(&self, len: usize) -> Result<Option<Layout>> {
        let shape = |even: fn(usize, usize) -> tenrail::Result<Vec<usize>>| {
            self.order.map_or_else(|| Ok(self.shape.clone()), |order| even(len, order))
        };
        Ok(match self.kind {
            Kind::Fold => Some(Layout::folded(&shape(Layout::even_folding)?, Default::default())?),
            Kind::Hankel => Some(Layout::hankel(&shape(Layout::even_shape)?)?),
            Kind::Toeplitz => Some(Layout::toeplitz(&shape(Layout::even_shape)?)?),
            Kind::Loewner | Kind::Cumulant => None,
        })
    }

    fn dense<T: Scalar>(
        &self,
        layout: Option<&Layout>,
        signals: MatRef<'_, T>,
    ) -> Result<Tensor<T>> {
        if let (Kind::Cumulant, Some(order)) = (self.kind, self.order) {
            return Ok(Cumulants::new(order)
                .conjugated(self.conjugated.unwrap_or(order / 2))
                .tensor(signals.transpose())?);
        }
        let points: Vec<f64> = (0..signals.cols()).map(|t| t as f64).collect();
        let stack = match (layout, self.order) {
            (Some(layout), _) => layout.stack(signals)?,
            (None, Some(order)) => Loewner::interleaved(&points, order)?.stack(signals)?,
            (None, None) => Loewner::blocks(&points, &self.shape)?.stack(signals)?,
        };
        let shape = stack.shape()[..stack.order() - usize::from(signals.rows() == 1)].to_vec();
        Ok(stack.reshape(&shape)?)
    }
}
