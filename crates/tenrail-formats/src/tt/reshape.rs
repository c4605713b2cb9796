//! Reshaping and permuting a train without expanding it: neighbouring cores are merged, and split
//! again by an SVD at the centre of orthogonality.

use tenrail_core::{
    Budget, Fit, Matrix, Report, Result, Scalar, Tensor, Truncation, ensure, shape,
};
use tenrail_linalg::{svd, vector};

use crate::cores::{left_rank, merge, right_rank, shift_left, shift_right};
use crate::tt::{Network, Tt};

/// Splits `block` after its first `rows` rows' worth of values, within the budget of relative error.
fn split<T: Scalar>(
    block: Tensor<T>,
    rows: usize,
    cap: usize,
    budget: &mut Budget,
) -> Result<(Matrix<T>, Matrix<T>)> {
    let cols = block.len() / rows;
    let mut parts = svd(Matrix::from_vec(rows, cols, block.into_vec())?.view())?;
    let mut relative = parts.values.clone();
    vector::normalize(&mut relative);
    parts.truncate(budget.spend(&relative, cap, 8.0 * T::EPSILON));
    Ok(parts.weight_right())
}

/// Whether two shapes have the same number of entries, however many that is.
fn same_len(first: &[usize], second: &[usize]) -> bool {
    fn gcd(a: usize, b: usize) -> usize {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let mut rest = second.to_vec();
    let cancels = |&size: &usize| {
        let left = rest.iter_mut().fold(size, |size, other| {
            let common = gcd(size, *other);
            *other /= common;
            size / common
        });
        left == 1
    };
    first.iter().all(cancels) && rest.iter().all(|&size| size == 1)
}

impl<T: Scalar> Tt<T> {
    /// The train of the row-major reshape. Only cores whose modes the new shape mixes are merged.
    ///
    /// ```
    /// # use tenrail_core::Truncation;
    /// # use tenrail_formats::{Network, Tt};
    /// let x = Tt::<f64>::ones(&[1024; 10])?.reshape(&[2; 100], &Truncation::tolerance(1e-12))?;
    /// assert_eq!(x.value.max_rank(), 1);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn reshape(&self, sizes: &[usize], truncation: &Truncation) -> Result<Fit<Self>> {
        shape::check_not_empty("reshape", sizes)?;
        let own = self.shape();
        ensure!(
            same_len(&own, sizes),
            shape,
            "reshape",
            "the shapes {own:?} and {sizes:?} differ in their number of entries"
        );
        let caps = truncation.caps("reshape", sizes.len() - 1)?;
        let (old, exponent) = self.orthogonalize(0)?.into_parts();
        let tolerance = truncation.allowed_relative(old[0].norm(), exponent);
        let mut budget = Budget::new(tolerance.unwrap_or(0.0), caps.len());
        let (mut old, mut cores) = (old.into_iter(), Vec::new());
        let mut block = Tensor::filled(&[1, 1, 1], T::ONE)?;
        for (&size, cap) in sizes.iter().zip(caps) {
            let left = left_rank(&block);
            while !(block.len() / left / right_rank(&block)).is_multiple_of(size)
                && let Some(next) = old.next()
            {
                block = merge(&block, &next)?;
            }
            let right = right_rank(&block);
            let (core, rest) = split(block, left * size, cap, &mut budget)?;
            let (rank, cols) = rest.shape();
            cores.push(Tensor::from_matrix(core, &[left, size, rank])?);
            block = Tensor::from_matrix(rest, &[rank, cols / right, right])?;
        }
        let block = old.try_fold(block, |block, next| merge(&block, &next))?;
        let left = left_rank(&block);
        cores.push(block.reshape(&[left, sizes[sizes.len() - 1], 1])?);
        let report = Report::truncated(budget.spent(), tolerance, budget.capped());
        Ok(Fit::new(Self::with_exponent(cores, exponent)?, report))
    }

    /// The train whose mode `k` is this one's mode `order[k]`, by swaps of neighbours. Ranks can
    /// grow a lot. The reported error is the sum of the swaps' errors, which is an upper bound.
    pub fn permute(&self, order: &[usize], truncation: &Truncation) -> Result<Fit<Self>> {
        shape::check_order("permute", order, self.order())?;
        let caps = truncation.caps("permute", order.len() - 1)?;
        let mut places = shape::inverse_order(order)?;
        let mut swaps = Vec::new();
        for mut k in 1..places.len() {
            while k > 0 && places[k - 1] > places[k] {
                places.swap(k - 1, k);
                k -= 1;
                swaps.push(k);
            }
        }
        let (mut cores, mut exponent) = self.orthogonalize(0)?.into_parts();
        let tolerance = truncation.allowed_relative(cores[0].norm(), exponent);
        let share = tolerance.unwrap_or(0.0) / (swaps.len() + 1) as f64;
        // The caps are for the final bonds; on the way, a bond may need as much as any of them.
        let widest = caps.iter().copied().max().unwrap_or(1);
        let (mut center, mut error, mut capped) = (0, 0.0, false);
        for k in swaps {
            for from in center..k {
                exponent += shift_right(&mut cores, from)?;
            }
            for from in (k + 2..=center).rev() {
                exponent += shift_left(&mut cores, from)?;
            }
            let block = merge(&cores[k], &cores[k + 1])?.permute(&[0, 2, 1, 3])?;
            let (sizes, mut budget) = (block.shape().to_vec(), Budget::new(share, 1));
            let (core, rest) = split(block, sizes[0] * sizes[1], widest, &mut budget)?;
            let rank = rest.rows();
            cores[k] = Tensor::from_matrix(core, &[sizes[0], sizes[1], rank])?;
            cores[k + 1] = Tensor::from_matrix(rest, &[rank, sizes[2], sizes[3]])?;
            (center, error, capped) = (k + 1, error + budget.spent(), capped || budget.capped());
        }
        let rest =
            Truncation::tolerance((tolerance.unwrap_or(0.0) - error).max(0.0)).with_ranks(&caps);
        let fit = Self::with_exponent(cores, exponent)?.round(&rest)?;
        let capped = capped || fit.report.stop == tenrail_core::Stop::RankCap;
        Ok(Fit::new(
            fit.value,
            Report::truncated(error + fit.report.error, tolerance, capped).with_bound(true),
        ))
    }
}
