use proptest::{collection::vec, proptest};
use tenrail_core::*;
use tenrail_formats::*;

use crate::{C, assert_expands_to, seeded};

pub(crate) fn random_operator(rows: &[usize], cols: &[usize], seed: u64) -> TtMatrix<C> {
    let sizes: Vec<usize> = rows.iter().zip(cols).map(|(m, n)| m * n).collect();
    TtMatrix::from_train(Tt::random(&sizes, 2, &mut Rng::new(seed)).unwrap(), rows, cols).unwrap()
}

#[track_caller]
pub(crate) fn assert_close<T: Scalar>(found: Result<Matrix<T>>, exact: Result<Matrix<T>>) {
    let error = Tensor::from(found.unwrap()).relative_error(&exact.unwrap()).unwrap();
    assert!(error < 1e-12, "the error is {error:e}");
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn operators_match_dense_matrices(sizes in vec((1..4usize, 1..4usize), 1..4)) {
        let (rows, cols): (Vec<_>, Vec<_>) = sizes.into_iter().unzip();
        let (a, b) = (random_operator(&rows, &cols, 1), random_operator(&cols, &rows, 2));
        let (p, q) = (a.to_matrix().unwrap(), b.to_matrix().unwrap());
        let entry = |i, j| a.entry(&shape::unravel(i, &rows), &shape::unravel(j, &cols)).unwrap();
        assert_close(Matrix::from_fn(p.rows(), p.cols(), entry), Ok(p.clone()));
        assert_close(a.adjoint().unwrap().to_matrix(), p.adjoint().to_matrix());
        assert_close(a.kron(&b).unwrap().to_matrix(), kron(&p, &q).unwrap().into_matrix(1));
        let (square, dense) = (a.matmul(&b).unwrap(), p.matmul(q.view()).unwrap());
        assert_close(square.to_matrix(), Ok(dense.clone()));
        assert!((square.trace().unwrap() - dense.trace()).norm() < 1e-12 * dense.norm());
        let diagonal = (0..dense.rows()).map(|i| dense[(i, i)]).collect();
        assert_expands_to(&square.diagonal().unwrap(), &Tensor::from_vec(&rows, diagonal).unwrap());
        assert_close(TtMatrix::<C>::identity(&rows).unwrap().to_matrix(), Matrix::identity(p.rows()));

        let rng = &mut Rng::new(3);
        let (x, y) = (Tt::random(&cols, 2, rng).unwrap(), Tt::random(&cols, 3, rng).unwrap());
        let block = BlockTt::from_vectors(&[&x, &y]).unwrap();
        let columns = block.to_matrix().unwrap();
        assert_expands_to(&block.vector(1).unwrap(), &y.to_dense().unwrap());
        assert_close(BlockTt::new(block.to_cores().unwrap()).unwrap().to_matrix(), Ok(columns.clone()));
        assert_close(block.overlaps(&block), columns.adjoint().matmul(columns.view()));
        assert!((block.scaled_norms().unwrap()[1].over(0) / y.norm().unwrap() - 1.0).abs() < 1e-13);
        let products = a.apply_block(&block).unwrap();
        assert_close(products.to_matrix(), p.matmul(columns.view()));
        assert_expands_to(&a.apply(&x).unwrap(), &products.vector(0).unwrap().to_dense().unwrap());
    }
}

#[test]
fn a_rank_one_operator_is_numpys_kronecker_product() {
    let (a, b) = ([1.0, 2.0], [1.0, 10.0, 100.0]);
    let operator = TtMatrix::rank_one(&[MatRef::column(&a), MatRef::column(&b)]).unwrap();
    assert_eq!(operator.to_matrix().unwrap().as_slice(), [1.0, 10.0, 100.0, 2.0, 20.0, 200.0]);
}
