//! True norms of sums of operator-times-train products, which are never formed.
//!
//! A sweep keeps the triangular factor of all the terms side by side. Unlike expanded inner
//! products, which lose half the digits, it resolves a residual down to rounding error.

use std::borrow::Cow;

use tenrail_core::{Matrix, Result, Scalar, Tensor, TryVec, ensure, shape};
use tenrail_formats::cores::right_unfolding;
use tenrail_formats::environment::{Environment, Scratch, Site};
use tenrail_formats::{BlockTt, Network, Scaled, TtMatrix};
use tenrail_linalg::{gemm, pow2, tall, threads, vector};

/// A part of several residuals: residual `k` takes `weights[(k, l)] * operator * vector l`.
pub struct Summand<'a, T> {
    pub(super) weights: &'a Matrix<T>,
    pub(super) operator: Option<&'a TtMatrix<T>>,
    pub(super) vectors: &'a BlockTt<T>,
}

impl<'a, T> Summand<'a, T> {
    /// Joins the three. No operator is the identity.
    pub fn new(
        weights: &'a Matrix<T>,
        operator: Option<&'a TtMatrix<T>>,
        vectors: &'a BlockTt<T>,
    ) -> Self {
        Self { weights, operator, vectors }
    }
}

/// The rank of a residual from which its two halves are swept on two threads.
const PARALLEL_RANK: usize = 48;

/// The norm of each residual, however large or small.
pub fn residual_norms<T: Scalar>(summands: &[Summand<'_, T>]) -> Result<Vec<Scaled<f64>>> {
    ensure!(!summands.is_empty(), invalid, "residual", "there are no terms");
    let rows = |term: &Summand<'_, T>| {
        term.operator.map_or_else(|| term.vectors.shape(), |a| a.row_sizes().to_vec())
    };
    let sizes = rows(&summands[0]);
    for term in summands {
        let cols = term.vectors.shape();
        shape::check_same("residual", &sizes, &rows(term))?;
        shape::check_same("residual", &cols, term.operator.map_or(&cols, |a| a.col_sizes()))?;
    }
    // A sweep from the right would mix several residuals.
    let is_halved = summands[0].weights.rows() == 1
        && summands.iter().map(Summand::rank).sum::<usize>() >= PARALLEL_RANK;
    norms_meeting(summands, if is_halved { sizes.len() / 2 } else { 0 })
}

/// The norms, from a sweep over the last `from_right` cores and one over the others.
fn norms_meeting<T: Scalar>(
    summands: &[Summand<'_, T>],
    from_right: usize,
) -> Result<Vec<Scaled<f64>>> {
    let order = summands[0].vectors.order();
    let left = || factors(summands, order - from_right, false);
    let right = || factors(summands, from_right, true);
    let (left, right) = threads::both(from_right > 0, left, right);
    let (left, right) = (left?, right?);
    let exponent = |(left, right): (&Environment<T>, &Environment<T>)| {
        (left.values.norm() * right.values.norm() > 0.0).then_some(left.exponent + right.exponent)
    };
    let top = left.iter().zip(&right).filter_map(exponent).max().unwrap_or(0);
    let mut sum = Matrix::zeros(right[0].dims()[0], left[0].dims()[0])?;
    for (left, right) in left.iter().zip(&right) {
        let factor = pow2::scale(T::ONE, (left.exponent + right.exponent - top).min(0));
        let (right, left) = (right.values.matrix(1)?, left.values.matrix(1)?);
        gemm(factor, right, left.transpose(), T::ONE, sum.view_mut())?;
    }
    let each = sum.as_slice().chunks(sum.cols() * if from_right > 0 { sum.rows() } else { 1 });
    Ok(each.map(|values| Scaled::new(vector::norm(values), top)).collect())
}

impl<T: Scalar> Summand<'_, T> {
    /// The largest rank of the product.
    pub(super) fn rank(&self) -> usize {
        self.vectors.train().max_rank() * self.operator.map_or(1, |a| a.train().max_rank())
    }

    /// Core `k` of the vectors, or with `mirrored` that of their mirror image.
    pub(super) fn core(&self, k: usize, mirrored: bool) -> Result<Cow<'_, Tensor<T>>> {
        let cores = self.vectors.train().cores();
        if mirrored {
            return cores[self.vectors.order() - 1 - k].permute(&[2, 1, 0]).map(Cow::Owned);
        }
        Ok(Cow::Borrowed(&cores[k]))
    }

    /// What lies beyond the first core, or with `mirrored` the last: there, a row for each residual.
    pub(super) fn end(&self, mirrored: bool) -> Result<Environment<T>> {
        let train = self.vectors.train();
        if !mirrored {
            let exponent = train.exponent() + self.operator.map_or(0, |a| a.train().exponent());
            return Ok(Environment::new(Tensor::filled(&[1, 1, 1], T::ONE)?, exponent));
        }
        let mut weights = self.weights.clone();
        let exponent = pow2::normalize(weights.as_mut_slice()).unwrap_or(0);
        let picker = right_unfolding(&train.cores()[self.vectors.order()])?;
        let shape = [weights.rows(), 1, picker.rows()];
        Ok(Environment::new(
            Tensor::from_matrix(weights.matmul(picker.transpose())?, &shape)?,
            exponent,
        ))
    }
}

/// Each term's columns of the triangular factor of `count` cores from one end.
fn factors<T: Scalar>(
    summands: &[Summand<'_, T>],
    count: usize,
    mirrored: bool,
) -> Result<Vec<Environment<T>>> {
    let mut parts = summands.iter().map(|term| term.end(mirrored)).try_vec()?;
    let sites = |term: &Summand<'_, T>| Site::all(term.operator, &term.vectors.shape(), mirrored);
    let sites = summands.iter().filter(|_| count > 0).map(sites).try_vec()?;
    let mut scratch: Vec<Scratch<T>> = summands.iter().map(|_| Scratch::default()).collect();
    for k in 0..count {
        let mut opened = Vec::new();
        for (((part, sites), term), scratch) in
            parts.iter().zip(&sites).zip(summands).zip(&mut scratch)
        {
            let core = term.core(k, mirrored)?;
            opened.push(part.open(0..part.dims()[0], &sites[k..=k], core.as_slice(), scratch)?);
        }
        let joined = Matrix::hstack(&opened)?;
        let factor =
            if joined.rows() > joined.cols() { tall::r_factor(joined.view())? } else { joined };
        let mut start = 0;
        for ((part, sites), opened) in parts.iter_mut().zip(&sites).zip(opened) {
            let (own, channels) =
                (factor.view().col_range(start..start + opened.cols())?, sites[k].shape[3]);
            let values = Tensor::from_matrix(
                own.to_matrix()?,
                &[own.rows(), channels, own.cols() / channels],
            )?;
            (*part, start) = (Environment::new(values, part.exponent), start + opened.cols());
        }
    }
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Complex64, Rng};
    use tenrail_formats::Tt;

    use super::*;

    #[test]
    fn the_sweeps_may_meet_at_any_bond() -> Result<()> {
        let rng = &mut Rng::new(3);
        let a = TtMatrix::from_train(Tt::<Complex64>::random(&[6; 5], 3, rng)?, &[2; 5], &[3; 5])?;
        let (x, b) =
            (Tt::random(&[3, 3, 3, 3, 3, 1], 4, rng)?, Tt::random(&[2, 2, 2, 2, 2, 1], 2, rng)?);
        let weights = [Matrix::random(1, 1, rng)?, Matrix::random(1, 1, rng)?];
        let mut dense =
            a.to_matrix()?.matmul(x.to_dense()?.matrix(5)?)?.matmul(weights[0].view())?;
        dense.axpy(weights[1][(0, 0)], &b.to_dense()?.into_matrix(5)?)?;
        let (x, b) = (BlockTt::from_train(x)?, BlockTt::from_train(b)?);
        let terms = [Summand::new(&weights[0], Some(&a), &x), Summand::new(&weights[1], None, &b)];
        for from_right in 0..=5 {
            let norms = norms_meeting(&terms, from_right)?;
            assert!(norms.len() == 1 && (norms[0].value()? / dense.norm() - 1.0).abs() < 1e-13);
        }
        Ok(())
    }
}
