//! Sums, products and rounding of rings. The terms of a sum share the closing rank, so that rounding
//! can lower the others again (Mickelin and Karaman, 2020).

use tenrail_core::{
    Fit, Report, Result, Scalar, Tensor, Truncation, TryVec, einsum, ensure, shape,
};

use super::Ring;
use crate::scaled::Scaled;
use crate::tt::{Network, Tt};

impl<T: Scalar> Ring<T> {
    /// `factor * self`. The factor may be a [`Scaled`].
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        Ok(Self { open: self.open.scale(factor)?, closing: self.closing })
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        Self { open: self.open.conj(), closing: self.closing }
    }

    /// `self + other`. The closing rank is the larger of both, and the other ranks add.
    pub fn add(&self, other: &Self) -> Result<Self> {
        shape::check_same("sum", &self.shape(), &other.shape())?;
        let closing = self.closing.max(other.closing);
        Ok(Self {
            open: self.with_closing(closing)?.open.add(&other.with_closing(closing)?.open)?,
            closing,
        })
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.add(&other.scale(-T::ONE)?)
    }

    /// The ring with its closing rank padded by zeros, or cut.
    fn with_closing(&self, closing: usize) -> Result<Self> {
        let (mut cores, exponent) = self.to_parts()?;
        for (k, mode) in [(0, 0), (cores.len() - 1, 2)] {
            let mut sizes = cores[k].shape().to_vec();
            sizes[mode] = closing;
            let mut resized = Tensor::zeros(&sizes)?;
            resized
                .set_block(&[0; 3], cores[k].view().slice(mode, 0..closing.min(self.closing))?)?;
            cores[k] = resized;
        }
        Self::with_exponent(cores, exponent)
    }

    /// The entrywise product, whose ranks are the products of both ranks.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        shape::check_same("hadamard product", &self.shape(), &other.shape())?;
        let ((ours, first), (theirs, second)) = (self.to_parts()?, other.to_parts()?);
        let core = |(a, b): (&Tensor<T>, &Tensor<T>)| {
            let sizes = [a.shape()[0] * b.shape()[0], a.shape()[1], a.shape()[2] * b.shape()[2]];
            einsum("aib,cid->acibd", &[a.view(), b.view()])?.reshape(&sizes)
        };
        Self::with_exponent(ours.iter().zip(&theirs).map(core).try_vec()?, first + second)
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        self.scaled_dot(other)?.value()
    }

    /// The inner product, however large or small.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        let (ours, theirs) = (self.strands()?, other.strands()?);
        let mut pairs =
            ours.iter().flat_map(|bra| theirs.iter().map(move |ket| bra.scaled_dot(ket)));
        pairs.try_fold(Scaled::from(T::ZERO), |sum, term| Ok(sum + term?))
    }

    /// The sum of all entries.
    pub fn sum(&self) -> Result<T> {
        Self::from(Tt::ones(&self.shape())?).dot(self)
    }

    /// `|self - exact| / |exact|`, or `|self|` where `exact` is zero. No digits are lost to squaring.
    pub fn relative_error(&self, exact: &Self) -> Result<f64> {
        let (distance, norm) = (self.sub(exact)?.scaled_norm()?, exact.scaled_norm()?);
        Ok(if norm.is_zero() { distance.over(0) } else { distance.ratio(norm) })
    }

    /// The ring at lower ranks that meet `truncation`, with its measured error.
    ///
    /// A ring has no canonical form, so these ranks need not be the lowest. The closing rank falls only
    /// under a cap, which keeps the first of its indices: [`rotate`](Self::rotate) the ring to round it.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let mut caps = truncation.caps("round", self.order())?;
        let closing = caps.pop().map_or(self.closing, |cap| cap.min(self.closing));
        let (norm, cut) = (self.scaled_norm()?, self.with_closing(closing)?);
        let tolerance = truncation.allowed_relative(norm.mantissa(), norm.exponent());
        // The trace magnifies an error of the open train by at most the root of the closing rank.
        let share =
            norm.ratio(cut.open.scaled_norm()?).min(closing as f64) / (closing as f64).sqrt();
        let mut inner = Truncation::tolerance(tolerance.unwrap_or(0.0) * share);
        if !caps.is_empty() {
            inner = inner.with_ranks(&caps);
        }
        let Fit { value: open, report, .. } = cut.open.round(&inner)?;
        if closing == self.closing && open.scaled_norm()?.is_zero() {
            return Ok(Fit::new(Tt::zeros(&self.shape())?.into(), report));
        }
        let capped =
            closing < self.closing || open.ranks().iter().zip(&caps).any(|(rank, cap)| rank == cap);
        let rounded = Self { open, closing };
        let error = rounded.relative_error(self)?;
        ensure!(error.is_finite(), out_of_range, "round", "the error is beyond float64");
        Ok(Fit::new(rounded, Report::truncated(error, tolerance, capped)))
    }
}
