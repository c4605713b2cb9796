//! Linear systems (Kressner and Tobler, 2011; Dolgov, 2013) and eigenproblems (Lebedeva, 2011; Mach,
//! 2013) by restarted methods in a rounded space.
//!
//! Each cycle starts from the true residual, and rounds only as finely as that residual needs. A
//! cycle that gains too little makes the next ones round more finely.

use tenrail_core::iterate::{Driver, End, Goal, Stagnation};
use tenrail_core::{Control, Fit, Result, Scalar, Truncation, TryVec, ensure};
use tenrail_linalg::krylov::{
    Limits, Map, RitzPairs, Space, System, cg, gmres, jacobi_davidson, lanczos, lobpcg,
};
use tenrail_linalg::vector;

use super::{LowRank, Rounded, Thresholding};
use crate::engine::operator::exact;

/// The cycles without progress that end a run.
const PATIENCE: usize = 6;
/// The most steps in a cycle of CG, which keeps no basis, of GMRES, and of an eigensolver.
const CG_CYCLE: usize = 200;
const GMRES_CYCLE: usize = 12;
const EIGEN_CYCLE: usize = 6;

/// A method for `A x = b`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum LinearMethod {
    /// Preconditioned Richardson steps, each of the length that leaves the least residual.
    Richardson,
    /// Conjugate gradients, for a Hermitian definite operator.
    Cg,
    /// Restarted GMRES, for any operator.
    Gmres,
}

/// A method for the smallest eigenpairs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum EigenMethod {
    /// Restarted block Lanczos. It uses no preconditioner, and takes no metric.
    Lanczos,
    /// Preconditioned inverse iteration, with the best step in each cycle.
    InverseIteration,
    /// The locally optimal block preconditioned conjugate gradient method.
    Lobpcg,
    /// Jacobi-Davidson: fewer iterations, each with a few GMRES steps on a projected equation.
    JacobiDavidson,
}

/// Truncated iterations in the format `V`. An iteration in the report is one cycle.
#[derive(Clone)]
pub struct Truncated<T: Scalar, V: LowRank<T>> {
    pub(super) tolerance: Option<f64>,
    pub(super) space: Rounded<V>,
    pub(super) max_iters: usize,
    pub(super) preconditioner: Option<V::Operator>,
    pub(super) start: Option<V>,
    pub(super) control: Control,
}

impl<T: Scalar, V: LowRank<T>> Truncated<T, V> {
    /// Aims at this true relative residual. With 0, every cycle is run.
    pub fn new(tolerance: f64) -> Self {
        let (space, control) = (Rounded::new(0.0), Control::new());
        Self {
            tolerance: Some(tolerance),
            space,
            max_iters: 500,
            preconditioner: None,
            start: None,
            control,
        }
    }

    /// Seeks an answer at this rank, and has converged when it stops improving.
    pub fn at_rank(cap: usize) -> Self {
        Self { tolerance: None, ..Self::new(0.0).max_ranks(&[cap]) }
    }

    /// Caps every rank.
    pub fn max_rank(self, cap: usize) -> Self {
        self.max_ranks(&[cap])
    }

    /// Caps the ranks of every vector: one cap for all, or one for each. The default is 512.
    pub fn max_ranks(self, caps: &[usize]) -> Self {
        Self { space: self.space.max_ranks(caps), ..self }
    }

    /// Chooses how the iterate is cut after each cycle.
    pub fn thresholding(self, thresholding: Thresholding) -> Self {
        Self { space: self.space.thresholding(thresholding), ..self }
    }

    tenrail_core::setters! {
        /// Limits the cycles. The default is 500.
        max_iters: usize;
        /// Reports each cycle to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// Sets an approximate inverse, such as an [`exponential_sum`](super::exponential_sum).
    pub fn preconditioner(self, inverse: &V::Operator) -> Self {
        Self { preconditioner: Some(inverse.clone()), ..self }
    }

    /// Sets the starting guess of a linear system.
    pub fn start(self, guess: &V) -> Self {
        Self { start: Some(guess.clone()), ..self }
    }

    /// Calls `work` with the operators as maps of `space`.
    fn with_system<R>(
        &self,
        space: &Rounded<V>,
        [a, metric]: [Option<&V::Operator>; 2],
        work: impl FnOnce(&System<'_, Rounded<V>, V>) -> Result<R>,
    ) -> Result<R> {
        let maps = [a, metric, self.preconditioner.as_ref()].map(|operator| {
            move |x: &V| {
                self.control.check("truncated iteration")?;
                operator.map_or_else(|| Ok(x.clone()), |operator| space.round(&x.times(operator)?))
            }
        });
        let metric = metric.map(|_| &maps[1] as Map<'_, V>);
        work(&System::new(space, &maps[0]).metric(metric).preconditioner(Some(&maps[2])))
    }

    /// The largest growth that a few power steps at low rank find: a lower bound on the norm.
    fn operator_norm(&self, a: &V::Operator, probe: &V) -> Result<f64> {
        let (mut probe, mut norm) = (probe.rounded(&Truncation::rank(2))?, 0.0f64);
        for _ in 0..4 {
            let image = probe.times(a)?;
            norm = norm.max(image.scaled_norm()?.ratio(probe.scaled_norm()?));
            probe = image.rounded(&Truncation::rank(2))?;
        }
        Ok(norm.max(T::TINY.sqrt()))
    }

    /// Repeats `cycle`, which is given the iterate, its error and how finely to round, and keeps the best.
    /// `measure` gives an iterate's error, an objective that counts as progress too, and whether it is capped.
    fn run<X: Clone>(
        &self,
        mut x: X,
        measure: impl Fn(&X) -> Result<(f64, f64, bool)>,
        cycle: impl Fn(&X, f64, f64) -> Result<X>,
    ) -> Result<Fit<X>> {
        Truncation::tolerance(self.tolerance.unwrap_or(0.0)).caps("truncated iteration", 0)?;
        let (goal, floor) =
            (Goal::strict(self.tolerance), self.tolerance.unwrap_or(1e3 * T::EPSILON));
        let driver = Driver::new("cycle", self.max_iters, goal, &self.control);
        let mut driver = driver.until(Stagnation::Floor(floor));
        let (mut error, mut lowest, _) = measure(&x)?;
        let (mut best, mut fineness, mut idle) = ((x.clone(), error), 1.0f64, 0);
        driver.start(error);
        while driver.proceeds()
            && let Some(next) = driver.attempt(cycle(&x, error, fineness))?
        {
            let (objective, capped);
            ((error, objective, capped), x) = (measure(&next)?, next);
            let fell = objective < lowest - T::EPSILON.sqrt() * objective.abs();
            (idle, fineness) = if error < 0.999 * best.1 || fell {
                (0, fineness)
            } else {
                (idle + 1, 0.1 * fineness)
            };
            if error < best.1 || fell {
                (best, lowest) = ((x.clone(), error), objective.min(lowest));
            }
            if error > 2.0 * best.1 {
                (x, error) = best.clone();
            }
            driver.record(error);
            if idle >= PATIENCE && floor > 0.0 {
                let is_best_possible = capped || best.1 < T::EPSILON.sqrt();
                driver.end(if is_best_possible { End::finished(capped) } else { End::Failed });
            }
        }
        Ok(Fit::new(best.0, driver.report(best.1)))
    }

    /// Solves `A x = b`. The report has the true relative residual.
    pub fn solve_in_format(&self, method: LinearMethod, a: &V::Operator, b: &V) -> Result<Fit<V>> {
        let (zero, norm) = (V::sum_of(&[(T::ZERO, b)])?, b.rounded(&Truncation::exact())?.norm()?);
        let residual = |x: &V| V::sum_of(&[(T::ONE, b), (-T::ONE, &x.times(a)?)]);
        residual(&zero)?;
        if norm == 0.0 {
            return exact(zero);
        }
        let (operator_norm, goal) = (self.operator_norm(a, b)?, self.tolerance.unwrap_or(0.0));
        let measure = |x: &V| Ok((residual(x)?.norm()? / norm, 0.0, self.space.is_capped(x)));
        self.run(
            self.start.clone().unwrap_or_else(|| zero.clone()),
            measure,
            |x, error, fineness| {
                let (size, gain) = (error * norm, (0.3 * goal / error).max(1e-2));
                // The long cycles without a preconditioner lose more to a low cap than they save.
                let space = match self.preconditioner {
                    Some(_) => self.space.for_cycle(0.1 * gain * fineness, x.max_rank(), fineness),
                    None => self.space.with_accuracy(1e-3 * gain * fineness),
                };
                let defect =
                    space.round(&V::sum_of(&[(T::from_f64(1.0 / size), &residual(x)?)])?)?;
                let found = self.with_system(&space, [Some(a), None], |system| match method {
                    LinearMethod::Cg => {
                        cg(system, &defect, zero.clone(), Limits::new(gain, CG_CYCLE))
                    }
                    LinearMethod::Gmres => {
                        gmres(system, &defect, zero.clone(), Limits::new(gain, GMRES_CYCLE))
                    }
                    LinearMethod::Richardson => {
                        gmres(system, &defect, zero.clone(), Limits::new(gain, 1))
                    }
                })?;
                let left = found.residual.clamp(gain, 1.0);
                let allowed = 0.1 * fineness * size * left.min(1.0 - left) / operator_norm;
                self.space
                    .cut(&V::sum_of(&[(T::ONE, x), (T::from_f64(size), &found.value)])?, allowed)
            },
        )
    }

    /// The smallest eigenpairs of a Hermitian operator or pencil, as many as there are starting vectors.
    /// The error is their largest true residual, relative as for [`Eigenpairs`](crate::Eigenpairs).
    pub fn eigenpairs_from(
        &self,
        method: EigenMethod,
        a: &V::Operator,
        metric: Option<&V::Operator>,
        start: &[V],
    ) -> Result<Fit<RitzPairs<V>>> {
        ensure!(!start.is_empty(), invalid, "eig", "at least one starting vector is needed");
        ensure!(
            metric.is_none() || method != EigenMethod::Lanczos,
            invalid,
            "eig",
            "Lanczos takes no metric"
        );
        let (count, operator_norm) = (start.len(), self.operator_norm(a, &start[0])?);
        let scale =
            |values: &[f64]| vector::max_abs(values).max(T::EPSILON.powf(0.25) * operator_norm);
        let measure = |pairs: &RitzPairs<V>| {
            let residual = |(&value, x): (&f64, &V)| {
                let weighted = metric.map_or_else(|| Ok(x.clone()), |metric| x.times(metric))?;
                Ok(V::sum_of(&[(T::ONE, &x.times(a)?), (T::from_f64(-value), &weighted)])?
                    .norm()?
                    / x.norm()?)
            };
            let residuals = pairs.values.iter().zip(&pairs.vectors).map(residual).try_vec()?;
            let capped = pairs.vectors.iter().any(|x| self.space.is_capped(x));
            Ok((
                vector::max_abs(&residuals) / scale(&pairs.values),
                pairs.values.iter().sum(),
                capped,
            ))
        };
        let first = self.with_system(&self.space, [Some(a), metric], |system| {
            lobpcg(system, start.to_vec(), count, Limits::new(0.0, 0))
        })?;
        self.run(first.value, measure, |pairs, error, fineness| {
            let size = error * scale(&pairs.values);
            let accuracy = (3e-3 * fineness * size / operator_norm).min(1e-2);
            let rank = pairs.vectors.iter().map(V::max_rank).max().unwrap_or(1);
            let found = self.with_system(
                &self.space.for_cycle(accuracy, rank, fineness),
                [Some(a), metric],
                |system| match method {
                    EigenMethod::Lanczos => {
                        lanczos(system, pairs.vectors.clone(), count, EIGEN_CYCLE)
                    }
                    EigenMethod::InverseIteration => {
                        lobpcg(system, pairs.vectors.clone(), count, Limits::new(0.0, 1))
                    }
                    EigenMethod::JacobiDavidson => {
                        let limits = Limits::new(0.02 * size, EIGEN_CYCLE / 2);
                        jacobi_davidson(system, pairs.vectors.clone(), count, limits)
                    }
                    EigenMethod::Lobpcg => lobpcg(
                        system,
                        pairs.vectors.clone(),
                        count,
                        Limits::new(0.02 * size, EIGEN_CYCLE),
                    ),
                },
            )?;
            // The values of a cycle are those of rounded products, so they are taken again from exact ones.
            let cut = |x: &V| self.space.cut(x, 10.0 * accuracy * self.space.norm(x)?);
            let mut pairs = found.value;
            pairs.vectors = pairs.vectors.iter().map(cut).try_vec()?;
            for (value, x) in pairs.values.iter_mut().zip(&pairs.vectors) {
                let weighted = metric.map_or_else(|| Ok(x.clone()), |metric| x.times(metric))?;
                *value = x.inner(&x.times(a)?)?.re() / x.inner(&weighted)?.re();
            }
            Ok(pairs)
        })
    }
}
