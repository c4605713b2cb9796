//! Dense answers, for operators that are small as matrices and gain nothing from being trains.

use tenrail_core::iterate::{End, Goal};
use tenrail_core::{Fit, Matrix, Report, Result, Scalar, Stop, Truncation, shape};
use tenrail_decomp::TtSvd;
use tenrail_formats::{Network, Scaled, TtMatrix};
use tenrail_linalg::least_squares;

use crate::engine::operator::{DENSE_ENTRIES, two_to};
use crate::engine::settings::Sweeps;

/// From this many entries in a core of the operator that acts on all columns, sweeps are the slower way.
const WIDE_CORE: usize = 1 << 14;

/// The matrix over `2^exponent`.
fn matrix_over<T: Scalar>(a: &TtMatrix<T>, exponent: i64) -> Result<Matrix<T>> {
    a.scale(two_to(-exponent))?.to_matrix()
}

/// Whether `|A X - B|` is best minimized densely.
pub(crate) fn suits_regression<T: Scalar>(a: &TtMatrix<T>, b: &TtMatrix<T>) -> bool {
    let wide = |(core, &cols): (&tenrail_core::Tensor<T>, &usize)| {
        core.len().saturating_mul(cols).saturating_mul(cols) >= WIDE_CORE
    };
    let [rows, cols, targets] =
        [a.row_sizes(), a.col_sizes(), b.col_sizes()].map(shape::saturating_len);
    rows.max(cols).saturating_mul(cols.max(targets)) <= DENSE_ENTRIES
        && a.train().cores().iter().zip(b.col_sizes()).any(wide)
}

/// The shortest `X` that minimizes `|A X - B|² + ridge |X|²`, with the residual of its normal equations.
pub(crate) fn regression<T: Scalar>(
    a: &TtMatrix<T>,
    b: &TtMatrix<T>,
    ridge: f64,
    sweeps: &Sweeps,
) -> Result<Fit<TtMatrix<T>>> {
    let [own, given] = [a.train().scaled_norm()?.exponent(), b.train().scaled_norm()?.exponent()];
    let (mut left, mut right) = (matrix_over(a, own)?, matrix_over(b, given)?);
    let size = left.adjoint().matmul(right.view())?.norm().max(f64::MIN_POSITIVE);
    if ridge > 0.0 {
        let mut penalty = Matrix::identity(left.cols())?;
        penalty.scale(T::from_f64(Scaled::from(ridge.sqrt()).over(own)));
        right = Matrix::vstack(&[right.view(), Matrix::zeros(left.cols(), right.cols())?.view()])?;
        left = Matrix::vstack(&[left.view(), penalty.view()])?;
    }
    let exact = least_squares(left.view(), right.view())?;
    let caps = Truncation::ranks(&sweeps.caps(a.order())?);
    // An error in X grows in the residual, so it is cut more and more finely until that is small enough.
    let mut accuracy = sweeps.tolerance.unwrap_or(0.0);
    loop {
        let folding = TtSvd::new(caps.clone().with_tolerance(accuracy.max(T::EPSILON)));
        let folded = folding.decompose_matrix(&exact, a.col_sizes(), b.col_sizes())?;
        let mut defect = left.matmul(folded.value.to_matrix()?.view())?;
        defect.axpy(-T::ONE, &right)?;
        let error = left.adjoint().matmul(defect.view())?.norm() / size;
        let end = End::finished(folded.report.stop == Stop::RankCap);
        let report = Report::judged(Goal::strict(sweeps.tolerance), end, error);
        if report.stop != Stop::Stalled || accuracy <= T::EPSILON {
            let x = folded.value.scale(two_to(given - own))?;
            return Ok(Fit::new(x, report));
        }
        accuracy *= 1e-3;
    }
}
