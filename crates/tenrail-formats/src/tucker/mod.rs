//! The Tucker format (Tucker, 1966): a small dense core, with a factor on each mode.

mod train;

use std::ops::Range;

use tenrail_core::{
    Budget, Fit, MatRef, Matrix, Report, Result, Rng, Scalar, Tensor, Truncation, TryVec,
};
use tenrail_core::{ensure, kron, mode_product, shape};
use tenrail_linalg::{memory, qr, svd, vector};
pub use train::TtTucker;

use crate::factors::{self, Pairing};
use crate::scaled::{Scaled, normalize, restore};
use crate::tt::{Network, Tt};

/// The tensor `core ×₀ factor 0 ×₁ factor 1 …`, each factor `(size, rank)`.
///
/// ```
/// # use tenrail_core::{Rng, Truncation};
/// # use tenrail_formats::{Network, Tucker};
/// let x = Tucker::<f64>::random(&[30, 40, 50], &[2, 3, 4], &mut Rng::new(0))?;
/// assert_eq!(x.add(&x)?.round(&Truncation::tolerance(1e-10))?.value.ranks(), [2, 3, 4]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Tucker<T> {
    core: Tensor<T>,
    factors: Vec<Matrix<T>>,
}

/// `core` times a matrix on each mode, and the power of two taken out on the way. The matrices that
/// grow it least go first.
fn multiply<T: Scalar>(core: &Tensor<T>, mut matrices: Vec<Matrix<T>>) -> Result<(Tensor<T>, i64)> {
    let growth = |&k: &usize| matrices[k].rows() as f64 / matrices[k].cols() as f64;
    let mut order: Vec<usize> = (0..matrices.len()).rev().collect();
    order.sort_by(|a, b| growth(a).total_cmp(&growth(b)));
    let (mut product, mut exponent) = (core.clone(), 0);
    for k in order {
        exponent += normalize(product.as_mut_slice()) + normalize(matrices[k].as_mut_slice());
        product = mode_product(&product, k, matrices[k].view())?;
    }
    Ok((product, exponent))
}

impl<T: Scalar> Tucker<T> {
    /// The tensor of this core and these factors.
    pub fn new(core: Tensor<T>, factors: Vec<Matrix<T>>) -> Result<Self> {
        let (modes, given) = (core.order(), factors.len());
        ensure!(
            modes == given,
            shape,
            "Tucker tensor",
            "the core has {modes} modes, but there are {given} factors"
        );
        factors::check_factors("Tucker tensor", &factors, |k| core.shape()[k])?;
        core.view().check_finite("Tucker core")?;
        Ok(Self { core, factors })
    }

    /// A tensor with a standard normal core and factors.
    pub fn random(shape: &[usize], ranks: &[usize], rng: &mut Rng) -> Result<Self> {
        let ranks = Truncation::ranks(ranks).caps("Tucker tensor", shape.len())?;
        let factors =
            shape.iter().zip(&ranks).map(|(&size, &rank)| Matrix::random(size, rank, rng));
        let factors = factors.try_vec()?;
        Self::new(Tensor::random(&ranks, rng)?, factors)
    }

    /// The core.
    pub fn core(&self) -> &Tensor<T> {
        &self.core
    }

    /// The factor of each mode.
    pub fn factors(&self) -> &[Matrix<T>] {
        &self.factors
    }

    /// The core and the factors.
    pub fn into_parts(self) -> (Tensor<T>, Vec<Matrix<T>>) {
        (self.core, self.factors)
    }

    /// The tensor in another element type. A real type drops the parts' imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<Tucker<U>> {
        Tucker::new(
            self.core.map(Scalar::cast),
            self.factors.iter().map(|factor| factor.map(Scalar::cast)).collect(),
        )
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        Self {
            core: self.core.conj(),
            factors: self.factors.iter().map(|factor| factor.map(T::conj)).collect(),
        }
    }

    /// `factor * self`.
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        let mut core = self.core.clone();
        factor.into().multiply("scale", core.as_mut_slice())?;
        Self::new(core, self.factors.clone())
    }

    /// `self + other`, whose ranks are the sums of both.
    pub fn add(&self, other: &Self) -> Result<Self> {
        let factors = factors::paired(Pairing::Sum, &self.factors, &other.factors)?;
        let mut core = Tensor::zeros(&factors.iter().map(Matrix::cols).collect::<Vec<_>>())?;
        core.set_block(&vec![0; factors.len()], &self.core)?;
        core.set_block(self.core.shape(), &other.core)?;
        Self::new(core, factors)
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.add(&other.scale(-T::ONE)?)
    }

    /// The entrywise product, whose ranks are the products of both.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        self.product(Pairing::Hadamard, other)
    }

    /// The Kronecker product: the sizes multiply mode by mode.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        self.product(Pairing::Kronecker, other)
    }

    fn product(&self, pairing: Pairing, other: &Self) -> Result<Self> {
        let factors = factors::paired(pairing, &self.factors, &other.factors)?;
        Self::new(kron(&self.core, &other.core)?, factors)
    }

    /// The tensor with orthonormal factors, and the power of two that is left out of its core.
    fn orthogonal_form(&self) -> Result<(Self, i64)> {
        let parts =
            self.factors.iter().map(|factor| qr(factor.view()).map(|parts| (parts.q, parts.r)));
        let (factors, weights) = parts.collect::<Result<(Vec<_>, Vec<_>)>>()?;
        let (core, exponent) = multiply(&self.core, weights)?;
        Ok((Self { core, factors }, exponent))
    }

    /// The same tensor with orthonormal factors.
    pub fn orthogonalize(&self) -> Result<Self> {
        let (mut tucker, exponent) = self.orthogonal_form()?;
        restore("orthogonalize", tucker.core.as_mut_slice(), exponent)?;
        Ok(tucker)
    }

    /// The tensor at lower ranks that meet `truncation`, by a sequentially truncated HOSVD of the
    /// core. The factors come out orthonormal, and terms that cancel to noise as zero at rank 1.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let caps = truncation.caps("round", self.order())?;
        let (Self { mut core, mut factors }, exponent) = self.orthogonal_form()?;
        let norm = core.norm();
        let noise =
            8.0 * T::EPSILON * (self.order() as f64).sqrt() * self.magnitude()?.over(exponent);
        if norm <= noise {
            factors.iter_mut().for_each(|factor| factor.truncate_cols(1));
            let report = Report::truncated(0.0, None, false)
                .with_note("the tensor is zero, to rounding error");
            return Ok(Fit::new(Self::new(Tensor::zeros(&vec![1; caps.len()])?, factors)?, report));
        }
        let tolerance = truncation.allowed_relative(norm, exponent);
        let mut budget = Budget::new(tolerance.unwrap_or(0.0) * norm, caps.len());
        for (mode, cap) in caps.into_iter().enumerate() {
            let mut parts = svd(core.view().unfold(mode)?.view())?;
            parts.u.truncate_cols(budget.spend(&parts.values, cap, noise));
            core = mode_product(&core, mode, parts.u.adjoint())?;
            factors[mode] = factors[mode].matmul(parts.u.view())?;
        }
        restore("round", core.as_mut_slice(), exponent)?;
        let report =
            Report::truncated(budget.spent().hypot(noise) / norm, tolerance, budget.capped());
        Ok(Fit::new(Self::new(core, factors)?, report.with_bound(noise > 0.05 * budget.spent())))
    }

    /// The norm that the tensor would have if its terms did not cancel.
    fn magnitude(&self) -> Result<Scaled<f64>> {
        let lengths = |factor: &Matrix<T>| {
            let mut lengths = Matrix::identity(factor.cols())?;
            lengths.scale_rows(
                &factor.transpose().to_matrix()?.row_iter().map(vector::norm).collect::<Vec<_>>(),
            );
            Ok(lengths)
        };
        let (core, exponent) = multiply(&self.core, self.factors.iter().map(lengths).try_vec()?)?;
        Ok(Scaled::new(core.norm(), exponent))
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        self.scaled_dot(other)?.value()
    }

    /// The inner product, however large or small.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        shape::check_same("inner product", &self.shape(), &other.shape())?;
        let ((ours, first), (theirs, second)) = (self.orthogonal_form()?, other.orthogonal_form()?);
        let grams =
            ours.factors.iter().zip(&theirs.factors).map(|(a, b)| a.adjoint().matmul(b.view()));
        let (core, exponent) = multiply(&theirs.core, grams.try_vec()?)?;
        Ok(Scaled::new(ours.core.dot(&core)?, first + second + exponent))
    }

    /// The tensor with every fibre along `mode` multiplied by `matrix`.
    pub fn mode_product(&self, mode: usize, matrix: MatRef<'_, T>) -> Result<Self> {
        Self::new(self.core.clone(), factors::multiplied(&self.factors, mode, matrix)?)
    }

    /// The part whose index in `mode` lies in `range`.
    pub fn slice(&self, mode: usize, range: Range<usize>) -> Result<Self> {
        Self::new(self.core.clone(), factors::sliced(&self.factors, mode, range)?)
    }

    /// The slice at one index of `mode`, without that mode.
    pub fn select(&self, mode: usize, index: usize) -> Result<Self> {
        self.weighted_sum(&[(mode, &factors::unit_vector(&self.shape(), mode, index)?)])
    }

    /// Sums over each listed mode with its weights, like [`Tt::weighted_sum`].
    pub fn weighted_sum(&self, weights: &[(usize, &[T])]) -> Result<Self> {
        let (mut core, mut kept) = (self.core.clone(), Vec::new());
        for (mode, weights) in
            factors::check_weights(&self.shape(), weights)?.into_iter().enumerate()
        {
            let Some(weights) = weights else {
                kept.push(self.factors[mode].clone());
                continue;
            };
            let sums = MatRef::column(weights).transpose().matmul(self.factors[mode].view())?;
            core = mode_product(&core, mode, sums.view())?;
        }
        if kept.is_empty() {
            kept.push(Matrix::identity(1)?);
        }
        Self::new(core.reshape(&kept.iter().map(Matrix::cols).collect::<Vec<_>>())?, kept)
    }
}

impl<T: Scalar> Network<T> for Tucker<T> {
    fn shape(&self) -> Vec<usize> {
        factors::sizes(&self.factors)
    }

    fn ranks(&self) -> Vec<usize> {
        self.core.shape().to_vec()
    }

    fn parameters(&self) -> usize {
        self.core.len() + self.factors.iter().map(|factor| factor.as_slice().len()).sum::<usize>()
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        let rows = self
            .factors
            .iter()
            .zip(index)
            .map(|(factor, &i)| factor.view().row_range(i..i + 1)?.to_matrix());
        let (mut value, exponent) = multiply(&self.core, rows.try_vec()?)?;
        restore("entry", value.as_mut_slice(), exponent)?;
        Ok(value.as_slice()[0])
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        memory::ensure_fits::<T>("expand", memory::checked_len("expand", &self.shape())?)?;
        let (mut dense, exponent) = multiply(&self.core, self.factors.clone())?;
        restore("expand", dense.as_mut_slice(), exponent)?;
        Ok(dense)
    }

    fn to_tt(&self) -> Result<Tt<T>> {
        let (Self { core, factors }, exponent) = self.orthogonal_form()?;
        let (ranks, len) = (core.shape().to_vec(), core.len());
        let flat = Tt::with_exponent(vec![core.reshape(&[1, len, 1])?], exponent)?;
        flat.reshape(&ranks, &Truncation::exact())?
            .value
            .map_cores(|k, core| mode_product(core, 1, factors[k].view()))
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        let (tucker, exponent) = self.orthogonal_form()?;
        Ok(Scaled::new(tucker.core.norm(), exponent))
    }
}
