//! The ring SVD. The rank of the first unfolding is split into the ranks on both sides of the first core,
//! and the rest is a TT-SVD that carries the closing index along. Each split tried costs one TT-SVD.

use tenrail_core::{
    Control, Fit, Report, Result, Scalar, Tensor, TensorView, Truncation, setters, shape,
};
use tenrail_formats::{Network, Ring, Tt};

use crate::svd::ranks::{capped, is_capped};
use crate::svd::{self, Array, RankRule, Reducer, SvdMethod, complement, guarded, relative};
use crate::tt::TtSvd;

const OPERATION: &str = "ring SVD";

/// A tensor ring within a tolerance or at given ranks, the closing one last.
///
/// It tries a few closing ranks, and keeps the ring with the fewest numbers that meets the tolerance, or
/// else the one with the least error. That is often a train, whose closing rank is 1: SVDs cannot see how
/// the first rank of a true ring splits, which [`RingAls`](super::RingAls) finds.
///
/// ```
/// use tenrail_core::{Rng, Tensor, Truncation};
/// use tenrail_decomp::RingSvd;
/// use tenrail_formats::Network;
///
/// let x = Tensor::<f64>::random(&[6, 5, 4], &mut Rng::new(0))?;
/// let fit = RingSvd::new(Truncation::tolerance(0.2)).closing_rank(2).decompose(&x)?;
/// assert!(fit.value.ranks()[2] == 2 && fit.report.error <= 0.2);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct RingSvd {
    truncation: Truncation,
    closing: Option<usize>,
    method: SvdMethod,
    seed: u64,
    control: Control,
}

impl RingSvd {
    /// A decomposition to this tolerance, these ranks, or both.
    pub fn new(truncation: Truncation) -> Self {
        Self {
            truncation,
            closing: None,
            method: SvdMethod::default(),
            seed: 0,
            control: Control::new(),
        }
    }

    /// Tries this closing rank alone, lowered to its cap and to the rank of the first unfolding.
    pub fn closing_rank(self, rank: usize) -> Self {
        Self { closing: Some(rank), ..self }
    }

    setters! {
        /// Chooses how singular vectors are found.
        method: SvdMethod;
        seed;
        control;
    }

    /// Decomposes `x`, which may have any strides.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
    ) -> Result<Fit<Ring<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || {
            let (rule, norm) =
                (RankRule::new(OPERATION, &self.truncation, x.order(), &x)?, svd::norm(&x)?);
            Truncation::rank(self.closing.unwrap_or(1)).caps(OPERATION, 1)?;
            let (last, tolerance) = (x.order() - 1, rule.tolerance.unwrap_or(0.0));
            let train = self.train(&x, &rule.caps[..last], tolerance)?;
            let mut best = train.map(Ring::from);
            if last == 0 || norm == 0.0 {
                return Ok(best);
            }
            let first = RankRule {
                caps: [&[rule.caps[0].saturating_mul(rule.caps[last])], &rule.caps[1..]].concat(),
                ..rule.clone()
            };
            let basis = Reducer { rule: &first, method: self.method, seed: self.seed }
                .cut(&Array::borrowed(&x).unfold(0..1)?, 0, 0.0)?
                .basis;
            let most = rule.caps[last].min(basis.cols());
            let mut closings = self.closing.map_or(
                vec![2, basis.cols().isqrt(), basis.cols().div_ceil(rule.caps[0])],
                |closing| vec![closing],
            );
            closings.iter_mut().for_each(|closing| *closing = (*closing).min(most));
            closings.sort_unstable();
            closings.dedup();
            for closing in closings.into_iter().filter(|&closing| closing > 1) {
                let ring = self.split(&x, basis.clone(), closing, &rule)?;
                let error = svd::dense_error(&x, norm, &ring)?;
                let capped = is_capped(&ring.ranks(), &rule.caps);
                let enough = tolerance.max(crate::svd::ranks::noise::<T>(x.order()));
                let merit = |error: f64, ring: &Ring<T>| (error.max(enough), ring.parameters());
                if self.closing.is_some()
                    || merit(error, &ring) < merit(best.report.error, &best.value)
                {
                    best = Fit::new(ring, Report::truncated(error, rule.tolerance, capped));
                }
            }
            Ok(best)
        })
    }

    fn train<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        caps: &[usize],
        tolerance: f64,
    ) -> Result<Fit<Tt<T>>> {
        let svd = TtSvd::new(capped(caps).with_tolerance(tolerance));
        svd.method(self.method).seed(self.seed).control(self.control.clone()).decompose(x)
    }

    /// The ring whose first core holds the conjugate of `basis`, with this closing rank.
    fn split<T: Scalar>(
        &self,
        x: &TensorView<'_, T>,
        basis: tenrail_core::Matrix<T>,
        closing: usize,
        rule: &RankRule,
    ) -> Result<Ring<T>> {
        let (sizes, last) = (x.shape(), x.order() - 1);
        let inner = basis.cols().div_ceil(closing).min(rule.caps[0]);
        let mut first = Tensor::zeros(&[sizes[0], inner * closing])?;
        first.set_block(
            &[0, 0],
            TensorView::from(&basis).slice(1, 0..basis.cols().min(inner * closing))?,
        )?;
        let rest = tenrail_core::mode_product(x, 0, first.matrix(1)?.transpose())?;
        let kept = relative(rest.norm(), svd::norm(x)?);
        // A sum of squares does not resolve a small loss, which the rule has kept within half the tolerance.
        let tolerance = rule.tolerance.unwrap_or(0.0);
        let lost = Some(complement(1.0, kept))
            .filter(|&lost| lost > svd::resolution::<T>())
            .unwrap_or(tolerance / 2.0);
        let mut modes = sizes[1..].to_vec();
        modes[0] *= inner;
        modes[last - 1] *= closing;
        let rest = rest
            .reshape(&[inner, closing, shape::saturating_len(&sizes[1..])])?
            .permute(&[0, 2, 1])?
            .reshape(&modes)?;
        let train =
            self.train(&rest.view(), &rule.caps[1..last], 0.9999 * complement(tolerance, lost))?;
        let (others, exponent) = train.value.into_parts();
        let mut cores =
            vec![first.conj().reshape(&[sizes[0], inner, closing])?.permute(&[2, 0, 1])?];
        for (k, core) in others.into_iter().enumerate() {
            let left = if k == 0 { inner } else { core.shape()[0] };
            let right = core.len() / (left * sizes[k + 1]);
            cores.push(core.reshape(&[left, sizes[k + 1], right])?);
        }
        Ring::with_exponent(cores, exponent)
    }
}
