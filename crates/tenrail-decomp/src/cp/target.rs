//! What a CP fit needs of the tensor that it fits.

use tenrail_core::{Matrix, Result, Rng, Scalar, SparseTensor, Truncation};
use tenrail_linalg::vector;

use crate::factors::{Factors, gram_product};
use crate::iteration::Iteration;
use crate::tucker::TuckerParts;

/// A tensor divided by `2^exponent`, which brings its norm near 1.
pub(crate) trait Target<T: Scalar> {
    fn shape(&self) -> &[usize];

    fn norm(&self) -> f64;

    fn exponent(&self) -> i64;

    /// About the operations of one sweep over the modes, for each term.
    fn work(&self) -> f64;

    /// The unfolding of `mode` times the conjugated Khatri-Rao product of the other factors.
    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>>;

    /// The norm of the difference from the model, without cancellation.
    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64>;

    /// At most `rank` terms that are exact for noiseless data, if the shape allows that.
    fn algebraic(&self, _rank: usize, _rng: &mut Rng) -> Result<Option<Factors<T>>> {
        Ok(None)
    }

    /// A start of the target's own, for where it has no core and only one start can be afforded.
    fn guess(&mut self, _rank: usize, _rng: &mut Rng) -> Result<Option<Factors<T>>> {
        Ok(None)
    }

    /// The nonzeros, if they are [few](super::fibres::FEW).
    fn few_entries(&self) -> Result<Option<SparseTensor<T>>> {
        Ok(None)
    }

    /// An orthogonal Tucker approximation, if its core can be held. Of a tolerance it spends about
    /// half, or else what cuts off the noise.
    fn compress(&self, truncation: Truncation, by: &Iteration) -> Result<Option<TuckerParts<T>>>;
}

/// The norm of the difference from the model, given `contracted`, the contraction at `mode`. It comes
/// from inner products as long as these leave half its digits.
pub(crate) fn residual<T: Scalar>(
    target: &mut dyn Target<T>,
    factors: &[Matrix<T>],
    grams: &[Matrix<T>],
    mode: usize,
    contracted: &Matrix<T>,
) -> Result<f64> {
    let terms = gram_product(grams, None)?;
    let (model, size) = terms
        .as_slice()
        .iter()
        .fold((0.0, 0.0), |(sum, size), x| (sum + x.re(), size + x.re().abs()));
    let shared = vector::dot(factors[mode].as_slice(), contracted.as_slice()).re();
    let square = target.norm().powi(2) - 2.0 * shared + model;
    if !square.is_finite() {
        Ok(f64::INFINITY)
    } else if square > T::EPSILON.sqrt() * f64::max(size, target.norm().powi(2)) {
        Ok(square.sqrt())
    } else {
        target.distance(factors)
    }
}
