//! Models and checkpoints in .tnr files.

use tenrail_core::{Complex32, Complex64, Record, Rng, Tensor, Value};
use tenrail_formats::{BlockTt, Cp, DimensionTree, Ht, Ring, Tt, TtMatrix, Tucker};
use tenrail_io::{Destination, Source, record_from_bytes, record_to_bytes};

fn sample() -> Record {
    let rng = &mut Rng::new(0);
    Record::new("sample", 3)
        .with("numbers", &vec![Some(u64::MAX), None])
        .with("text", &"é".to_owned())
        .with("single", &Tensor::<f32>::random(&[2, 3], rng).unwrap())
        .with("complex", &vec![Tensor::<Complex32>::random(&[2], rng).unwrap()])
        .with("train", &Tt::<Complex64>::random(&[2, 3], 2, rng).unwrap())
        .with("empty", &Tensor::<f64>::zeros(&[0, 4]).unwrap())
}

#[test]
fn a_record_returns_whole() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("model.tnr");
    Destination::new(&path).unwrap().write_record(&sample()).unwrap();
    assert!(Source::open(&path).unwrap().holds_record());
    assert_eq!(Source::open(&path).unwrap().read_record().unwrap(), sample());
    let refusal = Source::open(&path).unwrap().read::<f64>().unwrap_err().to_string();
    assert!(refusal.contains("holds a model"), "{refusal}");
    assert!(sample().expect("sample", 2).unwrap_err().to_string().contains("newer tenrail"));
}

#[test]
fn every_format_is_a_field() {
    fn returns<F: tenrail_core::Field + PartialEq + std::fmt::Debug>(field: F) {
        let bytes = record_to_bytes(&Record::new("one", 1).with("field", &field)).unwrap();
        assert_eq!(record_from_bytes(&bytes).unwrap().get::<F>("field").unwrap(), field);
    }
    let (rng, shape) = (&mut Rng::new(1), [4, 6, 2]);
    let train = Tt::<Complex64>::random(&shape, 2, rng).unwrap();
    returns(Tt::<f32>::ones(&[10; 400]).unwrap().orthogonalize(0).unwrap());
    returns(TtMatrix::from_train(train.clone(), &[2, 3, 1], &[2, 2, 2]).unwrap());
    returns(BlockTt::from_train(train.clone()).unwrap());
    returns(Ht::from_tt(&train, &DimensionTree::balanced(3).unwrap()).unwrap());
    returns(Ring::<f64>::random(&shape, &[2, 3, 2], rng).unwrap());
    returns(Cp::<f64>::random(&shape, 3, rng).unwrap());
    returns(Tucker::<f64>::random(&shape, &[2, 3, 2], rng).unwrap());
}

#[test]
fn a_damaged_record_is_refused_or_read_but_never_a_panic() {
    let bytes = record_to_bytes(&sample()).unwrap();
    let end = bytes.len() - 4;
    let mut refused = 0;
    for (place, byte) in (0..end).flat_map(|place| [0, 5, 0xfd].map(|byte| (place, byte))) {
        let mut damaged = bytes.clone();
        damaged[place] = byte;
        assert!(damaged == bytes || record_from_bytes(&damaged).is_err());
        // With the checksum mended, the decoder itself sees the damage.
        let sum = crc32fast::hash(&damaged[..end]);
        damaged[end..].copy_from_slice(&sum.to_le_bytes());
        refused += usize::from(record_from_bytes(&damaged).is_err());
    }
    assert!(refused > 100);
    let deep = (0..70).fold(Value::Absent, |inner, _| Value::List(vec![inner]));
    assert!(record_to_bytes(&Record::new("deep", 1).with_value("deep", deep)).is_err());
}
