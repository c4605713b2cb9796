//! `tenrail eig`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;
use tenrail::solve::truncated::EigenMethod;

use super::operand::{Operator, start, stored_columns};
use super::{Algorithm, Settings, optimizer};
use crate::checkpoint::Checkpoint;
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::Result;
use crate::flags::{Goal, positive};
use crate::output::Output;
use crate::summary::Summary;

const METHODS: [(&str, Algorithm); 4] = [
    ("lobpcg", Algorithm::Eigen(EigenMethod::Lobpcg)),
    ("lanczos", Algorithm::Eigen(EigenMethod::Lanczos)),
    ("pinvit", Algorithm::Eigen(EigenMethod::InverseIteration)),
    ("riemann", Algorithm::Riemann),
];

/// The smallest or largest eigenpairs of a Hermitian operator or pencil
#[derive(Debug, clap::Args)]
#[command(after_help = "\
--method is amen (the default), als, mals, lobpcg, lanczos, pinvit or riemann. With neither --tol nor
--rank, the tolerance is 1e-8 (1e-5 in single precision).

Examples:
  tenrail eig laplace.tnr -k 11 -o vectors.tnr
  tenrail eig heisenberg.tnr --rank 64")]
pub(crate) struct Args {
    /// The operator: a TT-matrix or a matrix
    a: PathBuf,
    /// The number of pairs
    #[arg(short = 'k', value_name = "K", default_value_t = 1, value_parser = positive)]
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
    goal: Goal,
    #[command(flatten)]
    checkpoint: Checkpoint,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::new(context, args.output.as_deref())?;
    let (a, metric) = (
        context.open(&args.a)?,
        args.metric.as_deref().map(|path| context.open(path)).transpose()?,
    );
    with_dtype!(common_dtype(metric.iter().chain([&a])), eig(args, context, a, metric, output))
}

fn eig<T: Scalar>(
    args: &Args,
    context: &Context,
    a: Source,
    metric: Option<Source>,
    output: Output<'_>,
) -> Result<Summary> {
    let settings = Settings::offering::<T>(context, &args.goal, &METHODS)?.checkpointed(
        context,
        &args.checkpoint,
        "eig",
        metric.iter().chain([&a]),
    )?;
    let (a, metric) = (
        Operator::<T>::read(context, a)?,
        metric.map(|source| Operator::read(context, source)).transpose()?,
    );
    let dense = a.row_sizes().is_none();
    let a = a.into_train(metric.as_ref().and_then(Operator::row_sizes).as_deref())?;
    let metric = metric.map(|metric| metric.into_train(Some(a.row_sizes()))).transpose()?;
    let solver = Eigensolver::from(settings.sweeps.clone()).count(args.count).largest(args.largest);
    let solver = metric.iter().fold(solver, Eigensolver::metric);
    let solver = start(context, a.col_sizes())?.iter().fold(solver, Eigensolver::start);
    let fit = match settings.algorithm {
        Algorithm::Eigen(method) => settings.truncated(context).eigenpairs(method, &solver, &a)?,
        Algorithm::Riemann => {
            optimizer(context, &settings.target.truncation).eigenpairs(&solver, &a)?
        }
        _ => solver.solve(&a)?,
    };
    let vectors = stored_columns(&fit.value.vectors, dense)?;
    output.network(&vectors)?;
    let summary = Summary::new(context)
        .network(&vectors)
        .values("Eigenvalues", fit.value.values)
        .with("residuals", fit.value.residuals);
    Ok(settings.conclude(context, summary, &fit.report))
}
