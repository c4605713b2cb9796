//! The one alternating fit: each block of the weights in turn becomes the best one given the others.
//!
//! It serves every format, loss and penalty, on dense samples and on polynomial features. A sweep
//! costs time linear in the samples, unless the loss needs a quadratic programme.

use tenrail_core::iterate::{Limits, positive};
use tenrail_core::model::samples::select;
use tenrail_core::{Fit, Result, Rng, Tensor, Truncation, TryVec, ensure, shape};
use tenrail_decomp::{CpAls, Hosvd, HtSvd, TtSvd};
use tenrail_formats::{Cp, Ht, Tt, Tucker};
use tenrail_linalg::vector;

use super::trees::dimension_tree;
use super::{Block, Blocks, Samples, WeightFormat, Weights};
use crate::convex::{
    Design, Gram, Machine, Operator, Penalty, Point, Proximal, Shrinker, quasi_newton,
};
use crate::dense::{Mat, center, ridge, row_times, select_rows, shift_rows};
use crate::loss::{Goal, Loss, each_output};
use crate::options::{each_rank, note_lowered, relative};

/// The most steps on one block, where it has no closed form. The next sweep goes on from there.
const STEPS: usize = 20;
/// The most entries of a cross-covariance that is decomposed for a start.
const LARGEST_START: usize = 1 << 24;

/// The parameters of the fit.
#[derive(Debug, Clone)]
pub(crate) struct Alternating {
    pub(crate) format: WeightFormat,
    pub(crate) ranks: Vec<usize>,
    pub(crate) penalty: Penalty,
    pub(crate) restarts: usize,
    pub(crate) seed: u64,
    pub(crate) limits: Limits,
}

/// Defines the setters of a learner's `fit: Alternating`.
macro_rules! alternating_setters {
    () => {
        tenrail_core::setters! {
            in fit;
            /// Gives each rank of the format its own value.
            ranks: &[usize];
            /// Fits this many more times from random starts, and keeps the best.
            restarts: usize;
            seed;
        }

        $crate::options::limit_setters!(fit.limits);
    };
}

pub(crate) use alternating_setters;

/// The solver of the blocks, with what carries over from one to the next.
struct Local<'a> {
    goal: &'a Goal,
    penalty: Penalty,
    machine: Option<(Machine, Limits)>,
    bias: Vec<f64>,
    /// The loss, and the last block's squared norm.
    reached: (f64, f64),
}

impl Local<'_> {
    fn solve(&mut self, design: Design, (block, mode): Block<'_>) -> Result<()> {
        let (goal, strength, smooth) =
            (self.goal, self.penalty.ridge(), self.penalty.strength() == 0.0);
        let mut weights = block.as_slice().to_vec();
        if let Some((machine, limits)) = &mut self.machine {
            let mut rows = design.matrix()?.into_owned();
            let mean = center(&mut rows);
            machine.solve(Gram::OfRows(&rows), None, limits)?;
            weights = row_times(&machine.coefficients, rows.view())?;
            self.bias = vec![machine.bias - vector::dot(&mean, &weights)];
        } else if smooth && goal.loss == Loss::Squared && goal.targets.cols() == 1 {
            let (mut rows, mut targets) = (design.matrix()?.into_owned(), goal.targets.clone());
            let (mean, level) = (center(&mut rows), center(&mut targets));
            weights = ridge(rows.view(), targets.view(), strength)?.into_vec();
            self.bias = vec![level[0] - vector::dot(&mean, &weights)];
        } else {
            let mut point = Point::new(&design, goal, strength, (&weights, &self.bias))?;
            let limits = Limits::new(STEPS, 1e-2);
            if smooth {
                limits.settle("block", &mut quasi_newton(&mut point)?)?;
            } else {
                let (mut method, mut shrinker) =
                    (Proximal::new(point)?, Shrinker::new(self.penalty, block.shape(), mode));
                Limits::new(STEPS, 1e-9).settle("block", &mut || {
                    method.step(&mut |w, step| shrinker.shrink(w, step))
                })?;
                point = method.point;
            }
            (weights, self.bias) = point.finish();
        }
        let mut predictions = design.apply(&weights)?;
        shift_rows(&mut predictions, 1.0, &self.bias);
        self.reached = (goal.evaluate(&predictions).0, vector::sum_squares(&weights));
        block.as_mut_slice().copy_from_slice(&weights);
        Ok(())
    }

    /// One sweep. Returns the loss plus the penalty.
    fn sweep(&mut self, network: &mut dyn Blocks) -> Result<f64> {
        let isometric = matches!(self.penalty, Penalty::Ridge(_));
        network.sweep(isometric, &mut |design, block| self.solve(design, block))?;
        if isometric {
            return Ok(self.reached.0 + self.penalty.ridge() * self.reached.1);
        }
        let blocks = network.blocks().into_iter().flatten();
        let value = |(block, mode): Block<'_>| {
            Shrinker::new(self.penalty, block.shape(), mode).value(block.as_slice())
        };
        Ok(self.reached.0 + blocks.map(value).sum::<f64>())
    }
}

impl Alternating {
    pub(crate) fn new(format: WeightFormat, rank: usize) -> Self {
        let (penalty, limits) = (Penalty::Ridge(1e-6), Limits::new(500, 1e-5));
        Self { format, ranks: vec![rank], penalty, restarts: 0, seed: 0, limits }
    }

    /// Fits all outputs: together, or, where the loss needs a quadratic programme, one by one.
    pub(crate) fn fit_outputs(
        &self,
        operation: &'static str,
        samples: Samples<'_>,
        goal: &Goal,
        outputs: &[usize],
    ) -> Result<Fit<(Vec<Weights>, Vec<f64>)>> {
        if goal.loss.is_smooth() || outputs.is_empty() {
            return Ok(self
                .fit(operation, samples, goal, outputs)?
                .map(|(weights, bias)| (vec![weights], bias)));
        }
        let part = Self { limits: self.limits.silent(), ..self.clone() };
        let fits = each_output(goal, &|rows, goal| {
            let fit = match samples {
                Samples::Dense(x) => {
                    part.fit(operation, Samples::Dense(&select(x, rows)?), goal, &[])
                }
                Samples::Products(modes) => {
                    let modes = modes.iter().map(|mode| select_rows(mode, rows)).try_vec()?;
                    part.fit(operation, Samples::Products(&modes), goal, &[])
                }
            };
            Ok(fit?.map(|(weights, bias)| (weights, bias[0])))
        });
        Ok(fits?.map(|fits| fits.into_iter().unzip()))
    }

    /// Fits weights with the given modes of outputs, and a bias. The error is the root of the loss plus
    /// the penalty, over that of a constant prediction.
    fn fit(
        &self,
        operation: &'static str,
        samples: Samples<'_>,
        goal: &Goal,
        outputs: &[usize],
    ) -> Result<Fit<(Weights, Vec<f64>)>> {
        self.check(operation, goal.loss)?;
        let (inputs, (baseline, slopes)) = (samples.shape(), goal.baseline()?);
        let count = match self.format {
            WeightFormat::Cp => 1,
            WeightFormat::Tucker => inputs.len() + outputs.len(),
            WeightFormat::Tt => inputs.len() + outputs.len() - 1,
            WeightFormat::Ht => 2 * (inputs.len() + outputs.len() - 1),
        };
        let (ranks, rng) = (each_rank(operation, &self.ranks, count)?, &mut Rng::new(self.seed));
        let mut best = self.best_run(&mut |attempt| {
            let start =
                self.start(samples, outputs, &ranks, (attempt == 0).then_some(&slopes), rng)?;
            let mut network = start.blocks(samples)?;
            if let Samples::Products(_) = samples {
                favour_low_degrees(&mut *network, &inputs);
            }
            // The start is small, whatever the units: the first block then finds its scale.
            let scale = 1e-3 * slopes.norm() / network.predictions()?.norm();
            if scale.is_normal() {
                network.blocks()[0][0].0.scale(scale);
            }
            let (bias, penalty) = (goal.constant(), self.penalty);
            let machine = (!goal.loss.is_smooth()).then(|| {
                let limits = Limits { max_iters: 200, tolerance: 1e-5, ..self.limits.silent() };
                (Machine::new(goal, 0.5 / penalty.ridge()), limits)
            });
            let mut local = Local { goal, penalty, machine, bias, reached: (0.0, 0.0) };
            if !matches!(penalty, Penalty::Ridge(_)) {
                // A penalty on the factors would take a poor start straight to zero.
                local.penalty = Penalty::Ridge(penalty.ridge() + penalty.strength());
                (0..3).try_for_each(|_| local.sweep(&mut *network).map(drop))?;
                (network, local.penalty) = (network.weights()?.blocks(samples)?, penalty);
                balance(&mut *network);
            }
            let sweep = &mut || Ok(relative(local.sweep(&mut *network)?, baseline).sqrt());
            let report = self.limits.descend(operation, sweep)?;
            Ok(Fit::new((network.weights()?, local.bias), report))
        })?;
        note_lowered(&mut best.report, "the ranks are", &ranks, &best.value.0.ranks());
        Ok(best)
    }

    /// The best of the first run and the restarts, which end once one is exact.
    pub(crate) fn best_run<V>(
        &self,
        run: &mut dyn FnMut(usize) -> Result<Fit<V>>,
    ) -> Result<Fit<V>> {
        let mut best = run(0)?;
        for attempt in 1..=self.restarts {
            if best.report.error <= 1e-12 || self.limits.control.is_cancelled() {
                break;
            }
            let next = run(attempt)?;
            best = if next.report.error < best.report.error { next } else { best };
        }
        Ok(best)
    }

    pub(crate) fn check(&self, operation: &'static str, loss: Loss) -> Result<()> {
        self.limits.check(operation)?;
        self.penalty.check(operation)?;
        let convex = self.penalty.is_trace_norm();
        ensure!(
            !convex,
            invalid,
            operation,
            "a trace norm takes the place of ranks: it needs dense weights"
        );
        if !loss.is_smooth() {
            let ridge = matches!(self.penalty, Penalty::Ridge(_));
            ensure!(ridge, invalid, operation, "the loss {loss:?} takes the ridge penalty alone");
            positive(operation, "the ridge", self.penalty.ridge())?;
        }
        Ok(())
    }

    /// The decomposed gradient at zero weights, if its `slopes` are given, and otherwise noise.
    fn start(
        &self,
        samples: Samples<'_>,
        outputs: &[usize],
        ranks: &[usize],
        slopes: Option<&Mat>,
        rng: &mut Rng,
    ) -> Result<Weights> {
        let inputs = samples.shape().len();
        let sizes = [&samples.shape(), outputs].concat();
        let (caps, most) = (Truncation::ranks(ranks), ranks.iter().copied().max().unwrap_or(1));
        let caps = if ranks.is_empty() { Truncation::rank(1) } else { caps };
        let tree = || dimension_tree(inputs, outputs.len());
        if let (Samples::Dense(x), Some(slopes)) = (samples, slopes)
            && sizes.len() > 1
            && shape::saturating_len(&sizes) <= LARGEST_START
        {
            let mut cross =
                Tensor::from_matrix(x.matrix(1)?.transpose().matmul(slopes.view())?, &sizes)?;
            vector::normalize(cross.as_mut_slice());
            // A little noise keeps the ranks that the gradient lacks.
            cross.axpy(1e-3 / (cross.len() as f64).sqrt(), &Tensor::random(&sizes, rng)?)?;
            cross.scale(-1.0);
            return Ok(match self.format {
                WeightFormat::Cp => {
                    let start = CpAls::new(caps).max_iters(10).restarts(0).seed(self.seed);
                    Weights::Cp(start.decompose(&cross)?.value)
                }
                WeightFormat::Tucker => Weights::Tucker(Hosvd::new(caps).decompose(&cross)?.value),
                WeightFormat::Tt => Weights::Tt(TtSvd::new(caps).decompose(&cross)?.value),
                WeightFormat::Ht => {
                    Weights::Ht(HtSvd::new(caps).tree(tree()?).decompose(&cross)?.value)
                }
            });
        }
        Ok(match self.format {
            WeightFormat::Cp => Weights::Cp(Cp::random(&sizes, most, rng)?.normalized()?),
            WeightFormat::Tucker => {
                let ranks: Vec<usize> =
                    ranks.iter().zip(&sizes).map(|(&rank, &size)| rank.min(size)).collect();
                Weights::Tucker(Tucker::random(&sizes, &ranks, rng)?)
            }
            WeightFormat::Tt => Weights::Tt(Tt::random(&sizes, most, rng)?.round(&caps)?.value),
            WeightFormat::Ht => {
                Weights::Ht(Ht::random(&tree()?, &sizes, most, rng)?.round(&caps)?.value)
            }
        })
    }
}

/// Makes a random start nearly constant in its polynomial features. One of full degree would be
/// orthogonal to every function of interest.
fn favour_low_degrees(network: &mut dyn Blocks, sizes: &[usize]) {
    let share = 0.5 / (sizes.len() as f64).sqrt();
    let [inputs, _] = network.blocks();
    for (block, mode) in inputs {
        let Some(mode) = mode else { continue };
        let (size, run) = (block.shape()[mode], block.shape()[mode + 1]);
        let scale = share * (run as f64).sqrt() / block.norm().max(f64::MIN_POSITIVE);
        for (k, row) in block.as_mut_slice().chunks_mut(run).enumerate() {
            for (r, value) in row.iter_mut().enumerate() {
                *value = if k % size > 0 {
                    scale * *value
                } else {
                    f64::from(mode == 0 || r == k / size)
                };
            }
        }
    }
}

/// Gives all blocks the same norm.
fn balance(network: &mut dyn Blocks) {
    let mut blocks: Vec<_> = network.blocks().into_iter().flatten().map(|block| block.0).collect();
    let mean =
        (blocks.iter().map(|block| block.norm().ln()).sum::<f64>() / blocks.len() as f64).exp();
    if mean.is_normal() {
        blocks.iter_mut().for_each(|block| block.scale(mean / block.norm()));
    }
}
