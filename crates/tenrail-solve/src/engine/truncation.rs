//! What becomes of a solved block: it is cut to the rank that it needs, and its frame is enriched.
//!
//! Enrichment is that of AMEn (Dolgov and Savostyanov, 2014): a second train of low rank follows the
//! residual, and its directions join the frame of the unknown.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, TryVec};
use tenrail_formats::cores::right_rank;
use tenrail_linalg::{Qr, Svd, eigh, gemm, pow2, qr, svd, vector};

use super::problem::{Local, Problem, Solution};
use super::state::{Side, State};
use super::sweep::Pass;
use crate::engine::settings::Step;

/// The random directions that a two-site step adds, so that it cannot be trapped in its own frame.
const MALS_ENRICHMENT: usize = 2;

/// A block `(vectors, left rank, size, rest…)` as a matrix `(left rank, size) x (vectors, rest)`.
fn unfold<T: Scalar>(block: &Matrix<T>, rows: usize) -> Result<Matrix<T>> {
    let tensor = Tensor::from_matrix(block.clone(), &[block.rows(), rows, block.cols() / rows])?;
    tensor.permute(&[1, 0, 2])?.into_matrix(1)
}

pub(super) fn fold<T: Scalar>(matrix: Matrix<T>, count: usize) -> Result<Matrix<T>> {
    let shape = [matrix.rows(), count, matrix.cols() / count];
    Tensor::from_matrix(matrix, &shape)?.permute(&[1, 0, 2])?.into_matrix(1)
}

/// At most `rank` leading directions in the columns of `matrix`, filled up with random ones.
fn directions<T: Scalar>(mut matrix: Matrix<T>, rank: usize, rng: &mut Rng) -> Result<Matrix<T>> {
    if matrix.cols() < rank {
        return Matrix::hstack(&[
            matrix.view(),
            Matrix::random(matrix.rows(), rank - matrix.cols(), rng)?.view(),
        ]);
    }
    if matrix.cols() == rank {
        return Ok(matrix);
    }
    if matrix.rows() < matrix.cols() {
        let mut leading = svd(matrix.view())?.u;
        leading.truncate_cols(rank);
        return Ok(leading);
    }
    // Directions need few digits, and no unit length.
    pow2::normalize(matrix.as_mut_slice());
    let right = eigh(matrix.adjoint().matmul(matrix.view())?.view())?.vectors;
    matrix
        .matmul(right.select_cols(&(0..right.cols()).rev().take(rank).collect::<Vec<_>>())?.view())
}

/// An estimate, from below as a rule, of the least singular value of an upper triangular matrix: it
/// solves for the signs that make the solution grow (Cline, Moler, Stewart and Wilkinson, 1979).
fn least_singular_value<T: Scalar>(r: &Matrix<T>) -> f64 {
    let mut conjugate = vec![T::ZERO; r.cols()];
    for (i, row) in r.row_iter().enumerate().rev() {
        let sum = vector::dot(&conjugate[i + 1..], &row[i + 1..]);
        conjugate[i] = (-(sum + sum.phase()) * row[i].reciprocal()).conj();
    }
    1.0 / vector::norm(&conjugate)
}

/// The directions that join a core, and the next core of the residual's frame.
type Enrichment<T> = (Option<Matrix<T>>, Option<Tensor<T>>);

/// Core `k` after its local solve.
pub(super) struct SolvedSite<'a, T> {
    pub(super) problem: &'a dyn Problem<T>,
    pub(super) pass: &'a Pass,
    pub(super) step: Step,
    /// The cap of the bond after it.
    pub(super) cap: usize,
    pub(super) state: &'a State<T>,
    pub(super) k: usize,
    pub(super) local: &'a Local<'a, T>,
    pub(super) solution: &'a Solution<T>,
    pub(super) blocks: &'a [Matrix<T>],
}

impl<T: Scalar> SolvedSite<'_, T> {
    /// The residual of unknown `bra` on the space of `local`: with the solved blocks as kets, or
    /// with only one unknown's ket, as given.
    fn residual(
        &self,
        local: &Local<'_, T>,
        bra: usize,
        only: Option<(usize, &Matrix<T>)>,
    ) -> Result<Matrix<T>> {
        let mut sum: Option<Matrix<T>> = None;
        let terms = self.state.links.iter().zip(&self.solution.coefficients).enumerate();
        for (term, (link, weights)) in terms.filter(|term| term.1.0.bra == bra) {
            let image = match (only, self.blocks.get(link.ket)) {
                (Some((ket, _)), _) if ket != link.ket => continue,
                (Some((_, block)), _) | (None, Some(block)) => {
                    local.term(term)?.apply_rows(block)?
                }
                (None, None) => local.source(term)?,
            };
            match &mut sum {
                Some(sum) => gemm(T::ONE, weights.view(), image.view(), T::ONE, sum.view_mut())?,
                None => sum = Some(weights.matmul(image.view())?),
            }
        }
        sum.map_or_else(|| Matrix::zeros(0, 0), Ok)
    }

    /// Splits the block of unknown `u` into an orthonormal core and the rest, at the lowest rank
    /// that changes neither the block nor the local residual by more than the tolerance.
    pub(super) fn truncate(&self, u: usize, shape: &[usize]) -> Result<(Matrix<T>, Matrix<T>)> {
        let (count, matrix) = (shape[0], unfold(&self.blocks[u], shape[1] * shape[2])?);
        let full = matrix.rows().min(matrix.cols());
        if self.step == Step::Als && count == 1 && full <= self.cap {
            // A rank that this step dropped could never come back.
            return qr(matrix.view()).map(|parts| (parts.q, parts.r));
        }
        let mut parts = if full == matrix.cols() && full <= self.cap {
            // The triangular factor can show that no rank will fall.
            let Qr { q, r, .. } = qr(matrix.view())?;
            if least_singular_value(&r) > self.pass.tolerance * r.norm() {
                return Ok((q, r));
            }
            let mut parts = svd(r.view())?;
            parts.u = q.matmul(parts.u.view())?;
            parts
        } else {
            svd(matrix.view())?
        };
        let (norm, next) = (vector::norm(&parts.values), self.state.core(u, self.k + 1));
        // The next local space must have room for all the vectors.
        let least = count.div_ceil(next.shape()[1] * right_rank(next)).min(full);
        let mut high = parts.rank_within(2.0 * T::EPSILON * norm).min(self.cap).max(least);
        let mut low = parts.rank_within(self.pass.tolerance * norm).clamp(least, high);
        while low < high {
            let rank = low.midpoint(high);
            if self.residual_change(u, &parts, rank)? <= self.pass.tolerance * self.solution.scale {
                high = rank;
            } else {
                low = rank + 1;
            }
        }
        parts.truncate(high);
        Ok(parts.weight_right())
    }

    /// How much the local residuals change if all but `rank` triplets of unknown `u` are dropped.
    fn residual_change(&self, u: usize, parts: &Svd<T>, rank: usize) -> Result<f64> {
        let dropped = rank..parts.values.len();
        let mut left = parts.u.view().col_range(dropped.clone())?.to_matrix()?;
        left.scale_cols(&parts.values[rank..]);
        let change =
            fold(left.matmul(parts.vh.view().row_range(dropped)?)?, self.blocks[u].rows())?;
        let norms = (0..self.blocks.len())
            .map(|bra| Ok(self.residual(self.local, bra, Some((u, &change)))?.norm()));
        Ok(vector::norm(&norms.try_vec()?))
    }

    /// The enrichment of a core of `rank` columns.
    pub(super) fn enrichment(
        &self,
        u: usize,
        shape: &[usize],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Enrichment<T>> {
        let (pass, rows) = (self.pass, shape[1] * shape[2]);
        let (most, mut beyond) = (rows.min(self.cap), shape[0]);
        for k in self.k + 1..self.state.order() {
            if beyond >= most {
                break;
            }
            beyond = beyond.saturating_mul(self.state.core(u, k).shape()[1]);
        }
        let room = beyond.min(most).saturating_sub(rank);
        if pass.enrichment == 0 || self.step == Step::Als {
            return Ok((None, None));
        }
        if self.step == Step::Mals {
            return Ok((
                (room > 0)
                    .then(|| Matrix::random(rows, room.min(MALS_ENRICHMENT), rng))
                    .transpose()?,
                None,
            ));
        }
        let project = |left, right| self.state.local(self.k, 1, (left, right), pass.tolerance);
        let followed = self.residual(&project(Side::Residual, Side::Residual)?, u, None)?;
        let own_left = match self.k {
            0 => 1,
            k => right_rank(self.state.core(self.blocks.len() + u, k - 1)),
        };
        // A rank that lost nothing in this step may grow faster.
        let growth = if shape[0] == 1 && rank == shape[3] { rank } else { rank / 2 };
        let wanted = pass.enrichment.max(growth.min(room));
        let frame = qr(directions(unfold(&followed, own_left * shape[2])?, wanted, rng)?.view())?.q;
        let frame_shape = [own_left, shape[2], frame.cols()];
        let mut extra = None;
        if room > 0 {
            let mut search = self.residual(&project(Side::Own, Side::Residual)?, u, None)?;
            if self.problem.preconditions() {
                self.problem.precondition(
                    &project(Side::Own, Side::Search)?,
                    self.solution,
                    &mut search,
                )?;
            }
            let search = unfold(&search, rows)?;
            let most = search.cols().min(wanted).min(room);
            extra = Some(directions(search, most, rng)?);
        }
        Ok((extra, Some(Tensor::from_matrix(frame, &frame_shape)?)))
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::Complex64;

    use super::*;

    #[test]
    fn the_directions_span_the_leading_singular_vectors_of_wide_and_tall_matrices() -> Result<()> {
        let rng = &mut Rng::new(1);
        for (rows, scale) in [(7, 1.0), (8, 1.0), (20, 1e-200)] {
            let matrix = Matrix::<Complex64>::random(rows, 8, rng)?.map(|value| value * scale);
            let mut leading = svd(matrix.view())?.u;
            leading.truncate_cols(3);
            let found = qr(directions(matrix, 3, rng)?.view())?.q;
            let overlap = leading.adjoint().matmul(found.view())?.norm();
            assert!(found.cols() == 3 && (overlap * overlap - 3.0).abs() < 1e-12);
        }
        Ok(())
    }

    #[test]
    fn the_least_singular_value_is_estimated_from_the_triangle() -> Result<()> {
        let rng = &mut Rng::new(0);
        for least in [0.5, 1e-4, 1e-12] {
            let mut parts = svd(Matrix::<Complex64>::random(30, 16, rng)?.view())?;
            parts.values[15] = least;
            let (left, right) = parts.weight_left();
            let ratio = least_singular_value(&qr(left.matmul(right.view())?.view())?.r) / least;
            assert!((0.2..2.0).contains(&ratio), "{ratio}");
        }
        // Nothing passes for a singular matrix.
        let singular = least_singular_value(&Matrix::<f64>::zeros(3, 3)?);
        assert!(singular.is_nan() || singular == 0.0);
        Ok(())
    }
}
