//! Dense kernels, and the algebra of trains.

use criterion::Criterion;
use tenrail::linalg::svd;
use tenrail::prelude::*;
use tenrail::tensorize::quantized;

pub(crate) fn run(criterion: &mut Criterion) {
    let rng = &mut Rng::new(0);
    let matrix = Matrix::<f64>::random(256, 256, rng).unwrap();
    criterion
        .bench_function("dense/product 256", |b| b.iter(|| matrix.matmul(matrix.view()).unwrap()));
    criterion.bench_function("dense/svd 256", |b| b.iter(|| svd(matrix.view()).unwrap()));
    let cube = Tensor::<f64>::random(&[128; 3], rng).unwrap();
    criterion
        .bench_function("dense/permute 128^3", |b| b.iter(|| cube.permute(&[2, 0, 1]).unwrap()));

    let train = Tt::<f64>::random(&[50; 20], 25, rng).unwrap();
    let doubled = train.add(&train).unwrap();
    criterion.bench_function("train/dot", |b| b.iter(|| doubled.dot(&train).unwrap()));
    for tolerance in [1e-6, 1e-12] {
        let truncation = Truncation::tolerance(tolerance);
        criterion.bench_function(&format!("train/round {tolerance:e}"), |b| {
            b.iter(|| doubled.round(&truncation).unwrap())
        });
    }

    let [x, y] = [(); 2].map(|()| Tt::<f64>::random(&[2; 40], 4, rng).unwrap());
    let truncation = Truncation::tolerance(1e-12);
    criterion.bench_function("quantized/convolve 2^40", |b| {
        b.iter(|| quantized::convolve(&x, &y, &truncation).unwrap())
    });
    criterion.bench_function("quantized/fourier 2^40", |b| {
        b.iter(|| quantized::fourier(&x, &Truncation::rank(16)).unwrap())
    });
}
