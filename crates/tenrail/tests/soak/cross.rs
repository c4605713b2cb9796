//! Cross approximation of small tensors, and of functions on quantized grids.

use tenrail_core::{Result, Rng, Scalar, Truncation};
use tenrail_decomp::{Cross, Pivoting};
use tenrail_formats::Network;

use crate::Family;
use crate::problems::{Problem, digits, pick, shape};
use crate::rule::{ESTIMATED, Outcome};

pub(crate) const FAMILIES: &[Family] =
    &[family!("cross", tensors), family!("cross-quantized", quantized)];

fn cross(rng: &mut Rng, truncation: &Truncation) -> Cross {
    let pivoting = pick(rng, &[Pivoting::MaxVol, Pivoting::Rook]);
    Cross::new(truncation.clone()).pivoting(pivoting).seed(rng.below(1000) as u64)
}

fn tensors<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    let sizes = shape(rng, 400);
    let problem = Problem::<T>::new(rng, &sizes)?;
    let fit =
        cross(rng, &problem.truncation).max_iters(10).approximate(&sizes, |i| problem.x[i])?;
    problem.outcome(&fit.value.to_dense()?, fit.report, 1.0)
}

/// A step, a kink, a box or a peak on 2^12 points. It has a tenth of the usual checks, so that the
/// grid is searched and not checked in full.
fn quantized<T: Scalar>(rng: &mut Rng) -> Result<Outcome> {
    const BITS: usize = 12;
    let (variables, is_interleaved) = (1 + rng.below(3), rng.below(2) == 0);
    let kind = pick(rng, &["step", "kink", "box", "peak"]);
    let centre = [(); 3].map(|()| rng.uniform());
    let (level, width) =
        (pick(rng, &[0.0, 1.0]), 0.01 * (variables as f64).powi(2) * (1.0 + rng.uniform()));
    let entry = |index: &[usize]| {
        let mut offsets = centre.map(|centre| -centre);
        for (k, &digit) in index.iter().enumerate() {
            let each = BITS / variables;
            let (variable, place) =
                if is_interleaved { (k % variables, k / variables) } else { (k / each, k % each) };
            offsets[variable] += digit as f64 / (2 << place) as f64;
        }
        let factor = |&t: &f64| match kind {
            "step" => 0.5 + f64::from(t > 0.0),
            "kink" => t.abs(),
            "box" => f64::from(t.abs() < 5.0 * width),
            _ => (-(t / width).powi(2)).exp(),
        };
        T::from_parts(1.0, 0.5)
            .scale(level + offsets[..variables].iter().map(factor).product::<f64>())
    };
    let mut problem = Problem::<T>::new(rng, &[1])?;
    let tolerance = 10f64.powf(-2.0 - rng.uniform() * (0.7 * digits::<T>() - 2.0));
    problem.x = tenrail_core::Tensor::from_fn(&[2; BITS], entry)?;
    (problem.truncation, problem.tolerance) = (Truncation::tolerance(tolerance), Some(tolerance));
    let fit =
        cross(rng, &problem.truncation).checks(100).approximate(&[2; BITS], |i| problem.x[i])?;
    let outcome = problem.outcome(&fit.value.to_dense()?, fit.report, 1.0)?;
    let problem = format!(
        "{kind} on {level} in {variables} variables, interleaved: {is_interleaved}, {} to {tolerance:.0e}",
        T::DTYPE
    );
    // Sampling cannot tell apart errors that are far within the tolerance.
    Ok(Outcome { problem, factor: ESTIMATED, noise: outcome.noise + 0.1 * tolerance, ..outcome })
}
