//! The ready problems as single calls: scaled, started at a low rank, and grown.

use tenrail_core::{Control, Fit, Result, Rng, Scalar, SparseTensor, Truncation, ensure};
use tenrail_decomp::Format;
use tenrail_formats::{AnyNetwork, Network, Tt, TtMatrix};
use tenrail_linalg::{pow2, vector};

use super::{Approximation, Energy, Grown, KnownEntries, Objective, Optimizer, RayleighTrace};
use crate::engine::operator::{UnitSystem, asymmetry, cross, exact, two_to};
use crate::engine::settings::Sweeps;
use crate::manifold::{LowRankManifold, Manifold, TtManifold, TuckerManifold};
use crate::spectral::eigen::rough_extreme;
use crate::spectral::{Eigenpairs, Eigensolver};
use crate::truncated::{AUTOMATIC_ERROR, inverse_power};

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
        Ok(fit.map(|found| found.manifold.value(&found.point).clone()))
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

    /// Completes the known entries on a manifold of any format, from its ranks upwards. It begins
    /// at their mean. The error is that on the known entries.
    pub fn complete<T: Scalar, M: LowRankManifold<T>>(
        &self,
        manifold: M,
        known: &SparseTensor<T>,
    ) -> Result<Fit<Grown<M, M::Point>>> {
        self.complete_from(manifold, known, None)
    }

    /// The same from `start`, if there is one.
    pub fn complete_from<'a, T: Scalar, M: LowRankManifold<T>>(
        &self,
        manifold: M,
        known: &SparseTensor<T>,
        start: impl Into<Option<&'a Tt<T>>>,
    ) -> Result<Fit<Grown<M, M::Point>>> {
        ensure!(!known.is_empty(), invalid, "complete", "no entry is known");
        let exponent = pow2::exponent(vector::max_abs(known.values()));
        let values: Vec<T> =
            known.values().iter().map(|&value| pow2::scale(value, -exponent)).collect();
        let mean = values.iter().copied().sum::<T>().scale(1.0 / values.len() as f64)
            + T::from_f64(T::EPSILON.sqrt());
        let start = start.into().map_or_else(
            || Tt::ones(known.shape())?.scale(mean),
            |start| start.scale(two_to(-exponent)),
        )?;
        let fit = self.minimize_growing(
            manifold,
            &KnownEntries::new(known.with_values(values)?),
            &start,
        )?;
        fit.try_map(|Grown { manifold, point }| {
            let point = manifold.point(&manifold.value(&point).scale(two_to(exponent))?)?;
            Ok(Grown { manifold, point })
        })
    }

    /// Completes the known entries as a train or a Tucker tensor, from rank 1 or from `start`.
    ///
    /// ```
    /// # use tenrail_core::{Rng, SparseTensor, Tensor};
    /// # use tenrail_decomp::Format;
    /// # use tenrail_solve::optimize::Optimizer;
    /// let (x, rng) = (Tensor::from_fn(&[8; 3], |i| i.iter().sum::<usize>() as f64)?, &mut Rng::new(0));
    /// let half = SparseTensor::from_known(&x.map(|v| if rng.uniform() < 0.5 { v } else { f64::NAN }))?;
    /// let train = Optimizer::new(1e-8).complete_as(Format::Tt, &half, None)?.converged()?;
    /// assert!(train.tensor().to_dense()?.relative_error(&x)? < 1e-5);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn complete_as<'a, T: Scalar>(
        &self,
        format: Format,
        known: &SparseTensor<T>,
        start: impl Into<Option<&'a AnyNetwork<T>>>,
    ) -> Result<Fit<AnyNetwork<T>>> {
        let start = start.into();
        let train = start.map(|start| start.tensor().to_tt()).transpose()?;
        if format == Format::Tucker {
            let start = start.filter(|start| matches!(start, AnyNetwork::Tucker(_)));
            let manifold =
                TuckerManifold::new(known.shape(), &start.map_or(vec![1], AnyNetwork::ranks))?;
            let fit = self.complete_from(manifold, known, train.as_ref())?;
            return Ok(fit.map(|found| found.point.tucker().clone().into()));
        }
        ensure!(
            format == Format::Tt,
            invalid,
            "complete",
            "the format must be TT or Tucker, not {format:?}"
        );
        let manifold =
            TtManifold::new(known.shape(), &train.as_ref().map_or(vec![1], Network::ranks))?;
        let fit = self.complete_from(manifold, known, train.as_ref())?;
        Ok(fit.map(|found| found.manifold.value(&found.point).clone().into()))
    }

    /// Solves a square system: by its energy if it is positive definite, and else by its squared
    /// residual. A Kronecker sum is preconditioned. The error is the true relative residual.
    pub fn solve<T: Scalar>(&self, a: &TtMatrix<T>, b: &Tt<T>) -> Result<Fit<Tt<T>>> {
        self.solve_from(a, b, None)
    }

    /// The same from `start`, if there is one.
    pub fn solve_from<'a, T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        b: &Tt<T>,
        start: impl Into<Option<&'a Tt<T>>>,
    ) -> Result<Fit<Tt<T>>> {
        a.check_square("solve")?;
        let unit = UnitSystem::new("solve", a, b)?;
        let rough = b.round(&Truncation::rank(1))?.value;
        if rough.scaled_norm()?.is_zero() {
            return exact(rough);
        }
        let (a, b) = (&unit.a, &unit.b);
        let inverse = |power| inverse_power(a, AUTOMATIC_ERROR, power).ok();
        let is_hermitian = asymmetry(a)? <= 1e3 * T::EPSILON;
        let objective = if is_hermitian && rough_extreme(a, false, &Control::new())? > 0.0 {
            Energy::new(a, b, inverse(1).as_ref())?
        } else {
            let mut normal =
                Energy::new(&cross(a, a)?, &a.adjoint()?.apply(b)?, inverse(2).as_ref())?;
            normal.original = Some((a.clone(), b.clone()));
            normal
        };
        let start = unit.guess(start.into())?.map_or_else(|| rough.normalized(), Ok)?;
        self.grown(&objective, &start)?.try_map(|x| unit.restore(&x))
    }

    /// The eigenpairs that `problem` asks for: its count, end of the spectrum, metric and start.
    ///
    /// ```
    /// # use tenrail_formats::operators::{Boundary, laplace};
    /// # use tenrail_solve::Eigensolver;
    /// # use tenrail_solve::optimize::Optimizer;
    /// let (a, problem) = (laplace::<f64>(&[[6]; 4], Boundary::Dirichlet)?, Eigensolver::new(1e-8));
    /// let pairs = Optimizer::new(1e-6).eigenpairs(&problem, &a)?.converged()?;
    /// assert!((pairs.values[0] / problem.solve(&a)?.value.values[0] - 1.0).abs() < 1e-8);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn eigenpairs<T: Scalar>(
        &self,
        problem: &Eigensolver<T>,
        a: &TtMatrix<T>,
    ) -> Result<Fit<Eigenpairs<T>>> {
        let sweeps = Sweeps::new(0.0).max_ranks(&self.caps);
        let (pencil, mut start) = problem.clone().max_ranks(&self.caps).seed(self.seed).pose(a)?;
        if start.train().ranks()[a.order() - 1] < start.count() {
            // The vectors are dependent, and one sweep makes them orthonormal.
            start =
                sweeps.clone().max_iters(1).run(&pencil, &[start])?.value.vectors.swap_remove(0);
        }
        let inverse = inverse_power(&pencil.operator, AUTOMATIC_ERROR, 1).ok();
        let objective = RayleighTrace::new(&pencil.operator, pencil.metric(), inverse.as_ref())?;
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
        let fit = self.clone().max_ranks(&caps).grown(&objective, &start)?;
        let fit = fit.try_map(|x| objective.ritz_pairs(&x))?;
        let sweeps = Sweeps { tolerance: self.tolerance, ..sweeps.control(self.control.silent()) };
        pencil.verified(&sweeps, fit.map(|pairs| (pairs.values, pairs.vectors)))
    }
}
