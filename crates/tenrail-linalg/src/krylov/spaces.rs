//! Eigenpairs from a whole Krylov space: Lanczos for Hermitian operators, and Arnoldi for any.

use super::{Iterate, Limits, RitzPairs, Space, System, lobpcg};
use crate::eigen::eig;
use crate::ensure;
use crate::error::Result;
use crate::matrix::Matrix;
use crate::scalar::Scalar;

/// The `count` smallest pairs in the block Krylov space of `start` (Lanczos, 1950), with every vector
/// orthogonalized in full. The space has `depth` blocks more than the start.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, System, lanczos};
/// let diagonal = |x: &Vec<f64>| Ok((1..).zip(x).map(|(k, x)| f64::from(k) * x).collect());
/// let found = lanczos(&System::new(&Dense, &diagonal), vec![vec![1.0; 10]], 1, 9)?;
/// assert!((found.value.values[0] - 1.0).abs() < 1e-10);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn lanczos<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: Vec<S::Vector>,
    count: usize,
    depth: usize,
) -> Result<Iterate<RitzPairs<S::Vector>>> {
    lobpcg(system, krylov_basis(system, start, depth)?.0, count, Limits::new(0.0, 0))
}

/// The eigenvalue of the largest modulus in the Krylov space of `start`, with its unit vector (Arnoldi,
/// 1951). The space has `depth` vectors more than the start. Real vectors give the real part of a complex
/// pair, and a residual that shows it.
///
/// ```
/// # use tenrail_linalg::krylov::{Dense, System, arnoldi};
/// let triangle = |x: &Vec<f64>| Ok(vec![x[0] + 5.0 * x[1], -3.0 * x[1]]);
/// let (value, _) = arnoldi(&System::new(&Dense, &triangle), vec![1.0, 1.0], 5)?.value;
/// assert!((value + 3.0).abs() < 1e-12);
/// # Ok::<(), tenrail_linalg::Error>(())
/// ```
pub fn arnoldi<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: S::Vector,
    depth: usize,
) -> Result<Iterate<(T, S::Vector)>> {
    let (space, (basis, mut images)) = (system.space, krylov_basis(system, vec![start], depth)?);
    ensure!(!basis.is_empty(), invalid, "arnoldi", "the start is zero, or not finite");
    for x in &basis[images.len()..] {
        images.push((system.operator)(x)?);
    }
    let n = basis.len();
    let entries = (0..n * n).map(|at| space.dot(&basis[at / n], &images[at % n]));
    let pairs = eig(Matrix::from_vec(n, n, entries.collect::<Result<_>>()?)?.view())?;
    let best = (0..n).max_by(|&i, &j| pairs.values[i].norm().total_cmp(&pairs.values[j].norm()));
    let column = || pairs.vectors.row_iter().map(|row| row[best.unwrap_or(0)]);
    // With a real largest entry, the vector of a real value is real.
    let phase = column().max_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default().phase();
    let mut weights: Vec<T> = column().map(|weight| (weight * phase.conj()).cast()).collect();
    crate::vector::normalize(&mut weights);
    let sum = |parts: &[S::Vector]| {
        space.combine(&weights.iter().copied().zip(parts).collect::<Vec<_>>())
    };
    let (vector, image) = (sum(&basis)?, sum(&images)?);
    let defect = |x: &S::Vector, image: &S::Vector| -> Result<(T, f64)> {
        let value = space.dot(x, image)?;
        Ok((value, space.norm(&space.combine(&[(T::ONE, image), (-value, x)])?)?))
    };
    let ((value, residual), initial_residual) =
        (defect(&vector, &image)?, defect(&basis[0], &images[0])?.1);
    Ok(Iterate { value: (value, vector), initial_residual, residual, iterations: n - 1 })
}

/// A basis, and the images of its first vectors.
type Basis<V> = (Vec<V>, Vec<V>);

/// An orthonormal basis of the block Krylov space, and the images of all its blocks but the last.
fn krylov_basis<T: Scalar, S: Space<T>>(
    system: &System<'_, S, S::Vector>,
    start: Vec<S::Vector>,
    depth: usize,
) -> Result<Basis<S::Vector>> {
    let mut images = Vec::new();
    let (space, mut basis, mut block) = (system.space, Vec::new(), start);
    for level in 0..=depth {
        let known = basis.len();
        for vector in block {
            let before = space.norm(&vector)?;
            let rest = system
                .orthogonalized::<T>(system.orthogonalized::<T>(vector, &basis)?.0, &basis)?
                .0;
            let length = space.norm(&rest)?;
            if length > 8.0 * T::EPSILON * before {
                basis.push(space.combine(&[(T::from_f64(1.0 / length), &rest)])?);
            }
        }
        block = basis[known..]
            .iter()
            .filter(|_| level < depth)
            .map(system.operator)
            .collect::<Result<_>>()?;
        if block.is_empty() {
            break;
        }
        images.extend_from_slice(&block);
    }
    Ok((basis, images))
}
