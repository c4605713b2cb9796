//! The commands that pose a problem in tensor trains, and the settings that they share.

mod cca;
mod eig;
mod make;
mod operand;
mod pinv;
mod solve;
mod svd;

use tenrail::solve::{Step, Sweeps};
use tenrail::{Report, Scalar};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::{Goal, Target};
use crate::summary::Summary;

/// The residual that a solver aims at with neither --tol nor --rank.
const DEFAULT_TOLERANCE: f64 = 1e-8;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Make(make::Args),
    Solve(solve::Args),
    Eig(eig::Args),
    Svd(svd::Args),
    Pinv(pinv::Args),
    Cca(cca::Args),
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
        }
    }
}

/// The sweeps that the flags ask for.
struct Settings {
    sweeps: Sweeps,
    target: Target,
}

impl Settings {
    fn new<T: Scalar>(context: &Context, goal: &Goal) -> Result<Self> {
        let target = goal.or_default::<T>(DEFAULT_TOLERANCE);
        let step =
            context.method(&[("amen", Step::Amen), ("als", Step::Als), ("mals", Step::Mals)])?;
        let mut sweeps =
            target.truncation.relative_tolerance().map_or_else(|| Sweeps::at_rank(1), Sweeps::new);
        sweeps = sweeps.max_ranks(&goal.rank).step(step.unwrap_or_default());
        sweeps = context.max_iters().into_iter().fold(sweeps, Sweeps::max_sweeps);
        Ok(Self { sweeps: sweeps.seed(context.seed()).control(&context.control()), target })
    }

    /// Adds how the run ended. Without a target, running out of sweeps is no failure.
    fn conclude(&self, context: &Context, summary: Summary, report: &Report) -> Summary {
        let summary = summary.default_tolerance(&self.target);
        if self.target.truncation.relative_tolerance() == Some(0.0) {
            return summary
                .with("converged", report.converged())
                .with("iterations", report.iterations);
        }
        summary.iteration(context, report)
    }
}
