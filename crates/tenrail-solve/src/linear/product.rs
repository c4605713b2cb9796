//! An operator times a train, fitted by sweeps (Verstraete and Cirac, 2004; Oseledets, 2011).

use tenrail_core::iterate::End;
use tenrail_core::{Fit, Matrix, Result, Scalar, Truncation, shape};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};

use crate::engine::operator::{exact, misfit, single};
use crate::engine::settings::{Step, Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Term};

/// Fits a train to `A x`. The exact product, whose ranks are those of both multiplied, is never formed.
///
/// ```
/// # use tenrail_formats::{Network, Tt, operators::{self, Boundary}};
/// # use tenrail_solve::OperatorProduct;
/// let a = operators::laplace::<f64>(&[[2; 40]], Boundary::Dirichlet)?;
/// let y = OperatorProduct::new(1e-6).apply(&a, &Tt::unit(&[2; 40], &[0; 40])?)?.converged()?;
/// assert!((y.entry(&[0; 40])? - 2.0).abs() < 1e-6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct OperatorProduct<T> {
    sweeps: Sweeps,
    start: Option<Tt<T>>,
}

solver!(OperatorProduct<T> { start: None });

impl<T: Scalar> OperatorProduct<T> {
    tenrail_core::setters! {
        /// Sets the starting guess.
        start: &Tt<T>;
    }

    /// Fits the product. The report has its true relative error.
    pub fn apply(&self, a: &TtMatrix<T>, x: &Tt<T>) -> Result<Fit<Tt<T>>> {
        shape::check_same("operator times vector", a.col_sizes(), &x.shape())?;
        self.sweeps.check()?;
        let norm = misfit(a, x, None)?;
        if norm.is_zero() {
            return exact(Tt::zeros(a.row_sizes())?);
        }
        // Unlike a random start, the product with a rough `x` overlaps the answer in any dimension.
        let rough = || {
            a.apply(&x.round(&Truncation::rank(1))?.value)?
                .round(&Truncation::rank(self.sweeps.cap().min(4)))
        };
        let guess = match &self.start {
            None if self.sweeps.step == Step::Als => None,
            None => Some(rough()?.value),
            given => given.clone(),
        };
        let guess = guess.map(|guess| single(&guess.normalized()?)).transpose()?;
        let start = self.sweeps.start(guess.as_ref(), a.row_sizes(), 1)?;
        let problem = Nearest {
            a,
            x: x.scale(Scaled::new(T::from_f64(1.0 / norm.mantissa()), -norm.exponent()))?,
        };
        let mut fit = self.sweeps.run(&problem, &[start])?;
        if fit.report.error >= 1.0 {
            fit.report.overrule(End::finished(self.sweeps.may_bind(&fit.value.vectors)));
        }
        fit.try_map(|found| found.vectors[0].vector(0)?.scale(norm.cast::<T>()))
    }
}

/// The train nearest to a product of norm 1.
struct Nearest<'a, T> {
    a: &'a TtMatrix<T>,
    x: Tt<T>,
}

impl<T: Scalar> Problem<T> for Nearest<'_, T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![Term::source(0, Some(self.a), &self.x), Term::coupling(0, None, 0)]
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let mut change = std::mem::replace(&mut blocks[0], local.source(0)?);
        change.axpy(-T::ONE, &blocks[0])?;
        Ok(Solution::linear(&[1.0, -1.0])?.with_progress(-blocks[0].norm().powi(2), change.norm()))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], _: &Solution<T>) -> Result<Vec<f64>> {
        Ok(vec![misfit(self.a, &self.x, Some(&vectors[0].vector(0)?))?.over(0)])
    }
}
