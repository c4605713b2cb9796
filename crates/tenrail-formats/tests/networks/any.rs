//! Algebra on a network of any format, against the same on its array.

use tenrail_core::{
    Complex64, Matrix, Result, Rng, Scalar, Tensor, Truncation, hadamard, mode_product,
};
use tenrail_formats::{
    AnyNetwork, BlockTt, Cp, DimensionTree, Folded, Folding, Ht, Ring, Tt, TtMatrix, TtTucker,
    Tucker,
};

use crate::{assert_fails, dense_sum};

const SHAPE: [usize; 3] = [3, 4, 2];

fn every_format<T: Scalar>(rng: &mut Rng) -> Result<Vec<Folded<T>>> {
    let train = Tt::<T>::random(&SHAPE, 2, rng)?;
    let factors = SHAPE.iter().map(|&size| Matrix::random(size, 2, rng)).collect::<Result<_>>()?;
    let loops =
        SHAPE.iter().map(|&size| Tensor::random(&[2, size, 2], rng)).collect::<Result<_>>()?;
    Ok(vec![
        Cp::random(&SHAPE, 2, rng)?.into(),
        Tucker::new(Tensor::random(&[2; 3], rng)?, factors)?.into(),
        Ring::new(loops)?.into(),
        Ht::from_tt(&train, &DimensionTree::balanced(3)?)?.into(),
        TtTucker::from_tt(&train, &Truncation::exact())?.value.into(),
        BlockTt::from_train(train.clone())?.into(),
        train.into(),
    ])
}

#[track_caller]
fn assert_is<T: Scalar>(x: &Folded<T>, dense: &Tensor<T>) -> Result<()> {
    assert!(x.to_dense()?.relative_error(dense)? < 1e-12, "{}", x.network().kind());
    Ok(())
}

fn algebra<T: Scalar>() -> Result<()> {
    let (rng, factor) = (&mut Rng::new(0), T::from_parts(-2.0, 0.5));
    let (lefts, rights) = (every_format::<T>(rng)?, every_format::<T>(rng)?);
    let matrix = Matrix::<T>::random(5, 4, rng)?;
    for x in &lefts {
        let (a, kind) = (x.to_dense()?, x.network().kind());
        for y in &rights {
            let (b, sum) = (y.to_dense()?, x.add(y)?);
            assert_is(&sum, &dense_sum(&a, T::ONE, &b)?)?;
            assert_is(&x.sub(y)?, &dense_sum(&a, -T::ONE, &b)?)?;
            assert_is(&x.hadamard(y)?, &hadamard(&a, &b)?)?;
            assert!(kind != y.network().kind() || sum.network().kind() == kind);
            let product = Tensor::from_fn(&[9, 16, 4], |i| {
                a[[i[0] / 3, i[1] / 4, i[2] / 2]] * b[[i[0] % 3, i[1] % 4, i[2] % 2]]
            })?;
            assert_is(&x.kron(y)?, &product)?;
        }
        assert_is(&x.scale(factor)?, &a.map(|value| value * factor))?;
        assert_is(&x.conj()?, &a.conj())?;
        assert_is(&x.select(1, 2)?, &a.view().select(1, 2)?.to_tensor()?)?;
        assert_is(&x.slice(1, 1..3)?, &a.view().slice(1, 1..3)?.to_tensor()?)?;
        assert_is(&x.mode_product(1, matrix.view())?, &mode_product(&a, 1, matrix.view())?)?;
        assert_is(&x.diagonal()?.diagonal()?, &a)?;
        assert_is(&x.cast::<Complex64>()?, &a.map(T::cast))?;
        let tree = DimensionTree::balanced(3)?.to_string();
        assert_is(&AnyNetwork::from_arrays(kind, x.network().to_arrays()?, &tree)?.into(), &a)?;
    }
    Ok(())
}

#[test]
fn every_pair_of_formats_matches_dense() -> Result<()> {
    algebra::<f64>().and_then(|()| algebra::<Complex64>())
}

#[test]
fn a_square_operator_keeps_the_shape_of_its_vectors() -> Result<()> {
    let rng = &mut Rng::new(1);
    let cores = vec![Tensor::random(&[1, 3, 3, 2], rng)?, Tensor::random(&[2, 4, 4, 1], rng)?];
    let a = Folded::from(TtMatrix::<Complex64>::new(cores)?);
    let x =
        Folded::standing_for(BlockTt::from_train(Tt::random(&SHAPE, 2, rng)?)?, Some(&[12, 2]))?;
    let matrix = a.to_dense()?.into_matrix(1)?;
    let exact = Tensor::from(matrix.matmul(x.to_dense()?.matrix(1)?)?);
    assert_is(&a.matmul(&x)?, &exact)?;
    assert_is(&a.matmul(&x.vector(1)?)?, &exact.view().select(1, 1)?.to_tensor()?)?;
    assert_is(&a.transpose()?.matmul(&a)?, &matrix.transpose().matmul(matrix.view())?.into())
}

#[test]
fn what_does_not_go_together_is_refused() -> Result<()> {
    let plain = Folded::from(Tt::<f64>::ones(&[4, 4])?);
    let folded = Folded::new(Tt::ones(&[2; 4])?, Folding::quantized(&[4, 4])?)?;
    let operator = Folded::from(TtMatrix::identity(&[4])?);
    assert_fails(plain.add(&folded), "folded differently");
    assert_fails(plain.hadamard(&operator), "only with another");
    assert_fails(operator.kron(&plain), "only with another");
    assert_fails(folded.select(0, 0), "not those of its array");
    assert_fails(plain.transpose(), "a tt is none");
    assert_fails(AnyNetwork::<f64>::from_arrays("cp", Vec::new(), ""), "at least one");
    Ok(())
}
