//! Files that `cargo xtask refdata foreign_files` has SciPy, h5py and pandas write.

use std::fs;

use serde_json::Value;
use tenrail_core::model::Targets;
use tenrail_core::{Complex32, Complex64, Dtype, Rng, SparseTensor, Tensor};
use tenrail_io::{Cause, Content, Destination, Source};

use crate::{assert_says, dense, fixture, refusal};

/// Each file, the name to pick in it, and what was saved there.
pub(crate) fn cases() -> Vec<Value> {
    serde_json::from_slice(&fs::read(fixture("foreign/expected.json")).unwrap()).unwrap()
}

pub(crate) fn open(path: &std::path::Path, case: &Value) -> tenrail_io::Result<Source> {
    match case["name"].as_str() {
        Some(name) => Source::open_named(path, name),
        None => Source::open(path),
    }
}

#[test]
fn every_file_reads_back_equal_under_any_name() {
    let copy = tempfile::NamedTempFile::with_suffix(".odd").unwrap();
    let check = |case: &Value| -> Result<bool, Box<dyn std::error::Error>> {
        fs::copy(fixture("foreign").join(case["file"].as_str().unwrap()), &copy)?;
        let source = open(copy.path(), case)?;
        if !case["text"].is_null() {
            return Ok(Value::from(source.read_targets(None)?.labels()?.to_text()) == case["text"]);
        }
        let content = source.read::<Complex64>()?;
        let alike = Value::from(content.shape()) == case["shape"]
            && matches!(content, Content::Sparse(_)) == case["sparse"];
        let found =
            content.into_array()?.into_tensor()?.into_vec().into_iter().flat_map(|z| [z.re, z.im]);
        let expected =
            case["parts"].as_str().unwrap().split(' ').map(|x| x.parse::<f64>().unwrap());
        Ok(alike && found.zip(expected).all(|(x, y)| x == y || x.is_nan() && y.is_nan()))
    };
    let cases = cases();
    let outcomes = cases
        .iter()
        .map(|case| (case, check(case)))
        .filter(|(_, equal)| !matches!(equal, Ok(true)));
    let faults: Vec<String> = outcomes
        .map(|(case, fault)| format!("{} {}: {fault:?}", case["file"], case["name"]))
        .collect();
    assert!(cases.len() > 80 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_element_type_follows_the_file() {
    for file in ["v7.mat", "v73.mat"] {
        for (name, dtype) in [("z32", Dtype::C32), ("z", Dtype::C64), ("bytes", Dtype::F64)] {
            assert_eq!(
                Source::open_named(fixture("foreign").join(file), name).unwrap().dtype(),
                dtype
            );
        }
    }
    let targets = |name| {
        Source::open_named(fixture("foreign/plain.npz"), name).unwrap().read_targets(None).unwrap()
    };
    assert_eq!(targets("y").labels().unwrap().to_integers(), Some(vec![3, 1]));
    assert!(matches!(targets("x"), Targets::Values(_)));
}

#[test]
fn an_ambiguous_or_wrong_name_lists_the_arrays() {
    for (file, words) in [
        ("v7.mat", "cube (2 x 3 x 4)"),
        ("v73.mat", "s.inner (4 x 3)"),
        ("v114.h5", "group/deep/cube (2 x 3 x 4)"),
        ("plain.npz", "words (text), x (2 x 3 x 4), y (2)"),
    ] {
        let path = fixture("foreign").join(file);
        for error in
            [Source::open(&path).unwrap_err(), Source::open_named(&path, "other").unwrap_err()]
        {
            assert!(matches!(error.cause(), Cause::Choice(_)));
            assert_says(error.to_string(), words);
        }
    }
    let refused = |file, name| Source::open_named(fixture(file), name).unwrap_err().to_string();
    assert_says(refused("foreign/plain.npz", "pickled"), "never loaded");
    assert_says(refused("c_order.npy", "x"), "no named arrays");
}

#[test]
fn what_is_written_reads_back_equal() {
    let folder = tempfile::tempdir().unwrap();
    let to = |name: &str| Destination::new(folder.path().join(name)).unwrap();
    let matrix = Tensor::<Complex64>::random(&[5, 3], &mut Rng::new(1)).unwrap();
    let sparse =
        SparseTensor::new(&[4, 6], vec![0, 4, 3, 0, 3, 4], matrix.as_slice()[..3].to_vec())
            .unwrap();
    for name in ["x.mat", "x.mtx", "x.csv", "x.tsv"] {
        let path = folder.path().join(name);
        to(name).write_array(&matrix).unwrap();
        assert_eq!(dense::<Complex64>(&path), matrix, "{name}");
        let vector = Tensor::from(vec![0.0, 1e-300, 0.1, -3e17]);
        to(name).write_array(&vector).unwrap();
        assert_eq!(dense::<f64>(&path), vector, "{name}");
        to(name).write_sparse(&sparse).unwrap();
        assert_eq!(dense::<Complex64>(&path), sparse.to_dense().unwrap(), "{name}");
    }
    let cube = Tensor::<Complex32>::random(&[3, 1, 5], &mut Rng::new(2)).unwrap();
    to("x.mat").write_array(&cube).unwrap();
    assert_eq!(dense::<Complex32>(folder.path().join("x.mat")), cube);
    assert_says(to("x.csv").write_array(&cube).unwrap_err().to_string(), "cannot hold");
}

#[test]
fn a_folder_of_images_is_a_stack_in_the_order_that_people_count() {
    let folder = tempfile::tempdir().unwrap();
    let save = |name: &str, rows, level: f64| {
        let image = Tensor::filled(&[rows, 3], level).unwrap();
        Destination::new(folder.path().join(name)).unwrap().write_array(&image).unwrap();
    };
    assert_says(refusal(folder.path()), "no PNG");
    for (name, level) in
        [("img10.png", 30.0), ("IMG2.tif", 20.0), ("img1.png", 10.0), (".hidden.png", 9.0)]
    {
        save(name, 2, level);
    }
    fs::write(folder.path().join("notes.txt"), "a remark").unwrap();
    assert_says(Source::open(folder.path()).unwrap().notes()[0].clone(), "notes.txt");
    assert_eq!(
        dense::<f64>(folder.path()),
        Tensor::from_fn(&[3, 2, 3], |i| 10.0 * (i[0] + 1) as f64).unwrap()
    );
    save("img3.png", 4, 50.0);
    assert_says(refusal(folder.path()), "img3.png has the shape [4, 3], but img1.png");
    fs::write(folder.path().join("img3.png"), "").unwrap();
    assert_says(refusal(folder.path()), "img3.png: the file is truncated");
}

#[test]
fn the_pages_of_a_tiff_are_a_stack() {
    let ramp = Tensor::from_vec(&[3, 2, 4], (0..24).map(f64::from).collect()).unwrap();
    for name in ["pages.tiff", "big_pages.tiff"] {
        assert_eq!(dense::<f64>(fixture(name)), ramp, "{name}");
    }
}
