//! Poisson's equation with a constant source, on a grid of 32^10 = 2^50 points.

use tenrail::formats::operators::{Boundary, laplace};
use tenrail::prelude::*;

fn main() -> tenrail::Result<()> {
    for (name, digits) in [("10 modes of 32", &[32][..]), ("50 modes of 2", &[2; 5])] {
        let begun = std::time::Instant::now();
        let a = laplace::<f64>(&[digits; 10], Boundary::Dirichlet)?;
        let fit = LinearSolver::new(1e-8).solve(&a, &Tt::ones(a.row_sizes())?)?;
        let (residual, sweeps) = (fit.report.error, fit.report.iterations);
        let rank = fit.converged()?.max_rank();
        println!(
            "{name}: residual {residual:.1e}, rank {rank}, {sweeps} sweeps, {:.2?}",
            begun.elapsed()
        );
    }
    Ok(())
}
