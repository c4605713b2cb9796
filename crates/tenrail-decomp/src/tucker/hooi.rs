//! Higher-order orthogonal iteration (De Lathauwer, De Moor and Vandewalle, 2000).
//!
//! Each factor in turn becomes the best one given the others. An iteration reads the array twice.

use tenrail_core::{Control, Fit, Result, Scalar, Stop, TensorView, Truncation, shape};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::qr;

use super::Parts;
use super::tree::renew_factors;
use crate::monitor::{Limits, Monitor};
use crate::setters::setters;
use crate::svd::{self, Array, Reducer, Rule, SvdMethod, complement, guarded};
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
    limits: Limits,
    seed: u64,
    control: Control,
}

impl Hooi {
    /// A decomposition to this tolerance, these ranks, or both: at most 200 iterations, which end
    /// when the error improves by less than 1e-6 of itself.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, limits: Limits::new(200, 1e-6), seed: 0, control: Control::new() }
    }

    setters!(limits, seed, control);

    /// Decomposes `x`, which may have any strides and is not copied.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Tucker<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let rule = Rule::new(OPERATION, &self.truncation, x.order(), &x)?;
            let start =
                Hosvd::new(self.truncation.clone()).seed(self.seed).control(self.control.clone());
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
            let rule = Rule::new(OPERATION, &self.truncation, x.order(), &x)?;
            let (mut factors, mut core) = (Vec::new(), Array::borrowed(&x));
            for (mode, factor) in start.factors().iter().enumerate() {
                let mut factor = qr(factor.view())?.q;
                factor.truncate_cols(rule.caps[mode]);
                core = core.contract(mode..mode + 1, &factor.map(T::conj))?;
                factors.push(factor);
            }
            let core = core.view()?.to_tensor()?;
            let mut parts = Parts { lost: complement(svd::norm(&x)?, core.norm()), core, factors };
            parts.verify(&(&x).into())?;
            self.iterate(&x, parts, &rule)
        })
    }

    fn iterate<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        mut parts: Parts<T>,
        rule: &Rule,
    ) -> Result<Fit<Tucker<T>>> {
        self.limits.check(OPERATION)?;
        let norm = svd::norm(x)?;
        let fixed = Rule { caps: parts.core.shape().to_vec(), ..rule.caps_alone() };
        let reducer = Reducer { rule: &fixed, method: SvdMethod::Gram, seed: self.seed };
        let endless = self.truncation.relative_tolerance().filter(|&tolerance| tolerance == 0.0);
        let mut monitor = Monitor::new::<T>(self.limits, endless, &self.control);
        let mut going = monitor.begin(parts.error());
        while going {
            let mut factors = parts.factors.clone();
            let core = renew_factors(x, &mut factors, &mut |array, mode, factors| {
                let rank = factors[mode].cols();
                let cut = reducer
                    .cut_at(&array.unfold(mode..mode + 1)?, |values| rank.min(values.len()))?;
                factors[mode] = cut.basis.map(T::conj);
                Ok(())
            })?;
            let mut next = Parts { lost: complement(norm, core.norm()), core, factors };
            next.verify(&x.into())?;
            if next.lost < parts.lost {
                parts = next;
            }
            going = monitor.proceed(parts.error());
        }
        parts.trim(&x.into(), Reducer { rule, ..reducer })?;
        let run = monitor.report(parts.error());
        let mut fit = super::finish(parts, rule)?;
        let met = rule.tolerance.is_some() && fit.report.converged();
        if run.stop == Stop::Cancelled || (run.stop == Stop::MaxIterations && !met) {
            fit.report.stop = run.stop;
        }
        fit.report = fit.report.with_history(run.history);
        Ok(fit)
    }
}
