//! Riemannian conjugate gradients complete a 20^10 tensor of rank 3 from 100,000 of its 10^13 entries.

use tenrail::SparseTensor;
use tenrail::prelude::*;
use tenrail::solve::manifold::{Manifold, TtManifold};
use tenrail::solve::optimize::Optimizer;

fn main() -> tenrail::Result<()> {
    let seed = std::env::args().nth(1).and_then(|seed| seed.parse().ok()).unwrap_or(0);
    let (shape, rng) = ([20; 10], &mut Rng::new(seed));
    let rank = |bond: usize| if bond.is_multiple_of(10) { 1 } else { 3 };
    let core = |k| Tensor::from_fn(&[rank(k), 20, rank(k + 1)], |_| rng.uniform());
    let truth = Tt::new((0..10).map(core).collect::<tenrail::Result<_>>()?)?;
    let indices: Vec<usize> = (0..100_000 * 10).map(|_| rng.below(20)).collect();
    let known = SparseTensor::new(&shape, indices.clone(), truth.entries(&indices)?)?;

    let begun = std::time::Instant::now();
    let fit =
        Optimizer::new(1e-7).max_ranks(&[3]).complete(TtManifold::new(&shape, &[1])?, &known)?;
    let iterations = fit.report.iterations;
    let found = fit.converged()?;
    let error = found.manifold.value(&found.point).relative_error(&truth)?;
    println!(
        "error on all entries {error:.1e}, after {iterations} iterations and {:.2?}",
        begun.elapsed()
    );
    assert!(error < 1e-6);
    Ok(())
}
