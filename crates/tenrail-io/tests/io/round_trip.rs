use tenrail_core::{Complex32, Complex64, Rng, Scalar, Tensor};
use tenrail_formats::{
    BlockTt, Cp, Folded, Folding, Ht, Ring, Scaled, Tt, TtMatrix, TtTucker, Tucker,
};
use tenrail_io::{Destination, Source};

use crate::dense;

pub(crate) fn networks<T: Scalar>() -> Vec<Folded<T>> {
    let rng = &mut Rng::new(1);
    let train = Tt::random(&[4, 2, 3], 2, rng).unwrap();
    let folding = Folding::new(&[3, 7], &[2, 3, 4]).unwrap().with_mode_order(&[2, 0, 1]).unwrap();
    vec![
        train.clone().into(),
        Folded::new(train.clone(), folding.clone()).unwrap(),
        TtMatrix::from_train(train.clone(), &[2, 1, 3], &[2, 2, 1]).unwrap().into(),
        BlockTt::from_train(train).unwrap().into(),
        Folded::new(Cp::random(&[4, 2, 3], 3, rng).unwrap(), folding).unwrap(),
        Tucker::random(&[4, 2, 3], &[2, 2, 1], rng).unwrap().into(),
        Ring::random(&[4, 2, 3], &[2, 1, 2], rng).unwrap().into(),
        Ht::random(&"((2,0),1)".parse().unwrap(), &[4, 2, 3], 2, rng).unwrap().into(),
        TtTucker::new(
            Tt::random(&[2, 2, 3], 2, rng).unwrap(),
            Tucker::random(&[4, 2, 3], &[2, 2, 3], rng).unwrap().into_parts().1,
        )
        .unwrap()
        .into(),
    ]
}

fn save_and_load<T: Scalar>(name: &str, network: &Folded<T>) -> Folded<T> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    Destination::new(&path).unwrap().write_network(network).unwrap();
    let source = Source::open(&path).unwrap();
    assert_eq!(source.dtype(), T::DTYPE);
    source.read_network().unwrap()
}

fn every_format_keeps_its_bits<T: Scalar>() {
    for network in networks::<T>() {
        assert_eq!(save_and_load("x.tnr", &network), network);
        let exchanged = save_and_load("x.npz", &network);
        if let tenrail_formats::AnyNetwork::BlockTt(_) = network.network() {
            // Its last two cores are merged for NumPy.
            let error = exchanged.to_dense().unwrap().relative_error(&network.to_dense().unwrap());
            assert!(error.unwrap() < 10.0 * T::EPSILON);
        } else {
            assert_eq!(exchanged, network);
        }
    }
}

#[test]
fn every_format_and_type_keeps_its_bits() {
    every_format_keeps_its_bits::<f64>();
    every_format_keeps_its_bits::<Complex64>();
    every_format_keeps_its_bits::<f32>();
    every_format_keeps_its_bits::<Complex32>();
}

#[test]
fn a_norm_beyond_f64_survives_both_containers() {
    let huge =
        Folded::from(Tt::<f64>::ones(&[2; 12]).unwrap().scale(Scaled::new(1.5, 3000)).unwrap());
    assert_eq!(save_and_load("x.tnr", &huge), huge);
    let norms = [&huge, &save_and_load("x.npz", &huge)].map(|x| x.scaled_norm().unwrap());
    assert!((norms[0].ratio(norms[1]) - 1.0).abs() < 1e-14);
}

#[test]
fn a_strided_array_is_written_row_major_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    let x = Tensor::<Complex64>::random(&[3, 4, 5], &mut Rng::new(2)).unwrap();
    for name in ["x.npy", "x.NPZ", "x.dat", "x"] {
        let path = folder.path().join(name);
        Destination::new(&path).unwrap().write_array(x.view().reversed()).unwrap();
        assert_eq!(dense::<Complex64>(&path), x.permute(&[2, 1, 0]).unwrap());
    }
}

#[test]
fn a_real_network_reads_as_complex_and_a_plain_name_gets_the_array() {
    let folder = tempfile::tempdir().unwrap();
    let network = &networks::<f64>()[1];
    for name in ["x.tnr", "x.npy"] {
        let path = folder.path().join(name);
        Destination::new(&path).unwrap().write_network(network).unwrap();
        let expected = network.to_dense().unwrap().map(Complex64::from);
        assert!(dense::<Complex64>(&path).relative_error(&expected).unwrap() < 1e-15);
        assert_eq!(Source::open(&path).unwrap().read_array::<f64>().is_ok(), name == "x.npy");
    }
}
