//! Truncated iterations on trains as single calls: scaled, checked, and preconditioned where possible.

use tenrail_core::{Fit, Result, Rng, Scalar, Truncation, TryVec};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};

use super::exponential_sum::AUTOMATIC_ERROR;
use super::{EigenMethod, LinearMethod, Truncated, exponential_sum};
use crate::engine::operator::{UnitSystem, check_hermitian};
use crate::engine::settings::Sweeps;
use crate::spectral::{Eigenpairs, Eigensolver};

impl<T: Scalar> Truncated<T, Tt<T>> {
    /// These settings, with an exponential sum where there is no preconditioner and `a` has one.
    fn preconditioned_for(&self, a: &TtMatrix<T>) -> Self {
        let preconditioner =
            self.preconditioner.clone().or_else(|| exponential_sum(a, AUTOMATIC_ERROR).ok());
        Self { preconditioner, ..self.clone() }
    }

    /// [`solve_in_format`](Self::solve_in_format) at any scale. A definite Kronecker sum is preconditioned, and CG refuses
    /// an operator that is not Hermitian.
    pub fn solve(&self, method: LinearMethod, a: &TtMatrix<T>, b: &Tt<T>) -> Result<Fit<Tt<T>>> {
        if method == LinearMethod::Cg {
            check_hermitian("cg", a)?
        } else {
            a.check_square("solve")?
        }
        let unit = UnitSystem::new("solve", a, b)?;
        let solver =
            Self { start: unit.guess(self.start.as_ref())?, ..self.preconditioned_for(&unit.a) };
        solver.solve_in_format(method, &unit.a, &unit.b)?.try_map(|x| unit.restore(&x))
    }

    /// The eigenpairs that `problem` asks for: its count, end of the spectrum, metric, start and seed.
    /// Without a start, one sweep at the lowest rank makes one: iterates from noise have no low rank.
    ///
    /// ```
    /// # use tenrail_formats::operators::{Boundary, laplace};
    /// # use tenrail_solve::Eigensolver;
    /// # use tenrail_solve::truncated::{EigenMethod, Truncated};
    /// let (a, problem) = (laplace::<f64>(&[[6]; 4], Boundary::Dirichlet)?, Eigensolver::new(1e-8));
    /// let pairs = Truncated::new(1e-6).eigenpairs(EigenMethod::Lobpcg, &problem, &a)?.converged()?;
    /// assert!((pairs.values[0] / problem.solve(&a)?.value.values[0] - 1.0).abs() < 1e-8);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn eigenpairs(
        &self,
        method: EigenMethod,
        problem: &Eigensolver<T>,
        a: &TtMatrix<T>,
    ) -> Result<Fit<Eigenpairs<T>>> {
        let ((pencil, mut start), rng) = (problem.pose(a)?, &mut Rng::new(problem.sweeps.seed));
        if problem.start.is_none() {
            let rough = Sweeps::new(0.0).max_rank(start.train().max_rank()).max_iters(1);
            start = rough.run(&pencil, &[start])?.value.vectors.swap_remove(0);
        }
        // Noise leads away from a start that is an eigenvector, or that repeats one.
        let noisy = |k| {
            Tt::linear_combination(&[
                (T::ONE, &start.vector(k)?),
                (T::from_f64(1e-3), &Tt::random(a.col_sizes(), 1, rng)?),
            ])
        };
        let start = (0..start.count()).map(noisy).try_vec()?;
        let (a, metric) = (&pencil.operator, pencil.metric());
        let fit = self.preconditioned_for(a).eigenpairs_from(method, a, metric, &start)?;
        let fit = fit.try_map(|pairs| {
            let vectors = BlockTt::from_vectors(&pairs.vectors.iter().collect::<Vec<_>>())?;
            Ok((pairs.values, vectors.round(&Truncation::exact())?.value))
        })?;
        let sweeps = Sweeps::new(0.0).max_ranks(&self.space.caps).control(self.control.silent());
        pencil.verified(&Sweeps { tolerance: self.tolerance, ..sweeps }, fit)
    }
}
