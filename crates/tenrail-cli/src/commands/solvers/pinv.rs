//! `tenrail pinv`.

use std::path::PathBuf;

use tenrail_jobs::{Pinv, defaults};

use super::run::Run;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{default_goal, nonnegative};
use crate::output::Output;
use crate::summary::Summary;

/// The pseudo-inverse of an operator, as a TT-matrix
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--method is amen (the default), als or mals. The residual is that of the normal equations.
{}

Examples:
  tenrail pinv a.tnr --ridge 1e-4 --tol 1e-6 -o inverse.tnr", default_goal(defaults::SOLVER_TOL)))]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// Give (A^H A + L I)^-1 A^H
    #[arg(long, value_name = "L", default_value_t = defaults::RIDGE, value_parser = nonnegative, allow_negative_numbers = true)]
    ridge: f64,
    /// Where to write the TT-matrix (.tnr or .npz), or the matrix that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let sources = vec![context.open(&args.a)?];
    let (given, options) = args.run.read(context, "pinv", Pinv::TAKES, sources)?;
    let outcome = Pinv::default().ridge(args.ridge).run(&given[0], &options)?;
    let summary = output.write(&outcome.value)?.with("residual", outcome.report.error);
    Ok(summary.outcome(context, &outcome))
}
