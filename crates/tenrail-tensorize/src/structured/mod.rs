//! Folded, Hankel and Toeplitz tensors that store only their signal.
//!
//! A product with vectors is a chain of convolutions, O(L log L) a mode for L samples (Ding, Qi
//! and Wei, 2015).

mod train;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use tenrail_core::{Control, MatRef, Matrix, Result, Rng, Scalar, Tensor, TryVec, ensure, shape};
use tenrail_formats::Tt;
use tenrail_linalg::{Svd, memory, qr, svd, vector};

use crate::checks::{check_data, check_range};
use crate::convolution::correlate;
use crate::layout::{Axis, Layout};

const OP: &str = "tensorize";

/// A signal, seen as a tensor through a [`Layout`].
#[derive(Debug, Clone)]
pub struct Structured<'a, T> {
    layout: Layout,
    signal: &'a [T],
}

impl Layout {
    /// The tensor of `signal`, which stores nothing else.
    pub fn view<'a, T: Scalar>(&self, signal: &'a [T]) -> Result<Structured<'a, T>> {
        Structured::new(self.clone(), signal)
    }

    /// The dense tensors of several signals, one in each row, stacked along a last mode.
    pub fn stack<T: Scalar>(&self, signals: MatRef<'_, T>) -> Result<Tensor<T>> {
        let signals = signals.to_matrix()?;
        check_data("tensorize", &signals)?;
        self.view(&signals.as_slice()[..signals.cols()])?;
        let mut stack = Tensor::zeros(&[self.shape(), vec![signals.rows()]].concat())?;
        for (fibre, t) in
            stack.as_mut_slice().chunks_exact_mut(signals.rows()).zip(self.positions())
        {
            fibre.iter_mut().enumerate().for_each(|(row, entry)| *entry = signals[(row, t)]);
        }
        Ok(stack)
    }
}

impl<'a, T: Scalar> Structured<'a, T> {
    fn new(layout: Layout, signal: &'a [T]) -> Result<Self> {
        let (needed, len, shape) = (layout.signal_len()?, signal.len(), layout.shape());
        ensure!(
            needed == len,
            shape,
            OP,
            "the shape {shape:?} needs a length of {needed}, not {len}"
        );
        check_data(OP, signal)?;
        Ok(Self { layout, signal })
    }

    /// How the signal is arranged.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// One entry.
    pub fn get(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.layout.shape())?;
        Ok(self.signal[self.layout.position(index)])
    }

    /// The Frobenius norm.
    pub fn norm(&self) -> Result<f64> {
        let weighted = self.signal.iter().zip(self.layout.counts()?);
        Ok(vector::norm(&weighted.map(|(x, count)| x.modulus() * count.sqrt()).collect::<Vec<_>>()))
    }

    /// The dense tensor, if it fits in memory.
    pub fn to_tensor(&self) -> Result<Tensor<T>> {
        let shape = self.layout.shape();
        let mut values = memory::with_capacity(OP, memory::checked_len(OP, &shape)?)?;
        self.layout.positions().for_each(|t| values.push(self.signal[t]));
        Tensor::from_vec(&shape, values)
    }

    /// The exact train. Its ranks count the distinct offsets on the smaller side of each cut, so
    /// those of a Hankel or Toeplitz tensor stay below the signal's length at any order.
    pub fn to_tt(&self) -> Result<Tt<T>> {
        let axes = &self.layout.axes;
        let (left, right) = (partial_sums(axes.iter()), partial_sums(axes.iter().rev()));
        let last = axes.len() - 1;
        let centre = (0..last).find(|&k| left[k + 1].len() > right[last - k].len()).unwrap_or(last);
        // Away from the centre a core only adds its mode's offset to a running sum.
        let adder = |axis: &Axis, from: &[usize], to: &[usize]| -> Result<Tensor<T>> {
            let place: BTreeMap<usize, usize> = to.iter().copied().zip(0..).collect();
            let mut core = Tensor::zeros(&[from.len(), axis.size, to.len()])?;
            for (a, sum) in from.iter().enumerate() {
                (0..axis.size)
                    .for_each(|i| core[[a, i, place[&(sum + axis.offset(i) as usize)]]] = T::ONE);
            }
            Ok(core)
        };
        let cores = axes.iter().enumerate().map(|(k, axis)| {
            let (before, after) = (&left[k], &right[last - k]);
            if k < centre {
                adder(axis, before, &left[k + 1])
            } else if k > centre {
                adder(axis, after, &right[last - k + 1])?.permute(&[2, 1, 0])
            } else {
                Tensor::from_fn(&[before.len(), axis.size, after.len()], |i| {
                    self.signal[before[i[0]] + axis.offset(i[1]) as usize + after[i[2]]]
                })
            }
        });
        Tt::new(cores.try_vec()?)
    }

    /// The product with one vector along each mode but `mode`, in order and without conjugation.
    ///
    /// For a Toeplitz tensor and its last mode, it is the part of the convolution of the vectors
    /// and the signal in which they overlap fully.
    pub fn contract_except(&self, mode: usize, vectors: &[&[T]]) -> Result<Vec<T>> {
        const OP: &str = "structured product";
        let mut others = self.layout.axes.clone();
        shape::check_mode(OP, mode, others.len())?;
        let free = others.remove(mode);
        let sizes: Vec<usize> = others.iter().map(|axis| axis.size).collect();
        shape::check_same(OP, &sizes, &vectors.iter().map(|v| v.len()).collect::<Vec<_>>())?;
        let mut weights = vec![T::ONE];
        for (axis, &vector) in others.iter().zip(vectors).rev() {
            check_data(OP, vector)?;
            weights = axis.spread(&weights, |i| vector[i])?;
        }
        let sums = correlate(self.signal, &weights)?;
        check_range(OP, &sums)?;
        Ok((0..free.size).map(|i| sums[free.offset(i) as usize]).collect())
    }

    /// [`contract_except`](Self::contract_except) for each column of the factors: the unfolding
    /// times their Khatri-Rao product. For a matrix and mode 0, it is the matrix product.
    pub fn mttkrp(&self, mode: usize, factors: &[MatRef<'_, T>]) -> Result<Matrix<T>> {
        self.mttkrp_with(mode, factors, &Control::new())
    }

    fn mttkrp_with(
        &self,
        mode: usize,
        factors: &[MatRef<'_, T>],
        control: &Control,
    ) -> Result<Matrix<T>> {
        let count = factors.first().map_or(1, MatRef::cols);
        let same = count > 0 && factors.iter().all(|factor| factor.cols() == count);
        ensure!(same, shape, "structured product", "the factors need the same number of columns");
        let transposed = factors.iter().map(|factor| factor.transpose().to_matrix());
        let transposed = transposed.try_vec()?;
        let columns = (0..count).into_par_iter().map(|j| {
            control.check("structured product")?;
            let vectors = transposed.iter().map(|t| &t.as_slice()[j * t.cols()..][..t.cols()]);
            self.contract_except(mode, &vectors.collect::<Vec<_>>())
        });
        let columns = columns.collect::<Result<Vec<_>>>()?;
        Matrix::from_fn(columns[0].len(), count, |i, j| columns[j][i])
    }
}

/// The distinct sums of offsets, ascending, over none of the modes, the first, the first two, ….
fn partial_sums<'a>(axes: impl Iterator<Item = &'a Axis>) -> Vec<Vec<usize>> {
    let mut all = vec![vec![0]];
    for axis in axes {
        let (step, before) = (axis.step as usize, &all[all.len() - 1]);
        let mut sums = BTreeSet::new();
        // Downwards, so that a run can end where it meets one that is already there.
        for &start in before.iter().rev() {
            let _ = (0..axis.size).all(|i| sums.insert(start + i * step));
        }
        all.push(sums.into_iter().collect());
    }
    all
}

/// The leading `rank` singular triplets of the signal's Hankel matrix with `rows` rows.
///
/// A large matrix is never formed: it takes subspace iteration from a fixed seed (Halko, Martinsson
/// and Tropp, 2011) with products by FFT, so triplets with no gap below them are approximate.
///
/// ```
/// use tenrail_tensorize::hankel_svd;
///
/// // A sinusoid's Hankel matrix has rank 2.
/// let signal: Vec<f64> = (0..100).map(|t| (0.5 * t as f64).cos()).collect();
/// let values = hankel_svd(&signal, 40, 3)?.values;
/// assert!(values[1] > 10.0 && values[2] < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn hankel_svd<T: Scalar>(signal: &[T], rows: usize, rank: usize) -> Result<Svd<T>> {
    hankel_svd_with(signal, rows, rank, &Control::new())
}

/// [`hankel_svd`], which `control` can cancel.
#[doc(hidden)]
pub fn hankel_svd_with<T: Scalar>(
    signal: &[T],
    rows: usize,
    rank: usize,
    control: &Control,
) -> Result<Svd<T>> {
    const OP: &str = "Hankel SVD";
    let len = signal.len();
    ensure!((1..=len).contains(&rows), shape, OP, "{len} samples cannot fill {rows} rows");
    let cols = len + 1 - rows;
    let most = rows.min(cols);
    ensure!((1..=most).contains(&rank), invalid, OP, "rank {rank} is not from 1 to {most}");
    let hankel = Layout::hankel(&[rows, cols])?.view(signal)?;
    let width = rank + 10;
    let mut result = if most <= 4 * width {
        svd(hankel.to_tensor()?.matrix(1)?)?
    } else {
        let times = |mode, factor: MatRef<'_, T>| hankel.mttkrp_with(mode, &[factor], control);
        let mut right = Matrix::random(cols, width, &mut Rng::new(0))?;
        let mut left = qr(times(0, right.view())?.view())?.q;
        for _ in 0..4 {
            right = qr(times(1, left.view().conj())?.view().conj())?.q;
            left = qr(times(0, right.view())?.view())?.q;
        }
        let mut small = svd(times(1, left.view().conj())?.transpose())?;
        small.u = left.matmul(small.u.view())?;
        small
    };
    result.truncate(rank);
    Ok(result)
}
