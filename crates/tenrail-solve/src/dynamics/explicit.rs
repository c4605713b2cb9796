//! Steps that need only values of the right-hand side, or increments of a path.

use tenrail_core::{Error, Matrix, Result, Scalar, Tensor, Truncation};
use tenrail_formats::cores::{absorb_left, absorb_right, left_unfolding, right_unfolding};
use tenrail_formats::{Network, Tt};
use tenrail_linalg::Lu;

use super::{Field, Scheme, Stepped, Stride};
use crate::manifold::{Ambient, Frames, TtPoint};

/// `x` plus the weighted terms.
fn plus<T: Scalar>(x: &Tt<T>, terms: &[(f64, &Tt<T>)]) -> Result<Tt<T>> {
    let terms = terms.iter().map(|&(weight, term)| (T::from_f64(weight), term));
    Tt::linear_combination(&[(T::ONE, x)].into_iter().chain(terms).collect::<Vec<_>>())
}

/// The longest stable steps of the rules of second and of fourth order, times the rate of a decay.
const STABLE: [f64; 2] = [2.0, 2.78];

/// The relative error of an unstable step, or 0 for one that is at most `stable`. It shows in the slope at
/// the start and that a `share` of the step `h` later. A second run can miss it, by growing just as fast.
fn overshoot<T: Scalar>(
    x: &Tt<T>,
    [early, later]: [&Tt<T>; 2],
    (share, h): (f64, f64),
    stable: f64,
) -> Result<f64> {
    let (change, norm) = (later.sub(early)?.scaled_norm()?, x.scaled_norm()?);
    let is_unstable = !norm.is_zero() && change.ratio(early.scaled_norm()?) > share * stable;
    Ok(if is_unstable { h.abs() * change.ratio(norm) } else { 0.0 })
}

pub(super) fn step<T: Scalar>(
    field: Field<'_, T>,
    x: &Tt<T>,
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    // What rounding takes from an inner stage enters times the step, so the second run shows it.
    let (time, h, slope) = (stride.time, stride.length, field(x, stride.time)?);
    match stride.scheme {
        Scheme::Lie => follow(x, [slope.scale(T::from_f64(h))?, slope.scale(T::ZERO)?], stride),
        Scheme::Strang => {
            // The increments are those of the parabola with the slopes at both ends.
            let later = field(
                &plus(x, &[(h, &slope)])?
                    .round_with(&stride.truncation(), &stride.control.silent())?
                    .value,
                time + h,
            )?;
            let half = |early: f64| {
                Tt::linear_combination(&[
                    (T::from_f64(h * early), &slope),
                    (T::from_f64(h * (0.5 - early)), &later),
                ])
            };
            let (next, lost) = follow(x, [half(0.375)?, half(0.125)?], stride)?;
            Ok((next, lost + overshoot(x, [&slope, &later], (1.0, h), STABLE[0])?))
        }
        Scheme::Retraction => {
            let middle = plus(x, &[(0.5 * h, &slope)])?
                .round_with(&stride.truncation(), &stride.control.silent())?
                .value;
            let later = field(&middle, time + 0.5 * h)?;
            let fit = plus(x, &[(h, &later)])?
                .round_with(&stride.truncation(), &stride.control.silent())?;
            Ok((fit.value, fit.report.error + overshoot(x, [&slope, &later], (0.5, h), STABLE[0])?))
        }
        Scheme::FactorEquations => factor_step(field, x, stride),
    }
}

/// The splitting step for the increments over both halves of a stride.
pub(super) fn follow<T: Scalar>(
    x: &Tt<T>,
    [first, second]: [Tt<T>; 2],
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    let target = plus(x, &[(1.0, &first), (1.0, &second)])?;
    // Where ranks may grow, the frames are those of the target.
    let grows = stride.tolerance.is_some() || x.ranks() != stride.caps;
    let frames = Frames::new(&if grows {
        target.round_with(&stride.truncation(), &stride.control.silent())?.value
    } else {
        x.clone()
    })?;
    let next = if stride.scheme == Scheme::Lie || grows {
        frames.split(&target)?
    } else {
        let middle = frames.split(&x.add(&first)?)?.reversed()?;
        Frames::new(&middle)?.split(&middle.add(&second.reversed()?)?)?.reversed()?
    };
    let lost = next.relative_error(&target)?;
    Ok((next, lost))
}

fn factor_step<T: Scalar>(
    field: Field<'_, T>,
    x: &Tt<T>,
    stride: &Stride<'_>,
) -> Result<Stepped<T>> {
    let (start, h) = (Frames::new(&x.round(&Truncation::exact())?.value)?.left, stride.length);
    let shifted = |terms: &[(f64, &Vec<Tensor<T>>)]| {
        let mut cores = start.clone();
        for (weight, velocity) in terms {
            cores
                .iter_mut()
                .zip(*velocity)
                .try_for_each(|(core, velocity)| core.axpy(T::from_f64(*weight), velocity))?;
        }
        Ok(cores)
    };
    let (first, early, slope) = velocities(field, &start, stride.time)?;
    let stage = |share: f64, along| {
        stride.control.check("evolve")?;
        velocities(field, &shifted(&[(share * h, along)])?, stride.time + share * h)
    };
    let (second, _, later) = stage(0.5, &first)?;
    let (third, middle, _) = stage(0.5, &second)?;
    let (fourth, late, _) = stage(1.0, &third)?;
    Ok((
        Tt::new(shifted(&[
            (h / 6.0, &first),
            (h / 3.0, &second),
            (h / 3.0, &third),
            (h / 6.0, &fourth),
        ])?)?,
        h.abs() * early.max(middle).max(late)
            + overshoot(x, [&slope, &later], (0.5, h), STABLE[1])?,
    ))
}

/// The rate of each core that moves the train along the projected field, the relative rate
/// that the projection leaves out, and the field.
fn velocities<T: Scalar>(
    field: Field<'_, T>,
    cores: &[Tensor<T>],
    time: f64,
) -> Result<(Vec<Tensor<T>>, f64, Tt<T>)> {
    let x = Tt::new(cores.to_vec())?;
    let (point, slope) = (TtPoint::new(&x)?, field(&x, time)?);
    let tangent = point.project(&Ambient::Tt(&slope))?;
    let lost = slope.sub(&point.moved(0.0, &tangent, 1.0)?)?.scaled_norm()?.ratio(x.scaled_norm()?);
    let inverse = |a: &Matrix<T>| {
        let broken = |_| {
            Error::invalid(
                "evolve",
                "the factor equations broke down at a vanishing singular value: use a splitting scheme",
            )
        };
        Lu::new(a.view())
            .and_then(|factors| factors.solve(Matrix::identity(a.rows())?.view()))
            .map_err(broken)
    };
    // The cores before and after each one are the orthonormal frames times these matrices.
    let (mut velocities, mut left, mut right) =
        (tangent.parts, Matrix::identity(1)?, Matrix::identity(1)?);
    for ((velocity, core), frame) in velocities.iter_mut().zip(cores).zip(&point.frames.left) {
        *velocity = absorb_left(inverse(&left)?.view(), velocity)?;
        left = left_unfolding(frame)?
            .adjoint()
            .matmul(left_unfolding(&absorb_left(left.view(), core)?)?)?;
    }
    for ((velocity, core), frame) in velocities.iter_mut().zip(cores).zip(&point.frames.right).rev()
    {
        *velocity = absorb_right(velocity, inverse(&right)?.view())?;
        right = right_unfolding(&absorb_right(core, right.view())?)?
            .matmul(right_unfolding(frame)?.adjoint())?;
    }
    Ok((velocities, lost, slope))
}
