//! Inputs on which faer 0.24 is wrong or fails when it is called without a guard.

use tenrail_linalg::{Complex64, Matrix, Rng, eig, eigh, qr, svd};

use crate::{distance, skew};

#[test]
fn eigenvalues_are_right_at_any_scale() {
    for (n, scale) in
        [(130, 1e-20), (130, 1e20), (300, 1e-20), (300, 1e20), (40, 1e-300), (40, 1e300)]
    {
        let stencil = |i: usize, j| [2.0, -1.0].get(i.abs_diff(j)).map_or(0.0, |v| v * scale);
        let values = eigh(Matrix::from_fn(n, n, stencil).unwrap().view()).unwrap().values;
        for (k, value) in values.iter().enumerate() {
            let exact = 2.0 - 2.0 * (std::f64::consts::PI * (k + 1) as f64 / (n + 1) as f64).cos();
            assert!((value / scale - exact).abs() < 1e-13, "order {n}, scale {scale}");
        }
    }
}

#[test]
fn singular_values_are_right_at_any_scale() {
    let rng = &mut Rng::new(6);
    let exact: Vec<f64> = (0..30).map(|k| 0.7f64.powi(k)).collect();
    let mut left = qr(Matrix::<f64>::random(50, 30, rng).unwrap().view()).unwrap().q;
    left.scale_cols(&exact);
    let right = qr(Matrix::random(30, 30, rng).unwrap().view()).unwrap().q;
    let a = left.matmul(right.view()).unwrap();
    for scale in [1e-300, 1e-160, 1e160, 1e300] {
        let values = svd(a.map(|v| v * scale).view()).unwrap().values;
        assert!(
            values.iter().zip(&exact).all(|(value, exact)| (value / scale - exact).abs() < 1e-14)
        );
    }
}

#[test]
fn tall_nearly_dependent_columns_keep_their_digits() {
    for (m, n) in [(64, 8), (256, 16), (4096, 16), (65536, 32)] {
        let folded = |i, j| 1.0 / (1.0 + 30.0 * (i * n + j) as f64 / (m * n) as f64);
        let a = Matrix::from_fn(m, n, folded).unwrap();
        let parts = qr(a.view()).unwrap();
        assert!(distance(&parts.q.matmul(parts.r.view()).unwrap(), &a) < 1e-14 * a.norm());
        assert!(skew(parts.q.view()) < 1e-13);
        let (u, rest) = svd(a.view()).unwrap().weight_right();
        assert!(distance(&u.matmul(rest.view()).unwrap(), &a) < 2e-14 * a.norm());
    }
}

#[test]
fn a_nilpotent_matrix_gets_pairs_of_small_residual() {
    let shift = Matrix::from_fn(100, 100, |i, j| Complex64::from(f64::from(i + 1 == j))).unwrap();
    let pairs = eig(shift.view()).unwrap();
    let scaled = Matrix::from_fn(100, 100, |i, j| pairs.vectors[(i, j)] * pairs.values[j]).unwrap();
    assert!((pairs.vectors.norm() - 10.0).abs() < 1e-10);
    assert!(distance(&shift.matmul(pairs.vectors.view()).unwrap(), &scaled) < 1e-11);
}
