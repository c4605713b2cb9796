//! The TT-SVD of a list of entries. Each unfolding is held by its nonzero columns alone, so a step
//! costs at most `entries (n r)²`.

use tenrail_core::{
    Budget, Fit, MatRef, Matrix, Report, Result, Scalar, Tensor, Truncation, ensure, shape,
};
use tenrail_linalg::{svd, vector};

use super::norm::triangular_factor;
use crate::scaled::normalize;
use crate::tt::Tt;

impl<T: Scalar> Tt<T> {
    /// The train of a sparse tensor. `indices` holds one multi-index after another, and values at a
    /// repeated one add up.
    ///
    /// ```
    /// # use tenrail_formats::{Network, Tt};
    /// let exact = tenrail_core::Truncation::exact();
    /// let x = Tt::from_entries(&[9; 3], &[0, 0, 0, 4, 5, 6], &[3.0, 4.0], &exact)?.value;
    /// assert!(x.ranks() == [2, 2] && (x.norm()? - 5.0).abs() < 1e-12);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn from_entries(
        sizes: &[usize],
        indices: &[usize],
        values: &[T],
        truncation: &Truncation,
    ) -> Result<Fit<Self>> {
        const NAME: &str = "sparse train";
        shape::check_not_empty(NAME, sizes)?;
        let (order, count, given) = (sizes.len(), values.len(), indices.len());
        ensure!(
            given / order == count && given % order == 0,
            shape,
            NAME,
            "{given} numbers are not {count} indices of {order} modes"
        );
        indices.chunks(order).try_for_each(|index| shape::check_index(NAME, index, sizes))?;
        MatRef::column(values).check_finite(NAME)?;
        let caps = truncation.caps(NAME, order - 1)?;
        if count == 0 {
            return Ok(Fit::new(Self::zeros(sizes)?, Report::truncated(0.0, None, false)));
        }
        // Sorted by their last digits first, entries that share an ending stay together at every step.
        let mut entries: Vec<(&[usize], T)> =
            indices.chunks(order).zip(values.iter().copied()).collect();
        entries.sort_by(|a, b| a.0.iter().rev().cmp(b.0.iter().rev()));
        let (mut endings, mut values): (Vec<&[usize]>, Vec<T>) = entries.into_iter().unzip();
        let exponent = normalize(&mut values);
        let (mut weights, mut cores) = (Matrix::from_vec(count, 1, values)?, Vec::new());
        let (mut norm, mut tolerance, mut budget) = (0.0, None, Budget::new(0.0, 0));
        for (k, &size) in sizes.iter().enumerate() {
            let groups: Vec<&[&[usize]]> = endings.chunk_by(|a, b| a[1..] == b[1..]).collect();
            let (left, mut rows) = (weights.cols(), weights.row_iter());
            let mut columns = Tensor::zeros(&[groups.len(), left, size])?;
            for (column, group) in columns.as_mut_slice().chunks_mut(left * size).zip(&groups) {
                for (ending, row) in group.iter().zip(&mut rows) {
                    row.iter()
                        .enumerate()
                        .for_each(|(a, &weight)| column[a * size + ending[0]] += weight);
                }
            }
            if k == 0 {
                norm = vector::norm(columns.as_slice());
                tolerance = truncation.allowed_relative(norm, exponent);
                budget = Budget::new(tolerance.unwrap_or(0.0) * norm, caps.len());
            }
            let Some(&cap) = caps.get(k) else {
                cores.push(columns.reshape(&[left, size, 1])?);
                break;
            };
            let unfolding = columns.matrix(1)?;
            let mut parts = svd(triangular_factor(unfolding.transpose())?.view())?;
            parts.truncate(budget.spend(&parts.values, cap, 16.0 * T::EPSILON * norm));
            weights = unfolding.matmul(parts.u.view().conj())?;
            endings = groups.iter().map(|group| &group[0][1..]).collect();
            cores.push(Tensor::from_matrix(parts.u, &[left, size, weights.cols()])?);
        }
        let report =
            Report::truncated(budget.spent() / norm.max(T::TINY), tolerance, budget.capped());
        Ok(Fit::new(Self::settled(cores, exponent, order - 1)?, report))
    }
}
