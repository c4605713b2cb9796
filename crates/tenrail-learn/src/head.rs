//! Between targets and the numbers that a model computes: the coding of classes, and the way back.

use tenrail_core::iterate::not_negative;
use tenrail_core::model::samples::{Missing, check_training};
use tenrail_core::model::{Classes, Targets, lacks};
use tenrail_core::optim::loss::{sigmoid, softmax};
use tenrail_core::{Error, Record, Result, Stored, Tensor, ensure, shape};

use crate::dense::{Mat, as_samples, finite_rows};
use crate::loss::{Goal, Loss};

/// What a model's outputs stand for.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Head {
    /// Without classes, the outputs are values.
    classes: Option<Classes>,
    /// The shape of one sample's outputs. Two classes have a single output, positive for the second.
    shape: Vec<usize>,
    /// Whether each output decides between a pair of classes, in the order of [`pairs`].
    pairwise: bool,
    /// Whether the outputs are logits.
    logistic: bool,
}

fn pairs(classes: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..classes).flat_map(move |a| (a + 1..classes).map(move |b| (a, b)))
}

impl Head {
    /// Checks the training data, and codes its targets for a loss.
    pub(crate) fn encode(
        operation: &'static str,
        (x, y): (&Tensor<f64>, &Targets),
        loss: Loss,
        missing: Missing,
    ) -> Result<(Self, Goal)> {
        let count = check_training(operation, x, y, missing)?;
        let logistic = loss == Loss::Logistic;
        let (head, targets) = match (y, loss) {
            (Targets::Labels(_), Loss::Insensitive(_)) => {
                return Err(Error::invalid(
                    operation,
                    "the insensitive loss needs values, not labels",
                ));
            }
            (Targets::Labels(labels), _) => {
                let head =
                    Self::of_classes(labels.classes().clone(), loss == Loss::Hinge, logistic);
                let (class, total) = (labels.indices(), labels.classes().count());
                let others = if logistic { 0.0 } else { -1.0 };
                let mut codes = Mat::zeros(count, head.outputs())?;
                for (row, &own) in codes.rows_mut().zip(class) {
                    if head.pairwise || total == 2 {
                        for (code, (a, b)) in row.iter_mut().zip(pairs(total)) {
                            *code = f64::from(own == b) + others * f64::from(own == a);
                        }
                    } else {
                        row.fill(others);
                        row[own] = 1.0;
                    }
                }
                (head, codes)
            }
            (Targets::Values(_), Loss::Hinge) => {
                return Err(Error::invalid(operation, "the hinge loss needs labels, not values"));
            }
            (Targets::Values(values), _) => {
                if let Loss::Insensitive(tube) = loss {
                    not_negative(operation, "epsilon", tube)?;
                }
                let within = !logistic || values.as_slice().iter().all(|v| (0.0..=1.0).contains(v));
                ensure!(
                    within,
                    invalid,
                    operation,
                    "the logistic loss needs labels, or values from 0 to 1"
                );
                let head = Self { logistic, ..Self::of_values(&values.shape()[1..]) };
                (head, values.matrix(1)?.to_matrix()?)
            }
            _ => return Err(Error::invalid(operation, "it needs labels or values as targets")),
        };
        let exclusive = logistic && head.classes.is_some() && targets.cols() > 1;
        Ok((head, Goal { loss, exclusive, targets }))
    }

    /// [`encode`](Self::encode), for least squares on complete samples.
    pub(crate) fn squared(
        operation: &'static str,
        x: &Tensor<f64>,
        y: &Targets,
    ) -> Result<(Self, Mat)> {
        let (head, goal) = Self::encode(operation, (x, y), Loss::Squared, Missing::Refused)?;
        Ok((head, goal.targets))
    }

    pub(crate) fn of_values(shape: &[usize]) -> Self {
        Self { classes: None, shape: shape.to_vec(), pairwise: false, logistic: false }
    }

    pub(crate) fn of_classes(classes: Classes, pairwise: bool, logistic: bool) -> Self {
        let shape = match classes.count() {
            2 => vec![],
            count if pairwise => vec![count.saturating_mul(count - 1) / 2],
            count => vec![count],
        };
        Self { classes: Some(classes), shape, pairwise, logistic }
    }

    pub(crate) fn classes(&self) -> Option<&Classes> {
        self.classes.as_ref()
    }

    /// The number of outputs.
    pub(crate) fn outputs(&self) -> usize {
        shape::saturating_len(&self.shape)
    }

    /// The modes that the outputs add to a weight tensor: none for a single output.
    pub(crate) fn modes(&self) -> &[usize] {
        if self.outputs() == 1 { &[] } else { &self.shape }
    }

    pub(crate) fn predict(&self, outputs: Mat) -> Result<Targets> {
        let Some(classes) = &self.classes else {
            let outputs = finite_rows("predict", outputs)?;
            let values = if self.logistic { outputs.map(sigmoid) } else { outputs };
            return Ok(as_samples(values, &self.shape)?.into());
        };
        Ok(classes.best(&self.scores(outputs)?)?.into())
    }

    /// The variances of the outputs, in the shape of the values.
    pub(crate) fn variances(&self, variances: Mat) -> Result<Tensor<f64>> {
        if self.classes.is_some() {
            return Err(lacks("variances"));
        }
        as_samples(finite_rows("predict", variances)?, &self.shape)
    }

    /// A score for each class. Pairs give their votes, and the margins break ties.
    pub(crate) fn scores(&self, outputs: Mat) -> Result<Mat> {
        let count = self.classes().ok_or_else(|| lacks("class scores"))?.count();
        let outputs = finite_rows("predict", outputs)?;
        if count == 2 {
            return Mat::from_fn(outputs.rows(), 2, |i, k| [-1.0, 1.0][k] * outputs[(i, 0)]);
        }
        if !self.pairwise {
            return Ok(outputs);
        }
        let mut votes = Mat::zeros(outputs.rows(), count)?;
        for (votes, outputs) in votes.rows_mut().zip(outputs.row_iter()) {
            let mut margins = vec![0.0; count];
            for ((a, b), &f) in pairs(count).zip(outputs) {
                votes[if f > 0.0 { b } else { a }] += 1.0;
                (margins[a], margins[b]) = (margins[a] - f, margins[b] + f);
            }
            votes.iter_mut().zip(margins).for_each(|(v, m)| *v += m / (3.0 * (m.abs() + 1.0)));
        }
        Ok(votes)
    }

    pub(crate) fn probabilities(&self, outputs: Mat) -> Result<Mat> {
        if !self.logistic || self.classes.is_none() {
            return Err(lacks("probabilities"));
        }
        let mut scores = self.scores(outputs)?;
        if scores.cols() == 2 {
            return Ok(scores.map(sigmoid));
        }
        scores.rows_mut().for_each(|row| _ = softmax(row));
        Ok(scores)
    }
}

impl Stored for Head {
    fn to_record(&self) -> Record {
        Record::new("outputs", 1)
            .with("classes", &self.classes)
            .with("shape", &self.shape)
            .with("pairwise", &self.pairwise)
            .with("logistic", &self.logistic)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let logistic = record.expect("outputs", 1)?.get("logistic")?;
        let head = match record.get::<Option<Classes>>("classes")? {
            Some(classes) => Self::of_classes(classes, record.get("pairwise")?, logistic),
            None => Self { logistic, ..Self::of_values(&record.get::<Vec<_>>("shape")?) },
        };
        let several = head.classes().is_none_or(|classes| classes.count() > 1);
        ensure!(several && head.outputs() > 0, invalid, "outputs", "there is nothing to predict");
        Ok(head)
    }
}

/// The methods of `Model` that follow from a `head` field and an `outputs` method.
macro_rules! head_methods {
    () => {
        fn classes(&self) -> Option<&tenrail_core::model::Classes> {
            self.head.classes()
        }

        fn predict(&self, x: &Tensor<f64>) -> Result<tenrail_core::model::Targets> {
            self.head.predict(self.outputs(x)?)
        }

        fn scores(&self, x: &Tensor<f64>) -> Result<tenrail_core::Matrix<f64>> {
            self.head.scores(self.outputs(x)?)
        }
    };
}

pub(crate) use head_methods;
