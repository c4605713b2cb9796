use tenrail_core::{Complex64, Result, Rng, Stop, Tensor, Truncation};
use tenrail_decomp::Smallest;
use tenrail_formats::{Cp, Network, Tt, Tucker};

use crate::noisy;

fn choose(planted: &impl Network<Complex64>, order: &[usize]) -> Result<&'static str> {
    let x = noisy(planted.to_dense()?.permute(order)?, 1e-7, &mut Rng::new(0))?;
    let fit = Smallest::new(Truncation::tolerance(1e-6)).decompose(&x)?;
    let error = fit.value.to_dense()?.relative_error(&x)?;
    assert!(
        error <= 1e-6 && (error / fit.report.error - 1.0).abs() < 1e-3 && fit.report.converged()
    );
    assert_eq!(
        fit.value.network().tensor().parameters(),
        planted.parameters(),
        "{:?}",
        fit.report.notes
    );
    Ok(fit.value.network().format())
}

#[test]
fn the_planted_format_and_mode_order_win() -> Result<()> {
    let mut rng = Rng::new(1);
    assert_eq!(choose(&Cp::random(&[11, 12, 13], 6, &mut rng)?, &[0, 1, 2])?, "cp");
    assert_eq!(choose(&Tucker::random(&[23, 29, 31], &[4], &mut rng)?, &[0, 1, 2])?, "tucker");
    assert_eq!(choose(&Tt::random(&[5; 5], 3, &mut rng)?, &[2, 0, 4, 1, 3])?, "tt");
    Ok(())
}

#[test]
fn a_cap_wins_and_a_tolerance_is_required() -> Result<()> {
    let x = Tensor::<f64>::random(&[5, 6, 7], &mut Rng::new(2))?;
    let fit = Smallest::new(Truncation::tolerance(1e-3).with_rank(2)).decompose(&x)?;
    assert!(fit.value.network().tensor().max_rank() == 2 && fit.report.stop == Stop::RankCap);
    assert!(Smallest::new(Truncation::rank(2)).decompose(&x).is_err());
    for x in [Tensor::zeros(&[4, 3, 5])?, Tensor::filled(&[1], 2.0)?] {
        assert_eq!(
            Smallest::new(Truncation::tolerance(0.1)).decompose(&x)?.converged()?.to_dense()?,
            x
        );
    }
    Ok(())
}
