//! Square linear systems, by Galerkin projection onto the active cores (Holtz, Rohwedder and
//! Schneider, 2012; Dolgov and Savostyanov, 2014).

use tenrail_core::iterate::End;
use tenrail_core::{Fit, Matrix, Result, Scalar, Stop, Truncation, shape};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};

use crate::engine::local::solve_linear;
use crate::engine::operator::{Normalized, asymmetry, cross, exact, misfit, product, single};
use crate::engine::settings::{Step, Sweeps, continued, solver};
use crate::engine::{Local, Problem, Solution, Term};
use crate::spectral::eigen::rough_extreme;

/// Solves `A x = b` for a square operator: definite, indefinite or not symmetric.
///
/// The report has the true `|A x - b| / |b|`.
///
/// ```
/// # use tenrail_formats::{Network, Tt, operators::{self, Boundary}};
/// # use tenrail_solve::LinearSolver;
/// let a = operators::laplace::<f64>(&[[2; 10]], Boundary::Dirichlet)?;
/// let x = LinearSolver::new(1e-8).solve(&a, &Tt::ones(&[2; 10])?)?.converged()?;
/// assert!((x.entry(&[0; 10])? - 512.0).abs() < 1e-4);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct LinearSolver<T> {
    sweeps: Sweeps,
    start: Option<Tt<T>>,
    preconditioner: Option<TtMatrix<T>>,
}

solver!(LinearSolver<T> { start: None, preconditioner: None });

impl<T: Scalar> LinearSolver<T> {
    tenrail_core::setters! {
        /// Sets the starting guess. For several right-hand sides it is the train of their block.
        start: &Tt<T>;
        /// Sweeps over `P A x = P b`, for an approximate inverse `P`. The residual stays that of `A x = b`.
        preconditioner: &TtMatrix<T>;
    }

    /// Solves the system.
    pub fn solve(&self, a: &TtMatrix<T>, b: &Tt<T>) -> Result<Fit<Tt<T>>> {
        a.check_square("solve")?;
        shape::check_same("solve", a.row_sizes(), &b.shape())?;
        self.sweeps.check()?;
        // Rounding tells a right-hand side that is only the noise of cancelled terms.
        if b.round(&Truncation::rank(1))?.value.scaled_norm()?.is_zero() {
            return exact(Tt::zeros(a.col_sizes())?);
        }
        let first = match &self.preconditioner {
            Some(p) => self.galerkin(&product(p, a)?, &p.apply(b)?, (a, b), self.start.as_ref())?,
            None => self.galerkin(a, b, (a, b), self.start.as_ref())?,
        };
        let left = self.sweeps.max_iters - first.report.iterations;
        if first.report.stop != Stop::Stalled
            || first.report.error < T::EPSILON.powf(0.25)
            || left == 0
        {
            return Ok(first);
        }
        // The projections of an indefinite operator can be singular, while those of A^H A cannot.
        let again = self.clone().max_iters(left);
        let mut second = again.galerkin(&cross(a, a)?, &a.adjoint()?.apply(b)?, (a, b), None)?;
        if second.report.error >= first.report.error {
            return Ok(first);
        }
        let note =
            "the projected systems stalled, so the last sweeps minimized the residual instead";
        second.report.notes.push(note.into());
        Ok(continued(first.report, second))
    }

    /// Solves for several right-hand sides at once. The residual is that of them all together.
    pub fn solve_block(&self, a: &TtMatrix<T>, b: &BlockTt<T>) -> Result<Fit<BlockTt<T>>> {
        let widen = |a: &TtMatrix<T>| a.kron(&TtMatrix::identity(&[b.count()])?);
        let solver = Self {
            preconditioner: self.preconditioner.as_ref().map(widen).transpose()?,
            ..self.clone()
        };
        solver.solve(&widen(a)?, b.train())?.try_map(BlockTt::from_train)
    }

    /// Sweeps over `a x = b`, and judges by the `original` system.
    pub(crate) fn galerkin(
        &self,
        a: &TtMatrix<T>,
        b: &Tt<T>,
        original: (&TtMatrix<T>, &Tt<T>),
        start: Option<&Tt<T>>,
    ) -> Result<Fit<Tt<T>>> {
        let (Normalized { operator, exponent }, norm) = (Normalized::new(a)?, b.scaled_norm()?);
        let (b, hermitian) = (b.normalized()?, asymmetry(a)? < 1e3 * T::EPSILON);
        let unit = Scaled::new(T::from_f64(norm.mantissa()), norm.exponent() - exponent);
        let guess = match start {
            Some(start) if !norm.is_zero() => {
                Some(start.scale(Scaled::new(unit.mantissa().reciprocal(), -unit.exponent()))?)
            }
            _ if self.sweeps.step == Step::Als => None,
            _ => Some(b.round(&Truncation::rank(self.sweeps.cap().min(4)))?.value),
        };
        let guess = self.sweeps.start(
            guess.as_ref().map(single).transpose()?.as_ref(),
            a.col_sizes(),
            1,
        )?;
        let own = std::ptr::eq(a, original.0);
        let exponent = if own { exponent } else { Normalized::new(original.0)?.exponent };
        let norm = original.1.scaled_norm()?;
        let problem = Galerkin { operator, b, hermitian, unit, original, exponent, norm };
        let mut fit = self.sweeps.run(&problem, &[guess])?;
        if fit.report.converged() && fit.report.error >= 1.0 {
            // The best answer at a rank to a definite system is nearest in energy, whatever its residual.
            let extreme = |largest| rough_extreme(&problem.operator, largest, &self.sweeps.control);
            let is_best = hermitian
                && self.sweeps.tolerance.is_none()
                && (extreme(false)? > 4.0 * T::EPSILON || extreme(true)? < -4.0 * T::EPSILON);
            if !is_best {
                fit.report.overrule(End::finished(self.sweeps.may_bind(&fit.value.vectors)));
                fit.report.notes.push("the residual is no smaller than that of zero".into());
            }
        }
        fit.try_map(|found| found.vectors[0].vector(0)?.scale(unit))
    }
}

/// A system at the scale of 1, whose solution times `unit` is that of the original.
struct Galerkin<'a, T> {
    operator: TtMatrix<T>,
    b: Tt<T>,
    hermitian: bool,
    unit: Scaled<T>,
    original: (&'a TtMatrix<T>, &'a Tt<T>),
    /// The power of two that is near the norm of the original operator.
    exponent: i64,
    norm: Scaled<f64>,
}

impl<T: Scalar> Problem<T> for Galerkin<'_, T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![Term::coupling(0, Some(&self.operator), 0), Term::source(0, None, &self.b)]
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let b = local.source(1)?;
        let wanted = 0.5 * local.tolerance() * b.norm();
        solve_linear(
            local.term(0)?,
            b.into_vec(),
            blocks[0].as_mut_slice(),
            wanted,
            self.hermitian,
        )?;
        Solution::linear(&[-1.0, 1.0])
    }

    fn residuals(&self, vectors: &[BlockTt<T>], _: &Solution<T>) -> Result<Vec<f64>> {
        let x = vectors[0].vector(0)?.scale(self.unit)?;
        let residual = misfit(self.original.0, &x, Some(self.original.1))?.ratio(self.norm);
        // A singular operator is regular by its rounding errors, and a huge x can seem to solve it.
        let noise = (x.scaled_norm()? * Scaled::new(T::EPSILON, self.exponent)).ratio(self.norm);
        Ok(vec![if noise > 1e-3 { residual + 4.0 * noise } else { residual }])
    }
}
