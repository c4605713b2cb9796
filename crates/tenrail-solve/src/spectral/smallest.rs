//! The smallest singular triplets. The pseudo-inverse of a projection is not the projection of the
//! pseudo-inverse, so they come from the eigenvectors of `A^H A`.

use tenrail_core::iterate::End;
use tenrail_core::{Fit, Matrix, Result, Scalar, Stop, Tensor, Truncation, shape};
use tenrail_decomp::TtSvd;
use tenrail_formats::{BlockTt, Network};
use tenrail_linalg::{svd, vector};

use super::accuracy::{Bounded, Digits, bounds, digits, refined};
use super::eigen::Eigensolver;
use super::singular::{Coupled, SvdSolver, Triplets};
use crate::engine::operator::{DENSE_ENTRIES, cross, diagonal};
use crate::engine::settings::Sweeps;
use crate::engine::{Problem, Swept};

/// Triplets, with what is known of their accuracy.
struct Measured<T> {
    found: Swept<T>,
    error: f64,
    bounds: Vec<Bounded>,
    digits: Digits,
}

impl<T: Scalar> SvdSolver<T> {
    pub(super) fn smallest_of_tall(
        &self,
        problem: &Coupled<T>,
        start: BlockTt<T>,
        exponent: i64,
    ) -> Result<Fit<Triplets<T>>> {
        // Squaring costs digits, so the eigenvectors are sought more exactly than the triplets.
        let sweeps = Sweeps { control: self.sweeps.control.clone(), ..self.sweeps.inner(1e-3) };
        let solver = Eigensolver::from(sweeps.clone()).count(self.count).start(&start);
        let (gram, start) = solver.pose(&cross(&problem.forward, &problem.forward)?)?;
        let fit =
            refined(&sweeps, &gram, sweeps.run(&gram, &[start])?, &|found| gram.bounds(found))?;
        let Fit { value: squares, mut report, .. } = fit;
        let (values, vectors) = self.triplets_of(problem, &squares.vectors[0], &sweeps)?;
        // A value may have been skipped by as much as its square is uncertain.
        let square_bounds = gram.bounds(&squares)?;
        let excess = |(value, square): (&f64, &Bounded)| {
            value - (value * value - gram.unit.over(0) * square.bound()).max(0.0).sqrt()
        };
        let excess = values.iter().zip(&square_bounds).map(excess).collect();
        let mut own = self.measure(problem, values, vectors, excess)?;
        own.found.skips = squares.skips;

        let goal = self.sweeps.tolerance;
        let is_small = shape::saturating_len(&problem.forward.train().shape()) <= DENSE_ENTRIES;
        let is_running = report.stop != Stop::Cancelled && goal != Some(0.0);
        let missed = goal.is_some_and(|goal| own.error > goal) || own.found.skips;
        if is_running
            && is_small
            && self.sweeps.bond_caps.is_empty()
            && (missed || own.digits != Digits::Enough)
        {
            let dense = self.dense(problem)?;
            if dense.error < own.error.max(goal.unwrap_or(T::EPSILON.sqrt())) {
                own = dense;
                report.stop = if goal.is_none() { Stop::Converged } else { report.stop };
                report.notes =
                    vec!["A^H A lost too many digits, so A was factorized densely".into()];
            }
        } else if is_running
            && !missed
            && own.digits == Digits::AllZero
            && gram.zero_has_gap(&sweeps, &squares.vectors[0], square_bounds[0].rounding)?
        {
            own.digits = Digits::Enough;
        }
        report.error = own.error;
        if goal.is_some_and(|goal| own.error <= goal) && report.stop != Stop::Cancelled {
            report.stop = Stop::Converged;
        }
        let is_capped = self.sweeps.may_bind(&own.found.vectors);
        if goal.is_some_and(|goal| own.error > goal) || own.found.skips || !own.error.is_finite() {
            report.overrule(End::finished(is_capped));
        }
        own.digits.judge(&mut report, is_capped);
        Ok(Fit::new(Triplets::bounded(own.found, &own.bounds, exponent)?, report))
    }

    fn measure(
        &self,
        problem: &Coupled<T>,
        values: Vec<f64>,
        vectors: Vec<BlockTt<T>>,
        excess: Vec<f64>,
    ) -> Result<Measured<T>> {
        let solution = Coupled::solution(&values)?;
        let residuals = problem.residuals(&vectors, &solution)?;
        // Under a cap, the vectors may have become dependent.
        let weight = |x: &BlockTt<T>| Ok(x.train().norm()?.powi(2) / x.count() as f64);
        let is_whole = weight(&vectors[0])?.min(weight(&vectors[1])?) > 1.0 - T::EPSILON.powf(0.25);
        let error = if is_whole { vector::max_abs(&residuals) } else { f64::INFINITY };
        let found = Swept { excess, ..Swept::new(vectors, values, residuals, solution.scale()) };
        let bounds = bounds(&found, problem.forward.order());
        Ok(Measured {
            digits: digits(&bounds, self.sweeps.tolerance.is_some()),
            found,
            error,
            bounds,
        })
    }

    /// The best triplets whose right vectors lie in the span of `right`, ascending.
    fn triplets_of(
        &self,
        problem: &Coupled<T>,
        right: &BlockTt<T>,
        sweeps: &Sweeps,
    ) -> Result<(Vec<f64>, Vec<BlockTt<T>>)> {
        // A shorter image is mostly the rounding error of an eigenvector of the square.
        let (image, shortest) = (problem.forward.apply_block(right)?, T::EPSILON.powf(0.375));
        let invert = |length: f64| if length > shortest { 1.0 / length } else { 0.0 };
        let inverses: Vec<f64> =
            image.scaled_norms()?.iter().map(|norm| invert(norm.over(0))).collect();
        let mut left = image.combine(diagonal(1.0, &inverses)?.view())?.train().clone();
        // A v says nothing of u where it vanishes: those come from the null space of A^H.
        let vanishing = inverses.iter().take_while(|&&inverse| inverse == 0.0).count();
        if vanishing > 0 {
            let solver = Eigensolver::from(sweeps.clone()).count(vanishing);
            let nulls = solver.sweep(&cross(&problem.backward, &problem.backward)?)?.value.vectors;
            let place = Matrix::identity(self.count)?;
            left = left.add(nulls.combine(place.view().row_range(0..vanishing)?)?.train())?;
        }
        let accuracy =
            Truncation::tolerance(sweeps.tolerance.unwrap_or(0.0)).with_rank(sweeps.cap());
        let left = BlockTt::from_train(left)?.round(&accuracy)?.value;
        let left = left.combine(inverse_root(&left.overlaps(&left)?)?.view())?;
        let parts = svd(left.overlaps(&image)?.view())?;
        let order: Vec<usize> = (0..self.count).rev().collect();
        let turn =
            |vectors: &BlockTt<T>, by: &Matrix<T>| vectors.combine(by.select_cols(&order)?.view());
        let vectors = vec![turn(&left, &parts.u)?, turn(right, &parts.vh.adjoint().to_matrix()?)?];
        Ok((order.iter().map(|&k| parts.values[k]).collect(), vectors))
    }

    /// The triplets of the dense matrix, whose whole spectrum also shows whether a zero has a gap.
    fn dense(&self, problem: &Coupled<T>) -> Result<Measured<T>> {
        let (a, parts) = (&problem.forward, svd(problem.forward.to_matrix()?.view())?);
        let order: Vec<usize> = (0..parts.values.len()).rev().take(self.count).collect();
        let fold = |columns: &Matrix<T>, sizes: &[usize]| {
            let array = Tensor::from_matrix(
                columns.select_cols(&order)?,
                &[sizes, &[self.count]].concat(),
            )?;
            let block =
                BlockTt::from_train(TtSvd::new(Truncation::exact()).decompose(&array)?.value)?;
            let x = block.round(&Truncation::exact().with_rank(self.sweeps.cap()))?.value;
            x.combine(inverse_root(&x.overlaps(&x)?)?.view())
        };
        let vectors = vec![
            fold(&parts.u, a.row_sizes())?,
            fold(&parts.vh.adjoint().to_matrix()?, a.col_sizes())?,
        ];
        let values = order.iter().map(|&k| parts.values[k]).collect();
        let mut own = self.measure(problem, values, vectors, vec![0.0; self.count])?;
        let rounding = own.bounds[0].rounding;
        let next = parts.values.iter().rfind(|&&value| value > rounding);
        if own.digits == Digits::AllZero
            && next.is_none_or(|&value| {
                Bounded { value, residual: 0.0, rounding }.leaves_gap(rounding)
            })
        {
            own.digits = Digits::Enough;
        }
        Ok(own)
    }
}

/// `gram^(-1/2)`, which makes vectors orthonormal with the least change.
fn inverse_root<T: Scalar>(gram: &Matrix<T>) -> Result<Matrix<T>> {
    let pairs = tenrail_linalg::eigh(gram.view())?;
    let mut scaled = pairs.vectors.clone();
    scaled.scale_cols(
        &pairs.values.iter().map(|value| value.max(T::EPSILON).sqrt().recip()).collect::<Vec<_>>(),
    );
    scaled.matmul(pairs.vectors.adjoint())
}
