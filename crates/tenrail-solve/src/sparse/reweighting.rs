//! Iteratively reweighted least squares, with proximal steps or on a smoothed penalty
//! (Chartrand and Yin, 2008; Daubechies,
//! DeVore, Fornasier and Güntürk, 2010).

use tenrail_core::iterate::{Best, Driver, End, Goal, Stagnation};
use tenrail_core::{Fit, Result, Scalar, Truncation, ensure};
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};

use crate::engine::operator::{UnitSystem, cross, misfit, product, shifted};
use crate::engine::settings::Sweeps;
use crate::linear::LinearSolver;
use crate::spectral::Eigensolver;

/// The reweightings that a run may take, unless it is given a limit.
pub(super) const DEFAULT_ITERATIONS: usize = 1000;
/// The reweightings without a better residual that end a run.
const PATIENCE: usize = 50;

/// A regression at the scale of 1, with its normal equations.
pub(super) struct Regression<T> {
    pub(super) unit: UnitSystem<T>,
    pub(super) normal: TtMatrix<T>,
    pub(super) rhs: Tt<T>,
}

impl<T: Scalar> Regression<T> {
    pub(super) fn new(a: &TtMatrix<T>, b: &Tt<T>) -> Result<Self> {
        let unit = UnitSystem::new("regression", a, b)?;
        let rhs = unit.a.adjoint()?.apply(&unit.b)?.round(&Truncation::exact())?.value;
        Ok(Self { normal: cross(&unit.a, &unit.a)?, rhs, unit })
    }

    /// The weight, at this scale, of a penalty that is homogeneous of degree `power`.
    pub(super) fn weight(&self, weight: f64, power: f64) -> f64 {
        (weight.log2() + power * self.unit.solution_exponent as f64
            - 2.0 * self.unit.data_exponent as f64)
            .exp2()
    }

    /// A ridge solution, from which penalties that are not convex start.
    pub(super) fn ridge_start(&self, run: &Reweighting<'_>, weight: f64) -> Result<Tt<T>> {
        run.solve(
            &shifted(&self.normal, weight.clamp(T::EPSILON.sqrt(), 1.0))?,
            &self.rhs,
            None,
            1.0,
        )
    }

    /// Minimizes `|A x - b|² + weight Σ (t² + ε²)^(power / 2)`. `curvature(x, ε)` is the operator `W` of
    /// the quadratic `x^H W x` that touches the sum, over `power / 2`. The smoothing `ε` falls from
    /// the size of a ridge solution to its floor. The error is the relative gradient there.
    pub(super) fn smoothed(
        &self,
        run: &Reweighting<'_>,
        weight: f64,
        power: f64,
        start: Option<&Tt<T>>,
        curvature: impl Fn(&Tt<T>, f64) -> Result<TtMatrix<T>>,
    ) -> Result<Fit<Tt<T>>> {
        let mut x = self.ridge_start(run, weight)?;
        let (mut smoothing, norm) = (x.norm()?.max(T::TINY.powf(0.25)), self.rhs.scaled_norm()?);
        x = start.cloned().unwrap_or(x);
        // The weights span `ε^(power - 2)`, and most digits must be left for the solution.
        let floor = smoothing * T::EPSILON.powf(0.375).powf(1.0 / (2.0 - power).max(1.0));
        run.iterate(|| {
            let penalty =
                curvature(&x, smoothing)?.scale(Scaled::from(0.5 * weight * power).cast::<T>())?;
            let system = self.normal.add(&penalty)?;
            let (current, error) = (x.clone(), misfit(&system, &x, Some(&self.rhs))?.ratio(norm));
            x = run.solve(&system, &self.rhs, Some(&x), error)?;
            let settled = smoothing <= floor;
            smoothing = (0.6 * smoothing).max(floor);
            Ok((current, if settled { error } else { error.max(1.0) }))
        })
    }
}

pub(super) fn check_power(power: f64) -> Result<()> {
    ensure!(
        power > 0.0 && power <= 2.0,
        invalid,
        "penalty",
        "the power is {power}, but must lie in (0, 2]"
    );
    Ok(())
}

/// A proximal map, the inverse weights of its result, and the norm that the caps cut from it.
pub(super) type Shrink<'a, T> = dyn Fn(&Tt<T>, f64) -> Result<(Tt<T>, TtMatrix<T>, f64)> + 'a;

/// The outer loop that all reweightings share.
pub(super) struct Reweighting<'a> {
    pub(super) sweeps: &'a Sweeps,
    pub(super) goal: f64,
    pub(super) limit: usize,
}

impl<'a> Reweighting<'a> {
    pub(super) fn new<T: Scalar>(sweeps: &'a Sweeps, limit: usize) -> Result<Self> {
        sweeps.check()?;
        ensure!(limit > 0, invalid, "reweighting", "at least one iteration is needed");
        Ok(Self { sweeps, goal: sweeps.tolerance.unwrap_or(10.0 * T::EPSILON.sqrt()), limit })
    }

    /// One weighted problem, solved well below the present `error`.
    pub(super) fn solve<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        b: &Tt<T>,
        start: Option<&Tt<T>>,
        error: f64,
    ) -> Result<Tt<T>> {
        let tolerance =
            Some((1e-3 * error.min(1e-2)).max(0.01 * self.goal).max(100.0 * T::EPSILON));
        let solver = LinearSolver::from(Sweeps { tolerance, ..self.sweeps.inner(1.0) });
        Ok(match start.filter(|_| self.sweeps.step != crate::engine::settings::Step::Als) {
            Some(start) => solver.start(start).solve(a, b)?.value,
            None => solver.solve(a, b)?.value,
        })
    }

    /// Minimizes `|A x - b|² + weight Σ t^power` without smoothing, from `A^H A` and `A^H b`.
    /// `shrink(x, s)` gives the proximal
    /// map of `s Σ t^power`, and for that result the operator `D` of the `t^(2 - power)`.
    ///
    /// A proximal step sets parts to zero exactly, and lets others in. A reweighted step,
    /// `(D A^H A + weight power / 2) x = D A^H b`, then undoes the conditioning of those that are left.
    /// The error is the length of the proximal step, relative to `A^H b`, which is zero at a minimum.
    pub(super) fn proximal<T: Scalar>(
        &self,
        (normal, rhs): (&TtMatrix<T>, &Tt<T>),
        weight: f64,
        power: f64,
        mut x: Tt<T>,
        shrink: &Shrink<'_, T>,
    ) -> Result<Fit<Tt<T>>> {
        let quiet = self.sweeps.control.silent();
        let top = Eigensolver::new(1e-2)
            .largest(true)
            .max_rank(16)
            .max_iters(4)
            .control(quiet.clone())
            .sweep(normal)?;
        let (stride, pull) = (0.9 / top.value.values[0].max(T::EPSILON), rhs.norm()?.max(T::TINY));
        let tidy = |x: Tt<T>| x.round_with(&Truncation::exact(), &quiet).map(|fit| fit.value);
        let mut fit = self.iterate(|| {
            let (step, image) = (T::from_f64(stride), normal.apply(&x)?);
            let moved =
                tidy(Tt::linear_combination(&[(T::ONE, &x), (-step, &image), (step, rhs)])?)?;
            let (shrunk, inverse_weights, lost) = shrink(&moved, 0.5 * weight * stride)?;
            let error = (shrunk.sub(&x)?.norm()? + lost) / (stride * pull);
            if error > self.goal {
                let system = shifted(&product(&inverse_weights, normal)?, 0.5 * weight * power)?;
                x =
                    self.solve(&system, &tidy(inverse_weights.apply(rhs)?)?, Some(&shrunk), error)?;
            }
            Ok((shrunk, error))
        })?;
        fit.report.blame_cap(fit.value.max_rank() >= self.sweeps.cap());
        Ok(fit)
    }

    /// Calls `step`, which gives an iterate and its error and then moves on, and keeps the best.
    pub(super) fn iterate<V>(&self, mut step: impl FnMut() -> Result<(V, f64)>) -> Result<Fit<V>> {
        let Sweeps { tolerance, control, .. } = self.sweeps;
        let goal = Goal::strict(tolerance.map(|_| self.goal));
        let driver = Driver::new("reweighting", self.limit, goal, control);
        let (mut driver, mut best) = (driver.until(Stagnation::Floor(self.goal)), Best::default());
        while driver.proceeds()
            && let Some((next, error)) = driver.attempt(step())?
        {
            // An error of 1 marks an iterate of a penalty that is still being sharpened.
            if best.error() >= 1.0 {
                best.keep(error, next);
            } else {
                best.offer(error, || next);
            }
            driver.record(error);
            if best.idle() >= PATIENCE && *tolerance != Some(0.0) {
                driver.end(End::Finished);
            }
        }
        let (best, error) = best.finish("reweighting")?;
        Ok(Fit::new(best, driver.report(error)))
    }
}
