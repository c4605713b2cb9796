//! Every solver, with every step, against dense solutions and closed forms.

mod correlation;
mod dynamics;
mod embedding;
mod formats;
mod linear;
mod manifolds;
mod optimizers;
mod sparse;
mod spectra;
mod stops;
mod transfer;
mod traps;
mod truncated;
mod verdicts;

use tenrail_core::{Matrix, Rng, Scalar, Tensor};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_solve::Step;

type C = tenrail_core::Complex64;

const STEPS: [Step; 3] = [Step::Amen, Step::Als, Step::Mals];

fn operator<T: Scalar>(rows: &[usize], cols: &[usize], rank: usize, seed: u64) -> TtMatrix<T> {
    let sizes: Vec<usize> = rows.iter().zip(cols).map(|(m, n)| m * n).collect();
    TtMatrix::from_train(train(&sizes, rank, seed), rows, cols).unwrap()
}

fn train<T: Scalar>(sizes: &[usize], rank: usize, seed: u64) -> Tt<T> {
    Tt::random(sizes, rank, &mut Rng::new(seed)).unwrap().normalized().unwrap()
}

fn hermitian<T: Scalar>(sizes: &[usize], seed: u64) -> TtMatrix<T> {
    let a = operator(sizes, sizes, 2, seed);
    a.add(&a.adjoint().unwrap()).unwrap()
}

fn plus_identity<T: Scalar>(a: &TtMatrix<T>, shift: f64) -> TtMatrix<T> {
    a.add(&TtMatrix::identity(a.row_sizes()).unwrap().scale(T::from_f64(shift)).unwrap()).unwrap()
}

/// Any dense matrix, exactly, as a TT-matrix.
fn folded<T: Scalar>(a: &Matrix<T>, rows: &[usize], cols: &[usize]) -> TtMatrix<T> {
    let entries: Vec<_> =
        (0..a.rows()).flat_map(|i| (0..a.cols()).map(move |j| (i, j, a[(i, j)]))).collect();
    tenrail_formats::operators::from_entries(rows, cols, &entries, &Default::default())
        .unwrap()
        .value
}

fn dense<T: Scalar>(a: &TtMatrix<T>) -> Matrix<T> {
    a.to_matrix().unwrap()
}

fn column<T: Scalar>(x: &Tt<T>) -> Matrix<T> {
    x.to_dense().unwrap().into_matrix(x.order()).unwrap()
}

fn times<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> Matrix<T> {
    a.matmul(b.view()).unwrap()
}

/// `a^H b`.
fn cross<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> Matrix<T> {
    a.adjoint().matmul(b.view()).unwrap()
}

fn plus<T: Scalar>(a: &Matrix<T>, factor: f64, b: &Matrix<T>) -> Matrix<T> {
    let mut sum = a.clone();
    sum.axpy(T::from_f64(factor), b).unwrap();
    sum
}

fn centered<T: Scalar>(x: &Matrix<T>) -> Matrix<T> {
    let mean =
        Matrix::from_fn(x.rows(), x.rows(), |_, _| T::from_f64(1.0 / x.rows() as f64)).unwrap();
    plus(x, -1.0, &times(&mean, x))
}

#[track_caller]
fn assert_near<T: Scalar>(found: &Matrix<T>, exact: &Matrix<T>, tolerance: f64) {
    let error = Tensor::from(found.clone()).relative_error(exact).unwrap();
    assert!(error <= tolerance, "the error is {error:e}");
}

#[track_caller]
fn assert_values(found: &[f64], exact: impl IntoIterator<Item = f64>, tolerance: f64) {
    let exact: Vec<f64> = exact.into_iter().take(found.len()).collect();
    let scale = exact.iter().fold(1e-3f64, |scale, value| scale.max(value.abs()));
    let near = found.iter().zip(&exact).all(|(a, b)| (a - b).abs() <= tolerance * scale);
    assert!(near && found.len() == exact.len(), "{found:?} is not {exact:?}");
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Default::default()
    }
}
