use tenrail_core::*;
use tenrail_formats::operators::*;
use tenrail_formats::*;

use crate::operators::{assert_close, random_operator};
use crate::{C, assert_expands_to};

fn stencil_matrix(n: usize, stencil: [f64; 3], boundary: Boundary) -> Matrix<f64> {
    let mut matrix = Matrix::zeros(n, n).unwrap();
    for (i, s) in (0..n).flat_map(|i| (0..3).map(move |s| (i, s))) {
        match ((i + s).checked_sub(1).filter(|&j| j < n), boundary) {
            (Some(j), _) => matrix[(i, j)] += stencil[s],
            (None, Boundary::Neumann) => matrix[(i, i)] += stencil[s],
            (None, Boundary::Periodic) => matrix[(i, (n + i + s - 1) % n)] += stencil[s],
            _ => {}
        }
    }
    matrix
}

fn kronecker<T: Scalar>(factors: &[Matrix<T>]) -> Matrix<T> {
    factors.iter().fold(Matrix::identity(1).unwrap(), |all, next| {
        kron(&all, next).unwrap().into_matrix(1).unwrap()
    })
}

#[test]
fn grid_operators_are_exact() {
    for boundary in [Boundary::Dirichlet, Boundary::Neumann, Boundary::Periodic] {
        for digits in [&[2; 5][..], &[3, 1, 4], &[7], &[2]] {
            let (n, stencil) = (digits.iter().product(), [3.0, 5.0, -7.0]);
            assert_close(
                tridiagonal(digits, stencil, boundary).unwrap().to_matrix(),
                Ok(stencil_matrix(n, stencil, boundary)),
            );
            assert_eq!(
                laplace(&[digits], boundary).unwrap().to_matrix().unwrap(),
                stencil_matrix(n, [-1.0, 2.0, -1.0], boundary)
            );
            let along = |n, stencil| stencil_matrix(n, stencil, boundary);
            let (axes, identity) = ([digits, &[2, 2]], |n| Matrix::identity(n).unwrap());
            let mut exact = kronecker(&[along(n, [-1.0, 2.0, -1.0]), identity(4)]);
            exact.axpy(1.0, &kronecker(&[identity(n), along(4, [-1.0, 2.0, -1.0])])).unwrap();
            assert_close(laplace(&axes, boundary).unwrap().to_matrix(), Ok(exact));
            assert_close(
                gradient(&axes, 1, boundary).unwrap().to_matrix(),
                Ok(kronecker(&[identity(n), along(4, [0.0, -1.0, 1.0])])),
            );
        }
    }
    for (offset, wraps) in (-26..27).flat_map(|offset| [(offset, false), (offset, true)]) {
        let hit = |i: usize, j: usize| if wraps { (i as isize + offset).rem_euclid(24) } else { i as isize + offset } == j as isize;
        let operator = shift::<f64>(&[2, 3, 2, 2], offset, wraps).unwrap();
        assert_eq!(
            operator.to_matrix().unwrap(),
            Matrix::from_fn(24, 24, |i, j| f64::from(hit(i, j))).unwrap()
        );
        assert!(operator.train().max_rank() <= 2);
    }
    let long = laplace::<f64>(&[[2; 60]], Boundary::Dirichlet).unwrap();
    let (before, after) = ([&[0][..], &[1; 59]].concat(), [&[1][..], &[0; 59]].concat());
    assert_eq!(
        (long.entry(&before, &after), long.entry(&after, &after), long.train().max_rank()),
        (Ok(-1.0), Ok(2.0), 3)
    );
}

#[test]
fn local_sums_match_kronecker_products() {
    let (sizes, rng) = ([2, 3, 2, 2], &mut Rng::new(1));
    let (mut sum, mut exact) =
        (LocalSum::new(&sizes).unwrap(), Matrix::<C>::zeros(24, 24).unwrap());
    for term in 0..12 {
        let sites: Vec<usize> = (0..term % 4).map(|_| rng.below(4)).collect();
        let matrices: Vec<_> = sites
            .iter()
            .map(|&site| Matrix::random(sizes[site], sizes[site], rng).unwrap())
            .collect();
        let (mut factors, weight) =
            (sizes.map(|size| Matrix::identity(size).unwrap()), rng.normal());
        sites.iter().zip(&matrices).for_each(|(&site, matrix)| {
            factors[site] = factors[site].matmul(matrix.view()).unwrap()
        });
        exact.axpy(weight, &kronecker(&factors)).unwrap();
        sum.add(
            weight,
            &sites.iter().copied().zip(matrices.iter().map(Matrix::view)).collect::<Vec<_>>(),
        )
        .unwrap();
    }
    assert_close(sum.build().unwrap().to_matrix(), Ok(exact));
    assert!(sum.add(C::ONE, &[(1, Matrix::identity(2).unwrap().view())]).is_err());
    let rank = |periodic| {
        SpinChain::new(40)
            .fields(0.3, 0.1)
            .periodic(periodic)
            .build::<f64>()
            .unwrap()
            .train()
            .max_rank()
    };
    assert_eq!((rank(false), rank(true)), (5, 8));
    let pair = SpinChain::new(2).build::<f64>().unwrap().to_matrix().unwrap();
    assert_eq!((pair[(0, 0)], pair[(0, 3)], pair[(1, 1)], pair[(1, 2)]), (0.25, 0.0, -0.25, 0.5));
}

#[test]
fn redundant_ranks_go_and_the_operator_stays() {
    let a = random_operator(&[2, 3, 2, 2], &[3, 2, 2, 3], 1);
    let thrice = a.add(&a).unwrap().add(&a).unwrap().without_redundancy().unwrap();
    assert_eq!(thrice.train().ranks(), a.train().ranks());
    assert_close(thrice.to_matrix(), a.scale(C::from(3.0)).unwrap().to_matrix());
}

#[test]
fn sparse_matrices_are_never_made_dense() {
    let n = 1 << 16;
    let row = |i: usize| [(i, i, 2.0), (i, (i + 1) % n, -1.0), ((i + 1) % n, i, -1.0)];
    let entries: Vec<_> = (0..n).flat_map(row).collect();
    let found = from_entries(&[2; 16], &[2; 16], &entries, &Truncation::tolerance(1e-12))
        .unwrap()
        .converged()
        .unwrap();
    assert_eq!(found.train().max_rank(), 3);
    assert!(
        found
            .train()
            .relative_error(laplace(&[[2; 16]], Boundary::Periodic).unwrap().train())
            .unwrap()
            < 1e-12
    );

    let (rng, mut dense) = (&mut Rng::new(2), Matrix::<C>::zeros(12, 6).unwrap());
    let entries: Vec<_> = (0..30).map(|_| (rng.below(12), rng.below(6), rng.normal())).collect();
    entries.iter().for_each(|&(i, j, value)| dense[(i, j)] += value);
    assert_close(
        from_entries(&[2, 3, 2], &[3, 1, 2], &entries, &Truncation::exact())
            .unwrap()
            .value
            .to_matrix(),
        Ok(dense),
    );
    assert!(from_entries(&[2], &[2], &[(2, 0, 1.0)], &Truncation::exact()).is_err());
}

#[test]
fn expectations_and_frames_match_dense() {
    let rng = &mut Rng::new(3);
    let x = Tt::<C>::random(&[2; 4], 3, rng).unwrap().scale(C::from(1e200)).unwrap();
    let (a, b) = (Matrix::random(2, 2, rng).unwrap(), Matrix::random(2, 2, rng).unwrap());
    let dense = x.normalized().unwrap().to_dense().unwrap();
    let (table, single) =
        (x.correlations(a.view(), b.view()).unwrap(), x.local_expectations(b.view()).unwrap());
    for (i, j) in (0..16).map(|at| (at / 4, at % 4)) {
        let once = mode_product(&dense, j, b.view()).unwrap();
        assert!((dense.dot(&once).unwrap() - single[j]).norm() < 1e-13);
        assert!(
            (dense.dot(&mode_product(&once, i, a.view()).unwrap()).unwrap() - table[(i, j)]).norm()
                < 1e-13
        );
    }
    let operator = LocalSum::new(&[2; 4])
        .unwrap()
        .add(C::ONE, &[(3, a.view()), (1, b.view())])
        .unwrap()
        .build()
        .unwrap();
    assert!((x.expectation(&operator).unwrap() - table[(3, 1)]).norm() < 1e-13);
    let active = cores::merge(&x.cores()[1], &x.cores()[2]).unwrap();
    let whole = x.frame(1..3).unwrap().matmul(MatRef::column(active.as_slice())).unwrap();
    assert_expands_to(&x, &Tensor::from_matrix(whole, &[2; 4]).unwrap());
}

#[test]
fn redundancy_is_judged_whatever_the_scale_of_each_rank() {
    let (x, y) = (
        Tt::<C>::random(&[3; 5], 2, &mut Rng::new(1)).unwrap(),
        Tt::random(&[3; 5], 1, &mut Rng::new(2)).unwrap(),
    );
    let sum = x.add(&y).unwrap().add(&x).unwrap();
    for bond in 0..4 {
        let (mut cores, mut gauge) =
            (sum.to_cores().unwrap(), [Matrix::identity(5).unwrap(), Matrix::identity(5).unwrap()]);
        (gauge[0][(0, 0)], gauge[1][(0, 0)]) = (C::from(1e-18), C::from(1e18));
        cores[bond] = cores::absorb_right(&cores[bond], gauge[0].view()).unwrap();
        cores[bond + 1] = cores::absorb_left(gauge[1].view(), &cores[bond + 1]).unwrap();
        let reduced = Tt::new(cores).unwrap().without_redundancy().unwrap();
        assert_eq!(reduced.ranks(), [3; 4]);
        assert_expands_to(&reduced, &sum.to_dense().unwrap());
    }
}
