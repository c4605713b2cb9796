//! CP models whose factors are drawn from shared unknown matrices.

use tenrail_core::{Matrix, Result, Scalar, Truncation, TryVec};
use tenrail_linalg::{gemm, vector};

use super::alternate::solve_rows;
use super::target::{Target, residual};
use crate::factors::{self, Factors, add_product, gram_product, times};
use crate::iteration::Iteration;
use crate::tucker::TuckerParts;

/// Which of the unknown matrices a mode takes as its factor.
#[derive(Debug, Clone)]
pub(crate) struct Slot {
    pub(crate) unknown: usize,
    pub(crate) conjugated: bool,
    /// The unknown's column for each term, if terms share columns.
    pub(crate) columns: Option<Vec<usize>>,
}

impl Slot {
    pub(crate) fn plain(unknown: usize) -> Self {
        Self { unknown, conjugated: false, columns: None }
    }

    pub(crate) fn factor<T: Scalar>(&self, unknown: &Matrix<T>) -> Result<Matrix<T>> {
        let factor = if self.conjugated { unknown.map(T::conj) } else { unknown.clone() };
        match &self.columns {
            Some(columns) => factor.select_cols(columns),
            None => Ok(factor),
        }
    }

    /// Adds `weight` times the adjoint of [`factor`](Self::factor), applied to `part`, to `sum`.
    pub(crate) fn gather<T: Scalar>(&self, weight: f64, part: &Matrix<T>, sum: &mut Matrix<T>) {
        if self.columns.is_none() && !self.conjugated {
            return vector::axpy(T::from_f64(weight), part.as_slice(), sum.as_mut_slice());
        }
        sum.rows_mut()
            .zip(part.row_iter())
            .for_each(|(sum, row)| self.gather_row(weight, row, sum));
    }

    fn gather_row<T: Scalar>(&self, weight: f64, row: &[T], sum: &mut [T]) {
        row.iter()
            .enumerate()
            .for_each(|(term, &x)| sum[self.column(term)] += self.orient(x).scale(weight));
    }

    #[inline]
    fn column(&self, term: usize) -> usize {
        self.columns.as_ref().map_or(term, |columns| columns[term])
    }

    fn orient<T: Scalar>(&self, x: T) -> T {
        if self.conjugated { x.conj() } else { x }
    }
}

/// One tensor, and the weight of its squared error in the objective.
pub(crate) struct Objective<'a, T> {
    pub(crate) target: &'a mut dyn Target<T>,
    pub(crate) slots: Vec<Slot>,
    pub(crate) weight: f64,
}

/// One objective's model at a point.
pub(crate) struct Evaluation<T> {
    pub(crate) factors: Factors<T>,
    pub(crate) grams: Factors<T>,
    /// For each mode, the entrywise product of the other Gram matrices.
    pub(crate) others: Factors<T>,
}

impl<T: Scalar> Objective<'_, T> {
    pub(crate) fn factors(&self, unknowns: &[Matrix<T>]) -> Result<Factors<T>> {
        self.slots.iter().map(|slot| slot.factor(&unknowns[slot.unknown])).collect()
    }

    pub(crate) fn model(&self, unknowns: &[Matrix<T>]) -> Result<Evaluation<T>> {
        let factors = self.factors(unknowns)?;
        let grams = factors::grams(&factors)?;
        let others = (0..grams.len()).map(|mode| gram_product(&grams, Some(mode))).try_vec()?;
        Ok(Evaluation { factors, grams, others })
    }

    /// The norm of the difference between the tensor and the model.
    pub(crate) fn error(&mut self, model: &Evaluation<T>) -> Result<f64> {
        let contracted = self.target.contract(0, &model.factors)?;
        residual(self.target, &model.factors, &model.grams, 0, &contracted)
    }

    /// Adds one mode's part of the negative gradient to `descent`, and of the Hessian to `block`.
    pub(crate) fn linearize(
        &mut self,
        model: &Evaluation<T>,
        mode: usize,
        descent: &mut Matrix<T>,
        block: &mut Matrix<T>,
    ) -> Result<()> {
        let (slot, other) = (&self.slots[mode], &model.others[mode]);
        let mut part = self.target.contract(mode, &model.factors)?;
        gemm(-T::ONE, model.factors[mode].view(), other.view(), T::ONE, part.view_mut())?;
        slot.gather(self.weight, &part, descent);
        let size = block.cols();
        for (term, row) in other.row_iter().enumerate() {
            slot.gather_row(
                self.weight,
                row,
                &mut block.as_mut_slice()[slot.column(term) * size..][..size],
            );
        }
        Ok(())
    }

    /// Moves the unknown of `mode` to its least-squares value, as if no other mode used it.
    pub(crate) fn relax(&mut self, mode: usize, unknowns: &mut [Matrix<T>]) -> Result<()> {
        let model = self.model(unknowns)?;
        let unknown = &mut unknowns[self.slots[mode].unknown];
        let (mut descent, mut block) =
            (unknown.map(|_| T::ZERO), Matrix::zeros(unknown.cols(), unknown.cols())?);
        self.linearize(&model, mode, &mut descent, &mut block)?;
        unknown.axpy(T::ONE, &solve_rows(&block, &descent)?)
    }
}

pub(crate) fn zeros_like<T: Scalar>(matrices: &[Matrix<T>]) -> Factors<T> {
    matrices.iter().map(|matrix| matrix.map(|_| T::ZERO)).collect()
}

/// A tensor with one more mode, of size 1, whose factor holds the weights of the terms.
pub(crate) struct Weighted<'a, T> {
    pub(crate) inner: Box<dyn Target<T> + 'a>,
    shape: Vec<usize>,
}

impl<'a, T: Scalar> Weighted<'a, T> {
    pub(crate) fn new(inner: Box<dyn Target<T> + 'a>) -> Self {
        Self { shape: [inner.shape(), &[1]].concat(), inner }
    }
}

impl<T: Scalar> Target<T> for Weighted<'_, T> {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn norm(&self) -> f64 {
        self.inner.norm()
    }

    fn exponent(&self) -> i64 {
        self.inner.exponent()
    }

    fn work(&self) -> f64 {
        self.inner.work()
    }

    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>> {
        let order = factors.len() - 1;
        let mut contracted = self.inner.contract(mode.min(order - 1), &factors[..order])?;
        if mode < order {
            let weights = factors[order].map(T::conj);
            contracted.rows_mut().for_each(|row| times(row, weights.as_slice()));
            return Ok(contracted);
        }
        let mut sums = Matrix::zeros(1, contracted.cols())?;
        for (row, other) in contracted.row_iter().zip(factors[order - 1].map(T::conj).row_iter()) {
            add_product(sums.as_mut_slice(), row, other);
        }
        Ok(sums)
    }

    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64> {
        let mut plain = factors[..factors.len() - 1].to_vec();
        plain[0].rows_mut().for_each(|row| times(row, factors[factors.len() - 1].as_slice()));
        self.inner.distance(&plain)
    }

    fn compress(&self, _: Truncation, _: &Iteration) -> Result<Option<TuckerParts<T>>> {
        Ok(None)
    }
}
