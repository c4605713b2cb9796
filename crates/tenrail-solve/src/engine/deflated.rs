//! Norms of small residuals `A v - λ u` at high rank, by matrix products alone.
//!
//! At each bond, the left part of `A v` is split into what lies in the frame of `u`, and a rest. Only the
//! rest is held by its Gram matrix. It is nearly as small as the residual, so squaring it loses few digits,
//! where squaring all of `A v` would lose half.

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, einsum};
use tenrail_formats::cores::{left_unfolding, right_rank, right_unfolding};
use tenrail_formats::environment::{Environment, Pool, Site};
use tenrail_formats::{Network, Scaled};
use tenrail_linalg::{gemm, pow2, tall, vector};

use super::Summand;
use super::expanded::{OPERATOR_RANK, TRUSTED, gross_norms};

/// The rank of a residual below which its triangular factor costs no more.
const LEAST_RANK: usize = 96;

/// The norm of each residual, if the summands are a product and a plain term, and the norms can be trusted.
pub(super) fn deflated_norms<T: Scalar>(
    summands: &[Summand<'_, T>],
) -> Result<Option<Vec<Scaled<f64>>>> {
    let [product @ Summand { operator: Some(a), .. }, plain @ Summand { operator: None, .. }] =
        summands
    else {
        return Ok(None);
    };
    if product.rank() < LEAST_RANK || a.train().max_rank() > OPERATOR_RANK {
        return Ok(None);
    }
    // With the ket's weights at its first core, they are carried along in the environments.
    let (order, pool, tails) = (a.order(), Pool::default(), gross_norms(a)?);
    let (frame, frame_exponent) = plain.vectors.train().orthogonalize(order)?.into_parts();
    let (ket, exponent) = product.vectors.train().orthogonalize(0)?.into_parts();
    let mut inside = Environment::of_matrix(Matrix::identity(1)?, exponent + a.train().exponent())?;
    let (mut gram, mut largest) = (Environment::of_matrix(Matrix::zeros(1, 1)?, 0)?, 0.0f64);
    for k in 0..order {
        let (core, basis) = (a.core(k)?, left_unfolding(&frame[k])?);
        let site = [Site::new(core.clone(), false)?];
        let mut rest = pool.with(|scratch| {
            inside.open(0..inside.dims()[0], &site, ket[k].as_slice(), scratch)?.to_matrix()
        })?;
        let within = basis.adjoint().matmul(rest.view())?;
        gemm(-T::ONE, basis, within.view(), T::ONE, rest.view_mut())?;

        let ([left, _, size, right], rank) = (site[0].shape, right_rank(&ket[k]));
        let square = einsum("aijb,cikd->acjkbd", &[core.to_tensor()?.conj().view(), core])?;
        let square =
            Site::new(square.reshape(&[left * left, size, size, right * right])?.view(), false)?;
        let carried = gram.extend(&ket[k], &square, &ket[k], &pool)?;
        let fresh = Tensor::from_matrix(tall::gram(rest.view())?, &[right, rank, right, rank])?;
        let mut sum = fresh.permute(&[1, 0, 2, 3])?.reshape(&[rank, right * right, rank])?;
        if k > 0 {
            sum.axpy(pow2::scale(T::ONE, carried.exponent - 2 * inside.exponent), &carried.values)?;
        }
        let length =
            |c: usize| (0..rank).map(|i| sum[[i, c * right + c, i]].modulus()).sum::<f64>().sqrt();
        let gross = (0..right).map(|c| length(c) * tails[k + 1].0[(c, 0)]).sum::<f64>();
        largest = largest.max(pow2::scale(gross, inside.exponent + tails[k + 1].1));
        gram = Environment::new(sum, 2 * inside.exponent);
        inside = Environment::new(
            Tensor::from_matrix(within, &[basis.cols(), right, rank])?,
            inside.exponent,
        );
    }
    // A column for each residual, at the last bond of the ket and of the frame.
    let ends = right_unfolding(&ket[order])?.matmul(product.weights.transpose())?;
    let mut within = right_unfolding(&frame[order])?.matmul(plain.weights.transpose())?;
    pow2::scale_slice(within.as_mut_slice(), frame_exponent);
    gemm(
        pow2::scale(T::ONE, inside.exponent),
        inside.values.matrix(1)?,
        ends.view(),
        T::ONE,
        within.view_mut(),
    )?;
    let (ends, within) = (ends.transpose().to_matrix()?, within.transpose().to_matrix()?);
    let mut norms = Vec::new();
    for (end, within) in ends.row_iter().zip(within.row_iter()) {
        let image = gram.values.matrix(1)?.matmul(MatRef::column(end))?;
        let square = pow2::scale(vector::dot(end, image.as_slice()).re(), gram.exponent)
            + vector::sum_squares(within);
        let noise = order as f64 * T::EPSILON * (largest * vector::norm(end)).powi(2);
        if !(square.is_finite() && TRUSTED * square > noise) {
            return Ok(None);
        }
        norms.push(square.sqrt().into());
    }
    Ok(Some(norms))
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Complex64 as C, Rng};
    use tenrail_formats::{BlockTt, Tt, TtMatrix};

    use super::*;
    use crate::engine::residual_norms;

    #[test]
    fn the_norms_are_those_of_the_triangular_factor_far_below_the_root_of_epsilon() -> Result<()> {
        let rng = &mut Rng::new(1);
        let noise = TtMatrix::from_train(
            Tt::<C>::random(&[4; 12], 3, rng)?.normalized()?,
            &[2; 12],
            &[2; 12],
        )?;
        for (count, rank, size) in [(1, 23, 1.0), (1, 24, 1.0), (1, 24, 1e-8), (3, 24, 1e-8)] {
            let a = TtMatrix::identity(&[2; 12])?.add(&noise.scale(C::from(size))?)?;
            let x = Tt::random(&[[2; 12].as_slice(), &[count]].concat(), rank, rng)?;
            let (x, weights) =
                (BlockTt::from_train(x.normalized()?)?, Matrix::random(count, count, rng)?);
            let opposite = weights.map(|weight: C| -weight);
            let terms = [Summand::new(&weights, Some(&a), &x), Summand::new(&opposite, None, &x)];
            let (fast, plain) = (deflated_norms(&terms)?, residual_norms(&terms)?);
            assert_eq!(fast.is_some(), rank == 24);
            for (fast, plain) in fast.into_iter().flatten().zip(plain) {
                assert!((fast.ratio(plain) - 1.0).abs() < 1e-4, "{fast:?} {plain:?}");
            }
        }
        Ok(())
    }
}
