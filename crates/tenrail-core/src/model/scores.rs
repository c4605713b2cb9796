//! How well predictions match the truth.

use tenrail_linalg as linalg;
use tenrail_linalg::{Error, Matrix, Result, ensure};

use super::samples::{self, Missing};
use super::{Labels, Targets};
use crate::dense::tensor::Tensor;

fn check_counts(operation: &'static str, predicted: usize, truth: usize) -> Result<()> {
    let same = predicted == truth && truth > 0;
    ensure!(same, shape, operation, "there are {predicted} predictions for {truth} true values");
    Ok(())
}

/// The share of labels that are right. Classes are matched by name.
pub fn accuracy(predicted: &Labels, truth: &Labels) -> Result<f64> {
    let table = confusion(predicted, truth)?.1;
    Ok(table.trace() / truth.indices().len() as f64)
}

/// The mean, over the true classes, of the share of their samples that are right.
pub fn balanced_accuracy(predicted: &Labels, truth: &Labels) -> Result<f64> {
    let table = confusion(predicted, truth)?.1;
    let recall = table.row_iter().enumerate().map(|(k, row)| row[k] / row.iter().sum::<f64>());
    let present: Vec<f64> = recall.filter(|share| !share.is_nan()).collect();
    Ok(present.iter().sum::<f64>() / present.len() as f64)
}

/// The names of the classes, and how often each true one (a row) is predicted as each (a column).
///
/// The true classes come first, in their order, and then those that are only predicted.
pub fn confusion(predicted: &Labels, truth: &Labels) -> Result<(Vec<String>, Matrix<f64>)> {
    check_counts("confusion", predicted.indices().len(), truth.indices().len())?;
    let mut names = truth.classes().names();
    let mut columns = Vec::new();
    for name in predicted.classes().names() {
        columns.push(names.iter().position(|known| *known == name).unwrap_or_else(|| {
            names.push(name);
            names.len() - 1
        }));
    }
    let mut table = Matrix::zeros(names.len(), names.len())?;
    for (&row, &class) in truth.indices().iter().zip(predicted.indices()) {
        table[(row, columns[class])] += 1.0;
    }
    Ok((names, table))
}

/// The area under the ROC curve of scores for the second of two classes. Ties count half.
pub fn auc(scores: &[f64], truth: &Labels) -> Result<f64> {
    check_counts("AUC", scores.len(), truth.indices().len())?;
    let counts = truth.counts();
    let two = counts.len() == 2 && !counts.contains(&0);
    ensure!(
        two,
        invalid,
        "AUC",
        "it needs samples of two classes, but their counts are {counts:?}"
    );
    if let Some(sample) = scores.iter().position(|score| score.is_nan()) {
        return Err(Error::non_finite("AUC", format!("the score of sample {sample}")));
    }
    let mut ranked: Vec<_> = scores.iter().zip(truth.indices()).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(b.0));
    let (mut below, mut wins) = (0.0, 0.0);
    for tie in ranked.chunk_by(|a, b| a.0 == b.0) {
        let positive = tie.iter().filter(|item| *item.1 == 1).count() as f64;
        let negative = tie.len() as f64 - positive;
        wins += positive * (below + negative / 2.0);
        below += negative;
    }
    Ok(wins / (counts[0] as f64 * counts[1] as f64))
}

/// The mean negative logarithm of the probability given to the true class, whose place among the
/// truth's classes is its column. A probability counts as at least 2^-52.
pub fn log_loss(probabilities: &Matrix<f64>, truth: &Labels) -> Result<f64> {
    check_counts("log loss", probabilities.rows(), truth.indices().len())?;
    let (columns, classes) = (probabilities.cols(), truth.classes().count());
    ensure!(
        columns == classes,
        shape,
        "log loss",
        "there are {columns} columns for {classes} classes"
    );
    let valid = probabilities.as_slice().iter().all(|p| (0.0..=1.0 + 1e-6).contains(p));
    ensure!(valid, invalid, "log loss", "a probability lies outside 0 to 1");
    let given = probabilities.row_iter().zip(truth.indices()).map(|(row, &class)| row[class]);
    Ok(-given.map(|p| p.max(f64::EPSILON).ln()).sum::<f64>() / probabilities.rows() as f64)
}

/// The norm of the difference, with `predicted` repeated for each sample if it is shorter.
pub(super) fn distance(predicted: &[f64], truth: &Tensor<f64>) -> f64 {
    let pairs = truth.as_slice().iter().zip(predicted.iter().cycle());
    linalg::vector::norm(&pairs.map(|(t, p)| t - p).collect::<Vec<_>>())
}

pub(super) fn check_values(
    operation: &'static str,
    predicted: &Tensor<f64>,
    truth: &Tensor<f64>,
) -> Result<()> {
    let sizes = |x: &Tensor<f64>| x.shape().iter().copied().filter(|&n| n != 1).collect::<Vec<_>>();
    let (ours, theirs) = (predicted.shape(), truth.shape());
    let same =
        sizes(predicted) == sizes(truth) && ours.first() == theirs.first() && !truth.is_empty();
    ensure!(
        same,
        shape,
        operation,
        "the predictions have the shape {ours:?}, but the truth {theirs:?}"
    );
    samples::check_entries(operation, "prediction", predicted, Missing::Refused)?;
    samples::check_entries(operation, "true value", truth, Missing::Refused)
}

/// The root of the mean squared error over all entries.
pub fn rmse(predicted: &Tensor<f64>, truth: &Tensor<f64>) -> Result<f64> {
    check_values("RMSE", predicted, truth)?;
    Ok(distance(predicted.as_slice(), truth) / (truth.len() as f64).sqrt())
}

/// Q²: one minus the squared error over that of always predicting `mean`, the training targets' mean.
///
/// Where the truth equals `mean` throughout, it is 1 for an exact prediction and 0 for any other.
pub fn q2(predicted: &Tensor<f64>, truth: &Tensor<f64>, mean: &Tensor<f64>) -> Result<f64> {
    check_values("Q²", predicted, truth)?;
    let width = truth.len() / truth.shape().first().unwrap_or(&1);
    ensure!(
        mean.len() == width,
        shape,
        "Q²",
        "the mean has {} entries, a target {width}",
        mean.len()
    );
    mean.view().check_finite("Q², in the mean")?;
    Ok(explained(distance(predicted.as_slice(), truth), distance(mean.as_slice(), truth)))
}

/// R²: [`q2`] about the truth's own mean.
pub fn r2(predicted: &Tensor<f64>, truth: &Tensor<f64>) -> Result<f64> {
    check_values("R²", predicted, truth)?;
    q2(predicted, truth, &samples::mean(truth)?)
}

pub(super) fn explained(error: f64, spread: f64) -> f64 {
    if spread > 0.0 { 1.0 - (error / spread).powi(2) } else { f64::from(error == 0.0) }
}

/// The accuracy of labels, or the Q² of values about `mean`, or without one their R².
pub fn score(predicted: &Targets, truth: &Targets, mean: Option<&Tensor<f64>>) -> Result<f64> {
    match (predicted, mean) {
        (Targets::Labels(labels), _) => accuracy(labels, truth.labels()?),
        (other, Some(mean)) => q2(other.values()?, truth.values()?, mean),
        (other, None) => r2(other.values()?, truth.values()?),
    }
}
