use std::path::PathBuf;

use tempfile::TempDir;
use tenrail_core::{Complex64, Rng, Scalar, SparseTensor, Tensor};
use tenrail_io::{Content, Destination, Source};

use crate::{assert_says, refusal};

fn file(name: &str, text: impl AsRef<[u8]>) -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    (folder, path)
}

fn read<T: Scalar>(path: &PathBuf) -> SparseTensor<T> {
    let source = Source::open(path).unwrap();
    assert_eq!(source.dtype(), T::DTYPE);
    let Content::Sparse(x) = source.read().unwrap() else { panic!("{path:?} is not sparse") };
    x
}

#[test]
fn frostt_text_is_read_with_comments_and_headers() {
    let entries = "2 1 3 -1.5e0\r\n\n# a comment\n1\t2  1 4\n";
    let expected = |shape: &[usize]| {
        SparseTensor::new(shape, vec![0, 1, 0, 1, 0, 2], vec![4.0, -1.5]).unwrap()
    };
    assert_eq!(read(&file("x.tns", entries).1), expected(&[2, 2, 3]));
    for header in ["# shape: 5 6 7\n", "3\n5 6 7\n", "3 2\n5 6 7\n"] {
        assert_eq!(read(&file("x.TNS", format!("{header}{entries}")).1), expected(&[5, 6, 7]));
    }
    assert_eq!(
        read::<f64>(&file("x.tns", "2 5\n3 1\n4 2\n").1).to_dense().unwrap().as_slice(),
        [0.0, 5.0, 1.0, 2.0]
    );
}

fn keeps_its_bits<T: Scalar>() {
    let (rng, (_folder, path)) = (&mut Rng::new(0), file("x.tns", ""));
    let values = (-3..3).map(|k| rng.normal::<T>().scale(10f64.powi(40 * k))).chain([T::ZERO]);
    let x = SparseTensor::new(&[1 << 40, 20], (0..14).collect(), values.collect()).unwrap();
    Destination::new(&path).unwrap().write_sparse(&x).unwrap();
    assert_eq!(read(&path), x);
}

#[test]
fn a_sparse_array_keeps_its_bits_and_a_dense_one_lists_what_it_has() {
    keeps_its_bits::<f64>();
    keeps_its_bits::<Complex64>();
    let (_folder, path) = file("x.tns", "");
    for (last, listed) in [(0.0, &[2.0][..]), (f64::NAN, &[0.0, 2.0])] {
        Destination::new(&path).unwrap().write_array(&Tensor::from(vec![0.0, 2.0, last])).unwrap();
        assert_eq!((read::<f64>(&path).shape(), read::<f64>(&path).values()), (&[3][..], listed));
    }
}

#[test]
fn a_bad_line_is_named() {
    let cases = [
        ("1 1 1\n0 1 1\n", "line 2: \"0\" is no index"),
        ("1 1 1\n1.5 1 1\n", "line 2: \"1.5\" is no index"),
        ("1 1 1\n1 1 1 1\n", "line 2: it has 3 indices"),
        ("1 1 x\n", "line 1: \"x\" is no number"),
        ("1 1 nan\n", "NaN"),
        ("7\n", "indices and a value"),
        ("# shape: 2 2\n1 3 1\n", "line 2: the index 3 is out of range"),
        ("2 1 1\n1 1 1\n2 1 5\n", "[1, 0] is repeated"),
        ("2 9\n4 4\n1 1 1\n", "claims 9 entries"),
        ("# nothing\n", "no entry"),
    ];
    for (text, words) in cases {
        assert_says(refusal(file("x.tns", text).1), words);
    }
    assert_eq!(crate::dense::<f64>(file("x.txt", "1 1 1\n").1).shape(), [3]);
    assert_says(refusal(file("x.tns.gz", [0x1f, 0x8b, 8, 0]).1), "truncated or corrupt");
}
