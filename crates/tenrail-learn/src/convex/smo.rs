//! Sequential minimal optimization, with the second-order choice of Fan, Chen and Lin (2005).
//!
//! A step raises one coefficient and lowers another. It takes a few passes over the samples, which have no
//! branch, and so run on vector registers.

use tenrail_linalg::vector;

use crate::dense::{Mat, vectorized};

/// A signed coefficient, and its box.
#[derive(Clone, Copy)]
pub(super) struct Unknown {
    pub(super) value: f64,
    pub(super) bounds: (f64, f64),
}

impl Unknown {
    /// What the tube adds to the gain of rising, and to that of falling: minus infinity at a bound.
    pub(super) fn premiums(self, tube: f64) -> [f64; 2] {
        let premium = |room: bool, inwards: bool| {
            let premium = if inwards { tube } else { -tube };
            if room { premium } else { f64::NEG_INFINITY }
        };
        [
            premium(self.value < self.bounds.1, self.value < 0.0),
            premium(self.value > self.bounds.0, self.value > 0.0),
        ]
    }

    pub(super) fn is_free(self) -> bool {
        self.value != 0.0 && self.bounds.0 < self.value && self.value < self.bounds.1
    }
}

/// An integer that is ordered as the number is, since only a maximum of integers is vectorized. The map of the
/// bits is its own inverse.
#[inline(always)]
fn ordered(bits: i64) -> i64 {
    bits ^ ((bits >> 63) & i64::MAX)
}

#[inline(always)]
fn largest(values: &[f64]) -> f64 {
    let mut most = i64::MIN;
    for value in values {
        most = most.max(ordered(value.to_bits() as i64));
    }
    f64::from_bits(ordered(most) as u64)
}

#[inline(always)]
fn place_of_largest(values: &[f64]) -> usize {
    let (most, mut place) = (largest(values).to_bits(), 0);
    for (k, value) in values.iter().enumerate() {
        place = place.max(if value.to_bits() == most { k } else { 0 });
    }
    place
}

/// Steps until no pair violates optimality by more than `aim`, or at most `most` times. Returns the steps.
pub(super) fn descend(
    gram: &Mat,
    unknowns: &mut [Unknown],
    mut residuals: Vec<f64>,
    tube: f64,
    (aim, most): (f64, usize),
) -> usize {
    let n = unknowns.len();
    let diagonal: Vec<f64> = (0..n).map(|i| gram[(i, i)]).collect();
    let flat = (1e-12 * vector::max_abs(&diagonal)).max(f64::MIN_POSITIVE);
    let [mut ups, mut downs] =
        [0, 1].map(|way| unknowns.iter().map(|u| u.premiums(tube)[way]).collect::<Vec<_>>());
    let (mut slopes, mut scores) = (vec![0.0; n], vec![0.0; n]);
    vectorized(
        #[inline(always)]
        || {
            let (residuals, diagonal) = (&mut residuals[..n], &diagonal[..n]);
            let (ups, downs, slopes, scores) =
                (&mut ups[..n], &mut downs[..n], &mut slopes[..n], &mut scores[..n]);
            for step in 0..most {
                for k in 0..n {
                    scores[k] = ups[k] + residuals[k];
                }
                let i = place_of_largest(scores);
                let (highest, first, own) =
                    (scores[i], &gram.as_slice()[i * n..][..n], diagonal[i]);
                for k in 0..n {
                    let slope = highest + (downs[k] - residuals[k]);
                    let curvature = own + diagonal[k] - 2.0 * first[k];
                    let gain = slope * slope / if curvature > flat { curvature } else { flat };
                    (slopes[k], scores[k]) = (slope, if slope > 0.0 { gain } else { -1.0 });
                }
                let (violation, j) = (largest(slopes), place_of_largest(scores));
                if violation <= aim || violation.is_nan() {
                    return step;
                }
                // A step ends at a bound, or at the kink at zero.
                let (up, down) = (unknowns[i].value, unknowns[j].value);
                let ceiling = if up < 0.0 { 0.0 } else { unknowns[i].bounds.1 };
                let floor = if down > 0.0 { 0.0 } else { unknowns[j].bounds.0 };
                let length = slopes[j] / (own + diagonal[j] - 2.0 * first[j]).max(flat);
                let length = length.min(ceiling - up).min(down - floor);
                unknowns[i].value = if length == ceiling - up { ceiling } else { up + length };
                unknowns[j].value = if length == down - floor { floor } else { down - length };
                for k in [i, j] {
                    [ups[k], downs[k]] = unknowns[k].premiums(tube);
                }
                let second = &gram.as_slice()[j * n..][..n];
                for k in 0..n {
                    residuals[k] += length * (second[k] - first[k]);
                }
            }
            most
        },
    )
}
