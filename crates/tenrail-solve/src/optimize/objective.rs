//! What an optimizer asks of a cost.

use tenrail_core::{Result, Rng, Scalar, ensure};

use crate::manifold::Manifold;

/// A cost on a manifold. Only the first two methods are needed; the others make methods faster.
#[allow(unused_variables, reason = "the defaults use none of their arguments")]
pub trait Objective<T: Scalar, M: Manifold<T>> {
    /// The cost. NaN or infinity marks a point as out of bounds.
    fn cost(&self, manifold: &M, x: &M::Point) -> Result<f64>;

    /// The Riemannian gradient.
    fn gradient(&self, manifold: &M, x: &M::Point) -> Result<M::Tangent>;

    /// The projected Euclidean Hessian, or its Gauss-Newton part, times `v`.
    fn curvature(&self, manifold: &M, x: &M::Point, v: &M::Tangent) -> Result<Option<M::Tangent>> {
        Ok(None)
    }

    /// The curvature along `v` alone, from which a line search takes its first step.
    fn curvature_along(&self, manifold: &M, x: &M::Point, v: &M::Tangent) -> Result<Option<f64>> {
        self.curvature(manifold, x, v)?.map(|image| manifold.inner(v, &image)).transpose()
    }

    /// A definite approximate inverse of the Hessian, times `v`.
    fn precondition(&self, manifold: &M, x: &M::Point, v: &M::Tangent) -> Result<M::Tangent> {
        Ok(v.clone())
    }

    /// The error that the tolerance is for. Without one it is the gradient, relative to the first.
    fn error(&self, manifold: &M, x: &M::Point, cost: f64) -> Result<Option<f64>> {
        Ok(None)
    }

    /// The cost of a random minibatch, for stochastic gradients.
    fn batch(&self, rng: &mut Rng) -> Result<Option<Box<dyn Objective<T, M> + '_>>> {
        Ok(None)
    }
}

/// A cost given by a function that returns its value and its Euclidean gradient. For complex values,
/// the gradient `g` is that with `cost(x + h) ≈ cost(x) + Re <g, h>`.
#[derive(Debug, Clone)]
pub struct Cost<F>(F);

impl<F> Cost<F> {
    /// Wraps the function.
    pub fn new<V>(function: F) -> Self
    where
        F: Fn(&V) -> Result<(f64, V)>,
    {
        Self(function)
    }
}

impl<T: Scalar, M: Manifold<T>, F: Fn(&M::Value) -> Result<(f64, M::Value)>> Objective<T, M>
    for Cost<F>
{
    fn cost(&self, manifold: &M, x: &M::Point) -> Result<f64> {
        Ok(self.0(manifold.value(x))?.0)
    }

    fn gradient(&self, manifold: &M, x: &M::Point) -> Result<M::Tangent> {
        manifold.tangent(x, &self.0(manifold.value(x))?.1)
    }
}

/// Compares the gradient at `x` with central differences of the cost along the projection of
/// `direction`. Returns their relative mismatch at the best step: about `ε^(2/3)` if it is right.
///
/// ```
/// # use tenrail_formats::{Network, Tt};
/// # use tenrail_solve::manifold::TtManifold;
/// # use tenrail_solve::optimize::{Cost, check_gradient};
/// let cost = Cost::new(|x: &Tt<f64>| Ok((x.norm()?.powi(2), x.scale(2.0)?)));
/// let x = Tt::random(&[4; 3], 2, &mut tenrail_core::Rng::new(0))?;
/// assert!(check_gradient(&TtManifold::new(&[4; 3], &[2])?, &cost, &x, &Tt::ones(&[4; 3])?)? < 1e-7);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn check_gradient<T: Scalar, M: Manifold<T>>(
    manifold: &M,
    objective: &dyn Objective<T, M>,
    x: &M::Value,
    direction: &M::Value,
) -> Result<f64> {
    let point = manifold.point(x)?;
    let along = manifold.tangent(&point, direction)?;
    let slope = manifold.inner(&objective.gradient(manifold, &point)?, &along)?;
    let (size, length) = (manifold.norm(&manifold.tangent(&point, x)?)?, manifold.norm(&along)?);
    ensure!(
        length > 0.0,
        invalid,
        "gradient check",
        "the direction has no part in the tangent space"
    );
    let mismatch = |digits: i32| {
        let step = 0.1f64.powi(digits) * if size > T::EPSILON.sqrt() { size } else { 1.0 } / length;
        let cost = |step| objective.cost(manifold, &manifold.retract(&point, &along, step)?);
        let difference = (cost(step)? - cost(-step)?) / (2.0 * step);
        Ok(if difference == slope {
            0.0
        } else {
            (difference - slope).abs() / difference.abs().max(slope.abs())
        })
    };
    (2..9).map(mismatch).try_fold(f64::INFINITY, |least, next: Result<f64>| Ok(least.min(next?)))
}
