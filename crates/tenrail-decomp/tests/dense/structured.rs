//! Coupled and symmetric CP, and block terms.

use tenrail_core::{Complex64, Matrix, Result, Rng, Scalar, Tensor};
use tenrail_decomp::{BlockTerms, CoupledCp, CoupledTensor, SymmetricCp, factor_match};
use tenrail_formats::{Cp, Network, Tucker};

use crate::{noisy, true_error};

fn symmetric<T: Scalar>(
    size: usize,
    rank: usize,
    order: usize,
    conjugated: &[usize],
) -> Result<()> {
    for seed in 0..3 {
        let mut rng = Rng::new(seed);
        let a = Cp::<T>::random(&[size], rank, &mut rng)?.normalized()?.into_parts().1.remove(0);
        let factors = (0..order)
            .map(|mode| if conjugated.contains(&mode) { a.map(T::conj) } else { a.clone() });
        let truth = Cp::new(
            (0..rank).map(|r| T::from_f64([1.0, -1.0][r % 2])).collect(),
            factors.collect(),
        )?;
        for level in [0.0, 1e-6] {
            let x = noisy(truth.to_dense()?, level, &mut rng)?;
            let fit = SymmetricCp::new(rank).conjugated(conjugated).decompose(&x)?;
            assert!(
                true_error(&fit, &x) < level + 1e-13 && fit.report.converged(),
                "{size} {rank} {seed}: {:?}",
                fit.report
            );
            assert!(factor_match(&truth, &fit.value)?.weighted_score > 0.98);
            let found = fit.value.factors();
            assert_eq!(
                found[1],
                if conjugated.contains(&1) { found[0].map(T::conj) } else { found[0].clone() }
            );
        }
    }
    Ok(())
}

#[test]
fn symmetric_factors_are_recovered_with_their_signs_and_beyond_the_size() -> Result<()> {
    symmetric::<f64>(6, 4, 3, &[])?;
    symmetric::<f64>(4, 6, 4, &[])?;
    symmetric::<Complex64>(5, 3, 3, &[])?;
    symmetric::<Complex64>(4, 6, 4, &[1, 3])
}

#[test]
fn coupling_identifies_a_matrix_and_a_tensor_that_alone_are_not() -> Result<()> {
    let mut rng = Rng::new(1);
    let [a, b, c, d, e, f] =
        [8, 7, 6, 9, 2, 2].map(|size| Matrix::<Complex64>::random(size, 4, &mut rng).unwrap());
    let truths =
        [vec![d, c.map(Scalar::conj)], vec![a.clone(), b, c.clone()], vec![e, a.clone(), f, c]]
            .map(|factors| Cp::from_factors(factors).unwrap());
    for scale in [1.0, 1e-250] {
        let dense = truths.each_ref().map(|truth| truth.to_dense().unwrap().map(|x| x * scale));
        let tensors = [
            CoupledTensor::new(&dense[0], &[30, 20]).conjugated(&[1]),
            CoupledTensor::new(&dense[1], &[0, 10, 20]),
            CoupledTensor::new(&dense[2], &[40, 0, 50, 20]),
        ];
        let fit = CoupledCp::new(4).decompose(&tensors)?;
        for ((truth, model), x) in truths.iter().zip(&fit.value).zip(&dense) {
            assert!(
                factor_match(truth, model)?.score > 1.0 - 1e-10
                    && model.to_dense()?.relative_error(x)? < 1e-12
            );
        }
        assert_eq!(
            CoupledCp::new(4).tolerance(1e-10).decompose_from(&tensors, &truths)?.report.iterations,
            0
        );
    }
    Ok(())
}

#[test]
fn a_coupled_fit_is_a_minimum_of_the_weighted_errors() -> Result<()> {
    let mut rng = Rng::new(2);
    let truth = Cp::<Complex64>::random(&[4, 5, 3], 2, &mut rng)?;
    let side =
        Cp::from_factors(vec![truth.factors()[0].map(Scalar::conj), truth.factors()[0].clone()])?;
    let data = [
        noisy(truth.to_dense()?, 0.2, &mut rng)?,
        noisy(side.scale(Complex64::from(5.0))?.to_dense()?, 0.2, &mut rng)?,
    ];
    let tensors = [
        CoupledTensor::new(&data[0], &[0, 1, 2]).weight(3.0),
        CoupledTensor::new(&data[1], &[0, 0]).conjugated(&[0]),
    ];
    let fit = CoupledCp::new(2).min_improvement(1e-14).decompose(&tensors)?;
    let direction = Matrix::random(4, 2, &mut rng)?;
    let objective = |step: f64| -> Result<f64> {
        let mut models = [0, 1].map(|t| fit.value[t].clone().into_parts());
        models[0].1[0].axpy(step.into(), &direction)?;
        models[1].1 = vec![models[0].1[0].map(Scalar::conj), models[0].1[0].clone()];
        let (mut errors, mut norms) = (0.0, 0.0);
        for (((weights, factors), x), weight) in models.into_iter().zip(&data).zip([3.0, 1.0]) {
            errors += weight
                * (Cp::new(weights, factors)?.to_dense()?.relative_error(x)? * x.norm()).powi(2);
            norms += weight * x.norm().powi(2);
        }
        Ok(errors / norms)
    };
    assert!((objective(0.0)?.sqrt() - fit.report.error).abs() < 1e-12);
    assert!(((objective(1e-5)? - objective(-1e-5)?) / 2e-5).abs() < 1e-6);
    Ok(())
}

fn blocks<T: Scalar>(shape: &[usize], ranks: &[&[usize]], level: f64) -> Result<()> {
    for seed in 0..3 {
        let mut rng = Rng::new(seed);
        let block = |ranks: &&[usize]| {
            let block = Tucker::<T>::random(shape, ranks, &mut rng)?;
            block.scale(T::from_f64(1.0 / block.norm()?))
        };
        let truths = ranks.iter().map(block).collect::<Result<Vec<_>>>()?;
        let sum = |blocks: &[Tucker<T>]| {
            blocks[1..].iter().try_fold(blocks[0].clone(), |sum, block| sum.add(block))
        };
        let x = noisy(sum(&truths)?.to_dense()?, level, &mut rng)?;
        for fit in [
            BlockTerms::new(ranks).decompose(&x)?,
            BlockTerms::new(ranks).decompose_from(&x, &truths)?,
        ] {
            for truth in &truths {
                let errors = fit
                    .value
                    .iter()
                    .map(|block| block.to_dense()?.relative_error(&truth.to_dense()?));
                let nearest = errors.collect::<Result<Vec<f64>>>()?.into_iter().fold(1.0, f64::min);
                assert!(
                    nearest < 5.0 * level + 1e-9,
                    "{ranks:?} {seed}: {nearest} {:?}",
                    fit.report
                );
            }
            assert!(true_error(&fit.try_map(|blocks| sum(&blocks))?, &x) < level + 1e-12);
        }
    }
    Ok(())
}

#[test]
fn planted_blocks_are_separated() -> Result<()> {
    for level in [0.0, 1e-3] {
        blocks::<f64>(&[20, 18, 5], &[&[2, 2, 1], &[4, 4, 1], &[1, 1, 1], &[2, 2, 1]], level)?;
        blocks::<Complex64>(&[2, 12, 11], &[&[1, 2, 2], &[1, 3, 3], &[1, 2, 2]], level)?;
        blocks::<Complex64>(&[9, 8, 7], &[&[2, 2, 2], &[3, 2, 2]], level)?;
        blocks::<f64>(&[14, 12, 11], &[&[2, 3, 2], &[3, 2, 3], &[2, 2, 2], &[4, 3, 3]], level)?;
        blocks::<f64>(&[7, 7, 7, 4], &[&[2, 2, 2, 1], &[2, 2, 2, 1]], level)?;
    }
    Ok(())
}

#[test]
fn structured_fits_name_bad_input_and_take_zero() -> Result<()> {
    let (x, zero) =
        (Tensor::<f64>::random(&[3, 3, 4], &mut Rng::new(3))?, Tensor::<f64>::zeros(&[3, 3, 3])?);
    let complaints = [
        (SymmetricCp::new(2).decompose(&x).err(), "mode 2 of tensor 0 has size 4"),
        (SymmetricCp::new(0).decompose(&zero).err(), "a rank is 0"),
        (SymmetricCp::new(usize::MAX).decompose(&zero).err(), "memory"),
        (
            CoupledCp::new(2).decompose(&[CoupledTensor::new(&x, &[0, 1])]).err(),
            "3 modes, but 2 labels",
        ),
        (CoupledCp::new(2).decompose::<f64>(&[]).err(), "no tensors"),
        (BlockTerms::new(&[[2, 2]]).decompose(&x).err(), "2 ranks, but the tensor has 3 modes"),
    ];
    for (error, words) in complaints {
        assert!(error.is_some_and(|error| error.to_string().contains(words)), "{words}");
    }
    assert_eq!(SymmetricCp::new(2).decompose(&zero)?.value.to_dense()?, zero);
    assert_eq!(BlockTerms::new(&[[2, 2, 1]]).decompose(&zero)?.value[0].to_dense()?, zero);
    let lowered = BlockTerms::new(&[[2, 9, 1]]).decompose(&x)?;
    assert!(lowered.value[0].ranks() == [2, 2, 1] && lowered.report.notes[0].contains("lowered"));
    Ok(())
}
