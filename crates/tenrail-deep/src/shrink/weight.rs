//! The search for one weight's smallest factorization, each judged as it will be stored.

use tenrail_core::{Result, Tensor, Truncation, einsum, shape};
use tenrail_decomp::{CpAls, CpStart, TtSvd};
use tenrail_formats::Network;

use super::families::Family;
use super::{Factorized, NAME, Shrink, StoredWeights};

/// The error that a Gram matrix cannot resolve, and the tolerance below which it is not used.
pub(super) const GRAM_NOISE: f64 = 1e-6;
const GRAM_TOLERANCE: f64 = 1e-5;
/// The most entries times terms of a CP fit, and its sweeps.
const CP_WORK: usize = 20_000_000;
const CP_SWEEPS: usize = 50;

impl Shrink {
    pub(super) fn smallest(
        &self,
        weight: &Weight<'_>,
        tolerance: f64,
    ) -> Result<Option<Factorized>> {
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
                .initial(start)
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
pub(super) struct Weight<'a> {
    values: Tensor<f64>,
    /// The values over their norm.
    pub(super) unit: Tensor<f64>,
    norm: f64,
    round: Box<dyn Fn(f64) -> f64 + 'a>,
    /// The error to expect from rounding the factors and their product.
    pub(super) noise: f64,
}

impl<'a> Weight<'a> {
    pub(super) fn new(
        weights: &'a dyn StoredWeights,
        tensor: usize,
        values: Tensor<f64>,
    ) -> Option<Self> {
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
