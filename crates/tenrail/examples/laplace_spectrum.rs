//! The 11 smallest eigenvalues of the Laplacian on a grid of 32^10 = 2^50 points: one simple, one tenfold.

use std::f64::consts::PI;

use tenrail::formats::operators::{Boundary, laplace};
use tenrail::prelude::*;

fn main() -> tenrail::Result<()> {
    let level = |k: f64| 2.0 - 2.0 * (k * PI / 33.0).cos();
    for (name, digits) in [("10 modes of 32", &[32][..]), ("50 modes of 2", &[2; 5])] {
        let begun = std::time::Instant::now();
        let a = laplace::<f64>(&[digits; 10], Boundary::Dirichlet)?;
        let pairs = Eigensolver::new(1e-8).count(11).solve(&a)?.converged()?;
        println!("{name}: {:.2?}", begun.elapsed());
        for (k, value) in pairs.values.iter().enumerate() {
            let exact = 9.0 * level(1.0) + level(if k == 0 { 1.0 } else { 2.0 });
            let error = (value / exact - 1.0).abs();
            println!("  {value:.14}  off the closed form by {error:.1e}");
            assert!(error < 1e-8);
        }
    }
    Ok(())
}
