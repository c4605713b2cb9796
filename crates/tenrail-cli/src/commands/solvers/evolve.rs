//! `tenrail evolve`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;
use tenrail::solve::dynamics::{Integrator, Scheme};

use super::operand::{Operator, Vectors, stored};
use crate::checkpoint::Checkpoint;
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, positive};
use crate::output::Output;
use crate::summary::Summary;

/// The error that the ranks adapt to with neither --tol nor --rank.
const DEFAULT_TOLERANCE: f64 = 1e-6;

const SCHEMES: [(&str, Scheme); 4] = [
    ("strang", Scheme::Strang),
    ("lie", Scheme::Lie),
    ("factors", Scheme::FactorEquations),
    ("retraction", Scheme::Retraction),
];

/// Integrate dx/dt = A x
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--method is strang (the default) or lie, which are projector splitting of second and first order, or
factors or retraction, which are explicit. Ranks adapt to --tol, by default 1e-6 (1e-5 in single
precision); with --rank alone they stay at that. The error is an estimate, which takes a second run.

Examples:
  tenrail evolve a.tnr x.tnr --time 2 --steps 20 -o later.tnr
  tenrail evolve generator.npy x.npy --time 1 --steps 50 --rank 16 -o later.npy")]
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
    goal: Goal,
    #[command(flatten)]
    checkpoint: Checkpoint,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (a, x) = (context.open(&args.a)?, context.open(&args.x)?);
    with_dtype!(common_dtype([&a, &x]), evolve(args, context, [a, x], output))
}

fn evolve<T: Scalar>(
    args: &Args,
    context: &Context,
    [a, x]: [Source; 2],
    output: Output<'_>,
) -> Result<Summary> {
    let (scheme, target) = (
        context.method(&SCHEMES)?.unwrap_or_default(),
        args.goal.or_default::<T>(DEFAULT_TOLERANCE),
    );
    let control = args.checkpoint.control(context, "evolve", [&a, &x])?;
    let a = Operator::<T>::read(context, a)?;
    let given = Vectors::beside(context.read(x)?, &a)?;
    let a = a.into_train(given.modes().as_deref())?;
    let x = given.to_block(a.col_sizes())?;
    if x.count() > 1 {
        return Err(Failure::failed(format!("one state is needed, but there are {}", x.count())));
    }
    let integrator =
        Integrator::new(args.time, args.steps).scheme(scheme).truncation(target.truncation.clone());
    let fit = integrator.control(control).evolve(&a, &x.vector(0)?)?;
    let x = stored(&BlockTt::from_vectors(&[&fit.value])?, Some(given.shape))?;
    output.network(&x)?;
    let summary = Summary::new(context).network(&x).norm(fit.value.scaled_norm()?);
    Ok(summary.approximation(context, &fit.report, &target))
}
