//! Shrinking a trained network: each weight becomes the smallest of several factorizations that is within a tolerance.
//!
//! A matrix tries a low rank and a TT-matrix; a kernel tries a low rank, a train of two one-sided kernels, and Tucker. Their
//! errors at all ranks come from a few symmetric eigenproblems, which is most of the cost. Longer TT-matrices are tried where one
//! of two cores has won, and CP, which iterates, on small kernels.

mod families;

use std::sync::atomic::{AtomicUsize, Ordering};

use families::{Choice, Family};
use rayon::prelude::*;
use tenrail_core::{Control, Fit, Report, Result, Stop, Tensor, Truncation, einsum, ensure, shape};
use tenrail_decomp::{CpAls, CpStart, TtSvd};
use tenrail_formats::Network;

use crate::options::setters;

const NAME: &str = "shrink";
/// The error that a Gram matrix cannot resolve, and the tolerance below which it is not used.
const GRAM_NOISE: f64 = 1e-6;
const GRAM_TOLERANCE: f64 = 1e-5;
/// The most entries times terms of a CP fit, and its sweeps.
const CP_WORK: usize = 20_000_000;
const CP_SWEEPS: usize = 50;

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
        ensure!(
            (0.0..1.0).contains(&tolerance),
            invalid,
            NAME,
            "the tolerance {tolerance} is not in [0, 1)"
        );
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
        Ok(Fit::new(
            Shrunk { layers, tolerance },
            Report::new(if met { Stop::Converged } else { Stop::Stalled }, error),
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

    fn smallest(&self, weight: &Weight<'_>, tolerance: f64) -> Result<Option<Factorized>> {
        let precise = tolerance < GRAM_TOLERANCE;
        let noise = if precise { weight.noise } else { weight.noise.hypot(GRAM_NOISE) };
        if tolerance <= noise {
            return Ok(None);
        }
        let (allowed, families) =
            ((tolerance * tolerance - noise * noise).sqrt(), Family::all(&weight.unit, precise)?);
        let (frontier, mut best) = (Family::frontier(&families), None);
        // Rounding can take more than its share, so there are a few tries.
        for share in [1.0, 0.98, 0.9, 0.5] {
            let choice =
                frontier.iter().find(|choice| choice.error.hypot(noise) <= tolerance * share);
            let Some(choice) = choice.filter(|choice| choice.parameters < weight.unit.len()) else {
                break;
            };
            if weight.offer(
                &mut best,
                families[choice.family].build(&weight.unit, choice)?,
                tolerance,
            )? {
                break;
            }
        }
        if best.as_ref().is_some_and(|best| best.format == "tt-matrix") {
            for cores in 3..=5 {
                weight.offer(&mut best, long_train(&weight.unit, cores, allowed)?, tolerance)?;
            }
        }
        self.try_cp(weight, &mut best, allowed, tolerance)?;
        Ok(best)
    }

    /// Bisects the rank of a kernel's CP tensor, if one that is a little smaller than the `best` is within the tolerance.
    fn try_cp(
        &self,
        weight: &Weight<'_>,
        best: &mut Option<Factorized>,
        allowed: f64,
        tolerance: f64,
    ) -> Result<()> {
        let (entries, sizes) = (weight.unit.len(), weight.unit.shape());
        let modes = [sizes[0], sizes[1], entries / sizes[0] / sizes[1]];
        let most = best.as_ref().map_or(entries, Factorized::parameters) * 19
            / 20
            / modes.iter().sum::<usize>();
        if modes.contains(&1) || entries.saturating_mul(most) > CP_WORK {
            return Ok(());
        }
        let (mut failed, mut rank, mut worked) = (0, most, most);
        while rank > failed {
            // Beyond the channels there is no algebraic start, and the search for one would cost more than the fit.
            let start =
                if rank <= modes[0].min(modes[1]) { CpStart::Auto } else { CpStart::Random };
            let fit = CpAls::new(Truncation::rank(rank))
                .start(start)
                .max_iters(CP_SWEEPS)
                .seed(self.seed)
                .control(self.control.silent());
            let fit = fit.decompose(weight.unit.view().reshape(&modes)?)?;
            let (weights, mut factors) = fit.value.normalized()?.into_parts();
            let shares: Vec<f64> = weights.iter().map(|weight| weight.cbrt()).collect();
            factors.iter_mut().for_each(|factor| factor.scale_cols(&shares));
            let found = Factorized::new(
                "cp",
                "ar,br,cr->abc".into(),
                vec![weights.len()],
                factors.into_iter().map(Tensor::from).collect(),
            );
            if fit.report.error <= allowed && weight.offer(best, found, tolerance)? {
                worked = rank;
            } else {
                failed = rank;
            }
            rank = if (worked - failed) * 16 > worked { failed.midpoint(worked) } else { 0 };
        }
        Ok(())
    }
}

/// A matrix as a TT-matrix of so many cores.
fn long_train(weight: &Tensor<f64>, cores: usize, allowed: f64) -> Result<Factorized> {
    let [rows, cols] = [0, 1].map(|side| shape::factors(weight.shape()[side], cores));
    let matrix = weight.view().reshape(&weight.shape()[..2])?;
    let train =
        TtSvd::new(Truncation::tolerance(allowed)).decompose_matrix(matrix, &rows, &cols)?.value;
    let (down, across, bonds) = (&"abcde"[..cores], &"fghij"[..cores], "pqrstu");
    let core =
        |k: usize| [&bonds[k..=k], &down[k..=k], &across[k..=k], &bonds[k + 1..=k + 1]].concat();
    let einsum = format!("{}->{down}{across}", (0..cores).map(core).collect::<Vec<_>>().join(","));
    Ok(Factorized::new("tt-matrix", einsum, train.train().ranks(), train.to_cores()?))
}

/// A tensor that may be factorized.
struct Weight<'a> {
    values: Tensor<f64>,
    /// The values over their norm.
    unit: Tensor<f64>,
    norm: f64,
    round: Box<dyn Fn(f64) -> f64 + 'a>,
    /// The error to expect from rounding the factors and their product.
    noise: f64,
}

impl<'a> Weight<'a> {
    fn new(weights: &'a dyn StoredWeights, tensor: usize, values: Tensor<f64>) -> Option<Self> {
        let sides = values.shape().iter().filter(|&&size| size > 1).count();
        if sides < 2
            || values.is_empty()
            || values.view().check_finite(NAME).is_err()
            || !values.norm().is_finite()
        {
            return None;
        }
        let round = Box::new(move |value| weights.round(tensor, value));
        let probes = (0..64).map(|k| (f64::from(k) / 64.0).exp2() * std::f64::consts::FRAC_PI_3);
        let square = probes.map(|value| (round(value) / value - 1.0).powi(2)).sum::<f64>() / 64.0;
        let norm = values.norm();
        let unit = values.map(|value| if norm > 0.0 { value / norm } else { 0.0 });
        Some(Self { values, unit, norm, round, noise: (6.0 * square).sqrt().max(1e-14) })
    }

    /// Gives the factors of the unit tensor one scale and the stored type, and makes them the `best` if they are smaller and
    /// within the tolerance.
    fn offer(
        &self,
        best: &mut Option<Factorized>,
        mut found: Factorized,
        tolerance: f64,
    ) -> Result<bool> {
        if found.parameters() >= best.as_ref().map_or(self.values.len(), Factorized::parameters) {
            return Ok(false);
        }
        let sizes: Vec<f64> = found
            .factors
            .iter()
            .map(|factor| factor.norm() / (factor.len() as f64).sqrt())
            .collect();
        let common = sizes
            .iter()
            .chain([&self.norm])
            .map(|size| size.powf(1.0 / sizes.len() as f64))
            .product::<f64>();
        for (factor, &size) in found.factors.iter_mut().zip(&sizes) {
            *factor = factor
                .map(|value| if size > 0.0 { (self.round)(value / size * common) } else { 0.0 });
        }
        let restored =
            einsum(&found.einsum, &found.factors.iter().map(Tensor::view).collect::<Vec<_>>())?;
        let restored = restored.map(&self.round).reshape(self.values.shape())?;
        if restored.view().check_finite(NAME).is_err() {
            return Ok(false);
        }
        found.error = restored.relative_error(&self.values)?;
        let within = found.error <= tolerance;
        if within {
            *best = Some(found);
        }
        Ok(within)
    }
}
