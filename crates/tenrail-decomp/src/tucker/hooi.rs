//! Higher-order orthogonal iteration (De Lathauwer, De Moor and Vandewalle, 2000).
//!
//! Each factor in turn becomes the best one given the others. An iteration reads the array twice.

use tenrail_core::iterate::{Goal, verdict};
use tenrail_core::{Fit, Result, Scalar, TensorView, Truncation, setters, shape};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::qr;

use super::TuckerParts;
use super::tree::renew_factors;
use crate::iteration::{Iteration, end_after_truncation};
use crate::svd::ranks::is_capped;
use crate::svd::{self, Array, RankRule, Reducer, SvdMethod, complement, guarded};
use crate::tucker::Hosvd;

const OPERATION: &str = "HOOI";

/// A Tucker tensor that is locally the best at its ranks.
///
/// It starts from [`Hosvd`] and iterates until the error stops falling. With a tolerance, the error so
/// gained is then spent on lower ranks.
///
/// ```
/// use tenrail_core::{Rng, Tensor, Truncation};
/// use tenrail_decomp::{Hooi, Hosvd};
///
/// let x = Tensor::<f64>::random(&[9, 10, 11], &mut Rng::new(1))?;
/// let first = Hosvd::new(Truncation::rank(3)).decompose(&x)?;
/// let better = Hooi::new(Truncation::rank(3)).decompose_from(&x, &first.value)?;
/// assert!(better.report.error < first.report.error);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Hooi {
    truncation: Truncation,
    iteration: Iteration,
}

impl Hooi {
    /// A decomposition to this tolerance, these ranks, or both: at most 200 iterations, which end
    /// when the error improves by less than 1e-6 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, iteration: Iteration::new(200, 1e-6) }
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Decomposes `x`, which may have any strides and is not copied.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let rule = RankRule::new(OPERATION, &self.truncation, x.order(), &x)?;
            let start = Hosvd::new(self.truncation.clone())
                .seed(self.iteration.seed)
                .control(self.iteration.control.clone());
            self.iterate(&x, start.parts(&(&x).into(), &rule, 1.0)?, &rule)
        })
    }

    /// Decomposes `x` from the factors of `start`, at its ranks unless the caps are lower.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        start: &Tucker<T>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            shape::check_same(OPERATION, x.shape(), &start.shape())?;
            let rule = RankRule::new(OPERATION, &self.truncation, x.order(), &x)?;
            let (mut factors, mut core) = (Vec::new(), Array::borrowed(&x));
            for (mode, factor) in start.factors().iter().enumerate() {
                let mut factor = qr(factor.view())?.q;
                factor.truncate_cols(rule.caps[mode]);
                core = core.contract(mode..mode + 1, &factor.map(T::conj))?;
                factors.push(factor);
            }
            let core = core.view()?.to_tensor()?;
            let mut parts =
                TuckerParts { lost: complement(svd::norm(&x)?, core.norm()), core, factors };
            parts.verify(&(&x).into())?;
            self.iterate(&x, parts, &rule)
        })
    }

    fn iterate<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        mut parts: TuckerParts<T>,
        rule: &RankRule,
    ) -> Result<Fit<Tucker<T>>> {
        self.iteration.check(OPERATION)?;
        let norm = svd::norm(x)?;
        let fixed = RankRule { caps: parts.core.shape().to_vec(), ..rule.caps_alone() };
        let reducer = Reducer { rule: &fixed, method: SvdMethod::Gram, seed: self.iteration.seed };
        let endless = self.truncation.relative_tolerance().filter(|&tolerance| tolerance == 0.0);
        let mut driver = self.iteration.driver(T::EPSILON, endless);
        driver.start(parts.error());
        while driver.proceeds() {
            let mut factors = parts.factors.clone();
            let core = renew_factors(x, &mut factors, &mut |array, mode, factors| {
                let rank = factors[mode].cols();
                let cut = reducer
                    .cut_at(&array.unfold(mode..mode + 1)?, |values| rank.min(values.len()))?;
                factors[mode] = cut.basis.map(T::conj);
                Ok(())
            })?;
            let mut next = TuckerParts { lost: complement(norm, core.norm()), core, factors };
            next.verify(&x.into())?;
            if next.lost < parts.lost {
                parts = next;
            }
            driver.record(parts.error());
        }
        parts.trim(&x.into(), Reducer { rule, ..reducer })?;
        let (goal, error) = (Goal::of(rule.tolerance.or(endless)), parts.error());
        let end = end_after_truncation(
            driver.ended(),
            goal,
            error,
            is_capped(parts.core.shape(), &rule.caps),
        );
        let mut fit = super::finish(parts, rule)?;
        fit.report = fit.report.with_history(driver.history().to_vec());
        fit.report.stop = verdict(goal, end, error);
        Ok(fit)
    }
}
