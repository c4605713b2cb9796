use tenrail_core::{Complex64, Result, Rng, Scalar, Stop, Tensor, Truncation};
use tenrail_decomp::{HtDirection, HtSvd, RingAls, RingSvd, TtTuckerSvd};
use tenrail_formats::{Ht, Network, Ring};

use crate::{assert_fails, smooth, true_error};

const SHAPE: [usize; 5] = [5, 4, 6, 3, 5];

fn hierarchical<T: Scalar>() -> Result<()> {
    for tree in ["((0,1),(2,(3,4)))", "(0,1,2,3,4)", "((3,0),(4,1,2))"] {
        let planted = Ht::<T>::random(&tree.parse()?, &SHAPE, 3, &mut Rng::new(0))?;
        let (dense, curve) = (planted.to_dense()?, smooth::<T>(&SHAPE)?);
        for direction in [HtDirection::LeavesToRoot, HtDirection::RootToLeaves] {
            let svd = |truncation| {
                HtSvd::new(truncation).tree(planted.tree().clone()).direction(direction)
            };
            let fit = svd(Truncation::tolerance(1e-11)).decompose(&dense)?;
            assert!(true_error(&fit, &dense)? < 1e-13);
            assert_eq!(fit.value.ranks(), planted.ranks());
            for tolerance in [0.3, 1e-3, 1e-7] {
                assert!(
                    true_error(&svd(Truncation::tolerance(tolerance)).decompose(&curve)?, &curve)?
                        <= tolerance
                );
            }
            let tails: f64 =
                planted.singular_values()?.iter().map(|values| values[2].powi(2)).sum();
            let fit = svd(Truncation::tolerance(1e-3).with_rank(2)).decompose(&dense)?;
            assert!(true_error(&fit, &dense)? <= tails.sqrt() && fit.report.stop == Stop::RankCap);
        }
    }
    Ok(())
}

#[test]
fn the_hierarchical_svd_recovers_planted_ranks_and_keeps_its_bound() -> Result<()> {
    hierarchical::<f64>()?;
    hierarchical::<Complex64>()
}

fn rings<T: Scalar>() -> Result<()> {
    let curve = smooth::<T>(&SHAPE)?;
    for tolerance in [0.1, 1e-4, 1e-9] {
        let svd = RingSvd::new(Truncation::tolerance(tolerance));
        let (free, closed) =
            (svd.decompose(&curve)?, svd.clone().closing_rank(2).decompose(&curve)?);
        assert!(
            true_error(&free, &curve)? <= tolerance && true_error(&closed, &curve)? <= tolerance
        );
        assert!(
            closed.value.ranks()[4] == 2 && free.value.parameters() <= closed.value.parameters()
        );
        assert!(
            true_error(
                &TtTuckerSvd::new(Truncation::tolerance(tolerance)).decompose(&curve)?,
                &curve
            )? <= tolerance
        );
    }
    assert!(
        true_error(&RingAls::new(Truncation::tolerance(1e-2)).decompose(&curve)?, &curve)? <= 1e-2
    );

    let dense = Ring::<T>::random(&[7, 8, 7, 8], &[2, 3, 2, 2], &mut Rng::new(0))?.to_dense()?;
    let fit = RingAls::new(Truncation::ranks(&[2, 3, 2, 2])).decompose(&dense)?;
    assert!(true_error(&fit, &dense)? < 1e-10 && fit.value.ranks() == [2, 3, 2, 2]);
    let start = RingSvd::new(Truncation::rank(2)).decompose(&dense)?;
    let better = RingAls::new(Truncation::rank(2)).decompose_from(&dense, &start.value)?;
    assert!(true_error(&better, &dense)? < true_error(&start, &dense)?);
    Ok(())
}

#[test]
fn rings_meet_tolerances_and_als_recovers_a_planted_one() -> Result<()> {
    rings::<f64>()?;
    rings::<Complex64>()
}

#[test]
fn few_modes_zero_extreme_scales_and_too_much_rank_are_exact() -> Result<()> {
    for (shape, scale) in
        [(&[5][..], 1.0), (&[5, 4], 1e200), (&[2, 2, 2], 1e-200), (&[2, 3, 4], 0.0)]
    {
        let mut x = Tensor::<f64>::random(shape, &mut Rng::new(0))?;
        x.scale(scale);
        for truncation in [Truncation::rank(50), Truncation::tolerance(1e-10)] {
            assert!(true_error(&HtSvd::new(truncation.clone()).decompose(&x)?, &x)? < 1e-13);
            assert!(true_error(&RingSvd::new(truncation.clone()).decompose(&x)?, &x)? < 1e-13);
            assert!(true_error(&RingAls::new(truncation.clone()).decompose(&x)?, &x)? < 1e-10);
            assert!(true_error(&TtTuckerSvd::new(truncation).decompose(&x)?, &x)? < 1e-13);
        }
    }
    let ones = Tensor::filled(&[2, 2, 2], 1.0)?;
    assert!(HtSvd::new(Truncation::rank(50)).decompose(&ones)?.report.notes[0].contains("lowered"));
    assert!(
        RingAls::new(Truncation::rank(50)).decompose(&ones)?.report.notes[0].contains("lowered")
    );
    Ok(())
}

#[test]
fn bad_input_is_named() -> Result<()> {
    let (mut x, rank) = (Tensor::filled(&[2, 3, 4], 1.0)?, Truncation::rank(2));
    assert_fails(HtSvd::new(rank.clone()).tree("(0,1)".parse()?).decompose(&x), "the tree has 2");
    assert_fails(RingSvd::new(Truncation::ranks(&[2, 2])).decompose(&x), "1 or 3 are needed");
    x[[1, 2, 0]] = f64::NAN;
    assert_fails(HtSvd::new(rank.clone()).decompose(&x), "[1, 2, 0]");
    assert_fails(RingSvd::new(rank.clone()).decompose(&x), "[1, 2, 0]");
    assert_fails(RingAls::new(rank.clone()).decompose(&x), "[1, 2, 0]");
    assert_fails(TtTuckerSvd::new(rank).decompose(&x), "[1, 2, 0]");
    Ok(())
}
