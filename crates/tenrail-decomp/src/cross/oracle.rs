//! The tensors that a cross approximation samples.

use std::ops::Range;

use rayon::prelude::*;
use tenrail_core::{Control, Error, Matrix, Result, Scalar, TryVec, ensure};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::{memory, pow2, vector};

use super::OPERATION;
use crate::sparse::add_scaled;

/// The most entries in one call of the user's function.
const BATCH: usize = 1 << 14;

/// A whole multi-index, of which a pivot uses the part on one side of its bond.
pub(super) type Point = Vec<usize>;

/// The entries whose modes before `mode` come from one of `before`, and those after it from one of
/// `after`, in the row-major order of `(before, size, after)`.
pub(super) struct Fibres<'a> {
    pub(super) before: &'a [Point],
    pub(super) mode: usize,
    pub(super) size: usize,
    pub(super) after: &'a [Point],
}

impl Fibres<'_> {
    pub(super) fn shape(&self) -> [usize; 3] {
        [self.before.len(), self.size, self.after.len()]
    }

    /// Appends the multi-indices of the entries at these positions.
    fn extend(&self, positions: Range<usize>, indices: &mut Vec<usize>) {
        let (mut fibre, mut after) =
            (positions.start / self.after.len(), positions.start % self.after.len());
        let mut left = positions.len();
        while left > 0 {
            let (before, i) = (&self.before[fibre / self.size][..self.mode], fibre % self.size);
            for after in self.after[after..].iter().take(left) {
                indices.extend_from_slice(before);
                indices.push(i);
                indices.extend_from_slice(&after[self.mode + 1..]);
                left -= 1;
            }
            (fibre, after) = (fibre + 1, 0);
        }
    }

    fn index(&self, position: usize) -> Point {
        let mut index = Vec::new();
        self.extend(position..position + 1, &mut index);
        index
    }
}

pub(super) trait Oracle<T> {
    /// The entries at these multi-indices, one after another.
    fn entries(&mut self, indices: &[usize]) -> Result<Vec<T>>;

    fn fibres(&mut self, fibres: &Fibres<'_>, control: &Control) -> Result<Vec<T>>;
}

/// Fails at the first value that is not finite, and names its `index`.
fn finite<T: Scalar>(values: Vec<T>, index: impl Fn(usize) -> Point) -> Result<Vec<T>> {
    match vector::find_non_finite(&values) {
        Some(at) => Err(Error::non_finite(
            OPERATION,
            format!("index {:?}, where the function gave {}", index(at), values[at]),
        )),
        None => Ok(values),
    }
}

/// A function of batches of multi-indices.
pub(super) struct Batches<'a, T> {
    pub(super) order: usize,
    pub(super) function: &'a mut dyn FnMut(&[usize]) -> Result<Vec<T>>,
}

impl<T: Scalar> Oracle<T> for Batches<'_, T> {
    fn entries(&mut self, indices: &[usize]) -> Result<Vec<T>> {
        let mut values = Vec::new();
        for batch in indices.chunks(BATCH * self.order) {
            let (more, count) = ((self.function)(batch)?, batch.len() / self.order);
            let given = more.len();
            ensure!(
                given == count,
                shape,
                OPERATION,
                "the function gave {given} values for {count} indices"
            );
            values.extend(more);
        }
        finite(values, |at| indices[at * self.order..][..self.order].to_vec())
    }

    fn fibres(&mut self, fibres: &Fibres<'_>, control: &Control) -> Result<Vec<T>> {
        let count = memory::checked_len(OPERATION, &fibres.shape())?;
        let (mut values, mut indices) = (memory::with_capacity(OPERATION, count)?, Vec::new());
        for start in (0..count).step_by(BATCH) {
            control.check(OPERATION)?;
            indices.clear();
            fibres.extend(start..count.min(start + BATCH), &mut indices);
            values.extend(self.entries(&indices)?);
        }
        Ok(values)
    }
}

/// A function of the entries of some trains at one index.
pub(super) struct Elementwise<'a, T> {
    pub(super) trains: &'a [&'a Tt<T>],
    pub(super) function: &'a (dyn Fn(&[T]) -> T + Sync),
}

impl<T: Scalar> Elementwise<'_, T> {
    fn apply(&self, entries: impl Fn(&Tt<T>) -> Result<Vec<T>>) -> Result<Vec<T>> {
        let (columns, function) =
            (self.trains.iter().map(|train| entries(train)).try_vec()?, self.function);
        let value = |arguments: &mut Vec<T>, at: usize| {
            arguments.clear();
            arguments.extend(columns.iter().map(|column| column[at]));
            function(arguments)
        };
        Ok((0..columns[0].len())
            .into_par_iter()
            .with_min_len(1024)
            .map_init(Vec::new, value)
            .collect())
    }
}

impl<T: Scalar> Oracle<T> for Elementwise<'_, T> {
    fn entries(&mut self, indices: &[usize]) -> Result<Vec<T>> {
        let order = self.trains[0].order();
        finite(self.apply(|train| train.entries(indices))?, |at| {
            indices[at * order..][..order].to_vec()
        })
    }

    fn fibres(&mut self, fibres: &Fibres<'_>, control: &Control) -> Result<Vec<T>> {
        control.check(OPERATION)?;
        finite(self.apply(|train| train_fibres(train, fibres))?, |at| fibres.index(at))
    }
}

/// The fibres of a train, from one pass over its cores for each pivot.
fn train_fibres<T: Scalar>(x: &Tt<T>, fibres: &Fibres<'_>) -> Result<Vec<T>> {
    let (cores, mode) = (x.cores(), fibres.mode);
    let partial = |point: &Point, from_left: bool| {
        let (mut values, mut exponent) = (vec![T::ONE], 0);
        for step in 0..if from_left { mode } else { cores.len() - mode - 1 } {
            let k = if from_left { step } else { cores.len() - 1 - step };
            let (size, right) = (cores[k].shape()[1], cores[k].shape()[2]);
            let lines = cores[k]
                .as_slice()
                .chunks(size * right)
                .map(|slab| &slab[point[k] * right..][..right]);
            values = if from_left {
                let mut next = vec![T::ZERO; right];
                lines.zip(&values).for_each(|(line, &weight)| add_scaled(weight, line, &mut next));
                next
            } else {
                lines.map(|line| line.iter().zip(&values).map(|(&a, &b)| a * b).sum()).collect()
            };
            exponent += pow2::normalize(&mut values).unwrap_or(0);
        }
        (values, exponent)
    };
    let stack = |points: &[Point], from_left: bool| -> Result<_> {
        let (rows, exponents): (Vec<Vec<T>>, Vec<i64>) =
            points.iter().map(|point| partial(point, from_left)).unzip();
        Ok((Matrix::from_vec(rows.len(), rows[0].len(), rows.concat())?, exponents))
    };
    let ((heads, head_exponents), (tails, tail_exponents)) =
        (stack(fibres.before, true)?, stack(fibres.after, false)?);
    let open =
        heads.matmul(cores[mode].matrix(1)?)?.reshape(heads.rows() * fibres.size, tails.cols())?;
    let mut values = open.matmul(tails.transpose())?;
    for (i, row) in values.rows_mut().enumerate() {
        let shift = x.exponent() + head_exponents[i / fibres.size];
        row.iter_mut()
            .zip(&tail_exponents)
            .for_each(|(value, exponent)| *value = pow2::scale(*value, shift + exponent));
    }
    Ok(values.into_vec())
}
