//! The multinomial probit likelihood, and its variational posterior (Girolami and Rogers, 2006).
//!
//! A sample's class is that of its largest latent value after unit noise. The variational means
//! maximize a concave function, so L-BFGS takes the place of their slow fixed-point iteration.

use std::f64::consts::{FRAC_1_SQRT_2, TAU};

use tenrail_core::iterate::Limits;
use tenrail_core::model::Labels;
use tenrail_core::optim::lbfgs::minimize;
use tenrail_core::optim::loss::softmax;
use tenrail_core::{Fit, MatRef, Result};

use super::OPERATION;
use crate::dense::{Mat, top_pairs};

/// The trapezoid rule has these nodes and this spacing. On such smooth integrands it gives nine digits.
const NODES: usize = 25;
const SPACING: f64 = 0.5;

/// `log Φ(z)`, and its derivative.
fn log_normal_cdf(z: f64) -> (f64, f64) {
    let log_density = -0.5 * (z * z + TAU.ln());
    match z {
        8.0.. => (0.0, 0.0),
        ..-30.0 => (log_density - (-z - 1.0 / z).ln(), -z - 1.0 / z),
        _ => {
            let cdf = 0.5 * libm::erfc(-z * FRAC_1_SQRT_2);
            (cdf.ln(), log_density.exp() / cdf)
        }
    }
}

/// The logarithm of one class's probability given the latent values. Its gradient goes to `slopes`.
fn log_likelihood(latent: &[f64], class: usize, slopes: &mut [f64]) -> f64 {
    // A class that trails owes its chance to large noise of its own, so the nodes move there.
    let middle = latent.iter().fold(0.0, |lead: f64, f| lead.max(f - latent[class])) / 2.0;
    let (mut weights, mut ratios) = ([0.0; NODES], vec![[0.0; NODES]; latent.len()]);
    for (node, weight) in weights.iter_mut().enumerate() {
        let u = middle + SPACING * (node as f64 - (NODES / 2) as f64);
        *weight = -0.5 * u * u;
        for other in (0..latent.len()).filter(|&other| other != class) {
            let (log, ratio) = log_normal_cdf(u + latent[class] - latent[other]);
            (*weight, ratios[other][node]) = (*weight + log, ratio);
        }
    }
    let total = softmax(&mut weights) + SPACING.ln() - 0.5 * TAU.ln();
    for (slope, ratios) in slopes.iter_mut().zip(ratios) {
        *slope = -weights.iter().zip(ratios).map(|(weight, ratio)| weight * ratio).sum::<f64>();
    }
    slopes[class] = -slopes.iter().sum::<f64>();
    total
}

/// Turns latent values, in units of their noise, into the probability of each class.
pub(super) fn probabilities(row: &mut [f64]) {
    let (latent, mut slopes) = (row.to_vec(), row.to_vec());
    row.iter_mut()
        .enumerate()
        .for_each(|(class, p)| *p = log_likelihood(&latent, class, &mut slopes));
    softmax(row);
}

/// The posterior means of the noisy latent values, which the process then regresses on, and the lower
/// bound on the evidence. Two classes are each other's negatives, so only the second is returned.
pub(super) fn posterior(
    covariance: &Mat,
    labels: &Labels,
    limits: &Limits,
) -> Result<Fit<(Mat, f64)>> {
    let (count, classes) = (covariance.rows(), labels.classes().count());
    let (values, mut basis) = top_pairs(covariance, count)?;
    // In these units, no curvature exceeds 1.
    let priors: Vec<f64> = values.iter().map(|value| 1.0 / (1.0 + value.max(0.0))).collect();
    basis.scale_cols(&priors.iter().map(|prior| (1.0 - prior).sqrt()).collect::<Vec<_>>());
    let evaluate = |unknowns: &[f64]| -> Result<_> {
        let latent = basis.matmul(MatRef::new(unknowns, count, classes)?)?;
        let mut slopes = latent.clone();
        let rows = latent.row_iter().zip(labels.indices()).zip(slopes.rows_mut());
        let fit: f64 =
            rows.map(|((latent, &class), slopes)| log_likelihood(latent, class, slopes)).sum();
        Ok((fit, latent, slopes))
    };
    let function = |unknowns: &[f64]| {
        let (fit, _, slopes) = evaluate(unknowns)?;
        let (mut cost, mut gradient) = (-fit, basis.transpose().matmul(slopes.view())?.into_vec());
        for (k, (slope, z)) in gradient.iter_mut().zip(unknowns).enumerate() {
            cost += priors[k / classes] * z * z / 2.0;
            *slope = priors[k / classes] * z - *slope;
        }
        Ok((cost, gradient))
    };
    let mut unknowns = vec![0.0; count * classes];
    let least = minimize(OPERATION, &function, (&mut unknowns, f64::INFINITY), limits)?;
    let (_, mut means, slopes) = evaluate(&unknowns)?;
    means.axpy(1.0, &slopes)?;
    let means = if classes == 2 { means.select_cols(&[1])? } else { means };
    Ok(least.map(|cost| {
        (means, classes as f64 * priors.iter().map(|prior| prior.ln()).sum::<f64>() / 2.0 - cost)
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_classes_have_a_closed_form() {
        for gap in [-60.0, -9.0, -1.0, 0.0, 2.5] {
            let found = log_likelihood(&[0.0, gap], 1, &mut [0.0; 2]);
            assert!((found - log_normal_cdf(gap * FRAC_1_SQRT_2).0).abs() < 1e-5, "{gap}");
        }
    }

    #[test]
    fn the_gradient_matches_differences() {
        let (latent, mut slopes) = ([0.3, -1.0, 2.0, 0.1], [0.0; 4]);
        log_likelihood(&latent, 1, &mut slopes);
        for (k, slope) in slopes.into_iter().enumerate() {
            let at = |step: f64| {
                let mut moved = latent;
                moved[k] += step;
                log_likelihood(&moved, 1, &mut [0.0; 4])
            };
            assert!((slope - (at(1e-4) - at(-1e-4)) / 2e-4).abs() < 1e-6);
        }
    }
}
