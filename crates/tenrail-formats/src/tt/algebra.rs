//! Sums and products of trains. They are exact, so ranks add or multiply: round afterwards.

use tenrail_core::{Result, Scalar, Tensor, TensorView, TryVec, ensure, kron, shape};
use tenrail_linalg::{pow2, vector};

use crate::scaled::Scaled;
use crate::tt::{Network, Tt};

impl<T: Scalar> Tt<T> {
    /// `factor * self`. The factor may be a [`Scaled`].
    pub fn scale(&self, factor: impl Into<Scaled<T>>) -> Result<Self> {
        let factor = factor.into();
        let (mut cores, exponent) = self.clone().into_parts();
        let last = cores.len() - 1;
        cores[last].scale(factor.mantissa());
        Self::settled(cores, exponent.saturating_add(factor.exponent()), last)
    }

    /// The train over its norm. Zero stays zero.
    pub fn normalized(&self) -> Result<Self> {
        let norm = self.scaled_norm()?;
        let inverse = if norm.is_zero() { 0.0 } else { 1.0 / norm.mantissa() };
        self.scale(Scaled::new(T::from_f64(inverse), -norm.exponent()))
    }

    /// The complex conjugate.
    pub fn conj(&self) -> Self {
        Self { cores: self.cores.iter().map(Tensor::conj).collect(), exponent: self.exponent }
    }

    /// `self + other`.
    pub fn add(&self, other: &Self) -> Result<Self> {
        Self::linear_combination(&[(T::ONE, self), (T::ONE, other)])
    }

    /// `self - other`.
    pub fn sub(&self, other: &Self) -> Result<Self> {
        Self::linear_combination(&[(T::ONE, self), (-T::ONE, other)])
    }

    /// The sum of `weight * train` over the terms.
    pub fn linear_combination(terms: &[(T, &Self)]) -> Result<Self> {
        ensure!(!terms.is_empty(), invalid, "sum", "there are no terms");
        let sizes = terms[0].1.shape();
        let (mut parts, mut weights) = (Vec::new(), Vec::new());
        for &(weight, train) in terms {
            shape::check_same("sum", &sizes, &train.shape())?;
            ensure!(weight.is_finite(), invalid, "sum", "a weight is {weight}");
            if weight != T::ZERO
                && train.cores.iter().all(|core| vector::max_abs(core.as_slice()) > 0.0)
            {
                let (cores, exponent) = train.balanced()?;
                parts.push(cores);
                weights.push(Scaled::new(weight, exponent));
            }
        }
        if parts.is_empty() {
            return Self::zeros(&sizes);
        }
        let (top, last) = (Scaled::top_exponent(&weights), sizes.len() - 1);
        parts
            .iter_mut()
            .zip(weights)
            .for_each(|(cores, weight)| cores[last].scale(weight.over(top)));
        let core = |k: usize| join(parts.iter().map(|cores| &cores[k]), k == 0, k == last);
        Self::settled((0..=last).map(core).try_vec()?, top, last)
    }

    /// The cores, scaled so that every leading part has a norm near 1, and their exponent. Terms of
    /// a sum must be so, or one drifts out of the other's range along a long train.
    fn balanced(&self) -> Result<(Vec<Tensor<T>>, i64)> {
        let (mut cores, mut squared, mut removed) = (self.cores.clone(), 0, 0);
        for (core, growth) in cores.iter_mut().zip(self.overlaps(self, self.order())?.1) {
            squared += growth;
            pow2::scale_slice(core.as_mut_slice(), removed - squared / 2);
            removed = squared / 2;
        }
        Ok((cores, self.exponent + removed))
    }

    /// The entrywise product.
    pub fn hadamard(&self, other: &Self) -> Result<Self> {
        shape::check_same("hadamard product", &self.shape(), &other.shape())?;
        self.zip_cores(other, |_, a, b| {
            let product = tenrail_core::einsum("aib,cid->acibd", &[a.view(), b.view()])?;
            let &[a, c, size, b, d] = product.shape() else { return Ok(product) };
            product.reshape(&[a * c, size, b * d])
        })
    }

    /// The Kronecker product of two trains of one order: the sizes multiply mode by mode.
    pub fn kron(&self, other: &Self) -> Result<Self> {
        let (ours, theirs) = (self.order(), other.order());
        ensure!(
            ours == theirs,
            shape,
            "kronecker product",
            "the trains have {ours} and {theirs} modes"
        );
        self.zip_cores(other, |_, a, b| kron(a, b))
    }

    /// The outer product: this train's modes, then the other's. As vectors, it is their Kronecker product.
    pub fn outer(&self, other: &Self) -> Result<Self> {
        Self::with_exponent(
            [self.cores.as_slice(), &other.cores].concat(),
            self.exponent + other.exponent,
        )
    }

    /// The trains one after another along `mode`, like NumPy's `concatenate`.
    pub fn concatenate(parts: &[&Self], mode: usize) -> Result<Self> {
        let sizes = parts.iter().map(|part| {
            shape::check_mode("concatenate", mode, part.order())?;
            Ok(part.dims(mode).1)
        });
        let sizes = sizes.collect::<Result<Vec<usize>>>()?;
        let widen = |(k, part): (usize, &&Self)| {
            let (mut cores, exponent) = (*part).clone().into_parts();
            let (left, _, right) = part.dims(mode);
            cores[mode] = Tensor::zeros(&[left, sizes.iter().sum(), right])?;
            cores[mode].set_block(&[0, sizes[..k].iter().sum(), 0], &part.cores[mode])?;
            Self::with_exponent(cores, exponent)
        };
        let wide = parts.iter().enumerate().map(widen).try_vec()?;
        Self::linear_combination(&wide.iter().map(|part| (T::ONE, part)).collect::<Vec<_>>())
    }

    /// The train of a bilinear `f` of each pair of cores.
    pub(crate) fn zip_cores(
        &self,
        other: &Self,
        f: impl Fn(usize, &Tensor<T>, &Tensor<T>) -> Result<Tensor<T>>,
    ) -> Result<Self> {
        let pairs = self.cores.iter().zip(&other.cores).enumerate();
        let cores = pairs.map(|(k, (a, b))| f(k, a, b)).try_vec()?;
        Self::with_exponent(cores, self.exponent + other.exponent)
    }
}

/// The core of a sum: its terms' cores on a block diagonal, sharing a rank at either end of the train.
fn join<'a, T: Scalar>(
    cores: impl Iterator<Item = &'a Tensor<T>>,
    first: bool,
    last: bool,
) -> Result<Tensor<T>> {
    let cores: Vec<&Tensor<T>> = cores.collect();
    let views: Vec<TensorView<'_, T>> = cores.iter().map(|core| core.view()).collect();
    match (first, last) {
        (true, true) => cores[1..].iter().try_fold(cores[0].clone(), |mut sum, core| {
            sum.axpy(T::ONE, core)?;
            Ok(sum)
        }),
        (true, false) => Tensor::concatenate(&views, 2),
        (false, true) => Tensor::concatenate(&views, 0),
        (false, false) => {
            let total = |mode: usize| cores.iter().map(|core| core.shape()[mode]).sum();
            let (mut sum, mut corner) =
                (Tensor::zeros(&[total(0), cores[0].shape()[1], total(2)])?, [0; 3]);
            for core in &cores {
                sum.set_block(&corner, *core)?;
                corner = [corner[0] + core.shape()[0], 0, corner[2] + core.shape()[2]];
            }
            Ok(sum)
        }
    }
}
