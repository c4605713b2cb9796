//! The diagonal of a projected operator, in the product basis that suits it best.
//!
//! Each mode's basis is that of the eigenvectors of the operator's partial trace onto that mode. For
//! a Hermitian Kronecker sum or product the diagonal is then the whole operator, as in fast
//! diagonalization (Lynch, Rice and Thomas, 1964); for any definite operator it is definite.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, contract, einsum, mode_product};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_linalg::{eigh, pow2};

use crate::engine::Projection;

/// A mode above this size keeps its own basis.
const LARGEST_ROTATION: usize = 1024;
/// The rank from which the bases of the two environments are found on two threads.
const PARALLEL: usize = 32;

pub(crate) struct Spectrum<T> {
    sizes: Vec<usize>,
    bases: Vec<Option<Matrix<T>>>,
    /// The operator's diagonal.
    pub(crate) diagonal: Vec<T>,
}

impl<T: Scalar> Spectrum<T> {
    pub(crate) fn new(operator: &Projection<'_, T>) -> Result<Self> {
        let (train, sizes) = (operator.to_tt_matrix()?, operator.row_sizes());
        let trace = |k| einsum("aiib->ab", &[train.core(k)?])?.into_matrix(1);
        let traces = (0..sizes.len()).map(trace).collect::<Result<Vec<_>>>()?;
        let chain = |traces: &[Matrix<T>], start: Matrix<T>| {
            traces.iter().try_fold(start, |product, next| {
                let mut product = product.matmul(next.view())?;
                pow2::normalize(product.as_mut_slice());
                Ok(product)
            })
        };
        let basis = |k: usize| {
            let before = chain(&traces[..k], Matrix::identity(1)?)?;
            let after = chain(&traces[k + 1..], Matrix::identity(traces[k].cols())?)?;
            let partial =
                contract(&contract(&before, &[1], train.core(k)?, &[0])?, &[3], &after, &[0])?;
            Ok(eigh(partial.matrix(2)?)?.vectors)
        };
        let rotated =
            |k: usize| (2..=LARGEST_ROTATION).contains(&sizes[k]).then(|| basis(k)).transpose();
        let (last, are_large) = (sizes.len() - 1, sizes[0].min(sizes[sizes.len() - 1]) >= PARALLEL);
        let front = || (0..last).map(rotated).collect::<Result<Vec<_>>>();
        let (front, back) =
            if are_large { rayon::join(front, || rotated(last)) } else { (front(), rotated(last)) };
        let mut bases = front?;
        bases.push(back?);
        let mut spectrum = Self { sizes, bases, diagonal: Vec::new() };
        spectrum.diagonal = spectrum.diagonal_of(&train)?;
        Ok(spectrum)
    }

    /// The diagonal of another operator on the same space, in this basis.
    pub(crate) fn diagonal_of(&self, operator: &TtMatrix<T>) -> Result<Vec<T>> {
        let core = |(k, basis): (usize, &Option<Matrix<T>>)| {
            let Some(basis) = basis else { return einsum("aiib->aib", &[operator.core(k)?]) };
            // `half` is (left rank, right rank, row, basis vector).
            let half = contract(operator.core(k)?.permute(&[0, 3, 1, 2])?, &[3], basis, &[0])?;
            let (left, right, n) = (half.shape()[0], half.shape()[1], basis.rows());
            let mut diagonal = Tensor::zeros(&[left, right, n])?;
            for (out, block) in
                diagonal.as_mut_slice().chunks_mut(n).zip(half.as_slice().chunks(n * n))
            {
                for (row, weights) in block.chunks(n).zip(basis.row_iter()) {
                    out.iter_mut()
                        .zip(row.iter().zip(weights))
                        .for_each(|(out, (&x, w))| *out += w.conj() * x);
                }
            }
            diagonal.permute(&[0, 2, 1])
        };
        let cores = self.bases.iter().enumerate().map(core).collect::<Result<_>>()?;
        Ok(Tt::with_exponent(cores, operator.train().exponent())?.to_dense()?.into_vec())
    }

    fn rotate(&self, x: &[T], back: bool) -> Result<Tensor<T>> {
        let mut x = TensorView::new(x, &self.sizes)?.to_tensor()?;
        for (mode, basis) in
            self.bases.iter().enumerate().filter_map(|(k, basis)| Some((k, basis.as_ref()?)))
        {
            x = mode_product(&x, mode, if back { basis.view() } else { basis.adjoint() })?;
        }
        Ok(x)
    }

    /// Applies the operator whose diagonal in this basis is `factors`.
    pub(crate) fn apply(&self, factors: &[T], x: &[T]) -> Result<Vec<T>> {
        let mut rotated = self.rotate(x, false)?;
        rotated.as_mut_slice().iter_mut().zip(factors).for_each(|(x, &factor)| *x *= factor);
        Ok(self.rotate(rotated.as_slice(), true)?.into_vec())
    }

    /// Vector `k` of the basis.
    pub(crate) fn vector(&self, k: usize) -> Result<Vec<T>> {
        let mut unit = vec![T::ZERO; self.diagonal.len()];
        unit[k] = T::ONE;
        Ok(self.rotate(&unit, true)?.into_vec())
    }

    /// The factors of a definite approximate inverse of `A - shift B`, where `metric` is the diagonal of
    /// `B`, and the `count` basis vectors of the lowest Rayleigh quotients.
    pub(crate) fn shifted(
        &self,
        metric: Option<&[T]>,
        shift: Option<f64>,
        count: usize,
    ) -> (Vec<T>, Vec<usize>) {
        let weight = |k: usize| metric.map_or(1.0, |metric| metric[k].re().max(T::TINY));
        let quotients: Vec<f64> =
            (0..self.diagonal.len()).map(|k| self.diagonal[k].re() / weight(k)).collect();
        let (mut order, next) =
            ((0..quotients.len()).collect::<Vec<_>>(), count.min(quotients.len() - 1));
        order.select_nth_unstable_by(next, |&i, &j| quotients[i].total_cmp(&quotients[j]));
        let (lowest, highest) = quotients
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), &q| (low.min(q), high.max(q)));
        let shift = shift.unwrap_or(lowest).min(lowest);
        let gap = (quotients[order[next]] - lowest)
            .max(T::EPSILON.sqrt() * (highest - shift))
            .max(T::TINY.sqrt());
        let factors = (0..quotients.len())
            .map(|k| T::from_f64(gap / (weight(k) * (quotients[k] - shift + gap))));
        order.truncate(count);
        (factors.collect(), order)
    }
}
