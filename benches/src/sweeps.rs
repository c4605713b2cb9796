//! The time of one sweep against the number of cores. It is linear if the cores per second stay level.

use criterion::{BenchmarkId, Criterion, Throughput};
use tenrail::formats::operators::SpinChain;
use tenrail::prelude::*;

pub(crate) fn run(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("sweep");
    for cores in [50, 100, 200, 400, 800] {
        let chain = SpinChain::new(cores).build::<f64>().unwrap();
        let solver = Eigensolver::new(0.0).max_rank(16).step(Step::Als).max_iters(1);
        group.throughput(Throughput::Elements(cores as u64));
        group.bench_function(BenchmarkId::new("heisenberg rank 16", cores), |b| {
            b.iter(|| solver.solve(&chain).unwrap())
        });
    }
    group.finish();
}
