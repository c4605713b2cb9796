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
mod tensorize;

use solvers::{cca, eig, evolve, make, pinv, solve, svd};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::Global;
use crate::summary::Summary;

/// Compress arrays into tensor networks, and compute with them.
#[derive(Debug, clap::Parser)]
#[command(name = "tenrail", version, after_help = AFTER_HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) global: Global,
}

const AFTER_HELP: &str = "\
Examples:
  tenrail compress cube.npy --tol 0.03 -o cube.tnr
  tenrail expand cube.tnr -o restored.npy
  tenrail help compress

Exit status: 0 done; 1 bad input or failure; 2 wrong usage; 3 the tolerance was not reached or an
iteration did not converge, and the best result is still written.";

/// Declares each command, in the order of the help, by the module that has its `Args` and its `run`.
macro_rules! commands {
    ($($name:ident: $module:ident,)+) => {
        #[derive(Debug, clap::Subcommand)]
        pub(crate) enum Command {
            $($name($module::Args),)+
        }

        impl Command {
            pub(crate) fn run(&self, context: &Context) -> Result<Summary> {
                match self {
                    $(Self::$name(args) => $module::run(args, context),)+
                }
            }
        }
    };
}

commands! {
    Compress: compress, Expand: expand, Info: info, Round: round, Convert: convert, Dot: dot,
    Complete: complete, Tensorize: tensorize, Convolve: convolve, Separate: separate,
    Denoise: denoise, Fit: fit, Predict: predict, Shrink: shrink, Make: make, Solve: solve,
    Eig: eig, Svd: svd, Pinv: pinv, Cca: cca, Evolve: evolve, Completions: completions,
}

impl Command {
    /// Whether the processes of an MPI job share it.
    pub(crate) fn is_shared(&self) -> bool {
        matches!(self, Self::Compress(_))
    }
}
