//! The error of a train on entries that played no part in building it.
//!
//! Half the samples are uniform, and half follow the train's squared entries, so that a narrow peak which
//! the train has found is checked too. Weighted by that mixture, they estimate the Frobenius error.

use tenrail_core::{Result, Rng, Scalar, shape};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{memory, pow2, vector};

use super::OPERATION;
use super::oracle::{Oracle, Point};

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
    rng: &mut Rng,
) -> Result<Check> {
    let (sizes, norm) = (x.shape(), x.scaled_norm()?);
    let (order, len) = (sizes.len(), shape::saturating_len(&sizes));
    memory::ensure_fits::<usize>(OPERATION, count.saturating_mul(4 * order))?;
    let is_complete = len <= 4 * count;
    let is_mixed = !is_complete && !norm.is_zero();
    let mut indices = if is_mixed { x.sample_squared(count / 2, rng)? } else { Vec::new() };
    if is_complete {
        indices.extend((0..len).flat_map(|position| shape::unravel(position, &sizes)));
    } else {
        indices.extend(
            sizes.iter().cycle().take(count * order - indices.len()).map(|&size| rng.below(size)),
        );
    }
    let (mut exact, mut errors) = (oracle.entries(&indices)?, x.entries(&indices)?);
    let digits =
        sizes.iter().map(|&size| (size as f64).log10()).sum::<f64>() / 2.0 - norm.log10_abs();
    let shift = -pow2::exponent(vector::max_abs(&exact));
    let mut worst = Vec::new();
    for (at, (exact, value)) in exact.iter_mut().zip(&mut errors).enumerate() {
        // The root of how much likelier the train makes this sample than the uniform half does.
        let odds = if is_mixed { 10f64.powf(value.modulus().log10() + digits) } else { 0.0 };
        let weight = 1.0 / odds.hypot(1.0);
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
