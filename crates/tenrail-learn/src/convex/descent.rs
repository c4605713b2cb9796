//! Two first-order methods for `loss(A w + bias) + ridge |w|² + penalty(w)`: L-BFGS (Liu and Nocedal,
//! 1989), and accelerated proximal gradients (Beck and Teboulle, 2009) with the restarts of O'Donoghue
//! and Candès (2015). An iteration of either applies `A` and its adjoint once.

use tenrail_core::Result;
use tenrail_core::optim::lbfgs::{Euclidean, Memory, SUFFICIENT_DECREASE, along};
use tenrail_linalg::vector::{self, axpy, dot, norm};

use crate::dense::{Mat, difference, mean_row, shift_rows};
use crate::loss::Goal;
use crate::options::relative;

/// A linear map from weights to predictions.
pub(crate) trait Operator {
    fn apply(&self, weights: &[f64]) -> Result<Mat>;
    fn adjoint(&self, slopes: &Mat) -> Result<Vec<f64>>;
}

/// The smooth part of a problem, at its unknowns: the weights, and then the bias over `scale`.
pub(crate) struct Point<'a> {
    operator: &'a dyn Operator,
    goal: &'a Goal,
    ridge: f64,
    /// Gives the bias the curvature of a weight, whatever the data's units.
    scale: f64,
    count: usize,
    unknowns: Vec<f64>,
    predictions: Mat,
}

impl<'a> Point<'a> {
    pub(crate) fn new(
        operator: &'a dyn Operator,
        goal: &'a Goal,
        ridge: f64,
        (weights, bias): (&[f64], &[f64]),
    ) -> Result<Self> {
        let mut predictions = operator.apply(weights)?;
        shift_rows(&mut predictions, 1.0, bias);
        let mut probe = operator.adjoint(&goal.evaluate(&predictions).1)?;
        vector::normalize(&mut probe);
        let gain = operator.apply(&probe)?.norm() / (predictions.rows() as f64).sqrt();
        let scale = if gain.is_normal() { gain } else { 1.0 };
        let unknowns = weights.iter().copied().chain(bias.iter().map(|b| b / scale)).collect();
        Ok(Self { operator, goal, ridge, scale, count: weights.len(), unknowns, predictions })
    }

    /// The weights and the bias.
    pub(crate) fn finish(&self) -> (Vec<f64>, Vec<f64>) {
        let (weights, bias) = self.unknowns.split_at(self.count);
        (weights.to_vec(), bias.iter().map(|b| b * self.scale).collect())
    }

    fn predict(&self, unknowns: &[f64]) -> Result<Mat> {
        let mut predictions = self.operator.apply(&unknowns[..self.count])?;
        shift_rows(&mut predictions, self.scale, &unknowns[self.count..]);
        Ok(predictions)
    }

    fn gradient(&self, unknowns: &[f64], slopes: &Mat) -> Result<Vec<f64>> {
        let mut gradient = self.operator.adjoint(slopes)?;
        axpy(2.0 * self.ridge, &unknowns[..self.count], &mut gradient);
        let total = self.scale * slopes.rows() as f64;
        gradient.extend(mean_row(slopes).into_iter().map(|mean| total * mean));
        Ok(gradient)
    }

    fn ridge_term(&self, unknowns: &[f64]) -> f64 {
        self.ridge * vector::sum_squares(&unknowns[..self.count])
    }

    /// The second derivative along `step`, which changes the predictions by `change`.
    fn curvature(&self, slopes: &Mat, step: &[f64], change: &Mat) -> f64 {
        self.goal.curvature(slopes, change) + 2.0 * self.ridge_term(step)
    }
}

fn along_rows(from: &Mat, length: f64, step: &Mat) -> Result<Mat> {
    Mat::from_vec(from.rows(), from.cols(), along(from.as_slice(), length, step.as_slice()))
}

/// L-BFGS from `point`. Each call of the result takes a step, and returns the gradient relative to
/// the first. Predictions are linear along a step, so its length costs no product.
pub(crate) fn quasi_newton(point: &mut Point<'_>) -> Result<impl FnMut() -> Result<f64>> {
    let (loss, mut slopes) = point.goal.evaluate(&point.predictions);
    let mut cost = loss + point.ridge_term(&point.unknowns);
    let mut gradient = point.gradient(&point.unknowns, &slopes)?;
    let (first, mut memory) = (norm(&gradient), Memory::default());
    Ok(move || {
        let step = memory.direction(&Euclidean, &gradient)?;
        let (slope, change) = (dot(&gradient, &step), point.predict(&step)?);
        let mut length = -slope / point.curvature(&slopes, &step, &change);
        for _ in 0..if length > 0.0 && length.is_finite() { 60 } else { 0 } {
            let unknowns = along(&point.unknowns, length, &step);
            let predictions = along_rows(&point.predictions, length, &change)?;
            let (loss, new_slopes) = point.goal.evaluate(&predictions);
            let new_cost = loss + point.ridge_term(&unknowns);
            if new_cost <= cost * (1.0 + 1e-14) + SUFFICIENT_DECREASE * length * slope {
                let new_gradient = point.gradient(&unknowns, &new_slopes)?;
                memory.observe([&point.unknowns, &gradient], [&unknowns, &new_gradient]);
                (point.unknowns, point.predictions) = (unknowns, predictions);
                (cost, slopes, gradient) = (new_cost, new_slopes, new_gradient);
                return Ok(relative(norm(&gradient), first));
            }
            length *= 0.25;
        }
        memory.pairs.clear();
        Ok(relative(norm(&gradient), first))
    })
}

/// Accelerated proximal gradients.
pub(crate) struct Proximal<'a> {
    pub(crate) point: Point<'a>,
    before: (Vec<f64>, Mat),
    steps: f64,
    /// The bound on the curvature, which is lowered while it holds.
    bound: f64,
    first: f64,
}

impl<'a> Proximal<'a> {
    pub(crate) fn new(point: Point<'a>) -> Result<Self> {
        let slopes = point.goal.evaluate(&point.predictions).1;
        let first = norm(&point.gradient(&point.unknowns, &slopes)?);
        let bound = point.scale.powi(2) * slopes.rows() as f64;
        let before = (point.unknowns.clone(), point.predictions.clone());
        Ok(Self { point, before, steps: 0.0, bound, first })
    }

    /// One step, with `shrink(weights, length)` as the penalty's proximal map. Returns the violation of
    /// optimality, relative to the first gradient.
    pub(crate) fn step(
        &mut self,
        shrink: &mut dyn FnMut(&mut [f64], f64) -> Result<()>,
    ) -> Result<f64> {
        let (point, back) = (&mut self.point, -self.steps / (self.steps + 3.0));
        let ahead = along(&point.unknowns, back, &difference(&self.before.0, &point.unknowns));
        self.before.1.axpy(-1.0, &point.predictions)?;
        let predictions = along_rows(&point.predictions, back, &self.before.1)?;
        let slopes = point.goal.evaluate(&predictions).1;
        let gradient = point.gradient(&ahead, &slopes)?;
        self.bound *= 0.95;
        let mut attempts = 0;
        loop {
            let mut next = along(&ahead, -1.0 / self.bound, &gradient);
            shrink(&mut next[..point.count], 1.0 / self.bound)?;
            let step = difference(&next, &ahead);
            let reached = point.predict(&next)?;
            let change = difference(reached.as_slice(), predictions.as_slice());
            // The slope's growth over the step, which unlike a difference of costs keeps its digits.
            let growth = difference(point.goal.evaluate(&reached).1.as_slice(), slopes.as_slice());
            let growth = dot(&growth, &change) + 2.0 * point.ridge_term(&step);
            let resolved = norm(&step) > 1e-13 * norm(&next) && attempts < 60;
            if resolved && growth > self.bound * vector::sum_squares(&step) {
                (self.bound, attempts) = (2.0 * self.bound, attempts + 1);
                continue;
            }
            let turned = dot(&step, &difference(&next, &point.unknowns)) < 0.0;
            self.steps = if turned { 0.0 } else { self.steps + 1.0 };
            self.before.0 = std::mem::replace(&mut point.unknowns, next);
            self.before.1 = std::mem::replace(&mut point.predictions, reached);
            return Ok(relative(self.bound * norm(&step), self.first));
        }
    }
}
