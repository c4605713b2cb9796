//! The commands that pose a problem in tensor trains, and the settings that they share.

mod cca;
mod eig;
mod evolve;
mod make;
mod operand;
mod pinv;
mod solve;
mod svd;

use tenrail::formats::Tt;
use tenrail::io::Source;
use tenrail::solve::optimize::Optimizer;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};
use tenrail::solve::{Step, Sweeps};
use tenrail::{Report, Scalar, Truncation};

use crate::checkpoint::Checkpoint;
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{Goal, Target};
use crate::summary::Summary;

/// The residual that a solver aims at with neither --tol nor --rank.
const DEFAULT_TOLERANCE: f64 = 1e-8;

/// Above this residual, the best answer at a given rank comes with a warning.
const POOR_RESIDUAL: f64 = 0.1;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Make(make::Args),
    Solve(solve::Args),
    Eig(eig::Args),
    Svd(svd::Args),
    Pinv(pinv::Args),
    Cca(cca::Args),
    Evolve(evolve::Args),
}

impl Command {
    pub(crate) fn run(&self, context: &Context) -> Result<Summary> {
        match self {
            Self::Make(args) => make::run(args, context),
            Self::Solve(args) => solve::run(args, context),
            Self::Eig(args) => eig::run(args, context),
            Self::Svd(args) => svd::run(args, context),
            Self::Pinv(args) => pinv::run(args, context),
            Self::Cca(args) => cca::run(args, context),
            Self::Evolve(args) => evolve::run(args, context),
        }
    }
}

/// What `--method` can name beside the steps of a sweep.
#[derive(Clone, Copy)]
enum Algorithm {
    Sweeps(Step),
    Linear(LinearMethod),
    Eigen(EigenMethod),
    Riemann,
}

/// The run that the flags ask for.
struct Settings {
    algorithm: Algorithm,
    sweeps: Sweeps,
    target: Target,
}

impl Settings {
    fn new<T: Scalar>(context: &Context, goal: &Goal) -> Result<Self> {
        Self::offering::<T>(context, goal, &[])
    }

    /// Saves the sweeps of the command `name`, and resumes them, as the flags ask.
    fn checkpointed<'a>(
        self,
        context: &Context,
        checkpoint: &Checkpoint,
        name: &str,
        inputs: impl IntoIterator<Item = &'a Source>,
    ) -> Result<Self> {
        if checkpoint.is_given() && !matches!(self.algorithm, Algorithm::Sweeps(_)) {
            return Err(Failure::usage("--checkpoint is for the methods amen, als and mals"));
        }
        Ok(Self { sweeps: self.sweeps.control(checkpoint.control(context, name, inputs)?), ..self })
    }

    /// The settings of a command that has `more` methods than the sweeps.
    fn offering<T: Scalar>(
        context: &Context,
        goal: &Goal,
        more: &[(&str, Algorithm)],
    ) -> Result<Self> {
        let target = goal.or_default::<T>(DEFAULT_TOLERANCE);
        let steps = [("amen", Step::Amen), ("als", Step::Als), ("mals", Step::Mals)]
            .map(|(name, step)| (name, Algorithm::Sweeps(step)));
        let algorithm = context.method(&[&steps, more].concat())?.unwrap_or(steps[0].1);
        let mut sweeps =
            target.truncation.relative_tolerance().map_or_else(|| Sweeps::at_rank(1), Sweeps::new);
        if let Algorithm::Sweeps(step) = algorithm {
            sweeps = context.max_iters().into_iter().fold(sweeps.step(step), Sweeps::max_iters);
        }
        let sweeps = sweeps.max_ranks(&goal.rank).seed(context.seed()).control(context.control());
        Ok(Self { algorithm, sweeps, target })
    }

    fn truncated<T: Scalar>(&self, context: &Context) -> Truncated<T, Tt<T>> {
        let truncation = &self.target.truncation;
        let method =
            truncation.relative_tolerance().map_or_else(|| Truncated::at_rank(1), Truncated::new);
        let method = truncation.rank_caps().into_iter().fold(method, Truncated::max_ranks);
        context
            .max_iters()
            .into_iter()
            .fold(method, Truncated::max_iters)
            .control(context.control())
    }

    /// Adds how the run ended. Without a target, running out of sweeps is no failure.
    fn conclude(&self, context: &Context, summary: Summary, report: &Report) -> Summary {
        let summary = summary.default_tolerance(&self.target);
        if self.target.truncation.relative_tolerance() == Some(0.0) {
            return summary.course(report);
        }
        if self.target.truncation.relative_tolerance().is_none() && report.error > POOR_RESIDUAL {
            context.warn(format_args!(
                "the residual at this rank is {:.2e}: raise --rank",
                report.error
            ));
        }
        summary.iteration(context, report)
    }
}

/// The Riemannian optimizer for a tolerance, rank caps or both.
pub(super) fn optimizer(context: &Context, truncation: &Truncation) -> Optimizer {
    let method =
        truncation.relative_tolerance().map_or_else(|| Optimizer::at_rank(1), Optimizer::new);
    let method = truncation.rank_caps().into_iter().fold(method, Optimizer::max_ranks);
    context
        .max_iters()
        .into_iter()
        .fold(method, Optimizer::max_iters)
        .seed(context.seed())
        .control(context.control())
}
