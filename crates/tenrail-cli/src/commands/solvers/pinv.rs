//! `tenrail pinv`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;

use super::Settings;
use super::operand::Operator;
use crate::checkpoint::Checkpoint;
use crate::context::{Context, with_dtype};
use crate::failure::Result;
use crate::flags::{Goal, nonnegative};
use crate::output::Output;
use crate::summary::Summary;

/// The pseudo-inverse of an operator, as a TT-matrix
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--method is amen (the default), als or mals. With neither --tol nor --rank, the tolerance is 1e-8
(1e-5 in single precision). The residual is that of the normal equations.

Examples:
  tenrail pinv a.tnr --ridge 1e-4 --tol 1e-6 -o inverse.tnr")]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// Give (A^H A + L I)^-1 A^H
    #[arg(long, value_name = "L", default_value_t = 0.0, value_parser = nonnegative, allow_negative_numbers = true)]
    ridge: f64,
    /// Where to write the TT-matrix (.tnr or .npz), or the matrix that it expands to
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    goal: Goal,
    #[command(flatten)]
    checkpoint: Checkpoint,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let (output, a) = (Output::new(context, args.output.as_deref())?, context.open(&args.a)?);
    with_dtype!(a.dtype(), pinv(args, context, a, output))
}

fn pinv<T: Scalar>(
    args: &Args,
    context: &Context,
    a: Source,
    output: Output<'_>,
) -> Result<Summary> {
    let settings = Settings::new::<T>(context, &args.goal)?.checkpointed(
        context,
        &args.checkpoint,
        "pinv",
        [&a],
    )?;
    let a = Operator::<T>::read(context, a)?.into_train(None)?;
    let mut solver = LeastSquares::from(settings.sweeps.clone()).ridge(args.ridge);
    if let Some(source) = context.start()? {
        solver =
            solver.start(Operator::read(context, source)?.into_train(Some(a.col_sizes()))?.train());
    }
    let fit = solver.pseudo_inverse(&a)?;
    let inverse = fit.value.into();
    output.network(&inverse)?;
    Ok(settings.conclude(
        context,
        Summary::new(context).network(&inverse).with("residual", fit.report.error),
        &fit.report,
    ))
}
