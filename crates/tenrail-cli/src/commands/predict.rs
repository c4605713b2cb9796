//! `tenrail predict`.

use std::path::PathBuf;

use tenrail::model::{Task, Trained};
use tenrail::{Tensor, models};

use super::fit::describe;
use super::targets::{read_samples, read_targets};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::summary::Summary;

/// Apply a trained model to samples
#[derive(Debug, clap::Args)]
#[command(after_help = "\
With --truth, the score is the accuracy of labels, or the Q² of values about the training mean.

Examples:
  tenrail predict model.tnr new.npy -o labels.csv
  tenrail predict model.tnr test.npy --truth cover.npy
  tenrail predict model.tnr new.npy --give probabilities -o chances.npy")]
pub(crate) struct Args {
    /// The model
    #[arg(value_name = "M.tnr")]
    model: PathBuf,
    /// The samples
    x: PathBuf,
    /// Where to write the labels or values
    #[arg(short, long, value_name = "Y")]
    output: Option<PathBuf>,
    /// The true labels or values, to score the predictions by
    #[arg(long, value_name = "Y0")]
    truth: Option<PathBuf>,
    /// What to write instead of the predictions, where the model has it
    #[arg(long, value_name = "WHAT", value_enum)]
    give: Option<Quantity>,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Quantity {
    Scores,
    Probabilities,
    Variances,
    Features,
    LogLikelihood,
}

impl Quantity {
    fn of(self, trained: &Trained, x: &Tensor<f64>) -> tenrail::Result<Tensor<f64>> {
        let model = trained.model();
        match self {
            Self::Scores => model.scores(x).map(Tensor::from),
            Self::Probabilities => model.probabilities(x).map(Tensor::from),
            Self::Variances => model.variances(x),
            Self::Features => model.transform(x),
            Self::LogLikelihood => model.log_likelihood(x).map(Tensor::from),
        }
    }
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::for_array(context, args.output.as_deref())?;
    let source = context.open(&args.model)?;
    let trained = models::load(&context.in_files(|| source.read_record())?)?;
    let unsupervised = trained.task() == Task::Unsupervised;
    if unsupervised && args.truth.is_some() {
        return Err(Failure::failed(format!("an unsupervised {} has no score", trained.name())));
    }
    let x = read_samples(context, &args.x, &trained.model().sample_shape())?;
    let truth = args.truth.as_deref().map(|path| read_targets(context, path, &x)).transpose()?;
    let predicted =
        (args.give.is_none() || truth.is_some()).then(|| trained.predict(&x)).transpose()?;
    let score =
        predicted.as_ref().zip(truth).map(|(predicted, truth)| trained.score(predicted, &truth));
    let score = score.transpose()?;
    match (args.give, predicted) {
        (Some(quantity), _) => output.array(&quantity.of(&trained, &x)?)?,
        (None, Some(predicted)) if args.output.is_some() => output.targets(&predicted)?,
        _ => {}
    }
    let summary = describe(Summary::new(context), &trained).with("samples", x.shape()[0]);
    Ok(score.iter().fold(summary, |summary, &score| summary.with("score", score)))
}
