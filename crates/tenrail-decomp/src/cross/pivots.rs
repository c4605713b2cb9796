//! Rows of a sampled block from which all its rows can be interpolated.

use tenrail_core::{Budget, Matrix, Result, Scalar};
use tenrail_linalg::{pow2, svd, vector};

use crate::sparse::{add_scaled, row};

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
            return eliminate(block, allowed, cap);
        }
        let mut parts = svd(block.view())?;
        parts.truncate(Budget::new(allowed, 1).spend(&parts.values, cap, 0.0));
        let mut skeleton = eliminate(parts.u, 0.0, parts.values.len())?;
        skeleton.maximize_volume();
        Ok(skeleton)
    }
}

fn position_of_largest(sizes: impl Iterator<Item = f64>) -> usize {
    sizes
        .enumerate()
        .fold((0, 0.0), |best, (at, size)| if size > best.1 { (at, size) } else { best })
        .0
}

/// Takes rook pivots out of `residual` until its norm is `allowed`.
fn eliminate<T: Scalar>(mut residual: Matrix<T>, allowed: f64, cap: usize) -> Result<Skeleton<T>> {
    let most = cap.min(residual.rows()).min(residual.cols());
    let (mut rows, mut weights) = (Vec::new(), Matrix::zeros(residual.rows(), most)?);
    while rows.len() < most && (rows.is_empty() || residual.norm() > allowed) {
        let (mut i, mut j) = (position_of_largest(residual.row_iter().map(vector::sum_squares)), 0);
        for _ in 0..8 {
            j = position_of_largest(row(&residual, i).iter().map(|value| value.modulus_squared()));
            let next = position_of_largest(residual.row_iter().map(|row| row[j].modulus_squared()));
            if std::mem::replace(&mut i, next) == next {
                break;
            }
        }
        if residual[(i, j)].modulus() > T::TINY {
            let (line, known, inverse) = (
                row(&residual, i).to_vec(),
                row(&weights, i).to_vec(),
                residual[(i, j)].reciprocal(),
            );
            for (at, (residual, weights)) in residual.rows_mut().zip(weights.rows_mut()).enumerate()
            {
                let factor = if at == i { T::ONE } else { residual[j] * inverse };
                add_scaled(-factor, &line, residual);
                add_scaled(-factor, &known[..rows.len()], weights);
                weights[rows.len()] = factor;
            }
        } else if rows.is_empty() {
            weights[(i, 0)] = T::ONE;
        } else {
            break;
        }
        rows.push(i);
    }
    weights.truncate_cols(rows.len());
    Ok(Skeleton { rows, weights })
}

impl<T: Scalar> Skeleton<T> {
    /// A weight is the factor by which swapping its row for its column's pivot changes the volume.
    fn maximize_volume(&mut self) {
        let rank = self.rows.len();
        for _ in 0..10 * rank {
            let at = position_of_largest(
                self.weights.as_slice().iter().map(|value| value.modulus_squared()),
            );
            let (i, j, pivot) = (at / rank, at % rank, self.weights.as_slice()[at]);
            if pivot.modulus() <= DOMINANCE {
                return;
            }
            let mut change = row(&self.weights, i).to_vec();
            change[j] -= T::ONE;
            self.weights
                .rows_mut()
                .for_each(|weights| add_scaled(-weights[j] / pivot, &change, weights));
            self.rows[j] = i;
        }
    }
}
