//! Newton and Gauss-Newton steps in a trust region (Absil, Baker and Gallivan, 2007), each by
//! truncated conjugate gradients (Steihaug, 1983).

use tenrail_core::{Error, Result, Scalar};

use super::driver::{Iterate, Stepper, Task};
use crate::manifold::Manifold;

const MAX_INNER: usize = 100;
/// The shrinkings of the region within one iteration.
const MAX_TRIALS: usize = 30;

pub(super) struct TrustRegion {
    is_newton: bool,
    radius: Option<f64>,
    first_slope: Option<f64>,
}

impl TrustRegion {
    pub(super) fn new(is_newton: bool) -> Self {
        Self { is_newton, radius: None, first_slope: None }
    }

    fn hessian<T: Scalar, M: Manifold<T>>(
        &self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
        v: &M::Tangent,
        size: f64,
    ) -> Result<M::Tangent> {
        let Task { manifold: m, objective } = *task;
        if !self.is_newton {
            let missing = || {
                Error::invalid(
                    "minimize",
                    "Gauss-Newton needs an objective that gives its curvature",
                )
            };
            return objective.curvature(m, &now.x, v)?.ok_or_else(missing);
        }
        let step = T::EPSILON.sqrt() * size / m.norm(v)?.max(f64::MIN_POSITIVE);
        let near = m.retract(&now.x, v, step)?;
        let there = m.transport(&near, &now.x, &objective.gradient(m, &near)?)?;
        // A shift that vanishes with the gradient keeps the step out of flat directions.
        let shift = 0.1 * m.norm(&now.gradient)? / size;
        m.combine(&[(1.0 / step, &there), (-1.0 / step, &now.gradient), (shift, v)])
    }

    /// The step that lowers the quadratic model most, that decrease, and whether it reached the edge.
    fn solve<T: Scalar, M: Manifold<T>>(
        &self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
        [radius, wanted, size]: [f64; 3],
    ) -> Result<(M::Tangent, f64, bool)> {
        let m = task.manifold;
        let (mut step, mut residual) =
            (m.combine(&[(0.0, &now.gradient)])?, m.combine(&[(-1.0, &now.gradient)])?);
        let (mut direction, mut before, mut decrease) = (step.clone(), f64::INFINITY, 0.0);
        for _ in 0..MAX_INNER {
            let preconditioned = task.objective.precondition(m, &now.x, &residual)?;
            let square = m.inner(&residual, &preconditioned)?;
            direction = m.combine(&[
                (1.0, &preconditioned),
                (square / std::mem::replace(&mut before, square), &direction),
            ])?;
            let image = self.hessian(task, now, &direction, size)?;
            let (curvature, along, length) = (
                m.inner(&direction, &image)?,
                m.inner(&step, &direction)?,
                m.inner(&direction, &direction)?,
            );
            let to_edge = ((along * along + length * (radius * radius - m.inner(&step, &step)?))
                .max(0.0)
                .sqrt()
                - along)
                / length;
            let inside = curvature > 0.0 && square / curvature < to_edge;
            let distance = if inside { square / curvature } else { to_edge };
            if !distance.is_finite() {
                break;
            }
            decrease += distance * (m.inner(&residual, &direction)? - 0.5 * distance * curvature);
            step = m.combine(&[(1.0, &step), (distance, &direction)])?;
            residual = m.combine(&[(1.0, &residual), (-distance, &image)])?;
            if !inside || m.norm(&residual)? <= wanted {
                return Ok((step, decrease, !inside));
            }
        }
        Ok((step, decrease, false))
    }
}

impl<T: Scalar, M: Manifold<T>> Stepper<T, M> for TrustRegion {
    fn step(
        &mut self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
    ) -> Result<Option<Iterate<T, M>>> {
        let m = task.manifold;
        let slope = m.norm(&now.gradient)?;
        let size = Some(m.norm(&m.tangent(&now.x, m.value(&now.x))?)?)
            .filter(|&size| size > T::EPSILON.sqrt())
            .unwrap_or(1.0);
        let wanted =
            slope * (slope / *self.first_slope.get_or_insert(slope)).sqrt().clamp(1e-4, 0.1);
        for _ in 0..MAX_TRIALS {
            let radius = *self.radius.get_or_insert(0.5 * size);
            let (step, promised, at_edge) = self.solve(task, now, [radius, wanted, size])?;
            let x = m.retract(&now.x, &step, 1.0)?;
            let (cost, noise) = (task.objective.cost(m, &x)?, task.noise(now.cost));
            let kept =
                if cost.is_finite() { (now.cost - cost + noise) / (promised + noise) } else { 0.0 };
            self.radius = Some(match kept {
                kept if kept > 0.75 && at_edge => 2.0 * radius,
                kept if kept > 0.25 => radius,
                _ => 0.25 * m.norm(&step)?,
            });
            if kept > 0.1 && promised > 0.0 {
                return task.at(x, cost).map(Some);
            }
        }
        Ok(None)
    }
}
