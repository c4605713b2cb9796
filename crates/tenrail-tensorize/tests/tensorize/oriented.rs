use std::f64::consts::{PI, TAU};

use tenrail_core::{Complex64, Matrix, Rng, Tensor};
use tenrail_tensorize::{Oriented, OrientedFilter};

use crate::{assert_close, assert_refused};

#[test]
fn a_gabor_band_is_the_convolution_with_a_modulated_gaussian() {
    let image = Matrix::<Complex64>::random(9, 12, &mut Rng::new(1)).unwrap();
    let bands = Oriented::new(OrientedFilter::Gabor, 2, 3).transform(image.view()).unwrap();
    let (deviation, (sin, cos)) = (3.0 * 8.0 / TAU, (PI / 3.0).sin_cos());
    let tap = |x: f64, y: f64| {
        let envelope = (-(x * x + y * y) / (2.0 * deviation.powi(2))).exp();
        Complex64::from_polar(envelope / (TAU * deviation.powi(2)), TAU * (x * cos + y * sin) / 8.0)
    };
    let exact = Tensor::from_fn(&[9, 12], |i| {
        let offsets = (-36..=36).flat_map(|y| (-36..=36).map(move |x| (x, y)));
        let term = |(x, y): (i32, i32)| {
            let at = |own: usize, by: i32, len: i32| (own as i32 - by).rem_euclid(len) as usize;
            tap(x.into(), y.into()) * image[(at(i[0], y, 9), at(i[1], x, 12))]
        };
        offsets.map(term).sum::<Complex64>()
    });
    assert_close(bands.view().select(0, 1).unwrap().select(0, 1).unwrap(), &exact.unwrap());
}

#[test]
fn steerable_and_contourlet_bands_share_out_a_wave_by_their_closed_forms() {
    let wave = |x: f64, y: f64| {
        Matrix::from_fn(32, 32, |i, j| (TAU * (x * j as f64 + y * i as f64) / 32.0 + 0.3).cos())
            .unwrap()
    };
    let shares = |filter, count, image: &Matrix<f64>| {
        let bands = Oriented::new(filter, 3, count).transform(image.view()).unwrap();
        assert!(bands.as_slice().iter().all(|value| value.im.abs() < 1e-13));
        let share = |k| (bands.view().select(1, k).unwrap().norm().unwrap() / image.norm()).powi(2);
        (0..count).map(share).collect::<Vec<f64>>()
    };
    for (x, y) in [(3.0, 4.0), (-6.0, 1.0), (0.0, 2.0), (5.0, 5.0)] {
        // Over four orientations, the sixth powers of the cosines add up to 5/4.
        let angle = |k: i32| f64::atan2(y, x) - PI * f64::from(k) / 4.0;
        let exact = [0, 1, 2, 3].map(|k| 0.8 * angle(k).cos().powi(6));
        assert_close(&shares(OrientedFilter::Steerable, 4, &wave(x, y))[..], &exact[..]);
        for (filter, count) in [(OrientedFilter::Steerable, 7), (OrientedFilter::Contourlet, 6)] {
            assert!((shares(filter, count, &wave(x, y)).iter().sum::<f64>() - 1.0).abs() < 1e-12);
        }
    }
    // Of eight wedges, those of the slopes 1/2 and 1 share the slope 3/4, and the last has -1/2 alone.
    let wedges = |x, y| shares(OrientedFilter::Contourlet, 8, &wave(x, y));
    assert_close(&wedges(4.0, 3.0)[..], &[0.0, 0.5, 0.5, 0.0, 0.0, 0.0, 0.0, 0.0][..]);
    assert!((wedges(6.0, -3.0)[7] - 1.0).abs() < 1e-12);

    let bank = |scales, count| Oriented::new(OrientedFilter::Gabor, scales, count);
    assert_refused(bank(0, 4).transform(wave(1.0, 1.0).view()), "0 scales");
    assert_refused(bank(2, 4).transform(wave(f64::NAN, 1.0).view()), "[0, 0]");
}
