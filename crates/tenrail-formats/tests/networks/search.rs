use tenrail_core::{Complex64, Result, Rng, Scalar, Tensor, shape};
use tenrail_formats::{Network, Tt};

use crate::assert_fails;

#[test]
fn the_largest_entry_is_found() -> Result<()> {
    for seed in 0..8 {
        let x = Tt::<Complex64>::random(&[5; 6], 3, &mut Rng::new(seed))?;
        let (dense, (index, value)) = (x.to_dense()?, x.largest_entry(100)?);
        let largest = dense.as_slice().iter().map(|value| value.modulus()).fold(0.0, f64::max);
        assert_eq!(dense[&index].modulus(), largest);
        assert!((value.value()? - dense[&index]).modulus() < 1e-13);
    }
    let (index, value) = Tt::rank_one(&[[1.0, 10.0, 3.0]; 500])?.largest_entry(1)?;
    assert!(index == [1; 500] && (value.log10_abs() - 500.0).abs() < 1e-10);
    Ok(())
}

/// Pearson's statistic of the samples, over its 23 degrees of freedom.
fn misfit(samples: &[usize], weights: &Tensor<f64>) -> Result<f64> {
    let mut counts = Tensor::<f64>::zeros(weights.shape())?;
    samples.chunks(3).for_each(|index| counts[index] += 1.0);
    let scale = (samples.len() / 3) as f64 / weights.as_slice().iter().sum::<f64>();
    let terms = counts
        .as_slice()
        .iter()
        .zip(weights.as_slice())
        .map(|(count, w)| (count - w * scale).powi(2) / (w * scale));
    Ok(terms.sum::<f64>() / (shape::saturating_len(weights.shape()) - 1) as f64)
}

#[test]
fn samples_follow_the_entries_or_their_squares() -> Result<()> {
    let rng = &mut Rng::new(0);
    let x = Tt::<Complex64>::random(&[2, 3, 4], 2, rng)?;
    let squares = x.to_dense()?.map(Scalar::modulus_squared);
    assert!(misfit(&x.sample_squared(20_000, rng)?, &squares)? < 2.2);
    assert!(misfit(&x.hadamard(&x.conj())?.sample(20_000, rng)?, &squares)? < 2.2);
    assert_fails(Tt::rank_one(&[[2.0, -1.0]])?.sample(1, rng), "negative");
    assert_fails(Tt::<f64>::zeros(&[3, 3])?.sample_squared(1, rng), "zero");
    Ok(())
}
