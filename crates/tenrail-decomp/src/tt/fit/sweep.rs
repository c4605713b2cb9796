//! A sweep from the first core to the last, which projects a weighted sum of terms onto the other cores.

use tenrail_core::{Result, Rng, Scalar, Tensor, TryVec};
use tenrail_formats::cores::{from_left_unfolding, left_unfolding, right_rank};
use tenrail_formats::environment::{Environment, Operand, mirror};
use tenrail_formats::{Scaled, Tt};
use tenrail_linalg::{pow2, qr};

/// The terms of a sum, each with its weight.
pub(crate) type Terms<'a, T> = [(Scaled<T>, Operand<'a, T>)];

/// A head or a tail of every term.
#[derive(Clone)]
pub(super) struct Side<T>(Vec<Environment<T>>);

/// A projection of the sum, over `2^exponent`.
pub(super) struct Local<T> {
    pub(super) core: Tensor<T>,
    pub(super) exponent: i64,
    /// The norm that the core would have if the terms did not cancel.
    pub(super) magnitude: f64,
}

impl<T: Scalar> Side<T> {
    /// The heads before the first core.
    pub(super) fn heads(terms: &Terms<'_, T>) -> Result<Self> {
        terms.iter().map(|(_, term)| term.first_head()).try_vec().map(Self)
    }

    /// The tails after each of `cores`.
    pub(super) fn tails(terms: &Terms<'_, T>, cores: &[Tensor<T>]) -> Result<Vec<Self>> {
        let mirrored = cores.iter().map(mirror).try_vec()?;
        let mut tails = vec![Self(Vec::new()); cores.len()];
        for (_, term) in terms {
            tails.iter_mut().zip(term.tails(&mirrored)?).for_each(|(all, own)| all.0.push(own));
        }
        Ok(tails)
    }

    /// The heads after `core`, which is core `k`.
    pub(super) fn advance(&self, terms: &Terms<'_, T>, k: usize, core: &Tensor<T>) -> Result<Self> {
        let heads = terms.iter().zip(&self.0).map(|((_, term), head)| term.head(k, head, core));
        heads.try_vec().map(Self)
    }

    /// The sum between these heads and `tails`, whose open modes start at `k` and have these `sizes`.
    pub(super) fn project(
        &self,
        terms: &Terms<'_, T>,
        k: usize,
        sizes: &[usize],
        tails: &Self,
    ) -> Result<Local<T>> {
        let mut sum: Option<Local<T>> = None;
        for (((weight, term), head), tail) in terms.iter().zip(&self.0).zip(&tails.0) {
            let mut core = term.project(k, sizes, head, tail)?;
            let exponent = weight.exponent()
                + head.exponent
                + tail.exponent
                + pow2::normalize(core.as_mut_slice()).unwrap_or(0);
            core.scale(weight.mantissa());
            let part = Local { magnitude: core.norm(), core, exponent };
            sum = Some(match sum {
                Some(sum) => sum.plus(part)?,
                None => part,
            });
        }
        sum.ok_or_else(|| tenrail_core::Error::invalid("TT fit", "there are no terms"))
    }
}

impl<T: Scalar> Local<T> {
    fn plus(self, other: Self) -> Result<Self> {
        let leads =
            other.magnitude == 0.0 || (self.magnitude > 0.0 && self.exponent >= other.exponent);
        let (mut large, small) = if leads { (self, other) } else { (other, self) };
        let factor = pow2::scale(1.0, (small.exponent - large.exponent).min(0));
        large.core.axpy(T::from_f64(factor), &small.core)?;
        large.magnitude += factor * small.magnitude;
        Ok(large)
    }

    /// An orthonormal basis of the core's columns, as a core.
    pub(super) fn basis(&self) -> Result<Tensor<T>> {
        from_left_unfolding(qr(left_unfolding(&self.core)?)?.q, &self.core)
    }
}

/// One sweep. `basis(k, heads, tails)` gives each left-orthogonal core but the last, which is the
/// projection onto them. Returns the train, and how many times larger it would be if no terms cancelled.
pub(super) fn sweep<T: Scalar>(
    terms: &Terms<'_, T>,
    guide: &[Tensor<T>],
    mut basis: impl FnMut(usize, &Side<T>, &[Side<T>]) -> Result<Tensor<T>>,
) -> Result<(Tt<T>, f64)> {
    let (mut heads, tails, last) =
        (Side::heads(terms)?, Side::tails(terms, guide)?, guide.len() - 1);
    let mut cores = Vec::new();
    for k in 0..last {
        cores.push(basis(k, &heads, &tails)?);
        heads = heads.advance(terms, k, &cores[k])?;
    }
    let Local { core, exponent, magnitude } =
        heads.project(terms, last, &guide[last].shape()[1..2], &tails[last])?;
    let cancellation = magnitude / core.norm();
    cores.push(core);
    Ok((Tt::with_exponent(cores, exponent)?.scale(T::ONE)?, cancellation))
}

/// A sweep of one-site ALS, from the right-orthogonal cores of `guide`.
pub(crate) fn refit<T: Scalar>(terms: &Terms<'_, T>, guide: &[Tensor<T>]) -> Result<Tt<T>> {
    Ok(sweep(terms, guide, |k, heads, tails| {
        heads.project(terms, k, &guide[k].shape()[1..2], &tails[k])?.basis()
    })?
    .0)
}

/// Right-orthogonal cores of these `ranks`, which span the right bases of `x` and random directions.
pub(crate) fn guide<T: Scalar>(
    x: &Tt<T>,
    ranks: &[usize],
    rng: &mut Rng,
) -> Result<Vec<Tensor<T>>> {
    let (mut cores, _) = x.orthogonalize(0)?.into_parts();
    let mut right = 1;
    for k in (1..cores.len()).rev() {
        let (old, size) = (cores[k].shape()[0], cores[k].shape()[1]);
        let left = ranks[k - 1].clamp(old, old.max(size * right));
        if left > old || right > right_rank(&cores[k]) {
            let mut wide = Tensor::zeros(&[left, size, right])?;
            wide.set_block(&[0; 3], &cores[k])?;
            rng.fill_normal(&mut wide.as_mut_slice()[old * size * right..]);
            cores[k] = Tensor::from_matrix(tenrail_linalg::lq(wide.matrix(1)?)?.q, wide.shape())?;
        }
        right = left;
    }
    Ok(cores)
}

/// Right-orthogonal cores of these `ranks`, in random directions.
pub(crate) fn random_guide<T: Scalar>(
    sizes: &[usize],
    ranks: &[usize],
    rng: &mut Rng,
) -> Result<Vec<Tensor<T>>> {
    guide(&Tt::random(sizes, 1, rng)?, ranks, rng)
}
