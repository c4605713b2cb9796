//! Inputs on which a plain method stalls, crawls or misjudges itself.

use tenrail_core::{Matrix, Result, Rng, SparseTensor, Tensor, Truncation};
use tenrail_decomp::{Compress, CpAls, Format, NonnegativeTucker, SparseHooi, TtAls, TtTuckerSvd};
use tenrail_formats::{Cp, Folded, Network, Tt};

#[test]
fn ranks_grow_through_the_plateaus_of_a_diagonal() -> Result<()> {
    for (sizes, tolerance) in [(&[7, 7, 5][..], 0.19), (&[9; 4], 0.2), (&[20; 3], 1e-9)] {
        let x = Tensor::from_fn(sizes, |i| f64::from(i.iter().all(|&k| k == i[0])))?;
        let (listed, within) = (SparseTensor::from_nonzeros(&x)?, Truncation::tolerance(tolerance));
        for mals in [false, true] {
            let als = TtAls::new(within.clone()).mals(mals);
            for fit in [als.decompose(&x)?, als.decompose(&listed)?] {
                assert!(fit.converged()?.to_dense()?.relative_error(&x)? <= tolerance);
            }
        }
        let tucker = SparseHooi::new(within).decompose(&listed)?.converged()?;
        assert!(tucker.to_dense()?.relative_error(&x)? <= tolerance);
    }
    Ok(())
}

#[test]
fn nonnegative_tucker_fits_exact_data_of_a_wide_range() -> Result<()> {
    for seed in 0..12 {
        let rng = &mut Rng::new(seed);
        let mut factor = |_| {
            let mut factor =
                Matrix::from_fn(40, 4, |_, _| rng.uniform() * f64::from(rng.uniform() < 0.3))?;
            factor.scale_rows(&[(); 40].map(|()| 10f64.powf(4.0 * rng.uniform() - 2.0)));
            Ok(factor)
        };
        let x = Cp::from_factors((0..3).map(&mut factor).collect::<Result<_>>()?)?.to_dense()?;
        let tucker = NonnegativeTucker::new(Truncation::rank(4)).decompose(&x)?.value;
        let error = tucker.to_dense()?.relative_error(&x)?;
        assert!(error < 1e-6, "{error} from seed {seed}");
        assert!(tucker.factors().iter().flat_map(Matrix::as_slice).all(|&entry| entry >= 0.0));
    }
    let x = Tensor::<f64>::random(&[6; 3], &mut Rng::new(0))?.map(f64::abs);
    let by =
        |seed| NonnegativeTucker::new(Truncation::rank(3)).max_iters(5).seed(seed).decompose(&x);
    assert!((by(1)?.report.error - by(2)?.report.error).abs() > 1e-6);
    Ok(())
}

#[test]
fn a_few_nonzeros_need_no_more_terms_than_fibres() -> Result<()> {
    let (rng, als) = (&mut Rng::new(0), CpAls::new(Truncation::tolerance(1e-11)));
    let sizes = [25, 45, 24];
    let indices = (0..57).map(|k| rng.below(sizes[k % 3])).collect();
    let listed =
        SparseTensor::summing(&sizes, indices, (0..19).map(|_| rng.normal::<f64>()).collect())?;
    let x = listed.to_dense()?;
    for fit in [als.decompose(&x)?, als.decompose(&listed)?] {
        let cp = fit.converged()?;
        assert!(cp.rank() <= 19 && cp.to_dense()?.relative_error(&x)? < 1e-11);
    }
    // Three blocks of rank one have 27 fibres, and still get three terms.
    let block = |i: &[usize]| f64::from(i[0] < 9 && i.iter().all(|k| k / 3 == i[0] / 3));
    let x = Tensor::from_fn(&[20; 3], |i| {
        block(i) * i.iter().map(|&k| 1.0 + k as f64).product::<f64>()
    })?;
    assert_eq!(als.decompose(&x)?.converged()?.rank(), 3);
    assert_eq!(als.decompose(&SparseTensor::from_nonzeros(&x)?)?.converged()?.rank(), 3);
    Ok(())
}

#[test]
fn a_conversion_is_judged_on_the_array_without_its_padding() -> Result<()> {
    let x = Tensor::from_fn(&[9, 4, 13], |i| 1.0 / (1 + i.iter().sum::<usize>()) as f64)?;
    let source = Compress::new(Format::Qtt, Truncation::rank(3)).decompose(&x)?.value;
    let x = source.to_dense()?;
    for tolerance in [0.02, 0.1, 0.2, 0.3] {
        for within in [Truncation::tolerance(tolerance), Truncation::absolute(tolerance * x.norm())]
        {
            let within = within.with_rank(2);
            let mut fits = vec![TtTuckerSvd::new(within.clone()).convert(&source)?];
            for format in [Format::Tt, Format::Tucker, Format::Ht, Format::Ring] {
                fits.push(Compress::new(format, within.clone()).convert(&source)?);
            }
            for fit in fits {
                let error = fit.value.to_dense()?.relative_error(&x)?;
                assert!((fit.report.error - error).abs() < 1e-12);
                assert_eq!(fit.report.converged(), error <= tolerance);
            }
        }
    }
    Ok(())
}

/// At a cost quadratic in the cores, this would take many minutes.
#[test]
fn a_long_train_is_made_and_converted() -> Result<()> {
    assert_eq!(Tt::<f64>::random(&[2; 100_000], 3, &mut Rng::new(0))?.ranks()[..3], [2, 3, 3]);
    let flat = Folded::from(Tt::rank_one(&[[0.6, 0.8]; 10_000])?);
    let tucker = Compress::new(Format::Tucker, Truncation::rank(1)).convert(&flat)?.converged()?;
    assert!((tucker.scaled_norm()?.value()? - 1f64).abs() < 1e-9);
    Ok(())
}
