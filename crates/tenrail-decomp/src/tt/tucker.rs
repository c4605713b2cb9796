//! Dense arrays into TT-Tucker tensors: a truncated HOSVD, and a TT-SVD of its core.

use tenrail_core::{
    Control, Fit, Report, Result, Scalar, Stop, TensorView, Truncation, setters, shape,
};
use tenrail_formats::TtTucker;

use crate::svd::{self, SvdMethod, complement, relative};
use crate::tt::TtSvd;
use crate::tucker::Hosvd;

const OPERATION: &str = "TT-Tucker";

/// A Tucker tensor whose core is a train, within a tolerance or at given ranks. A list of caps has one
/// for each factor, and then one for each bond of the train.
///
/// ```
/// use tenrail_core::{Tensor, Truncation};
/// use tenrail_decomp::TtTuckerSvd;
/// use tenrail_formats::Network;
///
/// let x = Tensor::from_fn(&[12; 4], |i| (i.iter().sum::<usize>() as f64).sin())?;
/// assert_eq!(TtTuckerSvd::new(Truncation::tolerance(1e-10)).decompose(&x)?.converged()?.ranks(), [2; 7]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TtTuckerSvd {
    pub(crate) truncation: Truncation,
    method: SvdMethod,
    seed: u64,
    control: Control,
}

impl TtTuckerSvd {
    /// A decomposition to this tolerance, these ranks, or both.
    pub fn new(truncation: Truncation) -> Self {
        Self { truncation, method: SvdMethod::default(), seed: 0, control: Control::new() }
    }

    setters! {
        /// Chooses how singular vectors are found.
        method: SvdMethod;
        seed;
        control;
    }

    /// Decomposes `x`, which may have any strides and is not copied.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<TtTucker<T>>> {
        let x = x.into();
        shape::check_not_empty(OPERATION, x.shape())?;
        x.check_finite(OPERATION)?;
        let caps = self.truncation.caps(OPERATION, 2 * x.order() - 1)?;
        let tolerance = self.truncation.allowed_relative(svd::norm(&x)?, 0);
        let within =
            |caps: &[usize], allowed: f64| crate::svd::ranks::capped(caps).with_tolerance(allowed);
        let (outer, inner) = caps.split_at(x.order());
        let tucker = Hosvd::new(within(outer, tolerance.unwrap_or(0.0) / 2f64.sqrt()));
        let Fit { value, report: first, .. } = tucker
            .method(self.method)
            .seed(self.seed)
            .control(self.control.clone())
            .decompose(&x)?;
        // The core's error lies inside the factors' subspace, and the first error outside it.
        let kept = complement(1.0, first.error);
        let train = TtSvd::new(within(
            inner,
            0.9999 * relative(complement(tolerance.unwrap_or(0.0), first.error), kept),
        ));
        let (core, factors) = value.into_parts();
        let Fit { value, report: second, .. } = train
            .method(self.method)
            .seed(self.seed)
            .control(self.control.clone())
            .decompose(&core)?;
        let capped = [&first, &second].iter().any(|report| report.stop == Stop::RankCap);
        let mut report =
            Report::truncated(first.error.hypot(kept * second.error), tolerance, capped);
        report.error_is_bound = first.error_is_bound || second.error_is_bound;
        report.notes = [first.notes, second.notes].concat();
        Ok(Fit::new(TtTucker::new(value, factors)?, report))
    }
}
