use std::fs;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_formats::Folded;
use tenrail_io::{Cause, Content, Destination, Source};

use crate::round_trip::networks;
use crate::{assert_says, fixture};

fn saved(name: &str, network: &Folded<f64>) -> Vec<u8> {
    let folder = tempfile::tempdir().unwrap();
    Destination::new(folder.path().join(name)).unwrap().write_network(network).unwrap();
    fs::read(folder.path().join(name)).unwrap()
}

fn load(bytes: &[u8]) -> tenrail_io::Result<Content<f64>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, bytes).unwrap();
    Source::open(&file)?.read()
}

fn npy(dictionary: &str) -> Vec<u8> {
    [
        b"\x93NUMPY\x01\x00",
        &(dictionary.len() as u16).to_le_bytes()[..],
        dictionary.as_bytes(),
        &[0; 16],
    ]
    .concat()
}

fn reseal(bytes: &mut [u8]) {
    let (content, checksum) = bytes.split_at_mut(bytes.len() - 4);
    checksum.copy_from_slice(&crc32fast::hash(content).to_le_bytes());
}

#[test]
fn every_truncation_is_an_error() {
    for name in ["x.tnr", "x.npz", "x.npy"] {
        let bytes = saved(name, &networks()[1]);
        (0..bytes.len()).for_each(|len| assert!(load(&bytes[..len]).is_err(), "{name} at {len}"));
        assert_says(
            load(&bytes[..bytes.len() - 30]).unwrap_err().to_string(),
            "truncated or corrupt",
        );
    }
}

#[test]
fn no_flipped_bit_changes_a_network_silently() {
    let network = &networks()[0];
    for name in ["x.tnr", "x.npz"] {
        let bytes = saved(name, network);
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << (at % 8);
            // An archive has bytes, such as dates, that mean nothing.
            if let Ok(content) = load(&damaged) {
                let same = matches!(content, Content::Network(read) if read == *network);
                assert!(same && name == "x.npz", "{name} at {at}");
            }
        }
    }
}

#[test]
fn a_newer_version_says_so() {
    for (name, at) in [("x.tnr", 8), ("x.npy", 6)] {
        let mut bytes = saved(name, &networks()[0]);
        bytes[at] = 9;
        assert!(matches!(load(&bytes).unwrap_err().cause(), Cause::NewerVersion { found: 9, .. }));
    }
    let mut bytes = saved("x.tnr", &networks()[0]);
    bytes[12] = 200;
    reseal(&mut bytes);
    assert_says(load(&bytes).unwrap_err().to_string(), "newer tenrail");
}

#[test]
fn a_header_that_claims_too_much_is_refused_before_any_allocation() {
    let header =
        |shape: &str| npy(&format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}"));
    for shape in ["(3,)", "(1000000, 1000000)", "(4294967296, 4294967296, 4294967296)"] {
        assert_says(load(&header(shape)).unwrap_err().to_string(), "only 16 bytes follow");
    }
    for shape in ["(-1,)", "2", "((((((", "(1e3,)"] {
        assert_says(load(&header(shape)).unwrap_err().to_string(), "no valid 'shape'");
    }
    // This header leaves the values unaligned, so they are read and not mapped.
    assert!(
        matches!(load(&header("(2L,)")).unwrap(), Content::Array(x) if x.shape() == [2] && !x.is_mapped())
    );
}

#[test]
fn nan_in_a_network_is_located() {
    let mut bytes = saved("x.tnr", &networks()[0]);
    let last = bytes.len() - 12;
    bytes[last..last + 8].copy_from_slice(&f64::NAN.to_le_bytes());
    reseal(&mut bytes);
    assert_says(load(&bytes).unwrap_err().to_string(), "[1, 2, 0] of core 2");
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_record_with_a_valid_checksum_is_refused_or_sound(kind in 0..6usize, at in 12..56usize, byte: u8) {
        let mut bytes = saved("x.tnr", &networks()[kind]);
        bytes[at] = byte;
        reseal(&mut bytes);
        if let Ok(Content::Network(network)) = load(&bytes) {
            prop_assert!(network.scaled_norm().is_ok());
        }
    }

    #[test]
    fn a_damaged_npy_header_is_refused_or_within_the_file(at in 0..128usize, byte: u8) {
        let mut bytes = fs::read(fixture("c_order.npy")).unwrap();
        bytes[at] = byte;
        if let Ok(Content::Array(array)) = load(&bytes) {
            prop_assert!(array.into_tensor().unwrap().len() <= bytes.len());
        }
    }
}
