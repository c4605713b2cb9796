//! Where a signal's samples lie in a folded, Hankel or Toeplitz tensor, and the way back.
//!
//! In all three, each mode's index contributes an offset, and an entry is the sample at the sum of
//! the offsets. So the average over equal samples is a convolution of the factors or cores, at a
//! cost that follows the signal's length and not the tensor's size.

use tenrail_core::{Result, Scalar, TensorView, ensure, shape};
use tenrail_formats::{Cp, Network, Tt};
use tenrail_linalg::{memory, pow2, vector};

use crate::checks::check_range;
use crate::convolution::full;
use crate::folding::DigitOrder;

const AVERAGE: &str = "average a tensor";

/// One mode of a layout.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Axis {
    pub(crate) size: usize,
    /// The samples between neighbours: a whole number, which may exceed any integer type.
    pub(crate) step: f64,
    /// Whether the index runs backwards in time.
    pub(crate) reversed: bool,
}

impl Axis {
    /// The samples that `index` moves on by.
    pub(crate) fn offset(&self, index: usize) -> f64 {
        self.step * (if self.reversed { self.size - 1 - index } else { index }) as f64
    }

    /// `sums` convolved with a fibre along this mode.
    pub(crate) fn spread<T: Scalar>(
        &self,
        sums: &[T],
        fibre: impl Fn(usize) -> T,
    ) -> Result<Vec<T>> {
        let mut taps: Vec<T> = (0..self.size).map(fibre).collect();
        if self.reversed {
            taps.reverse();
        }
        full(sums, &taps, self.step as usize)
    }
}

/// The arrangement of a signal as a tensor.
///
/// ```
/// use tenrail_tensorize::Layout;
///
/// let signal = [1.0, 2.0, 3.0, 4.0];
/// let layout = Layout::toeplitz(&[2, 3])?;
/// let matrix = layout.view(&signal)?.to_tensor()?;
/// assert_eq!(matrix.as_slice(), [2.0, 3.0, 4.0, 1.0, 2.0, 3.0]);
/// assert_eq!(layout.average(&matrix)?, signal);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Layout {
    pub(crate) axes: Vec<Axis>,
}

impl Layout {
    /// A folding, in which every sample appears once.
    pub fn folded(shape: &[usize], order: DigitOrder) -> Result<Self> {
        let mut layout = Self::hankel(shape)?;
        let mut step = 1.0;
        for axis in order.arrange(&mut layout.axes).into_iter().rev() {
            axis.step = step;
            step *= axis.size as f64;
        }
        ensure!(step.is_finite(), out_of_range, "fold", "the signal has over 1e308 samples");
        Ok(layout)
    }

    /// A Hankel tensor, whose entry is the sample at the sum of its indices.
    pub fn hankel(shape: &[usize]) -> Result<Self> {
        shape::check_not_empty("tensorize", shape)?;
        Ok(Self {
            axes: shape.iter().map(|&size| Axis { size, step: 1.0, reversed: false }).collect(),
        })
    }

    /// A Toeplitz tensor: a Hankel tensor in which every mode but the last runs backwards.
    pub fn toeplitz(shape: &[usize]) -> Result<Self> {
        let mut layout = Self::hankel(shape)?;
        layout.axes[..shape.len() - 1].iter_mut().for_each(|axis| axis.reversed = true);
        Ok(layout)
    }

    /// The most even shape of a Hankel or Toeplitz tensor of this order, for `len` samples.
    pub fn even_shape(len: usize, order: usize) -> Result<Vec<usize>> {
        ensure!(order > 0, invalid, "tensorize", "the order must be at least 1");
        let needed = order.saturating_add(1);
        ensure!(len > order, shape, "tensorize", "order {order} needs {needed} samples, not {len}");
        Ok((0..order).map(|k| (len - 1 + k) / order + 1).collect())
    }

    /// An even shape, ascending, of a folding of `len` samples into this many modes above 1.
    pub fn even_folding(len: usize, order: usize) -> Result<Vec<usize>> {
        let factors = shape::prime_factors(len);
        let splits = len > 0 && (1..=factors.len()).contains(&order);
        ensure!(
            splits,
            shape,
            "fold",
            "a length of {len} has the factors {factors:?}, which cannot fill {order} modes"
        );
        let mut modes = vec![1; order];
        for factor in factors.into_iter().rev() {
            modes[0] *= factor;
            modes.sort_unstable();
        }
        Ok(modes)
    }

    /// The same entries in the same row-major order, with each mode split into its prime factors.
    pub fn quantized(&self) -> Self {
        let mut axes = Vec::new();
        for axis in &self.axes {
            let mut rest = axis.size;
            for size in shape::prime_factors(axis.size) {
                rest /= size;
                axes.push(Axis { size, step: axis.step * rest as f64, ..*axis });
            }
        }
        Self { axes }
    }

    /// This layout for a signal of `len` samples, up to twice its own. A new first mode of size 2
    /// picks the signal's start or its end, which unlike padding keeps every rank low.
    pub fn covering(mut self, len: usize) -> Result<Self> {
        let own = self.signal_len()?;
        ensure!(
            (own..=2 * own).contains(&len),
            shape,
            "tensorize",
            "a layout of {own} samples cannot cover {len}"
        );
        if len > own {
            self.axes.insert(0, Axis { size: 2, step: (len - own) as f64, reversed: false });
        }
        Ok(self)
    }

    /// The tensor's shape.
    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.size).collect()
    }

    /// The length of the signal that fills the tensor. It fails past 2^53.
    pub fn signal_len(&self) -> Result<usize> {
        let len =
            self.axes.iter().map(|axis| axis.step * (axis.size - 1) as f64).sum::<f64>() + 1.0;
        let countable = len < 2f64.powi(53).min(usize::MAX as f64);
        ensure!(countable, too_large, "tensorize", "the shape needs {len:.3e} samples");
        Ok(len as usize)
    }

    /// The signal whose tensor is nearest to `tensor`: each sample is the mean of its entries.
    pub fn average<'a, T: Scalar>(&self, tensor: impl Into<TensorView<'a, T>>) -> Result<Vec<T>> {
        let tensor = tensor.into();
        let mut sums = self.empty_sums(tensor.shape())?;
        tensor.check_finite(AVERAGE)?;
        let values = tensor.values()?;
        self.positions().zip(values.iter()).for_each(|(t, &value)| sums[t] += value);
        self.divide(sums, 0)
    }

    /// [`average`](Self::average) of a CP tensor, which is never expanded.
    pub fn average_cp<T: Scalar>(&self, cp: &Cp<T>) -> Result<Vec<T>> {
        let mut sums = self.empty_sums(&cp.shape())?;
        for (term, &weight) in cp.weights().iter().enumerate() {
            let mut product = vec![weight];
            for (axis, factor) in self.axes.iter().zip(cp.factors()).rev() {
                product = axis.spread(&product, |i| factor[(i, term)])?;
            }
            vector::axpy(T::ONE, &product, &mut sums);
        }
        self.divide(sums, 0)
    }

    /// [`average`](Self::average) of a train, which is never expanded.
    pub fn average_tt<T: Scalar>(&self, train: &Tt<T>) -> Result<Vec<T>> {
        self.empty_sums::<T>(&train.shape())?;
        let mut exponent = train.exponent();
        // A row for each value of the rank index, holding the sums over the modes to its right.
        let (mut sums, mut len) = (vec![T::ONE], 1);
        for (axis, core) in self.axes.iter().zip(train.cores()).rev() {
            let longer = len + axis.step as usize * (axis.size - 1);
            let mut next = memory::zeros(AVERAGE, &[core.shape()[0], longer])?;
            for (left, row) in next.chunks_exact_mut(longer).enumerate() {
                for (right, part) in sums.chunks_exact(len).enumerate() {
                    vector::axpy(T::ONE, &axis.spread(part, |i| core[[left, i, right]])?, row);
                }
            }
            exponent += pow2::normalize(&mut next).unwrap_or(0);
            (sums, len) = (next, longer);
        }
        self.divide(sums, exponent)
    }

    /// How many entries hold each sample.
    pub(crate) fn counts(&self) -> Result<Vec<f64>> {
        let mut counts = vec![1.0f64];
        for axis in self.axes.iter().rev() {
            counts = axis.spread(&counts, |_| 1.0)?;
            counts.iter_mut().for_each(|count| *count = count.round());
        }
        check_range("count a tensor's entries", &counts)?;
        Ok(counts)
    }

    /// The sample that each entry holds, in row-major order.
    pub(crate) fn positions(&self) -> impl Iterator<Item = usize> {
        let (mut outer, last) = (self.shape(), self.axes[self.axes.len() - 1]);
        outer.pop();
        let mut index = Some(vec![0; outer.len()]);
        let starts = std::iter::from_fn(move || {
            let start = self.position(index.as_ref()?);
            index.take_if(|index| !shape::advance(index, &outer));
            Some(start)
        });
        starts.flat_map(move |start| (0..last.size).map(move |i| start + last.offset(i) as usize))
    }

    /// The sum of the offsets of the leading modes that `index` covers.
    pub(crate) fn position(&self, index: &[usize]) -> usize {
        self.axes.iter().zip(index).map(|(axis, &i)| axis.offset(i) as usize).sum()
    }

    fn empty_sums<T: Scalar>(&self, shape: &[usize]) -> Result<Vec<T>> {
        shape::check_same(AVERAGE, &self.shape(), shape)?;
        memory::zeros(AVERAGE, &[self.signal_len()?])
    }

    fn divide<T: Scalar>(&self, mut sums: Vec<T>, exponent: i64) -> Result<Vec<T>> {
        for (sum, count) in sums.iter_mut().zip(self.counts()?) {
            let shift = pow2::exponent(count);
            *sum = pow2::scale(sum.scale(1.0 / pow2::scale(count, -shift)), exponent - shift);
        }
        check_range(AVERAGE, &sums)?;
        Ok(sums)
    }
}
