//! `tenrail svd`.

use std::path::PathBuf;

use tenrail_jobs::{Svd, defaults};

use super::run::Run;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{default_goal, fractions, positive};
use crate::output::Output;
use crate::summary::Summary;

/// The largest or smallest singular triplets of an operator
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--method is amen (the default), als or mals, and --start a guess of the right vectors.
{}

Examples:
  tenrail svd a.tnr -k 10 --left u.tnr --right v.tnr
  tenrail svd a.npy --smallest --json", default_goal(defaults::SOLVER_TOL)))]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The number of triplets
    #[arg(short = 'k', value_name = "K", default_value_t = defaults::COUNT, value_parser = positive)]
    count: usize,
    /// Find the smallest singular values
    #[arg(long)]
    smallest: bool,
    /// Give sparse components: shrink the left and the right vectors by these parts of their largest entry or slice
    #[arg(long, value_name = "L,R", value_parser = fractions)]
    sparsity: Option<[f64; 2]>,
    /// Where to write the left vectors: one train (.tnr or .npz), or their array
    #[arg(long, value_name = "U")]
    left: Option<PathBuf>,
    /// Where to write the right vectors
    #[arg(long, value_name = "V")]
    right: Option<PathBuf>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let left = Output::new(context, args.left.as_deref())?;
    let right = Output::new(context, args.right.as_deref())?;
    let sources = vec![context.open(&args.a)?];
    let (given, options) = args.run.read(context, "svd", Svd::TAKES, sources)?;
    let job = Svd::default().count(args.count).smallest(args.smallest).sparsity(args.sparsity);
    let outcome = job.run(&given[0], &options)?;
    let found = &outcome.value;
    left.write(&found.vectors[0])?;
    let summary =
        right.write(&found.vectors[1])?.values("Singular values of the operator", &found.values);
    let summary = summary.with("residuals", found.residuals.clone());
    Ok(summary.with("error_bounds", found.error_bounds.clone()).outcome(context, &outcome))
}
