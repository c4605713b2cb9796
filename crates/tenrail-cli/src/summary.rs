//! A command's report, as one JSON object or as readable lines, and its exit status.

use serde_json::{Map, Value, json};
use tenrail::Report;
use tenrail::formats::Scaled;
use tenrail::plot::{Chart, Figure};
use tenrail_jobs::{Data, Outcome};

use crate::context::Context;
use crate::failure::{Result, flag};

/// Keys and values, in the order in which they are shown. A number that is not finite is null.
#[derive(Debug)]
pub(crate) struct Summary {
    fields: Map<String, Value>,
    seconds: f64,
    missed: bool,
    /// The readable form, where a line for each field does not suit.
    text: Option<String>,
    /// What there is to see, if a plot is wanted.
    figure: Option<Figure>,
}

impl Summary {
    /// Reads the clock, so make it once the work is done.
    pub(crate) fn new(context: &Context) -> Self {
        Self {
            fields: Map::new(),
            seconds: context.seconds(),
            missed: false,
            text: None,
            figure: context.figure(),
        }
    }

    pub(crate) fn with(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.fields.insert(key.into(), value.into());
        self
    }

    /// The same, if there is a value.
    pub(crate) fn with_some(self, key: &str, value: Option<impl Into<Value>>) -> Self {
        match value {
            Some(value) => self.with(key, value),
            None => self,
        }
    }

    /// Adds to the figure. Without `--plot`, `add` is never called.
    pub(crate) fn plot(mut self, add: impl FnOnce(Figure) -> Figure) -> Self {
        self.figure = self.figure.map(add);
        self
    }

    /// Writes the figure.
    pub(crate) fn drawn(mut self, context: &Context) -> Result<Self> {
        context.draw(self.figure.take()).map(|()| self)
    }

    /// Reports eigenvalues, singular values or correlations, which the plot calls by `name`.
    pub(crate) fn values(self, name: &str, values: &[f64]) -> Self {
        let chart = Chart::new(name, "index", "value");
        let (low, high) =
            values.iter().fold((f64::MAX, 0f64), |(low, high), &x| (low.min(x), high.max(x)));
        let chart = if low > 0.0 && high > 1e3 * low { chart.logarithmic() } else { chart };
        self.plot(|figure| figure.chart(chart.values("", values))).with("values", values)
    }

    /// Describes an array or a network.
    pub(crate) fn data(self, x: &Data) -> Self {
        let about = x.describe();
        let summary = self.with_some("format", x.is_network().then_some(about.format));
        let mut summary = summary.with("dtype", x.dtype().name()).with("shape", x.shape());
        if !x.is_network() {
            return summary;
        }
        summary = summary.with("modes", about.modes).plot(|figure| x.plot(figure));
        if let Some([rows, cols]) = &about.sides {
            let pairs: Vec<Value> = rows.iter().zip(cols).map(|pair| json!(pair)).collect();
            summary = summary.with("shape", [product(rows), product(cols)]).with("modes", pairs);
        }
        summary
            .with_some("tree", about.tree)
            .with_some("mode_order", about.folding.as_ref().and_then(|f| f.mode_order()))
            .with_some("vectors", about.vectors)
            .with("ranks", about.ranks)
            .with("parameters", about.parameters)
            .with("ratio", about.ratio)
    }

    pub(crate) fn norm(self, norm: Scaled<f64>) -> Self {
        self.with("norm", norm.value().ok()).with("log10_norm", norm.log10_abs())
    }

    /// Reports the `error` of an approximation, and how its run ended.
    pub(crate) fn approximation<V>(self, context: &Context, outcome: &Outcome<V>) -> Self {
        let Report { error, error_is_bound, .. } = outcome.report;
        self.with_some("candidates", outcome.candidates.clone())
            .with_some("default_rank", outcome.default_rank)
            .with("error", error)
            .with("error_is_bound", error_is_bound)
            .outcome(context, outcome)
    }

    /// Reports how a run ended, with its warnings. If it missed what was required, the status is 3.
    pub(crate) fn outcome<V>(mut self, context: &Context, outcome: &Outcome<V>) -> Self {
        let report @ Report { stop, error, notes, .. } = &outcome.report;
        outcome.warnings(flag).iter().for_each(|warning| context.warn(warning));
        if outcome.missed {
            context.warn(format_args!("not converged: the run {stop} at {error:.3e}"));
        }
        self.missed = outcome.missed && outcome.required;
        self.with_some("default_tol", outcome.default_tol)
            .with("converged", report.converged())
            .with("iterations", report.iterations)
            .with_some("notes", (!notes.is_empty()).then(|| notes.clone()))
            .plot(|figure| figure.convergence(report))
    }

    /// Shows this to a reader, in place of the fields.
    pub(crate) fn shown_as(self, text: String) -> Self {
        Self { text: Some(text), ..self }
    }

    pub(crate) fn status(&self) -> u8 {
        if self.missed { 3 } else { 0 }
    }

    pub(crate) fn json(&self) -> String {
        let mut fields = self.fields.clone();
        fields.insert("seconds".into(), self.seconds.into());
        format!("{}\n", Value::Object(fields))
    }

    /// A line for each field, but for those that would tell a reader nothing.
    pub(crate) fn text(&self) -> String {
        if let Some(text) = &self.text {
            return text.clone();
        }
        let field = |key: &str| self.fields.get(key).unwrap_or(&Value::Null);
        let mut text = String::new();
        for (key, value) in &self.fields {
            let shown = match key.as_str() {
                "error_is_bound" | "notes" => continue,
                "modes" if value == field("shape") => continue,
                "converged" | "iterations"
                    if field("iterations") == 0 && field("converged") == true =>
                {
                    continue;
                }
                "error" if field("error_is_bound") == true => {
                    format!("at most {}", show(value, ""))
                }
                "default_tol" | "default_rank" => {
                    format!("{} (neither --tol nor --rank was given)", show(value, ""))
                }
                "shape" | "modes" => show(value, " x "),
                "candidates" => show(value, "\n             "),
                "value" => value.to_string(),
                "values" => value.to_string().replace(',', ", "),
                _ => show(value, ", "),
            };
            text += &format!("{:12} {shown}\n", key.replace('_', " "));
        }
        text + &format!("{:12} {:.3}\n", "seconds", self.seconds)
    }
}

/// The product of sizes: exact while it fits in an integer.
fn product(sizes: &[usize]) -> Value {
    let exact = sizes.iter().try_fold(1u64, |product, &size| product.checked_mul(size as u64));
    exact.map_or_else(|| sizes.iter().map(|&size| size as f64).product::<f64>().into(), Value::from)
}

/// A value for a reader: six digits of a number, and a long run in a list by its length.
fn show(value: &Value, separator: &str) -> String {
    match (value, value.as_f64()) {
        (Value::Null, _) => "none".into(),
        (Value::String(text), _) => text.clone(),
        (Value::Array(items), _) if items.is_empty() => "none".into(),
        (Value::Array(items), _) => {
            let runs = items.chunk_by(|a, b| a == b).map(|run| match show(&run[0], "x") {
                item if run.len() > 4 => format!("{item} ({} times)", run.len()),
                item => vec![item; run.len()].join(separator),
            });
            runs.collect::<Vec<_>>().join(separator)
        }
        (Value::Object(fields), _) if fields.is_empty() => "none".into(),
        (Value::Object(fields), _) => {
            let pairs = fields.iter().map(|(key, value)| format!("{key}={}", show(value, ",")));
            pairs.collect::<Vec<_>>().join(" ")
        }
        (_, Some(x)) if value.is_f64() => {
            let rounded = format!("{x:.5e}").parse().unwrap_or(x);
            if x == 0.0 || (1e-3..1e6).contains(&x.abs()) {
                format!("{rounded}")
            } else {
                format!("{rounded:e}")
            }
        }
        _ => value.to_string(),
    }
}
