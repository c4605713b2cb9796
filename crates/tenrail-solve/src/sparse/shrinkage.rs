//! The soft threshold of a vector that must stay orthogonal to others.
//!
//! The unit `u` that maximizes `<u, p> - t Σ |slice of u|` with `Q^H u = 0` lies along the soft threshold of
//! `p - Q μ`, for the `μ` that makes that threshold shortest. So it is both sparse and orthogonal. The search
//! for `μ` is smooth and convex, and goes by conjugate gradients.

use tenrail_core::Scalar;
use tenrail_core::optim::prox::{shrink_slices, slice_norms};
use tenrail_linalg::vector;

const MAX_STEPS: usize = 200;
/// The doublings that bracket a step, and then the halvings that close in on it.
const BISECTIONS: usize = 52;
/// The part of its first length under which the constraints have left nothing of a threshold.
const VANISHED: f64 = 1e-2;

/// How one side of a component is made sparse.
pub(super) struct Shrinkage<T> {
    /// The number of slices, and the entries in each of their runs.
    pub(super) slices: usize,
    pub(super) run: usize,
    /// The threshold, as a part of the strongest slice.
    pub(super) share: f64,
    /// The orthonormal vectors `Q`.
    pub(super) barred: Vec<Vec<T>>,
}

impl<T: Scalar> Shrinkage<T> {
    /// The best unit vector for `pull`, unless that has no part outside the barred vectors. A threshold that
    /// leaves no orthogonal vector is halved.
    pub(super) fn unit(&self, pull: &[T]) -> Option<Vec<T>> {
        let mut free = pull.to_vec();
        for _ in 0..2 {
            vector::axpy(-T::ONE, &self.barred_part(&free), &mut free);
        }
        if vector::normalize(&mut free) <= 16.0 * T::EPSILON * vector::norm(pull) {
            return None;
        }
        let first = self.share * vector::max_abs(&slice_norms(&free, self.slices, self.run));
        let thresholds = std::iter::successors(Some(first), |threshold| Some(0.5 * threshold));
        let mut found = thresholds
            .take(BISECTIONS)
            .find_map(|threshold| self.shortest(free.clone(), threshold))?;
        vector::normalize(&mut found);
        Some(found)
    }

    fn barred_part(&self, x: &[T]) -> Vec<T> {
        let mut part = vec![T::ZERO; x.len()];
        self.barred.iter().for_each(|q| vector::axpy(vector::dot(q, x), q, &mut part));
        part
    }

    /// The shortest soft threshold of `x` plus a barred vector, unless it vanishes.
    fn shortest(&self, mut x: Vec<T>, threshold: f64) -> Option<Vec<T>> {
        let shrunk_at = |x: &[T], step: f64, direction: &[T]| {
            let mut moved = x.to_vec();
            vector::axpy(T::from_f64(-step), direction, &mut moved);
            shrink_slices(&mut moved, self.slices, self.run, threshold);
            moved
        };
        let (mut direction, mut last) = (vec![T::ZERO; x.len()], Vec::new());
        let mut shrunk = shrunk_at(&x, 0.0, &direction);
        let least = VANISHED * vector::norm(&shrunk);
        for _ in 0..MAX_STEPS {
            let gradient = self.barred_part(&shrunk);
            if vector::norm(&gradient) <= 2.0 * T::EPSILON || vector::norm(&shrunk) <= least {
                break;
            }
            if !last.is_empty() {
                let turn = vector::sum_squares(&gradient) - vector::dot(&gradient, &last).re();
                vector::scale_real((turn / vector::sum_squares(&last)).max(0.0), &mut direction);
            }
            vector::axpy(T::ONE, &gradient, &mut direction);
            let falls = |step| vector::dot(&direction, &shrunk_at(&x, step, &direction)).re() > 0.0;
            let mut steps =
                std::iter::successors(Some(1.0), |step| Some(2.0 * step)).take(BISECTIONS);
            let (mut low, mut high) = (0.0f64, steps.find(|&step| !falls(step))?);
            for _ in 0..BISECTIONS {
                let middle = low.midpoint(high);
                *(if falls(middle) { &mut low } else { &mut high }) = middle;
            }
            (shrunk, last) = (shrunk_at(&x, high, &direction), gradient);
            vector::axpy(T::from_f64(-high), &direction, &mut x);
        }
        (vector::norm(&shrunk) > least).then_some(shrunk)
    }
}
