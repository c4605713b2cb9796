//! Damaged files of every kind: each is read or refused, with no panic and no vast allocation.
//!
//! `TENRAIL_FUZZ=100000 cargo test -p tenrail-io fuzz` runs that many mutations of each file.

use std::fs;
use std::io::Write;

use serde_json::json;
use tenrail_core::{Complex64, Rng};
use tenrail_io::Source;

use crate::foreign::{cases, open};
use crate::{assert_says, fixture, refusal};

fn mutate(bytes: &mut Vec<u8>, rng: &mut Rng) {
    const TOKENS: [&[u8]; 16] = [
        b"\"",
        b",",
        b";",
        b"\n",
        b"\r",
        b"\t",
        b" ",
        b"#",
        b"j",
        b"-",
        b"99999999999999999999",
        b"\xc3\xa9",
        b"\0\0\0\0",
        b"\xff\xff\xff\x7f",
        b"\xff\xff\xff\xff",
        b"\x01\0\0\0",
    ];
    let (at, token) = (rng.below(bytes.len()), TOKENS[rng.below(TOKENS.len())]);
    let end = bytes.len().min(at + 1 + rng.below(12));
    match rng.below(8) {
        0 | 1 => bytes[at] ^= 1 << rng.below(8),
        2 => bytes[at] = rng.below(256) as u8,
        3 => bytes.truncate(at + 1),
        4 => drop(bytes.drain(at.max(1)..end.max(1))),
        5 => drop(bytes.splice(at..at, token.iter().copied())),
        _ => bytes[at & !3..].iter_mut().zip(token).for_each(|(byte, new)| *byte = *new),
    }
}

#[test]
fn a_mutated_file_is_read_or_refused() {
    let rounds = std::env::var("TENRAIL_FUZZ").map_or(25, |rounds| rounds.parse().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let own = [
        "../c_order.npy",
        "../text.npy",
        "../tt_folded.npz",
        "../stereo.wav",
        "../pages.tiff",
        "../big_pages.tiff",
        "x.tns",
    ];
    let (mut rng, mut refused) = (Rng::new(rounds), 0);
    for case in cases().into_iter().chain(own.map(|file| json!({ "file": file }))) {
        let name = case["file"].as_str().unwrap();
        let sound = fs::read(fixture("foreign").join(name))
            .unwrap_or(b"# shape: 3 4\n1 2 0.5\n3 4 1-2j\n".into());
        let path = folder.path().join(name.trim_start_matches("../"));
        // HDF5 is slow to list in a debug build, and its parser is not ours.
        for _ in 0..if sound.len() > 8000 { rounds / 20 } else { rounds } {
            let mut bytes = sound.clone();
            (0..=rng.below(3)).for_each(|_| mutate(&mut bytes, &mut rng));
            fs::write(&path, &bytes).unwrap();
            let outcome = open(&path, &case).and_then(|source| {
                if case["text"].is_null() {
                    source.read::<Complex64>().map(drop)
                } else {
                    source.read_targets(Some(3)).map(drop)
                }
            });
            refused += u64::from(outcome.is_err());
        }
    }
    assert!(refused > 20 * rounds);
}

#[test]
fn no_flipped_bit_changes_a_compressed_variable_silently() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let read =
        || Source::open_named(&file, "cube")?.read_array::<f64>().map(|x| x.into_tensor().unwrap());
    let sound = fs::read(fixture("foreign/v7.mat")).unwrap();
    fs::write(&file, &sound).unwrap();
    let cube = read().unwrap();
    for at in 128..280 {
        let mut bytes = sound.clone();
        bytes[at] ^= 1 << (at % 8);
        fs::write(&file, &bytes).unwrap();
        assert!(read().ok().is_none_or(|found| found == cube), "{at}");
    }
}

#[test]
fn a_file_beyond_a_limit_is_refused_by_its_header() {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<u8>>();
    let element = |kind, data: Vec<u8>| [words(&[kind, data.len() as u32]), data].concat();
    let array = |class, sizes: &[u32], rest: Vec<u8>| {
        let name = words(&[0x1_0001, b'x'.into()]);
        element(14, [element(6, words(&[class, 0])), element(5, words(sizes)), name, rest].concat())
    };
    let mat = |variable: Vec<u8>| [&[b' '; 124][..], b"\0\x01IM", &variable].concat();
    let mut packed = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packed.write_all(&words(&[14, u32::MAX])).unwrap();
    let npy = |text: String| {
        [b"\x93NUMPY\x02\0", &words(&[text.len() as u32])[..], text.as_bytes()].concat()
    };
    let modes =
        format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({})}}", "1,".repeat(5000));
    let file = tempfile::NamedTempFile::new().unwrap();
    for (bytes, message) in [
        (
            mat((0..40).fold(array(6, &[0, 0], vec![]), |inner, _| array(1, &[1, 1], inner))),
            "the limit is 32",
        ),
        (mat(array(6, &[1; 5000], vec![])), "the limit is 4096"),
        (mat(array(1, &[60_000, 60_000], vec![])), "the limit is 1000000"),
        (mat(array(6, &[1 << 30, 1 << 30], vec![])), "the limit of 256 GiB"),
        (mat(element(15, packed.finish().unwrap())), "claims 4294967295 bytes"),
        (npy(" ".repeat(2 << 20)), "the limit is 1048576"),
        (npy(modes), "the limit is 4096"),
        (
            b"%%MatrixMarket matrix array real general\n900000 900000\n1\n".to_vec(),
            "claims 810000000000",
        ),
        (b"\x80\x04\x95pickle".to_vec(), "never loaded"),
    ] {
        fs::write(&file, bytes).unwrap();
        assert_says(refusal(&file), message);
    }
}
