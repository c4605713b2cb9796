//! The TT-Tucker format (Dolgov and Khoromskij, 2013): a Tucker tensor whose core is a train. With `d`
//! modes of size `n`, Tucker ranks `m` and train ranks `r`, it stores `d n m + d m r²` numbers.

use tenrail_core::{
    Budget, Fit, Matrix, Report, Result, Scalar, Tensor, Truncation, TryVec, ensure, mode_product,
    shape,
};
use tenrail_linalg::{qr, svd};

use crate::cores::shift_right;
use crate::factors::{self, Pairing};
use crate::scaled::Scaled;
use crate::tt::{Network, Tt};
use crate::tucker::Tucker;

/// A train with a factor `(size, rank)` on each mode. Its ranks are the factors', then the train's.
///
/// ```
/// # use tenrail_core::Truncation;
/// # use tenrail_formats::{Network, Tt, TtTucker};
/// let x = TtTucker::from_tt(&Tt::<f64>::ones(&[100; 3])?, &Truncation::tolerance(1e-12))?.value;
/// assert_eq!(x.ranks(), [1, 1, 1, 1, 1]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct TtTucker<T> {
    core: Tt<T>,
    factors: Vec<Matrix<T>>,
}

impl<T: Scalar> TtTucker<T> {
    /// The tensor of this core and these factors.
    pub fn new(core: Tt<T>, factors: Vec<Matrix<T>>) -> Result<Self> {
        const NAME: &str = "TT-Tucker tensor";
        let (sizes, given) = (core.shape(), factors.len());
        ensure!(
            sizes.len() == given,
            shape,
            NAME,
            "the core has {} modes, but there are {given} factors",
            sizes.len()
        );
        factors::check_factors(NAME, &factors, |k| sizes[k])?;
        Ok(Self { core, factors })
    }

    /// The train with orthonormal factors taken out of its cores. `truncation` caps the factors' ranks.
    pub fn from_tt(x: &Tt<T>, truncation: &Truncation) -> Result<Fit<Self>> {
        let caps = truncation.caps("convert", x.order())?;
        let (mut cores, exponent) = x.orthogonalize(0)?.into_parts();
        let (norm, mut factors, mut shift) =
            (cores[0].norm().max(f64::MIN_POSITIVE), Vec::new(), 0);
        let tolerance = truncation.allowed_relative(norm, exponent);
        let mut budget = Budget::new(tolerance.unwrap_or(0.0), caps.len());
        let noise = 8.0 * T::EPSILON * (caps.len() as f64).sqrt();
        for (k, &cap) in caps.iter().enumerate() {
            if k > 0 {
                shift += shift_right(&mut cores, k - 1)?;
            }
            let mut parts = svd(cores[k].view().unfold(1)?.view())?;
            parts
                .values
                .iter_mut()
                .for_each(|value| *value = tenrail_linalg::pow2::scale(*value, shift) / norm);
            parts.u.truncate_cols(budget.spend(&parts.values, cap, noise));
            cores[k] = mode_product(&cores[k], 1, parts.u.adjoint())?;
            factors.push(parts.u);
        }
        let report = Report::truncated(budget.spent().hypot(noise), tolerance, budget.capped());
        let core = Tt::settled(cores, exponent + shift, caps.len() - 1)?;
        Ok(Fit::new(Self::new(core, factors)?, report.with_bound(noise > 0.05 * budget.spent())))
    }

    /// The core.
    pub fn core(&self) -> &Tt<T> {
        &self.core
    }

    /// The factor of each mode.
    pub fn factors(&self) -> &[Matrix<T>] {
        &self.factors
    }

    /// The Tucker tensor, whose core is dense.
    pub fn to_tucker(&self) -> Result<Tucker<T>> {
        Tucker::new(self.core.to_dense()?, self.factors.clone())
    }

    /// `factor * self`. The factor may be a [`Scaled`].
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        Self::new(self.core.scale(factor)?, self.factors.clone())
    }

    /// `self + other`, whose ranks are the sums of both.
    pub fn add(&self, other: &Self) -> Result<Self> {
        let factors = factors::paired(Pairing::Sum, &self.factors, &other.factors)?;
        let widened = |x: &Self, last: bool| {
            x.core.map_cores(|k, core| {
                let (left, size, right) = x.core.dims(k);
                let mut wide = Tensor::zeros(&[left, factors[k].cols(), right])?;
                wide.set_block(&[0, if last { factors[k].cols() - size } else { 0 }, 0], core)?;
                Ok(wide)
            })
        };
        Self::new(widened(self, false)?.add(&widened(other, true)?)?, factors)
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        shape::check_same("inner product", &self.shape(), &other.shape())?;
        let (ours, theirs) = (self.orthogonalize()?, other.orthogonalize()?);
        ours.core
            .dot(&theirs.core_times(|k, factor| ours.factors[k].adjoint().matmul(factor.view()))?)
    }

    /// The same tensor with orthonormal factors.
    pub fn orthogonalize(&self) -> Result<Self> {
        let mut factors = Vec::new();
        let core = self.core_times(|_, factor| {
            let parts = qr(factor.view())?;
            factors.push(parts.q);
            Ok(parts.r)
        })?;
        Self::new(core, factors)
    }

    /// The tensor at lower ranks that meet `truncation`, with its measured error.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let caps = truncation.caps("round", 2 * self.order() - 1)?;
        let (x, (outer, inner)) = (self.orthogonalize()?, caps.split_at(self.order()));
        let norm = x.core.scaled_norm()?;
        let tolerance = truncation.allowed_relative(norm.mantissa(), norm.exponent());
        let half = Truncation::tolerance(tolerance.unwrap_or(0.0) / 2.0);
        let train =
            x.core.round(&half.clone().with_ranks(if inner.is_empty() { &[1] } else { inner }))?;
        let Self { core, factors } = Self::from_tt(&train.value, &half.with_ranks(outer))?.value;
        let small = Self { core, factors };
        let error = if train.value.scaled_norm()?.is_zero() {
            train.report.error
        } else {
            small.to_tt()?.relative_error(&x.core)?
        };
        let capped = small.ranks().iter().zip(&caps).any(|(rank, cap)| rank == cap);
        let factors =
            x.factors.iter().zip(&small.factors).map(|(a, b)| a.matmul(b.view())).try_vec()?;
        Ok(Fit::new(Self::new(small.core, factors)?, Report::truncated(error, tolerance, capped)))
    }

    /// The core with each mode multiplied by `matrix(mode, factor)`.
    fn core_times(
        &self,
        mut matrix: impl FnMut(usize, &Matrix<T>) -> Result<Matrix<T>>,
    ) -> Result<Tt<T>> {
        self.core.map_cores(|k, core| mode_product(core, 1, matrix(k, &self.factors[k])?.view()))
    }
}

impl<T: Scalar> Network<T> for TtTucker<T> {
    fn shape(&self) -> Vec<usize> {
        factors::sizes(&self.factors)
    }

    fn ranks(&self) -> Vec<usize> {
        [self.core.shape(), self.core.ranks()].concat()
    }

    fn parameters(&self) -> usize {
        self.core.parameters()
            + self.factors.iter().map(|factor| factor.as_slice().len()).sum::<usize>()
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        self.core_times(|k, factor| factor.view().row_range(index[k]..index[k] + 1)?.to_matrix())?
            .entry(&vec![0; index.len()])
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        self.to_tt()?.to_dense()
    }

    fn to_tt(&self) -> Result<Tt<T>> {
        self.core_times(|_, factor| Ok(factor.clone()))
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        self.orthogonalize()?.core.scaled_norm()
    }
}
