//! The dominant eigenvalue of an operator that need not be Hermitian: transfer-matrix renormalization
//! (TMRG; Nishino, 1995; Bursill, Xiang and Gehring, 1996; Wang and Xiang, 1997).
//!
//! Each of the two vectors has orthonormal frames of its own, which are stable where a shared pair of
//! oblique ones is not. The value is their two-sided Rayleigh quotient, whose error is the product of theirs.

use tenrail_core::iterate::End;
use tenrail_core::{Complex64, Fit, Matrix, Report, Result, Scalar, shape};
use tenrail_formats::{BlockTt, Scaled, Tt, TtMatrix};
use tenrail_linalg::krylov::{Dense, System, arnoldi};
use tenrail_linalg::{eig, vector};

use super::accuracy::rounding;
use super::pencil::solution_residuals;
use crate::engine::operator::{Normalized, single, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Term};

/// The vectors of a local Krylov space, beyond its start.
const DEPTH: usize = 12;
/// Up to this dimension the value is checked against the dense spectrum.
const CHECKED: usize = 256;
/// The weight of the random part of a start, beside the uniform vector.
const NOISE: f64 = 0.1;

/// An eigenvalue with its vectors, both of norm 1.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct DominantPair<T> {
    /// The eigenvalue, however large: that of a transfer matrix grows exponentially with its modes.
    pub value: Scaled<T>,
    /// The vector with `A v = λ v`.
    pub right: Tt<T>,
    /// The vector with `uᴴ A = λ uᴴ`.
    pub left: Tt<T>,
    /// The relative error of the value: the residual over `|uᴴ v|`, which bounds it to first order. Above a
    /// tenth, that gives way to the estimate from the residual's square.
    pub relative_error_bound: f64,
}

/// Finds the eigenvalue of the largest modulus, with its left and right vectors, by sweeps.
///
/// That eigenvalue must be alone in its modulus, as it is for a transfer matrix of positive entries. There,
/// vectors of one sign prove that it was found. The error is the larger `|A v - λ v| / |λ|` of the two, and
/// that of the value is about its square over `|uᴴ v|`.
///
/// ```
/// # use tenrail_core::MatRef;
/// # use tenrail_formats::TtMatrix;
/// # use tenrail_solve::TransferSolver;
/// let site = MatRef::new(&[1.0f64, 4.0, 1.0, 1.0], 2, 2)?; // its eigenvalues are 3 and -1
/// let pair = TransferSolver::new(1e-9).solve(&TtMatrix::rank_one(&[site; 20])?)?.converged()?;
/// assert!((pair.value.value()? / 3f64.powi(20) - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct TransferSolver {
    sweeps: Sweeps,
}

solver!(TransferSolver {});

impl TransferSolver {
    /// Finds the value and its vectors.
    pub fn solve<T: Scalar>(&self, a: &TtMatrix<T>) -> Result<Fit<DominantPair<T>>> {
        a.check_square("transfer matrix")?;
        let random = self.sweeps.start::<T>(None, a.col_sizes(), 1)?.vector(0)?.normalized()?;
        let uniform = Tt::ones(a.col_sizes())?.normalized()?;
        let start = Tt::linear_combination(&[(T::ONE, &uniform), (T::from_f64(NOISE), &random)])?;
        let Normalized { operator, exponent } = Normalized::new(a)?;
        let dominant = |operator: &TtMatrix<T>| {
            let fit = self.sweeps.run(&Dominant(operator), &[single(&start)?])?;
            fit.try_map(|found| found.vectors[0].vector(0)?.normalized())
        };
        let (right, left) = (dominant(&operator)?, dominant(&operator.adjoint()?)?);
        let image = operator.apply(&right.value)?;
        let (own, overlap) =
            (right.value.scaled_dot(&image)?, left.value.scaled_dot(&right.value)?);
        let mut report = Report::worst([right.report, left.report]);
        // The vectors of different values are orthogonal, and so are those of a defective one.
        let (mut value, cosine) = (own, overlap.over(0).modulus());
        let second_order = 16.0 * T::EPSILON.max(report.error * report.error) / cosine;
        let mut bound =
            ((report.error + rounding::<T>(a.order())) / cosine).min(second_order.max(0.1));
        if second_order < 1.0 {
            let both = left.value.scaled_dot(&image)?;
            value = Scaled::new(
                both.mantissa() * overlap.mantissa().reciprocal(),
                both.exponent() - overlap.exponent(),
            );
        } else {
            report.notes.push(
                "the two vectors are orthogonal to their accuracy, so the value is uncertain"
                    .into(),
            );
            report.overrule(End::Failed);
        }
        if report.converged() && shape::saturating_len(a.col_sizes()) <= CHECKED {
            let distance = distance_to_dominant(&operator, value.over(0).cast())?;
            if distance > 2.0 * bound + self.sweeps.tolerance.unwrap_or(0.0) {
                report.notes.push("another eigenvalue has a larger modulus: raise the rank cap, or try another step or seed".into());
                report.overrule(End::finished(
                    self.sweeps.may_bind(&[single(&right.value)?, single(&left.value)?]),
                ));
            }
            bound = bound.max(distance);
        }
        let (value, right, left) = (value * two_to(exponent), right.value, left.value);
        Ok(Fit::new(DominantPair { value, right, left, relative_error_bound: bound }, report))
    }
}

/// How far `value` is from the nearest eigenvalue of the largest modulus, relative to that modulus.
fn distance_to_dominant<T: Scalar>(a: &TtMatrix<T>, value: Complex64) -> Result<f64> {
    let values = eig(a.to_matrix()?.view())?.values;
    let top = vector::max_abs(&values).max(f64::MIN_POSITIVE);
    let dominant = values.iter().filter(|own| own.norm() >= top * (1.0 - T::EPSILON.sqrt()));
    Ok(dominant.map(|own| (own - value).norm() / top).reduce(f64::min).unwrap_or(0.0))
}

/// The right vector of the dominant eigenvalue.
struct Dominant<'a, T>(&'a TtMatrix<T>);

impl<T: Scalar> Problem<T> for Dominant<'_, T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![Term::coupling(0, Some(self.0), 0), Term::coupling(0, None, 0)]
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let operator = local.term(0)?;
        let apply = |x: &Vec<T>| operator.apply(x);
        let found = arnoldi(&System::new(&Dense, &apply), blocks[0].as_slice().to_vec(), DEPTH)?;
        let (value, vector) = found.value;
        blocks[0] = Matrix::from_vec(1, vector.len(), vector)?;
        let coefficients = vec![Matrix::identity(1)?, Matrix::from_vec(1, 1, vec![-value])?];
        Ok(Solution::new(coefficients, value.modulus().max(T::TINY.sqrt())))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>> {
        solution_residuals(self.0, None, &vectors[0], solution)
    }
}
