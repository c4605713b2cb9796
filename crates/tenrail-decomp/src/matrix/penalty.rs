//! The unit vector most aligned with a given one, under a bound on a penalty.
//!
//! For a norm, that is the penalty's proximal point, normalized, at the least strength that meets the
//! bound. The fused one is total-variation denoising (Johnson, 2013), then soft thresholding (Friedman,
//! Hastie, Höfling and Tibshirani, 2007).

use tenrail_core::optim::prox::total_variation;
use tenrail_core::{Result, Scalar, ensure};
use tenrail_linalg::vector;

use crate::factors::descending;

/// A constraint on a unit vector of [`SparsePca`](crate::SparsePca).
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum Constraint {
    /// No constraint.
    #[default]
    None,
    /// `Σ |v_i|` is at most this, which is 1 for a single entry and `√n` for no constraint.
    L1(f64),
    /// At most this many entries are not zero.
    L0(usize),
    /// `Σ |v_i| + smoothness Σ |v_i - v_(i-1)|` is at most `bound`: few runs of equal entries. Real data only.
    Fused {
        /// The bound on the penalty, at least 1.
        bound: f64,
        /// The weight of the differences.
        smoothness: f64,
    },
}

impl Constraint {
    pub(super) fn check<T: Scalar>(self, operation: &'static str) -> Result<()> {
        let sound = match self {
            Self::None => true,
            Self::L0(count) => count > 0,
            Self::L1(bound) => bound >= 1.0,
            Self::Fused { bound, smoothness } => {
                ensure!(!T::IS_COMPLEX, invalid, operation, "the fused penalty needs real data");
                bound >= 1.0 && smoothness >= 0.0 && smoothness.is_finite()
            }
        };
        ensure!(
            sound,
            invalid,
            operation,
            "{self:?} needs a bound of at least 1, and no negative or infinite weight"
        );
        Ok(())
    }

    /// Replaces `v` by the best unit vector, or leaves it zero. Returns whether that meets the bound.
    pub(super) fn align<T: Scalar>(self, v: &mut [T]) -> bool {
        if vector::normalize(v) == 0.0 {
            return true;
        }
        let moduli: Vec<f64> = v.iter().map(|x| x.modulus()).collect();
        match self {
            Self::None => true,
            Self::L0(count) => {
                descending(&moduli).into_iter().skip(count).for_each(|i| v[i] = T::ZERO);
                vector::normalize(v);
                true
            }
            Self::L1(bound) => {
                let Ok(shrunk) = shrink(&moduli, bound, 0.0) else {
                    // The largest entries tie, so no threshold tells them apart.
                    return Self::L0((bound * bound) as usize).align(v);
                };
                v.iter_mut().zip(shrunk).for_each(|(x, size)| *x = x.phase().scale(size));
                true
            }
            Self::Fused { bound, smoothness } => {
                let shrunk =
                    shrink(&v.iter().map(|x| x.re()).collect::<Vec<_>>(), bound, smoothness);
                let (Ok(values) | Err(values)) = &shrunk;
                v.iter_mut().zip(values).for_each(|(x, &value)| *x = T::from_f64(value));
                shrunk.is_ok()
            }
        }
    }
}

/// The normalized proximal point of the unit vector `v` that just meets the bound, or else, as the
/// error, the one that comes nearest.
fn shrink(v: &[f64], bound: f64, smoothness: f64) -> Result<Vec<f64>, Vec<f64>> {
    let penalty = |v: &[f64]| {
        v.iter().map(|x| x.abs()).sum::<f64>()
            + smoothness * v.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
    };
    let mut best = Err(v.to_vec());
    if penalty(v) <= bound {
        return Ok(v.to_vec());
    }
    let (mut weak, mut strong) = (0.0, 1.0);
    for _ in 0..48 {
        let strength = f64::midpoint(weak, strong);
        let mut point =
            if smoothness > 0.0 { total_variation(v, strength * smoothness) } else { v.to_vec() };
        point.iter_mut().for_each(|x| *x -= x.clamp(-strength, strength));
        if vector::normalize(&mut point) < 1e-12 {
            strong = strength;
        } else if penalty(&point) <= bound * (1.0 + 1e-12) {
            (strong, best) = (strength, Ok(point));
        } else {
            (weak, best) = (strength, best.or(Err(point)));
        }
    }
    best
}
