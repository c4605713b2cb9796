//! Exact rank reduction without an SVD (Hubig, McCulloch and Schollwöck, 2017).
//!
//! Rounding would mix an operator's sparse cores into dense ones, and its Frobenius error can swamp
//! the small eigenvalues. Here a column of a core is dropped only if the others span it.

use tenrail_core::{Matrix, Result, Scalar};
use tenrail_linalg::{least_squares, pow2, vector};

use crate::cores::{absorb_left, from_left_unfolding, left_unfolding};
use crate::scaled::normalize;
use crate::tt::{Network, Tt};

impl<T: Scalar> Tt<T> {
    /// The same tensor without the ranks that only repeat others, as sums and products leave them.
    /// Sparse cores stay sparse, and columns related by simple binary fractions stay exact.
    pub fn without_redundancy(&self) -> Result<Self> {
        let reduced = self.reversed()?.independent_columns()?.reversed()?.independent_columns()?;
        // Columns are compared core by core, which a badly scaled train could mislead.
        let slack = 8.0 * NOISE * T::EPSILON * self.order() as f64;
        let sound = reduced.ranks() != self.ranks() && reduced.relative_error(self)? <= slack;
        Ok(if sound { reduced } else { self.clone() })
    }

    fn independent_columns(&self) -> Result<Self> {
        let (mut cores, mut exponent) = self.clone().into_parts();
        for k in 0..self.order() - 1 {
            let mut columns = left_unfolding(&cores[k])?.transpose().to_matrix()?;
            // Each column's scale moves on, so that the rows of the next core are weighed truly.
            let shifts: Vec<i64> = columns.rows_mut().map(normalize).collect();
            let balanced = columns.transpose().to_matrix()?;
            let lengths: Vec<f64> = columns.rows_mut().map(vector::normalize).collect();
            let kept = independent_rows(columns.clone());
            if kept.is_empty() {
                return Self::zeros(&self.shape());
            }

            let units = columns.transpose().to_matrix()?;
            let unit_weights = least_squares(units.select_cols(&kept)?.view(), units.view())?;
            let mut weights =
                Matrix::from_fn(kept.len(), lengths.len(), |i, j| match unit_weights[(i, j)] {
                    _ if kept.contains(&j) => T::from_f64(f64::from(kept[i] == j)),
                    weight if weight.modulus() <= NOISE * T::EPSILON => T::ZERO,
                    weight => snapped(weight.scale(lengths[j] / lengths[kept[i]])),
                })?;
            weights
                .rows_mut()
                .flat_map(|row| row.iter_mut().zip(&shifts))
                .for_each(|(weight, &shift)| *weight = pow2::scale(*weight, shift));
            cores[k + 1] = absorb_left(weights.view(), &cores[k + 1])?;
            exponent += normalize(cores[k + 1].as_mut_slice());
            cores[k] = from_left_unfolding(balanced.select_cols(&kept)?, &cores[k])?;
        }
        let last = cores.len() - 1;
        Self::settled(cores, exponent, last)
    }
}

/// What is left of a unit column, in units of ε, for it to count as spanned.
const NOISE: f64 = 32.0;

/// The nearest number of ten significant bits, if `value` is that but for rounding error.
fn snapped<T: Scalar>(value: T) -> T {
    let step = pow2::scale(1.0, pow2::exponent(value.modulus()) - 10);
    let simple =
        T::from_parts((value.re() / step).round() * step, (value.im() / step).round() * step);
    if (simple - value).modulus() <= NOISE * T::EPSILON * value.modulus() { simple } else { value }
}

/// Rows that span all the unit rows, by Gram-Schmidt. Of about equally good rows, the first is taken.
fn independent_rows<T: Scalar>(mut rest: Matrix<T>) -> Vec<usize> {
    let mut kept = Vec::new();
    loop {
        let lengths: Vec<f64> = rest.row_iter().map(vector::norm).collect();
        let needed = (0.25 * vector::max_abs(&lengths)).max(NOISE * T::EPSILON);
        let Some(pivot) =
            lengths.iter().position(|&length| length > needed).filter(|_| kept.len() < rest.cols())
        else {
            kept.sort_unstable();
            return kept;
        };
        let mut unit = rest.as_slice()[pivot * rest.cols()..][..rest.cols()].to_vec();
        vector::normalize(&mut unit);
        rest.rows_mut().for_each(|row| vector::axpy(-vector::dot(&unit, row), &unit, row));
        kept.push(pivot);
    }
}
