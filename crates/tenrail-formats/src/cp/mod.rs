//! The canonical polyadic format (Hitchcock, 1927): a sum of `R` outer products, in `d n R` numbers.

use std::ops::Range;

use tenrail_core::{
    MatRef, Matrix, Result, Rng, Scalar, Tensor, TryVec, ensure, khatri_rao, shape,
};
use tenrail_linalg::{memory, vector};

use crate::factors::{self, Pairing};
use crate::scaled::{Scaled, restore};
use crate::tt::{Network, Tt};

/// The tensor `Σ_r weights[r] * factor 0[:, r] ⊗ factor 1[:, r] ⊗ …`.
///
/// ```
/// # use tenrail_core::Matrix;
/// # use tenrail_formats::{Cp, Network};
/// let x = Cp::new(vec![2.0, 3.0], vec![Matrix::identity(2)?; 3])?;
/// assert_eq!(x.entry(&[1, 1, 1])?, 3.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Cp<T> {
    weights: Vec<T>,
    factors: Vec<Matrix<T>>,
}

/// Factors with unit columns, and the weights that go with them, over `2^exponent`.
struct UnitForm<T> {
    weights: Vec<T>,
    exponent: i64,
    factors: Vec<Matrix<T>>,
}

impl<T: Scalar> Cp<T> {
    /// The tensor of these weights and factors, each factor `(size, rank)`.
    pub fn new(weights: Vec<T>, factors: Vec<Matrix<T>>) -> Result<Self> {
        factors::check_factors("CP tensor", &factors, |_| weights.len())?;
        if let Some(at) = vector::find_non_finite(&weights) {
            return Err(tenrail_core::Error::non_finite("CP tensor", format!("weight {at}")));
        }
        Ok(Self { weights, factors })
    }

    /// The tensor of these factors, with weights of 1.
    pub fn from_factors(factors: Vec<Matrix<T>>) -> Result<Self> {
        Self::new(vec![T::ONE; factors.first().map_or(0, Matrix::cols)], factors)
    }

    /// A tensor of standard normal factors.
    pub fn random(shape: &[usize], rank: usize, rng: &mut Rng) -> Result<Self> {
        Self::from_factors(shape.iter().map(|&size| Matrix::random(size, rank, rng)).try_vec()?)
    }

    /// The number of terms.
    pub fn rank(&self) -> usize {
        self.weights.len()
    }

    /// The weight of each term.
    pub fn weights(&self) -> &[T] {
        &self.weights
    }

    /// The factor of each mode.
    pub fn factors(&self) -> &[Matrix<T>] {
        &self.factors
    }

    /// The weights and the factors.
    pub fn into_parts(self) -> (Vec<T>, Vec<Matrix<T>>) {
        (self.weights, self.factors)
    }

    fn unit_form(&self) -> Result<UnitForm<T>> {
        let mut weights: Vec<Scaled<T>> =
            self.weights.iter().map(|&weight| weight.into()).collect();
        let mut factors = Vec::new();
        for factor in &self.factors {
            let mut columns = factor.transpose().to_matrix()?;
            for (column, weight) in columns.rows_mut().zip(&mut weights) {
                let shift = crate::scaled::normalize(column);
                *weight = *weight * Scaled::new(T::from_f64(vector::normalize(column)), shift);
            }
            factors.push(columns.transpose().to_matrix()?);
        }
        let exponent = Scaled::top_exponent(&weights);
        Ok(UnitForm {
            weights: weights.iter().map(|weight| weight.over(exponent)).collect(),
            exponent,
            factors,
        })
    }

    /// The same tensor with unit columns, and real weights that fall from first to last.
    pub fn normalized(&self) -> Result<Self> {
        let UnitForm { weights, exponent, mut factors } = self.unit_form()?;
        for row in factors[0].rows_mut() {
            row.iter_mut().zip(&weights).for_each(|(value, weight)| *value *= weight.phase());
        }
        let mut order: Vec<usize> = (0..self.rank()).collect();
        order.sort_by(|&i, &j| weights[j].modulus().total_cmp(&weights[i].modulus()));
        let mut weights: Vec<T> =
            order.iter().map(|&r| T::from_f64(weights[r].modulus())).collect();
        restore("normalize", &mut weights, exponent)?;
        Self::new(weights, factors.iter().map(|factor| factor.select_cols(&order)).try_vec()?)
    }

    /// The tensor in another element type. A real type drops the factors' imaginary parts.
    pub fn cast<U: Scalar>(&self) -> Result<Cp<U>> {
        self.mapped(Scalar::cast)
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        self.mapped(T::conj).unwrap_or_else(|_| self.clone())
    }

    fn mapped<U: Scalar>(&self, f: fn(T) -> U) -> Result<Cp<U>> {
        Cp::new(
            self.weights.iter().copied().map(f).collect(),
            self.factors.iter().map(|factor| factor.map(f)).collect(),
        )
    }

    /// `factor * self`.
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        let mut weights = self.weights.clone();
        factor.into().multiply("scale", &mut weights)?;
        Self::new(weights, self.factors.clone())
    }

    /// `self + other`, whose rank is the sum of both.
    pub fn add(&self, other: &Self) -> Result<Self> {
        let factors = factors::paired(Pairing::Sum, &self.factors, &other.factors)?;
        Self::new([&self.weights[..], &other.weights].concat(), factors)
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        self.add(&other.scale(-T::ONE)?)
    }

    /// The entrywise product, whose rank is the product of both.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        self.product(Pairing::Hadamard, other)
    }

    /// The Kronecker product: the sizes multiply mode by mode.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        self.product(Pairing::Kronecker, other)
    }

    fn product(&self, pairing: Pairing, other: &Self) -> Result<Self> {
        let weights = khatri_rao(&[MatRef::column(&self.weights), MatRef::column(&other.weights)])?;
        Self::new(weights.into_vec(), factors::paired(pairing, &self.factors, &other.factors)?)
    }

    /// The inner product, with `self` conjugated, or an error if it is beyond the element type.
    pub fn dot(&self, other: &Self) -> Result<T> {
        self.scaled_dot(other)?.value()
    }

    /// The inner product, however large or small.
    pub fn scaled_dot(&self, other: &Self) -> Result<Scaled<T>> {
        shape::check_same("inner product", &self.shape(), &other.shape())?;
        self.unit_form()?.dot(&other.unit_form()?)
    }

    /// The tensor with every fibre along `mode` multiplied by `matrix`.
    pub fn mode_product(&self, mode: usize, matrix: MatRef<'_, T>) -> Result<Self> {
        Self::new(self.weights.clone(), factors::multiplied(&self.factors, mode, matrix)?)
    }

    /// The part whose index in `mode` lies in `range`.
    pub fn slice(&self, mode: usize, range: Range<usize>) -> Result<Self> {
        Self::new(self.weights.clone(), factors::sliced(&self.factors, mode, range)?)
    }

    /// The slice at one index of `mode`, without that mode.
    pub fn select(&self, mode: usize, index: usize) -> Result<Self> {
        self.weighted_sum(&[(mode, &factors::unit_vector(&self.shape(), mode, index)?)])
    }

    /// Sums over each listed mode with its weights, like [`Tt::weighted_sum`].
    pub fn weighted_sum(&self, weights: &[(usize, &[T])]) -> Result<Self> {
        let (mut terms, mut kept) = (self.weights.clone(), Vec::new());
        for (factor, weights) in
            self.factors.iter().zip(factors::check_weights(&self.shape(), weights)?)
        {
            let Some(weights) = weights else {
                kept.push(factor.clone());
                continue;
            };
            let sums = factor.transpose().matmul(MatRef::column(weights))?;
            terms.iter_mut().zip(sums.as_slice()).for_each(|(term, &sum)| *term *= sum);
        }
        if kept.is_empty() {
            kept.push(Matrix::from_fn(1, self.rank(), |_, _| T::ONE)?);
        }
        Self::new(terms, kept)
    }
}

impl<T: Scalar> UnitForm<T> {
    fn dot(&self, other: &Self) -> Result<Scaled<T>> {
        let mut terms = MatRef::column(&self.weights)
            .conj()
            .matmul(MatRef::column(&other.weights).transpose())?;
        let mut exponent = self.exponent + other.exponent;
        for (ours, theirs) in self.factors.iter().zip(&other.factors) {
            let gram = ours.adjoint().matmul(theirs.view())?;
            terms
                .as_mut_slice()
                .iter_mut()
                .zip(gram.as_slice())
                .for_each(|(term, &gram)| *term *= gram);
            exponent += crate::scaled::normalize(terms.as_mut_slice());
        }
        Ok(Scaled::new(terms.as_slice().iter().copied().sum(), exponent))
    }
}

impl<T: Scalar> Network<T> for Cp<T> {
    fn shape(&self) -> Vec<usize> {
        factors::sizes(&self.factors)
    }

    fn ranks(&self) -> Vec<usize> {
        vec![self.rank()]
    }

    fn parameters(&self) -> usize {
        self.rank() * (1 + self.shape().iter().sum::<usize>())
    }

    fn entry(&self, index: &[usize]) -> Result<T> {
        shape::check_index("entry", index, &self.shape())?;
        let values = |r| self.factors.iter().zip(index).map(move |(factor, &i)| factor[(i, r)]);
        let terms = self.weights.iter().enumerate();
        let plain: T = terms.clone().map(|(r, &weight)| values(r).fold(weight, |a, b| a * b)).sum();
        if plain.is_finite() && plain.modulus() > T::TINY.sqrt() {
            return Ok(plain);
        }
        let scaled =
            terms.map(|(r, &weight)| values(r).fold(Scaled::from(weight), |a, b| a * b.into()));
        let value = scaled.fold(Scaled::from(T::ZERO), |a, b| a + b).over(0);
        ensure!(
            value.is_finite(),
            out_of_range,
            "entry",
            "the entry at {index:?} is beyond {}",
            T::DTYPE
        );
        Ok(value)
    }

    fn to_dense(&self) -> Result<Tensor<T>> {
        let sizes = self.shape();
        let len = memory::checked_len("expand", &sizes)?;
        memory::ensure_fits::<T>("expand", len)?;
        let UnitForm { weights, exponent, factors } = self.unit_form()?;
        let halves =
            |&k: &usize| shape::saturating_len(&sizes[..k]) + shape::saturating_len(&sizes[k..]);
        let cut = (0..sizes.len()).min_by_key(halves).unwrap_or(0);
        let views: Vec<MatRef<'_, T>> = factors.iter().map(Matrix::view).collect();
        let left = khatri_rao(&[&[MatRef::column(&weights).transpose()], &views[..cut]].concat())?;
        let mut dense = left.matmul(khatri_rao(&views[cut..])?.transpose())?;
        restore("expand", dense.as_mut_slice(), exponent)?;
        Tensor::from_matrix(dense, &sizes)
    }

    fn to_tt(&self) -> Result<Tt<T>> {
        let UnitForm { weights, exponent, factors } = self.unit_form()?;
        let last = factors.len() - 1;
        let core = |(k, factor): (usize, &Matrix<T>)| {
            let (left, right) =
                (if k == 0 { 1 } else { self.rank() }, if k == last { 1 } else { self.rank() });
            let mut core = Tensor::zeros(&[left, factor.rows(), right])?;
            for (i, row) in factor.row_iter().enumerate() {
                for (r, &value) in row.iter().enumerate() {
                    core[[r % left, i, r % right]] +=
                        if k == last { value * weights[r] } else { value };
                }
            }
            Ok(core)
        };
        Tt::settled(factors.iter().enumerate().map(core).try_vec()?, exponent, last)
    }

    fn scaled_norm(&self) -> Result<Scaled<f64>> {
        let unit = self.unit_form()?;
        let squared = unit.dot(&unit)?.over(2 * unit.exponent).re();
        // Where the terms cancel, their inner products have lost digits that a train's norm keeps.
        if squared < 1e-3 * vector::sum_squares(&unit.weights) {
            return self.to_tt()?.scaled_norm();
        }
        Ok(Scaled::new(squared.sqrt(), unit.exponent))
    }
}
