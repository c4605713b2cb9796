//! QR and LQ by Householder reflections in compact WY form, with recursive panels (Elmroth and
//! Gustavson, 2000). An `m x n` matrix with `m >= n` costs about `4 m n²` operations, Q included.
//!
//! faer's QR treats a column as dependent once its remainder is below `16 m ε` of its norm, and so
//! loses digits on the tall, nearly dependent matrices that folded smooth data gives. This one
//! reflects every column.

use std::ops::Range;

use crate::error::Result;
use crate::matrix::Matrix;
use crate::product::gemm;
use crate::scalar::Scalar;
use crate::view::{MatMut, MatRef};
use crate::{ensure, pow2, vector};

/// The widest panel, and the widest that is factored one column at a time.
const PANEL: usize = 32;
const LEAF: usize = 8;

/// A thin factorization `a = q r`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Qr<T> {
    /// `m x min(m, n)`, with orthonormal columns even where `a` lacks rank.
    pub q: Matrix<T>,
    /// Upper triangular, with a real, nonnegative diagonal.
    pub r: Matrix<T>,
}

/// A thin factorization `a = l q`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Lq<T> {
    /// Lower triangular, with a real, nonnegative diagonal.
    pub l: Matrix<T>,
    /// `min(m, n) x n`, with orthonormal rows even where `a` lacks rank.
    pub q: Matrix<T>,
}

/// The thin QR factorization.
///
/// ```
/// # use tenrail_linalg::{Matrix, qr};
/// let a = Matrix::from_vec(2, 1, vec![3.0, 4.0])?;
/// assert_eq!(qr(a.view())?.r[(0, 0)], 5.0);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn qr<T: Scalar>(a: MatRef<'_, T>) -> Result<Qr<T>> {
    let Lq { l, q } = lq(a.transpose()).or_else(|error| a.check_finite("qr").and(Err(error)))?;
    Ok(Qr { q: q.transpose().to_matrix()?, r: l.transpose().to_matrix()? })
}

/// The thin LQ factorization.
///
/// ```
/// # use tenrail_linalg::{Matrix, lq};
/// let parts = lq(Matrix::from_vec(1, 2, vec![3.0f64, 4.0])?.view())?;
/// assert!((parts.l[(0, 0)] - 5.0).abs() < 1e-14 && (parts.q[(0, 1)] - 0.8).abs() < 1e-14);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn lq<T: Scalar>(a: MatRef<'_, T>) -> Result<Lq<T>> {
    (T::kernels().lq)(a)
}

/// The state of the reduction. Row `j` of `rows` becomes reflector `j`, with zeros before its
/// leading 1, and its finished entries move to `lower`.
struct Reduction<T> {
    rows: Matrix<T>,
    lower: Matrix<T>,
}

pub(crate) fn householder_lq<T: Scalar>(a: MatRef<'_, T>) -> Result<Lq<T>> {
    let (rows, exponent) = a.normalized("lq")?;
    let (count, len) = rows.shape();
    let rank = count.min(len);
    let mut state = Reduction { rows, lower: Matrix::zeros(count, rank)? };
    let mut panels = Vec::new();
    for start in (0..rank).step_by(PANEL) {
        let panel = start..rank.min(start + PANEL);
        let coupling = state.factor(panel.clone())?;
        state.update(panel.clone(), &coupling, count)?;
        panels.push((panel, coupling));
    }
    let Reduction { rows, lower: mut l } = state;
    let rest = rows.view().block(rank..count, 0..rank)?;
    l.view_mut().block(rank..count, 0..rank)?.copy_from(rest)?;

    let mut q = Matrix::zeros(rank, len)?;
    for j in 0..rank {
        let (phase, modulus) = (l[(j, j)].phase(), l[(j, j)].modulus());
        q[(j, j)] = phase;
        (j + 1..count).for_each(|i| l[(i, j)] *= phase.conj());
        l[(j, j)] = T::from_f64(modulus);
    }
    for (panel, coupling) in panels.into_iter().rev() {
        let target = q.view_mut().block(panel.start..rank, panel.start..len)?;
        reflect(rows.view().block(panel.clone(), panel.start..len)?, coupling.adjoint(), target)?;
    }
    pow2::scale_slice(l.as_mut_slice(), exponent);
    let finite = vector::max_abs(l.as_slice()).is_finite();
    ensure!(finite, out_of_range, "qr", "the norm of the matrix is beyond {}", T::DTYPE);
    Ok(Lq { l, q })
}

/// `target *= I - reflectors^H coupling reflectors`.
fn reflect<T: Scalar>(
    reflectors: MatRef<'_, T>,
    coupling: MatRef<'_, T>,
    target: MatMut<'_, T>,
) -> Result<()> {
    let before = MatRef::strided(target.data, target.rows, target.cols, target.stride)?;
    let weights = before.matmul(reflectors.adjoint())?.matmul(coupling)?;
    gemm(-T::ONE, weights.view(), reflectors, T::ONE, target)
}

impl<T: Scalar> Reduction<T> {
    /// Applies the reflectors of `panel` to the rows from there to `end`.
    fn update(&mut self, panel: Range<usize>, coupling: &Matrix<T>, end: usize) -> Result<()> {
        if end == panel.end {
            return Ok(());
        }
        let (len, first) = (self.rows.cols(), panel.start);
        let (done, rest) = self.rows.as_mut_slice().split_at_mut(panel.end * len);
        let reflectors =
            MatRef::strided(&done[first * len + first..], panel.len(), len - first, len)?;
        let target = MatMut::strided(&mut rest[first..], end - panel.end, len - first, len)?;
        reflect(reflectors, coupling.view(), target)
    }

    /// Reduces the rows of `panel`, and returns the triangle that couples their reflectors.
    fn factor(&mut self, panel: Range<usize>) -> Result<Matrix<T>> {
        let width = panel.len();
        if width <= LEAF {
            return self.factor_leaf(panel);
        }
        let half = (width / 2).next_multiple_of(LEAF);
        let (middle, len) = (panel.start + half, self.rows.cols());
        let first = self.factor(panel.start..middle)?;
        self.update(panel.start..middle, &first, panel.end)?;
        let second = self.factor(middle..panel.end)?;

        let early = self.rows.view().block(panel.start..middle, middle..len)?;
        let late = self.rows.view().block(middle..panel.end, middle..len)?;
        let overlap = first.matmul(early.matmul(late.adjoint())?.view())?;
        let mut coupling = Matrix::zeros(width, width)?;
        coupling.view_mut().block(0..half, 0..half)?.copy_from(first.view())?;
        coupling.view_mut().block(half..width, half..width)?.copy_from(second.view())?;
        let corner = coupling.view_mut().block(0..half, half..width)?;
        gemm(-T::ONE, overlap.view(), second.view(), T::ZERO, corner)?;
        Ok(coupling)
    }

    fn factor_leaf(&mut self, panel: Range<usize>) -> Result<Matrix<T>> {
        let len = self.rows.cols();
        let mut coupling = Matrix::zeros(panel.len(), panel.len())?;
        for (k, j) in panel.clone().enumerate() {
            let block = &mut self.rows.as_mut_slice()[panel.start * len..panel.end * len];
            let (earlier, rest) = block.split_at_mut(k * len);
            let (row, later) = rest.split_at_mut(len);
            for (i, value) in row[..j].iter_mut().enumerate() {
                self.lower[(j, i)] = std::mem::take(value);
            }
            let reflector = &mut row[j..];
            let (pivot, strength) = make_reflector(reflector);
            self.lower[(j, j)] = pivot;
            for row in later.chunks_mut(len) {
                let weight = vector::dot(reflector, &row[j..]).scale(-strength);
                vector::axpy(weight, reflector, &mut row[j..]);
            }
            coupling[(k, k)] = T::from_f64(strength);
            for (i, row) in earlier.chunks(len).enumerate() {
                let overlap = vector::dot(reflector, &row[j..]).scale(-strength);
                for above in 0..=i {
                    let term = coupling[(above, i)] * overlap;
                    coupling[(above, k)] += term;
                }
            }
        }
        Ok(coupling)
    }
}

/// Turns `x` into the reflector that maps it to `(pivot, 0, …)`. Returns the pivot and the strength.
fn make_reflector<T: Scalar>(x: &mut [T]) -> (T, f64) {
    let (head, tail) = (x[0], vector::norm(&x[1..]));
    x[0] = T::ONE;
    if tail < T::TINY / T::EPSILON {
        return (head, 0.0);
    }
    let norm = head.modulus().hypot(tail);
    let sum = norm + head.modulus();
    vector::scale(head.phase().conj().scale(1.0 / sum), &mut x[1..]);
    (head.phase().scale(-norm), sum / norm)
}
