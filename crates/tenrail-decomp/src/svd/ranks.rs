//! Arithmetic on the ranks and the tolerance of a network, which every format shares.

use tenrail_core::{Result, Scalar, Truncation, shape};

use super::complement;

/// The largest rank that each bond of a train can use.
pub(crate) fn full_ranks(sizes: &[usize]) -> Vec<usize> {
    (1..sizes.len())
        .map(|k| shape::saturating_len(&sizes[..k]).min(shape::saturating_len(&sizes[k..])))
        .collect()
}

/// The smaller of each pair of ranks.
pub(crate) fn lesser(first: &[usize], second: &[usize]) -> Vec<usize> {
    first.iter().zip(second).map(|(&a, &b)| a.min(b)).collect()
}

/// The relative error below which more rank only fits the rounding errors of `order` cores.
pub(crate) fn noise<T: Scalar>(order: usize) -> f64 {
    (if T::EPSILON < 1e-10 { 100.0 } else { 10.0 }) * T::EPSILON * (order as f64).sqrt()
}

/// Spends what `error` leaves of `tolerance` on lower ranks. `round(allowance)` returns the rounded
/// network with its measured error. Errors are first taken as orthogonal, and then as adding up.
pub(crate) fn spend_rest<N>(
    found: (N, f64),
    tolerance: f64,
    round: impl Fn(&N, f64) -> Result<(N, f64)>,
) -> Result<(N, f64)> {
    for allowance in [0.999 * complement(tolerance, found.1), tolerance - found.1] {
        if allowance > 0.0 {
            let rounded = round(&found.0, allowance)?;
            if rounded.1 <= tolerance {
                return Ok(rounded);
            }
        }
    }
    Ok(found)
}

/// The truncation to these ranks, of which a train of one core has none.
pub(crate) fn capped(ranks: &[usize]) -> Truncation {
    if ranks.is_empty() { Truncation::exact() } else { Truncation::ranks(ranks) }
}
