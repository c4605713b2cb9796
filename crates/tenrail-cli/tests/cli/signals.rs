use std::f64::consts::TAU;

use serde_json::json;
use tenrail::prelude::*;
use tenrail::signal::{angular_errors, psnr};

use crate::{Folder, number};

fn score(truth: &Matrix<f64>, found: Tensor<f64>) -> f64 {
    angular_errors(truth.view(), found.matrix(1).unwrap()).unwrap().mean()
}

#[test]
fn every_tensor_has_its_entries() {
    let folder = Folder::new();
    folder.save("x.npy", &Tensor::from_fn(&[12], |i| (i[0] * i[0]) as f64).unwrap());
    folder.save("two.npy", &Tensor::from_fn(&[2, 4], |i| [1.0, -1.0][i[1] >> i[0] & 1]).unwrap());
    for (line, shape, index, entry) in [
        ("x.npy --as fold --shape 3,4", &[3, 4][..], &[2, 1][..], 81.0),
        ("x.npy --as fold --order 2", &[3, 4], &[1, 0], 16.0),
        ("x.npy --as hankel --order 3", &[4, 5, 5], &[1, 2, 3], 36.0),
        ("x.npy --as toeplitz --shape 5,8", &[5, 8], &[1, 2], 25.0),
        ("x.npy --as loewner --shape 5,7", &[5, 7], &[1, 2], 8.0),
        ("x.npy --as loewner --order 2", &[6, 6], &[1, 2], 7.0),
        ("two.npy --as hankel --shape 2,3", &[2, 3, 2], &[1, 1, 1], -1.0),
        ("two.npy --as cumulant --order 4", &[2; 4], &[1; 4], -2.0),
    ] {
        for file in ["t.npy", "t.tnr"] {
            assert_eq!(folder.ok(&format!("tensorize {line} -o {file}"))["shape"], json!(shape));
            assert!((folder.load::<f64>(file)[index] - entry).abs() < 1e-9, "{line}");
        }
    }
    folder.refuses("tensorize x.npy --as hankel --shape 5,5", "needs a length of 9, not 12");
    folder.refuses("tensorize x.npy --as fold --order 4", "4 modes");
}

#[test]
fn a_hankel_tensor_too_large_to_store_is_refused_or_a_train() {
    let folder = Folder::new();
    folder.save("x.npy", &Tensor::from_fn(&[61], |i| (0.4 * i[0] as f64).sin()).unwrap());
    folder.refuses("tensorize x.npy --as hankel --order 60 -o t.npy", "memory");
    assert_eq!(
        folder.ok("tensorize x.npy --as hankel --order 60 -o t.tnr")["ranks"],
        json!(vec![2; 59])
    );
}

#[test]
fn arrays_and_quantized_vectors_convolve_alike() {
    let folder = Folder::new();
    for (name, len) in [("x", 100), ("y", 21), ("one", 1)] {
        folder
            .save(&format!("{name}.npy"), &Tensor::from_fn(&[len], |i| 1.0 + i[0] as f64).unwrap());
        folder.ok(&format!("compress {name}.npy --format qtt --tol 1e-14 -o {name}.tnr"));
    }
    let terms =
        |k: usize| (k.saturating_sub(20)..=k.min(99)).map(move |i| ((1 + i) * (1 + k - i)) as f64);
    let exact = Tensor::from_fn(&[120], |k| terms(k[0]).sum::<f64>()).unwrap();
    for line in [
        "x.npy y.npy -o z.npy",
        "x.npy y.npy -o z.tnr",
        "x.tnr y.tnr -o z.npy",
        "y.npy x.tnr -o z.tnr",
    ] {
        assert_eq!(folder.ok(&format!("convolve {line}"))["shape"], json!([120]));
        assert!(
            folder.load::<f64>(&line[line.len() - 5..]).relative_error(&exact).unwrap() < 1e-11,
            "{line}"
        );
    }
    let error = number(&folder.ok("convolve x.tnr y.tnr --rank 2 -o z.tnr")["error"]);
    assert!((folder.load::<f64>("z.tnr").relative_error(&exact).unwrap() - error).abs() < 1e-12);
    assert_eq!(folder.ok("convolve x.tnr one.tnr")["shape"], json!([100]));

    folder.save_network("long.tnr", Tt::<f64>::ones(&[2; 40]).unwrap());
    assert_eq!(
        folder.ok("convolve long.tnr long.tnr -o z.tnr")["shape"],
        json!([(1u64 << 41) - 1])
    );
    let norm = number(&folder.ok("info z.tnr")["norm"]);
    assert!((norm / (2f64.powi(121) / 3.0).sqrt() - 1.0).abs() < 1e-10);
}

#[test]
fn one_sound_separates_into_its_tones_by_every_method() {
    let folder = Folder::new();
    let tone = |k: usize, t: usize| {
        0.3 * (-0.004 * t as f64).exp() * (TAU * [0.05, 0.12][k] * t as f64).cos()
    };
    let truth = Matrix::from_fn(2, 300, tone).unwrap();
    folder.save("x.wav", &Tensor::from_fn(&[300], |t| tone(0, t[0]) + tone(1, t[0])).unwrap());
    for method in ["esprit", "kumaresan-tufts", "fold", "hankel", "toeplitz", "fold --rank 2"] {
        folder.ok(&format!("separate x.wav -k 2 --method {method} -o s.wav"));
        assert!(score(&truth, folder.load("s.wav")) > 100.0, "{method}");
    }
    let report = folder.ok("separate x.wav -k 2 -o s.npy");
    assert!(
        (number(&report["frequencies"][1]) - 0.12).abs() < 1e-8
            && (number(&report["damping"][0]) - 0.004).abs() < 1e-8
    );
    folder.refuses("separate x.wav -k 80 -o s.npy", "at least 320 samples");
    folder.run("separate x.wav -k 2 --order 4 -o s.npy", 2);
}

#[test]
fn mixtures_separate_by_every_method() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(1));
    let signs = Matrix::from_fn(2, 2000, |_, _| [1.0, -1.0][rng.below(2)]).unwrap();
    let peaks =
        Matrix::from_fn(2, 60, |k, t| 1.0 / (30.0 + (t as f64 - [20.0, 33.0][k]).powi(2))).unwrap();
    let mixing = Matrix::random(3, 2, rng).unwrap();
    for (truth, flags) in [
        (&signs, ""),
        (&signs, "--method derivative"),
        (&signs, "--moduli 1"),
        (&peaks, "--method loewner"),
    ] {
        folder.save("x.npy", &mixing.matmul(truth.view()).unwrap());
        folder.ok(&format!("separate x.npy -k 2 {flags} -o s.npy --mixing a.npy"));
        assert!(score(truth, folder.load("s.npy")) > 25.0, "{flags}");
        let columns = folder.load::<f64>("a.npy").permute(&[1, 0]).unwrap();
        assert!(score(&mixing.transpose().to_matrix().unwrap(), columns) > 25.0, "{flags}");
    }
    folder.refuses("separate x.npy -k 2 --method esprit -o s.npy", "one signal");
}

#[test]
fn an_image_is_denoised_in_its_own_units() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(1));
    let clean =
        Tensor::from_fn(
            &[32, 32, 3],
            |i| if i[0] > i[1] { 170.0 } else { 70.0 + 10.0 * i[2] as f64 },
        )
        .unwrap();
    folder.save("noisy.png", &clean.map(|x| x + 20.0 * rng.normal::<f64>()));
    for (flags, file) in
        [("", "out.png"), ("--sigma 20 --method tt", "out.tif"), ("--method dct", "out.jpg")]
    {
        let report = folder.ok(&format!("denoise noisy.png {flags} -o {file}"));
        assert!((number(&report["sigma"]) - 20.0).abs() < 2.0, "{report}");
        assert!(psnr(&clean, &folder.load::<f64>(file), 255.0).unwrap() > 27.0, "{flags}");
    }
}
