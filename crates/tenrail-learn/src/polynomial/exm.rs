//! Exponential Machines (Novikov, Trofimov and Oseledets, 2016), by stochastic Riemannian gradients.
//!
//! The gradient on a batch is a sum of rank-one tensors, and is projected onto the tangent space without
//! being formed. A step on `b` samples of `d` features costs `d r² (b + r)`. Its length is a fraction of
//! the best one for the batch, under a bound on the loss's curvature, so it needs no line search.

use tenrail_core::iterate::{self, End, at_least_one, not_negative, positive};
use tenrail_core::model::samples::Missing;
use tenrail_core::model::{Learner, Targets};
use tenrail_core::{
    Control, Fit, Report, Result, Rng, Tensor, Truncation, TryVec, ensure, setters,
};
use tenrail_formats::{Cp, Tt};
use tenrail_linalg::vector;
use tenrail_solve::manifold::{Ambient, LowRankManifold, Manifold, Retraction, TtManifold};

use super::schedule::Schedule;
use crate::dense::{Mat, column, ridge, select_rows, shift_rows};
use crate::features::FeatureMap;
use crate::head::Head;
use crate::linear::LinearModel;
use crate::loss::{Goal, Loss, each_output};
use crate::options::relative;
use crate::weights::Weights;

const OPERATION: &str = "Exponential Machine";

/// The steps over which the report's history is averaged.
const ROUND: usize = 50;

/// The longest step at rate 1, in units of the best one along the constant feature.
const LONGEST: f64 = 2.5;
/// The error, relative to that of a constant, above which the fit has failed. Noise explains less.
const WORSE_THAN_CONSTANT: f64 = 1.05;

/// Where an [`ExponentialMachine`] begins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ExmStart {
    /// The linear least-squares model, which is a train of rank 2.
    Linear,
    /// A small random train, mostly of interactions of low order.
    Random,
}

/// A weight for every subset of a sample's entries, `2^d` in all, held as a train.
///
/// The loss is logistic for labels and squared for values, unless set. Each output has its own train.
/// The report's error is the root of the training loss, over that of the best constant. The steps follow a
/// schedule, which has converged if the loss had stopped falling before they were shortened.
///
/// ```
/// use tenrail_core::model::{Learner, Model};
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::ExponentialMachine;
///
/// // The label is the parity of three of twelve signs.
/// let x = Tensor::<f64>::random(&[2000, 12], &mut Rng::new(0))?.map(f64::signum);
/// let y: Vec<i64> = x.as_slice().chunks(12).map(|s| (s[1] * s[5] * s[10]) as i64).collect();
/// let model = ExponentialMachine::new(4).fit(&x, &y)?.value;
/// assert_eq!(model.predict(&x)?.labels()?.to_integers(), Some(y));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ExponentialMachine {
    rank: usize,
    loss: Option<Loss>,
    ridge: Option<f64>,
    spread: Option<f64>,
    standardize: bool,
    start: ExmStart,
    max_iters: Option<usize>,
    tolerance: f64,
    batch: usize,
    rate: f64,
    dropout: f64,
    seed: u64,
    control: Control,
}

/// The train's value on each column of the modes.
fn evaluate(train: &Tt<f64>, modes: &[Mat]) -> Result<Vec<f64>> {
    let mut head = crate::dense::ones(1, modes[0].cols())?;
    for (core, mode) in train.cores().iter().zip(modes) {
        let both = core.matrix(1)?.transpose().matmul(head.view())?;
        let (constant, linear) = both.as_slice().split_at(both.as_slice().len() / 2);
        head = Mat::from_vec(both.rows() / 2, both.cols(), constant.to_vec())?;
        for (sums, slopes) in head.rows_mut().zip(linear.chunks(both.cols())) {
            sums.iter_mut()
                .zip(slopes)
                .zip(&mode.as_slice()[both.cols()..])
                .for_each(|((sum, slope), x)| *sum += slope * x);
        }
    }
    tenrail_linalg::pow2::scale_slice(head.as_mut_slice(), train.exponent());
    Ok(head.into_vec())
}

/// For each feature, the columns `[1, x]` of some samples.
fn batch_modes(rows: &Mat) -> Result<Vec<Mat>> {
    (0..rows.cols())
        .map(|j| Mat::from_vec(2, rows.rows(), [vec![1.0; rows.rows()], column(rows, j)].concat()))
        .collect()
}

/// `Σ weight x`: the state is whether a feature has been used.
fn linear_train(weights: &[f64]) -> Result<Tt<f64>> {
    let core = |(k, &weight): (usize, &f64)| {
        let (first, last) = (k == 0, k + 1 == weights.len());
        Tensor::from_fn(&[2 - usize::from(first), 2, 2 - usize::from(last)], |i| {
            match (i[0], i[1], i[2] + usize::from(last)) {
                (before, 0, after) => f64::from(before == after),
                (0, _, 1) => weight,
                _ => 0.0,
            }
        })
    };
    Tt::new(weights.iter().enumerate().map(core).try_vec()?)
}

impl ExponentialMachine {
    /// A machine of this rank, from the linear start, with batches of 500.
    pub fn new(rank: usize) -> Self {
        Self {
            rank,
            loss: None,
            ridge: None,
            spread: None,
            standardize: true,
            start: ExmStart::Linear,
            max_iters: None,
            tolerance: 0.02,
            batch: 500,
            rate: 0.5,
            dropout: 0.0,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
            /// Chooses the loss.
            loss: Loss;
            /// Adds this times the squared norm of all weights to the summed loss. The default is 0.0004
            /// times the number of samples.
            ridge: f64;
            /// Sets the standard deviation that each feature is scaled to. Below 1, interactions of high order
            /// cost more. The default is the root of 15 over the number of features, or 1 if that is less.
            spread: f64;
            /// With `false`, the features are taken as given.
            standardize: bool;
            /// Chooses the start.
            start: ExmStart;
            /// Sets the number of steps. The default is 20 passes over the samples, from 300 to 4,000 steps,
    /// and up to three times that while the loss keeps falling.
            max_iters: usize;
            /// Sets the share of a constant's loss that is negligible, 0.02 by default. A run has converged if no more
            /// is left, or was gained over the last fifth of the schedule before its steps shorten.
            tolerance: f64;
            /// Sets the samples in a step.
            batch: usize;
            /// Sets the length of a step, as a fraction of the best one for its batch. The default is 0.5.
            rate: f64;
            /// Sets the chance that a step does not see a feature of a sample. The default is 0.
            dropout: f64;
            /// Seeds the start and the batches. The same seed and thread count give the same bits.
            seed: u64;
            control;
        }

    /// A train whose values are of the given size, with a few features in a typical interaction.
    fn random_train(
        &self,
        manifold: &TtManifold,
        rows: &Mat,
        size: f64,
        rng: &mut Rng,
    ) -> Result<Tt<f64>> {
        let (count, ranks) = (rows.cols() as f64, [&[1], manifold.ranks(), &[1]].concat());
        let variance = Some(rows.norm().powi(2) / rows.as_slice().len() as f64)
            .filter(|v| v.is_normal())
            .unwrap_or(1.0);
        // Few features must be typical of the norm too, or the frames would vanish on the samples.
        let strength = ((5.0 / count).min(0.2) / variance.max(1.0 - variance)).sqrt();
        let core = |pair: &[usize]| {
            let noise = strength / (pair[1] as f64).sqrt();
            Tensor::from_fn(&[pair[0], 2, pair[1]], |i| {
                if i[1] == 0 { f64::from(i[0] == i[2]) } else { noise * rng.normal::<f64>() }
            })
        };
        let train = Tt::new(ranks.windows(2).map(core).try_vec()?)?;
        let probe = select_rows(rows, &(0..rows.rows().min(500)).collect::<Vec<_>>())?;
        train.scale(relative(
            size * (probe.rows() as f64).sqrt(),
            vector::norm(&evaluate(&train, &batch_modes(&probe)?)?),
        ))
    }

    /// One output's train and bias.
    fn descend(&self, rows: &Mat, goal: &Goal, control: &Control) -> Result<Fit<(Weights, f64)>> {
        let ((count, features), rng) = (rows.shape(), &mut Rng::new(self.seed));
        let manifold =
            TtManifold::new(&vec![2; features], &[self.rank])?.retraction(Retraction::Splitting);
        let (bias, (baseline, slopes)) = (goal.constant()[0], goal.baseline()?);
        let strength = self.ridge.map_or(4e-4, |ridge| ridge / count as f64);
        let unit = goal.targets.map(|y| y - bias).norm() / (count as f64).sqrt();
        let curvature = match goal.loss {
            Loss::Squared => 2.0,
            Loss::Logistic => 0.25,
            _ => 1.0 / unit.max(1e-150),
        };
        let size = slopes.norm() / curvature / (count as f64).sqrt();
        let mut start = self.random_train(
            &manifold,
            rows,
            size * if self.start == ExmStart::Random { 0.15 } else { 0.01 },
            rng,
        )?;
        if self.start == ExmStart::Linear {
            let weights = ridge(
                rows.view(),
                slopes.map(|slope| -slope / curvature).view(),
                2.0 * strength * count as f64 / curvature,
            )?;
            start = start
                .add(&linear_train(weights.as_slice())?)?
                .round(&Truncation::rank(self.rank))?
                .value;
        }
        let (batch, mut point) = (self.batch.min(count), manifold.point(&start)?);
        let steps = self.max_iters.unwrap_or((20 * count / batch).clamp(300, 4000));
        let (mut order, mut history): (Vec<usize>, _) = ((0..count).collect(), Vec::new());
        let mut schedule = Schedule::new(steps, self.max_iters.is_none(), self.tolerance);
        while let Some((step, warmth)) = schedule.advance() {
            if step % (count / batch) == 0 {
                rng.shuffle(&mut order);
            }
            let picked = &order[step % (count / batch) * batch..][..batch];
            let mut inputs = select_rows(rows, picked)?;
            for x in inputs.as_mut_slice().iter_mut().filter(|_| self.dropout > 0.0) {
                *x *= f64::from(rng.uniform() >= self.dropout) / (1.0 - self.dropout);
            }
            let (modes, train) = (batch_modes(&inputs)?, manifold.value(&point));
            let values = evaluate(train, &modes)?;
            let losses = values
                .iter()
                .zip(picked)
                .map(|(f, &i)| goal.loss.at(f + bias, goal.targets[(i, 0)]));
            let (losses, slopes): (Vec<f64>, Vec<f64>) = losses.unzip();
            let terms = Cp::new(slopes, modes)?;
            let (data, own) =
                (manifold.project(&point, Ambient::Cp(&terms))?, manifold.tangent(&point, train)?);
            let gradient = Manifold::<f64>::combine(
                &manifold,
                &[(1.0 / batch as f64, &data), (2.0 * strength, &own)],
            )?;
            let square = Manifold::<f64>::inner(&manifold, &gradient, &gradient)?;
            let change = evaluate(&manifold.embed(&point, &gradient)?, terms.factors())?;
            let best = square
                / (curvature * vector::sum_squares(&change) / batch as f64
                    + 2.0 * strength * square);
            if best.is_finite() {
                // A noisy gradient has little curvature, but the constant feature within it has all.
                let best = best.min(LONGEST / curvature);
                point = manifold.retract(&point, &gradient, -self.rate * warmth * best)?;
            }
            schedule.record(relative(
                losses.iter().sum::<f64>() * count as f64 / batch as f64,
                baseline,
            ));
            if (step + 1).is_multiple_of(ROUND) {
                history.push(schedule.mean(ROUND, 0).sqrt());
                control.progress(OPERATION, step + 1, schedule.steps(), history.last().copied());
            }
            if control.is_cancelled() {
                break;
            }
        }
        let train = manifold.value(&point).clone();
        let mut fitted = crate::dense::by_runs(&rows.clone().into(), 2048, &|run| {
            Mat::from_vec(run.shape()[0], 1, evaluate(&train, &batch_modes(&run.unfold(0)?)?)?)
        })?;
        shift_rows(&mut fitted, 1.0, &[bias]);
        let error = relative(goal.evaluate(&fitted).0, baseline).sqrt();
        ensure!(
            error.is_finite(),
            out_of_range,
            OPERATION,
            "the fit overflows: lower the rate or the spread"
        );
        let end = if control.is_cancelled() {
            End::Cancelled
        } else if error > WORSE_THAN_CONSTANT {
            End::Failed
        } else if error * error <= self.tolerance || schedule.is_settled() {
            End::Finished
        } else {
            End::Limit
        };
        let report = Report::judged(iterate::Goal::Stationary, end, error).with_history(history);
        Ok(Fit::new((Weights::Tt(train), bias), report))
    }
}

impl Learner for ExponentialMachine {
    type Model = LinearModel;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<LinearModel>> {
        let counts = [
            ("the rank", self.rank),
            ("the batch", self.batch),
            ("the steps", self.max_iters.unwrap_or(1)),
        ];
        counts.into_iter().try_for_each(|(what, count)| at_least_one(OPERATION, what, count))?;
        not_negative(OPERATION, "the ridge", self.ridge.unwrap_or(0.0))?;
        not_negative(OPERATION, "the tolerance", self.tolerance)?;
        positive(OPERATION, "the rate", self.rate)?;
        let dropout = self.dropout;
        ensure!(
            (0.0..1.0).contains(&dropout),
            invalid,
            OPERATION,
            "the dropout is {dropout}, but must be from 0 to below 1"
        );
        self.control.check(OPERATION)?;
        let loss =
            self.loss.unwrap_or(if y.labels().is_ok() { Loss::Logistic } else { Loss::Squared });
        let (head, goal) = Head::encode(OPERATION, (x, y), loss, Missing::Refused)?;
        let count = x.len() / x.shape()[0];
        let spread = self.spread.unwrap_or((15.0 / count as f64).min(1.0).sqrt());
        let features = FeatureMap::new(
            x.matrix(1)?,
            vec![1; count],
            (1, true),
            self.standardize.then_some(spread),
        )?;
        let rows = features.standardized(x.matrix(1)?)?;
        let control =
            if head.outputs() == 1 { self.control.clone() } else { self.control.silent() };
        let fit = each_output(&goal, &|samples, goal| {
            self.descend(&select_rows(&rows, samples)?, goal, &control)
        })?;
        fit.try_map(|parts| {
            LinearModel::of_features(&x.shape()[1..], features, parts.into_iter().unzip(), head)
        })
    }
}
