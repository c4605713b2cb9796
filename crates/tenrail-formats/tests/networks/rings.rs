use tenrail_core::{Complex64, Result, Rng, Scalar, Stop, Tensor, Truncation, einsum, hadamard};
use tenrail_formats::{Network, Ring, Tt, TtTucker, Tucker};

use crate::{assert_fails, assert_holds, dense_sum};

#[test]
fn a_ring_is_the_trace_of_its_cores() -> Result<()> {
    let x = Ring::<Complex64>::random(&[3, 4, 5], &[2, 3, 4], &mut Rng::new(0))?;
    let cores = x.to_cores()?;
    let dense = einsum("aib,bjc,cka->ijk", &cores.iter().map(Tensor::view).collect::<Vec<_>>())?;
    assert_eq!((x.ranks(), x.parameters()), (vec![2, 3, 4], 24 + 24 + 60));
    assert_holds(&x.rotate(2)?, &dense.permute(&[2, 0, 1])?)?;
    assert_holds(&x, &dense)
}

fn algebra<T: Scalar>(shape: &[usize]) -> Result<()> {
    let rng = &mut Rng::new(1);
    let (x, y) = (Ring::<T>::random(shape, &[2], rng)?, Ring::random(shape, &[3], rng)?);
    let (a, b, weight) = (x.to_dense()?, y.to_dense()?, T::from_parts(-2.0, 0.5));
    assert_holds(&x.add(&y.scale(weight)?)?, &dense_sum(&a, weight, &b)?)?;
    assert_holds(&x.hadamard(&y.conj())?, &hadamard(&a, &b.conj())?)?;
    assert_holds(&x.to_tt()?, &a)?;
    assert!((x.dot(&y)? - a.dot(&b)?).modulus() < 1e-13);
    assert!((x.sum()? - a.as_slice().iter().copied().sum()).modulus() < 1e-13);

    let twice = x.add(&x)?.round(&Truncation::tolerance(1e-10))?.converged()?;
    assert_eq!(twice.ranks(), x.ranks());
    assert_holds(&twice, &dense_sum(&a, T::ONE, &a)?)?;
    let zero = x.sub(&x)?.round(&Truncation::tolerance(1e-10))?.converged()?;
    assert!(zero.norm()? == 0.0 && zero.max_rank() == 1);
    Ok(())
}

#[test]
fn ring_algebra_matches_dense() -> Result<()> {
    for shape in [&[4][..], &[4, 5], &[3, 4, 2, 5, 3]] {
        algebra::<f64>(shape)?;
        algebra::<Complex64>(shape)?;
    }
    Ok(())
}

#[test]
fn ring_rounding_reports_the_true_error() -> Result<()> {
    let rng = &mut Rng::new(2);
    let x = Ring::<f64>::random(&[5; 5], &[3], rng)?
        .add(&Ring::random(&[5; 5], &[3], rng)?.scale(1e-3)?)?;
    for (truncation, stop, rank) in [
        (Truncation::tolerance(0.02), Stop::Converged, 3),
        (Truncation::tolerance(0.02).with_rank(2), Stop::RankCap, 2),
    ] {
        let fit = x.round(&truncation)?;
        assert_eq!((fit.report.stop, fit.value.ranks()), (stop, vec![rank; 5]));
        assert!(
            (fit.value.to_dense()?.relative_error(&x.to_dense()?)? - fit.report.error).abs()
                < 1e-12
        );
    }
    Ok(())
}

#[test]
fn a_long_ring_keeps_its_norm_and_an_open_one_is_refused() -> Result<()> {
    let x = Ring::new(vec![Tensor::filled(&[2, 10, 2], 0.5)?; 1000])?;
    assert!(
        (x.log10_norm()? - 500.0).abs() < 1e-10 && (x.entry(&[1; 1000])? - 1.0f64).abs() < 1e-12
    );
    assert_fails(
        Ring::new(vec![Tensor::<f64>::zeros(&[2, 3, 4])?]),
        "left rank 2, but the last has right rank 4",
    );
    Ok(())
}

#[test]
fn tt_tucker_matches_dense() -> Result<()> {
    let rng = &mut Rng::new(3);
    let train = Tucker::<Complex64>::random(&[6, 7, 8, 5], &[2, 3, 2, 3], rng)?.to_tt()?;
    let x = TtTucker::from_tt(&train, &Truncation::tolerance(1e-10))?.converged()?;
    assert_eq!(x.ranks(), [2, 3, 2, 3, 2, 6, 3]);
    let other = Tt::random(&[6, 7, 8, 5], 3, rng)?;
    let y = TtTucker::from_tt(&other, &Truncation::tolerance(0.5))?;
    let (a, b) = (train.to_dense()?, y.value.to_dense()?);
    assert!((b.relative_error(&other.to_dense()?)? - y.report.error).abs() < 1e-12);
    assert_holds(&x.to_tucker()?, &a)?;
    assert_holds(&x.add(&y.value)?, &dense_sum(&a, Complex64::ONE, &b)?)?;
    assert!((x.dot(&y.value)? - a.dot(&b)?).norm() < 1e-12 * a.norm());
    assert_eq!(x.add(&x)?.round(&Truncation::tolerance(1e-10))?.converged()?.ranks(), x.ranks());
    Ok(())
}
