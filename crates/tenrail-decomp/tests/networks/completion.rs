use tenrail_core::{Complex64, Fit, Result, Rng, Scalar, SparseTensor, Stop, Tensor, Truncation};
use tenrail_decomp::{Completed, Completion, HardThresholding};
use tenrail_formats::{Cp, Network, Tt, Tucker};

use crate::assert_fails;

const SHAPE: [usize; 3] = [18, 20, 22];

fn sampled<T: Scalar>(x: &Tensor<T>, fraction: f64, noise: f64) -> Result<SparseTensor<T>> {
    let (rng, size) = (&mut Rng::new(7), noise * x.norm() / (x.len() as f64).sqrt());
    SparseTensor::from_known(&x.map(|value| {
        if rng.uniform() < fraction {
            value + rng.normal::<T>().scale(size)
        } else {
            T::from_f64(f64::NAN)
        }
    }))
}

/// Asserts that the report counts the known entries, and returns the error on all of them.
#[track_caller]
fn whole_error<T: Scalar>(
    fit: &Fit<Completed<impl Network<T>>>,
    known: &SparseTensor<T>,
    truth: &Tensor<T>,
) -> Result<f64> {
    let on_known =
        Tensor::from(fit.value.network.entries(known.indices())?).relative_error(known.values())?;
    assert!(
        (on_known - fit.report.error).abs() < 1e-6 * on_known + 1e3 * T::EPSILON,
        "{on_known} {:?}",
        fit.report
    );
    fit.value.network.to_dense()?.relative_error(truth)
}

fn recover<T: Scalar, N: Network<T>>(
    truth: N,
    noise: f64,
    complete: impl Fn(&Completion, &SparseTensor<T>) -> Result<Fit<Completed<N>>>,
) -> Result<()> {
    let dense = truth.to_dense()?;
    let known = sampled(&dense, 0.3, noise)?;
    let fit = complete(&Completion::new(Truncation::exact()), &known)?;
    let (error, ranks) = (whole_error(&fit, &known, &dense)?, fit.value.network.ranks());
    assert!(
        fit.report.converged() && error < 0.6 * noise + 1e-10 && ranks == truth.ranks(),
        "{error} {ranks:?} {:?}",
        truth.ranks()
    );
    Ok(())
}

fn planted<T: Scalar>(noise: f64) -> Result<()> {
    let rng = &mut Rng::new(0);
    recover(Cp::<T>::random(&SHAPE, 4, rng)?, noise, Completion::cp)?;
    recover(Tucker::<T>::random(&SHAPE, &[3, 2, 4], rng)?, noise, Completion::tucker)?;
    recover(Tt::<T>::random(&SHAPE, 3, rng)?, noise, Completion::tt)
}

#[test]
fn planted_tensors_and_their_ranks_are_recovered() -> Result<()> {
    for noise in [0.0, 0.05] {
        planted::<f64>(noise)?;
        planted::<Complex64>(noise)?;
    }
    Ok(())
}

#[test]
fn a_train_of_ten_modes_is_completed_from_one_entry_in_a_hundred_million() -> Result<()> {
    let rng = &mut Rng::new(0);
    let core = |k: usize| {
        Tensor::from_fn(&[if k == 0 { 1 } else { 3 }, 20, if k == 9 { 1 } else { 3 }], |_| {
            rng.uniform()
        })
    };
    let truth = Tt::new((0..10).map(core).collect::<Result<_>>()?)?;
    let indices: Vec<usize> = (0..1_000_000).map(|_| rng.below(20)).collect();
    let known = SparseTensor::new(&[20; 10], indices.clone(), truth.entries(&indices)?)?;
    let train = Completion::new(Truncation::tolerance(1e-7)).tt(&known)?.converged()?.network;
    assert!(train.relative_error(&truth)? < 1e-6 && train.ranks() == [3; 9], "{:?}", train.ranks());
    Ok(())
}

#[test]
fn smoothness_is_chosen_for_smooth_modes_and_fills_an_empty_slice() -> Result<()> {
    let rng = &mut Rng::new(1);
    let rough: Vec<f64> = (0..60).map(|_| rng.normal()).collect();
    let wave = |i: usize, r: usize| (0.05 * (i * (r + 1)) as f64 + r as f64).sin();
    let truth = Tensor::from_fn(&[60, 60, 30], |i| {
        (0..2).map(|r| wave(i[0], r) * wave(i[1], r + 1) * rough[2 * i[2] + r]).sum::<f64>()
    })?;
    let all = sampled(&truth, 0.03, 0.3)?;
    let (indices, values): (Vec<&[usize]>, Vec<f64>) =
        all.iter().filter(|(index, _)| index[0] != 20).unzip();
    let known = SparseTensor::new(truth.shape(), indices.concat(), values)?;
    let completion = Completion::new(Truncation::rank(2));
    let (chosen, plain) =
        (completion.cp(&known)?, completion.clone().smoothness(&[0.0]).ridge(0.0).cp(&known)?);
    assert!(whole_error(&chosen, &known, &truth)? < 0.7 * whole_error(&plain, &known, &truth)?);
    assert!(chosen.value.smoothness[0] > 10.0 * chosen.value.smoothness[2]);
    assert!(chosen.value.held_out_error.is_some_and(|error| (0.25..0.35).contains(&error)));
    assert!(
        chosen
            .value
            .network
            .select(0, 20)?
            .to_dense()?
            .relative_error(truth.view().select(0, 20)?)?
            < 0.2
    );
    assert!(
        plain.report.notes[0]
            .contains("mode 0 has no known entry in 1 of its 60 slices, first at index 20")
    );
    assert_eq!(chosen.value.network, completion.cp(&known)?.value.network);
    Ok(())
}

#[test]
fn a_ridge_shrinks_singular_values_by_its_weight() -> Result<()> {
    // On a whole matrix, equal ridges on both factors are a nuclear norm, which lowers each singular value.
    let x = Tensor::<f64>::random(&[12, 10], &mut Rng::new(0))?;
    let (known, scale) = (SparseTensor::from_known(&x)?, x.norm() / 120f64.sqrt());
    let completion =
        Completion::new(Truncation::rank(3).with_tolerance(0.0)).held_out(0.0).ridge(1.5);
    let found = completion.cp(&known)?.value.network.to_dense()?;
    let (ours, theirs) =
        (tenrail_linalg::svd(found.matrix(1)?)?.values, tenrail_linalg::svd(x.matrix(1)?)?.values);
    assert!(
        (0..3).all(|k| (theirs[k] - ours[k] - 1.5 * scale).abs() < 1e-8),
        "{ours:?} {theirs:?}"
    );
    Ok(())
}

fn thresholding<T: Scalar>() -> Result<()> {
    let truth = Tt::<T>::random(&[10, 12, 10, 12], 3, &mut Rng::new(0))?;
    let known = sampled(&truth.to_dense()?, 0.25, 0.0)?;
    let train =
        HardThresholding::new(Truncation::rank(3).with_tolerance(1e-9)).tt(&known)?.converged()?;
    assert!(train.relative_error(&truth)? < 1e-8);
    Ok(())
}

#[test]
fn hard_thresholding_recovers_a_planted_train() -> Result<()> {
    thresholding::<f64>()?;
    thresholding::<Complex64>()
}

#[test]
fn starts_caps_few_modes_and_extreme_scales_are_handled() -> Result<()> {
    let truth = Tt::<f64>::random(&SHAPE, 3, &mut Rng::new(0))?;
    let known = sampled(&truth.to_dense()?, 0.3, 0.0)?;
    assert_eq!(
        Completion::new(Truncation::rank(2).with_tolerance(1e-6)).tt(&known)?.report.stop,
        Stop::RankCap
    );
    let start = truth.scale(1.3)?;
    assert!(
        Completion::new(Truncation::exact())
            .tt_from(&known, &start)?
            .value
            .network
            .relative_error(&truth)?
            < 1e-10
    );
    let completion = Completion::new(Truncation::rank(5));
    for (shape, scale) in [(&[1][..], 1.0), (&[40], 1e-200), (&[9, 8], 1e200), (&[3, 4, 5], 0.0)] {
        let x = Tensor::filled(shape, scale)?;
        let known = SparseTensor::from_known(&x)?;
        assert!(whole_error(&completion.cp(&known)?, &known, &x)? < 1e-9);
        assert!(whole_error(&completion.tucker(&known)?, &known, &x)? < 1e-9);
        assert!(whole_error(&completion.tt(&known)?, &known, &x)? < 1e-9);
    }
    Ok(())
}

#[test]
fn bad_input_is_named_and_noise_is_not_passed_off_as_a_model() -> Result<()> {
    let (completion, noise) =
        (Completion::new(Truncation::exact()), Tensor::<f64>::random(&SHAPE, &mut Rng::new(0))?);
    let known = sampled(&noise, 0.3, 0.0)?;
    assert!(completion.cp(&known)?.report.notes[0].contains("does not predict"));
    assert_fails(completion.tt(&sampled(&noise, 0.0, 0.0)?), "no entry is known");
    assert_fails(completion.clone().ridge(-1.0).tt(&known), "a penalty is -1");
    assert_fails(completion.clone().smoothness(&[1.0, 1.0]).tt(&known), "1 or 3 are needed");
    assert_fails(completion.held_out(0.9).tt(&known), "held-out part");
    assert_fails(
        HardThresholding::new(Truncation::tolerance(0.1)).tt(&known),
        "ranks must be given",
    );
    Ok(())
}

#[test]
fn few_entries_of_a_tensor_with_no_mean_do_not_trap_the_search() -> Result<()> {
    for seed in 0..4 {
        let (rng, completion) =
            (&mut Rng::new(seed), Completion::new(Truncation::rank(3)).seed(seed));
        let (cp, train) = (
            Cp::<f64>::random(&[10; 4], 3, rng)?.to_dense()?,
            Tt::<f64>::random(&[10; 4], 3, rng)?.to_dense()?,
        );
        let known = sampled(&cp, 0.12, 0.02)?;
        assert!(whole_error(&completion.cp(&known)?, &known, &cp)? < 0.02, "CP, seed {seed}");
        let known = sampled(&train, 0.12, 0.02)?;
        assert!(whole_error(&completion.tt(&known)?, &known, &train)? < 0.02, "TT, seed {seed}");
    }
    Ok(())
}
