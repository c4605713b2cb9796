//! The smallest CP rank that meets a tolerance.
//!
//! The rank grows from a lower bound until a fit succeeds, and is then bisected. The trials run on a
//! Tucker core that has used a part of the error, and each grows out of the last failure.

use tenrail_core::{Error, Result, Rng, Scalar, SparseTensor, Truncation};
use tenrail_linalg::vector;

use super::dense::Dense;
use super::fibres::fibre_terms;
use super::start::{core_tolerance, lift, tries};
use super::target::Target;
use super::{Options, most_terms};
use crate::factors::{self, Factors};
use crate::svd::{Array, Spectrum};
use crate::tucker::TuckerParts;

/// The rank up to which trials are cheap, whatever the tensor.
const CHEAP_RANK: usize = 8;

impl Options {
    /// The factors of the smallest rank found that meets `tolerance`, or else of rank `cap`.
    pub(super) fn search<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        tolerance: f64,
        cap: usize,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        let is_feasible = |x: &SparseTensor<T>| {
            !self.nonnegative || x.values().iter().all(|value| value.re() >= 0.0)
        };
        let listed = target
            .few_entries()?
            .filter(is_feasible)
            .map(|x| fibre_terms(&x, tolerance))
            .transpose()?;
        let Some(listed) = listed.filter(|terms| terms[0].cols() <= cap) else {
            return self.search_ranks(target, tolerance, cap, false, rng);
        };
        // Near the number of fibres, trials creep toward terms that cancel, and could save only a few.
        let count = listed[0].cols();
        let most = (count / 2).max(CHEAP_RANK).min(count - 1);
        let found = if most > 0 {
            self.search_ranks(target, tolerance, most, true, rng)?
        } else {
            Vec::new()
        };
        let meets = !found.is_empty() && target.distance(&found)? <= tolerance * target.norm();
        Ok(if meets { found } else { listed })
    }

    /// The search itself. If it `may_fail`, it gives no factors where the cap is known to be too low.
    fn search_ranks<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        tolerance: f64,
        cap: usize,
        may_fail: bool,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        let Some(parts) = target.compress(Truncation::tolerance(tolerance), &self.iteration)?
        else {
            return self.bisect(target, tolerance, 1, cap, rng);
        };
        let fewest = fewest_terms(&parts, tolerance.max(100.0 * T::EPSILON))?;
        if fewest > cap && may_fail {
            return Ok(Vec::new());
        } else if fewest >= cap {
            return self.initial(target, cap, Some(tolerance), rng);
        } else if self.nonnegative {
            return self.bisect(target, tolerance, fewest, cap, rng);
        }
        let mut core = Dense::unscaled(&parts.core.view())?;
        let cap = cap.min(most_terms(core.shape()));
        let allowed = core_tolerance(&parts, tolerance) * (1.0 - 1e-4);
        lift(&parts, &self.bisect(&mut core, allowed, fewest.min(cap), cap, rng)?)
    }

    fn bisect<T: Scalar>(
        &self,
        target: &mut dyn Target<T>,
        tolerance: f64,
        fewest: usize,
        cap: usize,
        rng: &mut Rng,
    ) -> Result<Factors<T>> {
        // More terms cannot go below the rounding errors.
        let tolerance = tolerance.max(100.0 * T::EPSILON);
        let (mut rank, mut failed) = (fewest, (fewest - 1, None::<Factors<T>>));
        let short = self.iteration.trial(300, self.iteration.min_improvement);
        let mut met: Option<Factors<T>> = None;
        loop {
            let trial = |target: &mut dyn Target<T>, start| {
                self.iterate(target, start, &mut short.at_rank(T::EPSILON, Some(tolerance), true))
            };
            let mut best = (Vec::new(), f64::INFINITY);
            if failed.1.is_none() || tries(target, rank) > 1 {
                let start = match self.initial(target, rank, Some(tolerance), rng) {
                    Err(error @ Error::Cancelled { .. }) => return met.or(failed.1).ok_or(error),
                    start => start?,
                };
                best = trial(target, start)?;
            }
            if let Some(smaller) = failed.1.clone().filter(|_| best.1 > tolerance) {
                let grown = trial(target, self.feasible(factors::resized(smaller, rank, rng)?))?;
                best = if grown.1 <= best.1 { grown } else { best };
            }
            self.iteration.control.progress("rank", rank, cap, Some(best.1));
            if best.1 <= tolerance {
                met = Some(best.0);
            } else if met.is_none() && (rank == cap || self.iteration.control.is_cancelled()) {
                return Ok(best.0);
            } else {
                failed = (rank, Some(best.0));
            }
            rank = match met.take() {
                None => cap.min(rank + (rank / 2).max(1)),
                Some(found) => {
                    let enough = found[0].cols();
                    if enough - failed.0 <= (enough / 50).max(1)
                        || self.iteration.control.is_cancelled()
                    {
                        return Ok(found);
                    }
                    met = Some(found);
                    failed.0.midpoint(enough)
                }
            };
        }
    }
}

/// No model has fewer terms than one unfolding needs singular triplets.
fn fewest_terms<T: Scalar>(parts: &TuckerParts<T>, tolerance: f64) -> Result<usize> {
    let (core, mut fewest) = (Array::borrowed(&parts.core.view()), 1);
    let allowed = tolerance * parts.core.norm().hypot(parts.lost);
    for mode in 0..parts.core.order() {
        let values = Spectrum::by_qr(&core.unfold(mode..mode + 1)?)?.values;
        fewest = fewest.max(
            (0..values.len()).take_while(|&rank| vector::norm(&values[rank..]) > allowed).count(),
        );
    }
    Ok(fewest)
}
