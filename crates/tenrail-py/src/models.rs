//! The catalog of trainable models, for the scikit-learn estimators.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use tenrail::model::{Choice, Classes, Labels, Request, Settings, Targets, Trained, lacks};
use tenrail::{Tensor, io, models};

use crate::convert::{Object, Options, array, reported, tensor};
use crate::error::Result;
use crate::lent::lent;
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

/// A list of integers or of text as labels, an array as values, and `None` as none.
pub(crate) fn targets_from_python(y: &Object<'_>) -> Result<Targets> {
    Ok(if y.is_none() {
        Targets::None
    } else if !y.is_instance_of::<PyList>() {
        tensor::<f64>(y)?.into()
    } else if let Ok(numbers) = y.extract::<Vec<i64>>() {
        Labels::from_integers(&numbers).into()
    } else {
        Labels::from_text(&y.extract::<Vec<String>>()?).into()
    })
}

/// The way back.
pub(crate) fn targets_to_python(py: Python<'_>, y: Targets) -> Result<Object<'_>> {
    Ok(match y {
        Targets::Values(values) => array(py, values)?,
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
    fn answer(&self, quantity: &str, x: &Tensor<f64>) -> tenrail::Result<Targets> {
        let model = self.0.model();
        Ok(Targets::Values(match quantity {
            "scores" => model.scores(x)?.into(),
            "probabilities" => model.probabilities(x)?.into(),
            "variances" => model.variances(x)?,
            "transform" => model.transform(x)?,
            "log_likelihood" => model.log_likelihood(x)?.into(),
            _ => return self.0.predict(x),
        }))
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
        options: Options<'py>,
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
        let request = Request::new(&x, &y).settings(settings).seed(options.or_default("seed")?);
        let request = options.apply(
            request.max_iters(options.get::<usize>("max_iter")?),
            "cv",
            Request::folds,
        )?;
        let fit = run(py, |control| Ok(recipe.fit(&request.control(control))?))?;
        reported(py, Self(fit.value), fit.report)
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
            |error: tenrail::Error| error.to_string().starts_with(&lacks("").to_string());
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
