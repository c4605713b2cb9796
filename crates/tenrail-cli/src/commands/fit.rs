//! `tenrail fit`.

use std::path::PathBuf;

use serde_json::{Value, json};
use tenrail::model::{Choice, Recipe, Request, Settings, Targets, Task, Trained};
use tenrail::{Tensor, models};

use super::targets::{read_samples, read_targets};
use crate::context::Context;
use crate::failure::{Failure, Result};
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
    #[arg(long, value_name = "K", default_value_t = 5, value_parser = clap::value_parser!(u32).range(2..))]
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
    let output = Output::for_record(context, args.output.as_deref())?;
    let x = read_samples(context, x, &[])?;
    let y = targets(args, context, recipe, &x)?;
    let request = Request::new(&x, &y)
        .settings(settings)
        .seed(context.seed())
        .max_iters(context.max_iters())
        .folds(args.folds as usize)
        .control(context.control());
    let fit = recipe.fit(&request)?;
    output.record(&fit.value.to_record())?;
    let summary = describe(Summary::new(context), &fit.value).with("samples", x.shape()[0]);
    // Training has no tolerance to miss, so one that was cut short only says so.
    Ok(summary.iteration(context, &fit.report).without_target())
}

/// The targets, for the task that is asked for, or else for one that the model has.
fn targets(args: &Args, context: &Context, recipe: &Recipe, x: &Tensor<f64>) -> Result<Targets> {
    let (name, tasks) = (recipe.name(), recipe.tasks());
    let Some(path) = &args.y else {
        let needed = !tasks.contains(&Task::Unsupervised)
            || args.task.is_some_and(|task| task != Task::Unsupervised);
        return if needed {
            Err(Failure::usage(format!("{name} needs Y")))
        } else {
            Ok(Targets::None)
        };
    };
    let y = read_targets(context, path, x)?;
    let fallback =
        tasks.iter().copied().min_by_key(|&task| (task != y.task(), task == Task::Unsupervised));
    let task = args.task.or(fallback).unwrap_or(y.task());
    if task == Task::Unsupervised {
        context.warn(format_args!("Y has no effect on an unsupervised {name}"));
    }
    Ok(y.for_task(task)?)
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
    let summary = summary
        .with("format", "model")
        .with("model", trained.name())
        .with("task", trained.task().name())
        .with("dtype", "float64")
        .with("shape", model.sample_shape())
        .with("parameters", model.parameters())
        .with("settings", Value::Object(settings.collect()));
    let summary = model.classes().iter().fold(summary, |all, c| all.with("classes", c.names()));
    trained.validation_score().iter().fold(summary, |all, &score| all.with("cv_score", score))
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
