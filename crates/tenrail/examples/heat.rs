//! The heat equation on a grid of 32^10 points in the unit cube, against its closed form.

use std::f64::consts::PI;

use tenrail::formats::operators::{Boundary, laplace};
use tenrail::prelude::*;
use tenrail::solve::dynamics::Integrator;

const POINTS: usize = 32;
const SPACING: f64 = 1.0 / (POINTS + 1) as f64;

/// A sum of three products of sine series, each wave decayed at its own rate.
fn state(time: f64) -> tenrail::Result<Tt<f64>> {
    let wave = |k: usize, i: usize| {
        let rate = (2.0 - 2.0 * (k as f64 * PI * SPACING).cos()) / SPACING.powi(2);
        (-rate * time).exp() * (k as f64 * PI * (i + 1) as f64 * SPACING).sin()
    };
    let rng = &mut Rng::new(0);
    let mut factor = |_| {
        let weights = Matrix::from_fn(POINTS, 3, |k, _| rng.normal::<f64>() / (k + 1) as f64)?;
        Matrix::from_fn(POINTS, POINTS, |i, k| wave(k + 1, i))?.matmul(weights.view())
    };
    Cp::from_factors((0..10).map(&mut factor).collect::<tenrail::Result<_>>()?)?.to_tt()
}

fn main() -> tenrail::Result<()> {
    let (begun, time) = (std::time::Instant::now(), 0.02);
    let a = laplace::<f64>(&[[POINTS]; 10], Boundary::Dirichlet)?.scale(-SPACING.powi(-2))?;
    let fit = Integrator::new(time, 20).evolve(&a, &state(0.0)?)?;
    let error = fit.value.relative_error(&state(time)?)?;
    println!(
        "off the closed form by {error:.1e}, estimated {:.1e}, in {:.2?}",
        fit.report.error,
        begun.elapsed()
    );
    assert!(error < 1e-6);
    Ok(())
}
