//! Methods that search along a line: gradient descent, conjugate gradients (Polak and Ribière, 1969)
//! and L-BFGS (Liu and Nocedal, 1989), with past vectors carried along by transport.

use tenrail_core::optim::lbfgs::{Memory, Space};
use tenrail_core::{Result, Scalar};

use super::driver::{Iterate, Stepper, Task};
use super::{LineSearch, OptimizerMethod};
use crate::manifold::Manifold;

/// The tangent space at a point, with the objective's preconditioner.
struct TangentSpace<'a, T: Scalar, M: Manifold<T>>(&'a Task<'a, T, M>, &'a M::Point);

impl<T: Scalar, M: Manifold<T>> Space<M::Tangent> for TangentSpace<'_, T, M> {
    fn inner(&self, a: &M::Tangent, b: &M::Tangent) -> Result<f64> {
        self.0.manifold.inner(a, b)
    }

    fn scaled(&self, factor: f64, x: &M::Tangent) -> Result<M::Tangent> {
        self.0.manifold.combine(&[(factor, x)])
    }

    fn add(&self, x: M::Tangent, factor: f64, y: &M::Tangent) -> Result<M::Tangent> {
        self.0.manifold.combine(&[(1.0, &x), (factor, y)])
    }

    fn precondition(&self, x: &M::Tangent) -> Result<M::Tangent> {
        self.0.objective.precondition(self.0.manifold, self.1, x)
    }
}

pub(super) struct Descent<V> {
    method: OptimizerMethod,
    line_search: Option<LineSearch>,
    /// For conjugate gradients: the last direction and gradient, and the gradient's preconditioned square.
    last: Option<(V, V, f64)>,
    /// For L-BFGS: steps, and the changes of the gradient over them.
    memory: Memory<V>,
    /// The last step times its slope.
    decrease: Option<f64>,
}

impl<V> Descent<V> {
    pub(super) fn new(method: OptimizerMethod, line_search: Option<LineSearch>) -> Self {
        Self { method, line_search, last: None, memory: Memory::default(), decrease: None }
    }

    /// The direction, and the gradient's preconditioned square.
    fn direction<T: Scalar, M: Manifold<T, Tangent = V>>(
        &self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
    ) -> Result<(V, f64)> {
        let (m, gradient) = (task.manifold, &now.gradient);
        let mut direction = self.memory.direction(&TangentSpace(task, &now.x), gradient)?;
        let square = -m.inner(gradient, &direction)?;
        if let Some((previous, old_gradient, old_square)) = &self.last {
            let memory = (square + m.inner(old_gradient, &direction)?) / old_square;
            direction = m.combine(&[(1.0, &direction), (memory.max(0.0), previous)])?;
        }
        Ok((direction, square))
    }
}

impl<T: Scalar, M: Manifold<T>> Stepper<T, M> for Descent<M::Tangent> {
    fn step(
        &mut self,
        task: &Task<'_, T, M>,
        now: &Iterate<T, M>,
    ) -> Result<Option<Iterate<T, M>>> {
        let (m, (direction, square)) = (task.manifold, self.direction(task, now)?);
        let (slope, mut found) = (m.inner(&now.gradient, &direction)?, None);
        if slope < 0.0 {
            let curvature = task
                .objective
                .curvature_along(m, &now.x, &direction)?
                .filter(|&curvature| curvature > 0.0);
            let first = match (curvature, self.decrease) {
                (Some(curvature), _) => -slope / curvature,
                _ if !self.memory.pairs.is_empty() => 1.0,
                (_, Some(decrease)) => decrease / slope,
                _ => (-now.cost.abs() / slope).clamp(1e-10, 1.0 / m.norm(&direction)?.min(1.0)),
            };
            let search = self.line_search.unwrap_or(if curvature.is_some() {
                LineSearch::Armijo
            } else {
                LineSearch::Wolfe
            });
            // Backtracking alone could never lengthen its steps.
            let first = if search == LineSearch::Armijo
                && curvature.is_none()
                && self.memory.pairs.is_empty()
            {
                2.0 * first
            } else {
                first
            };
            found = search.run(
                task,
                now,
                &direction,
                first.min(1e100),
                if self.method == OptimizerMethod::Lbfgs { 0.9 } else { 0.1 },
            )?;
        }
        let Some((next, step)) = found else {
            let remembered =
                self.last.is_some() || !self.memory.pairs.is_empty() || self.decrease.is_some();
            *self = Self::new(self.method, self.line_search);
            return if remembered { self.step(task, now) } else { Ok(None) };
        };
        let carry = |v: &M::Tangent| m.transport(&now.x, &next.x, v);
        self.decrease = Some(step * slope);
        if self.method == OptimizerMethod::ConjugateGradient {
            self.last = Some((carry(&direction)?, carry(&now.gradient)?, square));
        } else if self.method == OptimizerMethod::Lbfgs {
            for past in self.memory.pairs.iter_mut().flatten() {
                *past = carry(past)?;
            }
            let change = m.combine(&[(1.0, &next.gradient), (-1.0, &carry(&now.gradient)?)])?;
            self.memory.push(m.combine(&[(step, &carry(&direction)?)])?, change);
            self.memory.pairs.retain(|[step, change]| {
                m.inner(step, change).is_ok_and(|curvature| curvature > 0.0)
            });
        }
        Ok(Some(next))
    }
}
