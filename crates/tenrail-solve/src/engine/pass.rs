//! One pass over the cores: solve, truncate, enrich, move on.

use tenrail_core::{Control, Matrix, Result, Rng, Scalar, Tensor};
use tenrail_formats::cores::merge;
use tenrail_linalg::{qr, threads};

use super::halt::{Halt, fold};
use super::problem::{Problem, Solution};
use super::state::{Side, State, check_block};
use crate::Step;

/// The entries of a block from which a second thread stays awake for its products.
const HELPED: usize = 2048;

/// The settings of one pass.
pub(super) struct Pass<'a, T> {
    pub(super) problem: &'a dyn Problem<T>,
    pub(super) step: Step,
    /// The least rank of the enrichment, or 0 for a pass that adds nothing.
    pub(super) kick: usize,
    /// The cap of each bond, in the order of this pass.
    pub(super) caps: &'a [usize],
    pub(super) tolerance: f64,
    /// The fraction of its first residual at which a local iteration may end.
    pub(super) reduction: f64,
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

impl<T: Scalar> Pass<'_, T> {
    /// Runs from the first core to the last. It ends on a local solve, not a truncation.
    pub(super) fn run(&self, state: &mut State<T>, rng: &mut Rng) -> Result<Passed<T>> {
        let (mut k, mut estimate, mut capped) = (0, 0.0f64, false);
        loop {
            let is_large = state.blocks.iter().any(|block| block.len() >= HELPED);
            let (solution, is_capped) =
                threads::with_helper(is_large, || self.step(state, k, rng))?;
            estimate = estimate.hypot(solution.progress.map_or(0.0, |progress| progress.1));
            (k, capped) = (k + 1, capped || is_capped);
            if k == state.order() {
                return Ok(Passed { solution, estimate, capped });
            }
        }
    }

    /// Solves at core `k`, and moves past it unless it is the last. Also tells if the cap held a rank back.
    fn step(&self, state: &mut State<T>, k: usize, rng: &mut Rng) -> Result<(Solution<T>, bool)> {
        let is_last = k + 1 == state.order();
        let width = if self.step == Step::Mals && !is_last { 2 } else { 1 };
        let mut local = state.local(k, width, (Side::Own, Side::Own), self.tolerance)?;
        local.reduction = self.reduction;
        let active = |(u, block): (usize, &Tensor<T>)| {
            if width == 2 { merge(block, state.core(u, k + 1)) } else { Ok(block.clone()) }
        };
        let active = state.blocks.iter().enumerate().map(active).collect::<Result<Vec<_>>>()?;
        let shapes: Vec<Vec<usize>> = active.iter().map(|block| block.shape().to_vec()).collect();
        let mut blocks =
            active.into_iter().map(|block| block.into_matrix(1)).collect::<Result<Vec<_>>>()?;
        self.control.check("sweep")?;
        let solution = self.problem.solve(&local, &mut blocks)?;
        blocks.iter().zip(&shapes).try_for_each(|(block, shape)| check_block(block, shape))?;
        if is_last {
            let blocks = blocks.into_iter().zip(&shapes);
            state.blocks = blocks
                .map(|(block, shape)| Tensor::from_matrix(block, shape))
                .collect::<Result<_>>()?;
            return Ok((solution, false));
        }

        let (mut cores, mut residual_cores, mut moved) = (Vec::new(), Vec::new(), Vec::new());
        let halt =
            Halt { pass: self, state, k, local: &local, solution: &solution, blocks: &blocks };
        let mut capped = false;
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
            let carry =
                Tensor::from_matrix(fold(carry, count)?, &[&[count, rank], &shape[3..]].concat())?;
            moved.push(if width == 2 { carry } else { merge(&carry, state.core(u, k + 1))? });
            cores.push(Tensor::from_matrix(basis, &[shape[1], shape[2], rank])?);
            residual_cores.extend(residual_core);
        }
        cores.extend(residual_cores);
        state.blocks = moved;
        state.advance(k, cores)?;
        Ok((solution, capped))
    }
}
