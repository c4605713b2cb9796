//! Truncated iterations on Tucker tensors (Kressner and Tobler, 2011) and on CP tensors (Beylkin and
//! Mohlenkamp, 2005).
//!
//! A Tucker sum has a core of `(Σ r)^d` entries, so that format suits few modes. A CP tensor has no
//! rounding by SVDs: terms are added and fitted by ALS until they meet the tolerance, which is far slower.

use tenrail_core::{Error, Matrix, Result, Rng, Scalar, Truncation, TryVec, ensure, shape};
use tenrail_decomp::CpAls;
use tenrail_formats::{Cp, DimensionTree, Ht, Network, TtMatrix, TtTucker, Tucker};

use super::LowRank;

/// The sweeps of ALS at each rank that the rounding of a CP tensor tries.
const SWEEPS: usize = 50;

/// The sum of `weight * tensor` over at least one term.
fn sum_of<T: Copy, V>(
    terms: &[(T, &V)],
    scale: impl Fn(&V, T) -> Result<V>,
    add: impl Fn(&V, &V) -> Result<V>,
) -> Result<V> {
    let mut scaled = terms.iter().map(|&(weight, term)| scale(term, weight));
    let first = scaled.next().ok_or_else(|| Error::invalid("sum", "there are no terms"))??;
    scaled.try_fold(first, |sum, term| add(&sum, &term?))
}

impl<T: Scalar> LowRank<T> for Tucker<T> {
    type Operator = TtMatrix<T>;

    fn times(&self, a: &TtMatrix<T>) -> Result<Self> {
        TtTucker::from_tt(&a.apply(&self.to_tt()?)?, &Truncation::exact())?.value.to_tucker()
    }

    fn sum_of(terms: &[(T, &Self)]) -> Result<Self> {
        sum_of(terms, Self::scale, Self::add)
    }

    fn inner(&self, other: &Self) -> Result<T> {
        Ok(self.scaled_dot(other)?.over(0))
    }

    fn rounded(&self, truncation: &Truncation) -> Result<Self> {
        Ok(self.round(truncation)?.value)
    }

    fn shrunk(&self, threshold: f64) -> Result<Self> {
        let star = Ht::from_tucker(self, &DimensionTree::star(self.order())?)?;
        star.soft_threshold(threshold)?.to_tucker()
    }
}

/// A sum of Kronecker products, each of a matrix for every mode: the operators on [`Cp`] tensors.
///
/// ```
/// # use tenrail_core::{Matrix, Rng};
/// # use tenrail_formats::{Cp, Network};
/// # use tenrail_solve::truncated::CpMatrix;
/// let twice = CpMatrix::new(vec![vec![Matrix::identity(3)?; 20]; 2])?;
/// let x = Cp::<f64>::random(&[3; 20], 2, &mut Rng::new(0))?;
/// assert!((twice.apply(&x)?.norm()? / x.norm()? - 2.0).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct CpMatrix<T> {
    terms: Vec<Vec<Matrix<T>>>,
}

impl<T: Scalar> CpMatrix<T> {
    /// The sum of these terms. In each mode, all have matrices of one shape.
    pub fn new(terms: Vec<Vec<Matrix<T>>>) -> Result<Self> {
        const OPERATION: &str = "CP operator";
        ensure!(!terms.is_empty(), invalid, OPERATION, "there are no terms");
        for side in [Matrix::rows, Matrix::cols] {
            let sizes = |term: &Vec<Matrix<T>>| term.iter().map(side).collect::<Vec<_>>();
            let first = sizes(&terms[0]);
            shape::check_not_empty(OPERATION, &first)?;
            terms.iter().try_for_each(|term| shape::check_same(OPERATION, &first, &sizes(term)))?;
        }
        terms.iter().flatten().try_for_each(|matrix| matrix.view().check_finite(OPERATION))?;
        Ok(Self { terms })
    }

    /// The exact product, whose rank is that of `x` times the number of terms.
    pub fn apply(&self, x: &Cp<T>) -> Result<Cp<T>> {
        let cols: Vec<usize> = self.terms[0].iter().map(Matrix::cols).collect();
        shape::check_same("apply", &cols, &x.shape())?;
        let factor = |(mode, factor): (usize, &Matrix<T>)| {
            let parts = self.terms.iter().map(|term| term[mode].matmul(factor.view()));
            let parts = parts.try_vec()?;
            Matrix::hstack(&parts.iter().map(Matrix::view).collect::<Vec<_>>())
        };
        let factors = x.factors().iter().enumerate().map(factor).try_vec()?;
        Cp::new(x.weights().repeat(self.terms.len()), factors)
    }
}

impl<T: Scalar> LowRank<T> for Cp<T> {
    type Operator = CpMatrix<T>;

    fn times(&self, a: &CpMatrix<T>) -> Result<Self> {
        a.apply(self)
    }

    fn sum_of(terms: &[(T, &Self)]) -> Result<Self> {
        sum_of(terms, Self::scale, Self::add)
    }

    fn inner(&self, other: &Self) -> Result<T> {
        Ok(self.scaled_dot(other)?.over(0))
    }

    /// The tensor stays as it is, unless it is above its cap or fewer terms are found to meet the tolerance.
    fn rounded(&self, truncation: &Truncation) -> Result<Self> {
        let cap = truncation.caps("round", 1)?[0];
        let has_tolerance = truncation.allowed_error(1.0).is_some_and(|error| error > 0.0);
        if self.rank() <= cap && (self.rank() == 1 || !has_tolerance) {
            return Ok(self.clone());
        }
        let train = self.to_tt()?.round(&Truncation::exact())?.value;
        let (most, mut rank) = (cap.min(self.rank() - 1), 1);
        let mut found = Self::random(&self.shape(), 1, &mut Rng::new(0))?;
        loop {
            let goal = Truncation::rank(rank);
            let goal = if has_tolerance { truncation.clone().with_rank(rank) } else { goal };
            let fit = CpAls::new(goal).max_iters(SWEEPS).decompose_from(&train, &found)?;
            if has_tolerance && fit.report.converged() {
                return Ok(fit.value);
            } else if rank == most {
                return Ok(if self.rank() > cap { fit.value } else { self.clone() });
            }
            (found, rank) = (fit.value, most.min(rank + rank.div_ceil(3)));
        }
    }

    fn shrunk(&self, _: f64) -> Result<Self> {
        Err(Error::invalid("soft thresholding", "a CP tensor has no singular values to lower"))
    }
}
