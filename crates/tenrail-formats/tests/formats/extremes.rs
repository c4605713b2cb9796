use tenrail_core::*;
use tenrail_formats::*;

use crate::{C, assert_expands_to};

#[test]
fn norms_beyond_floating_point_keep_their_logarithm() {
    assert!((Tt::<f64>::ones(&[10; 400]).unwrap().norm().unwrap() / 1e200 - 1.0).abs() < 1e-12);
    let x = Tt::<f64>::ones(&[10; 1000]).unwrap();
    assert!(matches!(x.norm(), Err(Error::OutOfRange { .. })));
    assert!((x.log10_norm().unwrap() - 500.0).abs() < 1e-10);
    assert!((x.scaled_dot(&x).unwrap().log10_abs() - 1000.0).abs() < 1e-10);
    // The orthogonal copy has its scale in the exponent, and the other in its cores.
    let sum = x.add(&x.orthogonalize(500).unwrap()).unwrap();
    let rounded = sum.round(&Truncation::tolerance(1e-10)).unwrap().converged().unwrap();
    assert_eq!(rounded.max_rank(), 1);
    assert!(
        (Tt::new(rounded.to_cores().unwrap()).unwrap().entry(&[3; 1000]).unwrap() - 2.0).abs()
            < 1e-10
    );
    assert!((x.cast::<f32>().unwrap().log10_norm().unwrap() - 500.0).abs() < 1e-3);

    let ones = vec![Matrix::from_fn(10, 1, |_, _| 1.0).unwrap(); 1000];
    let cp = Cp::from_factors(ones.clone()).unwrap();
    let tucker = Tucker::new(Tensor::filled(&[1; 1000], 1.0).unwrap(), ones).unwrap();
    for network in [&cp as &dyn Network<f64>, &tucker] {
        assert!((network.log10_norm().unwrap() - 500.0).abs() < 1e-10);
        assert!(network.to_tt().unwrap().relative_error(&x).unwrap() < 1e-10);
        assert!(matches!(network.to_dense(), Err(Error::TooLarge { .. })));
    }
}

#[test]
fn zero_and_cancelling_tensors_round_to_rank_one() {
    let rng = &mut Rng::new(1);
    for (sizes, rank) in [(&[4; 6][..], 3), (&[5; 40], 20), (&[3, 3], 2)] {
        let x = Tt::<C>::random(sizes, rank, rng).unwrap();
        let difference = x.sub(&x).unwrap();
        let behind = Tt::random(&[3; 3], 2, rng).unwrap().outer(&difference).unwrap();
        let regauged = x.sub(&x.orthogonalize(1).unwrap()).unwrap();
        for zero in [difference, behind, regauged, Tt::zeros(sizes).unwrap()] {
            assert!(zero.norm().unwrap() < 1e-13);
            for truncation in
                [Truncation::tolerance(1e-4), Truncation::tolerance(1e-12), Truncation::exact()]
            {
                let rounded = zero.round(&truncation).unwrap().converged().unwrap();
                assert_eq!((rounded.max_rank(), rounded.norm().unwrap()), (1, 0.0));
            }
        }
    }
    let x = Tucker::<f64>::random(&[9, 9, 9], &[3], rng).unwrap();
    assert_eq!(
        x.sub(&x).unwrap().round(&Truncation::tolerance(1e-8)).unwrap().value.ranks(),
        [1; 3]
    );
    let x = Cp::<f64>::random(&[9, 9, 9], 3, rng).unwrap();
    assert!(x.sub(&x).unwrap().norm().unwrap() < 1e-14 * x.norm().unwrap());
}

#[test]
fn ranks_do_not_depend_on_scale() {
    let x = Tt::<f64>::random(&[6; 5], 30, &mut Rng::new(2)).unwrap();
    let tucker = Tucker::<f64>::random(&[6; 3], &[5], &mut Rng::new(2)).unwrap();
    let truncation = Truncation::tolerance(0.3);
    for scale in [1e-300, 1e-160, 1e160, 1e300] {
        let mut cores = x.cores().to_vec();
        cores[2].scale(scale);
        let (scaled, plain) =
            (Tt::new(cores).unwrap().round(&truncation).unwrap(), x.round(&truncation).unwrap());
        assert_eq!(scaled.value.ranks(), plain.value.ranks());
        assert_expands_to(
            &scaled.value,
            &plain.value.to_dense().unwrap().map(|value| value * scale),
        );
        let ranks = |x: &Tucker<f64>| x.round(&truncation).unwrap().value.ranks();
        assert_eq!(ranks(&tucker.scale(scale).unwrap()), ranks(&tucker));
    }
}

#[test]
fn bad_cores_are_named() {
    let core = |sizes: &[usize]| Tensor::filled(sizes, 1.0).unwrap();
    let message = |cores| Tt::new(cores).unwrap_err().to_string();
    assert!(
        message(vec![core(&[1, 2, 3]), core(&[2, 2, 1])])
            .ends_with("core 1 has left rank 2, but needs 3")
    );
    assert!(
        message(vec![core(&[1, 2, 1]).map(|_| f64::NAN)]).ends_with("index [0, 0, 0] of core 0")
    );
    assert!(
        message(vec![]).ends_with("no cores")
            && message(vec![core(&[1, 0, 1])]).contains("above 0")
    );
    let (x, y) = (Tt::<f64>::ones(&[2, 3]).unwrap(), Tt::ones(&[2, 4]).unwrap());
    assert!(x.add(&y).unwrap_err().to_string().contains("mode 1 has size 3 in one operand, but 4"));
    assert!(matches!(Tt::<f64>::ones(&[2; 50]).unwrap().to_dense(), Err(Error::TooLarge { .. })));
    assert!(x.scale(1e300).unwrap().scale(1e300).unwrap().to_dense().is_err());
    let control = Control::new();
    control.cancel();
    assert!(matches!(x.round_with(&Truncation::exact(), &control), Err(Error::Cancelled { .. })));
}
