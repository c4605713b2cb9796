//! `tenrail compress`, and the part of it that `round` and `convert` share.

use std::path::{Path, PathBuf};

use tenrail::formats::DimensionTree;
use tenrail_jobs::{Compress, defaults};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, Memory, default_goal, one_of, positive};
use crate::output::Output;
use crate::summary::Summary;
use crate::team::Team;

/// Compress an array into a tensor network
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
{}
A sparse array of over 2^{} entries then gets rank {}.

Methods, the default first:
  tt, qtt    auto, gram, qr, randomized, als, mals
  tt-matrix  auto, gram, qr, randomized
  tucker     auto, gram, qr, randomized, hooi, als (for --nonneg)
  cp         als, gauss-newton
  tt-tucker  one, which has no name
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
  tenrail compress matrix.npy --format tt-matrix --shape 4x2,4x8 --tol 1e-6", 
    default_goal(defaults::COMPRESS_TOL), defaults::LARGE_SPARSE.ilog2(),
    defaults::LARGE_SPARSE_RANK))]
pub(crate) struct Args {
    /// The array
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Where to write the network (.tnr or .npz), or the array that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// The kind of network
    #[arg(long, value_name = "F", value_parser = one_of(Compress::FORMATS), default_value = defaults::FORMAT)]
    format: String,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    structure: Structure,
    #[command(flatten)]
    memory: Memory,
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

    pub(super) fn apply(&self, job: Compress) -> Compress {
        let sizes = self.shape.iter().filter(|mode| mode.1.is_none()).map(|mode| mode.0);
        let pairs = self.shape.iter().filter_map(|&(rows, cols)| Some((rows, cols?)));
        let job = job.shape(Vec::from_iter(sizes)).pairs(Vec::from_iter(pairs));
        job.tree(self.tree.as_ref().map(DimensionTree::to_string)).nonneg(self.nonneg)
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let job = args.structure.apply(Compress::default().format(&args.format));
    make(context, &job, (&args.input, &args.goal, &args.memory), &output)
}

/// Makes a network of whatever a file holds, in blocks if need be.
pub(super) fn make(
    context: &Context,
    job: &Compress,
    (input, goal, memory): (&Path, &Goal, &Memory),
    output: &Output<'_>,
) -> Result<Summary> {
    let (source, team) = (context.open(input)?, context.team());
    let (memory, options) = (memory.request(team), context.options(goal, Compress::TAKES)?);
    let Some(outcome) = job.stream(&source, (&memory, team.map(Team::get)), &options)? else {
        // The input outlives the clock: unmapping it is part of reading it.
        let x = context.read(source)?;
        let outcome = job.run(&x, &options)?;
        return Ok(output.write(&outcome.value)?.approximation(context, &outcome));
    };
    let (network, mut passes) = outcome.value.clone();
    let mut summary = Summary::new(context).data(&network).approximation(context, &outcome);
    if let Some(team) = team {
        let (rounds, sent) = team.traffic();
        summary = summary.with("processes", team.get().count()).with("rounds", rounds);
        summary = summary.with("bytes_sent", team.combine(sent, |a, b| a + b)? as u64);
        passes = team.combine(passes, |a, b| a + b)?;
    }
    // Nothing is written until every process has come this far.
    if output.holds_networks() {
        output.write(&network)?;
    } else if let Some(file) = output.destination()? {
        let shape = network.shape();
        network.write_block(file, (&tenrail::blocks::whole(&shape), &shape), memory.bytes())?;
    }
    Ok(summary.with("passes", (passes * 1e6).round() / 1e6))
}
