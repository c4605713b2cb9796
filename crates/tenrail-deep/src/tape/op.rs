//! The operations of a tape: each one's value, and its gradient by each operand.

use tenrail_core::{Result, Scalar, Tensor, shape};
use tenrail_linalg::{pow2, vector};

use super::entrywise::{Function, zip};
use super::indexing::{broadcast, contract, gather, scatter, sum_to};
use super::pool::{self, Reduction};

#[derive(Debug)]
pub(super) enum Op {
    Leaf,
    Contract {
        labels: [Vec<usize>; 2],
        output: Vec<usize>,
    },
    Reshape(Vec<usize>),
    Permute(Vec<usize>),
    Broadcast(Vec<usize>),
    /// The adjoint of a broadcast from this shape.
    Sum(Vec<usize>),
    Gather {
        mode: usize,
        slices: Vec<Option<usize>>,
        /// The shape that the result is given, if not its own.
        shape: Option<Vec<usize>>,
    },
    /// The first operand plus this multiple of the second.
    Add(f64),
    Multiply,
    Map(Function),
    Pool {
        how: Reduction,
        windows: Vec<Vec<usize>>,
        exponents: Vec<i64>,
    },
    Rescale {
        exponents: Vec<i64>,
    },
}

impl Op {
    /// The value. An operation that takes out powers of two keeps them.
    pub(super) fn forward<T: Scalar>(&mut self, operands: &[&Tensor<T>]) -> Result<Tensor<T>> {
        let x = operands[0];
        match self {
            Self::Leaf => Ok(x.clone()),
            Self::Contract { labels, output } => {
                contract((x, &labels[0]), (operands[1], &labels[1]), output)
            }
            Self::Reshape(shape) => x.clone().reshape(shape),
            Self::Permute(order) => x.permute(order),
            Self::Broadcast(shape) => broadcast(x, shape),
            Self::Sum(shape) => sum_to(x, shape),
            Self::Gather { mode, slices, shape } => {
                let picked = gather(x, *mode, slices)?;
                match shape {
                    Some(shape) => picked.reshape(shape),
                    None => Ok(picked),
                }
            }
            Self::Add(factor) => {
                let mut sum = x.clone();
                vector::axpy(T::from_f64(*factor), operands[1].as_slice(), sum.as_mut_slice());
                Ok(sum)
            }
            Self::Multiply => Ok(zip(x.clone(), operands[1], |a, b| a * b)),
            Self::Map(function) => Ok(function.values(x)),
            Self::Pool { how, windows, exponents } => pool::forward(x, *how, windows, exponents),
            Self::Rescale { exponents } => {
                let mut scaled = x.clone();
                *exponents =
                    slices_mut(&mut scaled).map(|s| pow2::normalize(s).unwrap_or(0)).collect();
                Ok(scaled)
            }
        }
    }

    /// The gradient by operand `which`, from that by the `value`.
    pub(super) fn backward<T: Scalar>(
        &self,
        which: usize,
        operands: &[&Tensor<T>],
        value: &Tensor<T>,
        mut gradient: Tensor<T>,
    ) -> Result<Tensor<T>> {
        let x = operands[which];
        match self {
            Self::Leaf | Self::Reshape(_) => gradient.reshape(x.shape()),
            Self::Contract { labels, output } => {
                let (own, other) = (&labels[which], (operands[1 - which], &labels[1 - which][..]));
                // A mode that was summed alone comes back by a broadcast.
                let linked = |label: &usize| other.1.contains(label) || output.contains(label);
                let kept: Vec<usize> = own.iter().copied().filter(linked).collect();
                let part = contract((&gradient, output), other, &kept)?;
                if kept.len() == own.len() {
                    return Ok(part);
                }
                let sizes = own.iter().zip(x.shape()).map(|(l, &n)| if linked(l) { n } else { 1 });
                broadcast(&part.reshape(&sizes.collect::<Vec<_>>())?, x.shape())
            }
            Self::Permute(order) => gradient.permute(&shape::inverse_order(order)?),
            Self::Broadcast(_) => sum_to(&gradient, x.shape()),
            Self::Sum(_) => broadcast(&gradient, x.shape()),
            Self::Gather { mode, slices, .. } => scatter(&gradient, *mode, slices, x.shape()),
            Self::Add(factor) => {
                if which == 1 && *factor != 1.0 {
                    gradient.scale(T::from_f64(*factor));
                }
                Ok(gradient)
            }
            Self::Multiply => Ok(zip(gradient, operands[1 - which], |a, b| a * b)),
            Self::Map(function) => Ok(function.gradient(x, value, gradient)),
            Self::Pool { how, windows, exponents } => {
                pool::backward(x, *how, windows, exponents, &gradient)
            }
            Self::Rescale { exponents } => {
                slices_mut(&mut gradient)
                    .zip(exponents)
                    .for_each(|(s, e)| pow2::scale_slice(s, -e));
                Ok(gradient)
            }
        }
    }
}

fn slices_mut<T: Scalar>(x: &mut Tensor<T>) -> std::slice::ChunksMut<'_, T> {
    let len = shape::saturating_len(x.shape().get(1..).unwrap_or(&[]));
    x.as_mut_slice().chunks_mut(len.max(1))
}
