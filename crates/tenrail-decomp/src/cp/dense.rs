//! A dense array as the target of a CP fit, contracted through a dimension tree (Phan, Tichavský and
//! Cichocki, 2013).
//!
//! The modes are split in two halves. Contracting one half serves every mode of the other, so a sweep
//! reads the array twice, for `4 R` operations an entry, whatever the order.

use std::borrow::Cow;

use tenrail_core::{
    Error, MatMut, MatRef, Matrix, Result, Rng, Scalar, SparseTensor, TensorView, Truncation, shape,
};
use tenrail_linalg::{gemm, pow2, tall};

use super::algebraic::algebraic;
use super::fibres::FEW;
use super::target::Target;
use crate::factors::{Factors, add_product, khatri_rao, times};
use crate::iteration::Iteration;
use crate::svd::RankRule;
use crate::tucker::{Hosvd, TuckerParts};

/// The entries of a Khatri-Rao product that are formed at a time.
const BLOCK: usize = 1 << 17;

pub(crate) struct Dense<'a, T: Clone> {
    /// Row-major, with the modes in `order`.
    data: Cow<'a, [T]>,
    shape: Vec<usize>,
    order: Vec<usize>,
    /// The first half is `order[..split]`.
    split: usize,
    norm: f64,
    exponent: i64,
    /// The array contracted with the factors of one half.
    partial: Vec<T>,
    /// Whether that is the second half, and those factors, conjugated.
    contracted: Option<(bool, Factors<T>)>,
}

impl<'a, T: Scalar> Dense<'a, T> {
    /// A view without gaps, in any order of its modes, is not copied.
    pub(crate) fn new(x: &TensorView<'a, T>) -> Result<Self> {
        let order = x.memory_order();
        let stored = x.permute(&order)?;
        let data = stored.values()?;
        let norm = TensorView::from(&data[..]).norm()?;
        if norm.is_nan() || norm > T::HUGE {
            return Err(Error::out_of_range("CP", "the norm is not finite"));
        }
        let halves = |split: &usize| {
            let rows = shape::saturating_len(&stored.shape()[..*split]);
            rows + x.len() / rows
        };
        let split = (1..x.order()).rev().min_by_key(halves).unwrap_or(1);
        let exponent = pow2::exponent(norm);
        let (shape, norm) = (x.shape().to_vec(), pow2::scale(norm, -exponent));
        Ok(Self {
            data,
            shape,
            order,
            split,
            norm,
            exponent,
            partial: Vec::new(),
            contracted: None,
        })
    }

    /// The same array as a target that is not scaled, for one whose norm is near 1 already.
    pub(crate) fn unscaled(x: &TensorView<'a, T>) -> Result<Self> {
        Self::at_scale(x, 0)
    }

    /// The array divided by `2^exponent`, as a part of a larger one is.
    pub(super) fn at_scale(x: &TensorView<'a, T>, exponent: i64) -> Result<Self> {
        let dense = Self::new(x)?;
        Ok(Self { norm: pow2::scale(dense.norm, dense.exponent - exponent), exponent, ..dense })
    }

    /// The unfolding whose columns run over the second half, or else over the first.
    fn matrix(&self, second: bool) -> Result<MatRef<'_, T>> {
        let rows: usize = self.order[..self.split].iter().map(|&mode| self.shape[mode]).product();
        let matrix = MatRef::new(&self.data, rows, self.data.len() / rows)?;
        Ok(if second { matrix } else { matrix.transpose() })
    }

    fn view(&self) -> Result<TensorView<'_, T>> {
        let stored: Vec<usize> = self.order.iter().map(|&mode| self.shape[mode]).collect();
        TensorView::new(&self.data, &stored)?.permute(&shape::inverse_order(&self.order)?)
    }

    fn half(&self, second: bool) -> &[usize] {
        if second { &self.order[self.split..] } else { &self.order[..self.split] }
    }

    /// Fills `partial` from the conjugated factors of one half.
    fn contract_half(&mut self, second: bool, half: &[Matrix<T>], rank: usize) -> Result<()> {
        let mut partial = std::mem::take(&mut self.partial);
        let matrix = self.matrix(second)?;
        if partial.len() < matrix.rows() * rank {
            drop(partial);
            partial = tenrail_linalg::memory::zeros("CP", &[matrix.rows(), rank])?;
        }
        let (leading, rest) = half.split_at(half.len().min(1));
        let (leading, rest) = (khatri_rao(leading, rank)?, khatri_rao(rest, rank)?);
        let count = (BLOCK / rest.as_slice().len()).max(1);
        let mut block = Vec::new();
        for (b, rows) in leading.as_slice().chunks(count * rank).enumerate() {
            block.clear();
            for row in rows.chunks(rank) {
                let start = block.len();
                block.extend_from_slice(rest.as_slice());
                block[start..].chunks_mut(rank).for_each(|target| times(target, row));
            }
            let (first, depth) = (b * count * rest.rows(), block.len() / rank);
            let keep = if b == 0 { T::ZERO } else { T::ONE };
            let target = MatMut::new(&mut partial, matrix.rows(), rank)?;
            gemm(
                T::ONE,
                matrix.col_range(first..first + depth)?,
                MatRef::new(&block, depth, rank)?,
                keep,
                target,
            )?;
        }
        self.partial = partial;
        Ok(())
    }
}

impl<T: Scalar> Target<T> for Dense<'_, T> {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn norm(&self) -> f64 {
        self.norm
    }

    fn exponent(&self) -> i64 {
        self.exponent
    }

    fn work(&self) -> f64 {
        4.0 * self.data.len() as f64
    }

    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>> {
        let rank = factors[mode].cols();
        let conjugates = |modes: &[usize]| -> Factors<T> {
            modes.iter().map(|&k| factors[k].map(T::conj)).collect()
        };
        let second = self.half(false).contains(&mode);
        let other = (second, conjugates(self.half(second)));
        if other.1.is_empty() || self.contracted.as_ref() != Some(&other) {
            self.contracted = None;
            self.contract_half(second, &other.1, rank)?;
            self.contracted = Some(other);
        }
        let own = self.half(!second);
        let place = own.iter().position(|&k| k == mode).unwrap_or(0);
        let before = khatri_rao(&conjugates(&own[..place]), rank)?;
        let after = khatri_rao(&conjugates(&own[place + 1..]), rank)?;
        let mut result = Matrix::zeros(self.shape[mode], rank)?;
        let mut slabs = self.partial.chunks(after.as_slice().len());
        let mut sum = vec![T::ZERO; rank];
        for weights in before.row_iter() {
            for (target, slab) in result.rows_mut().zip(&mut slabs) {
                if place + 1 == own.len() {
                    add_product(target, slab, weights);
                } else {
                    sum.fill(T::ZERO);
                    slab.chunks(rank)
                        .zip(after.row_iter())
                        .for_each(|(row, other)| add_product(&mut sum, row, other));
                    add_product(target, &sum, weights);
                }
            }
        }
        pow2::scale_slice(result.as_mut_slice(), -self.exponent);
        Ok(result)
    }

    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64> {
        let product = |second: bool| {
            let half: Factors<T> =
                self.half(second).iter().map(|&mode| factors[mode].clone()).collect();
            khatri_rao(&half, factors[0].cols())
        };
        let second = self.matrix(true)?.rows() >= self.matrix(true)?.cols();
        let (long, mut short) = (product(!second)?, product(second)?);
        pow2::scale_slice(short.as_mut_slice(), self.exponent);
        match tall::distance(self.matrix(second)?, long.view(), short.transpose()) {
            Err(Error::NonFinite { .. } | Error::OutOfRange { .. }) => Ok(f64::INFINITY),
            distance => Ok(pow2::scale(distance?, -self.exponent)),
        }
    }

    fn algebraic(&self, rank: usize, rng: &mut Rng) -> Result<Option<Factors<T>>> {
        let mut found = algebraic(&self.view()?, rank, rng)?;
        if let Some(last) = found.as_mut().and_then(|factors| factors.last_mut()) {
            pow2::scale_slice(last.as_mut_slice(), -self.exponent);
        }
        Ok(found)
    }

    fn few_entries(&self) -> Result<Option<SparseTensor<T>>> {
        let most = FEW.0.min(self.data.len() / FEW.1);
        if self.data.iter().filter(|&&value| value != T::ZERO).nth(most).is_some() {
            return Ok(None);
        }
        let x = SparseTensor::from_nonzeros(self.view()?)?;
        x.with_values(x.values().iter().map(|&value| pow2::scale(value, -self.exponent)).collect())
            .map(Some)
    }

    fn compress(&self, truncation: Truncation, by: &Iteration) -> Result<Option<TuckerParts<T>>> {
        let x = self.view()?;
        let rule = RankRule::new("CP", &truncation, x.order(), &x)?;
        let hosvd = Hosvd::new(truncation).seed(by.seed).control(by.control.silent());
        Ok(Some(hosvd.parts(&(&x).into(), &rule, 0.5)?.standardized(-self.exponent)))
    }
}
