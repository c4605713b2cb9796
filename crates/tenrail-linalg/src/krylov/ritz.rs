//! The best eigenpairs within a span, which every Hermitian eigensolver here is built on.

use super::{Space, System};
use crate::eigen::{HermitianEigen, eigh};
use crate::error::{Error, Result};
use crate::matrix::Matrix;
use crate::scalar::Scalar;

/// Approximate eigenpairs, smallest first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct RitzPairs<V> {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The eigenvectors, orthonormal in the metric.
    pub vectors: Vec<V>,
}

/// A vector with its images under the operator and, if there is one, the metric.
#[derive(Clone)]
pub(super) struct Tracked<V> {
    pub(super) vector: V,
    pub(super) image: V,
    weighted: Option<V>,
}

impl<V: Clone> Tracked<V> {
    pub(super) fn new<S>(system: &System<'_, S, V>, vector: V) -> Result<Self> {
        let weighted = system.metric.map(|metric| metric(&vector)).transpose()?;
        Ok(Self { image: (system.operator)(&vector)?, weighted, vector })
    }

    pub(super) fn weighted(&self) -> &V {
        self.weighted.as_ref().unwrap_or(&self.vector)
    }

    pub(super) fn combine<T: Scalar, S: Space<T, Vector = V>>(
        space: &S,
        terms: &[(T, &Self)],
    ) -> Result<Self> {
        let sum = |part: fn(&Self) -> &V| {
            space.combine(&terms.iter().map(|&(weight, x)| (weight, part(x))).collect::<Vec<_>>())
        };
        let weighted =
            terms.iter().any(|term| term.1.weighted.is_some()).then(|| sum(Self::weighted));
        Ok(Self {
            vector: sum(|x| &x.vector)?,
            image: sum(|x| &x.image)?,
            weighted: weighted.transpose()?,
        })
    }
}

/// A Ritz vector's residual, its norm, and the part of the vector that the last step brought.
pub(super) struct Defect<V> {
    pub(super) vector: V,
    pub(super) norm: f64,
    pub(super) step: Option<Tracked<V>>,
}

/// The eigenpairs within the span of `basis`, as weights of its vectors. Directions in which the
/// basis is nearly dependent are left out.
pub(super) fn rayleigh_ritz<T: Scalar, S: Space<T>>(
    space: &S,
    basis: &[Tracked<S::Vector>],
) -> Result<HermitianEigen<T>> {
    let n = basis.len();
    let (mut projected, mut gram) = (Matrix::zeros(n, n)?, Matrix::zeros(n, n)?);
    for (i, j) in (0..n).flat_map(|j| (0..=j).map(move |i| (i, j))) {
        for (matrix, other) in [(&mut projected, &basis[j].image), (&mut gram, basis[j].weighted())]
        {
            let value = space.dot(&basis[i].vector, other)?;
            (matrix[(i, j)], matrix[(j, i)]) = (value, value.conj());
        }
    }
    let unit = |i| {
        Some(gram[(i, i)].modulus())
            .filter(|&square| square > T::TINY)
            .map_or(0.0, |square| square.sqrt().recip())
    };
    let scales: Vec<f64> = (0..n).map(unit).collect();
    gram.scale_rows(&scales);
    gram.scale_cols(&scales);
    let (spread, cutoff) = (eigh(gram.view())?, T::EPSILON.sqrt());
    if spread.values.first().is_some_and(|&least| least < -cutoff.sqrt()) {
        return Err(Error::not_positive_definite("lobpcg metric"));
    }
    let kept: Vec<usize> = (0..n).filter(|&k| spread.values[k] > cutoff).collect();
    let mut frame = spread.vectors.select_cols(&kept)?;
    frame.scale_cols(&kept.iter().map(|&k| spread.values[k].sqrt().recip()).collect::<Vec<_>>());
    frame.scale_rows(&scales);
    let pairs = eigh(frame.adjoint().matmul(projected.matmul(frame.view())?.view())?.view())?;
    Ok(HermitianEigen { values: pairs.values, vectors: frame.matmul(pairs.vectors.view())? })
}

/// The part of `x` that is orthogonal, in the metric, to the orthonormal vectors of `pairs`.
pub(super) fn beyond<T: Scalar, S: Space<T>>(
    space: &S,
    pairs: &[Tracked<S::Vector>],
    x: &S::Vector,
) -> Result<S::Vector> {
    let mut terms = vec![(T::ONE, x)];
    for pair in pairs {
        terms.push((-space.dot(pair.weighted(), x)?, &pair.vector));
    }
    space.combine(&terms)
}
