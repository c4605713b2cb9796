//! Vector spaces whose sums are rounded.

use tenrail_core::{Result, Scalar, Truncation};
use tenrail_formats::{Ht, HtMatrix, Network, Tt, TtMatrix};
use tenrail_linalg::krylov::Space;

use crate::manifold::Manifold;

/// A format with sums, rounding and operators: [`Tt`], [`Ht`], [`Tucker`](tenrail_formats::Tucker)
/// or [`Cp`](tenrail_formats::Cp).
pub trait LowRank<T: Scalar>: Network<T> + Clone {
    /// The operators on it.
    type Operator: Clone;

    /// The exact product with an operator.
    fn times(&self, a: &Self::Operator) -> Result<Self>;
    /// The exact sum of `weight * tensor`.
    fn sum_of(terms: &[(T, &Self)]) -> Result<Self>;
    /// The inner product, with `self` conjugated.
    fn inner(&self, other: &Self) -> Result<T>;
    /// The tensor with its small singular values dropped.
    fn rounded(&self, truncation: &Truncation) -> Result<Self>;
    /// The tensor with every singular value lowered by `threshold`.
    fn shrunk(&self, threshold: f64) -> Result<Self>;
}

macro_rules! low_rank {
    ($($format:ident: $operator:ident),*) => {$(
        impl<T: Scalar> LowRank<T> for $format<T> {
            type Operator = $operator<T>;

            fn times(&self, a: &$operator<T>) -> Result<Self> {
                a.apply(self)
            }
            fn sum_of(terms: &[(T, &Self)]) -> Result<Self> {
                Self::linear_combination(terms)
            }
            fn inner(&self, other: &Self) -> Result<T> {
                Ok(self.scaled_dot(other)?.over(0))
            }
            fn rounded(&self, truncation: &Truncation) -> Result<Self> {
                Ok(self.round(truncation)?.value)
            }
            fn shrunk(&self, threshold: f64) -> Result<Self> {
                self.soft_threshold(threshold)
            }
        }
    )*};
}

low_rank!(Tt: TtMatrix, Ht: HtMatrix);

/// How an iterate's ranks are kept down.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Thresholding {
    /// Small singular values are dropped.
    #[default]
    Hard,
    /// All singular values are lowered, which keeps a contraction a contraction.
    Soft,
}

/// The whole space of a format, with every sum rounded.
///
/// Krylov methods run on it as a [`Space`]. As a flat [`Manifold`] it gives the truncated gradient,
/// subgradient and quasi-Newton methods of [`optimize`](crate::optimize), in which each iterate is cut
/// by a fraction of the step that led to it.
///
/// ```
/// # use tenrail_formats::{Network, Tt};
/// # use tenrail_solve::optimize::{Cost, Optimizer};
/// # use tenrail_solve::truncated::Rounded;
/// let target = Tt::<f64>::random(&[4; 8], 3, &mut tenrail_core::Rng::new(0))?;
/// let cost = Cost::new(|x: &Tt<f64>| Ok((0.5 * x.sub(&target)?.norm()?.powi(2), x.sub(&target)?)));
/// let start = Tt::unit(&[4; 8], &[0; 8])?;
/// let x = Optimizer::new(1e-7).minimize(&Rounded::new(1e-3), &cost, &start)?.converged()?;
/// assert!(x.relative_error(&target)? < 1e-6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Rounded<V> {
    accuracy: f64,
    pub(super) caps: Vec<usize>,
    thresholding: Thresholding,
    format: std::marker::PhantomData<V>,
}

impl<V> Rounded<V> {
    /// The space whose sums have this relative accuracy, and ranks of at most 512.
    pub fn new(accuracy: f64) -> Self {
        Self {
            accuracy,
            caps: vec![512],
            thresholding: Thresholding::Hard,
            format: std::marker::PhantomData,
        }
    }

    /// Caps the ranks: one cap for all, or one for each.
    pub fn max_ranks(self, caps: &[usize]) -> Self {
        Self { caps: caps.to_vec(), ..self }
    }

    tenrail_core::setters! {
        /// Chooses how iterates are cut.
        thresholding: Thresholding;
    }

    pub(super) fn with_accuracy(&self, accuracy: f64) -> Self {
        Self { accuracy, caps: self.caps.clone(), ..*self }
    }

    /// The space of one cycle, whose vectors may have little more than the iterate's `rank`. Krylov vectors
    /// of a poor iterate have no low rank, and would otherwise grow without need.
    pub(super) fn for_cycle(&self, accuracy: f64, rank: usize, fineness: f64) -> Self {
        let most = (rank + 10) * (1.0 - fineness.log10()).round().min(4.0) as usize;
        Self { accuracy, caps: self.caps.iter().map(|&cap| cap.min(most)).collect(), ..*self }
    }

    pub(super) fn round<T: Scalar>(&self, x: &V) -> Result<V>
    where
        V: LowRank<T>,
    {
        x.rounded(&Truncation::tolerance(self.accuracy).with_ranks(&self.caps))
    }

    /// An iterate, moved by at most `error` for the sake of its ranks.
    pub(super) fn cut<T: Scalar>(&self, x: &V, error: f64) -> Result<V>
    where
        V: LowRank<T>,
    {
        let truncation = |error| Truncation::absolute(error).with_ranks(&self.caps);
        match self.thresholding {
            Thresholding::Hard => x.rounded(&truncation(error)),
            Thresholding::Soft => {
                let reach: f64 = x.ranks().iter().map(|&rank| (rank as f64).sqrt()).sum();
                x.shrunk(error / reach.max(1.0))?.rounded(&truncation(0.0))
            }
        }
    }

    pub(super) fn is_capped<T: Scalar>(&self, x: &V) -> bool
    where
        V: LowRank<T>,
    {
        x.ranks().iter().zip(self.caps.iter().cycle()).any(|(rank, cap)| rank >= cap)
    }
}

impl<T: Scalar, V: LowRank<T>> Space<T> for Rounded<V> {
    type Vector = V;

    fn dot(&self, x: &V, y: &V) -> Result<T> {
        x.inner(y)
    }

    fn norm(&self, x: &V) -> Result<f64> {
        Ok(x.scaled_norm()?.over(0))
    }

    fn combine(&self, terms: &[(T, &V)]) -> Result<V> {
        let (first, rest) = terms.split_at(terms.len().min(3));
        if rest.is_empty() {
            return if terms.len() == 1 {
                V::sum_of(terms)
            } else {
                self.round(&V::sum_of(terms)?)
            };
        }
        // Terms that cancel later must not be lost on the way.
        let fine = self.with_accuracy(0.01 * self.accuracy);
        let add =
            |sum: V, more: &[(T, &V)]| V::sum_of(&[&[(T::ONE, &fine.round(&sum)?)], more].concat());
        self.round(&rest.chunks(2).try_fold(V::sum_of(first)?, add)?)
    }
}

impl<T: Scalar, V: LowRank<T>> Manifold<T> for Rounded<V> {
    type Value = V;
    type Point = V;
    type Tangent = V;

    fn point(&self, value: &V) -> Result<V> {
        self.cut(value, 0.0)
    }

    fn value<'a>(&self, x: &'a V) -> &'a V {
        x
    }

    fn tangent(&self, _: &V, direction: &V) -> Result<V> {
        self.round(direction)
    }

    fn inner(&self, u: &V, v: &V) -> Result<f64> {
        Ok(u.inner(v)?.re())
    }

    fn combine(&self, terms: &[(f64, &V)]) -> Result<V> {
        Space::combine(
            self,
            &terms.iter().map(|&(weight, term)| (T::from_f64(weight), term)).collect::<Vec<_>>(),
        )
    }

    fn retract(&self, x: &V, direction: &V, step: f64) -> Result<V> {
        let length = step.abs() * Space::norm(self, direction)?;
        self.cut(
            &V::sum_of(&[(T::ONE, x), (T::from_f64(step), direction)])?,
            self.accuracy * length,
        )
    }

    fn transport(&self, _: &V, _: &V, v: &V) -> Result<V> {
        Ok(v.clone())
    }
}
