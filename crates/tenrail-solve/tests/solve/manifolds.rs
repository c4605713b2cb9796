use proptest::{collection::vec, proptest};
use tenrail_core::linalg::svd;
use tenrail_core::{SparseTensor, kron, mode_product};
use tenrail_solve::manifold::*;

use crate::*;

/// The dense projector onto the span of the derivatives by every parameter of `x`.
pub(crate) fn projector(derivatives: &[Matrix<C>]) -> Matrix<C> {
    let mut parts = svd(Matrix::hstack(&derivatives.iter().map(Matrix::view).collect::<Vec<_>>())
        .unwrap()
        .view())
    .unwrap();
    parts.truncate(parts.rank_within(1e-9));
    parts.u.matmul(parts.u.adjoint()).unwrap()
}

pub(crate) fn check_projections<M: LowRankManifold<C>>(m: &M, x: &M::Point, exact: &Matrix<C>) {
    let sizes = m.value(x).shape();
    let (z, a) = (train::<C>(&sizes, 2, 5), operator(&sizes, &sizes, 2, 6));
    let vectors: Vec<Vec<C>> =
        sizes.iter().map(|&n| Matrix::random(n, 1, &mut Rng::new(7)).unwrap().into_vec()).collect();
    let full = z.to_dense().unwrap();
    let sparse = SparseTensor::from_nonzeros(
        &full.map(|value| if value.re > 0.0 { value } else { C::ZERO }),
    )
    .unwrap();
    let terms = tenrail_formats::Cp::<C>::random(&sizes, 3, &mut Rng::new(9)).unwrap();
    let cases = [
        (Ambient::Tt(&z), column(&z)),
        (Ambient::Cp(&terms), column(&terms.to_tt().unwrap())),
        (Ambient::Dense(full.view()), column(&z)),
        (Ambient::Sparse(&sparse), sparse.to_dense().unwrap().into_matrix(sizes.len()).unwrap()),
        (Ambient::RankOne(&vectors), column(&Tt::rank_one(&vectors).unwrap())),
        (Ambient::Product(&a, &z), times(&dense(&a), &column(&z))),
    ];
    let other = train(&sizes, 3, 8);
    for (ambient, values) in cases {
        let v = m.project(x, ambient).unwrap();
        let embedded = m.embed(x, &v).unwrap();
        assert_near(&column(&embedded), &times(exact, &values), 1e-9);
        assert!((m.norm(&v).unwrap() - embedded.norm().unwrap()).abs() < 1e-12);
        assert_near(
            &column(&m.embed(x, &m.transport(x, x, &v).unwrap()).unwrap()),
            &column(&embedded),
            1e-11,
        );
        let both = m.inner(&v, &m.tangent(x, &other).unwrap()).unwrap();
        assert!((both - embedded.dot(&other).unwrap().re).abs() < 1e-12);
    }
}

fn tucker_projector(x: &TuckerPoint<C>) -> Matrix<C> {
    let factors = x.tucker().factors();
    let all = factors.iter().fold(Matrix::identity(1).unwrap(), |all, factor| {
        kron(&all, factor).unwrap().into_matrix(1).unwrap()
    });
    let mut derivatives = vec![all];
    for (mode, factor) in factors.iter().enumerate() {
        for at in 0..factor.as_slice().len() {
            let unit = Matrix::from_fn(factor.rows(), factor.cols(), |i, j| {
                C::from(f64::from(i * factor.cols() + j == at))
            })
            .unwrap();
            let step = |core: Tensor<C>, k: usize| {
                mode_product(&core, k, if k == mode { unit.view() } else { factors[k].view() })
                    .unwrap()
            };
            derivatives.push(
                (0..factors.len())
                    .fold(x.tucker().core().clone(), step)
                    .into_matrix(factors.len())
                    .unwrap(),
            );
        }
    }
    projector(&derivatives)
}

proptest! {
    #![proptest_config(seeded(12))]
    #[test]
    fn projectors_are_the_dense_orthogonal_ones(sizes in vec(2..5usize, 1..5), rank in 1..3usize) {
        let start = train::<C>(&sizes, 3, 1);
        let m = TtManifold::new(&sizes, &[rank]).unwrap();
        let x = m.point(&start).unwrap();
        let frames: Vec<_> = (0..sizes.len()).map(|k| m.value(&x).frame(k..k + 1).unwrap()).collect();
        check_projections(&m, &x, &projector(&frames));
        let m = TuckerManifold::new(&sizes, &[rank]).unwrap();
        let x = m.point(&start).unwrap();
        check_projections(&m, &x, &tucker_projector(&x));
    }
}

/// A retraction leaves the tangent line by the square of the step, and only at right angles to it.
pub(crate) fn check_order<M: LowRankManifold<C>>(m: M, sizes: &[usize]) {
    let x = m.point(&train(sizes, 3, 1)).unwrap();
    let v = m.tangent(&x, &train(sizes, 2, 2)).unwrap();
    let offsets = |step: f64| {
        let (moved, along) = (m.retract(&x, &v, step).unwrap(), m.embed(&x, &v).unwrap());
        let offset = Tt::linear_combination(&[
            (C::ONE, m.value(&moved)),
            (-C::ONE, m.value(&x)),
            (C::from(-step), &along),
        ])
        .unwrap();
        [offset.norm().unwrap(), m.norm(&m.tangent(&x, &offset).unwrap()).unwrap()]
    };
    let (long, short) = (offsets(1e-2), offsets(1e-3));
    assert!(
        (long[0] / short[0] / 100.0 - 1.0).abs() < 0.1 && long[1] / short[1] > 800.0,
        "{long:?} {short:?}"
    );
}

#[test]
fn retractions_are_of_second_order() {
    for retraction in [Retraction::Svd, Retraction::Splitting] {
        check_order(
            TtManifold::new(&[4, 5, 4, 3], &[2]).unwrap().retraction(retraction),
            &[4, 5, 4, 3],
        );
        check_order(TtManifold::matrices(7, 6, 2).unwrap().retraction(retraction), &[7, 6]);
        check_order(
            TuckerManifold::new(&[4, 5, 4], &[2]).unwrap().retraction(retraction),
            &[4, 5, 4],
        );
    }
}

#[test]
fn a_start_of_lower_rank_is_filled_up() {
    let (ones, m) = (Tt::<f64>::ones(&[4; 4]).unwrap(), TtManifold::new(&[4; 4], &[9]).unwrap());
    let x = m.point(&ones).unwrap();
    assert!(m.value(&x).ranks() == [4, 9, 4] && m.value(&x).relative_error(&ones).unwrap() < 1e-10);
    let m = TuckerManifold::new(&[4; 4], &[3]).unwrap();
    let x = m.point(&ones).unwrap();
    assert!(x.tucker().ranks() == [3; 4] && m.value(&x).relative_error(&ones).unwrap() < 1e-10);
    assert!(m.project(&x, Ambient::Tt(&Tt::ones(&[4; 3]).unwrap())).is_err());
}
