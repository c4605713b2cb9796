//! A model by name: its settings, how they are chosen, and how it is trained and loaded.

use std::sync::Arc;

use tenrail_linalg::{Error, Result, ensure};

use super::samples::{self, Missing};
use super::validation::search;
use super::{Choice, Folds, Model, Setting, Settings, Targets, Task, Trained};
use crate::control::Control;
use crate::dense::tensor::Tensor;
use crate::record::{Record, Stored};
use crate::report::Fit;

/// The data and the options of one training.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Request<'a> {
    /// The samples, along axis 0.
    pub x: &'a Tensor<f64>,
    /// Their targets.
    pub y: &'a Targets,
    /// The values that are set.
    pub settings: Settings,
    /// The seed of all randomness.
    pub seed: u64,
    /// The most iterations, sweeps or epochs, if the caller limits them.
    pub max_iters: Option<usize>,
    /// The number of folds on which unset values are chosen.
    pub folds: usize,
    /// Progress and cancellation.
    pub control: Control,
}

impl<'a> Request<'a> {
    /// A request with nothing set, seed 0 and five folds.
    pub fn new(x: &'a Tensor<f64>, y: &'a Targets) -> Self {
        let (settings, control) = (Settings::new(), Control::new());
        Self { x, y, settings, seed: 0, max_iters: None, folds: 5, control }
    }

    crate::setters! {
        /// The values that are set.
        settings: Settings;
        /// The seed.
        seed: u64;
    }

    /// The most iterations, sweeps or epochs.
    pub fn max_iters(self, max_iters: impl Into<Option<usize>>) -> Self {
        Self { max_iters: max_iters.into(), ..self }
    }

    crate::setters! {
        /// The number of folds.
        folds: usize;
        /// Progress and cancellation.
        control: Control;
    }
}

/// Candidate values of settings. Every combination is tried, and the first wins among equals.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Grid(Vec<(&'static str, Vec<Choice>)>);

impl Grid {
    /// No candidates.
    pub fn new() -> Self {
        Self::default()
    }

    /// The candidates of one setting. They are ignored if the caller has set it.
    pub fn with<C: Into<Choice>>(
        mut self,
        name: &'static str,
        values: impl IntoIterator<Item = C>,
    ) -> Self {
        let mut distinct = Vec::new();
        for value in values.into_iter().map(Into::into) {
            if !distinct.contains(&value) {
                distinct.push(value);
            }
        }
        self.0.push((name, distinct));
        self
    }

    fn combinations(&self, given: &Settings) -> Vec<Settings> {
        let open =
            self.0.iter().filter(|(name, values)| given.get(name).is_none() && !values.is_empty());
        open.fold(vec![given.clone()], |so_far, (name, values)| {
            let extend =
                |base: Settings| values.iter().map(move |v| base.clone().with(name, v.clone()));
            so_far.into_iter().flat_map(extend).collect()
        })
    }
}

type Train = dyn Fn(&Request<'_>) -> Result<Fit<Arc<dyn Model>>> + Send + Sync;
type Candidates = dyn Fn(&Request<'_>) -> Result<Grid> + Send + Sync;

/// A model that can be trained and loaded by name.
#[derive(Clone)]
pub struct Recipe {
    name: &'static str,
    about: &'static str,
    tasks: &'static [Task],
    settings: Vec<Setting>,
    train: Arc<Train>,
    grid: Arc<Candidates>,
    load: fn(&Record) -> Result<Arc<dyn Model>>,
}

impl Recipe {
    /// A recipe for the given tasks. `train` falls back on a default for each value that is not set.
    pub fn new<M: Model + Stored + 'static>(
        name: &'static str,
        about: &'static str,
        tasks: &'static [Task],
        train: impl Fn(&Request<'_>) -> Result<Fit<M>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            about,
            tasks,
            settings: Vec::new(),
            train: Arc::new(move |request| {
                Ok(train(request)?.map(|m| Arc::new(m) as Arc<dyn Model>))
            }),
            grid: Arc::new(|_| Ok(Grid::new())),
            load: |record| Ok(Arc::new(M::from_record(record)?)),
        }
    }

    /// Declares a setting.
    pub fn setting(mut self, name: &'static str, about: &'static str) -> Self {
        self.settings.push(Setting { name, about });
        self
    }

    /// How candidates for the unset values follow from the data. Its samples may hold NaN.
    pub fn grid(self, grid: impl Fn(&Request<'_>) -> Result<Grid> + Send + Sync + 'static) -> Self {
        Self { grid: Arc::new(grid), ..self }
    }

    /// The name, in lower case with hyphens.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What the model is, in a line.
    pub fn about(&self) -> &'static str {
        self.about
    }

    /// What it can learn.
    pub fn tasks(&self) -> &'static [Task] {
        self.tasks
    }

    /// The settings that it takes.
    pub fn settings(&self) -> &[Setting] {
        &self.settings
    }

    /// Chooses the unset values by cross-validation, and trains on all the samples.
    pub fn fit(&self, request: &Request<'_>) -> Result<Fit<Trained>> {
        self.check(request)?;
        let mut candidates = (self.grid)(request)?.combinations(&request.settings);
        let folds = Folds::new(request.folds).seed(request.seed).control(request.control.clone());
        let too_few = candidates.len() > 1 && request.folds >= 2 && folds.split(request.y).is_err();
        let mut note = too_few.then(|| "there are too few samples to cross-validate".to_owned());
        let (mut chosen, mut validation) = (0, None);
        if candidates.len() > 1 && !too_few {
            let predict = |k: usize, x: &Tensor<f64>, y: &Targets, new: &Tensor<f64>| {
                let (settings, control) = (candidates[k].clone(), request.control.silent());
                (self.train)(&Request { x, y, settings, control, ..*request })?.value.predict(new)
            };
            match search(candidates.len(), request.x, request.y, &folds, &predict) {
                Ok(search) => (chosen, validation) = (search.best, Some(search.score)),
                Err(error) if request.folds < 2 => return Err(error),
                // If the fault is the data's, training on all of it names the true sample.
                Err(error) => note = Some(format!("no setting was cross-validated: {error}")),
            }
        }
        request.control.check(self.name)?;
        let request = request.clone().settings(candidates.swap_remove(chosen));
        let mut fit = (self.train)(&request)?;
        fit.report.notes.extend(note);
        fit.try_map(|model| Trained::new(self.name, model, request, validation))
    }

    fn check(&self, request: &Request<'_>) -> Result<()> {
        let (name, task) = (self.name, request.y.task());
        let tasks: Vec<_> = self.tasks.iter().map(|task| task.name()).collect();
        let tasks = tasks.join(" or ");
        ensure!(self.tasks.contains(&task), invalid, name, "its task is {tasks}, not {task}");
        let known: Vec<_> = self.settings.iter().map(|setting| setting.name).collect();
        if let Some((key, _)) = request.settings.iter().find(|(key, _)| !known.contains(key)) {
            let known = if known.is_empty() { "none".to_owned() } else { known.join(", ") };
            return Err(Error::invalid(
                name,
                format!("it has no setting `{key}`: it takes {known}"),
            ));
        }
        samples::check_training(name, request.x, request.y, Missing::Allowed).map(|_| ())
    }

    pub(super) fn load(&self, record: &Record) -> Result<Arc<dyn Model>> {
        (self.load)(record)
    }
}

impl std::fmt::Debug for Recipe {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Recipe").field("name", &self.name).finish_non_exhaustive()
    }
}
