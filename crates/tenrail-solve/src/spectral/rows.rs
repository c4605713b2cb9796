//! Rows that rounding hides beside a much larger part of their operator, as a heavy penalty does.
//!
//! In norm, such an operator cannot be told from a singular one. But a vector that lives on those rows is
//! not shown to be a null vector, since nothing in a run has seen them.

use tenrail_core::{MatRef, Matrix, Report, Result, Rng, Scalar};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail_linalg::vector;

use super::accuracy::{Digits, GAP, rounding};

/// The share of a vector's squared norm that makes it live on some rows.
const SHARE: f64 = 0.5;
/// The rows of a train that are drawn by the vector's weight.
const DRAWS: usize = 16;
/// An entry of a train is more than the noise of its own sum if it is this many times `ε` of its terms.
const SIGNIFICANT: f64 = 1e4;

/// Whether all cores but one at an end are orthogonal, up to their scale. Such a train comes from a factorization,
/// which leaves noise where the entries were zero, and has lost any hidden rows.
fn is_factorized<T: Scalar>(train: &Tt<T>) -> Result<bool> {
    let is_orthogonal = |columns: MatRef<'_, T>| -> Result<bool> {
        let mut gram = columns.adjoint().matmul(columns)?;
        let mean = gram.trace().re() / gram.rows() as f64;
        gram.add_to_diagonal(T::from_f64(-mean));
        Ok(gram.norm() <= T::EPSILON.sqrt() * mean)
    };
    let (mut left, mut right) = (true, true);
    for pair in train.cores().windows(2) {
        left = left && is_orthogonal(pair[0].matrix(2)?)?;
        right = right && is_orthogonal(pair[1].matrix(1)?.transpose())?;
    }
    Ok(left || right)
}

/// Whether `x` lives on hidden rows of `a`, whose norm is near 1. The diagonal stands for the rows.
pub(super) fn lives_on_hidden_rows<T: Scalar>(a: &TtMatrix<T>, x: &Tt<T>) -> Result<bool> {
    if is_factorized(a.train())? {
        return Ok(false);
    }
    let (diagonal, drawn) = (a.diagonal()?, x.sample_squared(DRAWS, &mut Rng::new(0))?);
    let terms = diagonal.map_cores(|_, core| Ok(core.map(|entry| T::from_f64(entry.modulus()))))?;
    let is_hidden = |(entry, terms): &(T, T)| {
        (SIGNIFICANT * T::EPSILON * terms.re()).max(T::EPSILON.powi(2)) < entry.modulus()
            && entry.modulus() <= GAP * rounding::<T>(a.order())
    };
    let hidden =
        diagonal.entries(&drawn)?.into_iter().zip(terms.entries(&drawn)?).filter(is_hidden);
    Ok(hidden.count() as f64 > SHARE * DRAWS as f64)
}

/// Checks values of a train against the matrix `a` that it was made from, where `a right = value left`.
/// Their bounds rise to the residuals there, and a zero on hidden rows is a miss. For a pencil, give no `right`.
pub fn check_against_matrix<T: Scalar>(
    a: MatRef<'_, T>,
    (left, right): (&BlockTt<T>, Option<&BlockTt<T>>),
    (values, bounds): (&[f64], &mut [f64]),
    report: &mut Report,
) -> Result<()> {
    let (order, left) = (left.order(), left.to_matrix()?.transpose().to_matrix()?);
    if let Some(right) = right {
        let mut images: Matrix<T> = right.to_matrix()?.transpose().matmul(a.transpose())?;
        for (k, (image, left)) in images.rows_mut().zip(left.row_iter()).enumerate() {
            vector::axpy(T::from_f64(-values[k]), left, image);
            bounds[k] = bounds[k].max(vector::norm(image));
        }
    }
    let lengths: Vec<f64> = a.to_matrix()?.row_iter().map(vector::norm).collect();
    let visible = GAP * rounding::<T>(order) * vector::max_abs(&lengths);
    let is_lost = |(k, x): &(usize, &[T])| {
        let hidden =
            x.iter().zip(&lengths).filter(|(_, length)| 0.0 < **length && **length <= visible);
        let weight: f64 = hidden.map(|(entry, _)| entry.modulus_squared()).sum();
        values[*k].abs() <= bounds[*k] && weight > SHARE * vector::sum_squares(x)
    };
    if let Some((k, _)) = left.row_iter().enumerate().find(is_lost) {
        Digits::LostInRounding(k).judge(report, false);
    }
    Ok(())
}
