//! One pass over the cores: solve, truncate, enrich, move on.
//!
//! Enrichment is that of AMEn (Dolgov and Savostyanov, 2014): a second train of low rank follows the
//! residual, and its directions join the frame of the unknown.

use tenrail_core::{Control, Matrix, Result, Rng, Scalar, Tensor};
use tenrail_formats::cores::{merge, right_rank};
use tenrail_linalg::{Lu, Qr, Svd, gemm, qr, svd, vector};

use super::problem::{Local, Problem, Solution};
use super::state::{Side, State, check_block};
use crate::Step;

/// The random directions that a two-site step adds, so that it cannot be trapped in its own frame.
const MALS_KICK: usize = 2;

/// The settings of one pass.
pub(super) struct Pass<'a, T> {
    pub(super) problem: &'a dyn Problem<T>,
    pub(super) step: Step,
    /// The least rank of the enrichment, or 0 for a pass that adds nothing.
    pub(super) kick: usize,
    /// The cap of each bond, in the order of this pass.
    pub(super) caps: &'a [usize],
    pub(super) tolerance: f64,
    pub(super) control: &'a Control,
}

/// What a pass found.
pub(super) struct Passed<T> {
    /// The solution at the last core.
    pub(super) solution: Solution<T>,
    /// The norm of the local residuals before their solves, where the problem gives them.
    pub(super) estimate: f64,
    /// Whether the cap held a rank back.
    pub(super) capped: bool,
}

/// A block `(vectors, left rank, size, rest…)` as a matrix `(left rank, size) x (vectors, rest)`.
fn unfold<T: Scalar>(block: &Matrix<T>, rows: usize) -> Result<Matrix<T>> {
    let tensor = Tensor::from_matrix(block.clone(), &[block.rows(), rows, block.cols() / rows])?;
    tensor.permute(&[1, 0, 2])?.into_matrix(1)
}

fn fold<T: Scalar>(matrix: Matrix<T>, count: usize) -> Result<Matrix<T>> {
    let shape = [matrix.rows(), count, matrix.cols() / count];
    Tensor::from_matrix(matrix, &shape)?.permute(&[1, 0, 2])?.into_matrix(1)
}

/// At most `rank` leading directions in the columns of `matrix`, filled up with random ones.
fn directions<T: Scalar>(matrix: Matrix<T>, rank: usize, rng: &mut Rng) -> Result<Matrix<T>> {
    if matrix.cols() < rank {
        return Matrix::hstack(&[
            matrix.view(),
            Matrix::random(matrix.rows(), rank - matrix.cols(), rng)?.view(),
        ]);
    }
    let mut leading = if matrix.cols() == rank { matrix } else { svd(matrix.view())?.u };
    leading.truncate_cols(rank);
    Ok(leading)
}

/// A lower bound on the singular values of a square matrix: one over the norm of its inverse.
fn least_singular_bound<T: Scalar>(a: &Matrix<T>) -> Result<f64> {
    let identity = Matrix::identity(a.rows())?;
    let inverse = Lu::new(a.view()).and_then(|factors| factors.solve(identity.view()));
    Ok(inverse.map_or(0.0, |inverse| 1.0 / inverse.norm()))
}

impl<T: Scalar> Pass<'_, T> {
    /// Runs from the first core to the last. It ends on a local solve, not a truncation.
    pub(super) fn run(&self, state: &mut State<T>, rng: &mut Rng) -> Result<Passed<T>> {
        let (order, mut estimate, mut capped) = (state.order(), 0.0f64, false);
        let mut k = 0;
        loop {
            let width = if self.step == Step::Mals && k + 1 < order { 2 } else { 1 };
            let local = state.local(k, width, (Side::Own, Side::Own), self.tolerance)?;
            let active = |(u, block): (usize, &Tensor<T>)| {
                if width == 2 { merge(block, state.core(u, k + 1)) } else { Ok(block.clone()) }
            };
            let active = state.blocks.iter().enumerate().map(active).collect::<Result<Vec<_>>>()?;
            let shapes: Vec<Vec<usize>> =
                active.iter().map(|block| block.shape().to_vec()).collect();
            let mut blocks =
                active.into_iter().map(|block| block.into_matrix(1)).collect::<Result<Vec<_>>>()?;
            self.control.check("sweep")?;
            let solution = self.problem.solve(&local, &mut blocks)?;
            blocks.iter().zip(&shapes).try_for_each(|(block, shape)| check_block(block, shape))?;
            estimate = estimate.hypot(solution.progress.map_or(0.0, |progress| progress.1));
            if k + 1 == order {
                let blocks = blocks
                    .into_iter()
                    .zip(&shapes)
                    .map(|(block, shape)| Tensor::from_matrix(block, shape));
                state.blocks = blocks.collect::<Result<_>>()?;
                return Ok(Passed { solution, estimate, capped });
            }

            let (mut cores, mut residual_cores, mut moved) = (Vec::new(), Vec::new(), Vec::new());
            let halt =
                Halt { pass: self, state, k, local: &local, solution: &solution, blocks: &blocks };
            for (u, shape) in shapes.iter().enumerate() {
                let (mut basis, mut carry) = halt.split(u, shape)?;
                capped |= basis.cols() >= self.caps[k];
                let (extra, residual_core) = halt.enrichment(u, shape, basis.cols(), rng)?;
                if let Some(extra) = extra {
                    let parts = qr(Matrix::hstack(&[basis.view(), extra.view()])?.view())?;
                    carry = parts.r.view().col_range(0..basis.cols())?.matmul(carry.view())?;
                    basis = parts.q;
                }
                let (count, rank) = (shape[0], basis.cols());
                let carry = Tensor::from_matrix(
                    fold(carry, count)?,
                    &[&[count, rank], &shape[3..]].concat(),
                )?;
                moved.push(if width == 2 { carry } else { merge(&carry, state.core(u, k + 1))? });
                cores.push(Tensor::from_matrix(basis, &[shape[1], shape[2], rank])?);
                residual_cores.extend(residual_core);
            }
            cores.extend(residual_cores);
            state.blocks = moved;
            state.advance(k, cores)?;
            k += 1;
        }
    }
}

/// The directions that join a core, and the next core of the residual's frame.
type Enrichment<T> = (Option<Matrix<T>>, Option<Tensor<T>>);

/// A pass, halted at core `k` after the local solve.
struct Halt<'a, T> {
    pass: &'a Pass<'a, T>,
    state: &'a State<T>,
    k: usize,
    local: &'a Local<'a, T>,
    solution: &'a Solution<T>,
    blocks: &'a [Matrix<T>],
}

impl<T: Scalar> Halt<'_, T> {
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
    fn split(&self, u: usize, shape: &[usize]) -> Result<(Matrix<T>, Matrix<T>)> {
        let (count, matrix) = (shape[0], unfold(&self.blocks[u], shape[1] * shape[2])?);
        let full = matrix.rows().min(matrix.cols());
        if self.pass.step == Step::Als && count == 1 && full <= self.pass.caps[self.k] {
            // A rank that this step dropped could never come back.
            return qr(matrix.view()).map(|parts| (parts.q, parts.r));
        }
        if matrix.cols() == self.pass.caps[self.k] && full == matrix.cols() {
            // A rank at its cap seldom falls, and the triangular factor can prove that it does not.
            let Qr { q, r, .. } = qr(matrix.view())?;
            if least_singular_bound(&r)? > self.pass.tolerance * r.norm() {
                return Ok((q, r));
            }
        }
        let mut parts = svd(matrix.view())?;
        let (norm, next) = (vector::norm(&parts.values), self.state.core(u, self.k + 1));
        // The next local space must have room for all the vectors.
        let least = count.div_ceil(next.shape()[1] * right_rank(next)).min(full);
        let mut high =
            parts.rank_within(2.0 * T::EPSILON * norm).min(self.pass.caps[self.k]).max(least);
        let mut low = parts.rank_within(self.pass.tolerance * norm).clamp(least, high);
        while low < high {
            let rank = low.midpoint(high);
            if self.harm(u, &parts, rank)? <= self.pass.tolerance * self.solution.scale {
                high = rank;
            } else {
                low = rank + 1;
            }
        }
        parts.truncate(high);
        Ok(parts.weight_right())
    }

    /// How much the local residuals change if all but `rank` triplets of unknown `u` are dropped.
    fn harm(&self, u: usize, parts: &Svd<T>, rank: usize) -> Result<f64> {
        let dropped = rank..parts.values.len();
        let mut left = parts.u.view().col_range(dropped.clone())?.to_matrix()?;
        left.scale_cols(&parts.values[rank..]);
        let change =
            fold(left.matmul(parts.vh.view().row_range(dropped)?)?, self.blocks[u].rows())?;
        let norms = (0..self.blocks.len())
            .map(|bra| Ok(self.residual(self.local, bra, Some((u, &change)))?.norm()));
        Ok(vector::norm(&norms.collect::<Result<Vec<f64>>>()?))
    }

    /// The enrichment of a core of `rank` columns.
    fn enrichment(
        &self,
        u: usize,
        shape: &[usize],
        rank: usize,
        rng: &mut Rng,
    ) -> Result<Enrichment<T>> {
        let (pass, rows) = (self.pass, shape[1] * shape[2]);
        let beyond = (self.k + 1..self.state.order()).map(|k| self.state.core(u, k).shape()[1]);
        let room = beyond
            .fold(shape[0], usize::saturating_mul)
            .min(rows)
            .min(pass.caps[self.k])
            .saturating_sub(rank);
        if pass.kick == 0 || pass.step == Step::Als {
            return Ok((None, None));
        }
        if pass.step == Step::Mals {
            return Ok((
                (room > 0).then(|| Matrix::random(rows, room.min(MALS_KICK), rng)).transpose()?,
                None,
            ));
        }
        let project = |left, right| self.state.local(self.k, 1, (left, right), pass.tolerance);
        let followed = self.residual(&project(Side::Residual, Side::Residual)?, u, None)?;
        let own_left = match self.k {
            0 => 1,
            k => right_rank(self.state.core(self.blocks.len() + u, k - 1)),
        };
        let wanted = pass.kick.max((rank / 2).min(room));
        let frame = qr(directions(unfold(&followed, own_left * shape[2])?, wanted, rng)?.view())?.q;
        let frame_shape = [own_left, shape[2], frame.cols()];
        let mut extra = None;
        if room > 0 {
            let mut search = self.residual(&project(Side::Own, Side::Residual)?, u, None)?;
            if pass.problem.preconditions() {
                pass.problem.precondition(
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
