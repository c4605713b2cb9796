//! Every recipe fits, predicts and is stored, and no damaged record makes one panic.

use tenrail_core::model::{Choice, Recipe, Request, Settings, Targets, Task, Trained};
use tenrail_core::{Record, Tensor, Value};
use tenrail_deep::catalog;

use crate::{accuracy, assert_refused, bars};

const VARIANTS: &[(&str, &str)] = &[
    ("convac", "form=tree functions=gaussian precision=f64 optimizer=sgd"),
    ("convac", "form=mera periodic=true shared=true"),
    ("rectifier", "form=cp pooling=average"),
    ("rbm", "coupling=tt-matrix persistent=false"),
    ("rbm", "coupling=cp rank=4 hidden=5"),
    ("mlp", "pretrained=true hidden=16,16 rate=0.03"),
    ("cnn", "kernels=cp kernel=2 channels=6 hidden=16 matrices=low-rank"),
];

/// Each recipe with its defaults, and some with settings, on each of its tasks.
fn cases(samples: usize, epochs: usize, mut visit: impl FnMut(&Recipe, &Request<'_>)) {
    let (x, labels) = bars(samples, 0);
    let values = Tensor::from_fn(&[samples, 2], |i| x[[i[0], i[1], 2]]).unwrap();
    for recipe in catalog() {
        let variants =
            VARIANTS.iter().filter(|variant| variant.0 == recipe.name()).map(|variant| variant.1);
        for text in [""].into_iter().chain(variants) {
            let pairs = text.split_whitespace().map(|pair| pair.split_once('=').unwrap());
            let settings = pairs.fold(Settings::new(), |settings, (key, value)| {
                settings.with(key, Choice::parse(value))
            });
            for task in recipe.tasks() {
                let y = match task {
                    Task::Classification => labels.clone().into(),
                    Task::Regression => values.clone().into(),
                    _ => Targets::None,
                };
                visit(&recipe, &Request::new(&x, &y).settings(settings.clone()).max_iters(epochs));
            }
        }
    }
}

#[test]
fn every_recipe_fits_predicts_and_keeps_its_bits() {
    let test = bars(90, 1);
    cases(120, 25, |recipe, request| {
        let what = format!("{} with {:?}", recipe.name(), request.settings);
        let fit = recipe.fit(request).unwrap();
        assert!(fit.report.converged(), "{what}: {:?}", fit.report);
        let (trained, record) = (&fit.value, fit.value.to_record());
        let loaded = Trained::from_record(&record, &catalog()).unwrap();
        assert_eq!(loaded.to_record(), record, "{what}");
        assert_eq!(loaded.predict(&test.0).unwrap(), trained.predict(&test.0).unwrap(), "{what}");
        if trained.task() == Task::Classification {
            assert!(
                accuracy(loaded.model(), &test) > 0.8,
                "{what}: {}",
                accuracy(loaded.model(), &test)
            );
            let probabilities = loaded.model().probabilities(&test.0).unwrap();
            assert!(
                probabilities.row_iter().all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-9)
            );
        }
        assert_refused(loaded.predict(&Tensor::zeros(&[2, 36]).unwrap()), "shape");
    });
}

#[test]
fn seeds_repeat_and_odd_data_is_handled() {
    cases(6, 2, |recipe, request| {
        let record = |request: &Request<'_>| recipe.fit(request).unwrap().value.model().record();
        assert_eq!(record(request), record(request));
        assert_ne!(record(request), record(&request.clone().seed(1)));
        let with = |x: Tensor<f64>| {
            let fit = recipe.fit(
                &Request::new(&x, request.y).settings(request.settings.clone()).max_iters(2),
            )?;
            fit.value.predict(&x)
        };
        let constant = Tensor::filled(&[6, 1], 3.0).unwrap();
        let colour = Tensor::from_fn(&[6, 3, 5, 2], |i| (i[0] * i[1] + i[3]) as f64).unwrap();
        for x in [constant, colour, request.x.map(|v| 1e300 * v), request.x.map(|v| 1e-300 * v)] {
            with(x).unwrap_or_else(|error| {
                panic!("{} with {:?}: {error}", recipe.name(), request.settings)
            });
        }
        let mut missing = request.x.clone();
        missing[[2, 0, 0]] = f64::NAN;
        assert_eq!(with(missing).is_ok(), recipe.name() == "tmm");
        if request.settings != Settings::new() || request.y.task() != recipe.tasks()[0] {
            return;
        }
        for setting in
            recipe.settings().iter().filter(|setting| !["epochs", "sweeps"].contains(&setting.name))
        {
            for value in [0, i64::MAX] {
                // Whether or not it is accepted, it neither panics nor exhausts the memory.
                drop(
                    recipe.fit(
                        &request
                            .clone()
                            .settings(request.settings.clone().with(setting.name, value))
                            .max_iters(1),
                    ),
                );
            }
        }
    });
}

/// Every value that differs from this one in one place. Of a long list, only the ends are changed.
fn damaged(value: &Value) -> Vec<Value> {
    let mut all = match value {
        Value::Integer(n) => [0, n + 1, 1 << 40, u64::MAX.into()].map(Value::Integer).to_vec(),
        Value::F64(x) => {
            [x.map(|_| f64::NAN), Tensor::zeros(&[1]).unwrap(), Tensor::zeros(&[]).unwrap()]
                .map(Value::F64)
                .to_vec()
        }
        Value::Text(_) => ["dense", "cp", "(0,1)"].map(|text| Value::Text(text.into())).to_vec(),
        Value::List(items) => {
            let mut lists = vec![
                Vec::new(),
                items.iter().skip(1).cloned().collect(),
                items.iter().chain(items.last()).cloned().collect(),
            ];
            for k in (0..items.len()).filter(|&k| k < 2 || k + 2 >= items.len()) {
                lists.extend(
                    damaged(&items[k])
                        .into_iter()
                        .map(|item| [&items[..k], &[item], &items[k + 1..]].concat()),
                );
            }
            lists.into_iter().map(Value::List).collect()
        }
        Value::Record(record) => {
            let each = |(name, field)| {
                damaged(field)
                    .into_iter()
                    .map(move |field| Value::Record(record.clone().with_value(name, field)))
            };
            record.fields().flat_map(each).collect()
        }
        _ => Vec::new(),
    };
    all.push(Value::Absent);
    all
}

#[test]
fn a_damaged_record_is_refused_or_harmless() {
    let (mut refused, mut tried) = (0, 0);
    cases(6, 1, |recipe, request| {
        let whole: Record = recipe.fit(request).unwrap().value.to_record();
        for model in damaged(&Value::Record(whole.get("model").unwrap())) {
            tried += 1;
            match Trained::from_record(&whole.clone().with_value("model", model), &catalog()) {
                Ok(loaded) => drop(loaded.predict(request.x)),
                Err(_) => refused += 1,
            }
        }
    });
    assert!(refused > tried * 8 / 10, "{refused} of {tried}");
}
