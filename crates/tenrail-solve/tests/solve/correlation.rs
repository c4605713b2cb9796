use tenrail_core::linalg::{Cholesky, qr, svd, vector};
use tenrail_solve::*;

use crate::*;

const SAMPLES: [usize; 3] = [4, 4, 4];

fn dense_correlations<T: Scalar>(x: &Matrix<T>, y: &Matrix<T>, ridge: f64) -> Vec<f64> {
    let whitened = |x: &Matrix<T>| {
        let (x, identity) = (centered(x), Matrix::identity(x.cols()).unwrap());
        Cholesky::new(plus(&cross(&x, &x), ridge, &identity).view())
            .unwrap()
            .solve_lower(x.adjoint())
            .unwrap()
    };
    svd(whitened(x).matmul(whitened(y).adjoint()).unwrap().view()).unwrap().values
}

fn views() -> (TtMatrix<C>, TtMatrix<C>) {
    (
        operator(&SAMPLES, &[2, 3, 2], 5, 1).scale(C::from(40.0)).unwrap(),
        operator(&SAMPLES, &[2, 2, 2], 4, 2),
    )
}

#[test]
fn canonical_correlations_match_dense() {
    let (x, y) = views();
    for (step, ridge) in STEPS.into_iter().flat_map(|step| [(step, 0.0), (step, 0.05)]) {
        let cca = Cca::new(1e-9).count(3).ridge(ridge).step(step);
        let pairs = cca.solve(&x, &y).unwrap().converged().unwrap();
        assert_values(&pairs.values, dense_correlations(&dense(&x), &dense(&y), ridge), 1e-10);
        let variates = |view, vectors: &tenrail_formats::BlockTt<C>| {
            times(&centered(&dense(view)), &vectors.to_matrix().unwrap())
        };
        let exact =
            Matrix::from_fn(3, 3, |i, j| C::from(f64::from(i == j) * pairs.values[i])).unwrap();
        assert_near(&cross(&variates(&x, &pairs.left), &variates(&y, &pairs.right)), &exact, 1e-8);
    }
    let kernel = |view: &TtMatrix<C>| view.matmul(&view.adjoint().unwrap()).unwrap();
    let (first, second) = (kernel(&x.scale(C::from(0.025)).unwrap()), kernel(&y));
    let pairs =
        Cca::new(1e-8).count(2).ridge(1e-3).kernel(&first, &second).unwrap().converged().unwrap();
    let half = |kernel| centered(&dense(kernel)).adjoint().to_matrix().unwrap();
    assert_values(&pairs.values, dense_correlations(&half(&first), &half(&second), 1e-3), 1e-9);
    assert!(
        Cca::new(1e-8).kernel(&first, &second).unwrap_err().to_string().contains("add a ridge")
    );
}

#[test]
fn orthogonal_cca_ends_at_a_maximum() {
    let (x, y) = views();
    let (a, b, rng) = (centered(&dense(&x)), centered(&dense(&y)), &mut Rng::new(1));
    let correlation = |u: &Matrix<C>, v: &Matrix<C>| {
        cross(&times(&a, u), &times(&b, v)).trace().re / (times(&a, u).norm() * times(&b, v).norm())
    };
    for step in STEPS {
        let one = Cca::new(1e-7).step(step).orthogonal(&x, &y).unwrap().converged().unwrap();
        assert_values(&one.values, dense_correlations(&a, &b, 0.0), 1e-10);
        let pairs =
            Cca::new(1e-7).count(2).step(step).orthogonal(&x, &y).unwrap().converged().unwrap();
        let (u, v) = (pairs.left.to_matrix().unwrap(), pairs.right.to_matrix().unwrap());
        assert_near(&cross(&u, &u), &Matrix::identity(2).unwrap(), 1e-8);
        assert!((correlation(&u, &v) - pairs.values.iter().sum::<f64>()).abs() < 1e-9);
        for _ in 0..20 {
            let mut nudged = |w: &Matrix<C>| {
                qr(plus(w, 1e-5, &Matrix::random(w.rows(), 2, rng).unwrap()).view()).unwrap().q
            };
            assert!(correlation(&nudged(&u), &nudged(&v)) < correlation(&u, &v));
        }
    }
}

#[test]
fn sparse_cca_and_components_find_the_planted_support() {
    let direction = |first: [f64; 3]| {
        Tt::rank_one(&[first, [1.0, 0.0, -1.0], [0.0, 2.0, 1.0]]).unwrap().normalized().unwrap()
    };
    let (u, v, signal) =
        (direction([1.0, 1.0, 0.0]), direction([0.0, 1.0, 1.0]), train::<f64>(&SAMPLES, 2, 3));
    let view = |direction: &Tt<f64>, seed| {
        let planted =
            TtMatrix::from_train(signal.kron(direction).unwrap(), &SAMPLES, &[3; 3]).unwrap();
        planted.add(&operator(&SAMPLES, &[3; 3], 3, seed).scale(0.3).unwrap()).unwrap()
    };
    let pairs =
        Cca::new(1e-7).sparse(&view(&u, 4), &view(&v, 5), [0.2; 2]).unwrap().converged().unwrap();
    for (found, planted) in [(&pairs.left, &u), (&pairs.right, &v)] {
        let (found, planted) = (found.to_matrix().unwrap(), column(planted));
        assert!(
            found
                .as_slice()
                .iter()
                .zip(planted.as_slice())
                .all(|(a, b)| (a.abs() < 1e-12) == (*b == 0.0))
        );
        assert!(cross(&found, &planted)[(0, 0)].abs() > 0.98);
    }

    // With one core, a component is the soft threshold of its pull, less a multiple of the earlier one.
    let x = operator::<C>(&[9], &[7], 1, 6);
    let components = Components::new(1e-10).count(2).sparsity([0.4, 0.0]);
    let found = components.decompose_dense(dense(&x).view()).unwrap().converged().unwrap();
    let (u, v) = (found.left.to_matrix().unwrap(), found.right.to_matrix().unwrap());
    for w in [&u, &v] {
        assert_near(&cross(w, w), &Matrix::identity(2).unwrap(), 1e-10);
    }
    let pick = |w: &Matrix<C>, k| w.select_cols(&[k]).unwrap();
    let (first, pull) = (pick(&u, 0), times(&dense(&x), &pick(&v, 1)));
    let along = |x: &Matrix<C>| times(&first, &cross(&first, x));
    let mut pull = plus(&pull, -1.0, &along(&pull));
    let threshold = 0.4 * pull.as_slice().iter().fold(0.0f64, |top, value| top.max(value.norm()));
    let soft = |x: &Matrix<C>| x.map(|value| value.phase() * (value.norm() - threshold).max(0.0));
    for _ in 0..20_000 {
        pull = plus(&pull, -1.0, &along(&soft(&pull)));
    }
    let mut shrunk = soft(&pull);
    vector::normalize(shrunk.as_mut_slice());
    assert_near(&pick(&u, 1), &shrunk, 1e-8);
    assert!(pick(&u, 1).as_slice().contains(&C::ZERO));
    assert_values(
        &Components::new(1e-10).count(3).decompose(&x).unwrap().value.values,
        svd(dense(&x).view()).unwrap().values,
        1e-12,
    );
}

#[test]
fn tensor_cca_is_cca_for_two_views_and_finds_a_source_in_twelve() {
    let (x, y) = (dense(&views().0), dense(&views().1));
    let two = TensorCca::new(1e-9)
        .count(3)
        .solve(&[x.view(), y.view().conj()])
        .unwrap()
        .converged()
        .unwrap();
    assert_values(&two.values, dense_correlations(&x, &y, 0.0), 1e-10);

    let rng = &mut Rng::new(2);
    let source = Matrix::from_fn(500, 1, |_, _| rng.normal::<f64>().powi(2)).unwrap();
    let view = |_| {
        plus(
            &times(&source, &Matrix::random(1, 4, rng).unwrap()),
            0.1,
            &Matrix::random(500, 4, rng).unwrap(),
        )
    };
    let many: Vec<Matrix<f64>> = (0..12).map(view).collect();
    let found = TensorCca::new(1e-9)
        .solve(&many.iter().map(Matrix::view).collect::<Vec<_>>())
        .unwrap()
        .converged()
        .unwrap();
    let variates: Vec<_> =
        many.iter().zip(&found.vectors).map(|(view, w)| times(&centered(view), w)).collect();
    let mean =
        (0..500).map(|j| variates.iter().map(|t| t[(j, 0)]).product::<f64>()).sum::<f64>() / 500.0;
    assert_values(&found.values, [mean], 1e-8);
    let source = centered(&source);
    assert!(
        variates.iter().all(|t| cross(t, &source)[(0, 0)].abs() > 0.9 * t.norm() * source.norm())
    );
}

#[test]
fn sparse_cca_of_dense_views_singles_out_features() {
    let (rng, supports) = (&mut Rng::new(0), [[3, 21, 42, 60], [5, 8, 30, 63]]);
    let common = Matrix::<f64>::random(500, 2, rng).unwrap();
    let mut view = || {
        let weight = |k: usize, j| f64::from(supports[k].contains(&j)) * (2 - k) as f64;
        let planted = times(&common, &Matrix::from_fn(2, 64, weight).unwrap());
        plus(&planted, 0.3, &Matrix::random(500, 64, rng).unwrap())
    };
    let (x, y, cca) = (view(), view(), Cca::new(1e-9).count(2));
    let pairs = cca.sparse_dense(x.view(), y.view(), [0.5; 2]).unwrap().converged().unwrap();
    for (side, k) in [&pairs.left, &pairs.right].into_iter().flat_map(|side| [(side, 0), (side, 1)])
    {
        let w = column(&side.vector(k).unwrap());
        assert_eq!((0..64).filter(|&j| w[(j, 0)] != 0.0).collect::<Vec<_>>(), supports[k]);
    }
    let refused = cca.ridge(1.0).sparse_dense(x.view(), y.view(), [0.5; 2]).unwrap_err();
    assert!(refused.to_string().contains("no ridge"));
}

#[test]
fn sparse_components_of_a_train_are_orthonormal() {
    let x = operator::<C>(&[4, 3, 4], &[3, 4, 3], 3, 7);
    let found = Components::new(1e-8)
        .count(3)
        .sparsity([0.2; 2])
        .decompose(&x)
        .unwrap()
        .converged()
        .unwrap();
    let (u, v) = (found.left.to_matrix().unwrap(), found.right.to_matrix().unwrap());
    for w in [&u, &v] {
        assert_near(&cross(w, w), &Matrix::identity(3).unwrap(), 1e-7);
    }
    let between = cross(&u, &times(&dense(&x), &v));
    assert_values(&found.values, (0..3).map(|k| between[(k, k)].re), 1e-7);
}

#[test]
fn tensor_cca_takes_wide_views_and_trains_through_their_samples() {
    let (x, y) =
        (operator::<C>(&[2, 2, 3], &[3, 4, 3], 5, 1), operator::<C>(&[2, 2, 3], &[2, 2, 2], 4, 2));
    let (a, b, solver) = (dense(&x), dense(&y), TensorCca::new(1e-9).ridge(0.05).max_iters(500));
    let exact = dense_correlations(&a, &b.map(|value| value.conj()), 0.05)[0];
    let check = |value: f64, u: &Matrix<C>, v: &Matrix<C>| {
        let (s, t) = (times(&centered(&a), u), times(&centered(&b), v));
        assert_values(
            &[value, s.transpose().matmul(t.view()).unwrap()[(0, 0)].re / 12.0],
            [exact; 2],
            1e-8,
        );
        assert_values(&[s.norm().powi(2) + 0.05 * u.norm().powi(2)], [12.0], 1e-9);
    };
    let found = solver.solve(&[a.view(), b.view()]).unwrap().converged().unwrap();
    check(found.values[0], &found.vectors[0], &found.vectors[1]);
    assert_eq!(solver.covariance(&[a.view(), b.view()]).unwrap().shape(), [36, 8]);
    // An orthonormal column more for each feature changes nothing, though it makes 2^40 times as many.
    let spread = TtMatrix::from_train(train::<C>(&[2; 40], 2, 3), &[1; 40], &[2; 40]).unwrap();
    let huge = spread.kron(&x).unwrap();
    let found = solver.solve_trains(&[&huge, &y]).unwrap().converged().unwrap();
    let back = spread.kron(&TtMatrix::identity(&[3, 4, 3]).unwrap()).unwrap();
    let u = column(&back.apply(&found.vectors[0].vector(0).unwrap()).unwrap());
    check(found.values[0], &u, &found.vectors[1].to_matrix().unwrap());
    let bare = TensorCca::new(1e-9);
    for refused in
        [bare.solve(&[a.view(), b.view()]).map(drop), bare.solve_trains(&[&huge, &y]).map(drop)]
    {
        assert!(refused.unwrap_err().to_string().contains("add a ridge"));
    }
}
