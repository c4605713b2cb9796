//! Sweeps, truncated iterations and Riemannian methods on the same problems, as a table.

use std::time::{Duration, Instant};

use tenrail::formats::operators::{Boundary, SpinChain, kronecker_sum, laplace, tridiagonal};
use tenrail::prelude::*;
use tenrail::solve::optimize::Optimizer;
use tenrail::solve::truncated::{EigenMethod, LinearMethod, Truncated};

const TOLERANCE: f64 = 1e-6;
/// A run is cancelled after this long.
const LIMIT: Duration = Duration::from_secs(10);

/// The time of a run, or else how far it got.
fn cell<V>(run: impl FnOnce(Control) -> tenrail::Result<Fit<V>>) -> tenrail::Result<String> {
    let (control, begun) = (Control::new(), Instant::now());
    let handle = control.clone();
    std::thread::spawn(move || {
        std::thread::sleep(LIMIT);
        handle.cancel();
    });
    let report = run(control)?.report;
    let seconds = begun.elapsed().as_secs_f64();
    Ok(if report.converged() {
        format!("{seconds:.2} s")
    } else {
        format!("at {:.0e} after {seconds:.0} s", report.error)
    })
}

fn main() -> tenrail::Result<()> {
    println!("| problem | AMEn | MALS | truncated | Riemannian CG |\n|---|---|---|---|---|");
    let poisson = laplace::<f64>(&[[32]; 10], Boundary::Dirichlet)?;
    let convection =
        kronecker_sum(&vec![tridiagonal(&[32], [-1.0, 2.2, -1.2], Boundary::Dirichlet)?; 10])?;
    let quantized = laplace(&[[2; 5]; 3], Boundary::Dirichlet)?;
    for (name, a, method) in [
        ("Poisson, 32^10", &poisson, LinearMethod::Cg),
        ("convection-diffusion, 32^10", &convection, LinearMethod::Gmres),
        ("Poisson, 32^3 quantized", &quantized, LinearMethod::Cg),
    ] {
        let b = Tt::ones(a.row_sizes())?;
        let swept = |step| {
            cell(|control| LinearSolver::new(TOLERANCE).step(step).control(control).solve(a, &b))
        };
        let truncated =
            cell(|control| Truncated::new(TOLERANCE).control(control).solve(method, a, &b))?;
        let riemannian = cell(|control| Optimizer::new(TOLERANCE).control(control).solve(a, &b))?;
        println!(
            "| {name} | {} | {} | {truncated} | {riemannian} |",
            swept(Step::Amen)?,
            swept(Step::Mals)?
        );
    }
    let ising = SpinChain::new(20).couplings(0.0, 0.0, -4.0).fields(4.0, 0.0).build()?;
    for (name, a) in
        [("lowest Laplace pair, 32^10", &poisson), ("Ising ground state, 20 spins", &ising)]
    {
        let problem = Eigensolver::new(TOLERANCE);
        let swept = |step| cell(|control| problem.clone().step(step).control(control).solve(a));
        let truncated = cell(|control| {
            Truncated::new(TOLERANCE).control(control).eigenpairs(EigenMethod::Lobpcg, &problem, a)
        })?;
        let riemannian =
            cell(|control| Optimizer::new(TOLERANCE).control(control).eigenpairs(&problem, a))?;
        println!(
            "| {name} | {} | {} | {truncated} | {riemannian} |",
            swept(Step::Amen)?,
            swept(Step::Mals)?
        );
    }
    Ok(())
}
