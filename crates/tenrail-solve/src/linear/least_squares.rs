//! Least squares with Tikhonov regularization, multivariate regression and the pseudo-inverse (Lee
//! and Cichocki, 2016), by sweeps over the normal equations.

use tenrail_core::iterate::not_negative;
use tenrail_core::{Fit, Report, Result, Scalar, Stop, Truncation, shape};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};

use super::direct;
use crate::engine::operator::{Normalized, cross, exact, misfit, on_columns, shifted};
use crate::engine::settings::{Sweeps, solver};
use crate::linear::LinearSolver;

/// Minimizes `|A x - b|² + ridge |L x|²`, for an operator of any shape. Without a ridge it seeks the
/// shortest minimizer.
///
/// The report has the true relative residual of the normal equations.
///
/// ```
/// # use tenrail_formats::{Network, Tt, TtMatrix};
/// # use tenrail_solve::LeastSquares;
/// let (a, b) = (TtMatrix::<f64>::identity(&[2; 50])?, Tt::ones(&[2; 50])?);
/// let x = LeastSquares::new(1e-10).ridge(3.0).solve(&a, &b)?.converged()?;
/// assert!((x.entry(&[1; 50])? - 0.25).abs() < 1e-10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LeastSquares<T> {
    sweeps: Sweeps,
    ridge: f64,
    regularizer: Option<TtMatrix<T>>,
    start: Option<Tt<T>>,
}

solver!(LeastSquares<T> { ridge: 0.0, regularizer: None, start: None });

type Widen<'a, T> = &'a dyn Fn(&TtMatrix<T>) -> Result<TtMatrix<T>>;

impl<T: Scalar> LeastSquares<T> {
    tenrail_core::setters! {
        /// Sets the weight of the penalty. The default is 0.
        ridge: f64;
        /// Sets `L`, such as a gradient. The default is the identity.
        regularizer: &TtMatrix<T>;
        /// Sets the starting guess. For a block or a matrix of unknowns it is their train.
        start: &Tt<T>;
    }

    /// Solves for one right-hand side.
    pub fn solve(&self, a: &TtMatrix<T>, b: &Tt<T>) -> Result<Fit<Tt<T>>> {
        self.widened(a, b, &|a| Ok(a.clone()))
    }

    /// Solves with each operator passed through `widen`, which makes it act on every column of the unknown.
    fn widened(&self, a: &TtMatrix<T>, b: &Tt<T>, widen: Widen<'_, T>) -> Result<Fit<Tt<T>>> {
        not_negative("ridge", "the weight", self.ridge)?;
        self.sweeps.check()?;
        shape::check_same("least squares", widen(a)?.row_sizes(), &b.shape())?;
        let normal = match &self.regularizer {
            Some(l) => cross(a, a)?
                .add(&cross(l, l)?.scale(Scaled::from(self.ridge).cast::<T>())?)?
                .without_redundancy()?,
            None => shifted(&cross(a, a)?, self.ridge)?,
        };
        let normal = widen(&normal)?;
        let rhs = widen(&a.adjoint()?)?.apply(b)?.round(&Truncation::exact())?.value;
        if rhs.scaled_norm()?.is_zero() {
            return exact(rhs);
        }
        let fit = LinearSolver::from(self.sweeps.clone()).galerkin(
            &normal,
            &rhs,
            (&normal, &rhs),
            self.start.as_ref(),
        )?;
        if self.ridge > 0.0 || !fit.report.converged() {
            return Ok(fit);
        }
        let adjoint = a.adjoint()?;
        self.shortened((&widen(a)?, &widen(&cross(&adjoint, &adjoint)?)?), fit, (&normal, &rhs))
    }

    /// Takes from a minimizer its part in the null space: what is left is `A^H y`, where `A A^H y = A x`.
    fn shortened(
        &self,
        (a, gram): (&TtMatrix<T>, &TtMatrix<T>),
        mut fit: Fit<Tt<T>>,
        (normal, rhs): (&TtMatrix<T>, &Tt<T>),
    ) -> Result<Fit<Tt<T>>> {
        let (adjoint, allowed) = (
            a.adjoint()?,
            self.sweeps.tolerance.unwrap_or(2.0 * fit.report.error).max(1e3 * T::EPSILON),
        );
        let image = a.apply(&fit.value)?.round(&Truncation::exact())?.value;
        // A ridge at the level of rounding keeps `y` out of the null space, where it would only add noise.
        let gram =
            shifted(gram, Scaled::new(16.0 * T::EPSILON, Normalized::new(gram)?.exponent).over(0))?;
        let dual = LinearSolver::from(self.sweeps.inner(0.01)).galerkin(
            &gram,
            &image,
            (&gram, &image),
            None,
        )?;
        let short = adjoint.apply(&dual.value)?;
        if short.relative_error(&fit.value)? > allowed.sqrt() {
            let short = short
                .round(&Truncation::tolerance(0.01 * allowed).with_rank(self.sweeps.cap()))?
                .value;
            let error = misfit(normal, &short, Some(rhs))?.ratio(rhs.scaled_norm()?);
            let polished = match error <= allowed {
                true => Fit::new(short, Report::new(Stop::Converged, error)),
                false => LinearSolver::from(self.sweeps.inner(1.0)).galerkin(
                    normal,
                    rhs,
                    (normal, rhs),
                    Some(&short),
                )?,
            };
            if polished.report.converged() {
                (fit.value, fit.report.error) = (polished.value, polished.report.error);
            } else {
                fit.report.notes.push(
                    "the solution may not be the shortest one: a ridge makes it unique".into(),
                );
            }
        }
        Ok(fit)
    }

    /// Solves for several right-hand sides at once.
    pub fn solve_block(&self, a: &TtMatrix<T>, b: &BlockTt<T>) -> Result<Fit<BlockTt<T>>> {
        self.widened(a, b.train(), &|a| a.kron(&TtMatrix::identity(&[b.count()])?))?
            .try_map(BlockTt::from_train)
    }

    /// Multivariate regression: the matrix `X` that minimizes `|A X - B|² + ridge |L X|²`.
    pub fn solve_matrix(&self, a: &TtMatrix<T>, b: &TtMatrix<T>) -> Result<Fit<TtMatrix<T>>> {
        shape::check_same("regression", a.row_sizes(), b.row_sizes())?;
        if self.regularizer.is_none() && direct::suits_regression(a, b) {
            not_negative("ridge", "the weight", self.ridge)?;
            self.sweeps.check()?;
            return direct::regression(a, b, self.ridge, &self.sweeps);
        }
        let fit = self.widened(a, b.train(), &|a| on_columns(a, b.col_sizes()))?;
        fit.try_map(|x| TtMatrix::from_train(x, a.col_sizes(), b.col_sizes()))
    }

    /// The regularized pseudo-inverse `(A^H A + ridge L^H L)⁻¹ A^H`: without a ridge, Moore and Penrose's.
    /// Singular values too small to show in the residual may count as zero, and the report then notes it.
    ///
    /// ```
    /// # use tenrail_formats::operators::{Boundary, laplace};
    /// let singular = laplace::<f64>(&[[2; 4]], Boundary::Neumann)?;
    /// let inverse = tenrail_solve::LeastSquares::new(1e-9).pseudo_inverse(&singular)?.converged()?;
    /// assert!((inverse.matmul(&singular)?.trace()? - 15.0).abs() < 1e-6); // its rank
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn pseudo_inverse(&self, a: &TtMatrix<T>) -> Result<Fit<TtMatrix<T>>> {
        let mut fit = self.solve_matrix(a, &TtMatrix::identity(a.row_sizes())?)?;
        if self.ridge == 0.0 && fit.report.converged() {
            let accuracy = self.sweeps.tolerance.unwrap_or(fit.report.error).max(1e3 * T::EPSILON);
            fit.report.notes.extend(uninverted(a, &fit.value, accuracy)?);
        }
        Ok(fit)
    }
}

/// A note on the directions that `inverse` leaves out. The trace of its product with `a` counts the others.
fn uninverted<T: Scalar>(
    a: &TtMatrix<T>,
    inverse: &TtMatrix<T>,
    accuracy: f64,
) -> Result<Option<String>> {
    let digits = |sizes: &[usize]| sizes.iter().map(|&size| (size as f64).log10()).sum::<f64>();
    let full = digits(a.row_sizes()).min(digits(a.col_sizes()));
    let trace = inverse.adjoint()?.train().scaled_dot(a.train())?;
    let share = 1.0 - 10f64.powf(trace.log10_abs() - full);
    Ok((share > accuracy.max(0.5 * 10f64.powf(-full))).then(|| {
        format!(
            "a share of {share:.1e} of the singular values counts as zero: they are zero, or too small for the tolerance"
        )
    }))
}
