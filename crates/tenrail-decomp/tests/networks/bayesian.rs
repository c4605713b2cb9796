//! Bayesian completion, against planted ranks, noise and errors.

use tenrail_core::{Complex64, Result, Rng, Scalar, SparseTensor, Stop, Tensor, shape};
use tenrail_decomp::BayesianCompletion;
use tenrail_formats::{Cp, Network};

use crate::assert_fails;

/// A tensor of rank 3 with entries near `scale`, and 30% of them with relative noise.
fn planted<T: Scalar>(
    sizes: &[usize],
    scale: f64,
    noise: f64,
    seed: u64,
) -> Result<(Tensor<T>, SparseTensor<T>)> {
    let rng = &mut Rng::new(seed);
    let mut truth = Cp::<T>::random(sizes, 3, rng)?.to_dense()?;
    truth.scale(T::from_f64(scale * (truth.len() as f64).sqrt() / truth.norm()));
    let mut seen = Tensor::random(sizes, rng)?;
    seen.scale(T::from_f64(noise * truth.norm() / seen.norm()));
    seen.axpy(T::ONE, &truth)?;
    let mask: Vec<bool> = (0..seen.len()).map(|_| rng.uniform() < 0.3).collect();
    Ok((truth, SparseTensor::from_mask(&seen, &mask)?))
}

fn infers<T: Scalar>(sizes: &[usize], scale: f64, noise: f64, seed: u64) -> Result<()> {
    let (truth, known) = planted::<T>(sizes, scale, noise, seed)?;
    let found = BayesianCompletion::new(7).cp(&known)?.converged()?;
    assert_eq!(found.network.rank(), 3);
    assert!((found.noise / (noise * scale) - 1.0).abs() < 0.07, "{}", found.noise);
    let (mean, mut squares) = (found.network.to_dense()?, 0.0);
    assert!(mean.relative_error(&truth)? < 0.6 * noise);
    for (at, (&mean, &truth)) in mean.as_slice().iter().zip(truth.as_slice()).enumerate() {
        squares +=
            ((mean - truth).modulus() / found.deviation(&shape::unravel(at, sizes))?).powi(2);
    }
    // The errors are as large as the posterior says.
    let ratio = (squares / truth.len() as f64).sqrt();
    assert!((0.75..1.3).contains(&ratio), "{ratio}");
    Ok(())
}

#[test]
fn the_rank_the_noise_and_the_errors_are_inferred() -> Result<()> {
    for seed in 0..3 {
        infers::<f64>(&[16, 18, 14], 1e-150, 0.2, seed)?;
        infers::<Complex64>(&[8, 9, 7, 8], 1e150, 0.02, seed)?;
    }
    infers::<f32>(&[16, 18, 14], 1.0, 0.1, 0)
}

#[test]
fn exact_empty_and_senseless_data_are_told_apart() -> Result<()> {
    let (truth, known) = planted::<f64>(&[12; 3], 1.0, 0.0, 1)?;
    let found = BayesianCompletion::new(5).cp(&known)?.converged()?;
    assert!(found.network.to_dense()?.relative_error(&truth)? < 1e-5);
    assert_fails(found.deviation(&[0, 12, 0]), "12");
    assert!(BayesianCompletion::new(2).cp(&known)?.report.notes[0].contains("may be above 2"));
    assert_eq!(
        BayesianCompletion::new(5).max_iters(1).cp(&known)?.report.stop,
        Stop::MaxIterations
    );

    let noise = Tensor::<f64>::random(&[known.len()], &mut Rng::new(5))?.into_vec();
    let fit = BayesianCompletion::new(3).cp(&known.with_values(noise)?)?;
    assert!(
        fit.report.notes[0].contains("supports no term") && (fit.value.noise - 1.0).abs() < 0.1
    );
    let zero = BayesianCompletion::new(3).cp(&known.with_values(vec![0.0; known.len()])?)?;
    assert_eq!(zero.converged()?.network.norm()?, 0.0);
    assert_fails(BayesianCompletion::new(0).cp(&known), "rank");
    assert_fails(
        BayesianCompletion::new(2).cp(&SparseTensor::<f64>::new(&[3, 3], vec![], vec![])?),
        "no entry",
    );
    Ok(())
}
