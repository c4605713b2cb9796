//! The exponential of an operator times a vector, by Arnoldi's method with substeps (Saad, 1992).

use super::{Space, System};
use crate::error::Result;
use crate::exponential::matrix_exponential;
use crate::matrix::Matrix;
use crate::scalar::Scalar;
use crate::{pow2, vector};

/// The longest basis.
const BASIS: usize = 40;
const MAX_SUBSTEPS: usize = 100_000;

/// `exp(time A) x`, to a relative `tolerance`, as a vector and the power of two that was taken out of it.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, System, exponential};
/// let turn = |x: &Vec<f64>| Ok(vec![-x[1], x[0]]);
/// let (x, exponent) = exponential(&System::new(&Dense, &turn), 0.5, vec![1.0, 0.0], 1e-12)?;
/// assert!((x[1] * 2f64.powi(exponent as i32) - 0.5f64.sin()).abs() < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn exponential<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    time: T,
    mut x: S::Vector,
    tolerance: f64,
) -> Result<(S::Vector, i64)> {
    let (space, mut left, mut exponent) = (system.space, 1.0f64, 0i64);
    for _ in 0..MAX_SUBSTEPS {
        let norm = space.norm(&x)?;
        if left <= 0.0 || norm == 0.0 {
            return Ok((x, exponent));
        }
        let (mut basis, mut small) = (
            vec![space.combine(&[(T::from_f64(1.0 / norm), &x)])?],
            Matrix::zeros(BASIS + 1, BASIS)?,
        );
        let (weights, shift, share) = loop {
            let size = basis.len();
            let (next, first) =
                system.orthogonalized::<T>((system.operator)(&basis[size - 1])?, &basis)?;
            let (next, second) = system.orthogonalized::<T>(next, &basis)?;
            let length = space.norm(&next)?;
            (0..size).for_each(|i| small[(i, size - 1)] = first[i] + second[i]);
            small[(size, size - 1)] = T::from_f64(length);
            let is_whole = length <= 8.0 * T::EPSILON * vector::norm(&first);
            // The error is what flows out of the basis, through its last vector.
            let attempt = |share: f64| -> Result<Option<(Vec<T>, i64, f64)>> {
                let scaled = Matrix::from_fn(size, size, |i, j| small[(i, j)] * time.scale(share))?;
                let (power, shift) = matrix_exponential(scaled.view())?;
                let weights: Vec<T> = power.row_iter().map(|row| row[0]).collect();
                let flow = length * time.modulus() * share * weights[size - 1].modulus();
                Ok((is_whole || flow <= tolerance.max(T::EPSILON) * vector::norm(&weights))
                    .then_some((weights, shift, share)))
            };
            if (is_whole || size % 4 == 0)
                && let Some(found) = attempt(left)?
            {
                break found;
            }
            if size == BASIS {
                let shorter =
                    (1..60).find_map(|halvings| attempt(pow2::scale(left, -halvings)).transpose());
                break shorter.unwrap_or_else(|| Err(too_stiff()))?;
            }
            basis.push(space.combine(&[(T::from_f64(1.0 / length), &next)])?);
        };
        let own = pow2::exponent(norm);
        x = space.combine(
            &weights
                .iter()
                .map(|weight| weight.scale(pow2::scale(norm, -own)))
                .zip(&basis)
                .collect::<Vec<_>>(),
        )?;
        (exponent, left) = (exponent.saturating_add(shift + own), left - share);
    }
    Err(too_stiff())
}

fn too_stiff() -> crate::error::Error {
    crate::error::Error::not_converged(
        "exponential",
        "the operator is too stiff for so long a time",
    )
}
