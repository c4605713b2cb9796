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

    // With one core, each component is a fixed point of soft thresholding on what the earlier ones left.
    let x = operator::<C>(&[9], &[7], 1, 6);
    let found = Components::new(1e-10)
        .count(2)
        .sparsity([0.4, 0.0])
        .decompose(&x)
        .unwrap()
        .converged()
        .unwrap();
    let vectors =
        |k| (column(&found.left.vector(k).unwrap()), column(&found.right.vector(k).unwrap()));
    let rest =
        plus(&dense(&x), -found.values[0], &vectors(0).0.matmul(vectors(0).1.adjoint()).unwrap());
    let pull = times(&rest, &vectors(1).1);
    let threshold = 0.4 * pull.as_slice().iter().fold(0.0f64, |top, value| top.max(value.norm()));
    let mut shrunk = pull.map(|value| value.phase() * (value.norm() - threshold).max(0.0));
    vector::normalize(shrunk.as_mut_slice());
    assert_near(&vectors(1).0, &shrunk, 1e-8);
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
