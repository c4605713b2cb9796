//! The ready problems as single calls: scaled, started at a low rank, and grown.

use tenrail_core::{Fit, Report, Result, Rng, Scalar, SparseTensor, Stop, Truncation, ensure};
use tenrail_formats::{BlockTt, Network, Scaled, Tt, TtMatrix};
use tenrail_linalg::{pow2, vector};

use super::{Approximation, Energy, KnownEntries, Objective, Optimizer, RayleighTrace};
use crate::manifold::{LowRankManifold, Manifold, TtManifold};
use crate::operator::{Normalized, asymmetry, cross};
use crate::truncated::{AUTOMATIC_ERROR, inverse_power};
use crate::{Eigenpairs, Eigensolver, Sweeps};

impl Optimizer {
    /// Grows a train from the ranks of `start`, within the caps.
    fn grown<T: Scalar>(
        &self,
        objective: &dyn Objective<T, TtManifold>,
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        let fit = self.minimize_growing(
            TtManifold::new(&start.shape(), &start.ranks())?,
            objective,
            start,
        )?;
        Ok(fit.map(|(manifold, x)| manifold.value(&x).clone()))
    }

    /// The best approximation of a network by a train.
    pub fn approximate<T: Scalar>(&self, target: &dyn Network<T>) -> Result<Fit<Tt<T>>> {
        let (unit, norm) = (target.to_tt()?.normalized()?, target.scaled_norm()?);
        let truncation = self
            .tolerance
            .into_iter()
            .fold(Truncation::ranks(&self.caps), Truncation::with_tolerance);
        self.grown(&Approximation::new(&unit)?, &unit.round(&truncation)?.value)?
            .try_map(|x| x.scale(norm.cast::<T>()))
    }

    /// Completes the known entries on a manifold of any format, from its ranks upwards. Without a
    /// start, it begins at their mean. The error is that on the known entries.
    pub fn complete<T: Scalar, M: LowRankManifold<T>>(
        &self,
        manifold: M,
        known: &SparseTensor<T>,
        start: Option<&Tt<T>>,
    ) -> Result<Fit<(M, M::Point)>> {
        ensure!(!known.is_empty(), invalid, "complete", "no entry is known");
        let exponent = pow2::exponent(vector::max_abs(known.values()));
        let values: Vec<T> =
            known.values().iter().map(|&value| pow2::scale(value, -exponent)).collect();
        let mean = values.iter().copied().sum::<T>().scale(1.0 / values.len() as f64)
            + T::from_f64(T::EPSILON.sqrt());
        let start = start.map_or_else(
            || Tt::ones(known.shape())?.scale(mean),
            |start| start.scale(Scaled::new(T::ONE, -exponent)),
        )?;
        let fit = self.minimize_growing(
            manifold,
            &KnownEntries::new(known.with_values(values)?),
            &start,
        )?;
        fit.try_map(|(manifold, x)| {
            let x = manifold.point(&manifold.value(&x).scale(Scaled::new(T::ONE, exponent))?)?;
            Ok((manifold, x))
        })
    }

    /// Solves a square system: by its energy if it is positive definite, and else by its squared
    /// residual. A Kronecker sum is preconditioned. The error is the true relative residual.
    pub fn solve<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        b: &Tt<T>,
        start: Option<&Tt<T>>,
    ) -> Result<Fit<Tt<T>>> {
        a.check_square("solve")?;
        tenrail_core::shape::check_same("solve", a.row_sizes(), &b.shape())?;
        let rough = b.round(&Truncation::rank(1))?.value;
        if rough.scaled_norm()?.is_zero() {
            return Ok(Fit::new(rough, Report::new(Stop::Converged, 0.0)));
        }
        let (Normalized { operator: a, exponent }, size) =
            (Normalized::new(a)?, b.scaled_norm()?.exponent());
        let b = b.scale(Scaled::new(T::ONE, -size))?;
        let inverse = |power| inverse_power(&a, AUTOMATIC_ERROR, power).ok();
        let lowest = || {
            Eigensolver::new(1e-3)
                .max_rank(8)
                .max_sweeps(4)
                .solve(&a)
                .map(|fit| fit.value.values[0])
        };
        let objective = if asymmetry(&a)? <= 1e3 * T::EPSILON && lowest()? > 0.0 {
            Energy::new(&a, &b, inverse(1).as_ref())?
        } else {
            let mut normal =
                Energy::new(&cross(&a, &a)?, &a.adjoint()?.apply(&b)?, inverse(2).as_ref())?;
            normal.original = Some((a, b));
            normal
        };
        let start = start.map_or_else(
            || rough.normalized(),
            |start| start.scale(Scaled::new(T::ONE, exponent - size)),
        )?;
        self.grown(&objective, &start)?.try_map(|x| x.scale(Scaled::new(T::ONE, size - exponent)))
    }

    /// The eigenpairs that `problem` asks for: its count, end of the spectrum, metric and start.
    pub fn eigenpairs<T: Scalar>(
        &self,
        problem: &Eigensolver<T>,
        a: &TtMatrix<T>,
    ) -> Result<Fit<Eigenpairs<T>>> {
        let sweeps = Sweeps::new(0.0).max_ranks(&self.caps);
        let (pencil, start) = problem.clone().max_ranks(&self.caps).seed(self.seed).pose(a)?;
        let inverse = inverse_power(&pencil.operator, AUTOMATIC_ERROR, 1).ok();
        let objective =
            RayleighTrace::new(&pencil.operator, pencil.metric.as_ref(), inverse.as_ref())?;
        let (mut caps, noise) = (
            sweeps.caps(a.order())?,
            Tt::random(&start.train().shape(), 1, &mut Rng::new(self.seed))?,
        );
        caps.push(start.count());
        // A start that is already an eigenvector would have no gradient to leave it by.
        let start = Tt::linear_combination(&[
            (T::ONE, start.train()),
            (T::from_f64(T::EPSILON.sqrt()), &noise),
        ])?;
        self.clone().max_ranks(&caps).grown(&objective, &start)?.try_map(|x| {
            let (values, vectors, residuals): (_, BlockTt<T>, _) = objective.ritz_pairs(&x)?;
            pencil.restore(&values, &vectors, residuals)
        })
    }
}
