//! Builds trains of two functions of many variables from samples, and integrates them over the unit cube.
//!
//! `cargo run --release --example cross`

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Instant;

use tenrail::prelude::*;

const POINTS: usize = 32;

fn main() -> tenrail::Result<()> {
    // Gauss-Legendre points and weights on [0, 1], from the eigenpairs of the Jacobi matrix.
    let coupling = |i: usize, j: usize| {
        if i.abs_diff(j) == 1 { 1.0 / (4.0 - (i.max(j) as f64).powi(-2)).sqrt() } else { 0.0 }
    };
    let pairs = tenrail::linalg::eigh(Matrix::from_fn(POINTS, POINTS, coupling)?.view())?;
    let (points, weights): (Vec<f64>, Vec<f64>) =
        (0..POINTS).map(|k| ((1.0 + pairs.values[k]) / 2.0, pairs.vectors[(0, k)].powi(2))).unzip();

    let integrate =
        |name: &str, order: usize, f: fn(f64) -> f64, exact: f64| -> tenrail::Result<()> {
            let (begun, samples) = (Instant::now(), AtomicUsize::new(0));
            let fit = Cross::new(Truncation::tolerance(1e-9)).approximate(
                &vec![POINTS; order],
                |index| {
                    samples.fetch_add(1, Ordering::Relaxed);
                    f(index.iter().map(|&i| points[i]).sum())
                },
            )?;
            let (seconds, error, train) =
                (begun.elapsed().as_secs_f64(), fit.report.error, fit.converged()?);
            let integral = train
                .weighted_sum(&(0..order).map(|mode| (mode, &weights[..])).collect::<Vec<_>>())?
                .sum()?;
            println!(
                "{name}: rank {}, error {error:.1e}, {} samples, {seconds:.2} s",
                train.max_rank(),
                samples.into_inner()
            );
            println!(
                "  integral {integral:.14e}, off by {:.1e} of itself",
                (integral / exact - 1.0).abs()
            );
            Ok(())
        };
    integrate("sin(x1 + … + x100)", 100, f64::sin, (2.0 * 0.5f64.sin()).powi(100) * 50f64.sin())?;

    // 1 / a is the integral of exp(-a t) over t > 0, which leaves one dimension. It is negligible past t = 8.
    let kernel = |t: f64| (-t).exp() * (-(-t).exp_m1() / t).powi(50);
    let panel = |k: u32| {
        points
            .iter()
            .zip(&weights)
            .map(|(x, w)| w * kernel((f64::from(k) + x) / 4.0) / 4.0)
            .sum::<f64>()
    };
    integrate("1 / (1 + x1 + … + x50)", 50, |sum| 1.0 / (1.0 + sum), (0..32).map(panel).sum())
}
