//! Rows of a sampled block from which all its rows can be interpolated.

use tenrail_core::{Budget, Matrix, Result, Scalar};
use tenrail_linalg::{leading_basis, pow2, vector};

use crate::sparse::row;

/// Swaps end once none would raise the volume by more than this factor.
const DOMINANCE: f64 = 1.05;

/// How [`Cross`](super::Cross) picks its pivots in each block of samples.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Pivoting {
    /// Rows of nearly maximal volume in the block's leading singular vectors (Goreinov, Oseledets,
    /// Savostyanov, Tyrtyshnikov and Zamarashkin, 2010).
    #[default]
    MaxVol,
    /// Gaussian elimination on entries that are the largest in both their row and their column. It needs
    /// no SVD, and its ranks before the final rounding are a little higher.
    Rook,
}

/// Some rows, and the weights that give every row from them.
pub(super) struct Skeleton<T> {
    pub(super) rows: Vec<usize>,
    pub(super) weights: Matrix<T>,
}

impl Pivoting {
    /// At least one and at most `cap` rows, which give `block` within the relative `tolerance`.
    pub(super) fn skeleton<T: Scalar>(
        self,
        mut block: Matrix<T>,
        tolerance: f64,
        cap: usize,
    ) -> Result<Skeleton<T>> {
        pow2::normalize(block.as_mut_slice());
        let allowed = tolerance * block.norm();
        if self == Self::Rook {
            return eliminate(&block, allowed, cap)?.transposed();
        }
        let rank = |values: &[f64]| Budget::new(allowed, 1).spend(values, cap, 0.0);
        let mut skeleton = eliminate(&leading_basis(block.view(), rank)?, 0.0, usize::MAX)?;
        skeleton.maximize_volume();
        skeleton.transposed()
    }
}

fn position_of_largest(sizes: impl Iterator<Item = f64>) -> usize {
    sizes
        .enumerate()
        .fold((0, 0.0), |best, (at, size)| if size > best.1 { (at, size) } else { best })
        .0
}

/// The position of the largest modulus, and that modulus.
fn largest<T: Scalar>(values: &[T]) -> (usize, f64) {
    let at = if T::IS_COMPLEX {
        position_of_largest(values.iter().map(|value| value.modulus_squared()))
    } else {
        let most = vector::max_abs(values);
        values.iter().position(|value| value.modulus() == most).unwrap_or(0)
    };
    (at, values[at].modulus())
}

/// A skeleton in the making. A block is tall, so each column is kept as a row, for long vector steps.
struct Columns<T> {
    rows: Vec<usize>,
    weights: Matrix<T>,
}

/// Subtracts from each of `columns` the multiple of `pivot`, which is 1 at `i`, that makes it 0 there.
fn clear<'a, T: Scalar>(columns: impl Iterator<Item = &'a mut [T]>, pivot: &[T], i: usize) {
    for column in columns.filter(|column| column[i] != T::ZERO) {
        vector::axpy(-column[i], pivot, column);
    }
}

/// Column `j` over its entry `i`.
fn unit_column<T: Scalar>(columns: &Matrix<T>, j: usize, i: usize) -> Vec<T> {
    let mut column = row(columns, j).to_vec();
    vector::scale(column[i].reciprocal(), &mut column);
    column[i] = T::ONE;
    column
}

/// Takes rook pivots out of `block` until the norm of the rest is `allowed`.
fn eliminate<T: Scalar>(block: &Matrix<T>, allowed: f64, cap: usize) -> Result<Columns<T>> {
    let (most, mut rest) =
        (cap.min(block.rows()).min(block.cols()), block.transpose().to_matrix()?);
    let (mut rows, mut weights) = (Vec::new(), Matrix::zeros(most, block.rows())?);
    while rows.len() < most {
        let squares: Vec<f64> = rest.row_iter().map(vector::sum_squares).collect();
        let mut j = position_of_largest(squares.iter().copied());
        let mut i = largest(row(&rest, j)).0;
        for _ in 0..8 {
            let next =
                position_of_largest(rest.row_iter().map(|column| column[i].modulus_squared()));
            if std::mem::replace(&mut j, next) == next {
                break;
            }
            i = largest(row(&rest, j)).0;
        }
        let is_zero = rest[(j, i)].modulus() <= T::TINY;
        if is_zero && rows.is_empty() {
            weights[(0, i)] = T::ONE;
            rows.push(i);
        }
        if is_zero || (!rows.is_empty() && squares.iter().sum::<f64>().sqrt() <= allowed) {
            break;
        }
        let pivot = unit_column(&rest, j, i);
        rest.rows_mut().skip(j).take(1).for_each(|column| column.fill(T::ZERO));
        clear(rest.rows_mut().chain(weights.rows_mut().take(rows.len())), &pivot, i);
        weights.as_mut_slice()[rows.len() * pivot.len()..][..pivot.len()].copy_from_slice(&pivot);
        rows.push(i);
    }
    weights.truncate_rows(rows.len());
    Ok(Columns { rows, weights })
}

impl<T: Scalar> Columns<T> {
    /// A weight is the factor by which swapping its row for its column's pivot changes the volume.
    fn maximize_volume(&mut self) {
        let height = self.weights.cols();
        for _ in 0..10 * self.rows.len() {
            let j = position_of_largest(self.weights.row_iter().map(|column| {
                if T::IS_COMPLEX { largest(column).1 } else { vector::max_abs(column) }
            }));
            let (i, size) = largest(row(&self.weights, j));
            if size <= DOMINANCE {
                return;
            }
            let pivot = unit_column(&self.weights, j, i);
            clear(self.weights.rows_mut(), &pivot, i);
            self.weights.as_mut_slice()[j * height..][..height].copy_from_slice(&pivot);
            self.rows[j] = i;
        }
    }

    fn transposed(self) -> Result<Skeleton<T>> {
        Ok(Skeleton { rows: self.rows, weights: self.weights.transpose().to_matrix()? })
    }
}
