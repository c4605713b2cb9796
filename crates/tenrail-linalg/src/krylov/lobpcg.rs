//! The locally optimal block preconditioned conjugate gradient method (Knyazev, 2001).

use super::{Iterate, Limits, Space, System};
use crate::{Error, HermitianEigen, Matrix, Result, Scalar, eigh, ensure};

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
struct Tracked<V> {
    vector: V,
    image: V,
    weighted: Option<V>,
}

impl<V: Clone> Tracked<V> {
    fn new<S>(system: &System<'_, S, V>, vector: V) -> Result<Self> {
        let weighted = system.metric.map(|metric| metric(&vector)).transpose()?;
        Ok(Self { image: (system.operator)(&vector)?, weighted, vector })
    }

    fn weighted(&self) -> &V {
        self.weighted.as_ref().unwrap_or(&self.vector)
    }

    fn combine<T: Scalar, S: Space<T, Vector = V>>(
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
    let space = system.space;
    let mut basis =
        start.into_iter().map(|x| Tracked::new(system, x)).collect::<Result<Vec<_>>>()?;
    let (mut iterations, mut initial_residual) = (0, None);
    loop {
        let HermitianEigen { mut values, vectors: weights } = rayleigh_ritz(space, &basis)?;
        let found = values.len();
        ensure!(
            found >= count,
            invalid,
            "lobpcg",
            "the start spans {found} dimensions, but {count} pairs are wanted"
        );
        values.truncate(count);
        let (mut current, mut fresh, mut residual) = (Vec::new(), Vec::new(), 0.0f64);
        for (k, &value) in values.iter().enumerate() {
            let mut terms: Vec<_> =
                basis.iter().enumerate().map(|(i, x)| (weights[(i, k)], x)).collect();
            let step = (basis.len() > count)
                .then(|| Tracked::combine(space, &terms.split_off(count)))
                .transpose()?;
            terms.extend(step.iter().map(|step| (T::ONE, step)));
            let pair = Tracked::combine(space, &terms)?;
            let defect =
                space.combine(&[(T::ONE, &pair.image), (T::from_f64(-value), pair.weighted())])?;
            let norm = space.norm(&defect)? / space.norm(&pair.vector)?;
            residual = residual.max(norm);
            if norm > limits.residual {
                fresh.push((defect, step));
            }
            current.push(pair);
        }
        let initial_residual = *initial_residual.get_or_insert(residual);
        if fresh.is_empty() || iterations >= limits.iterations {
            let value = RitzPairs {
                values,
                vectors: current.into_iter().map(|pair| pair.vector).collect(),
            };
            return Ok(Iterate { value, initial_residual, residual, iterations });
        }
        basis = current;
        for (defect, step) in fresh {
            let search = system.precondition(&defect)?;
            let overlap = |x| Ok((-space.dot(Tracked::weighted(x), &search)?, &x.vector));
            let terms = basis[..count].iter().map(overlap).chain([Ok((T::ONE, &search))]);
            let search = space.combine(&terms.collect::<Result<Vec<_>>>()?)?;
            basis.push(Tracked::new(system, search)?);
            basis.extend(step);
        }
        iterations += 1;
    }
}

/// The `count` smallest pairs in the block Krylov space of `start` (Lanczos, 1950), with every vector
/// orthogonalized in full. The space has `depth` blocks more than the start.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, System, lanczos};
/// let diagonal = |x: &Vec<f64>| Ok((1..).zip(x).map(|(k, x)| f64::from(k) * x).collect());
/// let found = lanczos(&System::new(&Dense, &diagonal), vec![vec![1.0; 10]], 1, 9)?;
/// assert!((found.value.values[0] - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn lanczos<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: Vec<S::Vector>,
    count: usize,
    depth: usize,
) -> Result<Iterate<RitzPairs<S::Vector>>> {
    let (space, mut basis, mut block) = (system.space, Vec::new(), start);
    for level in 0..=depth {
        let known = basis.len();
        for vector in block {
            let before = space.norm(&vector)?;
            let rest = system
                .orthogonalized::<T>(system.orthogonalized::<T>(vector, &basis)?.0, &basis)?
                .0;
            let length = space.norm(&rest)?;
            if length > 8.0 * T::EPSILON * before {
                basis.push(space.combine(&[(T::from_f64(1.0 / length), &rest)])?);
            }
        }
        block = basis[known..]
            .iter()
            .filter(|_| level < depth)
            .map(system.operator)
            .collect::<Result<_>>()?;
    }
    lobpcg(system, basis, count, Limits::new(0.0, 0))
}

/// The eigenpairs within the span of `basis`, as weights of its vectors. Directions in which the
/// basis is nearly dependent are left out.
fn rayleigh_ritz<T: Scalar, S: Space<T>>(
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
