//! `tenrail cca`.

use std::path::PathBuf;

use tenrail::io::Source;
use tenrail::prelude::*;
use tenrail::shape::prime_factors;
use tenrail::solve::{Cca, TensorCca};

use super::Settings;
use super::operand::{Operator, stored_columns};
use crate::context::{Context, common_dtype, with_dtype};
use crate::failure::{Failure, Result};
use crate::flags::{Goal, nonnegative, positive};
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
    #[arg(short = 'k', value_name = "K", default_value_t = 1, value_parser = positive)]
    count: usize,
    /// Add L I to each view's X^H X
    #[arg(long, value_name = "L", default_value_t = 0.0, value_parser = nonnegative, allow_negative_numbers = true)]
    ridge: f64,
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
    let views = args.views.iter().map(|path| context.open(path)).collect::<Result<Vec<_>>>()?;
    let summary = with_dtype!(common_dtype(&views), cca(args, context, views, &outputs))?;
    Ok(summary
        .with("files", files.iter().map(|path| path.display().to_string()).collect::<Vec<_>>()))
}

fn cca<T: Scalar>(
    args: &Args,
    context: &Context,
    views: Vec<Source>,
    outputs: &[Output<'_>],
) -> Result<Summary> {
    let settings = Settings::new::<T>(context, &args.goal)?;
    let views = views
        .into_iter()
        .map(|source| Operator::<T>::read_columns(context, source))
        .collect::<Result<Vec<_>>>()?;
    let samples: Vec<usize> = views.iter().map(Operator::rows).collect();
    if let Some(k) = samples.iter().position(|&rows| rows != samples[0]) {
        return Err(Failure::failed(format!(
            "view {k} has {} rows, but view 0 has {}: each row is a sample",
            samples[k], samples[0]
        )));
    }
    let dense: Vec<bool> = views.iter().map(|view| view.row_sizes().is_none()).collect();
    let fit = match <[Operator<T>; 2]>::try_from(views) {
        Ok([mut x, mut y]) => {
            // A ridge and a rank cap depend on the features' units, but plain correlations do not.
            let free = args.ridge == 0.0 && args.goal.rank.is_empty();
            let factors = [&mut x, &mut y].map(|view| free.then(|| equalize(view)).flatten());
            let samples = x.row_sizes().or(y.row_sizes()).unwrap_or_else(|| samples_last(&x, &y));
            let (x, y) = (x.into_train(Some(&samples))?, y.into_train(Some(&samples))?);
            let fit = Cca::from(settings.sweeps.clone())
                .count(args.count)
                .ridge(args.ridge)
                .solve(&x, &y)?;
            let restore = |(vectors, factors): (BlockTt<T>, Option<Vec<f64>>)| {
                let Some(factors) = factors else { return Ok(vectors) };
                let mut columns = vectors.to_matrix()?;
                columns.scale_rows(&factors);
                fold(columns, vectors.shape())
            };
            fit.try_map(|pairs| {
                let vectors = [pairs.left, pairs.right].into_iter().zip(factors).map(restore);
                Ok((pairs.values, vectors.collect::<tenrail::Result<_>>()?))
            })?
        }
        Err(views) => many_views(args, &settings, views)?,
    };
    for ((output, vectors), dense) in outputs.iter().zip(&fit.value.1).zip(dense) {
        output.network(&stored_columns(vectors, dense)?)?;
    }
    let summary = Summary::new(context)
        .with("dtype", T::DTYPE.name())
        .values("Canonical correlations", fit.value.0);
    Ok(settings.conclude(context, summary.with("residual", fit.report.error), &fit.report))
}

/// Brings the features of a dense view to a like spread, and returns their factors.
fn equalize<T: Scalar>(view: &mut Operator<T>) -> Option<Vec<f64>> {
    let Operator::Dense(matrix) = view else { return None };
    matrix.view().check_finite("cca").ok()?;
    let first = matrix.as_slice()[..matrix.shape()[1]].to_vec();
    let mut spreads = vec![0.0f64; first.len()];
    for row in matrix.as_mut_slice().chunks_mut(first.len()) {
        for ((value, &origin), spread) in row.iter_mut().zip(&first).zip(&mut spreads) {
            *value -= origin;
            *spread = spread.max(value.modulus());
        }
    }
    let factors: Vec<f64> =
        spreads.iter().map(|&spread| if spread > T::TINY { spread.recip() } else { 1.0 }).collect();
    for row in matrix.as_mut_slice().chunks_mut(first.len()) {
        row.iter_mut().zip(&factors).for_each(|(value, &factor)| *value = value.scale(factor));
    }
    Some(factors)
}

/// Columns as one train of these modes.
fn fold<T: Scalar>(columns: Matrix<T>, mut modes: Vec<usize>) -> tenrail::Result<BlockTt<T>> {
    modes.push(columns.cols());
    let folded = Tensor::from_matrix(columns, &modes)?;
    BlockTt::from_train(TtSvd::new(Truncation::exact()).decompose(&folded)?.value)
}

/// Modes for the samples of two dense views: all in the last core, which keeps the ranks below the features.
fn samples_last<T: Scalar>(x: &Operator<T>, y: &Operator<T>) -> Vec<usize> {
    let shape = |view: &Operator<T>| {
        if let Operator::Dense(matrix) = view {
            [matrix.shape()[0], matrix.shape()[1]]
        } else {
            [1, 1]
        }
    };
    let order = prime_factors(shape(x)[1]).len().max(prime_factors(shape(y)[1]).len());
    [vec![1; order - 1], vec![shape(x)[0]]].concat()
}

type Correlations<T> = Fit<(Vec<f64>, Vec<BlockTt<T>>)>;

fn many_views<T: Scalar>(
    args: &Args,
    settings: &Settings,
    views: Vec<Operator<T>>,
) -> Result<Correlations<T>> {
    let expand = |view| match view {
        Operator::Train(view) => Ok((view.col_sizes().to_vec(), view.to_matrix()?)),
        Operator::Dense(view) => Ok((prime_factors(view.shape()[1]), view.into_matrix(1)?)),
    };
    let (modes, matrices): (Vec<_>, Vec<_>) =
        views.into_iter().map(expand).collect::<tenrail::Result<_>>()?;
    let solver = TensorCca::from(settings.sweeps.clone()).count(args.count).ridge(args.ridge);
    let fit = solver.solve(&matrices.iter().map(Matrix::view).collect::<Vec<_>>())?;
    Ok(fit.try_map(|found| {
        let vectors = found.vectors.into_iter().zip(modes).map(|pair| fold(pair.0, pair.1));
        Ok((found.values, vectors.collect::<tenrail::Result<_>>()?))
    })?)
}
