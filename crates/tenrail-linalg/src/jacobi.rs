//! The one-sided Jacobi SVD (Hestenes, 1958): slower than bidiagonalization, but it always
//! converges, so it stands behind the SVD and the Hermitian eigensolver.

use crate::error::Result;
use crate::matrix::Matrix;
use crate::qr::lq;
use crate::scalar::Scalar;
use crate::svd::Svd;
use crate::vector;

const MAX_SWEEPS: usize = 60;

/// The SVD of a square matrix of moderate scale.
pub(crate) fn jacobi_svd<T: Scalar>(a: &Matrix<T>) -> Result<Svd<T>> {
    let n = a.rows();
    // Rotations of the rows keep `rotations * a = rows` while they make the rows orthogonal.
    let (mut rows, mut rotations) = (a.clone(), Matrix::identity(n)?);
    let negligible = (T::EPSILON * T::EPSILON * a.norm()).powi(2);
    for _ in 0..MAX_SWEEPS {
        let mut rotated = false;
        for (p, q) in (0..n).flat_map(|q| (0..q).map(move |p| (p, q))) {
            let (x, y) = pair(&mut rows, p, q);
            let (xx, yy, xy) = (vector::sum_squares(x), vector::sum_squares(y), vector::dot(x, y));
            if xy.modulus() <= 2.0 * T::EPSILON * (xx * yy).sqrt() || xx.min(yy) <= negligible {
                continue;
            }
            let cotangent = (yy - xx) / (2.0 * xy.modulus());
            let tangent = cotangent.signum() / (cotangent.abs() + cotangent.hypot(1.0));
            let cosine = 1.0 / tangent.hypot(1.0);
            let sine = xy.phase().scale(cosine * tangent);
            for (x, y) in [(x, y), pair(&mut rotations, p, q)] {
                for (x, y) in x.iter_mut().zip(y) {
                    (*x, *y) = (x.scale(cosine) - sine.conj() * *y, sine * *x + y.scale(cosine));
                }
            }
            rotated = true;
        }
        if !rotated {
            break;
        }
    }
    let norms: Vec<f64> = rows.row_iter().map(vector::norm).collect();
    let mut order: Vec<usize> = (0..n).collect();
    order.sort_by(|&i, &j| norms[j].total_cmp(&norms[i]));
    // The LQ factorization normalizes the rows, and completes those that vanish.
    let vh = lq(Matrix::from_fn(n, n, |i, j| rows[(order[i], j)])?.view())?.q;
    let u = Matrix::from_fn(n, n, |i, j| rotations[(order[j], i)].conj())?;
    Ok(Svd { u, values: order.iter().map(|&i| norms[i]).collect(), vh })
}

fn pair<T: Scalar>(matrix: &mut Matrix<T>, p: usize, q: usize) -> (&mut [T], &mut [T]) {
    let n = matrix.cols();
    let (before, after) = matrix.as_mut_slice().split_at_mut(q * n);
    (&mut before[p * n..][..n], &mut after[..n])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Rng;
    use num_complex::Complex64;

    fn check<T: Scalar>(rank: usize) -> Result<()> {
        let rng = &mut Rng::new(1);
        let a =
            Matrix::<T>::random(11, rank, rng)?.matmul(Matrix::random(rank, 11, rng)?.view())?;
        let found = jacobi_svd(&a)?;
        for (ours, theirs) in found.values.iter().zip(crate::svd(a.view())?.values) {
            assert!((ours - theirs).abs() <= 1e-13 * a.norm());
        }
        assert!(crate::svd::holds(&a, &found.u, &found.values, found.vh.view())?);
        Ok(())
    }

    #[test]
    fn the_fallback_agrees_with_bidiagonalization_at_any_rank() -> Result<()> {
        for rank in [0, 1, 4, 11] {
            check::<f64>(rank)?;
            check::<Complex64>(rank)?;
        }
        Ok(())
    }
}
