//! The smallest singular triplets. The pseudo-inverse of a projection is not the projection of the
//! pseudo-inverse, so they come from the eigenvectors of `A^H A`.

use tenrail_core::{Fit, Matrix, Result, Scalar, Stop, Truncation, shape};
use tenrail_decomp::TtSvd;
use tenrail_formats::{BlockTt, Network, TtMatrix};
use tenrail_linalg::{svd, vector};

use super::eigen::{Eigensolver, residual_scale};
use super::singular::{Coupled, SvdSolver, Triplets};
use crate::engine::operator::{DENSE_ENTRIES, cross, diagonal};
use crate::engine::settings::Sweeps;
use crate::engine::{Problem, Swept};

impl<T: Scalar> SvdSolver<T> {
    pub(super) fn smallest_of_tall(
        &self,
        problem: &Coupled<T>,
        start: BlockTt<T>,
        exponent: i64,
    ) -> Result<Fit<Triplets<T>>> {
        // Squaring costs digits, so the eigenvectors are sought more exactly than the triplets.
        let sweeps = Sweeps { control: self.sweeps.control.clone(), ..self.sweeps.inner(1e-3) };
        let lowest = |a: &TtMatrix<T>, count| {
            Ok((Eigensolver::from(sweeps.clone()).count(count), cross(a, a)?))
        };
        let (solver, gram) = lowest(&problem.forward, self.count)?;
        let Fit { value: pairs, mut report, .. } = solver.start(&start).solve(&gram)?;
        let (right, noise) = (pairs.vectors, residual_scale::<T>(&[]).powi(3));
        let image = problem.forward.apply_block(&right)?;
        let lengths: Vec<f64> = image.scaled_norms()?.iter().map(|norm| norm.over(0)).collect();
        let inverses: Vec<f64> = lengths
            .iter()
            .map(|&length| if length > noise.sqrt() { 1.0 / length } else { 0.0 })
            .collect();
        let mut left = image.combine(diagonal(1.0, &inverses)?.view())?.train().clone();
        // A v says nothing of u where it vanishes: those come from the null space of A^H.
        let vanishing = inverses.iter().take_while(|&&inverse| inverse == 0.0).count();
        if vanishing > 0 {
            let (solver, gram) = lowest(&problem.backward, vanishing)?;
            let place = Matrix::identity(self.count)?;
            left = left.add(
                solver
                    .solve(&gram)?
                    .value
                    .vectors
                    .combine(place.view().row_range(0..vanishing)?)?
                    .train(),
            )?;
        }
        let accuracy =
            Truncation::tolerance(sweeps.tolerance.unwrap_or(0.0)).with_rank(self.sweeps.cap());
        let left = BlockTt::from_train(left)?.round(&accuracy)?.value;
        let left = left.combine(inverse_root(&left.overlaps(&left)?)?.view())?;
        let parts = svd(left.overlaps(&image)?.view())?;
        let order: Vec<usize> = (0..self.count).rev().collect();
        let values: Vec<f64> = order.iter().map(|&k| parts.values[k]).collect();
        let turn =
            |vectors: &BlockTt<T>, by: Matrix<T>| vectors.combine(by.select_cols(&order)?.view());
        let vectors = vec![turn(&left, parts.u)?, turn(&right, parts.vh.adjoint().to_matrix()?)?];
        let measure = |values: Vec<f64>, vectors: Vec<BlockTt<T>>| {
            let residuals = problem.residuals(&vectors, &Coupled::solution(&values)?)?;
            Ok((vector::max_abs(&residuals), Swept { vectors, values, residuals }))
        };
        let (mut error, mut found) = measure(values, vectors)?;
        let missed = self.sweeps.tolerance.is_some_and(|goal| goal > 0.0 && error > goal);
        if missed
            && report.stop != Stop::Cancelled
            && shape::saturating_len(&problem.forward.train().shape()) <= DENSE_ENTRIES
        {
            let (values, vectors) =
                dense_triplets(&problem.forward, self.count, self.sweeps.cap())?;
            let dense = measure(values, vectors)?;
            if dense.0 < error && self.sweeps.bond_caps.is_empty() {
                (error, found) = dense;
                report.notes.push("A^H A lost too many digits, so A was factorized densely".into());
            }
        }
        report.error = error;
        report.stop = match (self.sweeps.tolerance, report.stop) {
            (Some(tolerance), _) if report.error <= tolerance => Stop::Converged,
            (Some(_), Stop::Converged) => Stop::Stalled,
            (_, stop) => stop,
        };
        Ok(Fit::new(Triplets::from_swept(found, exponent)?, report))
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

/// The smallest singular values, ascending, with their left and right vectors.
fn dense_triplets<T: Scalar>(
    a: &TtMatrix<T>,
    count: usize,
    cap: usize,
) -> Result<(Vec<f64>, Vec<BlockTt<T>>)> {
    let parts = svd(a.to_matrix()?.view())?;
    let order: Vec<usize> = (0..parts.values.len()).rev().take(count).collect();
    let fold = |columns: &Matrix<T>, sizes: &[usize]| {
        let chosen = columns.select_cols(&order)?;
        let array = tenrail_core::Tensor::from_matrix(chosen, &[sizes, &[count]].concat())?;
        let block = BlockTt::from_train(TtSvd::new(Truncation::exact()).decompose(&array)?.value)?;
        Ok(block.round(&Truncation::exact().with_rank(cap))?.value)
    };
    let vectors = vec![
        fold(&parts.u, a.row_sizes())?,
        fold(&parts.vh.adjoint().to_matrix()?, a.col_sizes())?,
    ];
    Ok((order.iter().map(|&k| parts.values[k]).collect(), vectors))
}
