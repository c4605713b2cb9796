//! Shrinking a trained network: each weight becomes the smallest of several factorizations that is within a tolerance.
//!
//! A matrix tries a low rank and a TT-matrix; a kernel tries a low rank, a train of two one-sided kernels, and Tucker. Their
//! errors at all ranks come from a few symmetric eigenproblems, which is most of the cost. Longer TT-matrices are tried where one
//! of two cores has won, and CP, which iterates, on small kernels.

mod families;
mod weight;

use std::sync::atomic::{AtomicUsize, Ordering};

use families::{Choice, Family};
use rayon::prelude::*;
use tenrail_core::iterate::{self, End};
use tenrail_core::{Control, Fit, Report, Result, Tensor, ensure, setters, shape};
use weight::{GRAM_NOISE, Weight};

const NAME: &str = "shrink";

/// The tensors of a network, wherever they are kept.
pub trait StoredWeights: Sync {
    /// How many there are.
    fn count(&self) -> usize;
    /// The values of one, `(outputs, inputs, kernel…)`.
    fn values(&self, tensor: usize) -> Result<Tensor<f64>>;
    /// The bytes of one entry.
    fn width(&self, tensor: usize) -> usize;
    /// The nearest number that the tensor's type holds. Its factors are stored in that type too.
    fn round(&self, tensor: usize, value: f64) -> f64;
}

impl StoredWeights for Vec<Tensor<f64>> {
    fn count(&self) -> usize {
        self.len()
    }

    fn values(&self, tensor: usize) -> Result<Tensor<f64>> {
        shape::check_mode(NAME, tensor, self.len()).map(|()| self[tensor].clone())
    }

    fn width(&self, _: usize) -> usize {
        size_of::<f64>()
    }

    fn round(&self, _: usize, value: f64) -> f64 {
        value
    }
}

/// A weight as factors.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Factorized {
    /// `low-rank`, `tt-matrix`, `tt`, `tucker` or `cp`.
    pub format: &'static str,
    /// The contraction of the factors to the weight, up to a reshape, in NumPy's notation.
    pub einsum: String,
    /// The ranks.
    pub ranks: Vec<usize>,
    /// The factors, rounded to the weight's type.
    pub factors: Vec<Tensor<f64>>,
    /// The relative error of the weight that they restore, in that type.
    pub error: f64,
}

impl Factorized {
    fn new(
        format: &'static str,
        einsum: String,
        ranks: Vec<usize>,
        factors: Vec<Tensor<f64>>,
    ) -> Self {
        Self { format, einsum, ranks, factors, error: f64::INFINITY }
    }

    /// The count of stored numbers.
    pub fn parameters(&self) -> usize {
        crate::data::count(&self.factors)
    }
}

/// What [`Shrink`] gives.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Shrunk {
    /// The factors of each tensor, or `None` for one that is left alone: it would not get smaller, is a vector, or is not finite.
    pub layers: Vec<Option<Factorized>>,
    /// The tolerance that every layer is within.
    pub tolerance: f64,
}

#[derive(Debug, Clone, Copy)]
enum Goal {
    Tolerance(f64),
    Bytes(usize),
}

/// Factorizes a network's weights. The report's error is the largest of any layer, measured after rounding to the stored type.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_deep::Shrink;
///
/// let weights = vec![Tensor::from_fn(&[60, 50], |i| 1.0 / (1 + i[0] + i[1]) as f64)?];
/// let layers = Shrink::tolerance(1e-3).factorize(&weights)?.value.layers;
/// assert!(layers[0].as_ref().is_some_and(|layer| layer.parameters() < 750 && layer.error <= 1e-3));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Shrink {
    goal: Goal,
    seed: u64,
    control: Control,
}

impl Shrink {
    /// Each weight within this relative Frobenius error, below 1.
    pub fn tolerance(tolerance: f64) -> Self {
        Self { goal: Goal::Tolerance(tolerance), seed: 0, control: Control::new() }
    }

    /// All the tensors within so many bytes, at the least tolerance that is common to all. It takes about twice as long.
    pub fn bytes(bytes: usize) -> Self {
        Self { goal: Goal::Bytes(bytes), ..Self::tolerance(0.0) }
    }

    setters! {
        /// Seeds the CP fits.
        seed: u64;
        /// Reports each layer to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// Factorizes the tensors, across threads.
    pub fn factorize(&self, weights: &dyn StoredWeights) -> Result<Fit<Shrunk>> {
        let tolerance = match self.goal {
            Goal::Tolerance(tolerance) => tolerance,
            Goal::Bytes(bytes) => self.tolerance_for(weights, bytes)?,
        };
        crate::data::check_fraction(NAME, "tolerance", tolerance)?;
        let found = self.each(weights, "layer", &|tensor, values| {
            let entries = values.len();
            let layer = Weight::new(weights, tensor, values)
                .map(|weight| self.smallest(&weight, tolerance))
                .transpose()?
                .flatten();
            Ok((
                layer.as_ref().map_or(entries, Factorized::parameters) * weights.width(tensor),
                layer,
            ))
        })?;
        let (sizes, layers): (Vec<usize>, Vec<_>) = found.into_iter().unzip();
        let met = !matches!(self.goal, Goal::Bytes(bytes) if sizes.iter().sum::<usize>() > bytes);
        let error = layers.iter().flatten().map(|layer| layer.error).fold(0.0, f64::max);
        let end = if met { End::Finished } else { End::Failed };
        Ok(Fit::new(
            Shrunk { layers, tolerance },
            Report::judged(iterate::Goal::Stationary, end, error),
        ))
    }

    fn each<V: Send>(
        &self,
        weights: &dyn StoredWeights,
        stage: &'static str,
        work: &(dyn Fn(usize, Tensor<f64>) -> Result<V> + Sync),
    ) -> Result<Vec<V>> {
        let done = AtomicUsize::new(0);
        let one = |tensor: usize| {
            self.control.check(NAME)?;
            let result = work(tensor, weights.values(tensor)?);
            self.control.progress(
                stage,
                done.fetch_add(1, Ordering::Relaxed) + 1,
                weights.count(),
                None,
            );
            result
        };
        (0..weights.count()).into_par_iter().with_max_len(1).map(one).collect()
    }

    /// The least tolerance at which the spectra promise the size, by bisection.
    fn tolerance_for(&self, weights: &dyn StoredWeights, bytes: usize) -> Result<f64> {
        let curves = self.each(weights, "spectrum", &|tensor, values| {
            let entries = values.len();
            let Some(weight) = Weight::new(weights, tensor, values) else {
                return Ok((entries, 0.0, Vec::new()));
            };
            Ok((
                entries,
                weight.noise.hypot(GRAM_NOISE),
                Family::frontier(&Family::all(&weight.unit, false)?),
            ))
        })?;
        let size = |tolerance: f64| -> usize {
            let one =
                |(tensor, (entries, noise, frontier)): (usize, &(usize, f64, Vec<Choice>))| {
                    let within = frontier.get(
                        frontier.partition_point(|choice| choice.error.hypot(*noise) > tolerance),
                    );
                    within.map_or(*entries, |choice| choice.parameters.min(*entries))
                        * weights.width(tensor)
                };
            curves.iter().enumerate().map(one).sum()
        };
        let (mut low, mut high) = (0.0, if size(0.0) <= bytes { 0.0 } else { 0.999 });
        ensure!(
            size(high) <= bytes,
            invalid,
            NAME,
            "the weights need {} bytes even at an error of {high}, but {bytes} are allowed",
            size(high)
        );
        for _ in 0..30 {
            let middle = 0.5 * (low + high);
            if size(middle) <= bytes { high = middle } else { low = middle }
        }
        Ok(high)
    }
}
