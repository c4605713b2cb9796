//! What the Python scripts measure of the library itself, as lines of a name and a number.

use std::hint::black_box;
use std::time::Instant;

use tenrail::Result;
use tenrail::linalg::{eigh, gemm, svd, tall};
use tenrail::prelude::*;

/// The seconds of one call, from the best of five rounds of `calls`.
fn seconds<V>(calls: u32, mut call: impl FnMut() -> Result<V>) -> Result<f64> {
    let mut best = f64::INFINITY;
    for _ in 0..5 {
        let begun = Instant::now();
        (0..calls).try_for_each(|_| call().map(|value| drop(black_box(value))))?;
        best = best.min(begun.elapsed().as_secs_f64() / f64::from(calls));
    }
    Ok(best)
}

type Rows = Vec<(&'static str, f64)>;

/// Bytes read and operations done in a second.
fn machine(rng: &mut Rng) -> Result<Rows> {
    let x = Tensor::filled(&[1 << 26], 1.0)?;
    let (a, mut c) = (Matrix::<f64>::random(768, 768, rng)?, Matrix::zeros(768, 768)?);
    let product = seconds(8, || gemm(1.0, a.view(), a.view(), 0.0, c.view_mut()))?;
    Ok(vec![
        ("bandwidth", 8.0 * x.len() as f64 / seconds(2, || x.view().norm())?),
        ("rate", 2.0 * 768f64.powi(3) / product),
    ])
}

/// The kernels that this project writes itself.
fn kernels(rng: &mut Rng) -> Result<Rows> {
    let (a, b) = (Matrix::<f64>::random(1 << 18, 64, rng)?, Matrix::random(64, 10, rng)?);
    let square = Matrix::<f64>::random(64, 64, rng)?;
    Ok(vec![
        ("gram", seconds(1, || tall::gram(a.view()))?),
        ("qr", seconds(1, || tall::r_factor(a.view()))?),
        ("product", seconds(1, || tall::multiply(a.view(), b.view()))?),
        ("eigh", seconds(50, || eigh(square.view()))?),
        ("svd", seconds(50, || svd(square.view()))?),
    ])
}

fn tiny(rng: &mut Rng) -> Result<Rows> {
    let x = Tensor::<f64>::random(&[4, 5, 4, 3], rng)?;
    let train = Tt::<f64>::random(&[4; 6], 3, rng)?;
    let (train, tight) = (train.add(&train)?, Truncation::tolerance(1e-8));
    let cp = Cp::<f64>::random(&[4, 5, 6], 2, rng)?.to_dense()?;
    Ok(vec![
        ("tt", seconds(2000, || TtSvd::new(tight.clone()).decompose(&x))?),
        ("tucker", seconds(2000, || Hosvd::new(Truncation::rank(3)).decompose(&x))?),
        ("cp", seconds(200, || CpAls::new(Truncation::rank(2)).decompose(&cp))?),
        ("round", seconds(2000, || train.round(&tight))?),
        ("dot", seconds(2000, || train.dot(&train))?),
    ])
}

/// The function is that of `probes.py`.
fn cross(rng: &mut Rng) -> Result<Rows> {
    const ORDER: usize = 16;
    let function = |index: &[usize]| {
        let at = |k: usize| index[k % ORDER] as f64 / 31.0;
        let term = |k| (at(k) - 0.3).powi(2) * (1.0 + k as f64 / 8.0) + 0.5 * at(k) * at(k + 1);
        1.0 / (1.0 + (0..ORDER).map(term).sum::<f64>())
    };
    let begun = Instant::now();
    let train = Cross::new(Truncation::tolerance(1e-6)).approximate(&[32; ORDER], function)?.value;
    let seconds = begun.elapsed().as_secs_f64();
    let indices: Vec<usize> = (0..10_000 * ORDER).map(|_| rng.below(32)).collect();
    let exact = Tensor::from(indices.chunks(ORDER).map(function).collect::<Vec<_>>());
    let error = Tensor::from(train.entries(&indices)?).relative_error(&exact)?;
    Ok(vec![("seconds", seconds), ("error", error)])
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    let rng = &mut Rng::new(0);
    let rows = match std::env::args().nth(1).as_deref() {
        Some("machine") => machine(rng)?,
        Some("kernels") => kernels(rng)?,
        Some("tiny") => tiny(rng)?,
        Some("cross") => cross(rng)?,
        _ => return Err("name one of machine, kernels, tiny and cross".into()),
    };
    rows.iter().for_each(|(name, value)| println!("{name} {value:e}"));
    Ok(())
}
