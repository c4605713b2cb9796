//! Iterative hard thresholding on trains (Rauhut, Schneider and Stojanac, 2017).
//!
//! Each iteration adds a multiple of the sparse residual to the train, and truncates the sum by a sweep
//! of projections from the train's own bases. The sum is never formed, so an iteration costs `d r²` for
//! each known entry. The step grows while the error falls, and is halved when it does not.

use tenrail_core::iterate::End;
use tenrail_core::{
    Fit, Report, Result, Rng, Scalar, SparseTensor, Stop, Truncation, ensure, setters, shape,
};
use tenrail_formats::environment::Operand;
use tenrail_formats::{Network, Scaled, Tt};
use tenrail_linalg::vector;

use super::entries::empty_slices;
use crate::iteration::Iteration;
use crate::svd::ranks::{capped, full_ranks, lesser, lowered_ranks, raised};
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
    iteration: Iteration,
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
        Self { truncation, iteration: Iteration::new(2000, 1e-6) }
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Completes `known`. The reported error counts the known entries alone.
    pub fn tt<T: Scalar>(&self, known: &SparseTensor<T>) -> Result<Fit<Tt<T>>> {
        let has_ranks = self.truncation.rank_caps().is_some();
        ensure!(has_ranks, invalid, OPERATION, "the ranks must be given");
        let mean =
            known.values().iter().map(|value| value.scale(1.0 / known.len() as f64)).sum::<T>();
        self.tt_from(known, &Tt::ones(known.shape())?.scale(mean)?)
    }

    /// Completes `known` from `start`. Without caps, its ranks are kept.
    pub fn tt_from<T: Scalar>(&self, known: &SparseTensor<T>, start: &Tt<T>) -> Result<Fit<Tt<T>>> {
        self.iteration.check(OPERATION)?;
        shape::check_same(OPERATION, known.shape(), &start.shape())?;
        let (sizes, norm, rng, notes) =
            (known.shape(), known.norm(), &mut Rng::new(self.iteration.seed), empty_slices(known)?);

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
        let mut now = Iterate::at(known, start.round(&capped(&caps))?.value, step.cast())?;
        let mut driver =
            self.iteration.driver(T::EPSILON, self.truncation.allowed_relative(norm, 0));
        let mut ranks = now.x.ranks();
        driver.start(now.residual.norm() / norm);
        while driver.proceeds() && ranks != caps {
            for _ in 0..WARM_UP.min(self.iteration.max_iters) {
                now.descend(known, &ranks, rng)?;
            }
            ranks = raised(&ranks, 4, &caps);
            now.step = step.cast();
        }
        while driver.proceeds() {
            if !now.descend(known, &caps, rng)? && self.truncation.relative_tolerance() != Some(0.0)
            {
                driver.end(End::Finished);
                break;
            }
            driver.record(now.residual.norm() / norm);
        }
        let mut report = driver.report(now.residual.norm() / norm);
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
