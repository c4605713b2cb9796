//! What every recipe must do: fit, predict, be stored, refuse bad input and take awkward input.

use tenrail_core::model::{Choice, Labels, Recipe, Request, Settings, Targets, Task, Trained};
use tenrail_core::{Control, Record, Result, Tensor, Value};
use tenrail_learn::catalog;

use crate::common::*;

/// Samples of three classes in turn, which differ in their means.
fn samples(count: usize, shape: &[usize], seed: u64) -> Array {
    let (mut x, entries) =
        (noise(&[&[count], shape].concat(), seed), shape.iter().product::<usize>());
    for (k, value) in x.as_mut_slice().iter_mut().enumerate() {
        *value += 4.0 * f64::from(k % entries % 3 == k / entries % 3);
    }
    x
}

fn targets(x: &Array, task: Task) -> Targets {
    let count = x.shape()[0];
    match task {
        Task::Classification => {
            Labels::from_text(&(0..count).map(|i| ["ant", "bee", "cat"][i % 3]).collect::<Vec<_>>())
                .into()
        }
        _ => Tensor::from_fn(&[count, 2, 2], |i| {
            (1 + i[1]) as f64 * x.as_slice()[(i[0] * x.len() / count + i[2]) % x.len()]
        })
        .unwrap()
        .into(),
    }
}

/// Each recipe, for each of its tasks.
fn cases() -> Vec<(Recipe, Task)> {
    catalog()
        .into_iter()
        .flat_map(|recipe| recipe.tasks().iter().map(move |&task| (recipe.clone(), task)))
        .collect()
}

/// One value for each setting that would be searched for, and few iterations.
fn quickly<'a>(recipe: &Recipe, x: &'a Array, y: &'a Targets, rank: usize) -> Request<'a> {
    let known = |name: &str| recipe.settings().iter().any(|setting| setting.name == name);
    let values: [(&str, Choice); 9] = [
        ("rank", rank.into()),
        ("components", rank.into()),
        ("ridge", 0.1.into()),
        ("c", 1.into()),
        ("tau", 0.1.into()),
        ("stretch", 1.into()),
        ("shrinkage", 0.1.into()),
        ("amplitude", 9.into()),
        ("landmarks", 6.into()),
    ];
    let settings = values
        .into_iter()
        .filter(|(name, _)| known(name))
        .fold(Settings::new(), |all, (name, value)| all.with(name, value));
    Request::new(x, y).settings(settings).max_iters(4)
}

#[track_caller]
fn trained(recipe: &Recipe, request: &Request<'_>) -> Trained {
    recipe.fit(request).unwrap_or_else(|error| panic!("{}: {error}", recipe.name())).value
}

#[test]
fn every_recipe_learns_with_nothing_set_and_is_stored_with_identical_bits() -> Result<()> {
    let (x, new) = (samples(48, &[2, 3], 1), samples(30, &[2, 3], 2));
    let mut weak = Vec::new();
    for (recipe, task) in cases() {
        let (y, name) = (targets(&x, task), recipe.name());
        let limit = ["exm", "amnr"].contains(&name).then_some(20);
        let fit = recipe.fit(&Request::new(&x, &y).folds(2).max_iters(limit))?;
        assert!(
            !fit.report.notes.iter().any(|note| note.contains("cross-validate")),
            "{name}: {:?}",
            fit.report.notes
        );
        let (model, predictions) = (&fit.value, fit.value.predict(&new)?);
        let score = model.score(&predictions, &targets(&new, task))?;
        weak.extend((score < 0.75).then(|| format!("{name} {task} {score:.2}")));
        let loaded = Trained::from_record(&model.to_record(), &catalog())?;
        assert_eq!(
            (loaded.to_record(), loaded.predict(&new)?),
            (model.to_record(), predictions),
            "{name}"
        );
        assert!(model.model().parameters() > 0 && model.model().sample_shape() == [2, 3]);
        assert_eq!(model.model().scores(&new).is_ok(), task == Task::Classification);
    }
    assert!(weak.is_empty(), "{weak:?}");
    Ok(())
}

#[test]
fn the_same_seed_gives_the_same_bits() {
    let x = samples(18, &[2, 3, 2], 1);
    for (recipe, task) in cases() {
        let y = targets(&x, task);
        let [first, second] =
            [0; 2].map(|_| trained(&recipe, &quickly(&recipe, &x, &y, 2)).to_record());
        assert!(first == second, "{}", recipe.name());
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() -> Result<()> {
    let x = samples(12, &[2, 3], 1);
    let mut holed = x.clone();
    holed[[7, 1, 2]] = f64::NAN;
    for (recipe, task) in cases() {
        let (y, fit) =
            (targets(&x, task), |x: &Array, y: &Targets| recipe.fit(&quickly(&recipe, x, y, 2)));
        assert_refused(fit(&x, &y.select(&[0, 1, 2])?), "12 samples, but 3 targets");
        assert_refused(fit(&holed, &y), "sample 7");
        match task {
            Task::Classification => {
                assert_refused(fit(&x, &Labels::from_integers(&[4; 12]).into()), "single class")
            }
            _ => assert_refused(fit(&x, &holed.clone().into()), "target of sample 7"),
        }
        let (model, cancelled) = (fit(&x, &y)?.value, Control::new());
        assert_refused(model.predict(&holed), "sample 7");
        assert_refused(model.predict(&noise(&[4, 3, 2], 2)), "shape [2, 3]");
        cancelled.cancel();
        assert_refused(recipe.fit(&quickly(&recipe, &x, &y, 2).control(cancelled)), "cancelled");
        for setting in recipe.settings() {
            for value in [Choice::Integer(-1), Choice::Real(f64::NAN), "nonsense".into()] {
                let request = quickly(&recipe, &x, &y, 2);
                let settings = request.settings.clone().with(setting.name, value.clone());
                let unused = task == Task::Classification && setting.name == "epsilon"
                    || setting.name == "strength";
                assert!(
                    recipe.fit(&request.settings(settings)).is_err() || unused,
                    "{} {} {value}",
                    recipe.name(),
                    setting.name
                );
            }
        }
    }
    Ok(())
}

#[test]
fn awkward_input_just_works() -> Result<()> {
    let mut partly_constant = samples(15, &[3, 3], 1);
    partly_constant.as_mut_slice().iter_mut().step_by(3).for_each(|value| *value = 0.1);
    let inputs = [
        ("constant features", partly_constant, 2),
        ("only constant features", Tensor::filled(&[9, 2, 3], 0.1)?, 2),
        ("only zeros", Tensor::zeros(&[9, 2, 2, 2])?, 2),
        ("more features than samples", samples(6, &[5, 6], 2), 2),
        ("too many components", samples(12, &[2, 2], 3), 40),
        ("one feature", samples(12, &[1], 4), 3),
        ("one sample a class", samples(3, &[2, 1, 3], 5), 2),
        ("large units", samples(12, &[2, 3], 6).map(|v| 1e9 * v), 2),
        ("small units", samples(12, &[2, 3], 7).map(|v| 1e-9 * v), 2),
    ];
    let mut failures = Vec::new();
    for (recipe, task) in cases() {
        for (what, x, rank) in &inputs {
            let y = targets(x, task);
            match recipe.fit(&quickly(&recipe, x, &y, *rank)).and_then(|fit| fit.value.predict(x)) {
                Ok(Targets::Values(values)) => assert_eq!(values.shape(), y.values()?.shape()),
                Ok(_) => {}
                Err(error) => failures.push(format!("{} {task}, {what}: {error}", recipe.name())),
            }
        }
        if task == Task::Regression {
            for x in [samples(9, &[2, 2], 8), samples(1, &[2, 2], 9)] {
                let y = Targets::from(vec![2.5; x.shape()[0]]);
                let model = trained(&recipe, &quickly(&recipe, &x, &y, 2));
                assert_near(model.predict(&x)?.values()?.as_slice(), y.values()?.as_slice(), 1e-9);
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
    Ok(())
}

/// Every record that differs from this value in one place.
fn damaged(value: &Value) -> Vec<Value> {
    match value {
        Value::Integer(n) => [0, n + 1, 1 << 62].map(Value::Integer).to_vec(),
        Value::Real(_) => vec![Value::Real(f64::NAN)],
        Value::F64(array) => {
            let shorter = array.view().slice(0, 1..array.shape()[0]).unwrap().to_tensor().unwrap();
            [shorter, array.view().reversed().to_tensor().unwrap(), array.map(|_| f64::INFINITY)]
                .map(Value::F64)
                .to_vec()
        }
        Value::List(items) if !items.is_empty() => {
            let first = damaged(&items[0]).into_iter().map(|item| [&[item], &items[1..]].concat());
            first
                .chain([vec![], items[1..].to_vec(), [items, &items[..1]].concat()])
                .map(Value::List)
                .collect()
        }
        Value::Record(record) => {
            let with =
                |name: &str, value| Value::Record(Record::clone(record).with_value(name, value));
            let field = |(name, value)| {
                damaged(value)
                    .into_iter()
                    .chain([Value::Absent])
                    .map(move |value| with(name, value))
            };
            record.fields().flat_map(field).collect()
        }
        _ => Vec::new(),
    }
}

#[test]
fn a_damaged_record_is_refused_or_still_answers_with_finite_numbers() -> Result<()> {
    let (x, recipes) = (samples(9, &[2, 3], 1), catalog());
    for (recipe, task) in cases() {
        let y = targets(&x, task);
        let record = trained(&recipe, &quickly(&recipe, &x, &y, 2)).to_record();
        let variants = damaged(&Value::Record(record.get("model")?));
        let loaded: Vec<_> = variants
            .iter()
            .filter_map(|model| {
                Trained::from_record(&record.clone().with_value("model", model.clone()), &recipes)
                    .ok()
            })
            .collect();
        assert!(2 * loaded.len() < variants.len(), "{}", recipe.name());
        for model in loaded.iter().map(Trained::model) {
            let tensors = [
                model.predict(&x).and_then(|y| y.values().cloned()),
                model.variances(&x),
                model.transform(&x),
            ];
            let matrices =
                [model.scores(&x), model.probabilities(&x)].map(|found| found.map(Tensor::from));
            assert!(
                tensors.into_iter().chain(matrices).flatten().all(|found| found.norm().is_finite())
            );
        }
    }
    Ok(())
}

#[test]
fn settings_reach_every_variant() {
    let x = samples(18, &[2, 3], 1);
    let variants = [
        ("penalized", "penalty", "ridge l1 elastic-net l21 overlapped latent scaled-latent"),
        ("gp", "kernel", "linear gaussian chordal kl js cp-linear cp tt"),
        ("polynomial", "format", "cp tucker tt ht"),
        ("stm", "format", "cp tucker tt ht"),
        ("volterra", "format", "cp tt"),
        ("tt-regression", "loss", "squared logistic hinge"),
        ("exm", "start", "linear random"),
        ("hoda", "trace_ratio", "true false"),
        ("hopls", "principal", "true false"),
    ];
    let y = targets(&x, Task::Classification);
    for (name, setting, values) in variants {
        let recipe = catalog().into_iter().find(|recipe| recipe.name() == name).unwrap();
        let mut seen: Vec<Record> = Vec::new();
        for value in values.split(' ') {
            let request = quickly(&recipe, &x, &y, 2).folds(2);
            let settings = request.settings.clone().with(setting, value);
            let record = trained(&recipe, &request.settings(settings)).model().record();
            assert!(!seen.contains(&record), "{name} {value}");
            seen.push(record);
        }
    }
}
