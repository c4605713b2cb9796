//! A command's report, as one JSON object or as readable lines, and its exit status.

use serde_json::{Map, Value, json};
use tenrail::formats::{AnyNetwork, Folded, Scaled};
use tenrail::plot::{Chart, Figure};
use tenrail::{Report, Scalar, Stop};

use crate::context::Context;
use crate::failure::Result;
use crate::flags::Target;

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
    pub(crate) fn values(self, name: &str, values: Vec<f64>) -> Self {
        let chart = Chart::new(name, "index", "value");
        let (low, high) =
            values.iter().fold((f64::MAX, 0f64), |(low, high), &x| (low.min(x), high.max(x)));
        let chart = if low > 0.0 && high > 1e3 * low { chart.logarithmic() } else { chart };
        self.plot(|figure| figure.chart(chart.values("", &values))).with("values", values)
    }

    /// Describes a dense array.
    pub(crate) fn array<T: Scalar>(self, shape: &[usize]) -> Self {
        self.with("dtype", T::DTYPE.name()).with("shape", shape)
    }

    /// Describes a network.
    pub(crate) fn network<T: Scalar>(self, folded: &Folded<T>) -> Self {
        let network = folded.network();
        let mut summary = self.with("format", network.format()).array::<T>(&folded.shape());
        summary =
            summary.with("modes", network.tensor().shape()).plot(|figure| figure.network(network));
        if let AnyNetwork::TtMatrix(operator) = network {
            let (rows, cols) = (operator.row_sizes(), operator.col_sizes());
            let pairs: Vec<Value> = rows.iter().zip(cols).map(|pair| json!(pair)).collect();
            summary =
                summary.with("shape", [rows, cols].map(product).to_vec()).with("modes", pairs);
        }
        if let AnyNetwork::Ht(ht) = network {
            summary = summary.with("tree", ht.tree().to_string());
        }
        if let Some(order) = folded.folding().and_then(|folding| folding.mode_order()) {
            summary = summary.with("mode_order", order);
        }
        if let AnyNetwork::BlockTt(block) = network {
            summary = summary.with("vectors", block.count());
        }
        summary
            .with("ranks", network.ranks())
            .with("parameters", network.parameters())
            .with("ratio", folded.ratio())
    }

    pub(crate) fn norm(self, norm: Scaled<f64>) -> Self {
        self.with("norm", norm.value().ok()).with("log10_norm", norm.log10_abs())
    }

    /// Reports the `error` of an approximation. Missing a default tolerance is only a warning.
    pub(crate) fn approximation(self, context: &Context, report: &Report, target: &Target) -> Self {
        let summary =
            self.with("error", report.error).with("error_is_bound", report.error_is_bound);
        let mut summary = summary.default_tolerance(target).iteration(context, report);
        let untargeted = target.truncation.relative_tolerance() == Some(0.0);
        summary.missed &= target.default.is_none() && !untargeted;
        summary
    }

    /// Says so, if the tolerance is a default.
    pub(crate) fn default_tolerance(self, target: &Target) -> Self {
        target
            .default
            .iter()
            .fold(self, |summary, &tolerance| summary.with("default_tol", tolerance))
    }

    /// Reports how a run ended, and warns of its notes. Unless it converged, the status is 3.
    pub(crate) fn iteration(mut self, context: &Context, report: &Report) -> Self {
        report.notes.iter().for_each(|note| context.warn(note));
        if report.stop != Stop::Converged {
            context.warn(format_args!(
                "not converged: the run {} at {:.3e}",
                report.stop, report.error
            ));
            self.missed = true;
        }
        let summary = self.course(report);
        if report.notes.is_empty() { summary } else { summary.with("notes", report.notes.clone()) }
    }

    /// Reports how a run went, without judging it.
    pub(crate) fn course(self, report: &Report) -> Self {
        let summary =
            self.with("converged", report.converged()).with("iterations", report.iterations);
        summary.plot(|figure| figure.convergence(report))
    }

    /// Keeps the status 0, for a run that had no target to miss.
    pub(crate) fn without_target(self) -> Self {
        Self { missed: false, ..self }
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
