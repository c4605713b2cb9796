//! The least-squares problem of one mode: a small system for each slice, tied to its neighbours only by
//! the smoothness penalty. The systems do not depend on the penalties, so trying others is cheap.

use tenrail_core::{MatMut, MatRef, Matrix, Result, Scalar};
use tenrail_linalg::{Cholesky, gemm, memory, threads, vector};

use super::OPERATION;
use super::entries::{Entries, Slices};
use super::model::Boxed;
use crate::sparse::{add_scaled, row};

/// The entries whose design rows are held at once.
const BATCH: usize = 512;
/// The columns of a Gram matrix that one product fills, down to the diagonal.
const PANEL: usize = 48;
/// The passes over the even and the odd slices, under a smoothness penalty.
const PASSES: usize = 3;

/// The weights of `|slices|²` and of `|differences of neighbouring slices|²`.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Penalty {
    pub(super) ridge: f64,
    pub(super) smoothness: f64,
}

/// The normal equations of a slice, with the upper triangle of `gram` filled, and its held-out entries.
struct System<T> {
    gram: Matrix<T>,
    right: Matrix<T>,
    held_design: Matrix<T>,
    held_values: Vec<T>,
}

/// The system of each slice of one mode, and whether the slice has no entry to fit.
pub(super) struct Systems<T>(Vec<(System<T>, bool)>);

impl<T: Scalar> Systems<T> {
    /// The model must be prepared for `mode`.
    pub(super) fn new(model: &Boxed<T>, data: &Entries<'_, T>, mode: usize) -> Result<Self> {
        let (size, width) = model.slices(mode).shape();
        let len = memory::checked_len(OPERATION, &[size, width, width, 2])?;
        memory::ensure_fits::<T>(OPERATION, len)?;
        let values =
            |entries: &[usize]| entries.iter().map(|&entry| data.values[entry]).collect::<Vec<_>>();
        let system = |i: usize| {
            let (fitted, held) = (data.fitted[mode].get(i), data.held[mode].get(i));
            let (mut gram, mut right) = (Matrix::zeros(width, width)?, Matrix::zeros(width, 1)?);
            for entries in fitted.chunks(BATCH) {
                let design = model.design(data, mode, entries)?;
                for start in (0..width).step_by(PANEL) {
                    let (end, all) = (width.min(start + PANEL), design.view());
                    let (left, block) =
                        (all.col_range(0..end)?, gram.view_mut().block(0..end, start..end)?);
                    gemm(T::ONE, left.adjoint(), all.col_range(start..end)?, T::ONE, block)?;
                }
                let known = values(entries);
                gemm(T::ONE, design.adjoint(), MatRef::column(&known), T::ONE, right.view_mut())?;
            }
            let (held_design, held_values) = (model.design(data, mode, held)?, values(held));
            Ok((System { gram, right, held_design, held_values }, fitted.is_empty()))
        };
        threads::map(size, &system).map(Self)
    }

    /// Moves each Gram matrix this `share` of the way to their mean. At 1, the fit is that of the tensor
    /// with zeros for the unknown entries, which cannot hide a spike among them.
    pub(super) fn blend(&mut self, share: f64) -> Result<()> {
        let mut mean = self.0[0].0.gram.map(|_| T::ZERO);
        let weight = T::from_f64(share / self.0.len() as f64);
        self.0.iter().try_for_each(|(system, _)| mean.axpy(weight, &system.gram))?;
        self.0.iter_mut().try_for_each(|(system, _)| {
            system.gram.scale(T::from_f64(1.0 - share));
            system.gram.axpy(T::ONE, &mean)
        })
    }

    /// The slices that minimize the penalized error, from the `current` ones.
    pub(super) fn solve(&self, current: &Matrix<T>, penalty: Penalty) -> Result<Matrix<T>> {
        let (size, width) = current.shape();
        let neighbours =
            |i: usize| [i.wrapping_sub(1), i + 1].into_iter().filter(move |&j| j < size);
        // A slight pull towards the current values settles the directions that nothing else does.
        let factor = |(i, (system, _)): (usize, &(System<T>, bool))| {
            let mut gram = system.gram.clone();
            let mean = gram.trace().re() / width as f64;
            let floor = T::EPSILON * T::EPSILON * mean + T::TINY.sqrt();
            let pulls: Vec<f64> = (0..width)
                .map(|j| 64.0 * T::EPSILON * (width as f64).sqrt() * gram[(j, j)].re() + floor)
                .collect();
            let shift = penalty.ridge + penalty.smoothness * neighbours(i).count() as f64;
            (0..width).for_each(|j| gram[(j, j)] += T::from_f64(shift + pulls[j]));
            Ok((Cholesky::new(gram.view())?, pulls))
        };
        let factors = threads::map(size, &|i| factor((i, &self.0[i])))?;
        let (mut slices, is_tied) = (current.clone(), penalty.smoothness > 0.0 && size > 1);
        for pass in 0..if is_tied { 2 * PASSES } else { 1 } {
            let old = slices.clone();
            threads::each_chunk(slices.as_mut_slice(), width, &|i, slice| {
                if is_tied && i % 2 != pass % 2 {
                    return Ok(());
                }
                let (mut right, (factor, pulls)) =
                    (self.0[i].0.right.as_slice().to_vec(), &factors[i]);
                right
                    .iter_mut()
                    .zip(pulls)
                    .zip(row(&old, i))
                    .for_each(|((right, &pull), old)| *right += old.scale(pull));
                neighbours(i).for_each(|j| {
                    add_scaled(T::from_f64(penalty.smoothness), row(&old, j), &mut right)
                });
                slice.copy_from_slice(factor.solve(MatRef::column(&right))?.as_slice());
                Ok(())
            })?;
        }
        if !is_tied {
            self.fill_empty(&mut slices);
        }
        Ok(slices)
    }

    /// Gives the slices with no entry the mean of the others.
    fn fill_empty(&self, slices: &mut Matrix<T>) {
        let (mut mean, count) =
            (vec![T::ZERO; slices.cols()], self.0.iter().filter(|(_, is_empty)| !is_empty).count());
        let known = slices.row_iter().zip(&self.0).filter(|(_, (_, is_empty))| !is_empty);
        known.for_each(|(slice, _)| add_scaled(T::from_f64(1.0 / count as f64), slice, &mut mean));
        slices
            .rows_mut()
            .zip(&self.0)
            .filter(|(_, (_, is_empty))| *is_empty)
            .for_each(|(slice, _)| slice.copy_from_slice(&mean));
    }

    /// The sum of squared errors of `slices` on the held-out entries.
    pub(super) fn held_error(&self, slices: &Matrix<T>) -> Result<f64> {
        let errors = self.0.iter().zip(slices.row_iter());
        errors
            .map(|((system, _), slice)| {
                misfit(&system.held_design, slice, system.held_values.clone())
            })
            .sum()
    }
}

fn misfit<T: Scalar>(design: &Matrix<T>, slice: &[T], mut values: Vec<T>) -> Result<f64> {
    gemm(T::ONE, design.view(), MatRef::column(slice), -T::ONE, MatMut::column(&mut values))?;
    Ok(vector::sum_squares(&values))
}

/// The mean squared error on the `chosen` entries of `mode`, for which the model must be prepared.
pub(super) fn mean_error<T: Scalar>(
    model: &Boxed<T>,
    data: &Entries<'_, T>,
    mode: usize,
    chosen: &Slices,
) -> Result<f64> {
    let slices = model.slices(mode);
    let slice = |i: usize| -> Result<f64> {
        let batch = |entries: &[usize]| {
            let values = entries.iter().map(|&entry| data.values[entry]).collect();
            misfit(&model.design(data, mode, entries)?, row(slices, i), values)
        };
        chosen.get(i).chunks(BATCH).map(batch).sum()
    };
    let errors = threads::map(slices.rows(), &slice)?;
    Ok(errors.iter().sum::<f64>() / chosen.len().max(1) as f64)
}
