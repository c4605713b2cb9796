use std::fs::File;

use tenrail_core::{Complex32, Complex64, Dtype, Tensor};
use tenrail_io::Source;

use crate::{assert_says, dense, fixture, refusal};

/// Unpacks an archive's arrays into a folder.
fn unpack(name: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    zip::ZipArchive::new(File::open(fixture(name)).unwrap()).unwrap().extract(&folder).unwrap();
    folder
}

fn ramp(kind: char) -> Tensor<Complex64> {
    let values = (0..24).map(f64::from).map(|k| match kind {
        'b' => (k % 2.0).into(),
        'u' => k.into(),
        'c' => Complex64::new(k - 12.0, k / 2.0),
        _ => (k - 12.0).into(),
    });
    Tensor::from_vec(&[2, 3, 4], values.collect()).unwrap()
}

#[test]
fn every_numeric_type_reads_in_both_byte_orders() {
    let folder = unpack("types.npz");
    let mut count = 0;
    for entry in folder.path().read_dir().unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        let code = name.split('_').next().unwrap();
        let expected = match code {
            "f2" | "f4" => Dtype::F32,
            "c8" => Dtype::C32,
            "c16" | "c32" => Dtype::C64,
            _ => Dtype::F64,
        };
        assert_eq!(Source::open(entry.path()).unwrap().dtype(), expected, "{name}");
        // The fixtures' long doubles are those of x86.
        if cfg!(target_arch = "x86_64") || !matches!(code, "f16" | "c32") {
            assert_eq!(
                dense::<Complex64>(entry.path()),
                ramp(name.chars().next().unwrap()),
                "{name}"
            );
        }
        count += 1;
    }
    assert_eq!(count, 32);
}

#[test]
fn native_files_are_mapped_in_either_order_and_any_version() {
    for name in ["c_order.npy", "fortran_order.npy", "version_2.npy", "version_3.npy"] {
        let array = Source::open(fixture(name)).unwrap().read_array::<f64>().unwrap();
        assert!(array.is_mapped(), "{name}");
        assert_eq!(array.view().unwrap().as_slice().is_none(), name == "fortran_order.npy");
        assert_eq!(array.into_tensor().unwrap(), ramp('f').map(|z| z.re), "{name}");
    }
    assert_eq!(
        dense::<Complex32>(fixture("big_endian.npy")),
        ramp('c').map(tenrail_core::Scalar::cast)
    );
    assert_eq!(dense::<f64>(fixture("one_array.npz")), ramp('f').map(|z| z.re));
}

#[test]
fn scalars_and_empty_arrays_keep_their_shape() {
    assert_eq!(dense::<f64>(fixture("scalar.npy")), Tensor::from_vec(&[], vec![2.5]).unwrap());
    assert_eq!(dense::<f64>(fixture("empty.npy")).shape(), [3, 0]);
}

#[test]
fn networks_expand_to_what_numpy_contracts() {
    let folder = unpack("dense.npz");
    for name in ["tt", "tt_folded", "tt_unnamed", "tt_block", "tt_matrix", "cp", "tucker"] {
        let source = Source::open(fixture(&format!("{name}.npz"))).unwrap();
        assert_eq!(source.dtype().is_complex(), name == "tt_unnamed");
        let network = source.read_network::<Complex64>().unwrap();
        let expected = dense::<Complex64>(folder.path().join(format!("{name}.npy")));
        assert!(network.to_dense().unwrap().relative_error(&expected).unwrap() < 1e-14, "{name}");
    }
}

#[test]
fn what_is_not_numbers_is_refused_by_name() {
    for (name, words) in [
        ("objects.npy", "pickled"),
        ("records.npy", "named fields"),
        ("text.npy", "text"),
        ("big_endian.npy", "complex"),
        ("types.npz", "several arrays"),
        ("ranks_differ.npz", "core 1 has left rank 3"),
        ("core_missing.npz", "core_1"),
        ("absent.npy", "absent.npy"),
    ] {
        assert_says(refusal(fixture(name)), words);
    }
}
