//! Projector splitting for `dx/dt = A x`, on the environments of the sweep engine (Haegeman, Lubich,
//! Oseledets, Vandereycken and Verstraete, 2016). Each core goes forward in time, and each bond back.
//!
//! Where ranks may grow, the frames first take in those of `A x`, `A² x` and `A³ x` (Yang and White, 2020),
//! which also serves operators of long range.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, Truncation};
use tenrail_formats::cores::{absorb_left, from_left_unfolding, left_unfolding};
use tenrail_formats::{Network, Tt, TtMatrix};
use tenrail_linalg::krylov::{Dense, System, exponential};
use tenrail_linalg::{gemm, leading_basis, qr};

use super::{Scheme, Stepped, Stride};
use crate::engine::operator::{misfit, single, two_to};
use crate::engine::{Side, State, Term};
use crate::manifold::{Ambient, TtPoint};

/// The terms of the Taylor series whose frames are taken in.
const TAYLOR_TERMS: usize = 3;

/// A step from `x`, which has unit norm.
pub(super) fn step<T: Scalar>(
    a: &TtMatrix<T>,
    mut x: Tt<T>,
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    let ranks = x.ranks();
    if ranks != stride.caps {
        x = widened(a, x, stride)?;
    }
    // The end of each step is the start of the next, but the first start has no step before it.
    let is_unseen = stride.time == 0.0 && x.ranks() == ranks;
    let early = if is_unseen { projection_error(a, &x)? } else { 0.0 };
    let mut state = State::new(
        &[Term::coupling(0, Some(a), 0)],
        &[single(&x)?],
        &[Side::Own],
        0,
        &mut Rng::new(0),
    )?;
    let shares: &[f64] = if stride.scheme == Scheme::Lie { &[1.0] } else { &[0.5, 0.5] };
    let mut exponent = 0i64;
    for share in shares {
        exponent = exponent.saturating_add(pass(&mut state, share * stride.length, stride)?);
    }
    let mut next = state.vectors()?[0].vector(0)?;
    let mut lost = stride.length.abs() * projection_error(a, &next)?.max(early);
    if stride.tolerance.is_some() {
        let fit = next.round_with(&stride.truncation(), &stride.control.silent())?;
        (next, lost) = (fit.value, lost + fit.report.error);
    }
    Ok((next.scale(two_to(exponent))?, lost))
}

/// The part of `A x` outside the tangent space at `x`, relative to `x`.
fn projection_error<T: Scalar>(a: &TtMatrix<T>, x: &Tt<T>) -> Result<f64> {
    let x = x.normalized()?;
    let point = TtPoint::new(&x)?;
    let followed = point.moved(0.0, &point.project(&Ambient::Product(a, &x))?, 1.0)?;
    Ok(misfit(a, &x, Some(&followed))?.over(0))
}

/// `x` unchanged, in left frames that also hold the next terms of its Taylor series, as far as the caps
/// leave room for them.
fn widened<T: Scalar>(a: &TtMatrix<T>, x: Tt<T>, stride: &Stride<'_>) -> Result<Tt<T>> {
    let (accuracy, last) = (0.1 * stride.tolerance.unwrap_or(0.0), x.order() - 1);
    let (mut terms, mut weights) = (vec![x], vec![1.0]);
    for order in 1..=TAYLOR_TERMS {
        let image = a.apply(&terms[order - 1])?;
        let growth = stride.length.abs() * image.scaled_norm()?.over(0) / order as f64;
        weights.push(weights[order - 1] * growth.min(1.0));
        let rough = Truncation::tolerance((accuracy / weights[order]).min(0.1));
        let image = image.round_with(&rough.with_ranks(stride.caps), &stride.control.silent())?;
        terms.push(image.value.normalized()?);
    }
    // Each term is its head, in the frames so far, times right-orthogonal cores.
    let (mut tails, mut heads) = (Vec::new(), Vec::new());
    for (term, weight) in terms.iter().zip(weights) {
        let (cores, exponent) = term.orthogonalize(0)?.into_parts();
        let weight = T::from_f64(tenrail_linalg::pow2::scale(weight, exponent));
        heads.push(Matrix::from_vec(1, 1, vec![weight])?);
        tails.push(cores);
    }
    let least = (accuracy / (last as f64).sqrt()).max(16.0 * T::EPSILON * (last as f64).sqrt());
    let mut cores = Vec::new();
    for (k, &cap) in stride.caps.iter().enumerate() {
        stride.control.check("evolve")?;
        let active =
            heads.iter().zip(&tails).map(|(head, tail)| absorb_left(head.view(), &tail[k]));
        let active = active.collect::<Result<Vec<_>>>()?;
        let columns = active.iter().map(left_unfolding).collect::<Result<Vec<_>>>()?;
        let (own, mut rest) = (qr(columns[0])?.q, Matrix::hstack(&columns[1..])?);
        let within = own.adjoint().matmul(rest.view())?;
        gemm(-T::ONE, own.view(), within.view(), T::ONE, rest.view_mut())?;
        let room = cap.min(own.rows()).saturating_sub(own.cols());
        let mut basis = own;
        if room > 0 {
            let count = |values: &[f64]| values.iter().take(room).filter(|&&v| v > least).count();
            let more = leading_basis(rest.view(), count)?;
            if more.cols() > 0 {
                basis = qr(Matrix::hstack(&[basis.view(), more.view()])?.view())?.q;
            }
        }
        heads = columns.iter().map(|&term| basis.adjoint().matmul(term)).collect::<Result<_>>()?;
        cores.push(from_left_unfolding(basis, &active[0])?);
    }
    cores.push(absorb_left(heads[0].view(), &tails[0][last])?);
    Tt::new(cores)
}

/// One pass over the cores. Returns the power of two that was taken out.
fn pass<T: Scalar>(state: &mut State<T>, time: f64, stride: &Stride<'_>) -> Result<i64> {
    state.mirror()?;
    let (mut exponent, mut k) = (0i64, 0);
    loop {
        let local = state.local(k, 1, (Side::Own, Side::Own), 0.0)?;
        let mut flow = |time: f64, x: Vec<T>, apply: &dyn Fn(&Vec<T>) -> Result<Vec<T>>| {
            let apply = |x: &Vec<T>| stride.control.check("evolve").and_then(|()| apply(x));
            let (x, shift) = exponential(
                &System::new(&Dense, &apply),
                T::from_f64(time),
                x,
                100.0 * T::EPSILON,
            )?;
            exponent = exponent.saturating_add(shift);
            Ok(x)
        };
        let (operator, shape) = (local.term(0)?, state.blocks[0].shape().to_vec());
        let core = Tensor::from_vec(
            &shape[1..],
            flow(time, state.blocks[0].as_slice().to_vec(), &|x| operator.apply(x))?,
        )?;
        if k + 1 == state.order() {
            state.blocks[0] = core.reshape(&shape)?;
            return Ok(exponent);
        }
        let parts = qr(left_unfolding(&core)?)?;
        let ((rank, cols), basis) = (parts.r.shape(), parts.q);
        let on_bond = |bond: &Vec<T>| {
            let image = operator
                .apply(basis.matmul(tenrail_core::MatRef::new(bond, rank, cols)?)?.as_slice())?;
            Ok(basis
                .adjoint()
                .matmul(tenrail_core::MatRef::new(&image, basis.rows(), cols)?)?
                .into_vec())
        };
        let bond = Matrix::from_vec(rank, cols, flow(-time, parts.r.into_vec(), &on_bond)?)?;
        let next = absorb_left(bond.view(), state.core(0, k + 1))?;
        let shape = [&[1], next.shape()].concat();
        state.blocks[0] = next.reshape(&shape)?;
        state.advance(k, vec![from_left_unfolding(basis, &core)?])?;
        k += 1;
    }
}
