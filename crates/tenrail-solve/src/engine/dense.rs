//! The update of a site whose cores are dense: solve, truncate, expand, and move the gauge on.

use tenrail_core::{Control, Matrix, Record, Result, Rng, Scalar, Tensor, TryVec};
use tenrail_formats::BlockTt;
use tenrail_formats::cores::merge;
use tenrail_linalg::{qr, threads, vector};

use super::problem::{Estimates, Problem, Solution};
use super::settings::{Step, Sweeps};
use super::state::{Side, State, check_block};
use super::sweep::{Outcome, Pass, Sweepable};
use super::truncation::{SolvedSite, fold};

/// The kind of a checkpoint's record.
pub(super) const CHECKPOINT: &str = "sweeps";
/// The entries of a block from which a second thread stays awake for its products.
const HELPED: usize = 2048;

/// The vectors that a run found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Swept<T> {
    /// The vectors of each unknown.
    pub vectors: Vec<BlockTt<T>>,
    /// The values that the last local solve attached to them.
    pub values: Vec<f64>,
    /// Their true residuals.
    pub residuals: Vec<f64>,
    /// What those are relative to.
    pub(crate) scale: f64,
    /// By how much an independent search has bettered each value.
    pub(crate) excess: Vec<f64>,
    /// Whether that is more than the residuals and the tolerance allow, so that a value was skipped.
    pub(crate) skips: bool,
}

impl<T> Swept<T> {
    pub(crate) fn new(
        vectors: Vec<BlockTt<T>>,
        values: Vec<f64>,
        residuals: Vec<f64>,
        scale: f64,
    ) -> Self {
        Self { excess: vec![0.0; values.len()], vectors, values, residuals, scale, skips: false }
    }
}

/// The unknowns of a problem, as block trains.
pub(super) struct DenseTrains<'a, T> {
    pub(super) problem: &'a dyn Problem<T>,
    pub(super) state: State<T>,
    pub(super) step: Step,
    /// The cap of each bond, in the order of this pass.
    pub(super) caps: Vec<usize>,
    control: Control,
    rng: Rng,
    /// That of the last site.
    pub(super) solution: Solution<T>,
    measured: Option<Swept<T>>,
    pub(super) best: Option<Swept<T>>,
}

impl<'a, T: Scalar> DenseTrains<'a, T> {
    pub(super) fn new(
        settings: &Sweeps,
        problem: &'a dyn Problem<T>,
        state: State<T>,
        rng: Rng,
    ) -> Result<Self> {
        let (step, caps, control) =
            (settings.step, settings.caps(state.order())?, settings.control.clone());
        let solution = Solution::new(Vec::new(), 1.0);
        Ok(Self { problem, state, step, caps, control, rng, solution, measured: None, best: None })
    }

    /// Solves at core `k`, and moves past it unless it is the last. Tells if the cap held a rank back.
    fn solve_and_move(&mut self, k: usize, pass: &Pass) -> Result<bool> {
        let (state, is_last) = (&self.state, k + 1 == self.state.order());
        let width = if self.step == Step::Mals && !is_last { 2 } else { 1 };
        let mut local = state.local(k, width, (Side::Own, Side::Own), pass.tolerance)?;
        local.reduction = pass.reduction;
        let (mut blocks, mut shapes) = (Vec::new(), Vec::new());
        for (u, block) in state.blocks.iter().enumerate() {
            let active =
                if width == 2 { merge(block, state.core(u, k + 1))? } else { block.clone() };
            shapes.push(active.shape().to_vec());
            blocks.push(active.into_matrix(1)?);
        }
        self.control.check("sweep")?;
        self.solution = self.problem.solve(&local, &mut blocks)?;
        blocks.iter().zip(&shapes).try_for_each(|(block, shape)| check_block(block, shape))?;
        if is_last {
            let blocks = blocks
                .into_iter()
                .zip(&shapes)
                .map(|(block, shape)| Tensor::from_matrix(block, shape));
            self.state.blocks = blocks.try_vec()?;
            return Ok(false);
        }

        let (mut cores, mut residual_cores, mut moved) = (Vec::new(), Vec::new(), Vec::new());
        let (problem, solution, step, cap) =
            (self.problem, &self.solution, self.step, self.caps[k]);
        let site = SolvedSite {
            problem,
            pass,
            step,
            cap,
            state,
            k,
            local: &local,
            solution,
            blocks: &blocks,
        };
        let mut capped = false;
        for (u, shape) in shapes.iter().enumerate() {
            let (mut basis, mut carry) = site.truncate(u, shape)?;
            capped |= basis.cols() >= cap;
            let (extra, residual_core) = site.enrichment(u, shape, basis.cols(), &mut self.rng)?;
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
        self.state.blocks = moved;
        self.state.advance(k, cores)?;
        Ok(capped)
    }
}

impl<T: Scalar> Sweepable for DenseTrains<'_, T> {
    fn order(&self) -> usize {
        self.state.order()
    }

    fn count(&self) -> usize {
        self.state.blocks[0].shape()[0]
    }

    fn ranks(&self) -> (usize, usize) {
        self.state.ranks()
    }

    /// The block index of several vectors must be at the last core.
    fn is_readable(&self) -> bool {
        !self.state.is_mirrored() || self.count() == 1
    }

    fn turn(&mut self) -> Result<()> {
        self.caps.reverse();
        self.state.mirror()
    }

    fn update(&mut self, k: usize, pass: &Pass) -> Result<Outcome> {
        if k == 0 && pass.enrichment == 0 {
            self.state.drop_residuals();
        }
        let is_large = self.state.blocks.iter().any(|block| block.len() >= HELPED);
        let capped = threads::with_helper(is_large, || self.solve_and_move(k, pass))?;
        let ((objective, estimate), scale) = (self.solution.progress.unzip(), self.solution.scale);
        Ok(Outcome { objective, scale, estimate: estimate.unwrap_or(0.0), capped })
    }

    fn measure(&mut self, expected: f64) -> Result<f64> {
        let lengths = |block: &Tensor<T>| {
            block.as_slice().chunks(block.len() / block.shape()[0]).map(vector::norm).collect()
        };
        let lengths = self.state.blocks.iter().map(lengths).collect();
        self.solution.estimates = Some(Estimates { lengths, residual: expected });
        let (vectors, values) = (self.state.vectors()?, self.solution.values.clone());
        let residuals = self.problem.residuals(&vectors, &self.solution)?;
        let worse =
            |worst: f64, &next: &f64| if next.is_nan() { f64::INFINITY } else { next.max(worst) };
        let error = residuals.iter().fold(0.0, worse);
        self.measured = Some(Swept::new(vectors, values, residuals, self.solution.scale));
        Ok(error)
    }

    fn keep(&mut self) {
        self.best = self.measured.take();
    }

    fn checkpoint(&self) -> Result<Record> {
        let vectors = match &self.best {
            Some(best) if !self.is_readable() => best.vectors.clone(),
            _ => self.state.vectors()?,
        };
        Ok(Record::new(CHECKPOINT, 1).with("vectors", &vectors))
    }
}
