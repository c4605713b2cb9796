//! The Hermitian eigenproblem and the SVD of a small square matrix, in double precision.
//!
//! Householder reflections reduce the matrix to two diagonals, and implicit QR steps finish it (Golub
//! and Kahan, 1965; Wilkinson, 1968). Sweeps over a network meet thousands of such matrices. Unblocked
//! steps on padded rows take half the time of faer's general ones, or less, up to [`LARGEST`].
//!
//! Each function takes a matrix whose largest entry is near 1, and gives `None` if it does not converge.

mod hermitian;
mod rows;
mod singular;

pub(crate) use hermitian::eigh;
pub(crate) use singular::svd;

/// The largest order for these methods.
pub(crate) const LARGEST: usize = 128;

/// The QR steps allowed for each row. Two or three are usual.
const STEPS: usize = 30;
/// A sum of squares below this has lost digits to underflow.
const UNDERFLOW: f64 = 1e-280;

/// The cosine and sine that turn `(x, y)` into `(length, 0)`, and that length.
#[inline(always)]
fn rotation(x: f64, y: f64) -> (f64, f64, f64) {
    let squares = x * x + y * y;
    if squares >= UNDERFLOW {
        // The division need not wait for the root.
        let (length, inverse) = (squares.sqrt(), 1.0 / squares);
        return (x * inverse * length, y * inverse * length, length);
    }
    let (x, y) = (x * 1e200, y * 1e200);
    match (x * x + y * y).sqrt() {
        0.0 => (1.0, 0.0, 0.0),
        length => (x / length, y / length, length * 1e-200),
    }
}

/// The size below which an entry of the two diagonals counts as zero.
fn negligible(diagonal: &[f64], beside: &[f64]) -> f64 {
    diagonal.iter().chain(beside).fold(0.0, |largest, x| x.abs().max(largest)) * f64::EPSILON / 8.0
}

/// The first and last row of the lowest block that is still coupled, at or above row `last`.
#[inline(always)]
fn coupled_block(
    diagonal: &[f64],
    beside: &mut [f64],
    last: usize,
    negligible: f64,
) -> Option<(usize, usize)> {
    // No shift can tell two diagonal entries apart more finely than their own rounding.
    let couples = |&i: &usize| {
        beside[i].abs() > negligible.max(f64::EPSILON * (diagonal[i].abs() + diagonal[i + 1].abs()))
    };
    let last = 1 + (0..last).rev().find(couples)?;
    let split = (0..last).rev().find(|i| !couples(i));
    // It must not come back to life as part of a later block.
    split.into_iter().for_each(|split| beside[split] = 0.0);
    Some((split.map_or(0, |split| split + 1), last))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backend::{self, Native};
    use crate::error::Result;
    use crate::matrix::Matrix;
    use crate::qr::qr;
    use crate::random::Rng;
    use crate::simd;
    use crate::svd::holds;
    use num_complex::Complex64;

    /// Spectra that are spread, graded, deficient, repeated and zero.
    const SPECTRA: [fn(usize) -> f64; 6] = [
        |k| (k as f64 * 2.4).cos(),
        |k| 0.1f64.powi(3 * k as i32),
        |k| f64::from(k < 3),
        |k| if k % 2 == 0 { 1.0 } else { -1.0 },
        |k| 1.0 + 1e-15 * k as f64,
        |_| 0.0,
    ];

    fn close(found: &[f64], exact: impl IntoIterator<Item = f64>) -> bool {
        found.iter().zip(exact).all(|(found, exact)| (found - exact).abs() < 5e-14)
    }

    fn check<T: Native>(n: usize) -> Result<()> {
        let rng = &mut Rng::new(n as u64);
        let mut unitary = || Ok(qr(Matrix::<T>::random(n, n, rng)?.view())?.q);
        let (left, right, identity) = (unitary()?, unitary()?, Matrix::identity(n)?);
        for (spectrum, left) in SPECTRA.iter().flat_map(|f| [(f, &left), (f, &identity)]) {
            let mut values: Vec<f64> = (0..n).map(spectrum).collect();
            let mut weighted = left.clone();
            weighted.scale_cols(&values);

            let a = weighted.matmul(left.adjoint())?;
            let pairs = eigh(&a)?.unwrap();
            values.sort_by(f64::total_cmp);
            assert!(close(&pairs.values, values.clone()));
            assert!(holds(&a, &pairs.vectors, &pairs.values, pairs.vectors.adjoint())?);

            let a = weighted.matmul(right.view())?;
            let parts = svd(&a)?.unwrap();
            values.sort_by(|a, b| b.abs().total_cmp(&a.abs()));
            assert!(close(&parts.values, values.iter().map(|value| value.abs())));
            assert!(holds(&a, &parts.u, &parts.values, parts.vh.view())?);
        }
        Ok(())
    }

    #[test]
    fn known_spectra_are_found_with_every_instruction_set() -> Result<()> {
        simd::with_each(|| {
            [1, 2, 3, 7, 8, 9, 33].into_iter().try_for_each(|n| {
                check::<f64>(n)?;
                check::<Complex64>(n)
            })
        })
    }

    #[test]
    fn both_sides_of_the_switch_agree_with_the_general_methods() -> Result<()> {
        for n in [LARGEST, LARGEST + 1] {
            let mut a = Matrix::<Complex64>::random(n, n, &mut Rng::new(0))?;
            a.scale((0.3 / (n as f64).sqrt()).into());
            let general = backend::square_svd(&a)?.unwrap().values;
            assert!(close(&svd(&a)?.unwrap().values, general.clone()));
            assert!(close(&crate::svd(a.view())?.values, general));
            let a = a.matmul(a.adjoint())?;
            let general = backend::eigh(&a)?.unwrap().values;
            assert!(close(&eigh(&a)?.unwrap().values, general.clone()));
            assert!(close(&crate::eigh(a.view())?.values, general));
        }
        Ok(())
    }
}
