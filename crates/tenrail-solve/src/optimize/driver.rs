//! The one loop behind every method: iterate, keep the best, and say why it stopped.

use tenrail_core::iterate::{Driver, End, Goal};
use tenrail_core::{Control, Fit, Report, Result, Rng, Scalar, Stop, Truncation, ensure};
use tenrail_formats::Tt;

use super::descent::Descent;
use super::stochastic::Stochastic;
use super::trust::TrustRegion;
use super::{LineSearch, Objective};
use crate::manifold::{LowRankManifold, Manifold};

/// The iterations without progress that end a run.
const PATIENCE: usize = 20;
/// Ranks grow once the gradient, over the error, has fallen to this fraction of its peak.
const STATIONARY: f64 = 0.03;

/// How the next point is found.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub enum OptimizerMethod {
    /// Preconditioned gradient descent.
    Gradient,
    /// Conjugate gradients, by the rule of Polak and Ribière.
    #[default]
    ConjugateGradient,
    /// L-BFGS, which remembers ten steps.
    Lbfgs,
    /// Gauss-Newton in a trust region. The objective must give its curvature.
    GaussNewton,
    /// Newton in a trust region, with the Hessian from differences of gradients.
    Newton,
    /// Gradients of minibatches. An iteration is ten steps, whose length starts at this rate (times
    /// the best step for the batch, where its curvature is known) and falls.
    Stochastic(f64),
    /// Subgradient steps, for a cost that is not smooth: an iteration is ten, of this length at first.
    Subgradient(f64),
}

/// Minimizes a cost on a manifold.
///
/// ```
/// # use tenrail_formats::{Network, Tt};
/// # use tenrail_solve::optimize::Optimizer;
/// let x = Tt::<f64>::random(&[3; 6], 6, &mut tenrail_core::Rng::new(0))?;
/// let best = Optimizer::at_rank(2).approximate(&x)?;
/// assert!(best.report.error < x.round(&tenrail_core::Truncation::rank(2))?.report.error);
/// assert_eq!(best.value.max_rank(), 2);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Optimizer {
    pub(super) tolerance: Option<f64>,
    pub(super) method: OptimizerMethod,
    pub(super) line_search: Option<LineSearch>,
    pub(super) max_iters: usize,
    pub(super) caps: Vec<usize>,
    pub(super) seed: u64,
    pub(super) control: Control,
}

/// A point, with its cost and gradient.
pub(super) struct Iterate<T: Scalar, M: Manifold<T>> {
    pub(super) x: M::Point,
    pub(super) cost: f64,
    pub(super) gradient: M::Tangent,
}

/// A cost on its manifold.
pub(super) struct Task<'a, T, M> {
    pub(super) manifold: &'a M,
    pub(super) objective: &'a dyn Objective<T, M>,
}

impl<T: Scalar, M: Manifold<T>> Task<'_, T, M> {
    pub(super) fn at(&self, x: M::Point, cost: f64) -> Result<Iterate<T, M>> {
        let gradient = self.objective.gradient(self.manifold, &x)?;
        ensure!(self.manifold.norm(&gradient)?.is_finite(), non_finite, "minimize", "the gradient");
        Ok(Iterate { x, cost, gradient })
    }

    /// How far a cost can be off through rounding alone.
    pub(super) fn noise(&self, cost: f64) -> f64 {
        200.0 * T::EPSILON * cost.abs()
    }
}

/// One iteration of a method. `None` means that it found no way on.
pub(super) trait Stepper<T: Scalar, M: Manifold<T>> {
    fn step(&mut self, task: &Task<'_, T, M>, now: &Iterate<T, M>)
    -> Result<Option<Iterate<T, M>>>;
}

/// What carries over from one rank to the next.
struct Course {
    /// It counts and reports the iterations. The tests of each rank are made beside it.
    driver: Driver,
    first_gradient: Option<f64>,
}

/// A minimum whose ranks were found on the way.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Grown<M, P> {
    /// The manifold of those ranks.
    pub manifold: M,
    /// The point on it.
    pub point: P,
}

impl Optimizer {
    /// Aims at this error: the objective's own, or else the gradient relative to the first. With 0,
    /// every iteration is run.
    pub fn new(tolerance: f64) -> Self {
        let (method, control) = (OptimizerMethod::default(), Control::new());
        Self {
            tolerance: Some(tolerance),
            method,
            line_search: None,
            max_iters: 2000,
            caps: vec![100],
            seed: 0,
            control,
        }
    }

    /// Seeks the best answer at this rank, and has converged when it stops improving.
    pub fn at_rank(cap: usize) -> Self {
        Self { tolerance: None, ..Self::new(0.0).max_ranks(&[cap]) }
    }

    tenrail_core::setters! {
        /// Chooses the method. The default is conjugate gradients.
        method: OptimizerMethod;
        /// Chooses the line search. The default is Armijo's where the curvature is known, and else Wolfe's.
        line_search: LineSearch;
        /// Limits the iterations, over all ranks. The default is 2,000.
        max_iters: usize;
        /// Seeds the random choices. The default is 0.
        seed: u64;
        /// Reports each iteration to `control`, and stops when it is cancelled.
        control: Control;
    }

    /// Caps every rank.
    pub fn max_rank(self, cap: usize) -> Self {
        self.max_ranks(&[cap])
    }

    /// Caps the ranks where they grow: one cap for all, or one for each. The default is 100.
    pub fn max_ranks(self, caps: &[usize]) -> Self {
        Self { caps: caps.to_vec(), ..self }
    }

    /// Minimizes from `start`, which is first moved onto the manifold.
    pub fn minimize<T: Scalar, M: Manifold<T, Value: Clone>>(
        &self,
        manifold: &M,
        objective: &dyn Objective<T, M>,
        start: &M::Value,
    ) -> Result<Fit<M::Value>> {
        let (task, mut course) = (Task { manifold, objective }, self.course());
        let fit = self.descend(&task, manifold.point(start)?, &mut course, false)?;
        Ok(fit.map(|x| manifold.value(&x).clone()))
    }

    fn course(&self) -> Course {
        let driver = Driver::new("iteration", self.max_iters, Goal::Iterations, &self.control);
        Course { driver, first_gradient: None }
    }

    /// Minimizes from the ranks of `manifold` upwards. They grow whenever the iteration has come to
    /// rest short of the tolerance.
    pub fn minimize_growing<T: Scalar, M: LowRankManifold<T>>(
        &self,
        mut manifold: M,
        objective: &dyn Objective<T, M>,
        start: &Tt<T>,
    ) -> Result<Fit<Grown<M, M::Point>>> {
        let caps = Truncation::ranks(&self.caps).caps("minimize", manifold.ranks().len())?;
        let within_caps = |manifold: &M, raise: fn(usize) -> usize| {
            let ranks =
                manifold.ranks().iter().zip(&caps).map(|(&rank, &cap)| raise(rank).min(cap));
            manifold.with_ranks(&ranks.collect::<Vec<_>>())
        };
        manifold = within_caps(&manifold, |rank| rank)?;
        let (mut x, mut course, mut errors) =
            (manifold.point(start)?, self.course(), Vec::<f64>::new());
        loop {
            let next = within_caps(&manifold, |rank| rank + (rank / 4).max(1))?;
            // Ranks that no longer lower the error are not worth raising.
            let pays = !matches!(errors[..], [.., old, _, _, _, last] if last >= 0.9 * old);
            let can_grow = pays && next.ranks() != manifold.ranks();
            let mut fit =
                self.descend(&Task { manifold: &manifold, objective }, x, &mut course, can_grow)?;
            if fit.report.stop != Stop::Stalled || !can_grow {
                let capped = manifold.ranks().iter().zip(&caps).any(|(rank, cap)| rank >= cap);
                if capped && fit.report.stop == Stop::Stalled {
                    fit.report.stop = Stop::RankCap;
                }
                return Ok(fit.map(|point| Grown { manifold, point }));
            }
            errors.push(fit.report.error);
            x = next.point(manifold.value(&fit.value))?;
            manifold = next;
        }
    }

    /// With `can_grow`, it gives up as soon as the point is nearly stationary.
    fn descend<T: Scalar, M: Manifold<T>>(
        &self,
        task: &Task<'_, T, M>,
        x: M::Point,
        course: &mut Course,
        can_grow: bool,
    ) -> Result<Fit<M::Point>> {
        Truncation::tolerance(self.tolerance.unwrap_or(0.0)).caps("minimize", 0)?;
        let (manifold, objective, rng) = (task.manifold, task.objective, Rng::new(self.seed));
        let cost = objective.cost(manifold, &x)?;
        ensure!(cost.is_finite(), non_finite, "minimize", "the cost of the start");
        let mut stepper: Box<dyn Stepper<T, M>> = match self.method {
            OptimizerMethod::GaussNewton | OptimizerMethod::Newton => {
                Box::new(TrustRegion::new(self.method == OptimizerMethod::Newton))
            }
            OptimizerMethod::Stochastic(rate) => Box::new(Stochastic::new(rate, Some(rng))?),
            OptimizerMethod::Subgradient(length) => Box::new(Stochastic::new(length, None)?),
            method => Box::new(Descent::new(method, self.line_search)),
        };
        let (mut now, goal) = (task.at(x, cost)?, self.tolerance.unwrap_or(1e3 * T::EPSILON));
        let (mut best, mut mark) =
            ((now.x.clone(), f64::INFINITY, f64::INFINITY), (f64::INFINITY, f64::INFINITY));
        let (mut idle, mut peak, mut notes) = (0, 0.0f64, Vec::new());
        let end = loop {
            let slope = manifold.norm(&now.gradient)?;
            let first = course.first_gradient.get_or_insert(slope).max(f64::MIN_POSITIVE);
            let own = objective.error(manifold, &now.x, now.cost)?;
            let error = own.unwrap_or(slope / first);
            if error <= goal
                || now.cost < best.1 - task.noise(now.cost)
                || (now.cost <= best.1 + task.noise(now.cost) && error < best.2)
            {
                best = (now.x.clone(), now.cost, error);
            }
            idle += 1;
            if error < 0.99 * mark.1 || now.cost < mark.0 - T::EPSILON.powf(0.4) * now.cost.abs() {
                (mark, idle) = ((now.cost.min(mark.0), error.min(mark.1)), 0);
            }
            let tilt = slope / own.unwrap_or(1.0).max(f64::MIN_POSITIVE);
            peak = peak.max(tilt);
            let at_rest = if can_grow { End::Failed } else { End::Finished };
            course.driver.start(error);
            if error <= goal && (own.is_some() || !can_grow) {
                break End::Finished;
            } else if !course.driver.proceeds() {
                break course.driver.ended();
            } else if (can_grow && tilt <= STATIONARY * peak)
                || (idle >= PATIENCE && (can_grow || goal > 0.0))
            {
                break at_rest;
            }
            course.driver.log(error);
            match stepper.step(task, &now)? {
                Some(next) => now = next,
                None if slope <= T::EPSILON.powf(0.25) * first => break at_rest,
                None => {
                    notes.push("no step lowered the cost: check the gradient".to_string());
                    break End::Failed;
                }
            }
        };
        let mut report = Report::judged(Goal::strict(self.tolerance), end, best.2);
        report.notes = notes;
        Ok(Fit::new(best.0, report.with_history(course.driver.history().to_vec())))
    }
}
