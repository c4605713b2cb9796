//! The TT-SVD of a folded, Hankel or Toeplitz tensor, from its signal alone.
//!
//! Columns of an unfolding that lie at the same offset are equal, so one of them stands for all, weighted
//! by the root of their number. That leaves fewer columns than samples. The matrix is made a few rows at a
//! time, so that a step at rank `r` costs `n r² L` operations for `L` samples, and holds `r (n r + L)` numbers.

use tenrail_core::{
    Budget, Control, Fit, MatRef, Matrix, Report, Result, Rng, Scalar, Tensor, Truncation,
};
use tenrail_formats::Tt;
use tenrail_linalg::{gemm, pow2, qr, svd, vector};

use super::{OP, Structured};
use crate::layout::Axis;

/// The entries of an unfolding that are held at a time.
const BLOCK: usize = 1 << 16;
/// The vectors of the first sketch, and the fewest that a sketch has beyond the rank that it shows.
const WIDTH: usize = 16;
const SPARE: usize = 8;

impl<T: Scalar> Structured<'_, T> {
    /// The train within a tolerance or at given ranks, with its error. Unlike [`to_tt`](Self::to_tt) and a
    /// rounding, it costs what the ranks of the result need.
    ///
    /// ```
    /// # use tenrail_core::{Control, Truncation};
    /// # use tenrail_formats::Network;
    /// let signal: Vec<f64> = (0..598).map(|t| (0.3 * t as f64).sin()).collect();
    /// let hankel = tenrail_tensorize::Layout::hankel(&[200; 3])?.view(&signal)?;
    /// let train = hankel.approximate_tt(&Truncation::tolerance(1e-10), &Control::new())?.converged()?;
    /// assert_eq!(train.ranks(), [2, 2]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn approximate_tt(&self, truncation: &Truncation, control: &Control) -> Result<Fit<Tt<T>>> {
        let axes = &self.layout.axes;
        let (caps, mut weights) = (truncation.caps(OP, axes.len() - 1)?, column_weights(axes));
        let mut rest = Matrix::from_vec(1, self.signal.len(), self.signal.to_vec())?;
        let mut exponent = pow2::normalize(rest.as_mut_slice()).unwrap_or(0);
        let (whole, scale) = weights.remove(0);
        let norm = vector::norm(
            &rest
                .as_slice()
                .iter()
                .zip(whole)
                .map(|(x, weight)| x.scale(weight))
                .collect::<Vec<_>>(),
        );
        let tolerance = truncation.allowed_relative(norm, exponent + scale);
        let noise = 8.0 * T::EPSILON * (axes.len() as f64).sqrt();
        let allowed = (tolerance.unwrap_or(0.0).powi(2) - noise.powi(2)).max(0.0).sqrt();
        let (mut budget, mut cores) = (Budget::new(allowed, caps.len()), Vec::new());
        for (k, (&cap, (weights, _))) in caps.iter().zip(&weights).enumerate() {
            let unfolding = Unfolding { rest: &rest, axis: &axes[k], weights, control };
            let basis = unfolding.basis(&mut budget, cap, noise)?;
            let (shape, next) =
                ([rest.rows(), axes[k].size, basis.cols()], unfolding.project(&basis, false)?);
            cores.push(Tensor::from_matrix(basis, &shape)?);
            rest = next;
            exponent += pow2::normalize(rest.as_mut_slice()).unwrap_or(0);
            control.progress("core", k + 1, axes.len(), None);
        }
        let last = &axes[caps.len()];
        cores.push(Tensor::from_fn(&[rest.rows(), last.size, 1], |i| {
            rest[(i[0], last.offset(i[1]) as usize)]
        })?);
        let report = Report::truncated(budget.spent().hypot(noise), tolerance, budget.capped());
        Ok(Fit::new(
            Tt::with_exponent(cores, exponent)?,
            report.with_bound(noise > 0.05 * budget.spent()),
        ))
    }
}

/// For the modes from each on, and for none: the root of the number of indices at each offset, over a power of
/// two that is given too. Sums of positive numbers keep the small counts exact beside the huge ones.
fn column_weights(axes: &[Axis]) -> Vec<(Vec<f64>, i64)> {
    let (mut counts, mut all) = (vec![1f64], vec![(vec![1.0], 0)]);
    for (done, axis) in axes.iter().rev().enumerate() {
        let step = axis.step as usize;
        let mut next = vec![0f64; counts.len() + step * (axis.size - 1)];
        (0..axis.size)
            .for_each(|i| vector::axpy(1.0, &counts, &mut next[i * step..][..counts.len()]));
        let shift = pow2::exponent(vector::max_abs(&next)) / 2;
        pow2::scale_slice(&mut next, -2 * shift);
        all.push((next.iter().map(|count| count.sqrt()).collect(), all[done].1 + shift));
        counts = next;
    }
    all.reverse();
    all
}

/// The matrix with a row for each row of `rest` and index of `axis`, and a column for each later offset.
struct Unfolding<'a, T> {
    /// The tensor projected on the cores so far: a row for each rank index, and a column for each offset.
    rest: &'a Matrix<T>,
    axis: &'a Axis,
    weights: &'a [f64],
    control: &'a Control,
}

/// Takes the numbers of some rows, and those rows.
type Visitor<'v, T> = dyn FnMut(std::ops::Range<usize>, Matrix<T>) -> Result<()> + 'v;

impl<T: Scalar> Unfolding<'_, T> {
    fn rows(&self) -> usize {
        self.rest.rows() * self.axis.size
    }

    fn visit(&self, is_weighted: bool, visitor: &mut Visitor<'_, T>) -> Result<()> {
        let (cols, size) = (self.weights.len(), self.axis.size);
        let height = (BLOCK / cols).max(WIDTH);
        for first in (0..self.rows()).step_by(height) {
            self.control.check(OP)?;
            let rows = first..self.rows().min(first + height);
            let mut block = Matrix::zeros(rows.len(), cols)?;
            for (line, row) in block.rows_mut().zip(rows.clone()) {
                let at = row / size * self.rest.cols() + self.axis.offset(row % size) as usize;
                line.copy_from_slice(&self.rest.as_slice()[at..][..cols]);
            }
            if is_weighted {
                block.scale_cols(self.weights);
            }
            visitor(rows, block)?;
        }
        Ok(())
    }

    /// The adjoint of `basis` times the matrix.
    fn project(&self, basis: &Matrix<T>, is_weighted: bool) -> Result<Matrix<T>> {
        let mut sum = Matrix::zeros(basis.cols(), self.weights.len())?;
        self.visit(is_weighted, &mut |rows, block| {
            gemm(
                T::ONE,
                basis.view().row_range(rows)?.adjoint(),
                block.view(),
                T::ONE,
                sum.view_mut(),
            )
        })?;
        Ok(sum)
    }

    /// An orthonormal basis of the matrix times `right`.
    fn range(&self, right: MatRef<'_, T>) -> Result<Matrix<T>> {
        let mut image = Matrix::zeros(self.rows(), right.cols())?;
        self.visit(true, &mut |rows, block| {
            gemm(
                T::ONE,
                block.view(),
                right,
                T::ZERO,
                image.view_mut().block(rows, 0..right.cols())?,
            )
        })?;
        Ok(qr(image.view())?.q)
    }

    /// The leading left singular vectors that `budget` needs, by sketches that grow until what they miss,
    /// which is measured, fits in it.
    fn basis(&self, budget: &mut Budget, cap: usize, noise: f64) -> Result<Matrix<T>> {
        let (full, rng) = (self.rows().min(self.weights.len()), &mut Rng::new(0));
        let (mut width, widest) = (WIDTH, full.min(cap.saturating_add(SPARE)));
        loop {
            width = width.min(widest);
            let rough = self.range(Matrix::random(self.weights.len(), width, rng)?.view())?;
            let space = self.range(qr(self.project(&rough, true)?.adjoint())?.q.view())?;
            let (coordinates, mut missed) = (self.project(&space, true)?, 0.0f64);
            self.visit(true, &mut |rows, mut block| {
                gemm(
                    -T::ONE,
                    space.view().row_range(rows)?,
                    coordinates.view(),
                    T::ONE,
                    block.view_mut(),
                )?;
                missed = missed.hypot(block.norm());
                Ok(())
            })?;
            let mut parts = svd(coordinates.view())?;
            parts.values.push(missed);
            vector::normalize(&mut parts.values);
            vector::scale_real((1.0 - budget.spent().powi(2)).max(0.0).sqrt(), &mut parts.values);
            let rank = budget.clone().spend(&parts.values, cap, noise);
            if rank + SPARE <= width || width == widest {
                parts.u.truncate_cols(budget.spend(&parts.values, cap.min(width), noise));
                return space.matmul(parts.u.view());
            }
            width *= 4;
        }
    }
}
