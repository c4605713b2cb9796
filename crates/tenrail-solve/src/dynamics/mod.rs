//! Dynamical low-rank approximation (Koch and Lubich, 2007): time evolution that stays in trains.
//! A matrix of low rank is a train of two cores.
//!
//! ```
//! use tenrail_formats::operators::{Boundary, laplace};
//! use tenrail_formats::{Network, Tt};
//! use tenrail_solve::dynamics::Integrator;
//!
//! let heat = laplace::<f64>(&[[8]; 20], Boundary::Neumann)?.scale(-1.0)?;
//! let x = Integrator::new(2.0, 10).evolve(&heat, &Tt::unit(&[8; 20], &[3; 20])?)?.value;
//! assert!((x.sum()? - 1.0).abs() < 1e-9); // no heat leaves
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod estimate;
mod explicit;
mod gates;
mod linear;
mod projected;

use tenrail_core::iterate::End;
use tenrail_core::{
    Control, Error, Fit, Record, Result, Scalar, Tensor, Truncation, ensure, shape,
};
use tenrail_formats::{Network, Tt, TtMatrix};

use crate::manifold::{Manifold, TtManifold};

/// The part of a tolerance that truncation may spend. The rest is for the length of the steps.
const TRUNCATED_SHARE: f64 = 0.1;

/// How a step is taken.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Scheme {
    /// Projector splitting of first order (Lubich and Oseledets, 2014).
    Lie,
    /// Projector splitting of second order.
    #[default]
    Strang,
    /// The differential equations of the cores, by the classical Runge-Kutta method. They invert the
    /// singular values, so they are stiff where those are small, and fail where they vanish.
    FactorEquations,
    /// The explicit midpoint rule, with each stage rounded.
    Retraction,
}

/// Integrates over a time in equal steps.
///
/// Ranks are those of the start, or the truncation's caps, or they adapt to its tolerance. The reported
/// error is an estimate: the difference from a run with half the steps, and what the ranks left out.
/// A run whose estimate reaches 1 has not converged, whatever the truncation.
#[derive(Debug, Clone)]
pub struct Integrator {
    time: f64,
    steps: usize,
    scheme: Scheme,
    truncation: Truncation,
    control: Control,
}

/// The right-hand side `F(x, t)`.
type Field<'a, T> = &'a dyn Fn(&Tt<T>, f64) -> Result<Tt<T>>;

/// The ranks that a run may take.
struct Ranks {
    caps: Vec<usize>,
    /// The part of the tolerance that truncation may spend.
    share: f64,
}

impl Ranks {
    /// Each cap is lowered to what the shape allows.
    fn new(shape: &[usize], caps: &[usize], share: f64) -> Result<Self> {
        Ok(Self { caps: TtManifold::new(shape, caps)?.ranks().to_vec(), share })
    }
}

/// One step of a run: its start, its length, and how its result may be cut.
struct Stride<'a> {
    scheme: Scheme,
    time: f64,
    length: f64,
    /// The step's share of the tolerance, if the ranks adapt.
    tolerance: Option<f64>,
    caps: &'a [usize],
    control: &'a Control,
}

impl Stride<'_> {
    fn truncation(&self) -> Truncation {
        Truncation::tolerance(self.tolerance.unwrap_or(0.0)).with_ranks(self.caps)
    }
}

/// A step's result, and the relative error that its ranks caused, or its instability.
type Stepped<T> = (Tt<T>, f64);

impl Integrator {
    /// Goes from 0 to `time`, which may be negative, in `steps` steps.
    pub fn new(time: f64, steps: usize) -> Self {
        Self {
            time,
            steps,
            scheme: Scheme::default(),
            truncation: Truncation::exact(),
            control: Control::new(),
        }
    }

    tenrail_core::setters! {
        /// Chooses the scheme. The default is second-order splitting.
        scheme: Scheme;
        /// Sets the ranks: with a tolerance they adapt, and with caps alone they are raised to those.
        truncation: Truncation;
        /// Reports each step to `control`, and fails when it is cancelled.
        control: Control;
    }

    /// Integrates `dx/dt = A x`. The splitting schemes solve each part exactly, and at fixed ranks they
    /// keep the norm and the energy where `A = -i H`. They run each bond backwards in time, so above rank 1
    /// a stiff operator needs short steps.
    pub fn evolve<T: Scalar>(&self, a: &TtMatrix<T>, start: &Tt<T>) -> Result<Fit<Tt<T>>> {
        a.check_square("evolve")?;
        shape::check_same("evolve", a.col_sizes(), &start.shape())?;
        // The equation is linear, so a step needs only the direction of the state.
        let step = |x: &Tt<T>, stride: &Stride<'_>| {
            let (norm, unit) = (x.scaled_norm()?, x.normalized()?);
            if norm.is_zero() {
                return Ok((x.clone(), 0.0));
            }
            let (next, lost) = match self.scheme {
                Scheme::Lie | Scheme::Strang => linear::step(a, unit, stride),
                _ => explicit::step(&|x, _| a.apply(x), &unit, stride),
            }
            .map_err(|error| match error {
                Error::NonFinite { .. } => Error::not_converged("evolve", estimate::UNSTABLE),
                other => other,
            })?;
            Ok((next.scale(norm.cast::<T>())?, lost))
        };
        self.estimated(start, &step)
    }

    /// Integrates `dx/dt = field(x, t)`, explicitly.
    ///
    /// ```
    /// # use tenrail_formats::{Network, Tt};
    /// # use tenrail_solve::dynamics::Integrator;
    /// let decay = |x: &Tt<f64>, _| x.hadamard(x)?.scale(-1.0); // dx/dt = -x², so x = 1 / (1 + t)
    /// let x = Integrator::new(1.0, 100).integrate(decay, &Tt::ones(&[4; 3])?)?.value;
    /// assert!((x.entry(&[1, 2, 3])? - 0.5).abs() < 1e-3);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn integrate<T: Scalar>(
        &self,
        field: impl Fn(&Tt<T>, f64) -> Result<Tt<T>>,
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        self.estimated(start, &|x, stride| explicit::step(&field, x, stride))
    }

    /// Follows a changing tensor `path(t)` through its increments alone, by a splitting scheme. It is
    /// exact where the path has the ranks of the start. The error is the true one at the end.
    ///
    /// ```
    /// # use tenrail_formats::Tt;
    /// # use tenrail_solve::dynamics::Integrator;
    /// let path = |t: f64| Tt::rank_one(&[[t.cos(), t.sin()]; 6]);
    /// assert!(Integrator::new(1.0, 5).track(path, &path(0.0)?)?.report.error < 1e-12);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn track<T: Scalar>(
        &self,
        path: impl Fn(f64) -> Result<Tt<T>>,
        start: &Tt<T>,
    ) -> Result<Fit<Tt<T>>> {
        ensure!(
            matches!(self.scheme, Scheme::Lie | Scheme::Strang),
            invalid,
            "track",
            "only the splitting schemes follow increments"
        );
        let step = |x: &Tt<T>, stride: &Stride<'_>| {
            let [before, middle, after] =
                [0.0, 0.5, 1.0].map(|share| path(stride.time + share * stride.length));
            let middle = middle?;
            explicit::follow(x, [middle.sub(&before?)?, after?.sub(&middle)?], stride)
        };
        let ranks = self.ranks(start)?;
        let (x, history) = self.run(start, self.steps, &ranks, &step)?;
        let (error, end) =
            (x.relative_error(&path(self.time)?)?, End::finished(ranks.hold_back(&x)?));
        let report = self.conclude(self.tolerance_of(&x)?, end, error, history);
        Ok(Fit::new(x, report))
    }

    /// The truncation's caps. Without any, ranks adapt to a tolerance, or else stay those of the start.
    fn ranks<T: Scalar>(&self, start: &Tt<T>) -> Result<Ranks> {
        let mut caps = self.truncation.caps("evolve", start.order() - 1)?;
        if self.truncation.rank_caps().is_none() {
            match self.tolerance_of(start)? {
                Some(_) => caps.fill(crate::engine::settings::DEFAULT_CAP),
                None => caps = start.ranks(),
            }
        }
        Ranks::new(&start.shape(), &caps, TRUNCATED_SHARE)
    }

    /// The result, and after each step the error that the ranks have caused so far.
    fn run<T: Scalar>(
        &self,
        start: &Tt<T>,
        steps: usize,
        Ranks { caps, share }: &Ranks,
        step: &Stepper<'_, T>,
    ) -> Result<(Tt<T>, Vec<f64>)> {
        let time = self.time;
        ensure!(
            time.is_finite() && steps > 0,
            invalid,
            "evolve",
            "{steps} steps cannot cover a time of {time}"
        );
        let (mut x, mut lost) = (start.clone(), 0.0);
        if x.ranks().iter().zip(caps).any(|(rank, cap)| rank > cap) {
            let manifold = TtManifold::new(
                &x.shape(),
                &x.ranks().iter().zip(caps).map(|(&rank, &cap)| rank.min(cap)).collect::<Vec<_>>(),
            )?;
            x = manifold
                .value(&manifold.point(&start.normalized()?)?)
                .scale(start.scaled_norm()?.cast::<T>())?;
            lost = x.relative_error(start)?;
        }
        let (length, mut history) = (time / steps as f64, Vec::new());
        if let Some(state) = self.control.take_resumed() {
            state.expect(CHECKPOINT, 1)?;
            (x, history) = (state.get("state")?, state.get::<Tensor<f64>>("history")?.into_vec());
            // A run to a later time may go on from it, if its steps are as long.
            let fits = (state.get::<f64>("length")? - length).abs() <= 1e-14 * length.abs();
            let fits = fits && history.len() <= steps && x.shape() == start.shape();
            ensure!(fits, invalid, "resume", "the checkpoint has other modes or time steps");
            lost = history.last().copied().unwrap_or(lost);
        }
        for done in history.len()..steps {
            self.control.check("evolve")?;
            let stride = Stride {
                scheme: self.scheme,
                time: done as f64 * length,
                length,
                tolerance: self.tolerance_of(&x)?.map(|whole| share * whole / steps as f64),
                caps,
                control: &self.control,
            };
            let (next, error) = step(&x, &stride)?;
            (x, lost) = (next, lost + error);
            history.push(lost);
            self.control.checkpoint(|| {
                let record = Record::new(CHECKPOINT, 1).with("state", &x).with("length", &length);
                Ok(record.with("history", &Tensor::from(history.clone())))
            })?;
            self.control.progress("step", done + 1, steps, Some(lost));
        }
        Ok((x, history))
    }
}

/// The kind of a checkpoint's record.
const CHECKPOINT: &str = "evolution";

type Stepper<'a, T> = dyn Fn(&Tt<T>, &Stride<'_>) -> Result<Stepped<T>> + 'a;
