use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::{
    Complex32, Complex64, Matrix, Result, Rng, Scalar, Tensor, Truncation, einsum, hadamard,
    mode_product,
};
use tenrail_formats::{Cp, DimensionTree, Ht, HtMatrix, Network, Tt, TtMatrix, Tucker};
use tenrail_linalg::{svd, vector};

use crate::{assert_fails, assert_holds, dense_sum};

const SHAPE: [usize; 5] = [3, 4, 2, 5, 3];
const TREES: [&str; 5] =
    ["((0,1),(2,(3,4)))", "((((0,1),2),3),4)", "(0,1,2,3,4)", "((3,0),(4,1,2))", "(2,(4,(1,3),0))"];

#[test]
fn nodes_contract_as_documented() -> Result<()> {
    let x = Ht::<Complex64>::random(&"((2,0),1)".parse()?, &[3, 4, 5], 2, &mut Rng::new(0))?;
    let nodes = x.to_nodes()?;
    assert_holds(
        &x,
        &einsum("pbz,cap,kc,ia,jb->ijk", &nodes.iter().map(Tensor::view).collect::<Vec<_>>())?,
    )
}

fn algebra<T: Scalar>(tree: &DimensionTree, shape: &[usize]) -> Result<()> {
    let rng = &mut Rng::new(1);
    let (x, y) = (Ht::<T>::random(tree, shape, 2, rng)?, Ht::random(tree, shape, 3, rng)?);
    let (a, b, weight) = (x.to_dense()?, y.to_dense()?, T::from_parts(-2.0, 0.5));
    assert_holds(&x.add(&y.scale(weight)?)?, &dense_sum(&a, weight, &b)?)?;
    assert_holds(&x.hadamard(&y.conj())?, &hadamard(&a, &b.conj())?)?;
    assert_holds(&x.orthogonalize()?, &a)?;
    assert_holds(&x.to_tt()?, &a)?;
    assert_holds(&x.to_tucker()?, &a)?;
    assert!((x.dot(&y)? - a.dot(&b)?).modulus() < 100.0 * T::EPSILON * a.norm() * b.norm());
    let matrix = Matrix::random(2, shape[0], rng)?;
    assert_holds(&x.mode_product(0, matrix.view())?, &mode_product(&a, 0, matrix.view())?)?;

    let (train, cp) = (Tt::<T>::random(shape, 3, rng)?, Cp::<T>::random(shape, 3, rng)?);
    let tucker = Tucker::<T>::random(shape, &[2], rng)?;
    assert_holds(&Ht::from_tt(&train, tree)?, &train.to_dense()?)?;
    assert_holds(&Ht::from_cp(&cp, tree)?, &cp.to_dense()?)?;
    assert_holds(&Ht::from_tucker(&tucker, tree)?, &tucker.to_dense()?)?;

    let (rows, pairs): (Vec<usize>, Vec<usize>) = shape.iter().map(|size| (2, 2 * size)).unzip();
    let operator = TtMatrix::from_train(Tt::<T>::random(&pairs, 2, rng)?, &rows, shape)?;
    let product = operator.to_matrix()?.matmul(a.matrix(shape.len())?)?;
    assert_holds(
        &HtMatrix::from_tt(&operator, tree)?.apply(&x)?,
        &Tensor::from_matrix(product, &rows)?,
    )
}

#[test]
fn algebra_and_conversions_match_dense_on_every_tree() -> Result<()> {
    for tree in TREES {
        algebra::<f64>(&tree.parse()?, &SHAPE)?;
        algebra::<Complex64>(&tree.parse()?, &SHAPE)?;
    }
    algebra::<f64>(&DimensionTree::balanced(1)?, &[4])?;
    algebra::<f64>(&DimensionTree::balanced(2)?, &[4, 3])
}

#[test]
fn single_precision_rounds() -> Result<()> {
    let x =
        Ht::<f64>::random(&TREES[0].parse()?, &SHAPE, 2, &mut Rng::new(0))?.cast::<Complex32>()?;
    assert_eq!(x.add(&x)?.round(&Truncation::tolerance(1e-4))?.converged()?.ranks(), x.ranks());
    Ok(())
}

#[test]
fn singular_values_are_those_of_the_unfoldings_and_bound_the_error() -> Result<()> {
    let tree: DimensionTree = TREES[3].parse()?;
    let x = Ht::<Complex64>::random(&tree, &SHAPE, 4, &mut Rng::new(2))?;
    let (dense, spectra) = (x.to_dense()?, x.singular_values()?);
    for (node, ours) in spectra.iter().enumerate() {
        let theirs = svd(dense.view().matricize(tree.modes(node + 1))?.view())?.values;
        assert!(ours.iter().zip(theirs).all(|(a, b)| (a - b / dense.norm()).abs() < 1e-13));
    }
    let tails: Vec<f64> = spectra.iter().map(|values| vector::norm(&values[2..])).collect();
    let error = x.round(&Truncation::rank(2))?.report.error;
    assert!(vector::max_abs(&tails) <= error && error <= vector::norm(&tails));
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn rounding_meets_its_tolerance_and_reports_the_true_error(tree in 0..5usize, seed: u64, tolerance in 0.01..0.9) {
        let x = Ht::<Complex64>::random(&TREES[tree].parse()?, &SHAPE, 5, &mut Rng::new(seed))?;
        let fit = x.round(&Truncation::tolerance(tolerance))?;
        let error = fit.value.to_dense()?.relative_error(&x.to_dense()?)?;
        prop_assert!(fit.report.converged() && error <= tolerance && (error - fit.report.error).abs() < 1e-12);
    }
}

#[test]
fn zero_and_cancelling_terms_round_to_rank_one() -> Result<()> {
    for tree in TREES {
        let x = Ht::<f64>::random(&tree.parse()?, &SHAPE, 3, &mut Rng::new(3))?;
        for zero in [x.sub(&x)?, x.scale(0.0)?] {
            let rounded = zero.round(&Truncation::tolerance(1e-10))?.converged()?;
            assert_eq!((rounded.max_rank(), rounded.norm()?), (1, 0.0));
        }
    }
    Ok(())
}

#[test]
fn norms_beyond_floating_point_keep_their_logarithm() -> Result<()> {
    for tree in [DimensionTree::balanced(1000)?, DimensionTree::linear(1000)?] {
        let x = Ht::<f64>::ones(&tree, &[10; 1000])?;
        let sum = x.add(&x)?.round(&Truncation::tolerance(1e-10))?.converged()?;
        assert!(sum.max_rank() == 1 && (sum.log10_norm()? - 500.0 - 2f64.log10()).abs() < 1e-10);
        assert!((sum.to_tt()?.entry(&[3; 1000])? - 2.0).abs() < 1e-9);
        assert!((x.scaled_dot(&x)?.log10_abs() - 1000.0).abs() < 1e-10);
    }
    Ok(())
}

#[test]
fn bad_trees_and_nodes_are_named() -> Result<()> {
    for tree in TREES {
        assert_eq!(tree.parse::<DimensionTree>()?.to_string(), tree);
    }
    let cases = [
        ("", "no modes"),
        ("(0,1", "not closed"),
        ("(0,1))", "not opened"),
        ("((0),1)", "fewer than two"),
        ("(0,0)", "repeated"),
        ("(0,2)", "no mode 2"),
        ("(0,x)", "'x'"),
        ("(0,1)2", "follows"),
    ];
    cases.into_iter().for_each(|(text, words)| assert_fails(text.parse::<DimensionTree>(), words));
    let x = Ht::<f64>::ones(&TREES[0].parse()?, &SHAPE)?;
    assert_fails(x.add(&Ht::ones(&TREES[1].parse()?, &SHAPE)?), "differ");
    assert_fails(Ht::<f64>::ones(x.tree(), &[2, 2]), "the tree has 5");
    let mut nodes = x.to_nodes()?;
    nodes[2] = Tensor::zeros(&[3, 2])?;
    assert_fails(
        Ht::new(x.tree().clone(), nodes),
        "node 1 has shape [1, 1, 1], but needs [2, 1, 1]",
    );
    Ok(())
}
