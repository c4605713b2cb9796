//! Factorizations through Gram matrices, for rounding at loose tolerances (Al Daas, Ballard and
//! Manning, 2022). They are matrix products almost alone, but resolve only down to `√ε`.

use tenrail_core::{MatRef, Matrix, Result, Scalar};
use tenrail_linalg::{eigh, tall, vector};

/// The squared relative error, in units of ε, that one bond cannot resolve.
pub(super) const UNRESOLVED: f64 = 32.0;

/// A narrow `f` with `f f^H ≈ wide wide^H`, by Cholesky with pivoting, which ends at the rank.
pub(super) fn cholesky_factor<T: Scalar>(wide: MatRef<'_, T>) -> Result<Matrix<T>> {
    let mut rest = tall::gram(wide.adjoint())?;
    let n = rest.rows();
    let lengths: Vec<f64> = (0..n).map(|i| rest[(i, i)].re().max(T::TINY)).collect();
    let mut adjoint = Vec::new();
    for _ in 0..n {
        let left = (0..n).map(|i| (rest[(i, i)].re() / lengths[i], i));
        let (share, pivot) =
            left.fold((0.0, 0), |best, next| if next.0 > best.0 { next } else { best });
        if share <= 0.5 * UNRESOLVED * T::EPSILON {
            break;
        }
        let mut row = rest.as_slice()[pivot * n..][..n].to_vec();
        vector::scale_real(1.0 / rest[(pivot, pivot)].re().sqrt(), &mut row);
        rest.rows_mut()
            .zip(&row)
            .for_each(|(rest, weight)| vector::axpy(-weight.conj(), &row, rest));
        adjoint.extend(row);
    }
    adjoint.resize(adjoint.len().max(n), T::ZERO);
    MatRef::new(&adjoint, adjoint.len() / n, n)?.adjoint().to_matrix()
}

/// The leading left singular vectors of `head * tail`, as many as `choose` picks from the singular values,
/// and their inner products with `head`. `gram` is the Gram matrix of `head`.
pub(super) fn leading_part<T: Scalar>(
    head: MatRef<'_, T>,
    gram: &Matrix<T>,
    tail: &Matrix<T>,
    choose: impl FnOnce(&[f64]) -> usize,
) -> Result<(Matrix<T>, Matrix<T>)> {
    let overlaps = tail.adjoint().matmul(gram.view())?;
    let pairs = eigh(overlaps.matmul(tail.view())?.view())?;
    let order: Vec<usize> = (0..tail.cols()).rev().take(head.rows()).collect();
    let values: Vec<f64> = order.iter().map(|&k| pairs.values[k].max(0.0).sqrt()).collect();
    let mut right = pairs.vectors.select_cols(&order)?;
    right.truncate_cols(choose(&values));
    right.scale_cols(&values.iter().map(|value| 1.0 / value.max(T::TINY)).collect::<Vec<_>>());
    let basis = head.matmul(tail.matmul(right.view())?.view())?;
    Ok((basis, right.adjoint().matmul(overlaps.view())?))
}
