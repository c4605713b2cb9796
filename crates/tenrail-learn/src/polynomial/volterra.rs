//! Volterra systems with kernels of low rank: identified from data, and run by convolution.
//!
//! Train kernels are fitted as one train over `[1, x]` in each mode (Batselier, Chen and Wong, 2017),
//! which is then split by order. CP kernels are [symmetric](super::symmetric).

use tenrail_core::iterate::at_least_one;
use tenrail_core::model::samples::{Missing, check_new};
use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::{
    Error, Fit, Result, Tensor, Truncation, TryVec, ensure, mode_product, shape, stored,
};
use tenrail_formats::cores::absorb_left;
use tenrail_formats::{Network, Tt};
use tenrail_tensorize::convolve;
use tenrail_tensorize::features::volterra_response;

use super::symmetric;
use crate::convex::Penalty;
use crate::dense::{
    Mat, beside, center, check_parts, finite_rows, from_columns, multiply_entries, ones,
    times_column,
};
use crate::features::HIGHEST_DEGREE;
use crate::head::{Head, head_methods};
use crate::loss::{Goal, Loss, each_output};
use crate::options::each_rank;
use crate::weights::{Alternating, Samples, WeightFormat, Weights, alternating_setters};

const OPERATION: &str = "Volterra system";

/// Identifies a Volterra system with CP or train kernels.
///
/// A sample is a window of the input, the newest value first. With a [`memory`](Self::memory), the
/// samples are instead the input signal itself, one value each.
///
/// ```
/// use tenrail_core::{Rng, Tensor};
/// use tenrail_learn::{WeightFormat, Volterra};
///
/// let x = Tensor::<f64>::random(&[500], &mut Rng::new(0))?.into_vec();
/// let filtered = |t: usize| x[t] - if t >= 3 { 0.5 * x[t - 3] } else { 0.0 };
/// let y: Vec<f64> = (0..500).map(|t| 1.0 + x[t] + filtered(t).powi(2)).collect();
/// let system = Volterra::new(WeightFormat::Cp, 1, 2).memory(8).identify(&x, &y)?.converged()?;
/// assert!((system.kernels()[0][1].to_dense()?[[0, 3]] + 0.5).abs() < 1e-6);
/// assert!(system.respond(&x)?.relative_error(&y[..])? < 1e-6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Volterra {
    fit: Alternating,
    order: usize,
    memory: Option<usize>,
}

/// For each output, an offset and a kernel of each order, whose indices are delays.
#[derive(Debug, Clone, PartialEq)]
pub struct VolterraSystem {
    /// That of a window, or `[1]` for a signal.
    sample_shape: Vec<usize>,
    offsets: Vec<f64>,
    kernels: Vec<Vec<Weights>>,
    head: Head,
}

impl Volterra {
    /// A fit with kernels up to this order, in CP or train form, and a ridge of 1e-6 on the input scaled
    /// to unit power. The rank is that of each CP kernel, or of the one train that holds all orders.
    pub fn new(format: WeightFormat, rank: usize, order: usize) -> Self {
        Self {
            fit: Alternating { restarts: 2, ..Alternating::new(format, rank) },
            order,
            memory: None,
        }
    }

    /// Takes the samples as a signal that was zero before, and gives the kernels this many delays.
    pub fn memory(self, memory: usize) -> Self {
        Self { memory: Some(memory), ..self }
    }

    /// Adds this times the squared norm of the train, or of each CP term, to the loss.
    pub fn ridge(mut self, ridge: f64) -> Self {
        self.fit.penalty = Penalty::Ridge(ridge);
        self
    }

    alternating_setters!();

    /// Fits an input and an output signal. The memory must be set.
    pub fn identify(&self, input: &[f64], output: &[f64]) -> Result<Fit<VolterraSystem>> {
        ensure!(self.memory.is_some(), invalid, OPERATION, "a signal needs the memory to be set");
        self.fit(&Tensor::from_vec(&[input.len(), 1], input.to_vec())?, output)
    }

    fn kernels(&self, windows: &Mat, goal: &Goal) -> Result<Fit<(f64, Vec<Weights>)>> {
        if self.fit.format == WeightFormat::Cp {
            let mut targets = goal.targets.clone();
            let level = center(&mut targets)[0];
            let fit =
                symmetric::fit(OPERATION, (windows, targets.as_slice()), self.order, &self.fit)?;
            return Ok(fit.map(|(offset, kernels)| {
                (level + offset, kernels.into_iter().map(Weights::Cp).collect())
            }));
        }
        let modes = vec![beside(&[ones(windows.rows(), 1)?, windows.clone()])?; self.order];
        self.fit.fit_outputs(OPERATION, Samples::Products(&modes), goal, &[])?.try_map(
            |(weights, bias)| {
                let [Weights::Tt(train)] = &weights[..] else {
                    return Err(Error::invalid(OPERATION, "its kernels are in CP or train form"));
                };
                let kernels =
                    (1..=self.order).map(|order| homogeneous(train, order).map(Weights::Tt));
                Ok((bias[0] + train.entry(&vec![0; self.order])?, kernels.try_vec()?))
            },
        )
    }
}

/// The part of a train over `[1, x]` that has degree `order`. Its core `k` stands for one of the train's
/// cores `k`, `k + 1`, …, and the constant slices of those that are skipped lie between.
fn homogeneous(train: &Tt<f64>, order: usize) -> Result<Tt<f64>> {
    let (cores, memory) = (train.cores(), train.shape()[0] - 1);
    let (slack, rank) = (cores.len() - order, train.max_rank());
    let constants = cores.iter().map(|core| core.view().select(1, 0)?.unfold(0)).try_vec()?;
    let core = |k: usize| {
        let (first, last) = (k == 0, k + 1 == order);
        let side = |end: bool| if end { 1 } else { (slack + 1) * rank };
        let mut core = Tensor::zeros(&[side(first), memory, side(last)])?;
        for before in 0..=if first { 0 } else { slack } {
            for after in before..=slack {
                let mut part = cores[k + after].view().slice(1, 1..memory + 1)?.to_tensor()?;
                for skipped in constants[k + before..k + after].iter().rev() {
                    part = absorb_left(skipped.view(), &part)?;
                }
                let corner = [before * rank, 0, if last { 0 } else { after * rank }];
                if last {
                    for skipped in &constants[k + after + 1..] {
                        part = mode_product(&part, 2, skipped.transpose())?;
                    }
                    part.axpy(
                        1.0,
                        &core
                            .view()
                            .slice(0, corner[0]..corner[0] + part.shape()[0])?
                            .to_tensor()?,
                    )?;
                }
                core.set_block(&corner, &part)?;
            }
        }
        Ok(core)
    };
    let kernel = Tt::with_exponent((0..order).map(core).try_vec()?, train.exponent())?;
    Ok(kernel.round(&Truncation::tolerance(1e-13))?.value)
}

impl Learner for Volterra {
    type Model = VolterraSystem;

    fn train(&self, x: &Tensor<f64>, y: &Targets) -> Result<Fit<VolterraSystem>> {
        let (order, format) = (self.order, self.fit.format);
        ensure!(
            matches!(format, WeightFormat::Cp | WeightFormat::Tt),
            invalid,
            OPERATION,
            "its kernels are in CP or train form, not {format:?}"
        );
        ensure!(
            (1..=HIGHEST_DEGREE).contains(&order),
            invalid,
            OPERATION,
            "the order is {order}, but must be from 1 to {HIGHEST_DEGREE}"
        );
        each_rank(
            OPERATION,
            &self.fit.ranks,
            if format == WeightFormat::Cp { 1 } else { order - 1 },
        )?;
        self.fit.check(OPERATION, Loss::Squared)?;
        let (head, goal) = Head::encode(OPERATION, (x, y), Loss::Squared, Missing::Refused)?;
        let (count, mut windows) = (x.shape()[0], x.matrix(1)?.to_matrix()?);
        let sample_shape = x.shape()[1..].to_vec();
        if let Some(memory) = self.memory {
            at_least_one(OPERATION, "the memory", memory)?;
            ensure!(
                sample_shape == [1],
                shape,
                OPERATION,
                "a signal has one value a sample, not {sample_shape:?}"
            );
            windows = Mat::from_fn(count, memory, |t, delay| {
                t.checked_sub(delay).map_or(0.0, |t| x.as_slice()[t])
            })?;
        }
        let power = x.norm() / (x.len() as f64).sqrt();
        let scale = if power.is_normal() { 1.0 / power } else { 1.0 };
        windows.scale(scale);
        let fit = each_output(&goal, &|_, goal| {
            self.kernels(&windows, goal)?.try_map(|(offset, kernels)| {
                let restore = |(kernel, n): (Weights, i32)| match kernel {
                    Weights::Cp(cp) => cp.scale(scale.powi(n)).map(Weights::Cp),
                    Weights::Tt(tt) => tt.scale(scale.powi(n)).map(Weights::Tt),
                    other => Ok(other),
                };
                Ok((offset, kernels.into_iter().zip(1..).map(restore).try_vec()?))
            })
        })?;
        fit.try_map(|parts| {
            let (offsets, kernels) = parts.into_iter().unzip();
            VolterraSystem { sample_shape, offsets, kernels, head }.checked()
        })
    }
}

impl VolterraSystem {
    /// The system of one output with this offset, and these CP or train kernels of orders 1, 2, ….
    pub fn new(offset: f64, kernels: Vec<Weights>) -> Result<Self> {
        Self {
            sample_shape: vec![1],
            offsets: vec![offset],
            kernels: vec![kernels],
            head: Head::of_values(&[]),
        }
        .checked()
    }

    fn checked(self) -> Result<Self> {
        let (memory, outputs) = (self.memory(), self.head.outputs());
        for (kernel, order) in self.kernels.iter().flat_map(|kernels| kernels.iter().zip(1..)) {
            let (sizes, low_rank) =
                (kernel.shape(), matches!(kernel, Weights::Cp(_) | Weights::Tt(_)));
            ensure!(low_rank, invalid, OPERATION, "its kernels are in CP or train form");
            ensure!(
                sizes == vec![memory; order],
                shape,
                OPERATION,
                "the kernel of order {order} has the shape {sizes:?}, but the memory is {memory}"
            );
        }
        let takes = memory > 0
            && !self.kernels.iter().any(Vec::is_empty)
            && (self.sample_shape == [1] || shape::saturating_len(&self.sample_shape) == memory);
        check_parts(
            OPERATION,
            takes && [self.offsets.len(), self.kernels.len()] == [outputs; 2],
            &[&self.offsets],
        )?;
        Ok(self)
    }

    /// The number of delays.
    pub fn memory(&self) -> usize {
        self.kernels
            .iter()
            .flatten()
            .next()
            .and_then(|kernel| kernel.shape().first().copied())
            .unwrap_or(0)
    }

    /// The response to no input, for each output.
    pub fn offsets(&self) -> &[f64] {
        &self.offsets
    }

    /// For each output, the kernels of orders 1, 2, …. Train kernels are not symmetric.
    pub fn kernels(&self) -> &[Vec<Weights>] {
        &self.kernels
    }

    /// The response to a signal that was zero before. Each factor or core is convolved with it, so no
    /// kernel is expanded and no window is formed.
    pub fn respond(&self, signal: &[f64]) -> Result<Tensor<f64>> {
        let signal = Tensor::from_vec(&[signal.len(), 1], signal.to_vec())?;
        check_new(OPERATION, &signal, &[1], Missing::Refused)?;
        let outputs = finite_rows(OPERATION, self.sum(&|kernel| convolved(kernel, &signal))?)?;
        crate::dense::as_samples(outputs, self.head.modes())
    }

    /// For each output, the offset plus the responses of its kernels.
    fn sum(&self, response: &dyn Fn(&Weights) -> Result<Vec<f64>>) -> Result<Mat> {
        let output = |(kernels, offset): (&Vec<Weights>, &f64)| {
            let parts = from_columns(&kernels.iter().map(response).try_vec()?)?;
            Ok(parts.row_iter().map(|row| offset + row.iter().sum::<f64>()).collect())
        };
        from_columns(&self.kernels.iter().zip(&self.offsets).map(output).try_vec()?)
    }

    fn outputs(&self, x: &Tensor<f64>) -> Result<Mat> {
        check_new(OPERATION, x, &self.sample_shape, Missing::Refused)?;
        if self.sample_shape == [1] {
            return self.sum(&|kernel| convolved(kernel, x));
        }
        let windows = x.matrix(1)?.to_matrix()?;
        self.sum(&|kernel| {
            Ok(kernel
                .apply(Samples::Products(&vec![windows.clone(); kernel.shape().len()]))?
                .into_vec())
        })
    }
}

/// One kernel's response to a signal in a column.
fn convolved(kernel: &Weights, signal: &Tensor<f64>) -> Result<Vec<f64>> {
    let cp = match kernel {
        Weights::Cp(cp) => cp,
        Weights::Tt(tt) => return volterra_response(tt, signal.as_slice()),
        _ => return Err(Error::invalid(OPERATION, "its kernels are in CP or train form")),
    };
    let (mut product, mut filtered) = (ones(signal.len(), cp.rank())?, None);
    for (k, factor) in cp.factors().iter().enumerate() {
        if k == 0 || *factor != cp.factors()[k - 1] {
            filtered = Some(convolve(signal, factor)?.into_matrix(1)?);
        }
        filtered.iter().for_each(|filtered| multiply_entries(&mut product, filtered));
    }
    times_column(product.view(), cp.weights())
}

impl Model for VolterraSystem {
    fn sample_shape(&self) -> Vec<usize> {
        self.sample_shape.clone()
    }

    fn parameters(&self) -> usize {
        self.offsets.len() + self.kernels.iter().flatten().map(Weights::parameters).sum::<usize>()
    }

    head_methods!();
}

stored!(VolterraSystem, OPERATION, {
    "sample_shape": sample_shape, "offsets": offsets, "kernels": kernels, "outputs": head,
} => Self::checked);
