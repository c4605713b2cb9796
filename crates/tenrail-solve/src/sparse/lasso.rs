//! LASSO (Tibshirani, 1996), lq penalties and group LASSO (Yuan and Lin, 2006), by reweighting.

use std::cell::Cell;

use tenrail_core::iterate::{End, not_negative};
use tenrail_core::{Fit, Result, Scalar, Truncation, shape};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_linalg::pow2;

use super::active::by_active_set;
use super::entrywise::{entrywise, is_exact, nonzeros, shrink};
use super::path::{Sparsity, search};
use super::reweighting::{DEFAULT_ITERATIONS, Regression, Reweighting, check_power};
use crate::engine::operator::{cross, exact, misfit, product, shifted};
use crate::engine::settings::{Sweeps, solver};

/// Sparse regression with the penalty `P(x) = Σ_g |(L x)_g|^power` over groups `g` of entries.
///
/// By default `L` is the identity, each entry is a group and the power is 1, which is the LASSO.
/// That objective is minimized exactly, and the error is the relative violation of its optimality
/// conditions. Every other penalty is smoothed near zero, and the error is the relative gradient
/// of the smoothed objective; for a power below 1 that is a local minimum.
///
/// ```
/// # use tenrail_formats::{Network, Tt, TtMatrix};
/// # use tenrail_solve::{Lasso, Sparsity};
/// let (a, b) = (TtMatrix::identity(&[2, 2])?, Tt::rank_one(&[[3.0, 0.1], [1.0, -1.0]])?);
/// let x = Lasso::new(1e-8).solve(&a, &b, Sparsity::Weight(1.0))?.converged()?;
/// assert!((x.entry(&[0, 1])? + 2.5f64).abs() < 1e-7 && x.entry(&[1, 1])?.abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Lasso<T> {
    sweeps: Sweeps,
    power: f64,
    groups: Option<TtMatrix<T>>,
    transform: Option<TtMatrix<T>>,
    ridge: f64,
    iterations: usize,
    start: Option<Tt<T>>,
}

solver!(Lasso<T> {
    power: 1.0,
    groups: None,
    transform: None,
    ridge: 0.0,
    iterations: DEFAULT_ITERATIONS,
    start: None
});

impl<T: Scalar> Lasso<T> {
    tenrail_core::setters! {
        /// Sets the power `q`, in `(0, 2]`.
        power: f64;
        /// Sets the groups: a matrix of 0 and 1 with a row for each. They may overlap.
        groups: &TtMatrix<T>;
        /// Sets `L`, such as a gradient for total variation.
        transform: &TtMatrix<T>;
        /// Adds `ridge |x|²` to the objective, which makes it the elastic net.
        ridge: f64;
        /// Sets the starting guess. Without one the plain LASSO starts from zero, and any other from a ridge solution.
        start: &Tt<T>;
    }

    /// Limits the reweightings for each weight of the penalty. The default is 1,000.
    pub fn max_reweightings(self, iterations: usize) -> Self {
        Self { iterations, ..self }
    }

    /// Solves the problem in the form that `sparsity` gives.
    pub fn solve(&self, a: &TtMatrix<T>, b: &Tt<T>, sparsity: Sparsity) -> Result<Fit<Tt<T>>> {
        check_power(self.power)?;
        not_negative("ridge", "the weight", self.ridge)?;
        if let Sparsity::Weight(value)
        | Sparsity::PenaltyAtMost(value)
        | Sparsity::MisfitAtMost(value) = sparsity
        {
            not_negative("lasso", "the weight", value)?;
        }
        let (mut problem, run) =
            (Regression::new(a, b)?, Reweighting::new::<T>(&self.sweeps, self.iterations)?);
        problem.normal = shifted(&problem.normal, problem.weight(self.ridge, 2.0))?;
        let (pull, zero) = (problem.rhs.norm()?, Tt::zeros(a.col_sizes())?);
        if pull == 0.0 && matches!(sparsity, Sparsity::Weight(_) | Sparsity::PenaltyAtMost(_)) {
            return exact(zero);
        }
        let guess = problem.unit.guess(self.start.as_ref())?;
        let mut x = guess.clone().unwrap_or(zero);
        shape::check_same("starting guess", a.col_sizes(), &x.shape())?;
        let mut penalized = |weight: f64, goal: f64| {
            let (equations, strict) =
                ((&problem.normal, &problem.rhs), Reweighting { goal, ..run });
            if self.is_plain()
                && !is_exact(a.col_sizes())
                && let Some(fit) = by_active_set(&strict, equations, weight, &x)?
            {
                x = fit.value.clone();
                return Ok(fit);
            }
            let mut fit = if self.is_plain() {
                let shrink = |x: &Tt<T>, threshold| shrink(x, threshold, &self.sweeps);
                strict.proximal(equations, weight, 1.0, x.clone(), &shrink)?
            } else {
                let is_cut = Cell::new(false);
                let mut fit = problem.smoothed(
                    &run,
                    weight,
                    self.power,
                    guess.as_ref(),
                    |x, smoothing| {
                        let (curvature, cut) = self.curvature(x, smoothing)?;
                        is_cut.set(cut > 0.0);
                        Ok(curvature)
                    },
                )?;
                if is_cut.get() && self.sweeps.tolerance.is_some() {
                    fit.report.overrule(End::BeyondCap);
                    fit.report
                        .notes
                        .push("the cap cuts the weights of the penalty: raise it".into());
                }
                fit
            };
            x = fit.value.clone();
            if !is_exact(a.col_sizes()) {
                fit.report
                    .notes
                    .push("the entries were sampled, so the error is an estimate".into());
            }
            Ok(fit)
        };
        let (data, slack) = (problem.unit.b.norm()?.max(T::TINY), run.goal.max(100.0 * T::EPSILON));
        let (optional, bound) = match sparsity {
            Sparsity::Weight(weight) => {
                return penalized(problem.weight(weight, self.power), run.goal)?
                    .try_map(|x| problem.unit.restore(&x));
            }
            Sparsity::PenaltyAtMost(bound) => {
                (true, (bound.log2() - self.power * problem.unit.solution_exponent as f64).exp2())
            }
            Sparsity::MisfitAtMost(bound) => {
                (false, pow2::scale(bound, -problem.unit.data_exponent))
            }
            Sparsity::Exact => (false, 0.0),
        };
        let mut trial = |weight: f64| {
            // Only a residual well below the weight tells which entries belong.
            let fit =
                penalized(weight, (0.1 * slack).min(1e-3 * weight / pull).max(1e3 * T::EPSILON))?;
            let excess = match optional {
                true => (bound - self.penalty(&fit.value)?) / bound.max(T::TINY),
                false => {
                    (misfit(&problem.unit.a, &fit.value, Some(&problem.unit.b))?.over(0) - bound)
                        / data
                }
            };
            Ok((fit, excess))
        };
        let highest = 2.0 * pull * if self.transform.is_some() { 1e4 } else { 1.0 };
        search(&mut trial, highest, 0.01 * slack * pull, slack, optional)?
            .try_map(|x| problem.unit.restore(&x))
    }

    fn is_plain(&self) -> bool {
        self.power == 1.0 && self.groups.is_none() && self.transform.is_none()
    }

    /// `f` of the squared norm of each group of `L x`, and the relative error that the caps caused.
    fn of_groups(&self, x: &Tt<T>, f: impl Fn(f64) -> f64 + Sync) -> Result<(Tt<T>, f64)> {
        let seen = self
            .transform
            .as_ref()
            .map_or_else(|| Ok(x.clone()), |transform| transform.apply(x))?;
        let Some(groups) = &self.groups else {
            return entrywise(&seen, &self.sweeps, &|value| {
                T::from_f64(f(value.modulus_squared()))
            });
        };
        let (squares, first) =
            entrywise(&seen, &self.sweeps, &|value| T::from_f64(value.modulus_squared()))?;
        let (values, second) = entrywise(&groups.apply(&squares)?, &self.sweeps, &|square| {
            T::from_f64(f(square.re().max(0.0)))
        })?;
        Ok((values, first + second))
    }

    fn penalty(&self, x: &Tt<T>) -> Result<f64> {
        if self.is_plain()
            && !is_exact(&x.shape())
            && let Some(entries) = nonzeros(x, &self.sweeps.control)?
        {
            return Ok(entries.iter().map(|entry| entry.1.modulus()).sum());
        }
        Ok(self.of_groups(x, |square| square.powf(0.5 * self.power))?.0.sum()?.re())
    }

    fn curvature(&self, x: &Tt<T>, smoothing: f64) -> Result<(TtMatrix<T>, f64)> {
        let (mut weights, cut) = self
            .of_groups(x, |square| (square + smoothing * smoothing).powf(0.5 * self.power - 1.0))?;
        if let Some(groups) = &self.groups {
            weights = groups.adjoint()?.apply(&weights)?.round(&Truncation::exact())?.value;
        }
        let diagonal = TtMatrix::from_diagonal(&weights)?;
        let Some(transform) = &self.transform else { return Ok((diagonal, cut)) };
        Ok((cross(transform, &product(&diagonal, transform)?)?, cut))
    }
}
