//! L-BFGS (Liu and Nocedal, 1989), on plain vectors or on the tangent spaces of a manifold.

use std::collections::VecDeque;

use tenrail_linalg::{Result, vector};

use crate::iterate::Limits;
use crate::report::Fit;

/// The steps that are remembered.
const MEMORY: usize = 10;
/// The share of the decrease that the slope promises, which a step must deliver (Armijo's rule).
pub const SUFFICIENT_DECREASE: f64 = 1e-4;

/// A space of vectors `V`, with a real inner product.
pub trait Space<V> {
    /// The inner product.
    fn inner(&self, a: &V, b: &V) -> Result<f64>;
    /// `factor * x`.
    fn scaled(&self, factor: f64, x: &V) -> Result<V>;
    /// `x + factor * y`.
    fn add(&self, x: V, factor: f64, y: &V) -> Result<V>;
    /// A guess at the inverse Hessian, applied to `x`.
    fn precondition(&self, x: &V) -> Result<V> {
        self.scaled(1.0, x)
    }
}

/// The space of plain real vectors.
pub struct Euclidean;

impl Space<Vec<f64>> for Euclidean {
    fn inner(&self, a: &Vec<f64>, b: &Vec<f64>) -> Result<f64> {
        Ok(vector::dot(a, b))
    }

    fn scaled(&self, factor: f64, x: &Vec<f64>) -> Result<Vec<f64>> {
        Ok(x.iter().map(|x| factor * x).collect())
    }

    fn add(&self, mut x: Vec<f64>, factor: f64, y: &Vec<f64>) -> Result<Vec<f64>> {
        vector::axpy(factor, y, &mut x);
        Ok(x)
    }
}

/// The latest steps, each with the change of the gradient over it.
#[derive(Debug, Clone)]
pub struct Memory<V> {
    /// The oldest first. A manifold carries them to each new point.
    pub pairs: VecDeque<[V; 2]>,
}

impl<V> Default for Memory<V> {
    fn default() -> Self {
        Self { pairs: VecDeque::new() }
    }
}

impl<V> Memory<V> {
    /// Adds a pair, and forgets the oldest of too many.
    pub fn push(&mut self, step: V, change: V) {
        self.pairs.push_back([step, change]);
        if self.pairs.len() > MEMORY {
            self.pairs.pop_front();
        }
    }

    /// The direction of descent, by the two-loop recursion.
    pub fn direction(&self, space: &dyn Space<V>, gradient: &V) -> Result<V> {
        let (mut rest, mut weights) = (space.scaled(-1.0, gradient)?, Vec::new());
        for [step, change] in self.pairs.iter().rev() {
            let weight = space.inner(step, &rest)? / space.inner(step, change)?;
            rest = space.add(rest, -weight, change)?;
            weights.push(weight);
        }
        let mut direction = space.precondition(&rest)?;
        if let Some([step, change]) = self.pairs.back() {
            let square = space.inner(change, &space.precondition(change)?)?;
            direction = space.scaled(space.inner(step, change)? / square, &direction)?;
        }
        for ([step, change], weight) in self.pairs.iter().zip(weights.iter().rev()) {
            let correction =
                weight - space.inner(change, &direction)? / space.inner(step, change)?;
            direction = space.add(direction, correction, step)?;
        }
        Ok(direction)
    }
}

impl Memory<Vec<f64>> {
    /// Remembers a move between two points with their gradients, or starts afresh if the function
    /// is not convex along it.
    pub fn observe(&mut self, from: [&[f64]; 2], to: [&[f64]; 2]) {
        let [step, change] = [0, 1].map(|k| along(to[k], -1.0, from[k]));
        if vector::dot(&step, &change) > f64::MIN_POSITIVE {
            self.push(step, change);
        } else {
            self.pairs.clear();
        }
    }
}

/// `from + length * step`.
pub fn along(from: &[f64], length: f64, step: &[f64]) -> Vec<f64> {
    from.iter().zip(step).map(|(x, d)| x + length * d).collect()
}

/// A smooth function, with its gradient.
pub type Function<'a> = &'a dyn Fn(&[f64]) -> Result<(f64, Vec<f64>)>;

/// Minimizes `function` from `x`, with no step longer than `longest`, until its value falls by less
/// than the tolerance. Returns the value.
pub fn minimize(
    operation: &'static str,
    function: Function<'_>,
    (x, longest): (&mut Vec<f64>, f64),
    limits: &Limits,
) -> Result<Fit<f64>> {
    let ((mut value, mut gradient), mut memory) = (function(x)?, Memory::default());
    let report = limits.settle(operation, &mut || {
        let step = memory.direction(&Euclidean, &gradient)?;
        let mut length = (longest / vector::norm(&step)).min(1.0);
        for _ in 0..20 {
            let next = along(x, length, &step);
            let (new_value, new_gradient) = function(&next)?;
            if new_value <= value + SUFFICIENT_DECREASE * length * vector::dot(&gradient, &step) {
                memory.observe([x, &gradient], [&next, &new_gradient]);
                let decrease = (value - new_value) / new_value.abs().max(1.0);
                (*x, value, gradient) = (next, new_value, new_gradient);
                return Ok(decrease);
            }
            length *= 0.3;
        }
        Ok(0.0)
    })?;
    Ok(Fit::new(value, report))
}
