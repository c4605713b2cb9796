//! `shrink`, with `expand` and `info` on a model's weights.

use tenrail::io::{Float, Weight, Weights};
use tenrail::prelude::*;

use crate::{Folder, number};

/// A model with a nearly low-rank matrix and kernel in each type, and tensors that must stay.
fn model(folder: &Folder) -> Weights {
    let (mut weights, rng) = (Weights::default(), &mut Rng::new(0));
    let mut add = |name: &str, x: Tensor<f64>, float| {
        weights.insert(name, Weight::from_tensor(&x, float).unwrap()).unwrap()
    };
    for float in [Float::F32, Float::F16, Float::Bf16] {
        for (name, shape) in [("fc", &[60, 70][..]), ("conv", &[24, 20, 3, 3])] {
            let mut x = Cp::<f64>::random(shape, 4, rng).unwrap().to_dense().unwrap();
            x.axpy(0.02, &Tensor::random(shape, rng).unwrap()).unwrap();
            add(&format!("{name}.{}", float.name()), x, float);
        }
    }
    add("noise", Tensor::random(&[20, 20], rng).unwrap(), Float::F32);
    add("bias", Tensor::random(&[60], rng).unwrap(), Float::F16);
    add("mask", Tensor::filled(&[9, 9], f64::NEG_INFINITY).unwrap(), Float::F32);
    weights.insert("ids", Weight::new("I64", &[2, 2], vec![1; 32]).unwrap()).unwrap();
    weights.metadata_mut().insert("format".into(), "pt".into());
    Destination::new(folder.path("m.safetensors")).unwrap().write_weights(&weights).unwrap();
    weights
}

#[test]
fn a_shrunk_model_is_restored_within_the_reported_errors() {
    let folder = Folder::new();
    let original = model(&folder);
    let report = folder.ok("shrink m.safetensors --tol 0.05 -o s.safetensors");
    assert!(number(&report["ratio"]) > 5.0);
    assert_eq!(folder.ok("info s.safetensors")["layers"], report["layers"]);
    assert_eq!(folder.ok("info m.safetensors")["parameters"], original.parameters());
    folder.ok("expand s.safetensors -o r.safetensors");
    let restored = Weights::read(folder.path("r.safetensors")).unwrap();
    assert_eq!(
        (restored.metadata(), restored.iter().len()),
        (original.metadata(), original.iter().len())
    );
    for (name, old) in original.iter() {
        let new = restored.get(name).unwrap();
        assert_eq!((new.shape(), new.type_name()), (old.shape(), old.type_name()));
        let layer = report["layers"].as_array().unwrap().iter().find(|layer| layer["name"] == name);
        if name.contains('.') {
            let error =
                new.to_tensor::<f64>().unwrap().relative_error(&old.to_tensor().unwrap()).unwrap();
            assert!(
                error <= 0.05 && (error - number(&layer.unwrap()["error"])).abs() < 1e-9,
                "{name}"
            );
            assert!(number(&layer.unwrap()["ratio"]) > 5.0, "{name}");
        } else {
            assert!(new == old && layer.is_none_or(|layer| layer["format"] == "dense"), "{name}");
        }
    }
}

#[test]
fn a_size_is_met_or_refused() {
    let folder = Folder::new();
    model(&folder);
    let [large, small] = [40_000, 15_000].map(|size| {
        let report =
            folder.ok(&format!("shrink m.safetensors --size {}k -o s.safetensors", size / 1000));
        assert!(std::fs::metadata(folder.path("s.safetensors")).unwrap().len() <= size);
        number(&report["error"])
    });
    assert!(0.0 < large && large < small && small < 1.0);
    folder.refuses("shrink m.safetensors --size 100", "bytes");
    folder.run("shrink m.safetensors --size 1M --tol 0.1", 2);
    assert_eq!(folder.ok("shrink m.safetensors")["default_tol"], 0.1);
}

#[test]
fn wrong_and_corrupt_files_are_refused() {
    let folder = Folder::new();
    model(&folder);
    folder.run("shrink m.safetensors -o s.npy", 2);
    folder.refuses("expand m.safetensors -o r.safetensors", "not shrunk");
    folder.ok("shrink m.safetensors -o s.safetensors");
    folder.refuses("shrink s.safetensors", "already shrunk");
    let bytes = std::fs::read(folder.path("s.safetensors")).unwrap();
    std::fs::write(folder.path("cut.safetensors"), &bytes[..bytes.len() - 1]).unwrap();
    for line in [
        "shrink cut.safetensors -o r.safetensors",
        "expand cut.safetensors -o r.safetensors",
        "info cut.safetensors",
    ] {
        folder.refuses(line, "truncated or corrupt");
    }
    assert!(!folder.path("r.safetensors").exists());
}
