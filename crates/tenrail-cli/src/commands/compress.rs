//! `tenrail compress`, and the part of it that `round` and `convert` share.

use std::path::PathBuf;

use tenrail::Scalar;
use tenrail::decomp::{Compress, Format};
use tenrail::formats::DimensionTree;
use tenrail::io::{Content, Source};

use super::streaming;
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, Memory, Target, positive};
use crate::output::Output;
use crate::summary::Summary;

const DEFAULT_TOLERANCE: f64 = 0.01;
/// The entries beyond which a sparse array has a default rank instead, and that rank. Such arrays seldom
/// come near a tolerance at any rank that fits in memory.
const LARGE_SPARSE: (usize, usize) = (1 << 24, 16);

/// Compress an array into a tensor network
#[derive(Debug, clap::Args)]
#[command(after_help = "\
With neither --tol nor --rank, the tolerance is 0.01; a sparse array of over 2^24 entries gets rank 16.

Methods, the default first:
  tt, qtt    auto, gram, qr, randomized, als, mals
  tt-matrix  auto, gram, qr, randomized
  tucker     auto, gram, qr, randomized, hooi, als (for --nonneg)
  cp         als, gauss-newton
  ht         auto, gram, qr, randomized, root-to-leaves
  ring       auto, gram, qr, randomized, als
A .tns file, or --start, takes als or hooi by default.
A .npy file too large for --memory is read in blocks. Under mpirun, the processes share it.

Examples:
  tenrail compress cube.npy --tol 0.03 -o cube.tnr
  tenrail compress cube.npy --format cp --rank 20 -o factors.npz
  tenrail compress cube.npy --format auto --tol 0.03 -o cube.tnr
  tenrail compress huge.npy --tol 1e-6 --memory 1G -o huge.tnr
  tenrail compress counts.tns --format cp --rank 16 --nonneg -o topics.npz
  tenrail compress signal.npy --format qtt --tol 1e-8 -o signal.tnr
  tenrail compress matrix.npy --format tt-matrix --shape 4x2,4x8 --tol 1e-6")]
pub(crate) struct Args {
    /// The array
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The kind of network
    #[arg(long, value_name = "F", value_enum, default_value_t = FormatName::Tt)]
    format: FormatName,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    structure: Structure,
    #[command(flatten)]
    memory: Memory,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub(super) enum FormatName {
    Tt,
    Qtt,
    #[value(alias = "tt_matrix")]
    TtMatrix,
    Cp,
    Tucker,
    Ht,
    Ring,
    Auto,
}

impl From<FormatName> for Format {
    fn from(name: FormatName) -> Self {
        match name {
            FormatName::Tt => Self::Tt,
            FormatName::Qtt => Self::Qtt,
            FormatName::TtMatrix => Self::TtMatrix,
            FormatName::Cp => Self::Cp,
            FormatName::Tucker => Self::Tucker,
            FormatName::Ht => Self::Ht,
            FormatName::Ring => Self::Ring,
            FormatName::Auto => Self::Auto,
        }
    }
}

/// The modes and the constraints of a network.
#[derive(Debug, Default, clap::Args)]
pub(super) struct Structure {
    /// Fold into these modes first; for tt-matrix, rows by columns of each core, as 4x2,4x8
    #[arg(long, value_name = "A,B,…", value_delimiter = ',', value_parser = mode)]
    shape: Vec<(usize, Option<usize>)>,
    /// The dimension tree of ht, as ((0,1),(2,3,4)) [default: balanced and binary]
    #[arg(long, value_name = "TREE")]
    tree: Option<DimensionTree>,
    /// Keep every factor nonnegative, for cp or tucker
    #[arg(long)]
    nonneg: bool,
}

/// Parses `4` or `4x2`.
fn mode(text: &str) -> std::result::Result<(usize, Option<usize>), &'static str> {
    match text.split_once('x') {
        Some((rows, cols)) => Ok((positive(rows)?, Some(positive(cols)?))),
        None => Ok((positive(text)?, None)),
    }
}

impl Structure {
    pub(super) fn is_given(&self) -> bool {
        self.nonneg || self.tree.is_some() || !self.shape.is_empty()
    }

    fn apply(&self, compress: Compress, format: Format) -> Result<Compress> {
        let compress =
            self.tree.clone().into_iter().fold(compress.nonnegative(self.nonneg), Compress::tree);
        let sizes: Vec<usize> = self.shape.iter().map(|&(size, _)| size).collect();
        let pairs: Vec<_> =
            self.shape.iter().filter_map(|&(rows, cols)| Some((rows, cols?))).collect();
        match format {
            _ if sizes.is_empty() => Ok(compress),
            Format::TtMatrix if pairs.len() == sizes.len() => Ok(compress.pairs(&pairs)),
            Format::TtMatrix => {
                Err(Failure::usage("tt-matrix takes rows by columns, as in --shape 4x2,4x8"))
            }
            _ if pairs.is_empty() => Ok(compress.modes(&sizes)),
            _ => Err(Failure::usage("rows by columns in --shape are for --format tt-matrix")),
        }
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (format, goal, structure) = (Some(args.format.into()), &args.goal, &args.structure);
    Job { format, goal, structure, memory: &args.memory, default_tolerance: DEFAULT_TOLERANCE }.run(
        context,
        context.open(&args.input)?,
        output,
    )
}

/// The making of a network from whatever a file holds.
pub(super) struct Job<'a> {
    /// Without one, the file must hold a network, which keeps its format.
    pub(super) format: Option<Format>,
    pub(super) goal: &'a Goal,
    pub(super) structure: &'a Structure,
    pub(super) memory: &'a Memory,
    pub(super) default_tolerance: f64,
}

impl Job<'_> {
    pub(super) fn run(
        &self,
        context: &Context,
        source: Source,
        output: Output<'_>,
    ) -> Result<Summary> {
        let start = context.start()?;
        let is_endless = self.goal.tol == Some(0.0) && self.goal.rank.is_empty() && start.is_none();
        if is_endless && self.format == Some(Format::Cp) {
            return Err(Failure::usage("with --format cp, --tol 0 needs --rank"));
        }
        let dtype = common_dtype(start.iter().chain([&source]));
        with_dtype!(dtype, make(self, context, source, start, output))
    }

    /// The decomposition that the flags ask for.
    fn compress(&self, context: &Context, format: Format, target: &Target) -> Result<Compress> {
        let compress = Compress::new(format, target.truncation.clone()).seed(context.seed());
        let compress = self.structure.apply(compress.control(context.control()), format)?;
        let compress =
            context.method(&format.methods())?.into_iter().fold(compress, Compress::method);
        Ok(context.max_iters().into_iter().fold(compress, Compress::max_iters))
    }
}

fn make<T: Scalar>(
    job: &Job<'_>,
    context: &Context,
    source: Source,
    start: Option<Source>,
    mut output: Output<'_>,
) -> Result<Summary> {
    if let Some(format) = job.format {
        let target = job.goal.or_default::<T>(job.default_tolerance);
        let compress = job.compress(context, format, &target)?;
        let limits = (job.memory, start.is_some());
        if let Some(file) = streaming::choose::<T>(context, &source, &compress, limits)? {
            let memory = job.memory.bytes(context);
            return streaming::run::<T>(context, &file, (&compress, &target), memory, &output);
        }
    }
    let (format, content) = match job.format {
        Some(format) => (format, context.read::<T>(source)?),
        None => {
            let network = context.read_network(source)?;
            (Format::of(network.network())?, Content::Network(network))
        }
    };
    let is_large = matches!(&content, Content::Sparse(x) if tenrail::shape::saturating_len(x.shape()) > LARGE_SPARSE.0);
    let default_rank = (is_large
        && !job.goal.is_given()
        && job.default_tolerance == DEFAULT_TOLERANCE
        && format != Format::Auto)
        .then_some(LARGE_SPARSE.1);
    let goal =
        default_rank.map_or_else(|| job.goal.clone(), |rank| Goal { tol: None, rank: vec![rank] });
    let target = goal.or_default::<T>(job.default_tolerance);
    let compress = job.compress(context, format, &target)?;

    let start = start.map(|start| context.read_network::<T>(start)).transpose()?;
    // The input outlives the clock: unmapping it is part of reading it.
    let array;
    let mut fit = match (content, &start) {
        (Content::Network(ref network), None) => compress.convert(network)?,
        (Content::Sparse(ref x), start) => compress.decompose_sparse_from(x, start.as_ref())?,
        (content, start) => {
            array = content.into_array()?;
            output = output.like(array.media());
            match start {
                Some(start) => compress.decompose_from(array.view()?, start)?,
                None => compress.decompose(array.view()?)?,
            }
        }
    };
    output.network(&fit.value)?;
    let mut summary = Summary::new(context).network(&fit.value);
    if format == Format::Auto {
        summary = summary.with("candidates", std::mem::take(&mut fit.report.notes));
    }
    summary =
        default_rank.iter().fold(summary, |summary, &rank| summary.with("default_rank", rank));
    Ok(summary.approximation(context, &fit.report, &target))
}
