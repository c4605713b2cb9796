//! A binary MERA for the critical Ising ring of 16 sites, `H = -Σ XX - Σ Z`, against its exact ground energy.

use std::f64::consts::PI;

use tenrail::deep::{MeraFit, MeraLayout, Spectrum};
use tenrail::prelude::*;

const SITES: usize = 16;

fn main() -> tenrail::Result<()> {
    // -XX - (ZI + IZ) / 2, on each pair of neighbours.
    let bond = Matrix::from_fn(4, 4, |i, j| {
        -f64::from(i + j == 3) - f64::from(i == j) * [1.0, 0.0, 0.0, -1.0][i]
    })?;
    let terms: Vec<_> =
        (0..SITES).map(|site| (vec![site, (site + 1) % SITES], bond.clone())).collect();
    let begun = std::time::Instant::now();
    let fit = MeraFit::new(MeraLayout::binary(SITES, 2, 4).periodic(true)).ground_state(&terms)?;
    let (mera, exact) = (fit.value, -2.0 / (PI / (2 * SITES) as f64).sin());
    let energy = mera.energy(&terms)?;
    let error = (energy - exact) / exact.abs();
    println!("energy {energy:.8}, exactly {exact:.8}: off by {error:.1e}");
    println!(
        "{} parameters, {} steps, {:.1?}",
        mera.parameters(),
        fit.report.iterations,
        begun.elapsed()
    );
    for block in [1, 2, 4] {
        let density = mera.reduced_density(&(0..block).collect::<Vec<_>>())?;
        println!(
            "entropy of a block of {block}: {:.4}",
            Spectrum::of_density(density.view())?.von_neumann()
        );
    }
    assert!((0.0..1e-4).contains(&error));
    Ok(())
}
