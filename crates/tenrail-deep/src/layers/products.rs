//! Embeddings and convolutions, factor by factor.

use tenrail_core::{Record, Result, Stored, Tensor, ensure};

use super::{Factorization, Factors, NAME};
use crate::options::setters;
use crate::tape::Labelled;
use crate::{Tape, Var, data};

/// The label of the samples. Those of the spatial axes count down from it.
const BATCH: usize = usize::MAX;

/// How a kernel slides. Each list has one entry for all axes, or one for each.
#[derive(Debug, Clone, PartialEq, Eq)]
#[must_use]
pub struct Sliding {
    stride: Vec<usize>,
    padding: Vec<usize>,
    dilation: Vec<usize>,
}

impl Default for Sliding {
    fn default() -> Self {
        Self::new()
    }
}

impl Sliding {
    /// A stride and a dilation of 1, and no padding.
    pub fn new() -> Self {
        Self { stride: vec![1], padding: vec![0], dilation: vec![1] }
    }

    setters! {
        /// Sets the step between outputs.
        stride: &[usize];
        /// Sets the zeros before and after the input.
        padding: &[usize];
        /// Sets the step between a kernel's taps.
        dilation: &[usize];
    }

    pub(super) fn check(&self, axes: usize) -> Result<()> {
        for (list, what) in
            [(&self.stride, "stride"), (&self.padding, "padding"), (&self.dilation, "dilation")]
        {
            ensure!(
                list.len() == 1 || list.len() == axes,
                shape,
                NAME,
                "the {what} {list:?} does not suit {axes} axes"
            );
            ensure!(
                list.iter().all(|&n| n < 1 << 24),
                invalid,
                NAME,
                "the {what} {list:?} is too large"
            );
        }
        data::check_sizes(NAME, "stride and dilation", &[&self.stride[..], &self.dilation].concat())
    }

    /// The input under each tap of each output along one axis.
    fn taps(&self, axis: usize, size: usize, kernel: usize) -> Result<Vec<Option<usize>>> {
        let [stride, padding, dilation] =
            [&self.stride, &self.padding, &self.dilation].map(|list| data::at_level(list, axis));
        let (reach, padded) =
            ((kernel - 1).saturating_mul(dilation).saturating_add(1), size + 2 * padding);
        ensure!(
            reach <= padded,
            shape,
            NAME,
            "the kernel spans {reach} entries of axis {axis}, which has {padded} with its padding"
        );
        let count =
            tenrail_linalg::memory::checked_len(NAME, &[(padded - reach) / stride + 1, kernel])?;
        let mut taps = tenrail_linalg::memory::with_capacity(NAME, count)?;
        taps.extend((0..count).map(|k| {
            (k / kernel * stride + k % kernel * dilation).checked_sub(padding).filter(|&i| i < size)
        }));
        Ok(taps)
    }
}

/// The cross-correlation of `x`, `(sample, channel, axes…)`, with the kernel: first the input channels' factor, then that of
/// each axis, a Tucker core, and the output channels' factor.
pub(super) fn convolve(
    tape: &mut Tape,
    kernel: &Factors,
    cores: &[Var],
    sliding: &Sliding,
    x: Var,
) -> Result<Var> {
    let (shape, sizes, labels) = (tape.shape(x)?, kernel.shape(), &kernel.wiring.labels);
    let suits = shape.len() == sizes.len() && shape[1] == sizes[1];
    ensure!(
        suits,
        shape,
        NAME,
        "a kernel of shape {sizes:?} does not take inputs of shape {shape:?}"
    );
    let places: Vec<usize> = (2..sizes.len()).map(|mode| BATCH - mode).collect();
    let output = [&[BATCH, 0], &places[..]].concat();
    let first = if kernel.format() == Factorization::Tucker { 2 } else { 1 };
    let order: Vec<usize> = (first..labels.len()).chain((0..first).rev()).collect();
    let mut partial: Labelled = (x, [&[BATCH, 1], &places[..]].concat());
    for (step, &node) in order.iter().enumerate() {
        for &mode in labels[node].iter().filter(|&&label| (2..sizes.len()).contains(&label)) {
            let at = partial.1.iter().position(|&label| label == BATCH - mode).unwrap_or(0);
            let (taps, mut unfolded) =
                (sliding.taps(mode - 2, shape[mode], sizes[mode])?, tape.shape(partial.0)?);
            unfolded.splice(at..=at, [taps.len() / sizes[mode], sizes[mode]]);
            let gathered = tape.gather(partial.0, at, taps)?;
            partial.0 = tape.reshape(gathered, &unfolded)?;
            partial.1.insert(at + 1, mode);
        }
        let needed = |label| {
            output.contains(&label)
                || order[step + 1..].iter().any(|&later| labels[later].contains(&label))
        };
        partial = tape.join(&partial, &(cores[node], labels[node].clone()), &needed)?;
    }
    tape.arrange(&partial, &output)
}

/// The rows of the table that `tokens` name, in a further mode. Each core gives only the slice of a token's digit.
pub(super) fn embed(
    tape: &mut Tape,
    table: &Factors,
    cores: &[Var],
    tokens: &Tensor<f64>,
) -> Result<Var> {
    let (rows, wiring) = (table.shape()[0], &table.wiring);
    for &token in tokens.as_slice() {
        ensure!(
            token.fract() == 0.0 && (0.0..rows as f64).contains(&token),
            invalid,
            NAME,
            "{token} is not one of the tokens 0 to {}",
            rows - 1
        );
    }
    let sizes = wiring.leg_sizes(&table.cores)?.swap_remove(0);
    let (strides, output) =
        (tenrail_core::shape::strides(&sizes), [&[BATCH], &wiring.legs[1][..]].concat());
    let mut partial: Option<Labelled> = None;
    for (node, labels) in wiring.labels.iter().enumerate() {
        let mut core = (cores[node], labels.clone());
        for (digit, leg) in wiring.legs[0].iter().enumerate() {
            if let Some(mode) = labels.iter().position(|label| label == leg) {
                let slices = tokens
                    .as_slice()
                    .iter()
                    .map(|&token| Some(token as usize / strides[digit] % sizes[digit]));
                core.0 = tape.gather(core.0, mode, slices.collect())?;
                core.1[mode] = BATCH;
            }
        }
        let needed = |label| {
            output.contains(&label)
                || wiring.labels[node + 1..].iter().any(|later| later.contains(&label))
        };
        partial = Some(match partial {
            Some(partial) => tape.join(&partial, &core, &needed)?,
            None => core,
        });
    }
    let rows = tape.arrange(&partial.unwrap_or((cores[0], Vec::new())), &output)?;
    tape.reshape(rows, &[tokens.shape(), &table.shape()[1..]].concat())
}

impl Stored for Sliding {
    fn to_record(&self) -> Record {
        Record::new("sliding", 1)
            .with("stride", &self.stride)
            .with("padding", &self.padding)
            .with("dilation", &self.dilation)
    }

    fn from_record(record: &Record) -> Result<Self> {
        let list = |name| record.expect("sliding", 1)?.get(name);
        Ok(Self { stride: list("stride")?, padding: list("padding")?, dilation: list("dilation")? })
    }
}
