//! Embeddings and convolutions, factor by factor.

use tenrail_core::shape::saturating_len;
use tenrail_core::{Result, Tensor, ensure, setters, stored};
use tenrail_linalg::memory;

use super::{Factorization, Factors, NAME};
use crate::data;
use crate::tape::{Labelled, Tape, Var};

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
        let count = memory::checked_len(NAME, &[(padded - reach) / stride + 1, kernel])?;
        let mut taps = memory::with_capacity(NAME, count)?;
        taps.extend((0..count).map(|k| {
            (k / kernel * stride + k % kernel * dilation).checked_sub(padding).filter(|&i| i < size)
        }));
        Ok(taps)
    }
}

/// The cross-correlation of `x`, `(sample, channel, axes…)`, with the kernel: first the input channels' factor, then that of
/// each axis, a Tucker core, and the output channels' factor. Channels go last meanwhile, so that each step is one matrix product.
pub(super) fn convolve(
    tape: &mut Tape,
    kernel: &Factors,
    cores: &[Var],
    sliding: &Sliding,
    x: Var,
) -> Result<Var> {
    let (shape, sizes) = (tape.shape(x)?, kernel.shape());
    let suits = shape.len() == sizes.len() && shape[1] == sizes[1];
    ensure!(
        suits,
        shape,
        NAME,
        "a kernel of shape {sizes:?} does not take inputs of shape {shape:?}"
    );
    let places: Vec<usize> = (2..sizes.len()).map(|mode| BATCH - mode).collect();
    let output = [&[BATCH, 0], &places[..]].concat();
    let (nodes, leading) = (steps(tape, kernel, cores)?, [&[BATCH], &places[..]].concat());
    let mut partial: Labelled = (x, [&[BATCH, 1], &places[..]].concat());
    for (step, node) in nodes.iter().enumerate() {
        let slides: Vec<usize> = (2..sizes.len()).filter(|mode| node.1.contains(mode)).collect();
        let channels: Vec<usize> =
            partial.1.iter().copied().filter(|label| !leading.contains(label)).collect();
        let mut value = tape.arrange(&partial, &[&leading[..], &channels].concat())?;
        if !slides.is_empty() {
            value = unfold(tape, value, &sizes[2..], &slides, sliding)?;
        }
        let needed = |label| {
            output.contains(&label)
                || nodes[step + 1..].iter().any(|later| later.1.contains(&label))
        };
        partial =
            tape.join(&(value, [&leading[..], &slides, &channels].concat()), node, &needed)?;
    }
    tape.arrange(&partial, &output)
}

/// The kernel's nodes in the order of their turns. Unless the ranks of its axes are much lower than their sizes, a
/// Tucker core first takes in their factors, which saves a pass over the samples for each.
fn steps(tape: &mut Tape, kernel: &Factors, cores: &[Var]) -> Result<Vec<Labelled>> {
    let mut nodes: Vec<Labelled> =
        cores.iter().copied().zip(kernel.wiring.labels.iter().cloned()).collect();
    if kernel.format() != Factorization::Tucker {
        nodes.rotate_left(1);
        return Ok(nodes);
    }
    let [taps, ranks] =
        [kernel.shape(), kernel.cores[1].shape()].map(|sizes| saturating_len(&sizes[2..]));
    if taps <= ranks.saturating_mul(4) {
        for factor in nodes.split_off(3) {
            nodes[1] = tape.join(&nodes[1], &factor, &|label| label != factor.1[1])?;
        }
    }
    nodes.swap(0, 1);
    nodes.rotate_left(2);
    Ok(nodes)
}

/// `x`, `(sample, axes…, channels…)`, as `(sample, places…, taps…, channels…)`, with taps along the kernel's modes
/// that are in `slides`.
fn unfold(
    tape: &mut Tape,
    x: Var,
    kernel: &[usize],
    slides: &[usize],
    sliding: &Sliding,
) -> Result<Var> {
    let shape = tape.shape(x)?;
    let (axes, channels) = shape[1..].split_at(kernel.len());
    // For each place and each tap so far, the position that lies under it.
    let (mut under, mut places, mut widths) = (vec![Some(0)], Vec::new(), Vec::new());
    for (axis, &size) in axes.iter().enumerate() {
        let (taps, width) = if slides.contains(&(axis + 2)) {
            (sliding.taps(axis, size, kernel[axis])?, Some(kernel[axis]))
        } else {
            ((0..size).map(Some).collect(), None)
        };
        let mut next = memory::with_capacity(NAME, under.len().saturating_mul(taps.len()))?;
        for earlier in under.chunks(saturating_len(&widths)) {
            for own in taps.chunks(width.unwrap_or(1)) {
                for before in earlier {
                    next.extend(own.iter().map(|&i| Some((*before)? * size + i?)));
                }
            }
        }
        under = next;
        places.push(taps.len() / width.unwrap_or(1));
        widths.extend(width);
    }
    let flat = tape.reshape(x, &[shape[0], saturating_len(axes), saturating_len(channels)])?;
    tape.gather_as(flat, 1, under, [&shape[..1], &places, &widths, channels].concat())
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

stored!(Sliding, "sliding", { "stride": stride, "padding": padding, "dilation": dilation } => Ok);
