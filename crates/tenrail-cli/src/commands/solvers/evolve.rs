//! `tenrail evolve`.

use std::path::PathBuf;

use tenrail_jobs::{Evolve, defaults};

use super::run::Run;
use crate::context::Context;
use crate::failure::Result;
use crate::flags::{default_goal, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Integrate dx/dt = A x
#[derive(Debug, clap::Args)]
#[command(after_help = format!("\
--method is strang (the default) or lie, which are projector splitting of second and first order, or
factors or retraction, which are explicit. Ranks adapt to --tol;
with --rank alone they stay at that. The error is an estimate, which takes a second run.
{}

Examples:
  tenrail evolve a.tnr x.tnr --time 2 --steps 20 -o later.tnr
  tenrail evolve generator.npy x.npy --time 1 --steps 50 --rank 16 -o later.npy", default_goal(defaults::EVOLVE_TOL)))]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The state at time 0: a network or an array
    x: PathBuf,
    /// The time to reach, which may be negative
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    time: f64,
    /// The number of equal steps
    #[arg(long, value_name = "N", value_parser = positive)]
    steps: usize,
    /// Where to write the last state: a network (.tnr or .npz), or its array
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    run: Run,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let sources = vec![context.open(&args.a)?, context.open(&args.x)?];
    let (given, options) = args.run.read(context, "evolve", Evolve::TAKES, sources)?;
    let job = Evolve::default().time(args.time).steps(args.steps);
    let outcome = job.run(&given[0], &given[1], &options)?;
    let summary = output.write(&outcome.value)?.norm(outcome.value.norm()?);
    Ok(summary.approximation(context, &outcome))
}
