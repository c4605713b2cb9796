//! `tenrail fit`.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tenrail::io::Container;
use tenrail::model::{Choice, Recipe, Settings, Targets, Task, Trained};
use tenrail::{Tensor, models};
use tenrail_jobs::{Train, defaults, samples};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::Goal;
use crate::output::Output;
use crate::summary::Summary;

/// Train a model on samples and their labels or values
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Samples lie along the first axis. Integer or text Y means classification, unless --task says otherwise
or the model only regresses. A setting that is not given is chosen by cross-validation, or has the
default that --list names.

Examples:
  tenrail fit --list
  tenrail fit hoda patches.npy cover.npy -o model.tnr
  tenrail fit hopls upper.npy lower.npy --set components=8 -o model.tnr")]
pub(crate) struct Args {
    /// The kind of model
    #[arg(required_unless_present = "list")]
    model: Option<String>,
    /// The samples
    #[arg(required_unless_present = "list")]
    x: Option<PathBuf>,
    /// Their labels or values; an unsupervised model needs none
    y: Option<PathBuf>,
    /// Where to write the model (.tnr)
    #[arg(short, long, value_name = "M.tnr")]
    output: Option<PathBuf>,
    /// Fix a setting of the model
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = setting)]
    settings: Vec<(String, Choice)>,
    /// classification, regression or unsupervised
    #[arg(long)]
    task: Option<Task>,
    /// The folds of the cross-validation
    #[arg(long, value_name = "K", default_value_t = defaults::FOLDS as u32, value_parser = clap::value_parser!(u32).range(2..))]
    folds: u32,
    /// Show every model with its settings, or only MODEL
    #[arg(long)]
    list: bool,
}

fn setting(text: &str) -> std::result::Result<(String, Choice), &'static str> {
    let (key, value) = text.split_once('=').ok_or("it must have the form KEY=VALUE")?;
    Ok((key.trim().replace('-', "_"), Choice::parse(value.trim())))
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let recipe = args.model.as_deref().map(models::recipe).transpose();
    let recipe = recipe.map_err(|error| Failure::usage(error.to_string()))?;
    let (Some(recipe), Some(x), false) = (&recipe, &args.x, args.list) else {
        return Ok(list(context, &recipe.map_or_else(models::catalog, |recipe| vec![recipe])));
    };
    let settings = args.settings.iter().cloned();
    let settings = settings.fold(Settings::new(), |all, (key, value)| all.with(&key, value));
    let output = Output::new(context, args.output.as_deref())?;
    let output = output.only(|kind| kind == Container::Tnr, "a model; use .tnr")?;
    let x = samples(context.load(x)?, &[])?;
    let y = args.y.as_deref().map(|path| read_targets(context, path, &x)).transpose()?;
    let job = Train::default().settings(settings).task(args.task).folds(args.folds as usize);
    let outcome = job.run(recipe, (&x, y), &context.options(&Goal::default(), Train::TAKES)?)?;
    output.with(|file| file.write_record(&outcome.value.to_record()))?;
    let summary = describe(Summary::new(context), &outcome.value).with("samples", x.shape()[0]);
    Ok(summary.outcome(context, &outcome))
}

/// Labels if the file has text or one integer for each of the samples `x`, and values otherwise.
pub(super) fn read_targets(context: &Context, path: &Path, x: &Tensor<f64>) -> Result<Targets> {
    let source = context.open(path)?;
    context.in_files(|| source.read_targets(x.shape().first().copied()))
}

/// Describes a trained model.
pub(super) fn describe(summary: Summary, trained: &Trained) -> Summary {
    let settings = trained.settings().iter().map(|(name, choice)| {
        let value = match choice {
            Choice::Integer(n) => json!(n),
            Choice::Real(x) => json!(x),
            Choice::List(items) => json!(items),
            other => json!(other.to_string()),
        };
        (name.to_owned(), value)
    });
    let model = trained.model();
    summary
        .with("format", "model")
        .with("model", trained.name())
        .with("task", trained.task().name())
        .with("dtype", "float64")
        .with("shape", model.sample_shape())
        .with("parameters", model.parameters())
        .with("settings", Value::Object(settings.collect()))
        .with_some("classes", model.classes().map(|classes| classes.names()))
        .with_some("cv_score", trained.validation_score())
}

fn list(context: &Context, recipes: &[Recipe]) -> Summary {
    let (mut text, mut models) = (String::new(), Vec::new());
    for recipe in recipes {
        let tasks: Vec<_> = recipe.tasks().iter().map(|task| task.name()).collect();
        text += &format!("{} ({})\n  {}\n", recipe.name(), tasks.join(", "), recipe.about());
        let mut settings = serde_json::Map::new();
        for setting in recipe.settings() {
            text += &format!("    {:14} {}\n", setting.name, setting.about);
            settings.insert(setting.name.into(), setting.about.into());
        }
        let (name, about) = (recipe.name(), recipe.about());
        models.push(json!({ "name": name, "about": about, "tasks": tasks, "settings": settings }));
    }
    Summary::new(context).with("models", models).shown_as(text)
}
