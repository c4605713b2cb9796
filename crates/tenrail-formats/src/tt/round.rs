//! Rounding: lower ranks within a tolerance (Oseledets, 2011).
//!
//! A sweep from the right keeps only a small factor of each tail, and forms no orthogonal core. A
//! sweep from the left then projects each core onto its leading singular vectors. At a loose
//! tolerance both go through Gram matrices, and the result stands only if its error, with all that
//! they cannot resolve, meets the tolerance.

use tenrail_core::{
    Budget, Control, Fit, MatRef, Matrix, Report, Result, Scalar, Stop, Tensor, Truncation,
};
use tenrail_linalg::{leading_basis, pow2, tall, threads, vector};

use super::gram::{UNRESOLVED, cholesky_factor, leading_part};
use super::norm::triangular_factor;
use crate::cores::{
    absorb_left, from_left_unfolding, left_unfolding, product_in, right_unfolding, shrunk_svd,
};
use crate::scaled::normalize;
use crate::tt::{Network, Tt};

const NAME: &str = "round";
/// The rank below which Gram matrices save too little to be worth their lost digits.
const GRAM_RANK: usize = 24;
/// The entries of a core from which a second thread stays awake for its products.
const HELPED: usize = 1 << 15;

#[derive(Clone, Copy, PartialEq)]
enum Path {
    Orthogonal,
    Gram,
}

impl<T: Scalar> Tt<T> {
    /// The train at the lowest ranks that meet `truncation`, with the error that was reached.
    ///
    /// A train whose terms cancel to rounding noise, such as `x - x`, comes back as zero at rank 1.
    ///
    /// ```
    /// # use tenrail_core::{Rng, Truncation};
    /// # use tenrail_formats::{Network, Tt};
    /// let x = Tt::<f64>::random(&[4; 10], 3, &mut Rng::new(0))?;
    /// let fit = x.add(&x)?.round(&Truncation::tolerance(1e-10))?;
    /// assert!(fit.value.max_rank() == 3 && fit.report.error < 1e-10);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        self.round_with(truncation, &Control::new())
    }

    /// [`round`](Self::round), with progress and cancellation.
    pub fn round_with(&self, truncation: &Truncation, control: &Control) -> Result<Fit<Self>> {
        let caps = truncation.caps(NAME, self.order() - 1)?;
        let loose = truncation
            .relative_tolerance()
            .is_some_and(|tol| tol * tol >= 2.0 * self.gram_reserve());
        let is_large = self.cores.iter().any(|core| core.len() >= HELPED);
        let by = |path| {
            threads::with_helper(is_large, || self.round_by(path, truncation, &caps, control))
        };
        if loose && self.max_rank() >= GRAM_RANK {
            let fit = by(Path::Gram)?;
            if fit.report.stop != Stop::Stalled {
                return Ok(fit);
            }
        }
        by(Path::Orthogonal)
    }

    /// Lowers the singular values at each bond in turn by `threshold`, and drops those that vanish
    /// (Bachmayr and Schneider, 2017). Unlike rounding, this never moves two trains further apart.
    pub fn soft_threshold(&self, threshold: f64) -> Result<Self> {
        let (mut cores, exponent) = self.orthogonalize(0)?.into_parts();
        for k in 0..cores.len() - 1 {
            let (basis, rest) =
                shrunk_svd(left_unfolding(&cores[k])?, threshold, exponent)?.weight_right();
            cores[k] = from_left_unfolding(basis, &cores[k])?;
            cores[k + 1] = absorb_left(rest.view(), &cores[k + 1])?;
        }
        Self::with_exponent(cores, exponent)
    }

    /// The part of the squared tolerance that is kept back for what Gram matrices cannot resolve.
    fn gram_reserve(&self) -> f64 {
        2.0 * UNRESOLVED * T::EPSILON * (self.order() - 1) as f64
    }

    fn round_by(
        &self,
        path: Path,
        truncation: &Truncation,
        caps: &[usize],
        control: &Control,
    ) -> Result<Fit<Self>> {
        let gram = path == Path::Gram;
        let tails = self.right_factors(&|wide| {
            control.check(NAME)?;
            if gram { cholesky_factor(wide) } else { triangular_factor(wide) }
        })?;
        let (norm, norm_exponent) = (tails[0].0.norm(), tails[0].1);
        let tolerance = truncation.allowed_relative(norm, norm_exponent);
        let reserve = if gram { self.gram_reserve() } else { 0.0 };
        let mut budget =
            Budget::new((tolerance.unwrap_or(0.0).powi(2) - reserve).max(0.0).sqrt(), caps.len());
        let precision = match path {
            Path::Gram => (UNRESOLVED * T::EPSILON).sqrt(),
            Path::Orthogonal => 4.0 * T::EPSILON * (self.order() as f64).sqrt(),
        };

        let (mut cores, mut carry, mut exponent) = (Vec::new(), Matrix::identity(1)?, 0);
        let (mut unresolved, mut buffer) = (0.0f64, Vec::new());
        for (k, &cap) in caps.iter().enumerate() {
            control.check(NAME)?;
            let (core, (tail, tail_exponent)) = (&self.cores[k], &tails[k + 1]);
            let active = product_in(&mut buffer, carry.view(), right_unfolding(core)?)?;
            let head = MatRef::new(active, active.len() / tail.rows(), tail.rows())?;
            let products = gram.then(|| tall::gram(head)).transpose()?;
            // `unit` turns this bond's numbers into fractions of the norm.
            let unit = pow2::scale(1.0 / norm, exponent + tail_exponent - norm_exponent);
            let noise = precision * unit * magnitude(active, products.as_ref(), tail);
            if norm == 0.0 || noise.is_nan() || noise >= 1.0 {
                // Gram matrices may only have lost the digits, so they leave the verdict open.
                let report = Report::new(if gram { Stop::Stalled } else { Stop::Converged }, 0.0);
                let report = report.with_note("the tensor is zero, to rounding error");
                return Ok(Fit::new(Self::zeros(&self.shape())?, report));
            }
            unresolved = if gram { unresolved.hypot(noise) } else { unresolved.max(noise) };
            let choose = |values: &[f64]| {
                let relative: Vec<f64> = values.iter().map(|value| value * unit).collect();
                budget.spend(&relative, cap, noise)
            };
            let (basis, rest) = match &products {
                Some(products) => leading_part(head, products, tail, choose)?,
                None => {
                    let basis = leading_basis(head.matmul(tail.view())?.view(), choose)?;
                    let rest = basis.adjoint().matmul(head)?;
                    (basis, rest)
                }
            };
            cores.push(Tensor::from_matrix(basis, &[carry.rows(), core.shape()[1], rest.rows()])?);
            carry = rest;
            exponent += normalize(carry.as_mut_slice());
            control.progress(NAME, k + 1, caps.len(), None);
        }
        cores.push(absorb_left(carry.view(), &self.cores[caps.len()])?);
        let error = budget.spent().hypot(unresolved);
        let is_bound = unresolved > 0.05 * budget.spent();
        let report = Report::truncated(error, tolerance, budget.capped()).with_bound(is_bound);
        Ok(Fit::new(Self::settled(cores, exponent + self.exponent, caps.len())?, report))
    }
}

/// The norm that `head * tail` would have if its terms did not cancel, which sets its rounding noise.
/// `gram` is the Gram matrix of `head`, if that is at hand.
fn magnitude<T: Scalar>(head: &[T], gram: Option<&Matrix<T>>, tail: &Matrix<T>) -> f64 {
    let mut squares = vec![0.0; tail.rows()];
    if let Some(gram) = gram {
        squares.iter_mut().enumerate().for_each(|(j, sum)| *sum = gram[(j, j)].re());
    } else {
        for row in head.chunks(tail.rows()) {
            squares.iter_mut().zip(row).for_each(|(sum, value)| *sum += value.modulus_squared());
        }
    }
    squares
        .iter()
        .zip(tail.row_iter())
        .map(|(sum, row)| sum * vector::sum_squares(row))
        .sum::<f64>()
        .sqrt()
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Complex64, Rng};

    use super::*;

    #[test]
    fn gram_matrices_give_the_ranks_and_error_of_the_plain_path() -> Result<()> {
        let rng = &mut Rng::new(1);
        let terms = (0..8).map(|_| Tt::random(&[6; 5], 4, rng)).collect::<Result<Vec<_>>>()?;
        let weights = (0..8).map(|k| Complex64::from(0.1f64.powi(k)));
        let x = Tt::linear_combination(&weights.zip(&terms).collect::<Vec<_>>())?;
        for tolerance in [3e-2, 3e-4, 3e-6] {
            let by = |path| {
                x.round_by(path, &Truncation::tolerance(tolerance), &[99; 4], &Control::new())
            };
            let (fast, plain) = (by(Path::Gram)?, by(Path::Orthogonal)?);
            assert_eq!(fast.value.ranks(), plain.value.ranks());
            let error = fast.value.relative_error(&x)?;
            assert!(error <= fast.report.error * 1.0001 && fast.report.error <= tolerance);
            assert!((error / plain.report.error - 1.0).abs() < 1e-3);
        }
        Ok(())
    }
}
