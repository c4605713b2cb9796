//! Every recorded file opens, and gives the values that it gave when it was written.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use serde_json::{Map, Value, json};
use tenrail::deep::{Mera, Peps};
use tenrail::formats::TtTucker;
use tenrail::io::{self, Weights};
use tenrail::learn::GpModel;
use tenrail::model::Trained;
use tenrail::prelude::*;
use tenrail::{Record, Stored, models};

use super::{FREEZE, append, cases, lines, recorded};

/// A line for each file: its name, and what using it gives.
const EXPECTED: &str = "v1/expected.jsonl";
/// Relative to a list's largest number. Some models compute in single precision, which differs between processors.
const TOLERANCE: f64 = 1e-4;

type Outcome = Result<Value, Box<dyn std::error::Error>>;

fn expected() -> Vec<(String, Value)> {
    lines(EXPECTED).iter().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn array<T: Scalar>(x: impl Into<Tensor<T>>) -> Value {
    let x = x.into();
    let parts = x
        .as_slice()
        .iter()
        .flat_map(|z| [z.re(), z.im()].into_iter().take(1 + usize::from(T::IS_COMPLEX)));
    let rounded: Vec<f64> = parts.map(|part| format!("{part:.6e}").parse().unwrap()).collect();
    json!({ "shape": x.shape(), "values": rounded })
}

fn network<T: Scalar>(x: Folded<T>) -> Outcome {
    let (format, ranks) = (x.network().format(), x.network().ranks());
    Ok(json!({ "format": format, "ranks": ranks, "array": array(x.to_dense()?) }))
}

fn trained(trained: &Trained) -> Outcome {
    let mut all = model(trained.model())?;
    let settings =
        trained.settings().iter().map(|(key, value)| (key.to_owned(), value.to_string().into()));
    all["settings"] = settings.collect::<Map<_, _>>().into();
    all["model"] = json!([trained.name(), trained.task().name()]);
    Ok(all)
}

fn model(model: &dyn Model) -> Outcome {
    let (x, mut all) = (cases::samples(12..15), Map::new());
    let predicted = model.predict(&x)?;
    all.insert(
        "predicted".into(),
        match predicted.values() {
            Ok(values) => array(values.clone()),
            Err(_) => predicted.labels()?.to_text().into(),
        },
    );
    // One that a model lacks is left out, and so is missed if it was once there.
    let quantities = [
        ("scores", model.scores(&x).map(array)),
        ("probabilities", model.probabilities(&x).map(array)),
        ("variances", model.variances(&x).map(array)),
        ("features", model.transform(&x).map(array)),
        ("log_likelihood", model.log_likelihood(&x).map(array)),
    ];
    all.extend(
        quantities.into_iter().filter_map(|(name, values)| Some((name.into(), values.ok()?))),
    );
    Ok(all.into())
}

/// The formats as models hold them.
fn formats(record: &Record) -> Outcome {
    macro_rules! each {
        ($($name:literal: $format:ident),+) => {
            json!({ $($name: network(record.get::<$format<f64>>($name)?.into())?),+ })
        };
    }
    Ok(each!("tt": Tt, "tt-matrix": TtMatrix, "block-tt": BlockTt, "cp": Cp, "tucker": Tucker,
        "tt-tucker": TtTucker, "ring": Ring, "ht": Ht))
}

/// Goes on from a checkpoint. Starting afresh would give the same answer, so each run shows that it did not.
fn resumed(path: &Path, command: &str) -> Outcome {
    let (_, line, _) =
        cases::CHECKPOINTS.into_iter().find(|case| case.0 == command).ok_or("no such command")?;
    let (folder, line) = (cases::problem(), format!("{line} --checkpoint c.tnr --resume"));
    std::fs::copy(path, folder.path("c.tnr"))?;
    if command == "evolve" {
        folder.refuses(&format!("{line} --time -0.2 --steps 4"), "time steps");
        folder.ok(&format!("{line} --time -0.2 --steps 2 -o x.npy"));
        return Ok(array(folder.load::<f64>("x.npy")));
    }
    let has_values = ["eig", "svd"].contains(&command);
    let mut report = folder.ok(&if has_values { line } else { line + " -o x.npy" });
    assert!(report["notes"].to_string().contains("went on from a checkpoint"), "{report}");
    Ok(if has_values { report["values"].take() } else { array(folder.load::<f64>("x.npy")) })
}

fn restored(shrunk: Weights) -> Outcome {
    let layers: Vec<_> =
        shrunk.shrunk_layers()?.into_iter().map(|layer| [layer.name, layer.format]).collect();
    let mut all = json!({ "layers": layers });
    for (name, weight) in shrunk.expand()?.iter() {
        all[name] = json!([weight.type_name(), array(weight.to_tensor::<f64>()?)]);
    }
    Ok(all)
}

/// Uses a file as its owner would.
fn used(path: &Path) -> Outcome {
    if Weights::recognizes(path) {
        return restored(Weights::read(path)?);
    }
    let source = Source::open(path)?;
    if !source.holds_record() {
        let dtype = source.dtype();
        let mut found = match dtype.is_complex() {
            true => network(source.read_network::<Complex64>()?),
            false => network(source.read_network::<f64>()?),
        }?;
        found["dtype"] = dtype.name().into();
        return Ok(found);
    }
    let record = source.read_record()?;
    match record.kind() {
        "mera" => Ok(array(Mera::from_record(&record)?.to_dense()?)),
        "peps" => Ok(array(Peps::<Complex64>::from_record(&record)?.to_dense()?)),
        "formats" => formats(&record),
        "checkpoint" => resumed(path, &record.get::<String>("command")?),
        "model" => trained(&models::load(&record)?),
        _ => model(&GpModel::from_record(&record)?),
    }
}

/// Whether `found` has all that is `expected`. It may have more keys.
fn holds(expected: &Value, found: &Value) -> bool {
    match (expected, found) {
        (Value::Object(fields), _) => fields.iter().all(|(key, value)| holds(value, &found[key])),
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            let scale = old.iter().filter_map(Value::as_f64).fold(0.0, |most, x| x.abs().max(most));
            old.iter().zip(new).all(|(old, new)| match (old.as_f64(), new.as_f64()) {
                (Some(old), Some(new)) => (old - new).abs() <= TOLERANCE * scale,
                _ => holds(old, new),
            })
        }
        _ => expected == found,
    }
}

#[test]
fn every_file_gives_what_it_gave() {
    let faults = expected().into_iter().filter_map(|(name, expected)| {
        match used(&recorded("v1").join(&name)) {
            Ok(found) if holds(&expected, &found) => None,
            Ok(found) => Some(format!("{name} gives {found}, not {expected}")),
            Err(error) => Some(format!("{name}: {error}")),
        }
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_model_and_task_has_a_file() {
    let names: BTreeSet<String> = expected().into_iter().map(|(name, _)| name).collect();
    let missing: Vec<_> =
        cases::all().into_iter().map(|case| case.0).filter(|name| !names.contains(name)).collect();
    assert!(missing.is_empty(), "there is no {missing:?}: {FREEZE}");
    let files = std::fs::read_dir(recorded("v1")).unwrap().count();
    assert_eq!(files, names.len() + 1, "a file has no line in {EXPECTED}");
}

#[test]
fn every_kind_that_the_reader_knows_has_a_file() {
    const KIND: usize = 12;
    let read = |name: &str| std::fs::read(recorded("v1").join(name)).unwrap();
    let names = expected().into_iter().map(|(name, _)| name).filter(|name| name.ends_with(".tnr"));
    let present: BTreeSet<u8> = names.map(|name| read(&name)[KIND]).collect();
    let is_known = |&kind: &u8| {
        let mut bytes = read("tt.tnr");
        bytes[KIND] = kind;
        let (content, sum) = bytes.split_last_chunk_mut().unwrap();
        let bit = |crc: u32, _| (crc >> 1) ^ (0xedb8_8320 * (crc & 1));
        *sum = (!content.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), bit)))
            .to_le_bytes();
        !io::network_from_bytes::<f64>(&bytes)
            .is_err_and(|error| error.to_string().contains("newer tenrail"))
    };
    let known: BTreeSet<u8> = (0..=u8::MAX).filter(is_known).collect();
    assert_eq!(known, present, "add the kind to `cases::formats`, and {FREEZE}");
}

#[test]
#[ignore = "it writes to the checkout: see `cargo xtask freeze`"]
fn freeze() {
    let names: BTreeSet<String> = expected().into_iter().map(|(name, _)| name).collect();
    for (name, make) in cases::all().into_iter().filter(|case| !names.contains(&case.0)) {
        println!("adding {name}");
        let (folder, bytes) = (crate::Folder::new(), make());
        std::fs::write(folder.path(&name), &bytes).unwrap();
        let found = used(&folder.path(&name)).unwrap();
        std::fs::File::create_new(recorded("v1").join(&name)).unwrap().write_all(&bytes).unwrap();
        append(EXPECTED, &json!([name, found]).to_string());
    }
}
