//! The rank that each step of a sweep keeps.
//!
//! A sweep cannot see how dear its later steps will be. So it spends little of a tolerance, and leaves
//! the rest to [`plan`](super::plan), which sees the whole of the small network.

use tenrail_core::{Result, Scalar, TensorView, Truncation};
use tenrail_linalg::vector;

/// The part of the squared error that is left which a sweep plans to spend.
const SHARE: f64 = 0.25;

/// A value within this factor of the tail's level belongs to the tail.
const PLATEAU: f64 = 2.5;
/// A fall by this factor from one value to the next parts the signal from the noise.
const EDGE: f64 = 10.0;

#[derive(Clone)]
pub(crate) struct RankRule {
    /// The relative error allowed, if there is a target.
    pub(crate) tolerance: Option<f64>,
    /// One for each step.
    pub(crate) caps: Vec<usize>,
    /// The relative size of rounding noise, which is always dropped.
    pub(crate) noise: f64,
    /// The [`resolution`](super::resolution) of the array's type.
    pub(crate) resolution: f64,
}

impl RankRule {
    pub(crate) fn new<T: Scalar>(
        operation: &'static str,
        truncation: &Truncation,
        steps: usize,
        x: &TensorView<'_, T>,
    ) -> Result<Self> {
        Self::with_norm::<T>(operation, truncation, steps, &|| super::norm(x))
    }

    /// The rule for an array whose `norm` is asked for only if the tolerance is absolute.
    pub(crate) fn with_norm<T: Scalar>(
        operation: &'static str,
        truncation: &Truncation,
        steps: usize,
        norm: &dyn Fn() -> Result<f64>,
    ) -> Result<Self> {
        let caps = truncation.caps(operation, steps)?;
        let norm = if truncation.absolute_tolerance().is_some() { norm()? } else { 1.0 };
        let tolerance = truncation.allowed_relative(norm, 0).filter(|&tolerance| tolerance > 0.0);
        // Single precision is summed in double, so its noise does not grow with the size.
        let noise = T::EPSILON * if T::EPSILON < 1e-10 { 40.0 } else { 4.0 };
        let share =
            tolerance.map_or(noise, |tolerance| tolerance / (4.0 * steps.max(1) as f64).sqrt());
        Ok(Self {
            tolerance,
            caps,
            noise: share.clamp(T::EPSILON, noise),
            resolution: super::resolution::<T>(),
        })
    }

    pub(crate) fn has_caps(&self) -> bool {
        self.caps.iter().any(|&cap| cap < usize::MAX)
    }

    /// The rule that keeps all that the caps allow.
    pub(crate) fn caps_alone(&self) -> Self {
        Self { tolerance: None, ..self.clone() }
    }

    /// The rank to keep of singular `values` at step `step`, after earlier steps lost `spent`.
    pub(crate) fn rank(&self, values: &[f64], step: usize, spent: f64) -> usize {
        let norm = vector::norm(values).hypot(spent);
        if norm == 0.0 {
            return 1;
        }
        let left = self.tolerance.map_or(0.0, |tolerance| {
            (tolerance.min(1.0).powi(2) - (spent / norm).powi(2)).max(0.0)
        });
        let within = |allowed: f64| {
            let (mut rank, mut tail) = (values.len(), 0.0);
            while rank > 1 {
                tail += (values[rank - 1] / norm).powi(2);
                if tail > allowed.max(self.noise.powi(2)) {
                    break;
                }
                rank -= 1;
            }
            rank
        };
        if self.caps.len() == 1 {
            return within(left * (1.0 - 1e-6)).min(self.caps[step]);
        }
        let tight = within(SHARE * left / (self.caps.len() - step) as f64);
        // A long flat tail is noise. Cutting it whole, where that is affordable, also takes it out of
        // the later steps, and keeping a part of it would only make the array large.
        let level = values[tight.min(values.len() - 1)];
        let plateau = values.iter().take_while(|&&value| value > PLATEAU * level).count();
        let has_edge =
            (1..tight).contains(&plateau) && values[plateau - 1] > EDGE * values[plateau];
        let is_noise = (has_edge || tight > 2 * plateau)
            && plateau >= within(left * if has_edge { 0.99 } else { 0.9 });
        (if is_noise { plateau } else { tight }).min(self.caps[step])
    }
}
