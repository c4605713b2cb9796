//! Each fast route against the plain one, on both sides of the point where it is chosen.

use tenrail_core::{Complex64, Result, Rng, Tensor, Truncation};
use tenrail_decomp::{Hosvd, SvdMethod, TtSvd};
use tenrail_formats::{Network, Tt, Tucker};

use crate::{noisy, smooth, true_error};

const FAST: [SvdMethod; 3] = [SvdMethod::Auto, SvdMethod::Gram, SvdMethod::Randomized];

fn compare<T: tenrail_core::Scalar>(x: &Tensor<T>, truncation: Truncation) -> Result<()> {
    let (svd, hosvd) = (TtSvd::new(truncation.clone()), Hosvd::new(truncation.clone()));
    let (train, tucker) = (
        svd.clone().method(SvdMethod::Qr).decompose(x)?,
        hosvd.clone().method(SvdMethod::Qr).decompose(x)?,
    );
    let allowed = |plain: f64| truncation.relative_tolerance().unwrap_or(1.05 * plain + 1e-14);
    for method in FAST {
        let fit = svd.clone().method(method).decompose(x)?;
        assert!(true_error(&fit, x) <= allowed(train.report.error), "{method:?}");
        assert!(fit.value.parameters() <= train.value.parameters() * 21 / 20, "{method:?}");
        let fit = hosvd.clone().method(method).decompose(x)?;
        assert!(true_error(&fit, x) <= allowed(tucker.report.error), "{method:?}");
        assert!(fit.value.parameters() <= tucker.value.parameters() * 21 / 20, "{method:?}");
    }
    Ok(())
}

#[test]
fn gram_matrices_give_way_where_they_cannot_resolve_the_error() -> Result<()> {
    let x = smooth::<Complex64>(&[4, 4, 4, 12, 12, 12])?;
    for truncation in [2e-4, 1e-4, 1e-11]
        .map(Truncation::tolerance)
        .into_iter()
        .chain([3, 7, 12].map(Truncation::rank))
    {
        compare(&x, truncation)?;
    }
    Ok(())
}

#[test]
fn sketches_match_exact_cuts() -> Result<()> {
    compare(&smooth::<f64>(&[10, 10, 16, 40, 40])?, Truncation::tolerance(1e-9))?;
    let mut rng = Rng::new(1);
    let x = noisy(
        Tucker::<f64>::random(&[170, 160, 160], &[4], &mut rng)?.to_dense()?,
        0.01,
        &mut rng,
    )?;
    compare(&x, Truncation::tolerance(0.011))?;
    compare(&x, Truncation::rank(4))
}

#[test]
fn a_sketch_that_merges_lone_spikes_is_caught() -> Result<()> {
    let mut rng = Rng::new(2);
    let mut x = Tensor::zeros(&[170, 25_000])?;
    (0..160).for_each(|i| x[[i, rng.below(25_000)]] = 1.0);
    for seed in 0..3 {
        let fit = TtSvd::new(Truncation::tolerance(1e-3)).seed(seed).decompose(&x)?;
        assert!(true_error(&fit, &x) < 1e-3);
    }
    Ok(())
}

#[test]
fn subspace_iteration_matches_a_full_svd() -> Result<()> {
    let mut rng = Rng::new(3);
    for shape in [[520, 600], [1100, 200], [200, 1100]] {
        let x = noisy(Tt::<Complex64>::random(&shape, 6, &mut rng)?.to_dense()?, 1e-3, &mut rng)?;
        compare(&x, Truncation::rank(6))?;
        compare(&x, Truncation::tolerance(2e-3))?;
    }
    Ok(())
}

#[test]
fn subspace_iteration_on_a_flat_spectrum_ends_near_the_best_error() -> Result<()> {
    let x = Tensor::<f64>::random(&[900, 1000], &mut Rng::new(5))?;
    let svd = TtSvd::new(Truncation::rank(3));
    let best = svd.clone().method(SvdMethod::Gram).decompose(&x)?.report.error;
    assert!((1.0..1.0002).contains(&(true_error(&svd.decompose(&x)?, &x) / best + 1e-12)));
    Ok(())
}

#[test]
fn two_modes_projected_in_slabs_give_the_true_error() -> Result<()> {
    let mut rng = Rng::new(4);
    let exact = Tucker::<f64>::random(&[46, 46, 45, 45], &[12, 11, 3, 3], &mut rng)?.to_dense()?;
    for level in [0.01, 1e-9] {
        let x = noisy(exact.clone(), level, &mut rng)?;
        let fit = Hosvd::new(Truncation::tolerance(1.5 * level)).decompose(&x)?;
        assert!(fit.value.ranks() == [12, 11, 3, 3] && true_error(&fit, &x) < level);
    }
    Ok(())
}
