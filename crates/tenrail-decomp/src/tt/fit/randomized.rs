//! Rounding of sums and products of trains by randomizing, then orthogonalizing (Al Daas, Ballard,
//! Cazeaux, Hallman, Międlar, Pasha, Reid and Saibaba, 2023).
//!
//! For a sum of `s` trains of rank `r` and a result of rank `l`, a sweep costs `d n s r l (r + l)`, where
//! rounding the formed sum costs `d n s³ r³`. For a product of ranks `r` it costs `d n r² l (r + l)`.

use tenrail_core::iterate::End;
use tenrail_core::{
    Control, Fit, Report, Result, Rng, Scalar, Stop, Tensor, Truncation, ensure, setters, shape,
};
use tenrail_formats::cores::left_unfolding;
use tenrail_formats::environment::Operand;
use tenrail_formats::{Network, Scaled, Tt, TtMatrix};
use tenrail_linalg::gemm;

use super::sweep::{Side, Terms, guide, random_guide, refit, sweep};
use crate::svd::ranks::{capped, full_ranks, is_capped, lesser, noise};
use crate::svd::relative;

const OPERATION: &str = "randomized rounding";
/// The least step in the rank of the bases. The sketch that measures what they miss has twice this rank.
const PROBES: usize = 8;

/// A weighted sum of trains, entrywise products of trains, and operators times trains, not yet formed.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct TtExpression<'a, T> {
    terms: Vec<(Scaled<T>, Operand<'a, T>)>,
}

impl<'a, T: Scalar> TtExpression<'a, T> {
    /// The sum of no terms.
    pub fn new() -> Self {
        Self { terms: Vec::new() }
    }

    /// Adds `weight * x`.
    pub fn plus(self, weight: T, x: &'a Tt<T>) -> Self {
        self.with(weight, Operand::Train(x))
    }

    /// Adds `weight` times the entrywise product of `x` and `y`.
    pub fn plus_hadamard(self, weight: T, x: &'a Tt<T>, y: &'a Tt<T>) -> Self {
        self.with(weight, Operand::Hadamard(x, y))
    }

    /// Adds `weight * a * x`.
    pub fn plus_product(self, weight: T, a: &'a TtMatrix<T>, x: &'a Tt<T>) -> Self {
        self.with(weight, Operand::Product(a, x))
    }

    fn with(mut self, weight: T, term: Operand<'a, T>) -> Self {
        self.terms.push((weight.into(), term));
        self
    }

    /// The shape, and ranks that hold the sum exactly.
    fn layout(&self) -> Result<(Vec<usize>, Vec<usize>)> {
        let mut layouts = Vec::new();
        for (weight, term) in &self.terms {
            let value = weight.mantissa();
            ensure!(value.is_finite(), invalid, OPERATION, "a weight is {value}");
            let times = |a: &Tt<T>, b: &Tt<T>| {
                a.ranks().iter().zip(b.ranks()).map(|(a, b)| a * b).collect()
            };
            layouts.push(match *term {
                Operand::Train(x) => (x.shape(), x.ranks()),
                Operand::Hadamard(x, y) => shape::check_same(OPERATION, &x.shape(), &y.shape())
                    .map(|()| (x.shape(), times(x, y)))?,
                Operand::Product(a, x) => {
                    shape::check_same(OPERATION, a.col_sizes(), &x.shape())
                        .map(|()| (a.row_sizes().to_vec(), times(a.train(), x)))?
                }
                _ => continue,
            });
        }
        let Some((sizes, mut ranks)) = layouts.pop() else {
            return Err(tenrail_core::Error::invalid(OPERATION, "there are no terms"));
        };
        for (theirs, more) in layouts {
            shape::check_same(OPERATION, &sizes, &theirs)?;
            ranks.iter_mut().zip(more).for_each(|(rank, more)| *rank += more);
        }
        let ranks = lesser(&ranks, &full_ranks(&sizes));
        Ok((sizes, ranks))
    }
}

/// Rounds a [`TtExpression`] without forming it.
///
/// The sketch grows until two checks both put its error under a tenth of the tolerance: the change since
/// the last, smaller sketch, and what an independent sketch finds outside its bases. The reported error
/// includes the larger of them, so that part of it is an estimate.
///
/// ```
/// use tenrail_core::{Rng, Truncation};
/// use tenrail_decomp::{RandomizedRounding, TtExpression};
/// use tenrail_formats::{Network, Tt};
///
/// let x = Tt::<f64>::random(&[6; 8], 4, &mut Rng::new(0))?;
/// let square = TtExpression::new().plus_hadamard(1.0, &x, &x);
/// let rounded = RandomizedRounding::new(Truncation::tolerance(1e-10)).round(&square)?.converged()?;
/// assert_eq!(rounded.max_rank(), 10);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RandomizedRounding {
    truncation: Truncation,
    seed: u64,
    control: Control,
}

impl RandomizedRounding {
    /// A rounding to this tolerance, these ranks, or both.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, seed: 0, control: Control::new() }
    }

    setters! { seed; control; }

    /// Rounds `expression`. Terms that cancel to rounding noise come back as zero at rank 1.
    pub fn round<T: Scalar>(&self, expression: &TtExpression<'_, T>) -> Result<Fit<Tt<T>>> {
        let (terms, (sizes, exact), rng) =
            (&expression.terms, expression.layout()?, &mut Rng::new(self.seed));
        let caps = self.truncation.caps(OPERATION, sizes.len() - 1)?;
        let above = |margin: &dyn Fn(usize) -> usize| -> Vec<usize> {
            caps.iter().map(|&cap| cap.saturating_add(margin(cap))).collect()
        };
        let most = lesser(&exact, &above(&|cap| cap / 2 + 2 * PROBES));
        let mut ranks = lesser(&most, &vec![2 * PROBES; caps.len()]);
        if self.truncation.allowed_error(1.0).is_none() && self.truncation.rank_caps().is_some() {
            ranks = lesser(&most, &above(&|_| PROBES));
        }
        let probes =
            Side::tails(terms, &random_guide(&sizes, &vec![2 * PROBES; caps.len()], rng)?)?;
        let (mut x, mut history) = (refit(terms, &random_guide(&sizes, &ranks, rng)?)?, Vec::new());
        let (missed, floor, tolerance) = loop {
            self.control.check(OPERATION)?;
            let was_exact = ranks == exact;
            ranks.iter_mut().for_each(|rank| *rank += PROBES.max(*rank / 2));
            ranks = lesser(&most, &ranks);
            let (next, outside, cancellation) =
                checked_sweep(terms, &guide(&x, &ranks, rng)?, &probes)?;
            let (floor, norm) = (0.1 * noise::<T>(sizes.len()) * cancellation, next.scaled_norm()?);
            if floor.is_nan() || floor >= 1.0 {
                let report = Report::new(Stop::Converged, 0.0)
                    .with_note("the tensor is zero, to rounding error");
                return Ok(Fit::new(Tt::zeros(&sizes)?, report));
            }
            // A sweep at ranks that hold the sum misses nothing, however far the last one was.
            let missed = outside.max(if ranks == exact && !was_exact {
                0.0
            } else {
                x.relative_error(&next)?
            });
            let tolerance = self.truncation.allowed_relative(norm.mantissa(), norm.exponent());
            x = next;
            history.push(missed);
            self.control.progress("sketch", history.len(), history.len() + 1, Some(missed));
            if ranks == most || missed <= floor.max(0.1 * tolerance.unwrap_or(0.0)) {
                break (missed, floor, tolerance);
            }
        };
        let allowance =
            (tolerance.unwrap_or(0.0) - missed).max(0.9 * tolerance.unwrap_or(0.0)).max(floor);
        let rounded = x.round_with(&capped(&caps).with_tolerance(allowance), &self.control)?;
        let capped = is_capped(&rounded.value.ranks(), &caps);
        let mut report = Report::truncated(rounded.report.error.hypot(missed), tolerance, capped);
        if missed >= 1.0 {
            report.overrule(End::finished(capped));
        }
        let report = report.with_bound(rounded.report.error_is_bound).with_history(history);
        Ok(Fit::new(rounded.value, report))
    }
}

/// A sweep from `guide`, the relative part of the sum that `probes` find outside its bases, and the
/// cancellation among the terms.
fn checked_sweep<T: Scalar>(
    terms: &Terms<'_, T>,
    guide: &[Tensor<T>],
    probes: &[Side<T>],
) -> Result<(Tt<T>, f64, f64)> {
    let mut outside = 0.0f64;
    let (x, cancellation) = sweep(terms, guide, |k, heads, tails| {
        let size = &guide[k].shape()[1..2];
        let core = heads.project(terms, k, size, &tails[k])?.basis()?;
        let (basis, mut probe) = (
            left_unfolding(&core)?,
            heads.project(terms, k, size, &probes[k])?.core.into_matrix(2)?,
        );
        let (whole, inside) = (probe.norm(), basis.adjoint().matmul(probe.view())?);
        gemm(-T::ONE, basis, inside.view(), T::ONE, probe.view_mut())?;
        outside = outside.hypot(relative(probe.norm(), whole));
        Ok(core)
    })?;
    Ok((x, outside, cancellation))
}
