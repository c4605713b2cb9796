//! A model that was trained by name, with what is needed to describe, score and store it.

use std::sync::Arc;

use tenrail_linalg::{Error, Result};

use super::samples::{self, Missing};
use super::{Model, Recipe, Request, Settings, Targets, Task, scores};
use crate::dense::tensor::Tensor;
use crate::record::{Record, Value};

const KIND: &str = "model";

/// What [`Recipe::fit`] gives, and what a model's file holds.
#[derive(Debug, Clone)]
pub struct Trained {
    name: &'static str,
    model: Arc<dyn Model>,
    task: Task,
    settings: Settings,
    target_mean: Option<Tensor<f64>>,
    validation: Option<f64>,
}

impl Trained {
    pub(super) fn new(
        name: &'static str,
        model: Arc<dyn Model>,
        request: Request<'_>,
        validation: Option<f64>,
    ) -> Result<Self> {
        let target_mean = request.y.values().ok().map(samples::mean).transpose()?;
        Ok(Self {
            name,
            model,
            task: request.y.task(),
            settings: request.settings,
            target_mean,
            validation,
        })
    }

    /// The name of its recipe.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The model, for its scores, probabilities, variances and features.
    pub fn model(&self) -> &dyn Model {
        &*self.model
    }

    /// What it was trained for.
    pub fn task(&self) -> Task {
        self.task
    }

    /// The settings that were given or chosen.
    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// The cross-validated score of the chosen settings, if there was a choice.
    pub fn validation_score(&self) -> Option<f64> {
        self.validation
    }

    /// The model's predictions, which are never NaN or infinite.
    pub fn predict(&self, x: &Tensor<f64>) -> Result<Targets> {
        let predicted = self.model.predict(x)?;
        if let Targets::Values(values) = &predicted {
            samples::check_entries(
                self.name,
                "the prediction for sample",
                values,
                Missing::Refused,
            )?;
        }
        Ok(predicted)
    }

    /// The accuracy of its predictions, or their Q² about the mean of the training targets.
    pub fn score(&self, predicted: &Targets, truth: &Targets) -> Result<f64> {
        scores::score(
            predicted,
            &truth.clone().for_task(predicted.task())?,
            self.target_mean.as_ref(),
        )
    }

    /// The stored form.
    pub fn to_record(&self) -> Record {
        Record::new(KIND, 1)
            .with("name", &self.name.to_owned())
            .with("task", &self.task.to_string())
            .with("settings", &self.settings)
            .with("target_mean", &self.target_mean)
            .with("validation", &self.validation)
            .with_value("model", Value::Record(self.model.record()))
    }

    /// The way back, through the recipe of the stored name.
    pub fn from_record(record: &Record, catalog: &[Recipe]) -> Result<Self> {
        let name: String = record.expect(KIND, 1)?.get("name")?;
        let recipe = catalog.iter().find(|recipe| recipe.name() == name).ok_or_else(|| {
            Error::invalid(
                KIND,
                format!("`{name}` needs a newer tenrail, or one with more features"),
            )
        })?;
        Ok(Self {
            name: recipe.name(),
            model: recipe.load(&record.get("model")?)?,
            task: record.get::<String>("task")?.parse()?,
            settings: record.get("settings")?,
            target_mean: record.get("target_mean")?,
            validation: record.get("validation")?,
        })
    }
}

/// The way back needs the catalog of models: see `tenrail::models::AnyModel`.
#[cfg(feature = "serde")]
impl serde::Serialize for Trained {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.to_record().serialize(serializer)
    }
}
