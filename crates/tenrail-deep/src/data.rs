//! What the models share in handling samples and parameters.

use rayon::prelude::*;
use tenrail_core::model::samples;
use tenrail_core::optim::loss::log_sum_exp;
use tenrail_core::{Matrix, Record, Result, Rng, Stored, Tensor, ensure};
use tenrail_formats::Scaled;
use tenrail_linalg::vector;

use crate::tape::{Precision, Tape, Var};

/// The samples on one tape, when a model predicts.
const CHUNK: usize = 64;

pub(crate) type Forward<'a> = dyn Fn(&mut Tape, &Tensor<f64>) -> Result<Var> + Sync + 'a;

/// `forward` of all samples, chunk by chunk across threads. It fails unless the result is finite.
pub(crate) fn evaluate(
    operation: &'static str,
    x: &Tensor<f64>,
    precision: Precision,
    forward: &Forward<'_>,
) -> Result<Tensor<f64>> {
    let all: Vec<usize> = (0..x.shape().first().copied().unwrap_or(0)).collect();
    ensure!(!all.is_empty(), shape, operation, "there are no samples");
    let part = |chunk: &[usize]| {
        let mut tape = Tape::new(precision);
        let result = forward(&mut tape, &samples::select(x, chunk)?)?;
        tape.value(result)
    };
    let parts = all.par_chunks(CHUNK).map(part).collect::<Result<Vec<_>>>()?;
    let whole = Tensor::concatenate(&parts.iter().map(Tensor::view).collect::<Vec<_>>(), 0)?;
    check_output(operation, &whole, precision)?;
    Ok(whole)
}

type ScaledForward<'a> = dyn Fn(&mut Tape, &Tensor<f64>) -> Result<(Var, Vec<i64>)> + Sync + 'a;

/// [`evaluate`] in `f64`, for rows of results that each lack a power of two.
pub(crate) fn evaluate_scaled(
    operation: &'static str,
    x: &Tensor<f64>,
    forward: &ScaledForward<'_>,
) -> Result<Vec<Vec<Scaled<f64>>>> {
    // A first column carries the exponents.
    let rows = evaluate(operation, x, Precision::F64, &|tape, x| {
        let (results, exponents) = forward(tape, x)?;
        let exponents = Tensor::from_fn(&[exponents.len(), 1], |i| exponents[i[0]] as f64)?;
        let both = Tensor::concatenate(&[exponents.view(), tape.value(results)?.view()], 1)?;
        Ok(tape.constant(&both))
    })?;
    let scaled =
        |row: &[f64]| row[1..].iter().map(|&value| Scaled::new(value, row[0] as i64)).collect();
    Ok(rows.as_slice().chunks(rows.shape()[1]).map(scaled).collect())
}

/// Fails unless the result of every sample is finite.
pub(crate) fn check_output(
    operation: &'static str,
    result: &Tensor<f64>,
    precision: Precision,
) -> Result<()> {
    if let Some(place) = vector::find_non_finite(result.as_slice()) {
        let (sample, name) = (place / (result.len() / result.shape()[0]), precision.name());
        ensure!(false, out_of_range, operation, "the result of sample {sample} overflows {name}");
    }
    Ok(())
}

/// The samples as the rows of a matrix.
pub(crate) fn flat(x: Tensor<f64>) -> Result<Tensor<f64>> {
    Ok(x.into_matrix(1)?.into())
}

/// Adds to each slice of `values` the sum of that of `terms`. The two agree in their first `modes` modes.
pub(crate) fn add_sums(mut values: Tensor<f64>, terms: &Tensor<f64>, modes: usize) -> Tensor<f64> {
    let len = |x: &Tensor<f64>| x.shape()[modes..].iter().product();
    let (width, slices) = (len(&values), terms.as_slice().chunks(len(terms)));
    for (row, terms) in values.as_mut_slice().chunks_mut(width).zip(slices) {
        let sum: f64 = terms.iter().sum();
        row.iter_mut().for_each(|value| *value += sum);
    }
    values
}

/// The softmax of each row.
pub(crate) fn softmax(mut logits: Matrix<f64>) -> Matrix<f64> {
    for row in logits.rows_mut() {
        let total = log_sum_exp(row);
        row.iter_mut().for_each(|v| *v = (*v - total).exp());
    }
    logits
}

/// The mean squared error of the class probabilities (Brier, 1950). Unlike the cross-entropy, it is not
/// ruled by a few confident mistakes, so it keeps falling for as long as the accuracy rises.
pub(crate) fn brier_score(logits: Tensor<f64>, classes: &[usize]) -> Result<f64> {
    let mut errors = softmax(logits.into_matrix(1)?);
    errors.rows_mut().zip(classes).for_each(|(row, &class)| row[class] -= 1.0);
    Ok(vector::sum_squares(errors.as_slice()) / classes.len() as f64)
}

/// The listed items.
pub(crate) fn pick(items: &[usize], places: &[usize]) -> Vec<usize> {
    places.iter().map(|&place| items[place]).collect()
}

/// Normal entries with this standard deviation.
pub(crate) fn normal(shape: &[usize], deviation: f64, rng: &mut Rng) -> Result<Tensor<f64>> {
    let mut values = Tensor::random(shape, rng)?;
    values.scale(deviation);
    Ok(values)
}

/// An index drawn in proportion to the exponentials of `logits`.
pub(crate) fn draw(logits: &[f64], rng: &mut Rng) -> usize {
    let (total, mut rest) = (log_sum_exp(logits), rng.uniform());
    let reached = |logit: &f64| {
        rest -= (logit - total).exp();
        rest < 0.0
    };
    logits.iter().position(reached).unwrap_or(logits.len() - 1)
}

/// The count of numbers in the tensors.
pub(crate) fn count(tensors: &[Tensor<f64>]) -> usize {
    tensors.iter().map(Tensor::len).sum()
}

/// Fails unless every parameter is finite.
pub(crate) fn check_finite(operation: &'static str, tensors: &[Tensor<f64>]) -> Result<()> {
    tensors.iter().try_for_each(|tensor| tensor.view().check_finite(operation).map(|_| ()))
}

/// Fails unless the parameters are finite and have these shapes.
pub(crate) fn check_shapes(
    operation: &'static str,
    tensors: &[Tensor<f64>],
    shapes: &[Vec<usize>],
) -> Result<()> {
    let found: Vec<&[usize]> = tensors.iter().map(Tensor::shape).collect();
    ensure!(
        found == shapes,
        shape,
        operation,
        "its parameters have the shapes {found:?}, not {shapes:?}"
    );
    check_finite(operation, tensors)
}

/// Fails unless there are sizes, and none is 0.
pub(crate) fn check_sizes(operation: &'static str, what: &str, sizes: &[usize]) -> Result<()> {
    ensure!(
        !sizes.is_empty() && !sizes.contains(&0),
        invalid,
        operation,
        "the {what} must be at least 1, not {sizes:?}"
    );
    Ok(())
}

/// Fails unless `value` is a probability below 1.
pub(crate) fn check_fraction(operation: &'static str, what: &str, value: f64) -> Result<()> {
    ensure!((0.0..1.0).contains(&value), invalid, operation, "the {what} {value} is not in [0, 1)");
    Ok(())
}

/// Entry `level` of a list whose last entry holds for all further levels.
pub(crate) fn at_level(list: &[usize], level: usize) -> usize {
    list.get(level).or(list.last()).copied().unwrap_or(1)
}

/// The map `(x - offset) / scale` that frees data from its units. Its lists repeat along a sample.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Scaling {
    offsets: Vec<f64>,
    scales: Vec<f64>,
}

impl Scaling {
    pub(crate) fn identity() -> Self {
        Self { offsets: vec![0.0], scales: vec![1.0] }
    }

    /// One map for each entry of a vector, and for each channel of an image.
    pub(crate) fn of_samples(x: &Tensor<f64>) -> Self {
        let channels = x.shape().get(if x.order() == 2 { 1 } else { 3 }..).unwrap_or(&[]);
        Self::new(x, channels.iter().product())
    }

    /// The means and deviations of the entries `period` apart, leaving out NaN. A scale is at least a sixth
    /// of the range, so that a rare value does not become a huge one.
    pub(crate) fn new(x: &Tensor<f64>, period: usize) -> Self {
        let moments = |first: usize| {
            let known =
                || x.as_slice()[first..].iter().step_by(period).copied().filter(|v| !v.is_nan());
            let (mut low, mut high, mut count) = (f64::MAX, f64::MIN, 0usize);
            for v in known() {
                (low, high, count) =
                    (if v < low { v } else { low }, if v > high { v } else { high }, count + 1);
            }
            if high <= low {
                return (known().next().unwrap_or(0.0), 1.0);
            }
            let (count, unit) = (count as f64, low.abs().max(high.abs()));
            let mean = known().map(|v| v / unit).sum::<f64>() / count;
            let variance = known().map(|v| (v / unit - mean).powi(2)).sum::<f64>() / count;
            (
                mean * unit,
                (variance.sqrt().max((high / unit - low / unit) / 6.0) * unit)
                    .max(f64::MIN_POSITIVE),
            )
        };
        let (offsets, scales) = (0..period).map(moments).unzip();
        Self { offsets, scales }
    }

    /// The map whose scales are `factor` times these.
    pub(crate) fn times(mut self, factor: f64) -> Self {
        self.scales.iter_mut().for_each(|scale| *scale *= factor);
        self
    }

    fn zip(&self, x: &Tensor<f64>, f: impl Fn(f64, f64, f64) -> f64) -> Tensor<f64> {
        let mut result = x.clone();
        if let ([offset], [scale]) = (&self.offsets[..], &self.scales[..]) {
            result.as_mut_slice().iter_mut().for_each(|v| *v = f(*v, *offset, *scale));
            return result;
        }
        for period in result.as_mut_slice().chunks_mut(self.scales.len()) {
            let maps = self.offsets.iter().zip(&self.scales);
            period
                .iter_mut()
                .zip(maps)
                .for_each(|(v, (&offset, &scale))| *v = f(*v, offset, scale));
        }
        result
    }

    pub(crate) fn apply(&self, x: &Tensor<f64>) -> Tensor<f64> {
        self.zip(x, |v, offset, scale| (v - offset) / scale)
    }

    pub(crate) fn undo(&self, x: &Tensor<f64>) -> Tensor<f64> {
        self.zip(x, |v, offset, scale| v * scale + offset)
    }

    /// What the map adds to the log-density of each entry: nothing for a missing one.
    pub(crate) fn log_jacobians(&self, x: &Tensor<f64>) -> Tensor<f64> {
        self.zip(x, |v, _, scale| if v.is_nan() { 0.0 } else { -scale.ln() })
    }

    /// Fails unless the lists repeat evenly along a sample of `len` entries.
    pub(crate) fn check(&self, len: usize) -> Result<()> {
        let period = self.scales.len();
        ensure!(
            len.is_multiple_of(period),
            shape,
            "scaling",
            "{period} scales do not suit {len} entries"
        );
        Ok(())
    }
}

impl Stored for Scaling {
    fn to_record(&self) -> Record {
        Record::new("scaling", 1)
            .with("offsets", &Tensor::from(self.offsets.clone()))
            .with("scales", &Tensor::from(self.scales.clone()))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let list = |name| record.expect("scaling", 1)?.get(name).map(Tensor::<f64>::into_vec);
        let (offsets, scales) = (list("offsets")?, list("scales")?);
        let finite = offsets.iter().chain(&scales).all(|v| v.is_finite());
        let sound = finite
            && !scales.is_empty()
            && scales.len() == offsets.len()
            && scales.iter().all(|&s| s > 0.0);
        ensure!(sound, invalid, "scaling", "it needs a finite offset for each positive scale");
        Ok(Self { offsets, scales })
    }
}
