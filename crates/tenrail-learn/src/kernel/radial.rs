//! From squared distances to a Gaussian kernel's values, on vector registers.

use std::f64::consts::LOG2_E;

use rayon::prelude::*;
use tenrail_core::Result;

use crate::dense::{Mat, vectorized};

/// The entries that one thread takes at a time.
const RUN: usize = 1 << 13;

/// `exp(x)` for `x ≤ 0`, to rounding and without a branch. What would be subnormal is 0.
#[inline(always)]
fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, which the lowest bits then hold.
    const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;
    // The logarithm of 2 in two parts, the first so short that its multiples are exact.
    const LOG: [f64; 2] = [355.0 / 512.0, -2.121_944_400_546_905_8e-4];
    const TAYLOR: [f64; 14] = {
        let (mut terms, mut k) = ([1.0; 14], 1);
        while k < terms.len() {
            terms[k] = terms[k - 1] / k as f64;
            k += 1;
        }
        terms
    };
    let rounded = x * LOG2_E + ROUNDER;
    let rest = x - (rounded - ROUNDER) * LOG[0] - (rounded - ROUNDER) * LOG[1];
    let mut sum = TAYLOR[13];
    for k in (0..13).rev() {
        sum = sum * rest + TAYLOR[k];
    }
    let power = f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52);
    if x < -708.0 { 0.0 } else { sum * power }
}

/// Replaces each squared distance `d` by `exp(-d / 2)`.
pub(super) fn bell(values: &mut [f64]) {
    vectorized(
        #[inline(always)]
        || {
            for value in values {
                *value = exp(-0.5 * *value);
            }
        },
    );
}

/// `exp(-Σ d / 2 width²)`.
pub(crate) fn radial(distances: &[Mat], widths: &[f64]) -> Result<Mat> {
    let mut values = Mat::zeros(distances[0].rows(), distances[0].cols())?;
    values.as_mut_slice().par_chunks_mut(RUN).enumerate().for_each(|(k, sums)| {
        for (distances, width) in distances.iter().zip(widths.iter().cycle()) {
            let (own, scale) = (&distances.as_slice()[k * RUN..], 1.0 / width);
            sums.iter_mut().zip(own).for_each(|(sum, d)| *sum += d * scale * scale);
        }
        bell(sums);
    });
    Ok(values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_exponential_matches_the_standard_one_down_to_where_it_vanishes() {
        let squares: Vec<f64> =
            (0..20_000).map(|k| (f64::from(k) / 20_000.0).powi(3) * 1416.0).collect();
        let mut values = squares.clone();
        bell(&mut values);
        for (d, value) in squares.iter().zip(values) {
            assert!((value / (-0.5 * d).exp() - 1.0).abs() < 5e-16, "{d}");
        }
        let mut edges = [0.0, 1417.0, 1e300, f64::INFINITY, f64::NAN];
        bell(&mut edges);
        assert!(edges[..4] == [1.0, 0.0, 0.0, 0.0] && edges[4].is_nan());
    }
}
