//! The routes that long or rough signals take, against the plain ones.

use tenrail_core::{Complex64, Control, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_formats::{Network, Tt};
use tenrail_tensorize::{DigitOrder, Layout, convolve, fft, quantized};

fn structured<T: Scalar>() -> Result<()> {
    let (rng, folded) = (&mut Rng::new(0), Layout::folded(&[4, 5, 6], DigitOrder::default())?);
    for layout in [
        Layout::hankel(&[40, 30, 50])?,
        Layout::toeplitz(&[5, 1, 4, 6])?,
        Layout::hankel(&[7])?,
        folded,
    ] {
        let sample = |t: usize| {
            T::from_parts(1.0 + t as f64, 3.0).reciprocal() + rng.normal::<T>().scale(1e-6)
        };
        let signal: Vec<T> =
            (0..layout.signal_len()?).map(sample).map(|x| x.scale(1e200)).collect();
        let (view, loose) = (layout.view(&signal)?, Truncation::tolerance(1e-3));
        let x = view.to_tensor()?;
        let (absolute, capped) =
            (Truncation::absolute(1e-3 * x.norm()), loose.clone().with_rank(1));
        for (truncation, tolerance) in
            [(loose, 1e-3), (absolute, 1e-3), (Truncation::tolerance(1e-10), 1e-10), (capped, 1e-3)]
        {
            let fit = view.approximate_tt(&truncation, &Control::new())?;
            let error = fit.value.to_dense()?.relative_error(&x)?;
            assert!(
                (fit.report.error - error).abs() < 1e-6 * error + 1e-14,
                "{error} {:?}",
                fit.report
            );
            assert_eq!(
                fit.report.stop,
                if error <= tolerance { Stop::Converged } else { Stop::RankCap }
            );
            assert_eq!(fit.value.ranks(), view.to_tt()?.round(&truncation)?.value.ranks());
        }
    }
    Ok(())
}

#[test]
fn a_structured_tensor_is_truncated_from_its_signal() -> Result<()> {
    structured::<f64>()?;
    structured::<Complex64>()?;
    let signal: Vec<f64> = (0..2998).map(|t| (0.3 * t as f64).sin()).collect();
    let hankel = Layout::hankel(&[1000; 3])?.view(&signal)?;
    let train =
        hankel.approximate_tt(&Truncation::tolerance(1e-11), &Control::new())?.converged()?;
    assert!(train.ranks() == [2, 2] && (train.entry(&[999, 500, 3])? - signal[1502]).abs() < 1e-10);
    Ok(())
}

fn rough<T: Scalar>() -> Result<()> {
    let (rng, tight) = (&mut Rng::new(0), Truncation::tolerance(1e-12));
    let close = |train: Tt<T>, exact: &[T]| -> Result<bool> {
        Ok(train.to_dense()?.reshape(&[exact.len()])?.relative_error(exact)? < 1e-11)
    };
    // The first rank stays a train, and the second goes through the dense vectors.
    for rank in [2, 32] {
        let (x, y) = (
            Tt::<T>::random(&[2; 10], rank, rng)?.scale(T::from_f64(1e100))?,
            Tt::random(&[2; 10], rank, rng)?,
        );
        let (a, b) = (x.to_dense()?.into_vec(), y.to_dense()?.into_vec());
        let mut exact = convolve(&a[..], &b[..])?.into_vec();
        exact.push(T::ZERO);
        assert!(close(quantized::convolve(&x, &y, &tight)?.converged()?, &exact)?);
        let wrapped: Vec<T> = (0..1024).map(|t| exact[t] + exact[t + 1024]).collect();
        assert!(close(quantized::convolve_circular(&x, &y, &tight)?.converged()?, &wrapped)?);
        let spectrum = quantized::fourier(&x, &tight)?.converged()?;
        let found = spectrum.to_dense()?.map(Scalar::cast::<Complex64>).reshape(&[1024])?;
        assert!(found.relative_error(&Tensor::from(fft::forward(&a, 1024)?))? < 1e-11);
        let back = quantized::inverse_fourier(&spectrum, &tight)?.converged()?;
        assert!(back.relative_error(&x.cast()?)? < 1e-11);
    }
    Ok(())
}

#[test]
fn rough_quantized_vectors_are_convolved_and_transformed() -> Result<()> {
    rough::<f64>()?;
    rough::<Complex64>()
}
