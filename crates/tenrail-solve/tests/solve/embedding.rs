use tenrail_core::Fit;
use tenrail_core::linalg::{eigh, eigh_generalized, svd};
use tenrail_solve::*;

use crate::*;

const SAMPLES: [usize; 3] = [3, 4, 3];
const FEATURES: [usize; 3] = [2, 2, 2];

#[test]
fn every_embedding_matches_its_dense_pencil() {
    let (data, targets) =
        (operator::<C>(&SAMPLES, &FEATURES, 5, 1), operator(&SAMPLES, &[2, 1, 2], 3, 2));
    let (x, y, labels) =
        (dense(&data), dense(&targets), (0..36).map(|i| i * i % 7).collect::<Vec<_>>());
    let squares = Matrix::from_fn(36, 36, |i, j| {
        C::from((0..8).map(|k| (x[(i, k)] - x[(j, k)]).norm_sqr()).sum::<f64>())
    })
    .unwrap();
    let w = squares.map(|square| (-square * 20.0).exp());
    let d = Matrix::from_fn(36, 36, |i, j| {
        if i == j { w.row_iter().nth(i).unwrap().iter().sum() } else { C::ZERO }
    })
    .unwrap();
    let share = |i: usize| 1.0 / labels.iter().filter(|&&label| label == labels[i]).count() as f64;
    let h = Matrix::from_fn(36, 36, |i, j| C::from(f64::from(labels[i] == labels[j]) * share(i)))
        .unwrap();
    let (graph, laplacian, c) = (folded(&w, &SAMPLES, &SAMPLES), plus(&d, -1.0, &w), centered(&x));
    let (rest, between) = (plus(&x, -1.0, &times(&w, &x)), cross(&y, &c));
    let sandwich = |x: &Matrix<C>, middle: &Matrix<C>| cross(x, &times(middle, x));
    let check = |fit: tenrail_core::Result<Fit<Eigenpairs<C>>>,
                 a: Matrix<C>,
                 b: Option<Matrix<C>>,
                 largest: bool| {
        let mut exact = eigh_generalized(
            a.view(),
            b.unwrap_or_else(|| Matrix::identity(a.rows()).unwrap()).view(),
        )
        .unwrap()
        .values;
        exact.sort_by(|a, b| if largest { b.total_cmp(a) } else { a.total_cmp(b) });
        assert_values(&fit.unwrap().converged().unwrap().values, exact, 1e-9);
    };
    for step in STEPS {
        let method = Embedding::new(1e-9).count(2).step(step);
        check(method.pca(&data), cross(&c, &c), None, true);
        check(method.lpp(&data, &graph), sandwich(&x, &laplacian), Some(sandwich(&x, &d)), false);
        check(method.olpp(&data, &graph), sandwich(&x, &laplacian), None, false);
        check(method.npp(&data, &graph), cross(&rest, &rest), Some(cross(&x, &x)), false);
        check(method.onpp(&data, &graph), cross(&rest, &rest), None, false);
        let within = plus(&cross(&c, &c), -1.0, &sandwich(&c, &h));
        check(
            method.lda(&data, &class_means(&SAMPLES, &labels).unwrap()),
            within,
            Some(cross(&c, &c)),
            false,
        );
        check(method.ratio_cut(&graph), laplacian.clone(), None, false);
        check(method.normalized_cut(&graph), laplacian.clone(), Some(d.clone()), false);
        check(method.opls(&data, &targets), cross(&between, &between), Some(cross(&c, &c)), true);
        let gram = c.matmul(c.adjoint()).unwrap().map(|value| C::from(value.re));
        check(method.mds(&folded(&squares, &SAMPLES, &SAMPLES)), gram, None, true);
        assert_values(
            &method.pls(&data, &targets).unwrap().converged().unwrap().values,
            svd(between.view()).unwrap().values,
            1e-9,
        );
    }
}

#[test]
fn the_trace_ratio_is_the_root_of_the_sum_of_extreme_eigenvalues() {
    let (a, b) = (hermitian::<C>(&SAMPLES, 1), plus_identity(&hermitian(&SAMPLES, 2), 1.0));
    for step in STEPS {
        let tenrail_solve::TraceRatio { value: ratio, vectors, .. } = Embedding::new(1e-9)
            .count(3)
            .step(step)
            .trace_ratio(&a, &b, true)
            .unwrap()
            .converged()
            .unwrap();
        let values = eigh(plus(&dense(&a), -ratio, &dense(&b)).view()).unwrap().values;
        assert!(values[33..].iter().sum::<f64>().abs() < 1e-9);
        let v = vectors.to_matrix().unwrap();
        let trace = |a| cross(&v, &times(&dense(a), &v)).trace().re;
        assert!((trace(&a) / trace(&b) - ratio).abs() < 1e-10);
    }
}

#[test]
fn a_ridge_puts_a_null_direction_of_the_data_last() {
    let (rng, labels) = (&mut Rng::new(0), (0..36).map(|i| i % 2).collect::<Vec<_>>());
    let mut x = Matrix::<C>::random(36, 8, rng).unwrap();
    for (row, &label) in x.rows_mut().zip(&labels) {
        (row[0], row[7]) = (row[0] + 10.0 * label as f64, row[6]);
    }
    let (x, identity, ridge) = (centered(&x), Matrix::identity(8).unwrap(), 1e-3);
    let (data, means) = (folded(&x, &SAMPLES, &FEATURES), class_means(&SAMPLES, &labels).unwrap());
    let ring = Matrix::from_fn(36, 36, |i, j| C::from(f64::from([1, 35].contains(&i.abs_diff(j)))))
        .unwrap();
    let (graph, gram) = (folded(&ring, &SAMPLES, &SAMPLES), cross(&x, &x));
    let rebuilt = |weights: &Matrix<C>| {
        let rest = plus(&x, -1.0, &times(weights, &x));
        cross(&rest, &rest)
    };
    let degrees = plus(&gram, 1.0, &gram);
    let method = Embedding::new(1e-9).ridge(ridge).count(7);
    for (fit, cost, metric, worst) in [
        (method.lda(&data, &means), rebuilt(&dense(&means)), &gram, 1.0),
        (
            method.lpp(&data, &graph),
            plus(&degrees, -1.0, &cross(&x, &times(&ring, &x))),
            &degrees,
            2.0,
        ),
        (method.npp(&data, &graph), rebuilt(&ring), &gram, 16.0),
    ] {
        let (cost, metric) =
            (plus(&cost, worst * ridge, &identity), plus(metric, ridge, &identity));
        let pairs = fit.unwrap().value;
        assert_values(
            &pairs.values,
            eigh_generalized(cost.view(), metric.view()).unwrap().values,
            1e-7,
        );
        // Two classes have one discriminant.
        for k in 0..if worst == 1.0 { 1 } else { 7 } {
            let v = column(&pairs.vectors.vector(k).unwrap());
            assert!(times(&x, &v).norm() > v.norm() && pairs.values[k] < worst);
        }
    }
    assert!(method.count(1).lda(&data, &means).unwrap().report.converged());
    for fit in [Embedding::new(1e-9).olpp(&data, &graph), Embedding::new(1e-9).onpp(&data, &graph)]
    {
        let report = fit.unwrap().report;
        assert!(!report.converged() && report.notes.concat().contains("does not vary"));
    }
}
