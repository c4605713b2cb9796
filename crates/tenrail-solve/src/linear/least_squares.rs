//! Least squares with Tikhonov regularization, multivariate regression and the pseudo-inverse (Lee
//! and Cichocki, 2016), by sweeps over the normal equations.

use tenrail_core::iterate::not_negative;
use tenrail_core::{Fit, Report, Result, Scalar, Stop, Truncation, shape};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};

use super::direct::{Dense, Route, allowed_residual, not_shortest};
use crate::engine::operator::{Normalized, cross, exact, misfit, on_columns, shifted};
use crate::engine::settings::{DEFAULT_CAP, Step, Sweeps, solver};
use crate::linear::LinearSolver;
use crate::spectral::Eigensolver;

/// The rank and the sweeps of the search for a null vector.
const PROBE_RANK: usize = 16;
const PROBE_SWEEPS: usize = 6;
/// How many times the cap the ranks of the dual solution may be.
const DUAL_RANKS: usize = 4;

/// Minimizes `|A x - b|² + ridge |L x|²`, for an operator of any shape. Without a ridge it seeks the
/// shortest minimizer, and has converged only if its part in the null space is at most the root of the tolerance.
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
        shape::check_same("least squares", a.row_sizes(), &b.shape())?;
        let b = TtMatrix::from_train(b.clone(), a.row_sizes(), &vec![1; b.order()])?;
        Ok(self.solve_matrix(a, &b)?.map(|x| x.train().clone()))
    }

    /// Solves for several right-hand sides at once.
    pub fn solve_block(&self, a: &TtMatrix<T>, b: &BlockTt<T>) -> Result<Fit<BlockTt<T>>> {
        shape::check_same("least squares", a.row_sizes(), &b.shape())?;
        // The mode that picks the right-hand side holds the columns of a matrix.
        let extend = |a: &TtMatrix<T>| a.kron(&TtMatrix::identity(&[1])?);
        let solver = Self {
            regularizer: self.regularizer.as_ref().map(extend).transpose()?,
            ..self.clone()
        };
        let (a, cols) = (extend(a)?, [vec![1; b.order()], vec![b.count()]].concat());
        let b = TtMatrix::from_train(b.train().clone(), a.row_sizes(), &cols)?;
        solver.solve_matrix(&a, &b)?.try_map(|x| BlockTt::from_train(x.train().clone()))
    }

    /// Multivariate regression: the matrix `X` that minimizes `|A X - B|² + ridge |L X|²`.
    pub fn solve_matrix(&self, a: &TtMatrix<T>, b: &TtMatrix<T>) -> Result<Fit<TtMatrix<T>>> {
        shape::check_same("regression", a.row_sizes(), b.row_sizes())?;
        self.regress(a, Some(b))
    }

    /// The same, where no `b` is the identity.
    fn regress(&self, a: &TtMatrix<T>, b: Option<&TtMatrix<T>>) -> Result<Fit<TtMatrix<T>>> {
        not_negative("ridge", "the weight", self.ridge)?;
        self.sweeps.check()?;
        if let Some(l) = &self.regularizer {
            shape::check_same("regularizer", a.col_sizes(), l.col_sizes())?;
        }
        let targets = b.map_or(a.row_sizes(), TtMatrix::col_sizes);
        let dense = || Dense::new(a, b, self.ridge, self.regularizer.as_ref(), &self.sweeps);
        let route = Route::of(a, b, self.regularizer.as_ref());
        if route == Route::Dense {
            return dense()?.solve();
        }
        let gram = cross(a, a)?;
        let normal = match &self.regularizer {
            Some(l) => gram
                .add(&cross(l, l)?.scale(Scaled::from(self.ridge).cast::<T>())?)?
                .without_redundancy()?,
            None => shifted(&gram, self.ridge)?,
        };
        let rhs = b
            .map_or_else(|| a.adjoint(), |b| a.adjoint()?.matmul(b))?
            .train()
            .round(&Truncation::exact())?
            .value;
        let as_matrix = |x| TtMatrix::from_train(x, a.col_sizes(), targets);
        if rhs.scaled_norm()?.is_zero() {
            return exact(as_matrix(rhs)?);
        }
        let wide = on_columns(&normal, targets)?;
        let solver = LinearSolver::from(self.sweeps.clone());
        let fit = solver.galerkin(&wide, &rhs, (&wide, &rhs), self.start.as_ref())?;
        if !fit.report.converged() || (self.ridge > 0.0 && self.regularizer.is_none()) {
            return fit.try_map(as_matrix);
        }
        if route == Route::SweepsCheckedDensely {
            return dense()?.shortened(fit.try_map(as_matrix)?);
        }
        if self.ridge > 0.0 || self.is_definite(&normal)? {
            return fit.try_map(as_matrix);
        }
        self.shortened(a, targets, fit, (&wide, &rhs))?.try_map(as_matrix)
    }

    /// Whether the least eigenvalue is found clear of zero, so that there is only one minimizer.
    fn is_definite(&self, gram: &TtMatrix<T>) -> Result<bool> {
        let probe = Eigensolver::new(1e-3)
            .max_rank(PROBE_RANK)
            .max_iters(PROBE_SWEEPS)
            .control(self.sweeps.control.silent());
        let least = probe.sweep(&Normalized::new(gram)?.operator)?.value;
        Ok(least.values[0] > 2.0 * least.error_bounds[0])
    }

    /// Takes from a minimizer its part in the null space: what is left is `A^H y`, where `A A^H y = A x`.
    fn shortened(
        &self,
        a: &TtMatrix<T>,
        targets: &[usize],
        mut fit: Fit<Tt<T>>,
        (normal, rhs): (&TtMatrix<T>, &Tt<T>),
    ) -> Result<Fit<Tt<T>>> {
        let (adjoint, allowed) = (a.adjoint()?, allowed_residual::<T>(&self.sweeps, &fit.report));
        let gram = cross(&adjoint, &adjoint)?;
        // A ridge at the level of rounding keeps `y` out of the null space, where it would only add noise.
        let gram =
            shifted(&gram, Scaled::new(16.0 * T::EPSILON, Normalized::new(&gram)?.exponent))?;
        let image = on_columns(a, targets)?.apply(&fit.value)?.round(&Truncation::exact())?.value;
        // The cap is for `x`, and `y` may need more.
        let cap =
            self.sweeps.cap().max(DEFAULT_CAP.min(DUAL_RANKS.saturating_mul(self.sweeps.cap())));
        let dual = self.sweeps.inner(0.01).step(Step::Amen).max_rank(cap);
        let gram = on_columns(&gram, targets)?;
        let dual = LinearSolver::from(dual).galerkin(&gram, &image, (&gram, &image), None)?;
        let short = on_columns(&adjoint, targets)?.apply(&dual.value)?;
        if short.relative_error(&fit.value)? <= allowed.sqrt() {
            return Ok(fit);
        }
        let caps = Truncation::ranks(&self.sweeps.caps(a.order())?);
        let rounded = short.round(&caps.with_tolerance(0.01 * allowed))?;
        let error = misfit(normal, &rounded.value, Some(rhs))?.ratio(rhs.scaled_norm()?);
        let polished = match error <= allowed {
            true => Fit::new(rounded.value, Report::new(Stop::Converged, error)),
            false => LinearSolver::from(self.sweeps.inner(1.0)).galerkin(
                normal,
                rhs,
                (normal, rhs),
                Some(&rounded.value),
            )?,
        };
        self.sweeps
            .control
            .check("least squares")
            .unwrap_or_else(|_| fit.report.stop = Stop::Cancelled);
        if polished.report.converged() && short.relative_error(&polished.value)? <= allowed.sqrt() {
            (fit.value, fit.report.error) = (polished.value, polished.report.error);
        } else {
            not_shortest(&mut fit.report, rounded.report.stop == Stop::RankCap);
        }
        Ok(fit)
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
        let mut fit = self.regress(a, None)?;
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
