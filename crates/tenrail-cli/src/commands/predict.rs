//! `tenrail predict`.

use std::path::PathBuf;

use tenrail::model::Task;
use tenrail::models;
use tenrail_jobs::{Quantity, pick, samples};

use super::fit::{describe, read_targets};
use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::one_of;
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
    #[arg(long, value_name = "WHAT", value_parser = one_of(Quantity::NAMES))]
    give: Option<String>,
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = Output::for_array(context, args.output.as_deref())?;
    let source = context.open(&args.model)?;
    let trained = models::load(&context.in_files(|| source.read_record())?)?;
    let unsupervised = trained.task() == Task::Unsupervised;
    if unsupervised && args.truth.is_some() {
        return Err(Failure::failed(format!("an unsupervised {} has no score", trained.name())));
    }
    let x = samples(context.load(&args.x)?, &trained.model().sample_shape())?;
    let truth = args.truth.as_deref().map(|path| read_targets(context, path, &x)).transpose()?;
    let predicted =
        (args.give.is_none() || truth.is_some()).then(|| trained.predict(&x)).transpose()?;
    let score =
        predicted.as_ref().zip(truth).map(|(predicted, truth)| trained.score(predicted, &truth));
    let score = score.transpose()?;
    if let Some(name) = &args.give {
        output.write(&pick("give", name, Quantity::NAMES)?.of(&trained, &x)?.into())?;
    } else if let Some(predicted) = predicted {
        output.with(|file| file.write_targets(&predicted))?;
    }
    let summary = describe(Summary::new(context), &trained).with("samples", x.shape()[0]);
    Ok(summary.with_some("score", score))
}
