//! Iterative hard thresholding on trains (Rauhut, Schneider and Stojanac, 2017).
//!
//! Each iteration adds a multiple of the sparse residual to the train, and truncates the sum by a sweep
//! of projections from the train's own bases. The sum is never formed, so an iteration costs `d r²` for
//! each known entry. The step grows while the error falls, and is halved when it does not.

use tenrail_core::{
    Control, Fit, Report, Result, Rng, Scalar, SparseTensor, Stop, Truncation, ensure, shape,
};
use tenrail_formats::environment::Operand;
use tenrail_formats::{Network, Scaled, Tt};
use tenrail_linalg::vector;

use super::entries::empty_slices;
use crate::monitor::{Limits, Monitor};
use crate::setters::setters;
use crate::svd::lowered_ranks;
use crate::svd::ranks::{full_ranks, lesser};
use crate::tt::fit::sweep::{guide, refit};

const OPERATION: &str = "hard thresholding";
/// The halvings of a step before the error counts as stuck.
const HALVINGS: usize = 40;
/// The iterations before each rise in rank.
const WARM_UP: usize = 10;

/// Completes a tensor as a train of given ranks, by gradient steps and truncation.
///
/// An iteration is cheaper than a sweep of [`Completion`](super::Completion), but more are needed, and
/// there is no penalty. The ranks rise to their caps one by one.
///
/// ```
/// use tenrail_core::{Rng, SparseTensor, Truncation};
/// use tenrail_decomp::HardThresholding;
/// use tenrail_formats::{Network, Tt};
///
/// let mut rng = Rng::new(0);
/// let truth = Tt::<f64>::random(&[12; 3], 2, &mut rng)?.to_dense()?;
/// let known = SparseTensor::from_known(&truth.map(|x| if rng.uniform() < 0.5 { x } else { f64::NAN }))?;
/// let train = HardThresholding::new(Truncation::rank(2).with_tolerance(1e-9)).tt(&known)?.converged()?;
/// assert!(train.to_dense()?.relative_error(&truth)? < 1e-7);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct HardThresholding {
    truncation: Truncation,
    limits: Limits,
    seed: u64,
    control: Control,
}

/// A train, what it leaves of the known entries, and the step that led to it.
struct Iterate<T> {
    x: Tt<T>,
    residual: SparseTensor<T>,
    step: Scaled<T>,
}

impl HardThresholding {
    /// A completion at these ranks: at most 2,000 iterations, which end at the tolerance, or when the
    /// error improves by less than 1e-6 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, limits: Limits::new(2000, 1e-6), seed: 0, control: Control::new() }
    }

    setters!(limits, seed, control);

    /// Completes `known`. The reported error counts the known entries alone.
    pub fn tt<T: Scalar>(&self, known: &SparseTensor<T>) -> Result<Fit<Tt<T>>> {
        ensure!(
            self.truncation.rank_caps().is_some(),
            invalid,
            OPERATION,
            "the ranks must be given"
        );
        let mean =
            known.values().iter().map(|value| value.scale(1.0 / known.len() as f64)).sum::<T>();
        self.tt_from(known, &Tt::ones(known.shape())?.scale(mean)?)
    }

    /// Completes `known` from `start`. Without caps, its ranks are kept.
    pub fn tt_from<T: Scalar>(&self, known: &SparseTensor<T>, start: &Tt<T>) -> Result<Fit<Tt<T>>> {
        self.limits.check(OPERATION)?;
        shape::check_same(OPERATION, known.shape(), &start.shape())?;
        let (sizes, norm, rng, notes) =
            (known.shape(), known.norm(), &mut Rng::new(self.seed), empty_slices(known)?);
        ensure!(
            norm.is_finite(),
            out_of_range,
            OPERATION,
            "the norm of the known entries is beyond float64"
        );
        let (asked, full) = (self.truncation.caps(OPERATION, sizes.len() - 1)?, full_ranks(sizes));
        let caps = if self.truncation.rank_caps().is_some() {
            lesser(&asked, &full)
        } else {
            start.ranks()
        };
        if norm == 0.0 {
            return Ok(Fit::new(Tt::zeros(sizes)?, Report::new(Stop::Converged, 0.0)));
        }
        // The residual has this many times less weight than the whole error.
        let step = sizes.iter().fold(Scaled::from(1.0 / known.len() as f64), |step, &size| {
            step * (size as f64).into()
        });
        let mut now =
            Iterate::at(known, start.round(&crate::svd::ranks::capped(&caps))?.value, step.cast())?;
        let mut monitor = Monitor::new::<T>(
            self.limits,
            self.truncation.allowed_relative(norm, 0),
            &self.control,
        );
        let (mut ranks, mut going) = (now.x.ranks(), monitor.begin(now.residual.norm() / norm));
        while going && ranks != caps && !self.control.is_cancelled() {
            for _ in 0..WARM_UP.min(self.limits.max_iters) {
                now.descend(known, &ranks, rng)?;
            }
            ranks = lesser(
                &caps,
                &ranks.iter().map(|rank| rank + (rank / 4).max(1)).collect::<Vec<_>>(),
            );
            now.step = step.cast();
        }
        while going {
            if !now.descend(known, &caps, rng)? && self.truncation.relative_tolerance() != Some(0.0)
            {
                monitor.exhausted();
                break;
            }
            going = monitor.proceed(now.residual.norm() / norm);
        }
        let mut report = monitor.report(now.residual.norm() / norm);
        report.notes =
            notes.into_iter().chain(lowered_ranks(&asked, &full, &now.x.ranks())).collect();
        Ok(Fit::new(now.x, report))
    }
}

impl<T: Scalar> Iterate<T> {
    fn at(known: &SparseTensor<T>, x: Tt<T>, step: Scaled<T>) -> Result<Self> {
        let mut values = known.values().to_vec();
        vector::axpy(-T::ONE, &x.entries(known.indices())?, &mut values);
        Ok(Self { x, residual: known.with_values(values)?, step })
    }

    /// Takes a step that lowers the error, and says whether there was one.
    fn descend(&mut self, known: &SparseTensor<T>, ranks: &[usize], rng: &mut Rng) -> Result<bool> {
        let (guide, mut step) = (guide(&self.x, ranks, rng)?, self.step * T::from_f64(1.25).into());
        for _ in 0..HALVINGS {
            let sum = [
                (T::ONE.into(), Operand::Train(&self.x)),
                (step, Operand::Sparse((&self.residual).into())),
            ];
            let next = Self::at(known, refit(&sum, &guide)?, step)?;
            if next.residual.norm() < self.residual.norm() {
                *self = next;
                return Ok(true);
            }
            step = step * T::from_f64(0.5).into();
        }
        Ok(false)
    }
}
