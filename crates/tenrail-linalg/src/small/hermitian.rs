//! Eigenpairs through a real tridiagonal matrix, in about `9 n³` operations.

use pulp::{Simd, WithSimd};

use super::rows::Rows;
use super::{STEPS, coupled_block, negligible, rotation};
use crate::eigen::HermitianEigen;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::Scalar;
use crate::simd::arch;

/// The eigenpairs of a Hermitian matrix that is not empty.
pub(crate) fn eigh<T: Scalar>(a: &Matrix<T>) -> Result<Option<HermitianEigen<T>>> {
    let Some((values, adjoint)) = arch().dispatch(Diagonalize(a)) else { return Ok(None) };
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_by(|&i, &j| values[i].total_cmp(&values[j]));
    let values = order.iter().map(|&i| values[i]).collect();
    Ok(Some(HermitianEigen { values, vectors: adjoint.gather(&order, true)? }))
}

struct Diagonalize<'a, T>(&'a Matrix<T>);

impl<T: Scalar> WithSimd for Diagonalize<'_, T> {
    type Output = Option<(Vec<f64>, Rows<T>)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (mut diagonal, mut beside, mut adjoint) = tridiagonal(simd, self.0);
        let (n, negligible) = (diagonal.len(), negligible(&diagonal, &beside));
        let mut last = n - 1;
        for _ in 0..STEPS * n {
            let Some((first, end)) = coupled_block(&diagonal, &mut beside, last, negligible) else {
                return Some((diagonal, adjoint));
            };
            last = end;
            let (gap, square) =
                (0.5 * (diagonal[last - 1] - diagonal[last]), beside[last - 1].powi(2));
            let shift = diagonal[last] - square / (gap + (gap * gap + square).sqrt().copysign(gap));
            // `moved` is what the last rotation took from the next diagonal entry.
            let (mut lead, mut cosine, mut sine, mut moved) =
                (diagonal[first] - shift, 1.0, 1.0, 0.0);
            for i in first..last {
                let (coupling, length) = (cosine * beside[i], rotation(lead, sine * beside[i]));
                (cosine, sine) = (length.0, length.1);
                if i > first {
                    beside[i - 1] = length.2;
                }
                let own = diagonal[i] - moved;
                let mixed = (diagonal[i + 1] - own) * sine + 2.0 * coupling * cosine;
                (moved, lead) = (sine * mixed, cosine * mixed - coupling);
                diagonal[i] = own + moved;
                adjoint.rotate(simd, i, cosine, sine);
            }
            diagonal[last] -= moved;
            beside[last - 1] = lead;
        }
        None
    }
}

/// The two diagonals of `q^H a q`, and `q^H`.
#[inline(always)]
fn tridiagonal<S: Simd, T: Scalar>(simd: S, a: &Matrix<T>) -> (Vec<f64>, Vec<f64>, Rows<T>) {
    let n = a.rows();
    let (mut a, mut vectors, mut image) = (Rows::new(a), Rows::zeros(n, n), Rows::<T>::zeros(1, n));
    let (mut beside, mut reflections) = (Vec::with_capacity(n), Vec::with_capacity(n));
    for first in 1..n {
        let j = first - 1;
        let (reflection, pivot) = vectors.reflection(j, first, |k| a.get(j, k));
        beside.push(pivot);
        reflections.push(reflection);
        // The two-sided reflection subtracts `u^H v + v^H u`, where `image` becomes `u`.
        let (v, weight) = (vectors.tail::<S>(j, first), reflection.weight);
        image.clear(0);
        for i in first..n {
            image.set(0, i, (weight * a.dot(simd, i, first, v)).conj());
        }
        let overlap = (weight * image.dot(simd, 0, first, v)).re();
        image.add(simd, 0, first, [(T::from_f64(-0.5 * overlap), v)]);
        let u = image.tail::<S>(0, first);
        for i in first..n {
            a.add(simd, i, first, [(-image.get(0, i).conj(), v), (-vectors.get(j, i).conj(), u)]);
        }
    }
    ((0..n).map(|i| a.get(i, i).re()).collect(), beside, vectors.accumulate(simd, &reflections))
}
