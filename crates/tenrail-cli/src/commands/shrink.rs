//! `tenrail shrink`, and what `expand` and `info` do with a model's weights.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use tenrail::deep::Shrink;
use tenrail::io::{Container, Weights};
use tenrail::shape::saturating_len;

use crate::context::Context;
use crate::failure::{Failure, Result};
use crate::interrupt::destination;
use crate::summary::Summary;

const DEFAULT_TOLERANCE: f64 = 0.1;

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
    /// The relative error of each weight [default: 0.1]
    #[arg(long, value_name = "E", value_parser = fraction, allow_negative_numbers = true)]
    tol: Option<f64>,
    /// The most bytes of the file, such as 30M; k, M and G are powers of 1000
    #[arg(long, value_name = "BYTES", value_parser = bytes, conflicts_with = "tol")]
    size: Option<usize>,
}

fn fraction(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse().ok().filter(|x| (0.0..1.0).contains(x)).ok_or("it must be at least 0, and below 1")
}

fn bytes(text: &str) -> std::result::Result<usize, &'static str> {
    let text = text.trim_end_matches(['B', 'b']).to_ascii_lowercase();
    let suffixed = [('k', 1e3), ('m', 1e6), ('g', 1e9)]
        .into_iter()
        .find_map(|(suffix, unit)| Some((text.strip_suffix(suffix)?, unit)));
    let (number, unit) = suffixed.unwrap_or((&text, 1.0));
    let bytes = number
        .trim()
        .parse::<f64>()
        .ok()
        .map(|number| number * unit)
        .filter(|&bytes| bytes >= 1.0 && bytes.is_finite());
    bytes.map(|bytes| bytes as usize).ok_or("it must be a number of bytes, such as 500000 or 30M")
}

pub(crate) fn run(args: &Args, context: &Context) -> Result<Summary> {
    args.output.as_deref().map(|path| check_output(context, path)).transpose()?;
    let weights = context.in_files(|| Weights::read(&args.input))?;
    let goal = match args.size {
        Some(size) => {
            let overhead = tenrail::weights::overhead(&weights);
            let short = || {
                Failure::failed(format!(
                    "--size is {size}, but the header and the vectors alone may need {overhead} bytes"
                ))
            };
            Shrink::bytes(size.checked_sub(overhead).ok_or_else(short)?)
        }
        None => Shrink::tolerance(args.tol.unwrap_or(DEFAULT_TOLERANCE)),
    };
    let fit =
        tenrail::weights::shrink(weights, &goal.seed(context.seed()).control(context.control()))?;
    let (shrunk, tolerance) = (&fit.value.weights, &fit.value.tolerance);
    if let Some(path) = &args.output {
        context.in_files(|| destination(path)?.write_weights(shrunk))?;
    }
    if shrunk.shrunk_layers()?.is_empty() {
        context.warn(format_args!("no layer gets smaller within an error of {tolerance}"));
    }
    let key = if args.tol.is_none() && args.size.is_none() { "default_tol" } else { "tol" };
    describe(Summary::new(context).with(key, *tolerance).iteration(context, &fit.report), shrunk)
}

fn check_output(context: &Context, path: &Path) -> Result<()> {
    if context.in_files(|| destination(path))?.container() == Container::Safetensors {
        return Ok(());
    }
    Err(Failure::usage(format!(
        "a model's weights need a .safetensors file, not {}",
        path.display()
    )))
}

/// Restores a shrunk model, if `input` holds weights.
pub(super) fn expand(context: &Context, input: &Path, output: &Path) -> Result<Option<Summary>> {
    if !Weights::recognizes(input) {
        return Ok(None);
    }
    check_output(context, output)?;
    let weights = context.in_files(|| Weights::read(input))?;
    if !weights.is_shrunk() {
        return Err(Failure::failed(format!(
            "{} is not shrunk, so there is nothing to expand",
            input.display()
        )));
    }
    let restored = weights.clone().expand()?;
    context.in_files(|| destination(output)?.write_weights(&restored))?;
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
    let (mut layers, mut factors) = (Vec::new(), BTreeSet::new());
    let (mut entries, mut largest) = (weights.parameters() as f64, 0.0f64);
    for layer in weights.shrunk_layers()? {
        let parameters: usize =
            layer.factor_names().filter_map(|name| Some(weights.get(&name)?.len())).sum();
        let whole = saturating_len(&layer.shape) as f64;
        (entries, largest) = (entries + whole - parameters as f64, largest.max(layer.error));
        factors.extend(layer.factor_names());
        layers.push((
            layer.name,
            layer.format,
            layer.shape,
            parameters,
            whole / parameters as f64,
            layer.error,
        ));
    }
    for (name, weight) in weights.iter().filter(|(name, _)| !factors.contains(*name)) {
        if weight.shape().len() >= 2 || !weights.is_shrunk() {
            layers.push((
                name.into(),
                "dense".into(),
                weight.shape().to_vec(),
                weight.len(),
                1.0,
                0.0,
            ));
        }
    }
    layers.sort_by(|a, b| a.0.cmp(&b.0));
    let summary = summary
        .with("format", if weights.is_shrunk() { "shrunk" } else { "safetensors" })
        .with("parameters", weights.parameters())
        .with("bytes", weights.bytes())
        .with("ratio", entries / weights.parameters() as f64)
        .with("error", largest);
    let width = layers.iter().map(|layer| layer.0.chars().count()).max().unwrap_or(0).min(100);
    let (mut text, mut objects) = (String::new(), Vec::<Value>::new());
    for (name, format, shape, parameters, ratio, error) in layers {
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
