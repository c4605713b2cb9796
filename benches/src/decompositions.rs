//! Dense arrays into networks.

use criterion::Criterion;
use tenrail::prelude::*;

/// The network's tensor, with 1% of noise.
fn noisy(network: &dyn Network<f64>, rng: &mut Rng) -> Tensor<f64> {
    let exact = network.to_dense().unwrap();
    let level = 0.01 * exact.norm() / (exact.len() as f64).sqrt();
    exact.map(|x| x + level * rng.normal::<f64>())
}

pub(crate) fn run(criterion: &mut Criterion) {
    let rng = &mut Rng::new(0);
    let random = Tensor::random(&[2; 22], rng).unwrap();
    let smooth = Tensor::from_fn(&[20; 5], |i| 1.0 / (1 + i.iter().sum::<usize>()) as f64).unwrap();
    let tucker = noisy(&Tucker::random(&[150; 3], &[20; 3], rng).unwrap(), rng);
    let cp = noisy(&Cp::random(&[150; 3], 10, rng).unwrap(), rng);
    for (name, x, format, truncation) in [
        ("tt 2^22 at rank 10", &random, Format::Tt, Truncation::rank(10)),
        ("tt 20^5 to 1e-10", &smooth, Format::Tt, Truncation::tolerance(1e-10)),
        ("tucker 150^3", &tucker, Format::Tucker, Truncation::tolerance(0.012)),
        ("cp 150^3", &cp, Format::Cp, Truncation::rank(10)),
    ] {
        let compress = Compress::new(format, truncation);
        criterion.bench_function(&format!("compress/{name}"), |b| {
            b.iter(|| compress.decompose(x).unwrap())
        });
    }
}
