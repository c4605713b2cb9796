//! `tenrail svd`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;

use super::Settings;
use super::operand::{Operator, start, stored_columns};
use crate::checkpoint::Checkpoint;
use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::flags::{Goal, positive};
use crate::output::Output;
use crate::summary::Summary;

/// The largest or smallest singular triplets of an operator
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--method is amen (the default), als or mals, and --start a guess of the right vectors. With neither
--tol nor --rank, the tolerance is 1e-8 (1e-5 in single precision).

Examples:
  tenrail svd a.tnr -k 10 --left u.tnr --right v.tnr
  tenrail svd a.npy --smallest --json")]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The number of triplets
    #[arg(short = 'k', value_name = "K", default_value_t = 1, value_parser = positive)]
    count: usize,
    /// Find the smallest singular values
    #[arg(long)]
    smallest: bool,
    /// Where to write the left vectors: one train (.tnr or .npz), or their array
    #[arg(long, value_name = "U")]
    left: Option<PathBuf>,
    /// Where to write the right vectors
    #[arg(long, value_name = "V")]
    right: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    checkpoint: Checkpoint,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let outputs =
        [Output::new(context, args.left.as_deref())?, Output::new(context, args.right.as_deref())?];
    let a = context.open(&args.a)?;
    with_dtype!(a.dtype(), svd(args, context, a, outputs))
}

fn svd<T: Scalar>(
    args: &Args,
    context: &Context,
    a: Source,
    outputs: [Output<'_>; 2],
) -> Result<Summary> {
    let settings = Settings::new::<T>(context, &args.goal)?.checkpointed(
        context,
        &args.checkpoint,
        "svd",
        [&a],
    )?;
    let a = Operator::<T>::read(context, a)?;
    let dense = a.row_sizes().is_none();
    let a = a.into_train(None)?;
    let solver = SvdSolver::from(settings.sweeps.clone()).count(args.count).smallest(args.smallest);
    let fit = start(context, a.col_sizes())?.iter().fold(solver, SvdSolver::start).solve(&a)?;
    let (left, right) =
        (stored_columns(&fit.value.left, dense)?, stored_columns(&fit.value.right, dense)?);
    outputs[0].network(&left)?;
    outputs[1].network(&right)?;
    let summary = Summary::new(context)
        .network(&right)
        .values("Singular values of the operator", fit.value.values)
        .with("residuals", fit.value.residuals);
    Ok(settings.conclude(context, summary, &fit.report))
}
