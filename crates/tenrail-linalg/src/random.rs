//! Seeded random numbers, the same on every platform.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::scalar::Scalar;

/// A seeded generator (ChaCha8).
///
/// ```
/// # use tenrail_linalg::{Matrix, Rng};
/// let draw = |seed| Matrix::<f64>::random(2, 2, &mut Rng::new(seed));
/// assert!(draw(7)? == draw(7)? && draw(7)? != draw(8)?);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Rng(ChaCha8Rng);

impl Rng {
    /// The generator of a seed.
    pub fn new(seed: u64) -> Self {
        Self(ChaCha8Rng::seed_from_u64(seed))
    }

    /// An independent generator, for another thread or stage.
    pub fn fork(&mut self) -> Self {
        Self::new(self.0.random())
    }

    /// A number uniform in `[0, 1)`.
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// An integer uniform in `0..count`, and 0 if `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count.max(1) as u64) as usize
    }

    /// A normal number of mean 0 and variance 1, circular if `T` is complex.
    pub fn normal<T: Scalar>(&mut self) -> T {
        let re = self.standard();
        if T::IS_COMPLEX {
            T::from_parts(re, self.standard()).scale(std::f64::consts::FRAC_1_SQRT_2)
        } else {
            T::from_f64(re)
        }
    }

    /// Fills `values` with [`normal`](Self::normal) numbers.
    pub fn fill_normal<T: Scalar>(&mut self, values: &mut [T]) {
        values.fill_with(|| self.normal());
    }

    /// Puts `items` in a uniformly random order.
    pub fn shuffle<V>(&mut self, items: &mut [V]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }

    fn standard(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }
}
