//! Damped Gauss-Newton for sums of CP objectives that share factors (Sorber, Van Barel and De Lathauwer,
//! 2013), which covers plain, symmetric, coupled and block-term models.
//!
//! The Jacobian is never formed. A step is solved by conjugate gradients, preconditioned by the blocks
//! that ALS inverts, and each product with the Gauss-Newton matrix costs `O(Σ n R²)`.

use tenrail_core::iterate::{Driver, End};
use tenrail_core::{Matrix, Result, Scalar, TryVec};
use tenrail_linalg::gemm;

use super::alternate::solve_rows;
use super::objective::{Evaluation, Objective, Slot, zeros_like};
use super::target::Target;
use crate::factors::{self, Factors, add_product, axpy, dot, ones, overlap, times};

/// The most conjugate-gradient iterations in one step.
pub(crate) const INNER_ITERATIONS: usize = 40;

/// The models at `unknowns`, and the weighted sum of their squared errors.
fn evaluate<T: Scalar>(
    objectives: &mut [Objective<'_, T>],
    unknowns: &[Matrix<T>],
) -> Result<(Vec<Evaluation<T>>, f64)> {
    let (mut models, mut sum) = (Vec::new(), 0.0);
    for objective in objectives {
        let model = objective.model(unknowns)?;
        sum += objective.weight * objective.error(&model)?.powi(2);
        models.push(model);
    }
    Ok((models, sum))
}

/// Improves `unknowns` until `driver` stops, and returns them with their relative error.
pub(crate) fn minimize<T: Scalar>(
    objectives: &mut [Objective<'_, T>],
    mut unknowns: Factors<T>,
    driver: &mut Driver,
) -> Result<(Factors<T>, f64)> {
    let total: f64 = objectives.iter().map(|o| o.weight * o.target.norm().powi(2)).sum();
    let (mut models, mut value) = evaluate(objectives, &unknowns)?;
    driver.start((value / total).sqrt());
    // The damping, relative to the mean of the diagonal.
    let mut damping = (value / total).sqrt().clamp(1e-4, 1.0);
    while driver.proceeds() {
        let mut descent = zeros_like(&unknowns);
        let mut blocks = unknowns
            .iter()
            .map(|unknown| Matrix::zeros(unknown.cols(), unknown.cols()))
            .try_vec()?;
        for (objective, model) in objectives.iter_mut().zip(&models) {
            for mode in 0..objective.slots.len() {
                let unknown = objective.slots[mode].unknown;
                objective.linearize(model, mode, &mut descent[unknown], &mut blocks[unknown])?;
            }
        }
        let diagonal =
            blocks.iter().map(|block| block.trace().re() / block.rows() as f64).sum::<f64>()
                / blocks.len() as f64;
        let mut growth = 2.0;
        loop {
            let system = System { objectives, models: &models, shift: damping * diagonal };
            let step = system.solve(&descent, &blocks)?;
            let predicted = dot(&step, &descent) + system.shift * dot(&step, &step);
            if !(predicted > 4.0 * T::EPSILON * value && damping < 1e8) {
                driver.end(End::Finished);
                return Ok((unknowns, (value / total).sqrt()));
            }
            let mut trial = unknowns.clone();
            axpy(1.0, &step, &mut trial);
            let (trial_models, trial_value) = evaluate(objectives, &trial)?;
            if trial_value < value {
                // The rule of Nielsen (1999).
                let gain = (value - trial_value) / predicted;
                damping =
                    (damping * (1.0 - (2.0 * gain - 1.0).powi(3)).max(0.2)).max(16.0 * T::EPSILON);
                (unknowns, models, value) = (trial, trial_models, trial_value);
                break;
            }
            (damping, growth) = (damping * growth, 2.0 * growth);
        }
        driver.record((value / total).sqrt());
    }
    Ok((unknowns, (value / total).sqrt()))
}

/// The Gauss-Newton matrix plus `shift` times the identity.
struct System<'s, 'a, T> {
    objectives: &'s [Objective<'a, T>],
    models: &'s [Evaluation<T>],
    shift: f64,
}

impl<T: Scalar> System<'_, '_, T> {
    fn apply(&self, direction: &[Matrix<T>]) -> Result<Factors<T>> {
        let mut image = zeros_like(direction);
        axpy(self.shift, direction, &mut image);
        for (objective, model) in self.objectives.iter().zip(self.models) {
            let steps = objective.factors(direction)?;
            let changes =
                steps.iter().zip(&model.factors).map(|(step, factor)| overlap(step, factor));
            let changes = other_changes(&model.grams, &changes.try_vec()?)?;
            for (mode, change) in changes.iter().enumerate() {
                let mut part = steps[mode].matmul(model.others[mode].view())?;
                gemm(T::ONE, model.factors[mode].view(), change.view(), T::ONE, part.view_mut())?;
                objective.slots[mode].gather(
                    objective.weight,
                    &part,
                    &mut image[objective.slots[mode].unknown],
                );
            }
        }
        Ok(image)
    }

    fn solve(&self, right: &[Matrix<T>], blocks: &[Matrix<T>]) -> Result<Factors<T>> {
        let invert = |block: &Matrix<T>| {
            let mut block = block.clone();
            block.add_to_diagonal(T::from_f64(self.shift));
            solve_rows(&block, &Matrix::identity(block.rows())?)
        };
        let inverses = blocks.iter().map(invert).try_vec()?;
        let precondition = |rest: &[Matrix<T>]| -> Result<Factors<T>> {
            rest.iter().zip(&inverses).map(|(rest, inverse)| rest.matmul(inverse.view())).collect()
        };
        let (mut solution, mut rest) = (zeros_like(right), right.to_vec());
        let mut direction = precondition(&rest)?;
        let mut size = dot(&rest, &direction);
        let enough = 1e-7 * size;
        for _ in 0..INNER_ITERATIONS {
            let image = self.apply(&direction)?;
            let curvature = dot(&direction, &image);
            if !(size > enough && curvature > 0.0) {
                break;
            }
            axpy(size / curvature, &direction, &mut solution);
            axpy(-size / curvature, &image, &mut rest);
            let mut next = precondition(&rest)?;
            let next_size = dot(&rest, &next);
            axpy(next_size / size, &direction, &mut next);
            (direction, size) = (next, next_size);
        }
        Ok(solution)
    }
}

/// For each mode, the derivative of the entrywise product of the other `grams`, which change by `changes`.
fn other_changes<T: Scalar>(grams: &[Matrix<T>], changes: &[Matrix<T>]) -> Result<Factors<T>> {
    let rank = grams[0].rows();
    let extend = |(product, change): &mut (Matrix<T>, Matrix<T>), mode: usize| {
        times(change.as_mut_slice(), grams[mode].as_slice());
        add_product(change.as_mut_slice(), product.as_slice(), changes[mode].as_slice());
        times(product.as_mut_slice(), grams[mode].as_slice());
    };
    let mut after = (ones(rank, rank)?, Matrix::zeros(rank, rank)?);
    let (mut running, mut before) = (after.clone(), Vec::new());
    for mode in 0..grams.len() {
        before.push(running.clone());
        extend(&mut running, mode);
    }
    for (mode, (product, change)) in before.iter_mut().enumerate().rev() {
        times(change.as_mut_slice(), after.0.as_slice());
        add_product(change.as_mut_slice(), product.as_slice(), after.1.as_slice());
        extend(&mut after, mode);
    }
    Ok(before.into_iter().map(|pair| pair.1).collect())
}

/// Gauss-Newton for one tensor with a free factor in each mode.
pub(crate) fn minimize_plain<T: Scalar>(
    target: &mut dyn Target<T>,
    mut factors: Factors<T>,
    driver: &mut Driver,
) -> Result<(Factors<T>, f64)> {
    factors::balance(&mut factors);
    let slots = (0..factors.len()).map(Slot::plain).collect();
    minimize(&mut [Objective { target, slots, weight: 1.0 }], factors, driver)
}
