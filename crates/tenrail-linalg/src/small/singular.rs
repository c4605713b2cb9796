//! Singular triplets through a real bidiagonal matrix, in about `20 n³` operations.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::rows::Rows;
use super::{STEPS, coupled_block, negligible, rotation};
use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::Scalar;
use crate::simd::arch;
use crate::svd::Svd;
use crate::vector;

/// The SVD of a square matrix that is not empty.
pub(crate) fn svd<T: Scalar>(a: &Matrix<T>) -> Result<Option<Svd<T>>> {
    let Some(found) = arch().dispatch(Diagonalize(a)) else { return Ok(None) };
    let values = &found.diagonal;
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[j].abs().total_cmp(&values[i].abs()));
    let (u, mut vh) = (found.left.gather(&order, true)?, found.right.gather(&order, false)?);
    let negative = vh.rows_mut().zip(&order).filter(|(_, i)| values[**i] < 0.0);
    negative.for_each(|(row, _)| vector::scale_real(-1.0, row));
    Ok(Some(Svd { u, values: order.iter().map(|&i| values[i].abs()).collect(), vh }))
}

/// The matrix `left^H B right`, where `B` has a diagonal and the entries to its right.
struct Bidiagonal<T> {
    diagonal: Vec<f64>,
    beside: Vec<f64>,
    left: Rows<T>,
    right: Rows<T>,
}

struct Diagonalize<'a, T>(&'a Matrix<T>);

impl<T: Scalar> WithSimd for Diagonalize<'_, T> {
    type Output = Option<Bidiagonal<T>>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let mut b = Bidiagonal::new(simd, self.0);
        let (n, negligible) = (b.diagonal.len(), negligible(&b.diagonal, &b.beside));
        let mut last = n - 1;
        for _ in 0..STEPS * n {
            let Some((first, end)) = coupled_block(&b.diagonal, &mut b.beside, last, negligible)
            else {
                return Some(b);
            };
            last = end;
            let shift = smaller_value(b.diagonal[last - 1], b.beside[last - 1], b.diagonal[last]);
            let vanishing = b.diagonal[first..=last].iter_mut().filter(|x| x.abs() <= negligible);
            let is_singular = vanishing.map(|x| *x = 0.0).count() > 0;
            if is_singular || shift <= 1e-8 * b.diagonal[first].abs() {
                b.step_without_shift(simd, first..last);
            } else {
                b.step(simd, first..last, shift);
            }
        }
        None
    }
}

/// The smaller singular value of `[[top, corner], [0, bottom]]`, where `corner` is not zero.
fn smaller_value(top: f64, corner: f64, bottom: f64) -> f64 {
    let length = |x: f64| (x * x + corner * corner).sqrt();
    2.0 * (top * bottom).abs() / (length(top + bottom) + length(top - bottom))
}

impl<T: Scalar> Bidiagonal<T> {
    #[inline(always)]
    fn new<S: Simd>(simd: S, a: &Matrix<T>) -> Self {
        let n = a.rows();
        let (mut a, mut sum) = (Rows::new(a), Rows::<T>::zeros(1, n));
        let (mut columns, mut rows) = (Rows::zeros(n, n), Rows::zeros(n, n));
        let (mut diagonal, mut beside) = (Vec::with_capacity(n), Vec::with_capacity(n));
        let (mut left, mut right) = (Vec::with_capacity(n), Vec::with_capacity(n));
        for j in 0..n {
            let (reflection, pivot) = columns.reflection(j, j, |i| a.get(i, j).conj());
            diagonal.push(pivot);
            left.push(reflection);
            let next = j + 1;
            if next == n {
                break;
            }
            // What this does to the columns before `next` is never read.
            sum.clear(0);
            for i in (j..n).step_by(2) {
                let other = (i + 1).min(n - 1);
                let second = if other > i { columns.get(j, other) } else { T::ZERO };
                let terms =
                    [(columns.get(j, i), a.tail::<S>(i, next)), (second, a.tail::<S>(other, next))];
                sum.add(simd, 0, next, terms);
            }
            for i in j..n {
                let weight = -(reflection.weight * columns.get(j, i)).conj();
                a.add(simd, i, next, [(weight, sum.tail::<S>(0, next))]);
            }
            let (reflection, pivot) = rows.reflection(j, next, |k| a.get(j, k));
            beside.push(pivot);
            right.push(reflection);
            a.reflect(simd, next, reflection, rows.tail::<S>(j, next));
        }
        let (left, right) = (columns.accumulate(simd, &left), rows.accumulate(simd, &right));
        Self { diagonal, beside, left, right }
    }

    /// Chases the bulge that a shift makes down the block whose couplings are `block`.
    #[inline(always)]
    fn step<S: Simd>(&mut self, simd: S, block: Range<usize>, shift: f64) {
        let Self { diagonal, beside, left, right } = self;
        let top = diagonal[block.start];
        let (mut lead, mut bulge) = ((top - shift) * (top + shift) / top, beside[block.start]);
        for i in block.clone() {
            let (cosine, sine, length) = rotation(lead, bulge);
            if i > block.start {
                beside[i - 1] = length;
            }
            right.rotate(simd, i, cosine, sine);
            let (coupling, below) =
                (cosine * beside[i] - sine * diagonal[i], cosine * diagonal[i + 1]);
            let (cosine, sine, length) =
                rotation(cosine * diagonal[i] + sine * beside[i], sine * diagonal[i + 1]);
            left.rotate(simd, i, cosine, sine);
            (diagonal[i], diagonal[i + 1]) = (length, cosine * below - sine * coupling);
            lead = cosine * coupling + sine * below;
            if i + 1 < block.end {
                (bulge, beside[i + 1]) = (sine * beside[i + 1], cosine * beside[i + 1]);
            }
        }
        beside[block.end - 1] = lead;
    }

    /// The step of Demmel and Kahan (1990), which splits off a zero of the diagonal at once.
    #[inline(always)]
    fn step_without_shift<S: Simd>(&mut self, simd: S, block: Range<usize>) {
        let Self { diagonal, beside, left, right } = self;
        let (mut across, mut down) = ((1.0, 0.0, 0.0), (1.0, 0.0, 0.0));
        for i in block.clone() {
            across = rotation(across.0 * diagonal[i], beside[i]);
            if i > block.start {
                beside[i - 1] = down.1 * across.2;
            }
            down = rotation(down.0 * across.2, across.1 * diagonal[i + 1]);
            diagonal[i] = down.2;
            right.rotate(simd, i, across.0, across.1);
            left.rotate(simd, i, down.0, down.1);
        }
        let rest = across.0 * diagonal[block.end];
        (diagonal[block.end], beside[block.end - 1]) = (down.0 * rest, down.1 * rest);
    }
}
