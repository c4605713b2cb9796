use tenrail_core::{Complex64, MatRef, Matrix, Rng, Scalar, Tensor};
use tenrail_formats::{Cp, Network};
use tenrail_tensorize::{Cumulants, Similarity};

use crate::{assert_close, assert_refused};

/// Every partition of `0..n` into blocks.
fn partitions(n: usize) -> Vec<Vec<Vec<usize>>> {
    (0..n).fold(vec![vec![]], |shorter, item| {
        let extend = |blocks: Vec<Vec<usize>>| {
            (0..=blocks.len()).map(move |k| {
                let mut blocks = blocks.clone();
                blocks.resize(blocks.len().max(k + 1), vec![]);
                blocks[k].push(item);
                blocks
            })
        };
        shorter.into_iter().flat_map(extend).collect()
    })
}

/// One entry, as the sum over set partitions of products of weighted raw moments.
fn by_definition<T: Scalar>(x: &Matrix<T>, weights: &[T], index: &[usize], plain: usize) -> T {
    let moment = |block: &Vec<usize>| -> T {
        let factor =
            |row: &[T], k: usize| if k < plain { row[index[k]] } else { row[index[k]].conj() };
        let terms = x
            .row_iter()
            .zip(weights)
            .map(|(row, &w)| block.iter().fold(w, |p, &k| p * factor(row, k)));
        terms.sum::<T>() / weights.iter().copied().sum()
    };
    let term = |blocks: &Vec<Vec<usize>>| {
        let coefficient: f64 = (1..blocks.len()).map(|k| -(k as f64)).product();
        blocks.iter().map(moment).fold(T::from_f64(coefficient), |a, b| a * b)
    };
    partitions(index.len()).iter().map(term).sum()
}

#[test]
fn derivatives_equal_the_sum_over_set_partitions_up_to_order_8() {
    let x = Matrix::<f64>::random(70, 2, &mut Rng::new(1)).unwrap();
    let weights: Vec<f64> = x.row_iter().map(|row| (0.3 * row[0] - 0.2 * row[1]).exp()).collect();
    for order in 1..=8 {
        let tensor = Cumulants::new(order).derivative(x.view(), &[0.3, -0.2]).unwrap();
        for index in [&[0; 8][..order], &[1, 0, 1, 1, 0, 0, 1, 0][..order]] {
            let exact = by_definition(&x, &weights, index, order);
            assert!((tensor[index] / exact - 1.0).abs() < 1e-9, "order {order}");
        }
    }
}

#[test]
fn complex_cumulants_take_their_conjugates() {
    let x = Matrix::<Complex64>::random(150, 3, &mut Rng::new(2)).unwrap();
    for conjugated in 0..=4 {
        let exact = Tensor::from_fn(&[3; 4], |i| {
            by_definition(&x, &[Complex64::ONE; 150], i, 4 - conjugated)
        });
        assert_close(
            &Cumulants::new(4).conjugated(conjugated).tensor(x.view()).unwrap(),
            &exact.unwrap(),
        );
    }
}

#[test]
fn each_derivative_is_the_finite_difference_of_the_one_before() {
    let (x, step) = (Matrix::<f64>::random(50, 2, &mut Rng::new(3)).unwrap(), 1e-5);
    let at = |order, shift: f64| {
        Cumulants::new(order).derivative(x.view(), &[0.2, 0.1 + shift]).unwrap()
    };
    let mut difference = at(4, step);
    difference.axpy(-1.0, &at(4, -step)).unwrap();
    difference.scale(0.5 / step);
    assert!(difference.relative_error(at(5, 0.0).view().select(4, 1).unwrap()).unwrap() < 1e-8);
}

#[test]
fn independent_signs_give_a_cp_tensor_of_the_mixing_matrix() {
    let mixing = Matrix::<f64>::random(2, 4, &mut Rng::new(4)).unwrap();
    let signs = Matrix::from_fn(16, 4, |t, r| if t >> r & 1 == 1 { 1.0 } else { -1.0 }).unwrap();
    let x = signs.matmul(mixing.transpose()).unwrap();
    for (order, cumulant) in [(4, -2.0), (6, 16.0), (8, -272.0)] {
        let exact = Cp::new(vec![cumulant; 4], vec![mixing.clone(); order]).unwrap();
        assert_close(&Cumulants::new(order).tensor(x.view()).unwrap(), &exact.to_dense().unwrap());
    }
    // The second derivative of log cosh is 1 - tanh², and the mean over the points comes off.
    let points = Matrix::from_vec(2, 2, vec![0.3, 0.1, -0.2, 0.5]).unwrap();
    let curvature = points.matmul(mixing.view()).unwrap().map(|v| 1.0 - v.tanh().powi(2));
    let centred =
        Matrix::from_fn(2, 4, |k, r| (curvature[(k, r)] - curvature[(1 - k, r)]) / 2.0).unwrap();
    let exact =
        Cp::from_factors(vec![mixing.clone(), mixing, centred]).unwrap().to_dense().unwrap();
    assert_close(&Cumulants::new(2).centred_stack(x.view(), points.view()).unwrap(), &exact);
}

#[test]
fn cumulants_refuse_what_they_cannot_compute() {
    let wide = Matrix::<f64>::zeros(2, 1000).unwrap();
    assert_refused(Cumulants::new(8).tensor(wide.view()), "memory");
    assert_refused(Cumulants::new(0).tensor(wide.view()), "order 0");
    assert_refused(Cumulants::new(2).derivative(wide.view(), &[1.0]), "1000 channels");
    assert_refused(Cumulants::new(4).tensor(MatRef::column(&[1e200, -1e200])), "range");
}

#[test]
fn similarities_have_their_closed_forms() {
    let points = Tensor::from_fn(&[4, 3], |i| f64::from(i[0] == i[1] + 1)).unwrap();
    let entry =
        |measure: Similarity, index: &[usize]| measure.tensor(&points, index.len()).unwrap()[index];
    assert!((entry(Similarity::Volume, &[3, 0, 2, 1]) - 1.0 / 6.0).abs() < 1e-15);
    assert!(entry(Similarity::Volume, &[1, 2, 1]) < 1e-15);
    assert!((entry(Similarity::Distance, &[2, 0, 1]) - 2.0).abs() < 1e-15);
    assert!((entry(Similarity::Gaussian(2.0), &[1, 2]) - (-0.25f64).exp()).abs() < 1e-15);
    assert_refused(Similarity::JensenShannon.tensor(&points, 2), "point 0");
    let divergence =
        Similarity::JensenShannon.tensor(points.view().slice(0, 1..4).unwrap(), 3).unwrap();
    assert!((divergence[[1, 0, 2]] - 3f64.ln()).abs() < 1e-15);

    let trials = Tensor::from_fn(&[2, 1, 3], |i| (i[0] * i[2]) as f64).unwrap();
    let stacked = Similarity::Distance.tensor(&trials, 2).unwrap();
    assert_close(stacked.view().select(0, 0).unwrap().select(0, 1).unwrap(), &[0.0, 1.0, 2.0][..]);
}
