use std::f64::consts::TAU;

use tenrail_core::{Complex64, MatRef, Matrix, Rng, Tensor};
use tenrail_formats::{Network, Tt};
use tenrail_tensorize::{Canvas, Morlet, Patches, Stft, features};

use crate::{assert_close, assert_refused, random};

#[test]
fn the_published_quadratic_model_in_both_forms() {
    let (w, x) = (Tensor::from_vec(&[3, 3], random::<f64>(9, 1)).unwrap(), [0.7f64, -1.3]);
    let exact: f64 =
        (0..9).map(|k| w.as_slice()[k] * x[0].powi(k as i32 / 3) * x[1].powi(k as i32 % 3)).sum();
    // Each weight is shared among the arrangements of its monomial.
    let shared = Tensor::from_fn(&[2; 4], |i| {
        w[[i[0] + i[1], i[2] + i[3]]]
            / f64::from((1 + u8::from(i[0] != i[1])) * (1 + u8::from(i[2] != i[3])))
    });
    for (weights, map) in [
        (w.clone(), features::polynomial(&x, 2)),
        (shared.unwrap(), features::quantized_polynomial(&x, 2)),
    ] {
        assert!((weights.dot(&map.unwrap().to_dense().unwrap()).unwrap() - exact).abs() < 1e-14);
    }
}

#[test]
fn vector_and_volterra_features_list_their_products() {
    let powers = features::vector_variate(&[&[2.0, 3.0]], 2).unwrap().to_dense().unwrap();
    assert_eq!(powers.as_slice(), [1.0, 2.0, 3.0, 4.0, 6.0, 6.0, 9.0]);
    let recent = features::volterra(&[2.0, 3.0, 5.0], 1, 3, 1).unwrap().to_dense().unwrap();
    assert_eq!(recent.as_slice(), [1.0, 3.0, 2.0, 0.0]);
    let terms = features::volterra_terms(MatRef::new(&[2.0, 3.0], 1, 2).unwrap(), 3).unwrap();
    assert_eq!(terms.as_slice(), [2.0, 3.0, 4.0, 12.0, 9.0, 8.0, 36.0, 54.0, 27.0]);
    assert_refused(features::vector_variate(&[&[1.0; 100]], 20), "memory");
}

#[test]
fn a_volterra_response_equals_the_sum_over_delays() {
    let (kernel, signal) = (
        Tt::<Complex64>::random(&[4; 3], 2, &mut Rng::new(1)).unwrap(),
        random::<Complex64>(10, 2),
    );
    let dense = kernel.to_dense().unwrap();
    let exact = (0..10).map(|t| {
        let products = features::volterra(&signal, t, 4, 3).unwrap().to_dense().unwrap();
        Tensor::from_fn(&[4; 3], |i| products[[i[0] + 1, i[1] + 1, i[2] + 1]].conj()).unwrap()
    });
    let exact: Vec<_> = exact.map(|p| p.dot(&dense).unwrap()).collect();
    assert_close(&features::volterra_response(&kernel, &signal).unwrap()[..], &exact[..]);
}

#[test]
fn local_tensors_hold_the_shifted_patches() {
    let image = Tensor::<f64>::random(&[12, 11, 3], &mut Rng::new(1)).unwrap();
    let patches = Patches::new(&image, 4, 3).unwrap();
    let exact =
        Tensor::from_fn(&[4, 3, 3, 5, 5], |i| image[[3 + i[3] + i[0], 2 + i[4] + i[1], i[2]]])
            .unwrap();
    assert_eq!(patches.local_tensor((5, 4), 2).unwrap(), exact);
    assert_eq!(patches.neighbours((0, 8), 1)[..4], [(0, 6), (0, 7), (0, 8), (1, 6)]);
    assert_refused(patches.local_tensor((9, 0), 1), "leaves an image");
    assert_refused(Canvas::<f64>::new(image.shape()).unwrap().finish(), "no patch covers");
}

#[test]
fn matching_finds_the_repeats_and_a_canvas_takes_the_weighted_mean() {
    let tile = random::<f64>(20, 1);
    let image = Tensor::from_fn(&[9, 10, 1], |i| tile[i[0] % 4 * 5 + i[1] % 5]).unwrap();
    let patches = Patches::new(&image, 5, 5).unwrap();
    let found = patches.matches((4, 5), 10, 5).unwrap();
    assert_eq!(found[..4], [((4, 5), 0.0), ((0, 0), 0.0), ((0, 5), 0.0), ((4, 0), 0.0)]);
    let mut difference = patches.gather(&[found[4].0]).unwrap();
    difference.axpy(-1.0, &patches.gather(&[(4, 5)]).unwrap()).unwrap();
    assert!((difference.norm().powi(2) / found[4].1 - 1.0).abs() < 1e-14);

    let (corners, mut canvas) = (patches.grid(3), Canvas::new(image.shape()).unwrap());
    let group = patches.gather(&corners).unwrap();
    canvas.add(&corners, &group, 1.0).unwrap();
    canvas.add(&corners, &group.map(|x| 5.0 * x), 3.0).unwrap();
    assert_close(&canvas.finish().unwrap(), &image.map(|x| 4.0 * x));
}

#[test]
fn every_distance_is_that_of_the_patches_at_any_reach_and_layout() {
    let stored = Tensor::<Complex64>::random(&[2, 40, 6], &mut Rng::new(2)).unwrap();
    let patches = Patches::new(stored.view().reversed(), 3, 4).unwrap();
    for reach in [0, 7, 8, 30] {
        let found = patches.matches((2, 20), reach, usize::MAX).unwrap();
        assert_eq!(found.len(), patches.neighbours((2, 20), reach).len());
        for ((row, col), distance) in found {
            let gaps = Tensor::from_fn(&[2, 4, 3], |i| {
                stored[[i[0], col + i[1], row + i[2]]] - stored[[i[0], 20 + i[1], 2 + i[2]]]
            });
            assert!((gaps.unwrap().norm().powi(2) - distance).abs() < 1e-12);
        }
    }
}

#[test]
fn the_short_time_fourier_tensor_equals_its_definition() {
    let x = Matrix::<f64>::random(2, 30, &mut Rng::new(1)).unwrap();
    let exact = Tensor::from_fn(&[6, 7, 2], |i| {
        let angles = (0..10).map(|t| (t, TAU * t as f64 / 10.0));
        angles
            .map(|(t, a)| {
                Complex64::cis(-a * i[0] as f64) * (a / 2.0).sin().powi(2) * x[(i[2], 3 * i[1] + t)]
            })
            .sum::<Complex64>()
    });
    assert_close(&Stft::new(10).hop(3).transform(x.view()).unwrap(), &exact.unwrap());
    assert_refused(Stft::new(31).transform(x.view()), "needs a length of 31");
}

#[test]
fn a_wavelet_responds_to_a_tone_with_its_gaussian() {
    let tone = Matrix::from_fn(1, 400, |_, t| Complex64::cis(TAU * 0.1 * t as f64)).unwrap();
    let tensor = Morlet::new(&[0.1, 0.125]).transform(tone.view()).unwrap();
    for (row, gain) in [(0, 1.0), (1, (-0.5 * (6.0f64 * 0.2).powi(2)).exp())] {
        assert!((tensor[[row, 203, 0]] - tone[(0, 203)] * gain).norm() < 1e-12);
    }
    assert_refused(Morlet::new(&[0.7]).transform(tone.view()), "0.7");
}
