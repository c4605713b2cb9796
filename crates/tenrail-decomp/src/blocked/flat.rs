//! The passes over an unfolding of a spread array: each runs the in-memory kernel on every block.

use std::ops::Range;

use tenrail_core::{MatRef, Matrix, Result, Scalar, TensorView, TryVec, blocks, shape};
use tenrail_linalg::tall::{self, Unfolding};
use tenrail_linalg::vector;

use super::store::Spread;
use super::work::{Combine, Work, from_reals, to_reals};
use crate::svd::Passes;

/// The matrix whose rows and columns run over these modes, the last of each fastest.
pub(super) struct Sides<'s, 'a, T: Clone> {
    pub(super) array: &'s Spread<'a, T>,
    pub(super) rows: Vec<usize>,
    pub(super) columns: Vec<usize>,
    /// Whether the entries are conjugated.
    pub(super) is_adjoint: bool,
}

/// Where the indices of `block` in `modes` lie among those of `within`, row-major.
fn positions(
    modes: &[usize],
    block: &[Range<usize>],
    within: &[Range<usize>],
) -> Vec<Range<usize>> {
    let shifted = |&k: &usize| block[k].start - within[k].start..block[k].end - within[k].start;
    let sizes: Vec<usize> = modes.iter().map(|&k| within[k].len()).collect();
    blocks::runs(&modes.iter().map(shifted).collect::<Vec<_>>(), &sizes).collect()
}

fn pick_rows<T: Scalar>(matrix: MatRef<'_, T>, rows: &[Range<usize>]) -> Result<Matrix<T>> {
    let parts = rows.iter().map(|range| matrix.row_range(range.clone()));
    Matrix::vstack(&parts.try_vec()?)
}

impl<T: Scalar> Sides<'_, '_, T> {
    fn len_of(&self, modes: &[usize]) -> usize {
        shape::saturating_len(&modes.iter().map(|&k| self.array.shape[k]).collect::<Vec<_>>())
    }

    fn unfold<'v>(&self, block: &TensorView<'v, T>) -> Result<Unfolding<'v, T>> {
        let axes = |modes: &[usize]| -> Vec<_> {
            modes.iter().map(|&k| (block.shape()[k], block.strides()[k])).collect()
        };
        let (rows, columns) = (axes(&self.rows), axes(&self.columns));
        if self.is_adjoint {
            return Ok(Unfolding::new(block.storage(), &columns, &rows)?.adjoint());
        }
        Unfolding::new(block.storage(), &rows, &columns)
    }

    /// This process's share of the transposed product with `b`, for the rows in `within`.
    pub(super) fn multiply_within(
        &self,
        within: &[Range<usize>],
        b: MatRef<'_, T>,
    ) -> Result<Matrix<T>> {
        let rows: Vec<usize> = self.rows.iter().map(|&k| within[k].len()).collect();
        let mut product = Matrix::zeros(b.cols(), shape::saturating_len(&rows))?;
        // A block's product is no larger than the block if that spans the columns. A long side is better cut.
        let kept = if self.cols() <= self.rows() { &self.columns[..] } else { &[] };
        self.array.visit(within, kept, &mut |view, block| {
            let b = pick_rows(b, &positions(&self.columns, block, within))?;
            let (part, _) = tall::multiply(self.unfold(&view)?, b.view())?;
            let places = positions(&self.rows, block, within);
            for (sums, terms) in product.rows_mut().zip(part.row_iter()) {
                for (place, terms) in places.iter().zip(terms.chunks(places[0].len())) {
                    vector::axpy(T::ONE, terms, &mut sums[place.clone()]);
                }
            }
            Ok(())
        })?;
        Ok(product)
    }

    /// Joins a square matrix of each block, all of which span the columns, with `extra` numbers after it.
    fn square(
        &self,
        (how, extra): (Combine, &[f64]),
        of: impl Fn(Unfolding<'_, T>) -> Result<Vec<f64>>,
    ) -> Result<Vec<f64>> {
        let (order, work) = (self.cols(), self.array.work);
        work.ensure_within(
            &format!("a square matrix of order {order}"),
            Work::<T>::square_bytes(order),
        )?;
        if self.columns.iter().any(|mode| self.array.split.contains(mode)) {
            return of(self.unfold(&self.array.gather()?.view()?)?);
        }
        let (join, mut total) = (how.join(T::IS_COMPLEX), None);
        self.array.visit(&blocks::whole(&self.array.shape), &self.columns, &mut |view, _| {
            let part = of(self.unfold(&view)?)?;
            match &mut total {
                Some(total) => join(total, &part)?,
                None => total = Some(part),
            }
            Ok(())
        })?;
        let nothing = || [&to_reals(&vec![T::ZERO; order * order]), extra].concat();
        work.reduce(&[], total.unwrap_or_else(nothing), how)
    }
}

impl<T: Scalar> Passes<T> for Sides<'_, '_, T> {
    fn rows(&self) -> usize {
        self.len_of(&self.rows)
    }

    fn cols(&self) -> usize {
        self.len_of(&self.columns)
    }

    fn adjoint(&self) -> Box<dyn Passes<T> + '_> {
        let (rows, columns) = (self.columns.clone(), self.rows.clone());
        Box::new(Sides { array: self.array, rows, columns, is_adjoint: !self.is_adjoint })
    }

    fn scaled_gram(&self) -> Result<(Matrix<T>, i64)> {
        let mut sum = self.square((Combine::Gram, &[f64::NEG_INFINITY]), |block| {
            let (gram, exponent) = tall::scaled_gram(block)?;
            let mut reals = to_reals(gram.as_slice());
            reals.push(if gram.trace() == T::ZERO { f64::NEG_INFINITY } else { exponent as f64 });
            Ok(reals)
        })?;
        let exponent = sum.pop().filter(|exponent| exponent.is_finite()).unwrap_or(0.0);
        Ok((Matrix::from_vec(self.cols(), self.cols(), from_reals(&sum))?, exponent as i64))
    }

    fn r_factor(&self) -> Result<Matrix<T>> {
        let factor = |block: Unfolding<'_, T>| Ok(to_reals(tall::r_factor(block)?.as_slice()));
        let stacked = self.square((Combine::Stack(self.cols()), &[]), factor)?;
        Matrix::from_vec(self.cols(), self.cols(), from_reals(&stacked))
    }

    fn multiply(&self, b: MatRef<'_, T>) -> Result<Matrix<T>> {
        let (work, b) = (self.array.work, b.to_matrix()?);
        work.ensure_held("a factor", &[self.rows(), b.cols()])?;
        let mut product = self.multiply_within(&blocks::whole(&self.array.shape), b.view())?;
        work.sum(&[b.as_slice()], product.as_mut_slice())?;
        Ok(product)
    }

    fn project(&self, basis: MatRef<'_, T>) -> Result<(Matrix<T>, f64)> {
        let (coordinates, whole) = (self.multiply(basis)?, blocks::whole(&self.array.shape));
        let missed = self.array.norm_of(&[], &|view, block| {
            let left = pick_rows(coordinates.transpose(), &positions(&self.rows, block, &whole))?;
            let right = pick_rows(basis, &positions(&self.columns, block, &whole))?;
            tall::distance(self.unfold(&view)?, left.view(), right.adjoint())
        })?;
        Ok((coordinates, missed))
    }

    fn range_limit(&self) -> Option<usize> {
        let (short, long) = (self.rows().min(self.cols()), self.rows().max(self.cols()));
        let work = self.array.work;
        let fits = Work::<T>::square_bytes(short) <= work.memory as f64;
        Some(if fits { 0 } else { (work.held() / 2 / long).min(short / 2) })
    }
}
