//! `tenrail shrink`, and what `expand` and `info` do with a model's weights.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tenrail::io::{Container, Weights};
use tenrail::shape::saturating_len;
use tenrail_jobs::{Shrink, defaults};

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::flags::{Goal, size};
use crate::output::Output;
use crate::summary::Summary;

/// Factorize a network's weights, each within a tolerance
#[derive(Debug, clap::Args)]
#[command(after_help = "\
Each matrix or kernel of f64, f32, f16 or bf16 becomes the smallest of several factorizations, or
stays as it is if none is smaller. `tenrail expand` restores a file that loads like the original.
Trained weights often have nearly full rank, so check the restored model on your own data.

Examples:
  tenrail shrink model.safetensors --tol 0.2 -o small.safetensors
  tenrail shrink model.safetensors --size 30M -o small.safetensors
  tenrail expand small.safetensors -o restored.safetensors")]
pub(crate) struct Args {
    /// The .safetensors file
    #[arg(value_name = "MODEL")]
    input: PathBuf,
    /// Where to write the shrunk model
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    #[arg(help = format!("The relative error of each weight [default: {}]", defaults::SHRINK_TOL))]
    #[arg(long, value_name = "E", value_parser = fraction, allow_negative_numbers = true)]
    tol: Option<f64>,
    /// The most bytes of the file, such as 30M; k, M and G are powers of 1000
    #[arg(long, value_name = "BYTES", value_parser = size::<1000>, conflicts_with = "tol")]
    size: Option<usize>,
}

fn fraction(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|x| (0.0..1.0).contains(x)).ok_or("it must be at least 0, and below 1")
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    let output = for_weights(context, args.output.as_deref())?;
    let weights = context.in_files(|| Weights::read(&args.input))?;
    let options = context.options(&Goal { tol: args.tol, rank: Vec::new() }, Shrink::TAKES)?;
    let outcome = Shrink::default().size(args.size).run(weights, &options)?;
    let shrunk = &outcome.value.weights;
    output.with(|file| file.write_weights(shrunk))?;
    let tolerance = outcome.default_tol.is_none().then_some(outcome.value.tolerance);
    describe(Summary::new(context).with_some("tol", tolerance).outcome(context, &outcome), shrunk)
}

fn for_weights<'a>(context: &'a Context, path: Option<&Path>) -> Result<Output<'a>> {
    let output = Output::new(context, path)?;
    output.only(|kind| kind == Container::Safetensors, "a model's weights; use .safetensors")
}

/// Restores a shrunk model, if `input` holds weights.
pub(super) fn expand(context: &Context, input: &Path, output: &Path) -> Result<Option<Summary>> {
    if !Weights::recognizes(input) {
        return Ok(None);
    }
    let output = for_weights(context, Some(output))?;
    let weights = context.in_files(|| Weights::read(input))?;
    if !weights.is_shrunk() {
        return Err(Failure::failed(format!(
            "{} is not shrunk, so there is nothing to expand",
            input.display()
        )));
    }
    let restored = weights.clone().expand()?;
    output.with(|file| file.write_weights(&restored))?;
    describe(Summary::new(context), &weights).map(Some)
}

/// Describes a model, if `input` holds weights and no single array is meant.
pub(super) fn info(context: &Context, input: &Path) -> Result<Option<Summary>> {
    if !Weights::recognizes(input) || !input.exists() || context.picks_array() {
        return Ok(None);
    }
    let weights = context.in_files(|| Weights::read(input))?;
    (weights.is_shrunk() || weights.iter().len() != 1)
        .then(|| describe(Summary::new(context), &weights))
        .transpose()
}

/// The totals, and each layer: every tensor of a plain model, and of a shrunk one those with two modes or more.
fn describe(summary: Summary, weights: &Weights) -> Result<Summary> {
    let (mut layers, mut factors) = (BTreeMap::new(), BTreeSet::new());
    let (mut entries, mut largest) = (weights.parameters() as f64, 0.0f64);
    for layer in weights.shrunk_layers()? {
        let parameters: usize =
            layer.factor_names().filter_map(|name| Some(weights.get(&name)?.len())).sum();
        let whole = saturating_len(&layer.shape) as f64;
        (entries, largest) = (entries + whole - parameters as f64, largest.max(layer.error));
        factors.extend(layer.factor_names());
        layers.insert(layer.name, (layer.format, layer.shape, parameters, layer.error));
    }
    for (name, weight) in weights.iter().filter(|(name, _)| !factors.contains(*name)) {
        if weight.shape().len() >= 2 || !weights.is_shrunk() {
            layers.insert(name.into(), ("dense".into(), weight.shape().into(), weight.len(), 0.0));
        }
    }
    let summary = summary
        .with("format", if weights.is_shrunk() { "shrunk" } else { "safetensors" })
        .with("parameters", weights.parameters())
        .with("bytes", weights.bytes())
        .with("ratio", entries / weights.parameters() as f64)
        .with("error", largest);
    let width = layers.keys().map(|name| name.chars().count()).max().unwrap_or(0).min(100);
    let (mut text, mut objects) = (String::new(), Vec::<Value>::new());
    for (name, (format, shape, parameters, error)) in layers {
        let ratio = saturating_len(&shape).max(1) as f64 / parameters.max(1) as f64;
        let sizes = shape.iter().map(usize::to_string).collect::<Vec<_>>().join(" x ");
        text += &format!(
            "{:width$}  {sizes:18}  {format:9}  ratio {ratio:6.2}  error {error:.4}\n",
            name.escape_debug().to_string()
        );
        objects.push(json!({ "name": name, "format": format, "shape": shape, "parameters": parameters, "ratio": ratio, "error": error }));
    }
    text += &summary.text().replace("neither --tol nor --rank", "neither --tol nor --size");
    Ok(summary.with("layers", objects).shown_as(text))
}
