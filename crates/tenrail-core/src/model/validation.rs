//! Seeded, stratified cross-validation, and grid search with all its fits in parallel.

use rayon::prelude::*;
use tenrail_linalg::{Error, Result, Rng, ensure};

use super::{Labels, Learner, Model, Targets, samples, scores};
use crate::control::Control;
use crate::dense::tensor::Tensor;

const OPERATION: &str = "cross-validation";

/// How samples are split: each is held out once, and each fold gets its share of every class.
///
/// ```
/// # use tenrail_core::model::{Folds, Labels};
/// let labels = Labels::from_integers(&[0, 0, 0, 1, 1, 1]);
/// for (training, held_out) in Folds::new(3).split(&labels.into())? {
///     assert!(training.len() == 4 && held_out[0] < 3 && held_out[1] >= 3);
/// }
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Folds {
    count: usize,
    seed: u64,
    control: Control,
}

impl Default for Folds {
    fn default() -> Self {
        Self::new(5)
    }
}

impl Folds {
    /// `count` folds, or one for each sample if there are fewer.
    pub fn new(count: usize) -> Self {
        Self { count, seed: 0, control: Control::new() }
    }

    crate::setters! {
        /// The seed of the shuffle.
        seed: u64;
        /// Progress and cancellation.
        control: Control;
    }

    /// The training and the held-out samples of each fold, in ascending order.
    ///
    /// A sample that is alone in its class is never held out, so every fold trains on every class.
    pub fn split(&self, y: &Targets) -> Result<Vec<(Vec<usize>, Vec<usize>)>> {
        ensure!(
            self.count >= 2,
            invalid,
            OPERATION,
            "it needs 2 folds or more, not {}",
            self.count
        );
        let total = y.count().ok_or_else(|| Error::invalid(OPERATION, "it needs targets"))?;
        let mut order: Vec<usize> = (0..total).collect();
        Rng::new(self.seed).shuffle(&mut order);
        if let Targets::Labels(labels) = y {
            let (counts, class) = (labels.counts(), labels.indices());
            order.retain(|&sample| counts[class[sample]] > 1);
            order.sort_by_key(|&sample| class[sample]);
        }
        let count = self.count.min(order.len());
        ensure!(count >= 2, invalid, OPERATION, "{total} samples are too few to hold any out");
        let mut fold_of = vec![count; total];
        order.iter().enumerate().for_each(|(place, &sample)| fold_of[sample] = place % count);
        Ok((0..count).map(|fold| (0..total).partition(|&sample| fold_of[sample] != fold)).collect())
    }
}

/// The outcome of a grid search.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Search {
    /// The place of the best candidate, the first among equals.
    pub best: usize,
    /// Its score.
    pub score: f64,
    /// Each candidate's score, or why it could not be trained.
    pub scores: Vec<Result<f64>>,
}

/// The accuracy, or the Q² about the training means, of the held-out predictions of all folds.
pub fn cross_validate(
    learner: &impl Learner,
    x: &Tensor<f64>,
    y: impl Into<Targets>,
    folds: &Folds,
) -> Result<f64> {
    Ok(grid_search(std::slice::from_ref(learner), x, y, folds)?.score)
}

/// Cross-validates each candidate on the same folds. It fails only if all of them do.
pub fn grid_search<L: Learner>(
    candidates: &[L],
    x: &Tensor<f64>,
    y: impl Into<Targets>,
    folds: &Folds,
) -> Result<Search> {
    let predict = |k: usize, x: &_, y: &_, new: &_| candidates[k].train(x, y)?.value.predict(new);
    search(candidates.len(), x, &y.into(), folds, &predict)
}

/// Trains a candidate on samples and targets, and predicts for further samples.
type Predict<'a> =
    dyn Fn(usize, &Tensor<f64>, &Targets, &Tensor<f64>) -> Result<Targets> + Sync + 'a;

pub(super) fn search(
    candidates: usize,
    x: &Tensor<f64>,
    y: &Targets,
    folds: &Folds,
    predict: &Predict<'_>,
) -> Result<Search> {
    ensure!(candidates > 0, invalid, OPERATION, "there is no candidate");
    samples::check_pairs(OPERATION, x, y)?;
    let splits = folds.split(y)?;
    let done = std::sync::atomic::AtomicUsize::new(0);
    let losses = splits.par_iter().map(|(train, held)| {
        let (x_train, y_train) = (samples::select(x, train)?, y.select(train)?);
        let (x_held, y_held) = (samples::select(x, held)?, y.select(held)?);
        let fits = (0..candidates).into_par_iter().map(|candidate| {
            folds.control.check(OPERATION)?;
            let predicted = predict(candidate, &x_train, &y_train, &x_held);
            let step = done.fetch_add(1, std::sync::atomic::Ordering::Relaxed) + 1;
            folds.control.progress(OPERATION, step, candidates * splits.len(), None);
            Loss::of(&predicted?, &y_held, &y_train)
        });
        Ok(fits.collect::<Vec<_>>())
    });
    let losses = losses.collect::<Result<Vec<_>>>()?;
    folds.control.check(OPERATION)?;
    let pooled = |candidate: usize| -> Result<f64> {
        let parts = losses.iter().map(|fold| fold[candidate].clone());
        Ok(Loss::score(&parts.collect::<Result<Vec<_>>>()?))
    };
    let scores: Vec<_> = (0..candidates).map(pooled).collect();
    let known = scores.iter().enumerate().filter_map(|(k, score)| Some((k, *score.as_ref().ok()?)));
    let (best, score) = match known.reduce(|best, next| if next.1 > best.1 { next } else { best }) {
        Some(best) => best,
        None => (0, scores[0].clone()?),
    };
    Ok(Search { best, score, scores })
}

/// What one fold got wrong, beside the most that would count.
#[derive(Debug, Clone, Copy)]
enum Loss {
    /// The wrong labels, and all.
    Labels(f64, f64),
    /// The norm of the error, and that of predicting the training mean.
    Values(f64, f64),
}

impl Loss {
    fn of(predicted: &Targets, truth: &Targets, training: &Targets) -> Result<Self> {
        if let Targets::Labels(truth) = truth {
            return Self::of_labels(predicted.labels()?, truth);
        }
        let (predicted, truth) = (predicted.values()?, truth.values()?);
        scores::check_values(OPERATION, predicted, truth)?;
        let mean = samples::mean(training.values()?)?;
        let norms = [predicted, &mean].map(|guess| scores::distance(guess.as_slice(), truth));
        Ok(Self::Values(norms[0], norms[1]))
    }

    fn of_labels(predicted: &Labels, truth: &Labels) -> Result<Self> {
        let count = truth.indices().len() as f64;
        Ok(Self::Labels(count - scores::confusion(predicted, truth)?.1.trace(), count))
    }

    fn score(folds: &[Self]) -> f64 {
        let (mut lost, mut most) = (0.0f64, 0.0f64);
        for fold in folds {
            (lost, most) = match *fold {
                Self::Labels(wrong, count) => (lost + wrong, most + count),
                Self::Values(error, spread) => (lost.hypot(error), most.hypot(spread)),
            };
        }
        match folds[0] {
            Self::Labels(..) => 1.0 - lost / most,
            Self::Values(..) => scores::explained(lost, most),
        }
    }
}
