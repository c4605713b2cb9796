use proptest::proptest;
use tenrail_linalg::*;

use crate::{distance, every_scalar, seeded, skew};

fn low_rank<T: Scalar>(m: usize, n: usize, rank: usize, rng: &mut Rng) -> Matrix<T> {
    let left = Matrix::<T>::random(m, rank, rng).unwrap();
    left.matmul(Matrix::random(rank, n, rng).unwrap().view()).unwrap()
}

fn factors_rebuild<T: Scalar>(m: usize, n: usize, rank: usize) {
    let a = low_rank::<T>(m, n, rank, &mut Rng::new(4));
    let slack = 400.0 * T::EPSILON;
    let Qr { q, r, .. } = qr(a.view()).unwrap();
    assert!(skew(q.view()) <= slack);
    assert!(distance(&q.matmul(r.view()).unwrap(), &a) <= slack * a.norm());
    assert!((0..r.rows()).all(|i| r[(i, i)].re() >= 0.0 && (0..i).all(|j| r[(i, j)] == T::ZERO)));
    let Lq { l, q, .. } = lq(a.view()).unwrap();
    assert!(skew(q.adjoint()) <= slack);
    assert!(distance(&l.matmul(q.view()).unwrap(), &a) <= slack * a.norm());
    let parts = svd(a.view()).unwrap();
    assert!(skew(parts.u.view()) <= slack && skew(parts.vh.adjoint()) <= slack);
    assert!(parts.values.is_sorted_by(|a, b| a >= b));
    let (u, rest) = parts.weight_right();
    assert!(distance(&u.matmul(rest.view()).unwrap(), &a) <= slack * a.norm());
}

fn solvers_solve<T: Scalar>(n: usize) {
    let rng = &mut Rng::new(5);
    let (tall, x) =
        (Matrix::<T>::random(3 * n, n, rng).unwrap(), Matrix::random(n, 2, rng).unwrap());
    let near =
        |found: Result<Matrix<T>>| distance(&found.unwrap(), &x) <= 2e3 * T::EPSILON * x.norm();
    assert!(near(least_squares(tall.view(), tall.matmul(x.view()).unwrap().view())));
    let gram = tall.adjoint().matmul(tall.view()).unwrap();
    let b = gram.matmul(x.view()).unwrap();
    let factor = Cholesky::new(gram.view()).unwrap();
    assert!(near(factor.solve(b.view())) && near(solve_semidefinite(gram.view(), b.view())));
    let values = eigh(gram.view()).unwrap().values;
    assert!((factor.log_det() - values.iter().map(|v| v.ln()).sum::<f64>()).abs() < 1e-3);
    let square =
        qr(Matrix::random(n, n, rng).unwrap().view()).unwrap().q.matmul(gram.view()).unwrap();
    assert!(near(Lu::new(square.view()).unwrap().solve(square.matmul(x.view()).unwrap().view())));

    let mut hermitian = square.adjoint().to_matrix().unwrap();
    hermitian.axpy(T::ONE, &square).unwrap();
    let pairs = eigh_generalized(hermitian.view(), gram.view()).unwrap();
    let mut right = gram.matmul(pairs.vectors.view()).unwrap();
    right.scale_cols(&pairs.values);
    let left = hermitian.matmul(pairs.vectors.view()).unwrap();
    assert!(distance(&left, &right) <= 2e3 * T::EPSILON * left.norm());
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn any_shape_and_rank_is_rebuilt(m in 0..80usize, n in 0..80usize, rank in 0..90usize) {
        every_scalar!(factors_rebuild(m, n, rank));
    }

    #[test]
    fn planted_solutions_are_found(n in 0..50usize) {
        every_scalar!(solvers_solve(n));
    }
}

#[test]
fn the_rank_two_matrix_of_index_sums_has_its_closed_form() {
    let mut parts = svd(Matrix::from_fn(4, 4, |i, j| (i + j) as f64).unwrap().view()).unwrap();
    parts.truncate(3);
    let root = 56f64.sqrt();
    for (value, exact) in parts.values.iter().zip([6.0 + root, root - 6.0, 0.0]) {
        assert!((value - exact).abs() < 1e-14);
    }
    assert!(skew(parts.u.view()) < 1e-14 && skew(parts.vh.adjoint()) < 1e-14);
}

#[test]
fn singular_systems_get_the_shortest_solution() {
    let (ones, b) = (Matrix::from_fn(3, 3, |_, _| 1.0).unwrap(), MatRef::column(&[3.0; 3]));
    let shortest = Matrix::from_fn(3, 1, |_, _| 1.0).unwrap();
    assert!(distance(&least_squares(ones.view(), b).unwrap(), &shortest) < 1e-14);
    assert!(distance(&solve_semidefinite(ones.view(), b).unwrap(), &shortest) < 1e-14);
    assert!(distance(&pinv(ones.view()).unwrap(), &ones.map(|v| v / 9.0)) < 1e-14);
    assert!(matches!(Lu::new(ones.view()), Err(Error::Singular { .. })));
    assert!(matches!(Cholesky::new(ones.view()), Err(Error::NotPositiveDefinite { .. })));
}

#[test]
fn a_cyclic_shift_has_the_roots_of_unity() {
    let shift = Matrix::from_fn(5, 5, |i, j| Complex64::from(f64::from((i + 1) % 5 == j))).unwrap();
    let pairs = eig(shift.view()).unwrap();
    assert!(pairs.values.iter().all(|value| (value.powi(5) - 1.0).norm() < 1e-13));
    let scaled = Matrix::from_fn(5, 5, |i, j| pairs.vectors[(i, j)] * pairs.values[j]).unwrap();
    assert!(distance(&shift.matmul(pairs.vectors.view()).unwrap(), &scaled) < 1e-13);
    assert!(skew(pairs.vectors.view()) < 1e-13);
}

#[test]
fn nan_is_refused_with_its_place() {
    let mut a = Matrix::identity(3).unwrap();
    a[(2, 1)] = f64::NAN;
    let tall = a.view().col_range(0..2).unwrap();
    let errors = [qr(tall).err(), lq(tall).err(), svd(tall).err(), eigh(a.view()).err()];
    for error in errors.into_iter().chain([Lu::new(a.view()).err(), Cholesky::new(a.view()).err()])
    {
        assert!(error.unwrap().to_string().ends_with("row 2, column 1"));
    }
}
