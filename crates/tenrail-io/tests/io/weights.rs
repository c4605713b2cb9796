//! Files of weights, plain and shrunk.

use tenrail_core::Tensor;
use tenrail_io::{Destination, Float, ShrunkLayer, Weight, Weights};

use crate::assert_says;

fn file(header: &str, data: &[u8]) -> Vec<u8> {
    [&(header.len() as u64).to_le_bytes(), header.as_bytes(), data].concat()
}

fn read(bytes: &[u8]) -> tenrail_io::Result<Weights> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.safetensors");
    std::fs::write(&path, bytes).unwrap();
    Weights::read(path)
}

const HEADER: &str = r#"{"__metadata__":{"format":"pt"},
    "b":{"dtype":"BF16","shape":[1],"data_offsets":[4,6]},
    "h":{"dtype":"F16","shape":[1,2],"data_offsets":[0,4]},
    "n":{"dtype":"I8","shape":[],"data_offsets":[6,7]},
    "q":{"dtype":"F8_E4M3","shape":[1],"data_offsets":[7,8]}}"#;
const DATA: [u8; 8] = [0x00, 0x3c, 0x00, 0xc1, 0x40, 0x40, 0xfe, 0x38];

#[test]
fn known_bytes_are_read_and_written_back() {
    let weights = read(&file(HEADER, &DATA)).unwrap();
    let values = |name| weights.get(name).unwrap().to_tensor::<f32>().map(Tensor::into_vec);
    assert_eq!(
        [values("h"), values("b"), values("n")].map(Result::unwrap),
        [vec![1.0, -2.5], vec![3.0], vec![-2.0]]
    );
    assert_says(values("q").unwrap_err().to_string(), "F8_E4M3");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("again.safetensors");
    Destination::new(&path).unwrap().write_weights(&weights).unwrap();
    assert_eq!(Weights::read(&path).unwrap(), weights);
    assert_eq!(weights.metadata()["format"], "pt");

    let array = Tensor::from_vec(&[2, 1], vec![0.1f32, -7.0]).unwrap();
    Destination::new(&path).unwrap().write_array(&array).unwrap();
    assert_eq!(
        Weights::read(&path).unwrap().get("array").unwrap().to_tensor::<f32>().unwrap(),
        array
    );
    assert_says(
        Weight::from_tensor(&[1e5][..], Float::F16).unwrap_err().to_string(),
        "beyond the range of F16",
    );
}

#[test]
fn corrupt_files_are_refused() {
    let whole = file(HEADER, &DATA);
    for len in 0..whole.len() {
        assert_says(read(&whole[..len]).unwrap_err().to_string(), "truncated or corrupt");
    }
    assert_says(
        read(&[&whole[..], &[0]].concat()).unwrap_err().to_string(),
        "follow its last tensor",
    );
    for (sound, damaged, words) in [
        ("[4,6]", "[3,5]", "overlaps"),
        ("[1,2]", "[2,2]", "no F16 tensor"),
        ("[1,2]", "[4294967296,4294967296]", "cannot fit"),
        ("[1,2]", "[-1,2]", "lacks"),
        ("I8", "X8", "no type"),
        ("\"pt\"", "3", "metadata"),
        ("\"n\":", "\"b\":", "gap"),
    ] {
        assert_says(
            read(&file(&HEADER.replace(sound, damaged), &DATA)).unwrap_err().to_string(),
            words,
        );
    }
}

#[test]
fn a_shrunk_model_expands_and_carries_a_version() {
    let mut plain = Weights::default();
    let product = Tensor::from_vec(&[2, 1, 2], vec![3.0, 4.0, 6.0, 8.0]).unwrap();
    plain.insert("w", Weight::from_tensor(&product, Float::F16).unwrap()).unwrap();
    let layers = vec![(
        ShrunkLayer::new("w", "low-rank", "a,b->ab", 0.0),
        vec![vec![1.0, 2.0].into(), vec![3.0, 4.0].into()],
    )];
    let shrunk = plain.clone().shrink(layers.clone()).unwrap();
    assert_eq!(shrunk.shrunk_layers().unwrap()[0].shape, [2, 1, 2]);
    assert_eq!(shrunk.clone().expand().unwrap(), plain);
    assert_says(shrunk.clone().shrink(layers).unwrap_err().to_string(), "already shrunk");
    for (sound, damaged, words) in [
        ("\"version\":1", "\"version\":2", "newer version 2"),
        ("a,b->", "a,b,c->", "missing"),
        ("[2,1,2]", "[5]", "cannot be restored"),
    ] {
        let mut changed = shrunk.clone();
        changed.metadata_mut().values_mut().for_each(|text| *text = text.replace(sound, damaged));
        assert_says(changed.expand().unwrap_err().to_string(), words);
    }
}
