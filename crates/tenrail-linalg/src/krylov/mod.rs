//! Krylov methods on a matrix-free operator, over any [`Space`] of vectors.
//!
//! ```
//! use tenrail_linalg::krylov::{Dense, Limits, System, cg};
//!
//! let apply = |x: &Vec<f64>| Ok(vec![2.0 * x[0] - x[1], 2.0 * x[1] - x[0]]);
//! let system = System::new(&Dense, &apply);
//! let found = cg(&system, &vec![1.0, 0.0], vec![0.0; 2], Limits::new(1e-12, 10))?;
//! assert!((found.value[0] - 2.0 / 3.0).abs() < 1e-12);
//! # Ok::<(), tenrail_linalg::Error>(())
//! ```

mod davidson;
mod exponential;
mod linear;
mod lobpcg;
mod ritz;
mod spaces;

pub use davidson::jacobi_davidson;
pub use exponential::exponential;
pub use linear::{cg, gmres};
pub use lobpcg::{Lobpcg, lobpcg};
pub use ritz::RitzPairs;
pub use spaces::{arnoldi, lanczos};

use crate::error::Result;
use crate::scalar::Scalar;
use crate::{ensure, vector};

/// Vectors with an inner product and linear combinations, which may be rounded.
pub trait Space<T: Scalar> {
    /// A vector.
    type Vector: Clone;

    /// The inner product, with `x` conjugated.
    fn dot(&self, x: &Self::Vector, y: &Self::Vector) -> Result<T>;

    /// The norm.
    fn norm(&self, x: &Self::Vector) -> Result<f64>;

    /// The sum of `weight * vector` over at least one term.
    fn combine(&self, terms: &[(T, &Self::Vector)]) -> Result<Self::Vector>;
}

/// The space of plain `Vec`s.
#[derive(Debug, Clone, Copy)]
pub struct Dense;

impl<T: Scalar> Space<T> for Dense {
    type Vector = Vec<T>;

    fn dot(&self, x: &Vec<T>, y: &Vec<T>) -> Result<T> {
        check_lengths(x.len(), y.len())?;
        Ok(vector::dot(x, y))
    }

    fn norm(&self, x: &Vec<T>) -> Result<f64> {
        Ok(vector::norm(x))
    }

    fn combine(&self, terms: &[(T, &Vec<T>)]) -> Result<Vec<T>> {
        for (_, x) in terms {
            check_lengths(terms[0].1.len(), x.len())?;
        }
        Ok((T::kernels().combine)(terms))
    }
}

fn check_lengths(first: usize, second: usize) -> Result<()> {
    ensure!(first == second, shape, "krylov", "the vectors have lengths {first} and {second}");
    Ok(())
}

/// A linear map on vectors.
pub type Map<'a, V> = &'a dyn Fn(&V) -> Result<V>;

/// An operator on a space, with an optional preconditioner and, for eigenproblems, a metric.
pub struct System<'a, S, V> {
    space: &'a S,
    operator: Map<'a, V>,
    preconditioner: Option<Map<'a, V>>,
    metric: Option<Map<'a, V>>,
}

impl<'a, S, V: Clone> System<'a, S, V> {
    /// The operator alone.
    pub fn new(space: &'a S, operator: Map<'a, V>) -> Self {
        Self { space, operator, preconditioner: None, metric: None }
    }

    /// Sets an approximate inverse. For [`cg`] and [`lobpcg`] it must be definite.
    pub fn preconditioner(self, preconditioner: Option<Map<'a, V>>) -> Self {
        Self { preconditioner, ..self }
    }

    /// Sets the positive definite right side of a pencil.
    pub fn metric(self, metric: Option<Map<'a, V>>) -> Self {
        Self { metric, ..self }
    }

    /// The part of `x` that is orthogonal to an orthonormal `basis`, and its overlaps with that basis.
    fn orthogonalized<T: Scalar>(&self, mut x: V, basis: &[V]) -> Result<(V, Vec<T>)>
    where
        S: Space<T, Vector = V>,
    {
        let mut overlaps = Vec::new();
        for known in basis {
            let overlap = self.space.dot(known, &x)?;
            x = self.space.combine(&[(T::ONE, &x), (-overlap, known)])?;
            overlaps.push(overlap);
        }
        Ok((x, overlaps))
    }

    fn precondition(&self, x: &V) -> Result<V> {
        self.preconditioner.map_or_else(|| Ok(x.clone()), |apply| apply(x))
    }
}

/// When an iteration ends.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    residual: f64,
    iterations: usize,
}

impl Limits {
    /// At this absolute residual norm, or after this many iterations.
    pub fn new(residual: f64, iterations: usize) -> Self {
        Self { residual, iterations }
    }
}

/// The last iterate of a method, whether or not it met its limit.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Iterate<V> {
    /// The iterate.
    pub value: V,
    /// The residual norm of the start.
    pub initial_residual: f64,
    /// The residual norm of the iterate, from the method's recurrence.
    pub residual: f64,
    /// The iterations done.
    pub iterations: usize,
}
