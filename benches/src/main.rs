//! Criterion benchmarks, at sizes that take a fraction of a second each.
//!
//! The full workloads, beside the Python peers, are in `compare.py`.

mod algebra;
mod decompositions;
mod sweeps;

use std::time::Duration;

use criterion::Criterion;

fn main() {
    let criterion = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(500));
    let mut criterion = criterion.measurement_time(Duration::from_secs(2)).configure_from_args();
    algebra::run(&mut criterion);
    decompositions::run(&mut criterion);
    sweeps::run(&mut criterion);
    criterion.final_summary();
}
