//! Arithmetic on the ranks and the tolerance of a network, which every format shares.

use tenrail_core::{Result, Scalar, Truncation};
pub(crate) use tenrail_formats::cores::full_ranks;

use super::complement;

/// A sweep that leaves more than this share of the error needs higher ranks.
pub(crate) const SLOW_GAIN: f64 = 0.7;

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

/// A note on the caps that ask for more than `most`, the largest ranks that the shape has room for.
pub(crate) fn lowered_ranks(caps: &[usize], most: &[usize], ranks: &[usize]) -> Option<String> {
    let lowered = caps.iter().zip(most).any(|(&cap, &most)| cap < usize::MAX && cap > most);
    lowered
        .then(|| format!("the ranks were lowered to {ranks:?}: the shape allows at most {most:?}"))
}

/// Whether any rank is at its cap.
pub(crate) fn is_capped(ranks: &[usize], caps: &[usize]) -> bool {
    ranks.iter().zip(caps).any(|(rank, cap)| rank >= cap)
}

/// Each rank raised by `1 / divisor` of itself, and by at least 1, up to its cap.
pub(crate) fn raised(ranks: &[usize], divisor: usize, caps: &[usize]) -> Vec<usize> {
    ranks.iter().zip(caps).map(|(rank, &cap)| cap.min(rank + (rank / divisor).max(1))).collect()
}

/// What a truncation asks of a fit whose ranks can grow.
pub(crate) struct Growth {
    /// The ranks that are not to be passed.
    pub(crate) caps: Vec<usize>,
    /// The error for which ranks grow. Without one, they are the caps from the start.
    pub(crate) goal: Option<f64>,
    /// The tolerance of the run, which may be 0.
    pub(crate) tolerance: Option<f64>,
}

impl Growth {
    /// With neither a `given` tolerance nor caps, a start keeps its ranks, and a fit without one grows to
    /// the error `exact`.
    pub(crate) fn new(
        truncation: &Truncation,
        given: Option<f64>,
        mut caps: Vec<usize>,
        start: Option<Vec<usize>>,
        exact: f64,
    ) -> Self {
        let mut goal = given.filter(|&tolerance| tolerance > 0.0);
        match (start, goal, truncation.rank_caps()) {
            (Some(start), None, None) => caps = lesser(&caps, &start),
            (None, None, None) => goal = Some(exact),
            _ => {}
        }
        Self { caps, goal, tolerance: given.or(goal) }
    }
}
