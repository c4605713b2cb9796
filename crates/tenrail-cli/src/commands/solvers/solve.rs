//! `tenrail solve`.

use std::path::PathBuf;

use tenrail_jobs::{Solve, defaults};

use super::run::Run;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{default_goal, nonnegative};
use crate::output::Output;
use crate::summary::Summary;

/// Solve A x = b, or least squares where A is not square or a penalty is given
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--method is amen (the default), als or mals; for a square system also cg, gmres, richardson or
riemann. B may hold several right-hand sides, in its last index.
{}

Examples:
  tenrail solve a.tnr b.tnr --tol 1e-8 -o x.tnr
  tenrail solve a.npy b.npy --ridge 0.1 -o x.npy", default_goal(defaults::SOLVER_TOL)))]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The right-hand side: a network or an array
    b: PathBuf,
    /// Where to write x: a network (.tnr or .npz), or its array
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Add L |x|^2 to the squared residual
    #[arg(long, value_name = "L", value_parser = nonnegative, allow_negative_numbers = true)]
    ridge: Option<f64>,
    /// Add L |x|_1 to the squared residual
    #[arg(long, value_name = "L", value_parser = nonnegative, allow_negative_numbers = true, conflicts_with = "checkpoint")]
    lasso: Option<f64>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let sources = vec![context.open(&args.a)?, context.open(&args.b)?];
    let (given, options) = args.run.read(context, "solve", Solve::TAKES, sources)?;
    let job = Solve::default().ridge(args.ridge).lasso(args.lasso);
    let outcome = job.run(&given[0], &given[1], &options)?;
    let summary = output.write(&outcome.value)?.with("residual", outcome.report.error);
    Ok(summary.outcome(context, &outcome))
}
