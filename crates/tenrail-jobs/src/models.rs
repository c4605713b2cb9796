//! Training the models of the catalog, and asking them.

use tenrail::Tensor;
use tenrail::model::{Recipe, Request, Settings, Targets, Task, Trained};

use crate::data::Data;
use crate::defaults;
use crate::error::Result;
use crate::options::{Options, Outcome};

/// Samples along axis 0. A vector is one feature of many samples, unless it has the shape that a
/// trained model's `sample` has, as a table of one row does.
pub fn samples(x: Data, sample: &[usize]) -> Result<Tensor<f64>> {
    let x = x.into_tensor::<f64>()?;
    match *x.shape() {
        [len] if sample == [len] => Ok(x.reshape(&[1, len])?),
        [count] => Ok(x.reshape(&[count, 1])?),
        _ => Ok(x),
    }
}

request! {
    /// Trains a model, and chooses the settings that are not given by cross-validation.
    pub struct Train takes ["max_iters"] {
        /// The model's own settings.
        settings: Settings = Settings::new(),
        /// By default it is that of the targets, or else one that the model has.
        task: Option<Task>,
        /// The folds of the cross-validation.
        folds: usize = defaults::FOLDS,
    }
}

impl Train {
    /// The model. Training has no tolerance to miss, so one that was cut short only says so.
    pub fn run(
        &self,
        recipe: &Recipe,
        (x, y): (&Tensor<f64>, Option<Targets>),
        options: &Options,
    ) -> Result<Outcome<Trained>> {
        let (name, own) = (recipe.name(), y.as_ref().map_or(Task::Unsupervised, Targets::task));
        let tasks = recipe.tasks().iter().copied();
        let nearest = tasks.min_by_key(|&task| (task != own, task == Task::Unsupervised));
        let task = self.task.or(nearest).unwrap_or(own);
        let is_unsupervised = task == Task::Unsupervised && recipe.tasks().contains(&task);
        require!(y.is_some() || is_unsupervised, Usage, "{name} needs Y");
        let advice = (y.is_some() && task == Task::Unsupervised)
            .then(|| format!("Y has no effect on an unsupervised {name}"));
        let y = y.map_or(Ok(Targets::None), |y| y.for_task(task))?;
        let request = Request::new(x, &y).settings(self.settings.clone()).folds(self.folds);
        let request = request.seed(options.seed).max_iters(options.max_iters);
        let fit = recipe.fit(&request.control(options.control.clone()))?;
        Ok(Outcome { advice, required: false, ..Outcome::new(fit, options) })
    }
}

/// What a model may give for each sample, beside its prediction.
#[derive(Debug, Clone, Copy)]
pub struct Quantity(fn(&Trained, &Tensor<f64>) -> tenrail::Result<Tensor<f64>>);

impl Quantity {
    /// The quantities by name.
    pub const NAMES: &[(&str, Self)] = &[
        ("scores", Self(|trained, x| trained.model().scores(x).map(Tensor::from))),
        ("probabilities", Self(|trained, x| trained.model().probabilities(x).map(Tensor::from))),
        ("variances", Self(|trained, x| trained.model().variances(x))),
        ("features", Self(|trained, x| trained.model().transform(x))),
        ("log-likelihood", Self(|trained, x| trained.model().log_likelihood(x).map(Tensor::from))),
    ];

    /// Its values for these samples, or an error if the model lacks it.
    pub fn of(self, trained: &Trained, x: &Tensor<f64>) -> tenrail::Result<Tensor<f64>> {
        self.0(trained, x)
    }
}
