use proptest::proptest;
use tenrail_linalg::{Error, MatRef, Matrix, Rng, Scalar, gemm, memory, pow2, vector};

use crate::{distance, every_scalar, seeded};

fn product_matches_loops<T: Scalar>(m: usize, k: usize, n: usize, layout: u8) {
    let rng = &mut Rng::new(2);
    let store = |rows, cols, flip, rng: &mut Rng| {
        let (rows, cols) = if flip { (cols, rows) } else { (rows, cols) };
        Matrix::<T>::random(rows + 1, cols + 2, rng).unwrap()
    };
    fn inner<T: Scalar>(a: &Matrix<T>, flip: bool, conj: bool) -> MatRef<'_, T> {
        let a = a.view().block(1..a.rows(), 1..a.cols() - 1).unwrap();
        let a = if flip { a.transpose() } else { a };
        if conj { a.conj() } else { a }
    }
    let bit = |i: u8| layout >> i & 1 == 1;
    let (a, b) = (store(m, k, bit(0), rng), store(k, n, bit(1), rng));
    let (a, b) = (inner(&a, bit(0), bit(2)), inner(&b, bit(1), bit(3)));
    let (alpha, beta) = (rng.normal::<T>(), if bit(4) { rng.normal() } else { T::ZERO });
    let mut c = Matrix::random(m, n + 1, rng).unwrap();
    let (plain_a, plain_b) = (a.to_matrix().unwrap(), b.to_matrix().unwrap());
    assert_eq!(plain_a, Matrix::from_fn(m, k, |i, j| a.get(i, j).unwrap()).unwrap());
    let expected = Matrix::from_fn(m, n + 1, |i, j| match j < n {
        true => alpha * (0..k).map(|l| plain_a[(i, l)] * plain_b[(l, j)]).sum() + beta * c[(i, j)],
        false => c[(i, j)],
    })
    .unwrap();
    gemm(alpha, a, b, beta, c.view_mut().block(0..m, 0..n).unwrap()).unwrap();
    assert!(distance(&c, &expected) <= 300.0 * T::EPSILON * expected.norm());
}

proptest! {
    #![proptest_config(seeded(100))]
    #[test]
    fn any_layout_matches_loops(m in 0..24usize, k in 0..24usize, n in 0..24usize, layout in 0..32u8) {
        every_scalar!(product_matches_loops(m, k, n, layout));
    }
}

#[test]
fn thin_products_taken_in_blocks_match_loops() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    for layout in [0, 13, 18, 31] {
        pool.install(|| product_matches_loops::<tenrail_linalg::Complex64>(811, 701, 3, layout));
    }
}

#[test]
fn products_split_over_threads_match_loops() {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
    for (layout, (m, k, n)) in [(21, (300, 70, 90)), (2, (90, 70, 300)), (27, (20, 6000, 17))] {
        pool.install(|| every_scalar!(product_matches_loops(m, k, n, layout)));
    }
}

#[test]
fn vector_kernels_match_loops() {
    fn check<T: Scalar>(len: usize) {
        let x = Matrix::<T>::random(1, len, &mut Rng::new(3)).unwrap().into_vec();
        let y: Vec<T> = x.iter().rev().map(|&v| v + T::ONE).collect();
        let plain: T = x.iter().zip(&y).map(|(&x, &y)| x.conj() * y).sum();
        assert!((vector::dot(&x, &y) - plain).modulus() <= 10.0 * T::EPSILON * len as f64);
        let squares: f64 = x.iter().map(|v| v.modulus_squared()).sum();
        assert!((vector::norm(&x) - squares.sqrt()).abs() <= 1e-12);
    }
    [0, 1, 17, 5000].into_iter().for_each(|len| every_scalar!(check(len)));
}

#[test]
fn norms_and_powers_of_two_hold_at_any_scale() {
    for scale in [1e-320, 1e-300, 1e-160, 1e160, 1e300] {
        assert!((vector::norm(&[3.0 * scale, 4.0 * scale]) / scale - 5.0).abs() < 1e-3);
        let mut x = [scale];
        let exponent = pow2::normalize(&mut x).unwrap();
        assert!((1.0..2.0).contains(&x[0]) && pow2::scale(x[0], exponent) == scale);
    }
    assert_eq!(vector::find_non_finite(&[1.0, f32::NAN, 2.0]), Some(1));
    assert_eq!(pow2::scale(0.0f32, i64::MAX), 0.0);
}

#[test]
fn bad_shapes_and_sizes_are_errors() {
    let a = Matrix::<f64>::zeros(2, 3).unwrap();
    assert!(a.matmul(a.view()).unwrap_err().to_string().contains("(2, 3) times (2, 3)"));
    assert!(a.view().block(0..3, 0..1).is_err());
    assert!(MatRef::new(&[1.0], usize::MAX, 2).is_err());
    assert!(matches!(Matrix::<f64>::zeros(1 << 25, 1 << 25), Err(Error::TooLarge { .. })));
    assert!(matches!(memory::checked_len("test", &[2; 160]), Err(Error::TooLarge { .. })));
}
