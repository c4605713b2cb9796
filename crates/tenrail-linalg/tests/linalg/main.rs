//! Products and factorizations against plain loops and closed forms.

mod factorizations;
mod krylov;
mod products;
mod traps;

use tenrail_linalg::{MatRef, Matrix, Scalar};

/// Runs a generic check on all four element types.
#[macro_export]
macro_rules! every_scalar {
    ($check:ident($($argument:expr),*)) => {{
        $check::<f32>($($argument),*);
        $check::<f64>($($argument),*);
        $check::<tenrail_linalg::Complex32>($($argument),*);
        $check::<tenrail_linalg::Complex64>($($argument),*);
    }};
}

fn distance<T: Scalar>(a: &Matrix<T>, b: &Matrix<T>) -> f64 {
    let mut difference = a.clone();
    difference.axpy(-T::ONE, b).unwrap();
    difference.norm()
}

/// How far the columns are from orthonormal.
fn skew<T: Scalar>(q: MatRef<'_, T>) -> f64 {
    distance(&q.adjoint().matmul(q).unwrap(), &Matrix::identity(q.cols()).unwrap())
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config {
        cases,
        rng_seed,
        failure_persistence: None,
        ..Default::default()
    }
}
