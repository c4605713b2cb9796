//! The catalog of trainable models, for the scikit-learn estimators.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use tenrail::model::{Choice, Classes, Labels, Settings, Targets, Trained, lacks};
use tenrail::{Tensor, io, models};
use tenrail_jobs::{Data, Quantity, Train, pick};

use crate::error::Result;
use crate::input::{Given, Input, Object, filled};
use crate::output::Output;
use crate::work::run;

/// A recipe's name, what it is, its tasks, and the name and meaning of each setting.
type Description =
    (&'static str, &'static str, Vec<&'static str>, Vec<(&'static str, &'static str)>);

#[pyfunction]
pub(crate) fn catalog() -> Vec<Description> {
    let recipes = models::catalog().into_iter().map(|recipe| {
        let tasks = recipe.tasks().iter().map(|task| task.name()).collect();
        let settings = recipe.settings().iter().map(|setting| (setting.name, setting.about));
        (recipe.name(), recipe.about(), tasks, settings.collect())
    });
    recipes.collect()
}

/// The array's own memory if it is row-major, and otherwise a copy. It must not outlive the call.
fn lent(array: &Object<'_>) -> Result<Tensor<f64>> {
    Ok(<Data as Input>::read("array", array)?.into_tensor()?)
}

/// A list of integers or of text as labels, an array as values, and `None` as none.
pub(crate) fn targets_from_python(y: &Object<'_>) -> Result<Targets> {
    Ok(if y.is_none() {
        Targets::None
    } else if !y.is_instance_of::<PyList>() {
        lent(y)?.into()
    } else if let Ok(numbers) = y.extract::<Vec<i64>>() {
        Labels::from_integers(&numbers).into()
    } else {
        Labels::from_text(&y.extract::<Vec<String>>()?).into()
    })
}

/// The way back.
pub(crate) fn targets_to_python(py: Python<'_>, y: Targets) -> Result<Object<'_>> {
    Ok(match y {
        Targets::Values(values) => Data::from(values).give(py)?,
        Targets::Labels(labels) => match labels.to_integers() {
            Some(numbers) => numbers.into_bound_py_any(py)?,
            None => labels.to_text().into_bound_py_any(py)?,
        },
        _ => py.None().into_bound(py),
    })
}

/// The value of a setting.
#[derive(FromPyObject, IntoPyObject)]
enum Value {
    Integer(i64),
    Real(f64),
    Text(String),
    List(Vec<usize>),
}

/// A trained model.
#[pyclass(frozen, module = "tenrail._tenrail")]
pub(crate) struct Model(pub(crate) Trained);

const QUANTITIES: [&str; 6] =
    ["predict", "scores", "probabilities", "variances", "transform", "log_likelihood"];

impl Model {
    fn answer(&self, quantity: &str, x: &Tensor<f64>) -> tenrail_jobs::Result<Targets> {
        if quantity == "predict" {
            return Ok(self.0.predict(x)?);
        }
        // scikit-learn's `transform` gives the features.
        let name = if quantity == "transform" { "features" } else { quantity };
        Ok(pick("quantity", name, Quantity::NAMES)?.of(&self.0, x)?.into())
    }
}

impl Output for Trained {
    fn give(self, py: Python<'_>) -> Result<Object<'_>> {
        Ok(Model(self).into_bound_py_any(py)?)
    }
}

#[pymethods]
impl Model {
    /// The model that `to_bytes` gave these for.
    #[new]
    fn new(bytes: &[u8]) -> Result<Self> {
        Ok(Self(models::load(&io::record_from_bytes(bytes)?)?))
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Result<(Bound<'py, PyBytes>,)> {
        Ok((PyBytes::new(py, &io::record_to_bytes(&self.0.to_record())?),))
    }

    /// Trains the model of this name, and returns it with its report.
    #[staticmethod]
    fn fit<'py>(
        name: &str,
        x: Object<'py>,
        y: Object<'py>,
        settings: Vec<(String, Value)>,
        given: Given<'py>,
    ) -> Result<Object<'py>> {
        let (py, recipe, x, y) =
            (x.py(), models::recipe(name)?, lent(&x)?, targets_from_python(&y)?);
        let settings =
            settings.into_iter().fold(Settings::new(), |all, (name, value)| match value {
                Value::Integer(n) => all.with(&name, n),
                Value::Real(x) => all.with(&name, x),
                Value::Text(text) => all.with(&name, Choice::parse(&text)),
                Value::List(items) => all.with(&name, items),
            });
        let (job, options) = (filled!(given, Train[folds]).settings(settings), given.options()?);
        let y = (!matches!(y, Targets::None)).then_some(y);
        run(py, |control| Ok(job.run(&recipe, (&x, y), &options.control(control))?))?.give(py)
    }

    /// One of `QUANTITIES`, for each sample.
    fn apply<'py>(&self, quantity: &str, x: Object<'py>) -> Result<Object<'py>> {
        let (py, x) = (x.py(), lent(&x)?);
        targets_to_python(py, run(py, |_| Ok(self.answer(quantity, &x)?))?)
    }

    /// Those that the model has, which asking for them shows.
    fn quantities(&self, sample: Object<'_>) -> Result<Vec<&'static str>> {
        let (py, x) = (sample.py(), lent(&sample)?);
        let is_lacking =
            |error: tenrail_jobs::Error| error.to_string().starts_with(&lacks("").to_string());
        run(py, |_| {
            Ok(QUANTITIES
                .into_iter()
                .filter(|quantity| !self.answer(quantity, &x).is_err_and(is_lacking))
                .collect())
        })
    }

    #[getter]
    fn name(&self) -> &'static str {
        self.0.name()
    }

    #[getter]
    fn task(&self) -> &'static str {
        self.0.task().name()
    }

    #[getter]
    fn sample_shape(&self) -> Vec<usize> {
        self.0.model().sample_shape()
    }

    #[getter]
    fn parameters(&self) -> usize {
        self.0.model().parameters()
    }

    #[getter]
    fn validation_score(&self) -> Option<f64> {
        self.0.validation_score()
    }

    #[getter]
    fn classes(&self) -> Vec<Value> {
        match self.0.model().classes() {
            Some(Classes::Integers(numbers)) => {
                numbers.iter().copied().map(Value::Integer).collect()
            }
            other => other.map(Classes::names).into_iter().flatten().map(Value::Text).collect(),
        }
    }

    #[getter]
    fn settings(&self) -> Vec<(String, Value)> {
        let value = |choice: &Choice| match choice {
            Choice::Integer(n) => Value::Integer(*n),
            Choice::Real(x) => Value::Real(*x),
            Choice::List(items) => Value::List(items.clone()),
            other => Value::Text(other.to_string()),
        };
        self.0.settings().iter().map(|(name, choice)| (name.to_owned(), value(choice))).collect()
    }
}
