//! A Tucker approximation with orthonormal factors while it is being made, and its trimming.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, shape};
use tenrail_linalg::pow2;

use crate::blocked::Operand;
use crate::svd::plan::{self, Sliced};
use crate::svd::{Array, Reducer, complement, is_resolved, relative};

/// Up to this many entries, a core is always turned to its singular vectors before it is trimmed.
const SORTED: usize = 1 << 19;

#[derive(Clone)]
pub(crate) struct TuckerParts<T> {
    /// The projection of the array onto the factors.
    pub(crate) core: Tensor<T>,
    pub(crate) factors: Vec<Matrix<T>>,
    /// The norm of what the projection lost.
    pub(crate) lost: f64,
}

impl<T: Scalar> TuckerParts<T> {
    pub(crate) fn error(&self) -> f64 {
        relative(self.lost, self.core.norm().hypot(self.lost))
    }

    /// Measures the loss against `x`, where sums of squares do not resolve it.
    pub(super) fn verify(&mut self, x: &Operand<'_, T>) -> Result<()> {
        if !is_resolved::<T>(self.error()) {
            self.measure(x)?;
        }
        Ok(())
    }

    /// Sets the loss to the norm of the difference from `x`. The factors need not be orthonormal.
    pub(super) fn measure(&mut self, x: &Operand<'_, T>) -> Result<()> {
        let values: Vec<&[T]> = self.factors.iter().map(Matrix::as_slice).collect();
        self.lost = x.norm_of(&values, &|view, block| {
            let factor = |mode: usize| {
                self.factors[mode].view().row_range(block[mode].clone())?.transpose().to_matrix()
            };
            // The modes that grow least go first, and the last is never expanded.
            let mut modes: Vec<usize> = (0..block.len()).collect();
            modes.sort_by_key(|&mode| {
                (block[mode].len() as f64 / self.factors[mode].cols() as f64).to_bits()
            });
            let last = modes.pop().unwrap_or(0);
            let mut rest = Array::borrowed(&self.core.view());
            for mode in modes {
                rest = rest.contract(mode..mode + 1, &factor(mode)?)?;
            }
            Array::borrowed(&view).distance(last..last + 1, &rest, &factor(last)?)
        })?;
        Ok(())
    }

    /// The same, for the array times `2^exponent`, with the first large entry of each factor's column
    /// positive. A search on the core then does not depend on the signs that a route happened to give.
    pub(crate) fn standardized(mut self, exponent: i64) -> Self {
        pow2::scale_slice(self.core.as_mut_slice(), exponent);
        let strides = shape::strides(self.core.shape());
        for (factor, stride) in self.factors.iter_mut().zip(strides) {
            let large = 0.7 / (factor.rows() as f64).sqrt();
            let phase = |j: usize| {
                let entry = factor.row_iter().map(|row| row[j]).find(|x| x.modulus() > large);
                entry.map_or(T::ONE, T::phase)
            };
            let phases: Vec<T> = (0..factor.cols()).map(phase).collect();
            let entries = factor.as_mut_slice().iter_mut().zip(phases.iter().cycle());
            entries.for_each(|(x, phase)| *x *= phase.conj());
            let slices = self.core.as_mut_slice().chunks_mut(stride).zip(phases.iter().cycle());
            slices.for_each(|(slice, &phase)| slice.iter_mut().for_each(|x| *x *= phase));
        }
        Self { lost: pow2::scale(self.lost, exponent), ..self }
    }

    /// Spends what is left of the tolerance. Near the precision, the rounding errors of doing so count
    /// too: the result is then measured against `x`, and dropped if it misses.
    pub(super) fn trim(&mut self, x: &Operand<'_, T>, reducer: Reducer<'_>) -> Result<()> {
        let Some(tolerance) = reducer.rule.tolerance else { return Ok(()) };
        // The sweep leaves the core nearly sorted, and sorting a large one costs as much as the sweep.
        let sorts = self.core.len() <= SORTED.max(shape::saturating_len(x.shape()) / 16);
        if tolerance > 3e4 * T::EPSILON {
            return self.slice(tolerance, sorts.then_some(reducer));
        }
        let mut smaller = self.clone();
        smaller.slice(tolerance, sorts.then_some(reducer))?;
        if smaller.core.len() < self.core.len() {
            smaller.measure(x)?;
            if smaller.error() <= tolerance {
                *self = smaller;
            }
        }
        Ok(())
    }

    /// Drops slices of the core. They are orthogonal, so their errors add exactly.
    fn slice(&mut self, tolerance: f64, sorter: Option<Reducer<'_>>) -> Result<()> {
        let norm = self.core.norm().hypot(self.lost);
        for _ in 0..1 + usize::from(sorter.is_some()) {
            let room = complement(tolerance - 4.0 * T::EPSILON, self.error()) * (1.0 - 1e-4);
            if room == 0.0 || norm == 0.0 {
                break;
            }
            sorter.into_iter().try_for_each(|reducer| self.sort(reducer))?;
            let energies = self.core.map(|x| (x.re() / norm).powi(2) + (x.im() / norm).powi(2));
            let sizes = self.factors.iter().map(Matrix::rows).collect();
            let slices = Slices { energies, sizes };
            let ranks = plan::cheapest(&slices, self.core.shape(), room * room)?;
            if ranks == self.core.shape() {
                break;
            }
            self.lost = self.lost.hypot(slices.energies(&ranks)?.0.sqrt() * norm);
            let whole = self.core.view();
            self.core =
                TensorView::strided(whole.storage(), &ranks, whole.strides())?.to_tensor()?;
            self.factors
                .iter_mut()
                .zip(ranks)
                .for_each(|(factor, rank)| factor.truncate_cols(rank));
        }
        Ok(())
    }

    /// Turns each mode of the core to its singular vectors.
    fn sort(&mut self, reducer: Reducer<'_>) -> Result<()> {
        let mut core = Array::borrowed(&self.core.view());
        for (mode, factor) in self.factors.iter_mut().enumerate() {
            let basis = reducer.cut_at(&core.unfold(mode..mode + 1)?, <[f64]>::len)?.basis;
            core = core.contract(mode..mode + 1, &basis)?;
            *factor = factor.matmul(basis.view().conj())?;
        }
        let sorted = core.view()?.to_tensor()?;
        self.core = sorted;
        Ok(())
    }
}

/// The squared entries of a core, relative to the squared norm of the array.
struct Slices {
    energies: Tensor<f64>,
    sizes: Vec<usize>,
}

impl Sliced for Slices {
    fn energies(&self, ranks: &[usize]) -> Result<(f64, Vec<Vec<f64>>)> {
        let last = ranks.len() - 1;
        let (outer, length) = (&self.energies.shape()[..last], self.energies.shape()[last]);
        let mut kept: Vec<Vec<f64>> = ranks.iter().map(|&rank| vec![0.0; rank]).collect();
        let (mut lost, mut index) = (0.0, vec![0; last]);
        for row in self.energies.as_slice().chunks(length) {
            let inside = index.iter().zip(ranks).all(|(i, rank)| i < rank);
            let (front, back) = row.split_at(if inside { ranks[last] } else { 0 });
            lost += back.iter().sum::<f64>();
            if inside {
                kept[last].iter_mut().zip(front).for_each(|(sum, energy)| *sum += energy);
                let sum: f64 = front.iter().sum();
                index.iter().zip(&mut kept).for_each(|(&i, sums)| sums[i] += sum);
            }
            shape::advance(&mut index, outer);
        }
        Ok((lost, kept))
    }

    fn size(&self, ranks: &[usize]) -> f64 {
        let factors: usize = ranks.iter().zip(&self.sizes).map(|(rank, size)| rank * size).sum();
        (factors + shape::saturating_len(ranks)) as f64
    }
}
