//! The diagonal of a projected operator, in the product basis that suits it best.
//!
//! Each mode's basis is that of the eigenvectors of the operator's partial trace onto that mode. For
//! a Hermitian Kronecker sum or product the diagonal is then the whole operator, as in fast
//! diagonalization (Lynch, Rice and Thomas, 1964); for any definite operator it is definite.

use std::borrow::Cow;
use std::ops::Range;

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, TryVec, mode_product};
use tenrail_formats::environment::{Axis, Environment, sum_of_halves};
use tenrail_linalg::{eigh, pow2, simd, threads, vector};

use crate::engine::Projection;

/// A mode above this size keeps its own basis.
const LARGEST_ROTATION: usize = 1024;
/// The rank from which the bases of the two environments are found on two threads.
const PARALLEL: usize = 32;

/// An environment or a site: a square block for each pair of a left and a right channel.
struct Blocks<'a, T> {
    /// `(row, right channel, left channel, column)`, or nothing for the identity.
    values: &'a [T],
    size: usize,
    left: usize,
    right: usize,
}

impl<'a, T: Scalar> Blocks<'a, T> {
    /// Those of each mode of the local space.
    fn all(operator: &Projection<'a, T>) -> Vec<Self> {
        let end = |environment: &'a Environment<T>, left, right| Self {
            values: environment.values.as_slice(),
            size: environment.dims()[0],
            left,
            right,
        };
        let mut all = vec![end(operator.left, 1, operator.left.dims()[1])];
        all.extend(operator.sites.iter().map(|site| {
            let [left, size, _, right] = site.shape;
            Self { values: site.matrix.as_slice(), size, left, right }
        }));
        all.push(end(operator.right, operator.right.dims()[1], 1));
        all
    }

    fn channels(&self) -> usize {
        self.left * self.right
    }

    fn diagonal(&self, channel: usize, i: usize) -> T {
        let at = (i * self.channels() + channel) * self.size + i;
        self.values.get(at).copied().unwrap_or(T::ONE)
    }

    fn traces(&self) -> Result<Matrix<T>> {
        Matrix::from_fn(self.left, self.right, |a, b| {
            (0..self.size).fold(T::ZERO, |sum, i| sum + self.diagonal(b * self.left + a, i))
        })
    }

    /// The eigenvectors of the blocks' sum, weighted by what stands before and after them.
    fn basis(&self, before: &[T], after: &[T]) -> Result<Option<Matrix<T>>> {
        if self.values.is_empty() || !(2..=LARGEST_ROTATION).contains(&self.size) {
            return Ok(None);
        }
        let mut sum = Matrix::zeros(self.size, self.size)?;
        for (sum, rows) in sum.rows_mut().zip(self.values.chunks(self.channels() * self.size)) {
            for (channel, row) in rows.chunks(self.size).enumerate() {
                vector::axpy(before[channel % self.left] * after[channel / self.left], row, sum);
            }
        }
        Ok(Some(eigh(sum.view())?.vectors))
    }

    /// The diagonal of each block in `basis`, in rows.
    fn diagonals(&self, basis: Option<&Matrix<T>>) -> Result<Matrix<T>> {
        let (channels, n) = (self.channels(), self.size);
        let Some(basis) = basis.filter(|_| !self.values.is_empty()) else {
            return Matrix::from_fn(channels, n, |channel, i| self.diagonal(channel, i));
        };
        let half = MatRef::new(self.values, n * channels, n)?.matmul(basis.view())?;
        let mut diagonals = Matrix::zeros(channels, n)?;
        for (rows, weights) in half.as_slice().chunks(channels * n).zip(basis.row_iter()) {
            for (out, row) in diagonals.rows_mut().zip(rows.chunks(n)) {
                let terms = row.iter().zip(weights);
                out.iter_mut().zip(terms).for_each(|(out, (&x, w))| *out += w.conj() * x);
            }
        }
        Ok(diagonals)
    }
}

/// The diagonal of the whole operator, from the diagonals of each mode's blocks.
fn expand<T: Scalar>(
    modes: &[Blocks<'_, T>],
    diagonals: &[&Matrix<T>],
    exponent: i64,
) -> Result<Vec<T>> {
    let mut product = vec![T::ONE];
    for (mode, diagonals) in modes.iter().zip(diagonals) {
        let core = Matrix::from_fn(mode.left, mode.size * mode.right, |a, j| {
            diagonals[(j % mode.right * mode.left + a, j / mode.right)]
        })?;
        let before = MatRef::new(&product, product.len() / mode.left, mode.left)?;
        product = before.matmul(core.view())?.into_vec();
    }
    pow2::scale_slice(&mut product, exponent);
    Ok(product)
}

pub(crate) struct Spectrum<'a, T: Clone> {
    sizes: Vec<usize>,
    axes: Vec<Cow<'a, Axis<T>>>,
    is_parallel: bool,
    /// The operator's diagonal.
    pub(crate) diagonal: Vec<T>,
}

impl<'a, T: Scalar> Spectrum<'a, T> {
    /// An environment keeps the basis that it is first given, since the rest changes little in a pass.
    pub(crate) fn new(operator: &Projection<'a, T>) -> Result<Self> {
        let (modes, sizes) = (Blocks::all(operator), operator.row_sizes());
        let traces = modes.iter().map(Blocks::traces).try_vec()?;
        let chain = |traces: &[Matrix<T>], start: usize| {
            traces.iter().try_fold(Matrix::identity(start)?, |product, next| {
                let mut product = product.matmul(next.view())?;
                pow2::normalize(product.as_mut_slice());
                Ok(product)
            })
        };
        let axis = |k: usize| -> Result<Axis<T>> {
            let (before, after) =
                (chain(&traces[..k], 1)?, chain(&traces[k + 1..], modes[k].right)?);
            let basis = modes[k].basis(before.as_slice(), after.as_slice())?;
            Ok(Axis { diagonals: modes[k].diagonals(basis.as_ref())?, basis })
        };
        let kept = |k: usize, environment: &'a Environment<T>| -> Result<Cow<'a, Axis<T>>> {
            if let Some(known) = environment.axis.get() {
                return Ok(Cow::Borrowed(known));
            }
            axis(k).map(|fresh| Cow::Borrowed(environment.axis.get_or_init(|| fresh)))
        };
        let (last, ends) = (sizes.len() - 1, [operator.left, operator.right]);
        let are_large =
            ends.iter().all(|end| end.dims()[0] >= PARALLEL && end.axis.get().is_none());
        let (first, end) = threads::both(are_large, || kept(0, ends[0]), || kept(last, ends[1]));
        let between = (1..last).map(|k| axis(k).map(Cow::Owned));
        let axes = [first].into_iter().chain(between).chain([end]).try_vec()?;
        let diagonals: Vec<_> = axes.iter().map(|axis| &axis.diagonals).collect();
        let diagonal = expand(&modes, &diagonals, operator.exponent)?;
        Ok(Self { sizes, axes, is_parallel: operator.is_parallel(), diagonal })
    }

    /// The diagonal of another operator on the same space, in this basis.
    pub(crate) fn diagonal_of(&self, operator: &Projection<'_, T>) -> Result<Vec<T>> {
        let modes = Blocks::all(operator);
        let each =
            modes.iter().zip(&self.axes).map(|(mode, axis)| mode.diagonals(axis.basis.as_ref()));
        let diagonals = each.try_vec()?;
        expand(&modes, &diagonals.iter().collect::<Vec<_>>(), operator.exponent)
    }

    /// Changes every mode of `x` but the first to this basis, or back.
    fn rotate(&self, mut x: Tensor<T>, back: bool) -> Result<Tensor<T>> {
        for (mode, axis) in self.axes.iter().enumerate().skip(1) {
            if let Some(basis) = &axis.basis {
                x = mode_product(&x, mode, if back { basis.view() } else { basis.adjoint() })?;
            }
        }
        Ok(x)
    }

    /// Applies the operator whose diagonal in this basis is `factors`.
    pub(crate) fn apply(&self, factors: &[T], x: &[T]) -> Result<Vec<T>> {
        let (size, width) = (self.sizes[0], x.len() / self.sizes[0]);
        let scaled = |rows: Vec<T>, first: usize| {
            let shape = [&[rows.len() / width], &self.sizes[1..]].concat();
            let mut rotated = self.rotate(Tensor::from_vec(&shape, rows)?, false)?;
            let pairs = rotated.as_mut_slice().iter_mut().zip(&factors[first * width..]);
            pairs.for_each(|(x, &factor)| *x *= factor);
            self.rotate(rotated, true)?.into_matrix(1)
        };
        let Some(basis) = &self.axes[0].basis else { return Ok(scaled(x.to_vec(), 0)?.into_vec()) };
        // What some of the first mode's basis vectors contribute.
        let part = |vectors: Range<usize>| {
            let own = basis.view().col_range(vectors.clone())?;
            let rows = own.adjoint().matmul(MatRef::new(x, size, width)?)?;
            own.matmul(scaled(rows.into_vec(), vectors.start)?.view())
        };
        Ok(sum_of_halves(self.is_parallel, size, part)?.into_vec())
    }

    /// Vector `k` of the basis.
    pub(crate) fn vector(&self, k: usize) -> Result<Vec<T>> {
        let (mut product, digits) = (vec![T::ONE], tenrail_core::shape::unravel(k, &self.sizes));
        for ((axis, &size), j) in self.axes.iter().zip(&self.sizes).zip(digits) {
            let own = |i| T::from_f64(f64::from(i == j));
            let row = Matrix::from_fn(1, size, |_, i| {
                axis.basis.as_ref().map_or_else(|| own(i), |basis| basis[(i, j)])
            })?;
            product = MatRef::column(&product).matmul(row.view())?.into_vec();
        }
        Ok(product)
    }

    /// The factors of a definite approximate inverse of `A - shift B`, where `metric` is the diagonal of
    /// `B`, and the `count` lowest Rayleigh quotients of basis vectors, with their numbers.
    pub(crate) fn shifted(
        &self,
        metric: Option<&[T]>,
        shift: Option<f64>,
        count: usize,
    ) -> (Vec<T>, Vec<(f64, usize)>) {
        let mut quotients: Vec<f64> = self.diagonal.iter().map(|value| value.re()).collect();
        let weights = || metric.into_iter().flatten().map(|weight| weight.re().max(T::TINY));
        quotients.iter_mut().zip(weights()).for_each(|(quotient, weight)| *quotient /= weight);
        let mut low = Vec::<(f64, usize)>::new();
        let (mut bar, mut highest) = (f64::INFINITY, f64::MIN);
        for (k, &quotient) in quotients.iter().enumerate() {
            highest = if quotient > highest { quotient } else { highest };
            if quotient < bar || k <= count {
                low.truncate(count);
                low.insert(low.partition_point(|known| known.0 <= quotient), (quotient, k));
                bar = low[low.len() - 1].0;
            }
        }
        let (lowest, next) = (low[0].0, low[low.len() - 1].0);
        let shift = shift.unwrap_or(lowest).min(lowest);
        let gap = (next - lowest).max(T::EPSILON.sqrt() * (highest - shift)).max(T::TINY.sqrt());
        simd::vectorized(
            #[inline(always)]
            || quotients.iter_mut().for_each(|value| *value = gap / (*value - shift + gap)),
        );
        quotients.iter_mut().zip(weights()).for_each(|(factor, weight)| *factor /= weight);
        low.truncate(count);
        (quotients.into_iter().map(T::from_f64).collect(), low)
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Complex64 as C, Rng};
    use tenrail_formats::operators::kronecker_sum;
    use tenrail_formats::{Tt, TtMatrix};

    use super::*;
    use crate::engine::operator::single;
    use crate::engine::{Side, State, Term};

    #[test]
    fn a_kronecker_sum_is_its_diagonal_on_one_thread_and_on_two() -> Result<()> {
        let (sizes, rng) = ([5, 3, 4], &mut Rng::new(0));
        let hermitian = |n: usize| {
            let root = Matrix::<C>::random(n, n, rng)?;
            TtMatrix::rank_one(&[root.matmul(root.adjoint())?.view()])
        };
        let a = kronecker_sum(&sizes.into_iter().map(hermitian).collect::<Result<Vec<_>>>()?)?;
        let (terms, start) =
            ([Term::coupling(0, Some(&a), 0)], single(&Tt::random(&sizes, 4, rng)?)?);
        let state = State::new(&terms, &[start], &[Side::Own], 0, rng)?;
        let local = state.local(2, 1, (Side::Own, Side::Own), 0.0)?;
        let operator = local.term(0)?;
        let x = Matrix::random(1, operator.cols(), rng)?.into_vec();
        // The second finds the bases that the first left in the environments.
        for is_parallel in [false, true] {
            let spectrum = Spectrum { is_parallel, ..Spectrum::new(operator)? };
            let (mut image, unit) = (spectrum.apply(&spectrum.diagonal, &x)?, spectrum.vector(7)?);
            vector::axpy(-C::ONE, &operator.apply(&x)?, &mut image);
            assert!(vector::norm(&image) < 1e-11);
            let quotient = vector::dot(&unit, &operator.apply(&unit)?);
            assert!((quotient - spectrum.diagonal_of(operator)?[7]).norm() < 1e-12);
        }
        Ok(())
    }
}
