//! Cross approximation of functions on quantized grids, against all their entries.

use std::sync::atomic::{AtomicUsize, Ordering};

use tenrail_core::{Result, Rng, Tensor, Truncation};
use tenrail_decomp::Cross;
use tenrail_formats::Network;

const BITS: usize = 18;

/// The position of each variable in [0, 1).
fn position(index: &[usize], variables: usize, is_interleaved: bool) -> [f64; 3] {
    let (mut position, each) = ([0.0; 3], index.len() / variables);
    for (k, &digit) in index.iter().enumerate() {
        let (variable, place) =
            if is_interleaved { (k % variables, k / variables) } else { (k / each, k % each) };
        position[variable] += digit as f64 / (2u64 << place) as f64;
    }
    position
}

#[test]
fn a_jump_is_placed_exactly_on_a_grid_of_any_length() -> Result<()> {
    let rng = &mut Rng::new(0);
    for seed in 0..20 {
        let (bits, at) = if seed < 10 { (20, 0.3137) } else { (40, rng.uniform()) };
        let step = |index: &[usize]| f64::from(position(index, 1, false)[0] > at);
        let cross = Cross::new(Truncation::tolerance(1e-10)).seed(seed);
        let train = cross.approximate(&vec![2; bits], step)?.converged()?;
        let len = (bits as f64).exp2();
        assert!((train.sum()? - (len - 1.0 - (at * len).floor())).abs() < 0.1, "seed {seed}");
    }
    Ok(())
}

#[test]
fn steps_kinks_and_peaks_are_right_in_each_layout() -> Result<()> {
    let (rng, mut misses) = (&mut Rng::new(1), Vec::new());
    for (variables, is_interleaved) in [(1, false), (2, false), (2, true), (3, false), (3, true)] {
        let width = [1e-4, 4e-3, 2e-2][variables - 1];
        let factors: [(&str, &(dyn Fn(f64) -> f64 + Sync)); 4] = [
            ("step", &|t| f64::from(t > 0.0)),
            ("kink", &f64::abs),
            ("box", &|t| f64::from(t.abs() < 0.07)),
            ("peak", &|t| (-(t / width).powi(2)).exp()),
        ];
        for ((name, factor), seed) in
            factors.into_iter().flat_map(|f| (0..4).map(move |seed| (f, seed)))
        {
            // Half of the centres lie just off the middle, where all digits change.
            let centre = [(); 3].map(|()| {
                if seed < 2 {
                    0.1 + 0.8 * rng.uniform()
                } else {
                    0.5 + 3.0 * width * (rng.uniform() - 0.5)
                }
            });
            let entry = |index: &[usize]| {
                let at = position(index, variables, is_interleaved);
                let background = (seed % 2) as f64 * (1.0 + at[0]);
                background + (0..variables).map(|v| factor(at[v] - centre[v])).product::<f64>()
            };
            let fit = Cross::new(Truncation::tolerance(1e-8))
                .seed(seed)
                .approximate(&[2; BITS], entry)?;
            let error =
                fit.value.to_dense()?.relative_error(&Tensor::from_fn(&[2; BITS], entry)?)?;
            if !(fit.report.converged() && error < 1e-8) {
                misses.push(format!(
                    "{name} {variables} {is_interleaved} {seed}: {error:.1e}, {} at {:.1e} {:?}",
                    fit.report.stop,
                    fit.report.error,
                    (fit.report.iterations, fit.value.max_rank())
                ));
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
    Ok(())
}

#[test]
fn a_smooth_function_takes_few_samples() -> Result<()> {
    let samples = AtomicUsize::new(0);
    let entry = |index: &[usize]| {
        samples.fetch_add(1, Ordering::Relaxed);
        1.0 / (1.0 + 25.0 * position(index, 1, false)[0].powi(2))
    };
    let train =
        Cross::new(Truncation::tolerance(1e-9)).approximate(&[2; 30], entry)?.converged()?;
    assert!((train.sum()? / 30f64.exp2() - 5f64.atan() / 5.0).abs() < 1e-8);

    assert!(samples.into_inner() < 20_000);
    Ok(())
}
