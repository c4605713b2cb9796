//! Difference operators on grids of unit spacing (Kazeev and Khoromskij, 2012). Each is a small
//! automaton that adds to an index digit by digit, and whose ranks are the carries.

use tenrail_core::{Result, Scalar, Tensor, TryVec, mode_product, shape};

use super::kronecker_sum;
use crate::tt::{Tt, TtMatrix};

/// What lies beyond the ends of an axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Boundary {
    /// Zero.
    Dirichlet,
    /// The value at the end again, so that nothing flows through it.
    Neumann,
    /// The other end.
    Periodic,
}

/// The operator with `stencil[s]` where `column = row + offset + s - 1`; `offset` is given by its digits.
fn banded<T: Scalar>(
    digits: &[usize],
    offset: &[usize],
    stencil: [T; 3],
    wraps: bool,
) -> Result<TtMatrix<T>> {
    shape::check_not_empty("grid operator", digits)?;
    let mut cores = Vec::new();
    for (&base, &added) in digits.iter().zip(offset) {
        // Channel `c` is the carry `c - 1`.
        let mut core = Tensor::zeros(&[3, base, base, 3])?;
        for (i, carry) in (0..base).flat_map(|i| (0..3).map(move |carry| (i, carry))) {
            let sum = base + i + added + carry - 1;
            core[[sum / base, i, sum % base, carry]] = T::ONE;
        }
        cores.push(core);
    }
    let (beyond, last) = (if wraps { T::ONE } else { T::ZERO }, cores.len() - 1);
    let close = |core: &Tensor<T>, mode, weights: [T; 3]| {
        mode_product(core, mode, tenrail_core::MatRef::new(&weights, 1, 3)?)
    };
    cores[0] = close(&cores[0], 0, [beyond, T::ONE, beyond])?;
    cores[last] = close(&cores[last], 3, stencil)?;
    TtMatrix::new(cores)?.without_redundancy()
}

/// The shift `y[i] = x[i + offset]`, at rank 2. Beyond the ends `x` is zero, unless it `wraps`.
///
/// ```
/// # use tenrail_formats::{Network, Tt, operators::shift};
/// let moved = shift(&[2; 3], 1, true)?.apply(&Tt::<f64>::unit(&[2; 3], &[0, 0, 0])?)?;
/// assert_eq!(moved.entry(&[1, 1, 1])?, 1.0);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn shift<T: Scalar>(digits: &[usize], offset: isize, wraps: bool) -> Result<TtMatrix<T>> {
    let weight = if wraps || offset.unsigned_abs() < shape::saturating_len(digits) {
        T::ONE
    } else {
        T::ZERO
    };
    let forward = banded(
        digits,
        &shape::unravel(offset.unsigned_abs(), digits),
        [T::ZERO, weight, T::ZERO],
        wraps,
    )?;
    if offset < 0 { forward.transpose() } else { Ok(forward) }
}

/// The three-point operator `y[i] = stencil[0] x[i - 1] + stencil[1] x[i] + stencil[2] x[i + 1]`.
///
/// ```
/// # use tenrail_formats::operators::{Boundary, tridiagonal};
/// let a = tridiagonal(&[2, 2], [1.0, 2.0, 3.0], Boundary::Periodic)?.to_matrix()?;
/// assert_eq!(a.as_slice()[..4], [2.0, 3.0, 0.0, 1.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn tridiagonal<T: Scalar>(
    digits: &[usize],
    stencil: [T; 3],
    boundary: Boundary,
) -> Result<TtMatrix<T>> {
    let first = vec![0; digits.len()];
    let inner = banded(digits, &first, stencil, boundary == Boundary::Periodic)?;
    if boundary != Boundary::Neumann {
        return Ok(inner);
    }
    let last: Vec<usize> = digits.iter().map(|base| base - 1).collect();
    let (first, last) = (Tt::unit(digits, &first)?, Tt::unit(digits, &last)?);
    let ends = Tt::linear_combination(&[(stencil[0], &first), (stencil[2], &last)])?;
    inner.add(&TtMatrix::from_diagonal(&ends)?)?.without_redundancy()
}

/// The forward difference `x[i + 1] - x[i]` along one of the axes.
///
/// ```
/// # use tenrail_formats::operators::{Boundary, gradient};
/// # use tenrail_formats::{Network, Tt};
/// let along_rows = gradient::<f64>(&[[8], [8]], 1, Boundary::Periodic)?;
/// assert!(along_rows.apply(&Tt::ones(&[8, 8])?)?.norm()? < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn gradient<T: Scalar>(
    axes: &[impl AsRef<[usize]>],
    axis: usize,
    boundary: Boundary,
) -> Result<TtMatrix<T>> {
    shape::check_mode("gradient", axis, axes.len())?;
    let factor = |k: usize| match k == axis {
        true => tridiagonal(axes[k].as_ref(), [T::ZERO, -T::ONE, T::ONE], boundary),
        false => TtMatrix::identity(axes[k].as_ref()),
    };
    (1..axes.len()).try_fold(factor(0)?, |product, k| product.kron(&factor(k)?))
}

/// The negative Laplacian, `tridiag(-1, 2, -1)` along every axis, which is positive semidefinite.
pub fn laplace<T: Scalar>(axes: &[impl AsRef<[usize]>], boundary: Boundary) -> Result<TtMatrix<T>> {
    let stencil = [-T::ONE, T::from_f64(2.0), -T::ONE];
    kronecker_sum(
        &axes.iter().map(|digits| tridiagonal(digits.as_ref(), stencil, boundary)).try_vec()?,
    )
}
