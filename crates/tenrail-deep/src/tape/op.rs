//! The operations of a tape: each one's value, and its gradient by each operand.

use tenrail_core::{Error, Result, Scalar, Tensor, TensorView, contract_network, ensure, shape};
use tenrail_linalg::{pow2, vector};

use super::pool::{self, Reduction};
use super::{NAME, sigmoid, softplus};

/// Below this, an exponential counts as 0 in single precision, whose subnormal numbers are slow.
const NEGLIGIBLE: f64 = -60.0;

#[derive(Debug, Clone, Copy)]
pub(super) enum Function {
    Affine(f64, f64),
    Power(f64),
    Relu,
    Sigmoid,
    Tanh,
    Softplus,
    Exp,
    Ln,
}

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
            Self::Gather { mode, slices } => gather(x, *mode, slices),
            Self::Add(factor) => {
                let mut sum = x.clone();
                vector::axpy(T::from_f64(*factor), operands[1].as_slice(), sum.as_mut_slice());
                Ok(sum)
            }
            Self::Multiply => Ok(zip(x, operands[1], |a, b| a * b)),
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
        gradient: &Tensor<T>,
    ) -> Result<Tensor<T>> {
        let x = operands[which];
        match self {
            Self::Leaf | Self::Reshape(_) => gradient.clone().reshape(x.shape()),
            Self::Contract { labels, output } => {
                let (own, other) = (&labels[which], (operands[1 - which], &labels[1 - which][..]));
                // A mode that was summed alone comes back by a broadcast.
                let linked = |label: &usize| other.1.contains(label) || output.contains(label);
                let kept: Vec<usize> = own.iter().copied().filter(linked).collect();
                let part = contract((gradient, output), other, &kept)?;
                if kept.len() == own.len() {
                    return Ok(part);
                }
                let sizes = own.iter().zip(x.shape()).map(|(l, &n)| if linked(l) { n } else { 1 });
                broadcast(&part.reshape(&sizes.collect::<Vec<_>>())?, x.shape())
            }
            Self::Permute(order) => gradient.permute(&shape::inverse_order(order)?),
            Self::Broadcast(_) => sum_to(gradient, x.shape()),
            Self::Sum(_) => broadcast(gradient, x.shape()),
            Self::Gather { mode, slices } => scatter(gradient, *mode, slices, x.shape()),
            Self::Add(factor) => {
                let mut part = gradient.clone();
                if which == 1 {
                    part.scale(T::from_f64(*factor));
                }
                Ok(part)
            }
            Self::Multiply => Ok(zip(gradient, operands[1 - which], |a, b| a * b)),
            Self::Map(function) => Ok(function.gradient(x, value, gradient)),
            Self::Pool { how, windows, exponents } => {
                pool::backward(x, *how, windows, exponents, gradient)
            }
            Self::Rescale { exponents } => {
                let mut part = gradient.clone();
                slices_mut(&mut part).zip(exponents).for_each(|(s, e)| pow2::scale_slice(s, -e));
                Ok(part)
            }
        }
    }
}

impl Function {
    fn values<T: Scalar>(self, x: &Tensor<T>) -> Tensor<T> {
        let real = |f: fn(f64) -> f64| x.map(|v| T::from_f64(f(v.re())));
        match self {
            Self::Affine(factor, shift) => x.map(|v| v.scale(factor) + T::from_f64(shift)),
            Self::Power(exponent) => x.map(|v| T::from_f64(v.re().powf(exponent))),
            Self::Relu => x.map(|v| if v.re() < 0.0 { T::ZERO } else { v }),
            Self::Sigmoid => real(sigmoid),
            Self::Tanh => real(f64::tanh),
            Self::Softplus => real(softplus),
            Self::Exp if T::EPSILON > 1e-10 => {
                real(|v| if v < NEGLIGIBLE { 0.0 } else { (v as f32).exp().into() })
            }
            Self::Exp => real(f64::exp),
            Self::Ln => real(f64::ln),
        }
    }

    fn gradient<T: Scalar>(self, x: &Tensor<T>, y: &Tensor<T>, gradient: &Tensor<T>) -> Tensor<T> {
        match self {
            Self::Affine(factor, _) => gradient.map(|g| g.scale(factor)),
            Self::Power(p) => zip(gradient, x, |g, x| g.scale(p * x.re().powf(p - 1.0))),
            Self::Relu => zip(gradient, x, |g, x| if x.re() > 0.0 { g } else { T::ZERO }),
            Self::Sigmoid => zip(gradient, y, |g, y| g * y * (T::ONE - y)),
            Self::Tanh => zip(gradient, y, |g, y| g * (T::ONE - y * y)),
            Self::Softplus => zip(gradient, x, |g, x| g.scale(sigmoid(x.re()))),
            Self::Exp => zip(gradient, y, |g, y| g * y),
            Self::Ln => zip(gradient, x, |g, x| g / x),
        }
    }
}

fn zip<T: Scalar>(a: &Tensor<T>, b: &Tensor<T>, f: impl Fn(T, T) -> T) -> Tensor<T> {
    let mut result = a.clone();
    result.as_mut_slice().iter_mut().zip(b.as_slice()).for_each(|(a, &b)| *a = f(*a, b));
    result
}

fn slices_mut<T: Scalar>(x: &mut Tensor<T>) -> std::slice::ChunksMut<'_, T> {
    let len = shape::saturating_len(x.shape().get(1..).unwrap_or(&[]));
    x.as_mut_slice().chunks_mut(len.max(1))
}

type Operand<'a, T> = (&'a Tensor<T>, &'a [usize]);

fn contract<T: Scalar>(
    a: Operand<'_, T>,
    b: Operand<'_, T>,
    output: &[usize],
) -> Result<Tensor<T>> {
    if a.1 == output && b.1 == output && a.0.shape() == b.0.shape() && a.0.order() == output.len() {
        return Ok(zip(a.0, b.0, |a, b| a * b));
    }
    // The product has the free modes of its first factor first, so this order can save a permutation.
    let free = output.iter().find(|label| a.1.contains(label) != b.1.contains(label));
    let (a, b) = if free.is_some_and(|label| b.1.contains(label)) { (b, a) } else { (a, b) };
    contract_network(&[a.0.view(), b.0.view()], &[a.1.to_vec(), b.1.to_vec()], output)
}

fn broadcast<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let refuse = || Error::shape(NAME, format!("{:?} does not broadcast to {to:?}", x.shape()));
    let mut strides = vec![0; to.len().checked_sub(x.order()).ok_or_else(refuse)?];
    for (&size, stride) in x.shape().iter().zip(shape::strides(x.shape())) {
        if size != 1 && size != to[strides.len()] {
            return Err(refuse());
        }
        strides.push(if size == 1 { 0 } else { stride });
    }
    TensorView::strided(x.as_slice(), to, &strides)?.to_tensor()
}

fn sum_to<T: Scalar>(x: &Tensor<T>, to: &[usize]) -> Result<Tensor<T>> {
    let added = x.order() - to.len();
    let kept: Vec<usize> = (added..x.order()).filter(|&k| to[k - added] != 1).collect();
    contract_network(&[x.view()], &[(0..x.order()).collect()], &kept)?.reshape(to)
}

/// The place of each gathered run of values in the source, and the length of a run.
fn runs(
    source: &[usize],
    mode: usize,
    slices: &[Option<usize>],
) -> (impl Iterator<Item = Option<usize>>, usize) {
    let (size, run) = (source[mode], shape::saturating_len(&source[mode + 1..]));
    let blocks = 0..shape::saturating_len(&source[..mode]);
    let places = blocks
        .flat_map(move |block| slices.iter().map(move |k| k.map(|k| (block * size + k) * run)));
    (places, run.max(1))
}

fn gather<T: Scalar>(x: &Tensor<T>, mode: usize, slices: &[Option<usize>]) -> Result<Tensor<T>> {
    shape::check_mode(NAME, mode, x.order())?;
    let mut sizes = x.shape().to_vec();
    let size = std::mem::replace(&mut sizes[mode], slices.len());
    if let Some(last) = slices.iter().flatten().max() {
        ensure!(*last < size, shape, NAME, "slice {last} is not among the {size} of mode {mode}");
    }
    let (mut result, (places, run)) = (Tensor::zeros(&sizes)?, runs(x.shape(), mode, slices));
    for (target, place) in result.as_mut_slice().chunks_mut(run).zip(places) {
        match (target, place) {
            ([single], Some(place)) => *single = x.as_slice()[place],
            (target, Some(place)) => target.copy_from_slice(&x.as_slice()[place..][..run]),
            (_, None) => {}
        }
    }
    Ok(result)
}

fn scatter<T: Scalar>(
    gradient: &Tensor<T>,
    mode: usize,
    slices: &[Option<usize>],
    source: &[usize],
) -> Result<Tensor<T>> {
    let (mut result, (places, run)) = (Tensor::zeros(source)?, runs(source, mode, slices));
    for (part, place) in gradient.as_slice().chunks(run).zip(places) {
        if let Some(place) = place {
            result.as_mut_slice()[place..].iter_mut().zip(part).for_each(|(sum, &g)| *sum += g);
        }
    }
    Ok(result)
}
