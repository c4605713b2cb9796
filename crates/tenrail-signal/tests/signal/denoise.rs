use tenrail_core::{Complex64, Rng, Scalar, Tensor};
use tenrail_decomp::Format;
use tenrail_signal::DenoiseMethod::{Dct, Local, Matched};
use tenrail_signal::{Denoiser, noise_level, psnr};

use crate::{assert_above, assert_refused};

/// A disc and stripes on a slope, and the same with noise of deviation 0.1, which scores 20 dB.
fn picture<T: Scalar>(shape: &[usize]) -> (Tensor<T>, Tensor<T>) {
    let pixel = |i: &[usize]| {
        let (y, x, channel) = (i[0] as f64, i[1] as f64, i.get(2).map_or(0.0, |&c| c as f64));
        let disc = f64::from((y - 14.0).hypot(x - 12.0) < 9.0);
        T::from_parts(0.01 * x + (0.5 - 0.1 * channel) * disc + 0.1 * (0.8 * y).sin(), 0.3 * disc)
    };
    let (clean, rng) = (Tensor::from_fn(shape, pixel).unwrap(), &mut Rng::new(1));
    let noisy = clean.map(|x| x + rng.normal::<T>().scale(0.1));
    (clean, noisy)
}

fn score<T: Scalar>(denoiser: Denoiser, shape: &[usize]) -> f64 {
    let (clean, noisy) = picture::<T>(shape);
    psnr(&clean, &denoiser.denoise(&noisy).unwrap().value.image, 1.0).unwrap()
}

#[test]
fn every_method_helps_and_matching_helps_most() {
    for shape in [&[30, 33][..], &[28, 26, 3]] {
        let best = score::<f64>(Denoiser::new().method(Matched), shape);
        assert_above(best, 26.0);
        for method in [Dct, Local(Format::Tt), Local(Format::Tucker), Local(Format::Cp)] {
            let score = score::<f64>(Denoiser::new().method(method).step(8), shape);
            assert!(score > 24.0 && score < best - 0.5, "{method:?}: {score} and {best}");
        }
        assert_above(
            score::<f64>(Denoiser::new().method(Local(Format::Tt)).prefilter(false), shape),
            24.0,
        );
    }
    assert_above(score::<Complex64>(Denoiser::new(), &[30, 30]), 26.0);
}

#[test]
fn the_noise_level_is_found_within_a_tenth() {
    let near = |level: f64| assert!((level / 0.1 - 1.0).abs() < 0.1, "{level}");
    for shape in [&[100, 90][..], &[64, 64, 3], &[24, 24, 60]] {
        near(noise_level(&picture::<f32>(shape).1).unwrap());
    }
    near(noise_level(&picture::<Complex64>(&[60, 60]).1).unwrap());
    assert!(noise_level(&picture::<f64>(&[100, 90]).0).unwrap() < 0.03);
}

#[test]
fn the_result_follows_the_scale_and_not_the_threads() {
    let noisy = picture::<f64>(&[20, 20]).1;
    let on = |threads: usize, scale: f64| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let found =
            pool.install(|| Denoiser::new().denoise(&noisy.map(|x| x * scale))).unwrap().value;
        (found.image.map(|x| x / scale), found.sigma / scale)
    };
    assert_eq!(on(1, 1.0), on(3, 2f64.powi(900)));
}

#[test]
fn flat_tiny_and_transparent_images() {
    for value in [0.0, 3.0] {
        let flat = Tensor::filled(&[12, 12], value).unwrap();
        assert_eq!(Denoiser::new().denoise(&flat).unwrap().value.image, flat);
    }
    for shape in [[1, 1], [1, 30], [3, 2]] {
        assert_above(score::<f64>(Denoiser::new().sigma(0.1), &shape), 12.0);
    }
    let noisy = picture::<f64>(&[16, 16, 2]).1;
    let found = Denoiser::new().has_alpha(true).denoise(&noisy).unwrap().value.image;
    let same = |channel| {
        [&found, &noisy].map(|x| x.view().select(2, channel).unwrap().to_tensor().unwrap())
    };
    assert!(same(0)[0] != same(0)[1] && same(1)[0] == same(1)[1]);
}

#[test]
fn bad_images_name_their_cause() {
    let mut noisy = picture::<f64>(&[16, 16]).1;
    assert!(Denoiser::new().sigma(25.0).denoise(&noisy).unwrap().report.notes[0].contains("units"));
    assert_refused(Denoiser::new().sigma(-1.0).denoise(&noisy), "negative");
    assert_refused(Denoiser::new().denoise(&[1.0, 2.0][..]), "2 or 3 modes");
    assert_refused(Denoiser::new().denoise(&picture::<f64>(&[4, 40]).1), "give sigma");
    noisy[[3, 5]] = f64::INFINITY;
    assert_refused(Denoiser::new().denoise(&noisy), "[3, 5]");
}
