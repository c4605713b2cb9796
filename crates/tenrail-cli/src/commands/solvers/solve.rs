//! `tenrail solve`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;
use tenrail::solve::truncated::{LinearMethod, Truncated};
use tenrail::solve::{Lasso, Sparsity};

use super::operand::{Operator, Vectors, start, stored, stored_columns};
use super::{Algorithm, Settings, optimizer};
use crate::checkpoint::Checkpoint;
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, nonnegative};
use crate::output::Output;
use crate::summary::Summary;

const METHODS: [(&str, Algorithm); 4] = [
    ("cg", Algorithm::Linear(LinearMethod::Cg)),
    ("gmres", Algorithm::Linear(LinearMethod::Gmres)),
    ("richardson", Algorithm::Linear(LinearMethod::Richardson)),
    ("riemann", Algorithm::Riemann),
];

/// Solve A x = b, or least squares where A is not square or a penalty is given
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--method is amen (the default), als or mals; for a square system also cg, gmres, richardson or
riemann. With neither --tol nor --rank, the tolerance is 1e-8 (1e-5 in single precision). B may hold
several right-hand sides, in its last index.

Examples:
  tenrail solve a.tnr b.tnr --tol 1e-8 -o x.tnr
  tenrail solve a.npy b.npy --ridge 0.1 -o x.npy")]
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
    goal: Goal,
    #[command(flatten)]
    checkpoint: Checkpoint,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (a, b) = (context.open(&args.a)?, context.open(&args.b)?);
    with_dtype!(common_dtype([&a, &b]), solve(args, context, [a, b], output))
}

fn solve<T: Scalar>(
    args: &Args,
    context: &Context,
    [a, b]: [Source; 2],
    output: Output<'_>,
) -> Result<Summary> {
    let settings = Settings::offering::<T>(context, &args.goal, &METHODS)?.checkpointed(
        context,
        &args.checkpoint,
        "solve",
        [&a, &b],
    )?;
    let a = Operator::<T>::read(context, a)?;
    let given = Vectors::beside(context.read(b)?, &a)?;
    let dense = a.row_sizes().is_none();
    let a = a.into_train(given.modes().as_deref())?;
    let (b, square) = (given.to_block(a.row_sizes())?, a.row_sizes() == a.col_sizes());
    tenrail::shape::check_same("solve", a.row_sizes(), &b.shape())?;

    // One right-hand side is a plain train, and several have one more mode.
    let several = b.count() > 1;
    let train =
        |block: &BlockTt<T>| if several { Ok(block.train().clone()) } else { block.vector(0) };
    let guess = start(context, a.col_sizes())?.as_ref().map(train).transpose()?;
    let wide = if several { a.kron(&TtMatrix::identity(&[b.count()])?)? } else { a };
    let (sweeps, ridge) = (settings.sweeps.clone(), args.ridge.unwrap_or(0.0));
    let plain = square && args.ridge.is_none() && args.lasso.is_none();
    let fit = if !plain && !matches!(settings.algorithm, Algorithm::Sweeps(_)) {
        return Err(Failure::failed("this --method needs a square system without a penalty"));
    } else if let Algorithm::Linear(method) = settings.algorithm {
        guess.iter().fold(settings.truncated(context), Truncated::start).solve(
            method,
            &wide,
            &train(&b)?,
        )?
    } else if let Algorithm::Riemann = settings.algorithm {
        optimizer(context, &settings.target.truncation).solve_from(
            &wide,
            &train(&b)?,
            guess.as_ref(),
        )?
    } else if let Some(weight) = args.lasso.filter(|&weight| weight > 0.0) {
        let lasso = Lasso::from(sweeps.max_iters(50)).ridge(ridge);
        let lasso = context.max_iters().into_iter().fold(lasso, Lasso::max_reweightings);
        guess.iter().fold(lasso, Lasso::start).solve(
            &wide,
            &train(&b)?,
            Sparsity::Weight(weight),
        )?
    } else if plain {
        guess
            .iter()
            .fold(LinearSolver::from(sweeps), LinearSolver::start)
            .solve(&wide, &train(&b)?)?
    } else {
        guess
            .iter()
            .fold(LeastSquares::from(sweeps), LeastSquares::start)
            .ridge(ridge)
            .solve(&wide, &train(&b)?)?
    };
    let x = if several {
        BlockTt::from_train(fit.value)?
    } else {
        BlockTt::from_vectors(&[&fit.value])?
    };
    let x = if square { stored(&x, Some(given.shape))? } else { stored_columns(&x, dense)? };
    output.network(&x)?;
    Ok(settings.conclude(
        context,
        Summary::new(context).network(&x).with("residual", fit.report.error),
        &fit.report,
    ))
}
