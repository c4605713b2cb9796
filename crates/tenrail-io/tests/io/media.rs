use tenrail_core::{Complex64, Tensor};
use tenrail_io::{Destination, Media, Source};

use crate::{assert_says, dense, fixture, refusal};

#[test]
fn images_and_sounds_of_other_programs_read_with_their_values() {
    let ramp = |shape: &[usize], step: f64, start: f64| {
        let values = (0..shape.iter().product()).map(|k: usize| start + step * k as f64);
        Tensor::from_vec(shape, values.collect()).unwrap()
    };
    assert_eq!(dense::<f64>(fixture("colour.png")), ramp(&[2, 4, 3], 10.0, 0.0));
    assert_eq!(dense::<f64>(fixture("colour.tiff")), ramp(&[2, 4, 3], 10.0, 0.0));
    assert_eq!(dense::<f64>(fixture("grey16.png")), ramp(&[4, 6], 1000.0, 0.0));
    assert_eq!(dense::<f64>(fixture("stereo.wav")), ramp(&[2, 12], 1.0 / 32.0, -0.375));
    // It is stored as 8 by 16 pixels, with a tag that turns it.
    assert_eq!(dense::<f64>(fixture("turned.jpg")), ramp(&[16, 8], 0.0, 100.0));
}

#[test]
fn images_round_trip_at_their_depth() {
    let folder = tempfile::tempdir().unwrap();
    for (name, channels, step) in
        [("a.png", 4, 2.0), ("b.png", 2, 700.0), ("c.tif", 3, 700.0), ("d.jpg", 3, 2.0)]
    {
        let path = folder.path().join(name);
        let x = Tensor::from_fn(&[24, 40, channels], |i| step * (i[0] + i[1] + 9 * i[2]) as f64)
            .unwrap();
        Destination::new(&path).unwrap().write_array(&x).unwrap();
        let error = dense::<f64>(&path).relative_error(&x).unwrap();
        assert!(error <= if name == "d.jpg" { 0.02 } else { 0.0 }, "{name}: {error}");
    }
}

#[test]
fn values_are_scaled_and_clipped_like_the_model() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.png");
    let x = Tensor::from_vec(&[1, 3], vec![-0.2, 0.6, 1.3]).unwrap();
    Destination::new(&path).unwrap().write_array(&x).unwrap();
    assert_eq!(dense::<f64>(&path).as_slice(), [0.0, 153.0, 255.0]);
    let model = Source::open(&path).unwrap().read_array::<f64>().unwrap().media();
    Destination::new(&path).unwrap().media(model).write_array(&x).unwrap();
    assert_eq!(dense::<f64>(&path).as_slice(), [0.0, 1.0, 1.0]);
}

#[test]
fn a_sound_keeps_its_rate_and_does_not_clip() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("x.wav");
    let model = Source::open(fixture("stereo.wav")).unwrap().read_array::<f64>().unwrap().media();
    let x = Tensor::from_fn(&[3, 50], |i| (i[0] * i[1]) as f64 / 4.0).unwrap();
    Destination::new(&path).unwrap().media(model).write_array(&x).unwrap();
    let read = Source::open(&path).unwrap().read_array::<f64>().unwrap();
    assert!(matches!(read.media(), Some(Media::Sound { rate: 8000, .. })));
    assert_eq!(read.into_tensor().unwrap(), x);
}

#[test]
fn what_cannot_be_encoded_or_decoded_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["x.png", "x.wav"] {
        let open = || Destination::new(folder.path().join(name)).unwrap();
        assert_says(open().write_array(&[Complex64::ONE][..]).unwrap_err().to_string(), "complex");
        assert_says(open().write_array(&[f64::NAN][..]).unwrap_err().to_string(), "NaN");
        let cube = Tensor::<f64>::zeros(&[5, 5, 5]).unwrap();
        assert_says(open().write_array(&cube).unwrap_err().to_string(), "[5, 5, 5]");
    }
    for name in ["colour.png", "colour.tiff", "stereo.wav", "turned.jpg"] {
        let (bytes, path) = (std::fs::read(fixture(name)).unwrap(), folder.path().join(name));
        std::fs::write(&path, &bytes[..bytes.len() * 2 / 3]).unwrap();
        assert_says(refusal(&path), "truncated or corrupt");
    }
}
