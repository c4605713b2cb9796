//! Projector splitting for `dx/dt = A x`, on the environments of the sweep engine (Haegeman, Lubich,
//! Oseledets, Vandereycken and Verstraete, 2016). Each core goes forward in time, and each bond back.
//!
//! Where ranks may grow, the frames first take in those of `A x` and `A² x` (Yang and White, 2020),
//! which also serves operators of long range.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, Truncation};
use tenrail_formats::cores::{absorb_left, from_left_unfolding, left_unfolding};
use tenrail_formats::{BlockTt, Network, Tt, TtMatrix};
use tenrail_linalg::krylov::{Dense, System, exponential};
use tenrail_linalg::qr;

use super::{Scheme, Stepped, Stride};
use crate::engine::operator::{misfit, single, two_to};
use crate::engine::{Side, State, Term};
use crate::manifold::{Ambient, TtPoint};

/// The weight of the new directions beside `x`, which keeps a cap from cutting into `x` for them.
const GUEST: f64 = 1e-3;

pub(super) fn step<T: Scalar>(
    a: &TtMatrix<T>,
    x: &Tt<T>,
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    let norm = x.scaled_norm()?;
    if norm.is_zero() {
        return Ok((x.clone(), 0.0));
    }
    let mut unit = x.normalized()?;
    if unit.ranks() != stride.caps {
        unit = widened(a, unit, stride)?;
    }
    let mut state = State::new(
        &[Term::coupling(0, Some(a), 0)],
        &[single(&unit)?],
        &[Side::Own],
        0,
        &mut Rng::new(0),
    )?;
    let shares: &[f64] = if stride.scheme == Scheme::Lie { &[1.0] } else { &[0.5, 0.5] };
    let exponent = shares
        .iter()
        .map(|share| pass(&mut state, share * stride.length, stride))
        .sum::<Result<i64>>()?;
    let (mut next, mut lost) = (state.vectors()?[0].vector(0)?, 0.0);
    let capped = next.ranks().iter().zip(stride.caps).any(|(rank, cap)| rank >= cap);
    if capped || stride.tolerance.is_none() {
        let point = TtPoint::new(&next)?;
        let followed = point.moved(0.0, &point.project(&Ambient::Product(a, &next))?, 1.0)?;
        lost = stride.length.abs() * misfit(a, &next, Some(&followed))?.ratio(next.scaled_norm()?);
    }
    if stride.tolerance.is_some() {
        let fit = next.round(&stride.truncation())?;
        (next, lost) = (fit.value, lost + fit.report.error);
    }
    Ok((next.scale(norm.cast::<T>() * two_to(exponent))?, lost))
}

/// `x`, in frames that also hold the next terms of its Taylor series.
fn widened<T: Scalar>(a: &TtMatrix<T>, x: Tt<T>, stride: &Stride<'_>) -> Result<Tt<T>> {
    let (accuracy, mut terms, mut weight) = (stride.tolerance.unwrap_or(0.0), vec![x], GUEST);
    for order in 1..=3 {
        let image = a.apply(&terms[order - 1].normalized()?)?;
        weight *= (stride.length.abs() * image.scaled_norm()?.over(0) / order as f64).min(1.0);
        let rough = Truncation::tolerance((0.1 * accuracy * GUEST / weight).min(0.1))
            .with_ranks(stride.caps);
        terms.push(image.round(&rough)?.value.normalized()?.scale(T::from_f64(weight))?);
    }
    let block = BlockTt::from_vectors(&terms.iter().collect::<Vec<_>>())?;
    block
        .round(&Truncation::tolerance(0.1 * accuracy * GUEST).with_ranks(stride.caps))?
        .value
        .vector(0)
}

/// One pass over the cores. Returns the power of two that was taken out.
fn pass<T: Scalar>(state: &mut State<T>, time: f64, stride: &Stride<'_>) -> Result<i64> {
    state.mirror()?;
    let (mut exponent, mut k) = (0, 0);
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
            exponent += shift;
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
