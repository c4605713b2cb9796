//! Linear problems whose operator is a plain matrix: a direct solution, and the true residual of any.
//!
//! Both are computed in double precision, on the matrix as it was given.

use tenrail::iterate::{End, Goal, not_negative};
use tenrail::linalg::{Lu, least_squares, pinv, pow2};
use tenrail::{Complex64, Dtype, Fit, Matrix, Report, Scalar, Tensor, Truncation, ensure};

use super::operand::count_loss;
use crate::data::Data;
use crate::error::Result;

/// The share of the tolerance by which a solution is truncated. Its residual grows by up to that
/// times the condition number, and if that is too much, nothing is truncated.
const MARGIN: f64 = 0.01;

/// The problem `a x = b`, with a column of `x` for each of `b`.
pub(super) trait Problem {
    /// The shortest minimizer without a ridge, as a matrix.
    fn solve(&self) -> Result<Data>;
    /// The relative residual of `x`, whose entries are those of such a matrix.
    fn residual(&self, x: &Data) -> Result<f64>;
}

/// Without `b`, the pseudo-inverse is sought. With a `ridge`, even of 0, the residual is that of the
/// normal equations.
pub(super) fn problem(a: &Data, b: Option<&Data>, ridge: Option<f64>) -> Result<Box<dyn Problem>> {
    not_negative("ridge", "the weight", ridge.unwrap_or(0.0))?;
    Ok(if b.into_iter().chain([a]).any(|x| x.dtype().is_complex()) {
        Box::new(Normalized::<Complex64>::new(a, b, ridge)?)
    } else {
        Box::new(Normalized::<f64>::new(a, b, ridge)?)
    })
}

impl dyn Problem {
    /// The direct solution, as a train of `dtype` that is as small as the tolerance allows. `compress`
    /// gives a truncated train's entries, and the train.
    pub(super) fn compressed(
        &self,
        dtype: Dtype,
        tolerance: Option<f64>,
        compress: &dyn Fn(&Data, Truncation) -> Result<[Data; 2]>,
    ) -> Result<Fit<Data>> {
        let (x, goal) = (self.solve()?.astype(dtype)?, Goal::strict(tolerance));
        let attempt = |truncation| -> Result<_> {
            let [entries, train] = compress(&x, truncation)?;
            Ok(Fit::new(train, Report::judged(goal, End::Finished, self.residual(&entries)?)))
        };
        let small = attempt(Truncation::tolerance(MARGIN * tolerance.unwrap_or(0.0).min(1.0)))?;
        if small.report.converged() { Ok(small) } else { attempt(Truncation::exact()) }
    }

    /// Puts the true residual of `x` in the report of an iteration, which saw only the operands' trains.
    pub(super) fn verify(
        &self,
        x: &Data,
        report: &mut Report,
        tolerance: Option<f64>,
    ) -> Result<()> {
        let residual = self.residual(x)?;
        // At a given rank the residual is the sweeps' own, but for the loss in the trains.
        let allowed =
            tolerance.unwrap_or(residual.min(2.0 * report.error).max(f64::EPSILON.sqrt()));
        let loss = residual - report.error;
        count_loss(report, loss, Some(allowed));
        report.error = residual;
        Ok(())
    }
}

/// The problem with its operands over powers of two, so that no product overflows.
struct Normalized<T> {
    a: Matrix<T>,
    b: Option<Matrix<T>>,
    ridge: Option<f64>,
    /// The power of two that the true solution has beside that of this problem.
    exponent: i64,
}

fn matrix<T: Scalar>(x: &Data, rows: usize) -> Result<Matrix<T>> {
    let values = x.to_tensor::<T>()?.into_vec();
    Ok(Matrix::from_vec(rows, values.len() / rows, values)?)
}

impl<T: Scalar> Normalized<T> {
    fn new(a: &Data, b: Option<&Data>, ridge: Option<f64>) -> Result<Self> {
        let rows = a.shape()[0];
        let (mut a, mut b) = (matrix::<T>(a, rows)?, b.map(|b| matrix::<T>(b, rows)).transpose()?);
        a.view().check_finite("operator")?;
        let size = pow2::normalize(a.as_mut_slice()).unwrap_or(0);
        let own = b.as_mut().and_then(|b| pow2::normalize(b.as_mut_slice())).unwrap_or(0);
        let ridge = ridge.map(|ridge| pow2::scale(ridge, -2 * size));
        let is_sound = ridge.is_none_or(f64::is_finite);
        ensure!(is_sound, out_of_range, "ridge", "it is over 1e308 times the squared operator");
        Ok(Self { a, b, ridge, exponent: own - size })
    }
}

impl<T: Scalar> Problem for Normalized<T> {
    fn solve(&self) -> Result<Data> {
        // Elimination is twenty times as quick, and sound unless a pivot is at rounding level.
        let is_regular = |lu: &Lu<T>| lu.pivot_ratio() > 4.0 * f64::EPSILON * self.a.rows() as f64;
        let lu = self.ridge.is_none().then(|| Lu::new(self.a.view()).ok()).flatten();
        let mut x = match (lu.filter(is_regular), &self.b) {
            (Some(lu), Some(b)) => lu.solve(b.view())?,
            (_, Some(b)) => least_squares(self.a.view(), b.view())?,
            (_, None) => pinv(self.a.view())?,
        };
        pow2::scale_slice(x.as_mut_slice(), self.exponent);
        let is_finite = x.view().check_finite("solve").is_ok();
        ensure!(is_finite, out_of_range, "solve", "the solution is beyond the range of float64");
        Ok(Tensor::from(x).into())
    }

    fn residual(&self, x: &Data) -> Result<f64> {
        let (a, mut x) = (&self.a, matrix::<T>(x, self.a.cols())?);
        pow2::scale_slice(x.as_mut_slice(), -self.exponent);
        let (mut image, target) = match (self.ridge, &self.b) {
            (None, Some(b)) => (a.matmul(x.view())?, b.clone()),
            (_, Some(b)) => {
                (a.adjoint().matmul(a.matmul(x.view())?.view())?, a.adjoint().matmul(b.view())?)
            }
            // The product of a matrix and its inverse is formed on the shorter side.
            (_, None) if a.rows() <= a.cols() => {
                (a.adjoint().matmul(a.matmul(x.view())?.view())?, a.adjoint().to_matrix()?)
            }
            (_, None) => {
                (a.adjoint().matmul(a.view())?.matmul(x.view())?, a.adjoint().to_matrix()?)
            }
        };
        if let Some(ridge) = self.ridge {
            image.axpy(T::from_f64(ridge), &x)?;
        }
        image.axpy(-T::ONE, &target)?;
        let misfit = image.norm();
        Ok(if misfit == 0.0 { 0.0 } else { misfit / target.norm() })
    }
}
