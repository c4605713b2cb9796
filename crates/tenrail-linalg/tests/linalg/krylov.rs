use tenrail_linalg::krylov::{Dense, Limits, System, cg, gmres, lobpcg};
use tenrail_linalg::*;

fn times<T: Scalar>(a: &Matrix<T>) -> impl Fn(&Vec<T>) -> Result<Vec<T>> {
    |x| Ok(a.matmul(MatRef::column(x))?.into_vec())
}

fn check<T: Scalar>() {
    let (n, rng) = (120, &mut Rng::new(7));
    let mut general = Matrix::<T>::random(n, n, rng).unwrap();
    (0..n).for_each(|i| general[(i, i)] += T::from_f64(13.0 + i as f64 / 20.0));
    let definite = general.adjoint().matmul(general.view()).unwrap();
    let x = Matrix::random(n, 1, rng).unwrap().into_vec();
    let jacobi = |r: &Vec<T>| Ok((0..n).map(|i| r[i] / definite[(i, i)]).collect());
    for (a, is_definite) in [(&general, false), (&definite, true)] {
        let apply = times(a);
        let (system, b) =
            (System::new(&Dense, &apply).preconditioner(Some(&jacobi)), apply(&x).unwrap());
        let method = if is_definite { cg } else { gmres };
        let mut found = method(&system, &b, vec![T::ZERO; n], Limits::new(1e-10, 900)).unwrap();
        vector::axpy(-T::ONE, &x, &mut found.value);
        assert!(found.iterations > 40 && vector::norm(&found.value) < 1e-9);
    }

    let mut hermitian = general.adjoint().to_matrix().unwrap();
    hermitian.axpy(T::ONE, &general).unwrap();
    let mut metric = definite.clone();
    metric.add_to_diagonal(T::from_f64(500.0));
    let (apply, weigh) = (times(&hermitian), times(&metric));
    let start = Matrix::random(4, n, rng).unwrap().row_iter().map(<[T]>::to_vec).collect();
    let system = System::new(&Dense, &apply).metric(Some(&weigh));
    let found = lobpcg(&system, start, 3, Limits::new(1e-10, 900)).unwrap();
    let exact = eigh_generalized(hermitian.view(), metric.view()).unwrap().values;
    assert!(found.residual <= 1e-10);
    assert!(
        found.value.values.iter().zip(exact).all(|(value, exact)| (value - exact).abs() < 1e-13)
    );
}

#[test]
fn krylov_methods_agree_with_direct_ones() {
    check::<f64>();
    check::<Complex64>();
}

#[test]
fn a_singular_system_ends_with_its_residual() {
    let apply = |x: &Vec<f64>| Ok(vec![x[0], 0.0]);
    let found =
        gmres(&System::new(&Dense, &apply), &vec![1.0, 1.0], vec![0.0; 2], Limits::new(1e-12, 99))
            .unwrap();
    assert!((found.residual - 1.0).abs() < 1e-14 && (found.value[0] - 1.0).abs() < 1e-14);
}
