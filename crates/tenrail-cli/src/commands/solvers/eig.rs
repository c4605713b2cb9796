//! `tenrail eig`.

use std::path::PathBuf;

use tenrail_jobs::{Eig, defaults};

use super::run::Run;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{default_goal, positive};
use crate::output::Output;
use crate::summary::Summary;

/// The smallest or largest eigenpairs of a Hermitian operator or pencil
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--method is amen (the default), als, mals, lobpcg, lanczos, pinvit or riemann.
{}

Examples:
  tenrail eig laplace.tnr -k 11 -o vectors.tnr
  tenrail eig heisenberg.tnr --rank 64", default_goal(defaults::SOLVER_TOL)))]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The number of pairs
    #[arg(short = 'k', value_name = "K", default_value_t = defaults::COUNT, value_parser = positive)]
    count: usize,
    /// Find the largest eigenvalues
    #[arg(long)]
    largest: bool,
    /// The positive definite B of A v = λ B v
    #[arg(long, value_name = "B")]
    metric: Option<PathBuf>,
    /// Where to write the vectors: one train (.tnr or .npz), or their array
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let a = context.open(&args.a)?;
    let metric = args.metric.as_deref().map(|path| context.open(path)).transpose()?;
    let sources = metric.into_iter().chain([a]).collect();
    let (mut given, options) = args.run.read(context, "eig", Eig::TAKES, sources)?;
    let a = given.remove(given.len() - 1);
    let job = Eig::default().count(args.count).largest(args.largest).metric(given.pop());
    let outcome = job.run(&a, &options)?;
    let found = &outcome.value;
    let summary = output.write(&found.vectors[0])?.values("Eigenvalues", &found.values);
    let summary = summary.with("residuals", found.residuals.clone());
    Ok(summary.with("error_bounds", found.error_bounds.clone()).outcome(context, &outcome))
}
