//! The locally optimal block preconditioned conjugate gradient method (Knyazev, 2001).

use super::ritz::{Defect, Tracked, beyond, rayleigh_ritz};
use super::{Iterate, Limits, RitzPairs, Space, System};
use crate::eigen::HermitianEigen;
use crate::ensure;
use crate::error::Result;
use crate::scalar::Scalar;

/// The `count` smallest eigenpairs of a Hermitian operator or pencil, from at least as many
/// independent starting vectors. The residual is the largest `|A v - λ B v| / |v|`.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, Limits, System, lobpcg};
/// let diagonal = |x: &Vec<f64>| Ok((1..).zip(x).map(|(k, x)| f64::from(k) * x).collect());
/// let system = System::new(&Dense, &diagonal);
/// let found = lobpcg(&system, vec![vec![1.0; 20]], 1, Limits::new(1e-8, 200))?;
/// assert!((found.value.values[0] - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn lobpcg<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: Vec<S::Vector>,
    count: usize,
    limits: Limits,
) -> Result<Iterate<RitzPairs<S::Vector>>> {
    Lobpcg::new(system, start, count)?.run(system, limits)
}

/// [`lobpcg`] in stages, for a caller who chooses its preconditioner and limits from the first pairs.
/// Every stage must be given the same operator and metric.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, Limits, Lobpcg, System};
/// let diagonal = |x: &Vec<f64>| Ok((1..).zip(x).map(|(k, x)| f64::from(k) * x).collect());
/// let system = System::new(&Dense, &diagonal);
/// let start = Lobpcg::new(&system, vec![vec![1.0; 20]], 1)?;
/// let limits = Limits::new(1e-6 * start.residual(), 200);
/// assert!((start.run(&system, limits)?.value.values[0] - 1.0).abs() < 1e-9);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub struct Lobpcg<V> {
    values: Vec<f64>,
    pub(super) pairs: Vec<Tracked<V>>,
    pub(super) defects: Vec<Defect<V>>,
}

impl<V: Clone> Lobpcg<V> {
    /// The `count` smallest pairs within the span of `start`.
    pub fn new<T: Scalar, S: Space<T, Vector = V>>(
        system: &System<'_, S, V>,
        start: Vec<V>,
        count: usize,
    ) -> Result<Self> {
        let basis = start.into_iter().map(|x| Tracked::new(system, x));
        Self::within(system.space, &basis.collect::<Result<Vec<_>>>()?, count)
    }

    /// The values, smallest first.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The vectors.
    pub fn vectors(&self) -> impl Iterator<Item = &V> {
        self.pairs.iter().map(|pair| &pair.vector)
    }

    /// The largest residual.
    pub fn residual(&self) -> f64 {
        self.defects.iter().fold(0.0, |largest, defect| defect.norm.max(largest))
    }

    /// The smallest pairs within the span of these and of `more` vectors.
    pub fn widen<T: Scalar, S: Space<T, Vector = V>>(
        mut self,
        system: &System<'_, S, V>,
        more: Vec<V>,
    ) -> Result<Self> {
        if more.is_empty() {
            return Ok(self);
        }
        for vector in more {
            self.pairs.push(Tracked::new(system, vector)?);
        }
        Self::within(system.space, &self.pairs, self.values.len())
    }

    /// Iterates until a limit is reached.
    pub fn run<T: Scalar, S: Space<T, Vector = V>>(
        mut self,
        system: &System<'_, S, V>,
        limits: Limits,
    ) -> Result<Iterate<RitzPairs<V>>> {
        let (space, count) = (system.space, self.values.len());
        let (initial_residual, mut iterations) = (self.residual(), 0);
        while self.residual() > limits.residual && iterations < limits.iterations {
            let mut basis = self.pairs;
            for defect in self.defects.into_iter().filter(|defect| defect.norm > limits.residual) {
                let search = beyond(space, &basis[..count], &system.precondition(&defect.vector)?)?;
                basis.push(Tracked::new(system, search)?);
                basis.extend(defect.step);
            }
            self = Self::within(space, &basis, count)?;
            iterations += 1;
        }
        Ok(self.finish(initial_residual, iterations))
    }

    pub(super) fn finish(self, initial_residual: f64, iterations: usize) -> Iterate<RitzPairs<V>> {
        let residual = self.residual();
        let vectors = self.pairs.into_iter().map(|pair| pair.vector).collect();
        let value = RitzPairs { values: self.values, vectors };
        Iterate { value, initial_residual, residual, iterations }
    }

    /// The first `count` vectors of `basis` are the last pairs, and the others make the step.
    pub(super) fn within<T: Scalar, S: Space<T, Vector = V>>(
        space: &S,
        basis: &[Tracked<V>],
        count: usize,
    ) -> Result<Self> {
        let HermitianEigen { mut values, vectors: weights } = rayleigh_ritz(space, basis)?;
        let found = values.len();
        ensure!(
            found >= count,
            invalid,
            "lobpcg",
            "the start spans {found} dimensions, but {count} pairs are wanted"
        );
        values.truncate(count);
        let (mut pairs, mut defects) = (Vec::new(), Vec::new());
        for (k, &value) in values.iter().enumerate() {
            let mut terms: Vec<_> =
                basis.iter().enumerate().map(|(i, x)| (weights[(i, k)], x)).collect();
            let step = (basis.len() > count)
                .then(|| Tracked::combine(space, &terms.split_off(count)))
                .transpose()?;
            terms.extend(step.iter().map(|step| (T::ONE, step)));
            let pair = Tracked::combine(space, &terms)?;
            let vector =
                space.combine(&[(T::ONE, &pair.image), (T::from_f64(-value), pair.weighted())])?;
            let norm = space.norm(&vector)? / space.norm(&pair.vector)?;
            defects.push(Defect { vector, norm, step });
            pairs.push(pair);
        }
        Ok(Self { values, pairs, defects })
    }
}
