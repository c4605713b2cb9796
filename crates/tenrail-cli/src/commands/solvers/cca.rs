//! `tenrail cca`.

use std::path::PathBuf;

use tenrail_jobs::{Cca, common_dtype, defaults};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{Goal, fractions, nonnegative, positive};
use crate::output::Output;
use crate::summary::Summary;

/// Canonical correlations of two or more views of the same samples
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Each view has its samples in rows, and is centred. Three or more views get tensor CCA, whose values
are mean products of the views' variates. Give -o once for each view, or once: -o w.tnr then writes
w-0.tnr, w-1.tnr and so on.

Examples:
  tenrail cca x.npy y.npy -k 3 -o w.npy
  tenrail cca x.tnr y.tnr --ridge 0.1 -o wx.tnr -o wy.tnr")]
pub(crate) struct Args {
    /// The views: matrices or TT-matrices
    #[arg(value_name = "X", num_args = 2.., required = true)]
    views: Vec<PathBuf>,
    /// The number of correlations
    #[arg(short = 'k', value_name = "K", default_value_t = defaults::COUNT, value_parser = positive)]
    count: usize,
    /// Add L I to each view's X^H X
    #[arg(long, value_name = "L", default_value_t = defaults::RIDGE, value_parser = nonnegative, allow_negative_numbers = true)]
    ridge: f64,
    /// Sparse CCA of two views: shrink their vectors by these parts of the largest entry or slice
    #[arg(long, value_name = "L,R", value_parser = fractions)]
    sparsity: Option<[f64; 2]>,
    /// Where to write each view's vectors: one train (.tnr or .npz), or their array
    #[arg(short, long, value_name = "OUT")]
    output: Vec<PathBuf>,
    #[command(flatten)]
    goal: Goal,
}

impl Args {
    fn files(&self) -> Result<Vec<PathBuf>> {
        match self.output.as_slice() {
            [path] => {
                let numbered = |view: usize| {
                    let mut name = path.file_stem().unwrap_or_default().to_owned();
                    name.push(format!("-{view}"));
                    path.with_file_name(name)
                        .with_added_extension(path.extension().unwrap_or_default())
                };
                Ok((0..self.views.len()).map(numbered).collect())
            }
            paths if paths.is_empty() || paths.len() == self.views.len() => Ok(paths.to_vec()),
            _ => Err(Failure::usage("give -o once, or once for each view")),
        }
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let files = args.files()?;
    let outputs =
        files.iter().map(|path| Output::new(context, Some(path))).collect::<Result<Vec<_>>>()?;
    let views = args.views.iter().map(|path| context.load(path)).collect::<Result<Vec<_>>>()?;
    let job = Cca::default().count(args.count).ridge(args.ridge).sparsity(args.sparsity);
    let outcome = job.run(&views, &context.options(&args.goal, Cca::TAKES)?)?;
    outputs
        .iter()
        .zip(&outcome.value.vectors)
        .try_for_each(|(output, x)| output.write(x).map(drop))?;
    Ok(Summary::new(context)
        .with("dtype", common_dtype(&views).name())
        .values(
            if args.sparsity.is_some() { "Covariances" } else { "Canonical correlations" },
            &outcome.value.values,
        )
        .with("residual", outcome.report.error)
        .outcome(context, &outcome)
        .with("files", files.iter().map(|path| path.display().to_string()).collect::<Vec<_>>()))
}
