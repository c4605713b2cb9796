//! The error of a train on entries that played no part in building it.
//!
//! Half the samples are uniform, and half follow the train's squared entries, so that a narrow peak which
//! the train has found is checked too. More lie around the known peaks of the error. Weighted by that
//! mixture, they estimate the Frobenius error.

use tenrail_core::{Result, Rng, Scalar, shape};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{memory, pow2, vector};

use super::OPERATION;
use super::oracle::{Oracle, Point};

/// A peak of the error gets one sample for this many of the checks.
const CHECKS_A_PEAK: usize = 10;

/// The tensor of rank one that interpolates the squared error at a local maximum, as a distribution: the
/// chance of each index of each mode.
pub(super) struct Peak(Vec<Vec<f64>>);

impl Peak {
    /// From the `error` at `point`, and those at its [neighbours](super::grid::Grid::neighbours).
    pub(super) fn new(sizes: &[usize], point: &[usize], error: f64, mut around: &[f64]) -> Self {
        let chances = sizes.iter().zip(point).map(|(&size, &digit)| {
            let others = around.split_off(..size - 1).unwrap_or_default();
            let mut chances = vec![1.0];
            chances.extend(others.iter().map(|other| (other / error).min(1.0).powi(2)));
            chances.rotate_right(digit);
            let sum: f64 = chances.iter().sum();
            chances.iter().map(|chance| chance / sum).collect()
        });
        Self(chances.collect())
    }

    fn draw(&self, rng: &mut Rng, indices: &mut Vec<usize>) {
        for chances in &self.0 {
            let mut left = rng.uniform();
            indices.push(
                chances
                    .iter()
                    .position(|chance| {
                        left -= chance;
                        left < 0.0
                    })
                    .unwrap_or(0),
            );
        }
    }

    /// How much likelier it makes `index` than a uniform choice does.
    fn odds(&self, index: &[usize]) -> f64 {
        self.0.iter().zip(index).map(|(chances, &i)| chances[i] * chances.len() as f64).product()
    }
}

/// `count` uniform multi-indices, one after another: one in each of as many equal runs of the entries.
pub(super) fn spread(sizes: &[usize], count: usize, rng: &mut Rng) -> Vec<usize> {
    let mut indices = Vec::new();
    for run in 0..count {
        let (mut place, mut cells) = ((run as f64 + rng.uniform()) / count as f64, 1);
        for &size in sizes {
            place *= size as f64;
            indices.push(if cells < count {
                (place as usize).min(size - 1)
            } else {
                rng.below(size)
            });
            (place, cells) = (place.fract(), cells.saturating_mul(size));
        }
    }
    indices
}

/// Whether a tensor is so small that all of it is checked.
pub(super) fn is_complete(sizes: &[usize], count: usize) -> bool {
    shape::saturating_len(sizes) <= count.saturating_mul(4)
}

pub(super) struct Check {
    /// The relative error: 1 where the samples were all zero and so show nothing.
    pub(super) error: f64,
    /// Whether the function and the train were zero at every sample, though not every entry was sampled.
    pub(super) is_blind: bool,
    /// The samples with the largest errors.
    pub(super) worst: Vec<Point>,
}

pub(super) fn check<T: Scalar>(
    oracle: &mut dyn Oracle<T>,
    x: &Tt<T>,
    count: usize,
    peaks: &[Peak],
    rng: &mut Rng,
) -> Result<Check> {
    let (sizes, norm) = (x.shape(), x.scaled_norm()?);
    let (order, len) = (sizes.len(), shape::saturating_len(&sizes));
    memory::ensure_fits::<usize>(OPERATION, count.saturating_mul(4 * order))?;
    let is_complete = is_complete(&sizes, count);
    let is_mixed = !is_complete && !norm.is_zero();
    let mut indices = if is_mixed { x.sample_squared(count / 2, rng)? } else { Vec::new() };
    let (uniform, near) = (count - indices.len() / order, count.div_ceil(CHECKS_A_PEAK));
    if is_complete {
        indices.extend((0..len).flat_map(|position| shape::unravel(position, &sizes)));
    } else {
        indices.extend(spread(&sizes, uniform, rng));
        peaks.iter().cycle().take(near * peaks.len()).for_each(|peak| peak.draw(rng, &mut indices));
    }
    let (mut exact, mut errors) = (oracle.entries(&indices)?, x.entries(&indices)?);
    let digits =
        sizes.iter().map(|&size| (size as f64).log10()).sum::<f64>() / 2.0 - norm.log10_abs();
    let shift = -pow2::exponent(vector::max_abs(&exact));
    let mut worst = Vec::new();
    for (at, (exact, value)) in exact.iter_mut().zip(&mut errors).enumerate() {
        // The root of how much likelier the train makes this sample than the uniform half does.
        let odds = if is_mixed { 10f64.powf(value.modulus().log10() + digits) } else { 0.0 };
        let of_peaks: f64 =
            peaks.iter().map(|peak| peak.odds(&indices[at * order..][..order])).sum();
        let weight = 1.0 / odds.hypot((1.0 + of_peaks * near as f64 / uniform as f64).sqrt());
        *value = pow2::scale(*value - *exact, shift).scale(weight);
        *exact = pow2::scale(*exact, shift).scale(weight);
        worst.push((value.modulus(), at));
    }
    worst.sort_by(|a, b| b.0.total_cmp(&a.0));
    let worst =
        worst.iter().take(2).map(|&(_, at)| indices[at * order..][..order].to_vec()).collect();
    let (distance, size) = (vector::norm(&errors), vector::norm(&exact));
    let is_blind = size == 0.0 && distance == 0.0 && !is_complete;
    let error = if size > 0.0 { distance / size } else { f64::from(is_blind || distance > 0.0) };
    Ok(Check { error, is_blind, worst })
}
