//! serde, through JSON and bincode: every value comes back whole, and damaged input gets an error.

use std::fmt::Debug;

use proptest::prelude::{ProptestConfig, any, proptest};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use tenrail::formats::{AnyNetwork, HtMatrix, TtTucker};
use tenrail::model::{Request, Task};
use tenrail::models::AnyModel;
use tenrail::prelude::*;
use tenrail::{Record, Result, Stored, Value};

fn encode(x: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(x, bincode::config::standard()).unwrap()
}

fn decode<V: DeserializeOwned>(bytes: &[u8]) -> Option<V> {
    let config = bincode::config::standard().with_limit::<{ 1 << 24 }>();
    bincode::serde::decode_from_slice(bytes, config).ok().map(|(value, _)| value)
}

/// `x` after a trip through each format.
fn trips<V: Serialize + DeserializeOwned>(x: &V) -> [V; 2] {
    [serde_json::from_str(&serde_json::to_string(x).unwrap()).unwrap(), decode(&encode(x)).unwrap()]
}

#[track_caller]
fn comes_back<V: Serialize + DeserializeOwned + PartialEq + Debug>(x: &V) {
    trips(x).iter().for_each(|back| assert_eq!(back, x));
}

#[track_caller]
fn is_refused<V: DeserializeOwned + Debug>(json: &str, cause: &str) {
    let message = serde_json::from_str::<V>(json).unwrap_err().to_string();
    assert!(message.contains(cause), "`{message}` does not say `{cause}`");
}

fn networks<T: Scalar>() -> Result<Vec<AnyNetwork<T>>> {
    let rng = &mut Rng::new(1);
    let mut random = |shape: &[usize]| Tensor::<T>::random(shape, rng);
    let train = Tt::with_exponent(vec![random(&[1, 4, 2])?, random(&[2, 6, 1])?], 5000)?;
    let factors = vec![random(&[7, 4])?.into_matrix(1)?, random(&[8, 6])?.into_matrix(1)?];
    Ok(vec![
        train.clone().into(),
        TtMatrix::from_train(train.clone(), &[2, 2], &[2, 3])?.into(),
        BlockTt::from_train(train.clone())?.into(),
        Cp::new(random(&[4])?.into_vec(), vec![factors[0].clone(); 3])?.into(),
        Tucker::new(random(&[4, 6])?, factors.clone())?.into(),
        Ring::with_exponent(vec![random(&[3, 4, 2])?, random(&[2, 5, 3])?], -7)?.into(),
        Ht::from_tt(&train, &"(0,1)".parse()?)?.into(),
        TtTucker::new(train, factors)?.into(),
    ])
}

fn every_network_comes_back<T: Scalar>() -> Result<()> {
    for network in networks::<T>()? {
        comes_back(&network);
        match &network {
            AnyNetwork::Tt(x) => {
                comes_back(x);
                let folding = Folding::new(&[23], &[6, 4])?.with_mode_order(&[1, 0])?;
                comes_back(&Folded::new(x.clone(), folding)?);
            }
            AnyNetwork::TtMatrix(x) => {
                comes_back(x);
                comes_back(&HtMatrix::from_tt(x, &"(0,1)".parse()?)?);
            }
            AnyNetwork::BlockTt(x) => comes_back(x),
            AnyNetwork::Cp(x) => comes_back(x),
            AnyNetwork::Tucker(x) => comes_back(x),
            AnyNetwork::Ring(x) => comes_back(x),
            AnyNetwork::Ht(x) => comes_back(x),
            AnyNetwork::TtTucker(x) => comes_back(x),
            other => panic!("{} has no case", other.format()),
        }
    }
    Ok(())
}

#[test]
fn networks_come_back() -> Result<()> {
    every_network_comes_back::<f32>()?;
    every_network_comes_back::<Complex64>()
}

#[test]
fn tensors_options_and_reports_come_back() -> Result<()> {
    let rng = &mut Rng::new(0);
    comes_back(&Tensor::<Complex32>::random(&[2, 3], rng)?);
    comes_back(&Tensor::from(vec![f64::INFINITY, f64::NEG_INFINITY, 5e-324, f64::MAX]));
    assert!(trips(&Tensor::from(vec![f32::NAN])).iter().all(|x| x.as_slice()[0].is_nan()));
    for size in [9, usize::MAX] {
        comes_back(&SparseTensor::new(&[size, 2], vec![0, 1, size - 1, 0], vec![1.5, -2.0])?);
    }
    comes_back(&Truncation::exact());
    comes_back(&Truncation::tolerance(1e-3).with_absolute(2.0).with_ranks(&[3, usize::MAX]));
    for stop in
        [Stop::Converged, Stop::Stalled, Stop::RankCap, Stop::MaxIterations, Stop::Cancelled]
    {
        let report = Report::new(stop, f64::INFINITY).with_history(vec![0.5, 0.1]);
        let fit = Fit::new(Tt::<f64>::ones(&[2])?, report.with_bound(true).with_note("\"é\"\n"));
        comes_back(&fit.report);
        assert!(trips(&fit).iter().all(|x| x.value == fit.value && x.report == fit.report));
    }
    comes_back(&Record::new("value", 3).with_value("value", Value::Integer(i128::MIN)));

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Own(#[serde(with = "tenrail::serialized")] Matrix<f64>);
    comes_back(&Own(Matrix::random(2, 3, rng)?));
    Ok(())
}

#[test]
fn fitted_models_come_back() -> Result<()> {
    let x = Tensor::random(&[24, 4, 4], &mut Rng::new(0))?;
    let labels: Vec<i64> = (0..24).map(|i| i64::from(x[[i, 0, 0]] > 0.0)).collect();
    let values = Tensor::from_fn(&[24], |i| x[[i[0], 1, 2]])?;
    for name in ["pls", "hoda", "gp", "convac", "tmm", "mlp"] {
        let recipe = tenrail::models::recipe(name)?;
        let y = match recipe.tasks()[0] {
            Task::Classification => Labels::from_integers(&labels).into(),
            Task::Regression => values.clone().into(),
            _ => Targets::None,
        };
        let trained = recipe.fit(&Request::new(&x, &y).max_iters(2))?.value;
        assert_eq!(encode(&trained), encode(&AnyModel(trained.clone())));
        for AnyModel(back) in trips(&AnyModel(trained.clone())) {
            assert_eq!(back.to_record(), trained.to_record(), "{name}");
            assert_eq!(back.predict(&x)?, trained.predict(&x)?, "{name}");
        }
    }
    let model = tenrail::learn::Pls::new(2).fit(&x, &values)?.value;
    assert!(trips(&model).iter().all(|back| back.to_record() == model.to_record()));
    Ok(())
}

/// Version 1 of a train of one core, in each format. These must stay readable.
const JSON: &str = r#"{"kind":"tt","version":1,"fields":{"cores":{"list":[{"float32":{"shape":[1,2,1],"values":[1.0,0.5]}}]},"exponent":{"integer":3}}}"#;
const BINCODE: &[u8] =
    b"\x02tt\x01\x02\x05cores\x09\x01\x05\x03\x01\x02\x01\x02\0\0\x80\x3f\0\0\0\x3f\x08exponent\x01\x06";

#[test]
fn the_written_form_stays() -> Result<()> {
    let train = Tt::with_exponent(vec![Tensor::from_vec(&[1, 2, 1], vec![1f32, 0.5])?], 3)?;
    assert_eq!(serde_json::to_string(&train).unwrap(), JSON);
    assert_eq!(encode(&train), BINCODE);
    Ok(())
}

#[test]
fn reading_validates_as_the_constructors_do() {
    for (old, new, cause) in [
        ("[1,2,1]", "[2,1,1]", "rank"),
        ("[1,2,1]", "[1,3,1]", "3"),
        ("[1,2,1]", "[1,18446744073709551615,2]", "do not fill"),
        ("0.5", "\"NaN\"", "NaN"),
        ("0.5", "1e300", "beyond the range"),
        ("\"version\":1", "\"version\":2", "newer tenrail"),
        ("\"tt\"", "\"cp\"", "not a `tt`"),
        ("float32", "float64", "expected an array of float32"),
        ("\"exponent\"", "\"power\"", "`exponent`"),
    ] {
        is_refused::<Tt<f32>>(&JSON.replace(old, new), cause);
    }
    let json = |x: &Truncation| serde_json::to_string(x).unwrap();
    is_refused::<Truncation>(&json(&Truncation::tolerance(-1.0)), "at least 0");
    is_refused::<Truncation>(&json(&Truncation::rank(0)), "at least 1");
    let sparse = SparseTensor::new(&[9], vec![7], vec![1.0]).unwrap();
    let sparse = serde_json::to_string(&sparse).unwrap();
    is_refused::<SparseTensor<f64>>(&sparse.replace("7.0", "7.5"), "no index");
    is_refused::<SparseTensor<f64>>(&sparse.replace("7.0", "9.0"), "9");
}

#[test]
fn no_nesting_overflows_the_stack() {
    let lists = |depth| [&b"\x01k\x01\x01\x01f"[..], &b"\x09\x01".repeat(depth), b"\0"].concat();
    assert!(decode::<Record>(&lists(1_000_000)).is_none());
    assert!(decode::<Record>(&lists(60)).is_some());
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: proptest::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn damaged_bytes_give_an_error_or_a_sound_network(
        kind in 0..8usize, place in any::<usize>(), byte in any::<u8>(),
    ) {
        let network = &networks::<f32>().unwrap()[kind];
        for (is_json, mut bytes) in [(true, serde_json::to_vec(network).unwrap()), (false, encode(network))] {
            let read = |bytes: &[u8]| -> Option<AnyNetwork<f32>> {
                if is_json { serde_json::from_slice(bytes).ok() } else { decode(bytes) }
            };
            let place = place % bytes.len();
            assert!(read(&bytes[..place]).is_none());
            bytes[place] = byte;
            if let Some(network) = read(&bytes) {
                assert!(network.tensor().scaled_norm().is_ok_and(|norm| norm.mantissa().is_finite()));
            }
        }
    }
}
