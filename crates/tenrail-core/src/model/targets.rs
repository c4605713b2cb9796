//! What a model is to predict: labels, or values.

use std::fmt;
use std::str::FromStr;

use tenrail_linalg::{Error, Matrix, Result, TryVec, ensure};

use super::samples;
use crate::dense::tensor::Tensor;
use crate::record::{Record, Stored};

/// The kind of target that a model learns.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Task {
    /// A label for each sample.
    Classification,
    /// A number, vector or tensor for each sample.
    Regression,
    /// No target: features, or a distribution.
    Unsupervised,
}

impl Task {
    /// The name in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Classification => "classification",
            Self::Regression => "regression",
            Self::Unsupervised => "unsupervised",
        }
    }
}

impl fmt::Display for Task {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Task {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text {
            "classification" | "classify" => Ok(Self::Classification),
            "regression" | "regress" => Ok(Self::Regression),
            "unsupervised" => Ok(Self::Unsupervised),
            _ => Err(Error::invalid(
                "task",
                format!("`{text}` is not classification, regression or unsupervised"),
            )),
        }
    }
}

/// The names of the classes, ascending and distinct.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Classes {
    /// Numbers.
    Integers(Vec<i64>),
    /// Text.
    Text(Vec<String>),
}

impl Classes {
    /// How many there are.
    pub fn count(&self) -> usize {
        match self {
            Self::Integers(names) => names.len(),
            Self::Text(names) => names.len(),
        }
    }

    /// The names, as text.
    pub fn names(&self) -> Vec<String> {
        match self {
            Self::Integers(names) => names.iter().map(i64::to_string).collect(),
            Self::Text(names) => names.clone(),
        }
    }

    /// The class with the highest score in each row, the first among equals.
    pub fn best(&self, scores: &Matrix<f64>) -> Result<Labels> {
        let (columns, count) = (scores.cols(), self.count());
        ensure!(
            columns == count,
            shape,
            "predict",
            "{columns} scores are given for {count} classes"
        );
        let best = scores.row_iter().enumerate().map(|(sample, row)| {
            let highest = (0..count).fold(0, |best, k| if row[k] > row[best] { k } else { best });
            let known = row[highest] > f64::NEG_INFINITY && !row.iter().any(|s| s.is_nan());
            ensure!(known, non_finite, "predict", "the scores of sample {sample}");
            Ok(highest)
        });
        Labels::new(self.clone(), best.try_vec()?)
    }

    fn check(&self) -> Result<()> {
        let ascending = match self {
            Self::Integers(names) => names.is_sorted_by(|a, b| a < b),
            Self::Text(names) => names.is_sorted_by(|a, b| a < b),
        };
        ensure!(ascending, invalid, "classes", "their names are not ascending and distinct");
        Ok(())
    }
}

impl Stored for Classes {
    fn to_record(&self) -> Record {
        match self {
            Self::Integers(names) => Record::new("classes", 1).with("integers", names),
            Self::Text(names) => Record::new("classes", 1).with("text", names),
        }
    }

    fn from_record(record: &Record) -> Result<Self> {
        let classes = match record.expect("classes", 1)?.get("integers")? {
            Some(names) => Self::Integers(names),
            None => Self::Text(record.get("text")?),
        };
        classes.check()?;
        ensure!(classes.count() > 0, invalid, "classes", "there are none");
        Ok(classes)
    }
}

/// A class for each sample.
///
/// ```
/// # use tenrail_core::model::{Labels, scores};
/// let truth = Labels::from_text(&["oak", "elm", "oak", "ash"]);
/// assert_eq!((truth.indices(), truth.counts()), (&[2, 1, 2, 0][..], vec![1, 1, 2]));
/// assert_eq!(scores::accuracy(&Labels::from_text(&["oak"; 4]), &truth)?, 0.5);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Labels {
    classes: Classes,
    indices: Vec<usize>,
}

impl Labels {
    /// Labels given by their places among `classes`.
    pub fn new(classes: Classes, indices: Vec<usize>) -> Result<Self> {
        classes.check()?;
        let (count, largest) = (classes.count(), indices.iter().max());
        if let Some(&index) = largest {
            ensure!(index < count, shape, "labels", "class {index} is not among {count} classes");
        }
        Ok(Self { classes, indices })
    }

    /// Labels that are numbers.
    pub fn from_integers(labels: &[i64]) -> Self {
        let (names, indices) = distinct(labels);
        Self { classes: Classes::Integers(names), indices }
    }

    /// Labels that are text.
    pub fn from_text(labels: &[impl AsRef<str>]) -> Self {
        let (names, indices) = distinct(&labels.iter().map(AsRef::as_ref).collect::<Vec<_>>());
        Self { classes: Classes::Text(names.into_iter().map(String::from).collect()), indices }
    }

    /// Labels from whole numbers, one for each sample.
    pub fn from_values(values: &Tensor<f64>) -> Result<Self> {
        let shape = values.shape();
        let single = !shape.is_empty() && shape[1..].iter().all(|&size| size == 1);
        ensure!(single, shape, "labels", "each sample needs one, but their shape is {shape:?}");
        let whole = values.as_slice().iter().enumerate().map(|(sample, &value)| {
            let exact = value.fract() == 0.0 && value.abs() <= 2f64.powi(53);
            ensure!(exact, invalid, "labels", "{value} at sample {sample} is not a whole number");
            Ok(value as i64)
        });
        Ok(Self::from_integers(&whole.try_vec()?))
    }

    /// The classes.
    pub fn classes(&self) -> &Classes {
        &self.classes
    }

    /// Each sample's place among the classes.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// The samples in each class.
    pub fn counts(&self) -> Vec<usize> {
        let mut counts = vec![0; self.classes.count()];
        self.indices.iter().for_each(|&class| counts[class] += 1);
        counts
    }

    /// Each sample's label, as text.
    pub fn to_text(&self) -> Vec<String> {
        let names = self.classes.names();
        self.indices.iter().map(|&class| names[class].clone()).collect()
    }

    /// Each sample's label, if they are numbers.
    pub fn to_integers(&self) -> Option<Vec<i64>> {
        let Classes::Integers(names) = &self.classes else { return None };
        Some(self.indices.iter().map(|&class| names[class]).collect())
    }

    /// A row for each sample, with 1 in the column of its class and 0 elsewhere.
    pub fn one_hot(&self) -> Result<Matrix<f64>> {
        let (rows, cols) = (self.indices.len(), self.classes.count());
        Matrix::from_fn(rows, cols, |sample, class| f64::from(self.indices[sample] == class))
    }

    /// The labels of some samples. Classes that none of them has are dropped.
    pub fn select(&self, samples: &[usize]) -> Result<Self> {
        samples::check_among(samples, self.indices.len())?;
        let (kept, indices) =
            distinct(&samples.iter().map(|&i| self.indices[i]).collect::<Vec<_>>());
        let classes = match &self.classes {
            Classes::Integers(names) => Classes::Integers(kept.iter().map(|&k| names[k]).collect()),
            Classes::Text(names) => Classes::Text(kept.iter().map(|&k| names[k].clone()).collect()),
        };
        Ok(Self { classes, indices })
    }
}

/// The distinct items in ascending order, and each item's place among them.
fn distinct<V: Ord + Clone>(items: &[V]) -> (Vec<V>, Vec<usize>) {
    let mut names = items.to_vec();
    names.sort_unstable();
    names.dedup();
    let indices = items.iter().map(|item| names.partition_point(|name| name < item)).collect();
    (names, indices)
}

/// The targets of training, or a model's predictions.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Targets {
    /// A class for each sample.
    Labels(Labels),
    /// A number, vector or tensor for each sample, along axis 0.
    Values(Tensor<f64>),
    /// No targets, for an unsupervised model.
    None,
}

impl Targets {
    /// The task that such targets pose.
    pub fn task(&self) -> Task {
        match self {
            Self::Labels(_) => Task::Classification,
            Self::Values(_) => Task::Regression,
            Self::None => Task::Unsupervised,
        }
    }

    /// The number of samples, unless there are no targets.
    pub fn count(&self) -> Option<usize> {
        match self {
            Self::Labels(labels) => Some(labels.indices.len()),
            Self::Values(values) => Some(values.shape().first().copied().unwrap_or(0)),
            Self::None => None,
        }
    }

    /// The labels, or an error if the targets are something else.
    pub fn labels(&self) -> Result<&Labels> {
        match self {
            Self::Labels(labels) => Ok(labels),
            other => Err(other.not("labels")),
        }
    }

    /// The values, or an error if the targets are something else.
    pub fn values(&self) -> Result<&Tensor<f64>> {
        match self {
            Self::Values(values) => Ok(values),
            other => Err(other.not("values")),
        }
    }

    /// The same targets for another task: whole numbers as labels, or numeric labels as values.
    pub fn for_task(self, task: Task) -> Result<Self> {
        match (self, task) {
            (_, Task::Unsupervised) => Ok(Self::None),
            (Self::Values(values), Task::Classification) => {
                Ok(Labels::from_values(&values)?.into())
            }
            (Self::Labels(labels), Task::Regression) => match labels.to_integers() {
                Some(numbers) => Ok(numbers.iter().map(|&n| n as f64).collect::<Vec<_>>().into()),
                None => {
                    Err(Error::invalid("targets", "regression needs numbers, but they are text"))
                }
            },
            (Self::None, _) => Err(Error::invalid("targets", format!("{task} needs some"))),
            (same, _) => Ok(same),
        }
    }

    /// The targets of some samples.
    pub fn select(&self, samples: &[usize]) -> Result<Self> {
        Ok(match self {
            Self::Labels(labels) => Self::Labels(labels.select(samples)?),
            Self::Values(values) => Self::Values(samples::select(values, samples)?),
            Self::None => Self::None,
        })
    }

    fn not(&self, wanted: &str) -> Error {
        let found = match self {
            Self::Labels(_) => "they are labels",
            Self::Values(_) => "they are values",
            Self::None => "there are none",
        };
        Error::invalid("targets", format!("{wanted} are needed, but {found}"))
    }
}

macro_rules! targets_from {
    ($($source:ty => $convert:expr;)+) => {$(
        impl From<$source> for Targets {
            fn from(source: $source) -> Self {
                let convert: fn($source) -> Self = $convert;
                convert(source)
            }
        }
    )+};
}

targets_from! {
    &Targets => |targets| targets.clone();
    Labels => Self::Labels;
    &Labels => |labels| Self::Labels(labels.clone());
    &[i64] => |labels| Self::Labels(Labels::from_integers(labels));
    &Vec<i64> => |labels| Self::Labels(Labels::from_integers(labels));
    &[&str] => |labels| Self::Labels(Labels::from_text(labels));
    &[String] => |labels| Self::Labels(Labels::from_text(labels));
    Tensor<f64> => Self::Values;
    &Tensor<f64> => |values| Self::Values(values.clone());
    Vec<f64> => |values| Self::Values(values.into());
    &Vec<f64> => |values| Self::Values(values.clone().into());
    &[f64] => |values| Self::Values(values.to_vec().into());
}
