//! The commands, one to a file.

mod complete;
mod completions;
mod compress;
mod convert;
mod convolve;
mod denoise;
mod dot;
mod expand;
mod fit;
mod info;
mod predict;
mod round;
mod separate;
mod shrink;
mod solvers;
mod streaming;
mod targets;
mod tensorize;

use crate::context::Context;
use crate::failure::Result;
use crate::summary::Summary;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    Compress(compress::Args),
    Expand(expand::Args),
    Info(info::Args),
    Round(round::Args),
    Convert(convert::Args),
    Dot(dot::Args),
    Complete(complete::Args),
    Tensorize(tensorize::Args),
    Convolve(convolve::Args),
    Separate(separate::Args),
    Denoise(denoise::Args),
    Fit(fit::Args),
    Predict(predict::Args),
    Shrink(shrink::Args),
    #[command(flatten)]
    Solver(solvers::Command),
    Completions(completions::Args),
}

impl Command {
    /// Whether the processes of an MPI job share it.
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self, Self::Compress(_))
    }

    pub(crate) fn run(&self, context: &Context) -> Result<Summary> {
        match self {
            Self::Compress(args) => compress::run(args, context),
            Self::Expand(args) => expand::run(args, context),
            Self::Info(args) => info::run(args, context),
            Self::Round(args) => round::run(args, context),
            Self::Convert(args) => convert::run(args, context),
            Self::Dot(args) => dot::run(args, context),
            Self::Complete(args) => complete::run(args, context),
            Self::Tensorize(args) => tensorize::run(args, context),
            Self::Convolve(args) => convolve::run(args, context),
            Self::Separate(args) => separate::run(args, context),
            Self::Denoise(args) => denoise::run(args, context),
            Self::Fit(args) => fit::run(args, context),
            Self::Predict(args) => predict::run(args, context),
            Self::Completions(args) => Ok(completions::run(args, context)),
            Self::Shrink(args) => shrink::run(args, context),
            Self::Solver(command) => command.run(context),
        }
    }
}
