//! Reverse-mode differentiation (Linnainmaa, 1970) over contractions and entrywise functions.
//!
//! Every model of the crate is written once, on a [`Tape`], for prediction and for training. The way
//! back costs about twice the way forward, and every intermediate value is kept.

mod compound;
mod entrywise;
mod indexing;
mod op;
mod pool;

pub(crate) use compound::{Labelled, Orders};
use entrywise::Function;
use op::Op;
pub(crate) use pool::Reduction;
use tenrail_core::{Error, Result, Scalar, Tensor, TryVec, ensure};
use tenrail_linalg::vector;

use crate::options::named;

const NAME: &str = "tape";

named! {
    /// The element type in which a model computes. Parameters are updated and stored in `f64`.
    Precision {
        /// Single precision, which is about twice as fast.
        F32 = "f32",
        /// Double precision.
        F64 = "f64",
    }
}

/// A value on a [`Tape`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Var(usize);

/// A record of operations, which gives the gradient of a result.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_deep::{Precision, Tape};
///
/// let mut tape = Tape::new(Precision::F64);
/// let x = tape.variable(&Tensor::from(vec![1.0, 2.0]));
/// let square = tape.einsum("i,i->", x, x)?;
/// assert_eq!(tape.gradients(square, &[x])?[0].as_slice(), [2.0, 4.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Tape(Typed);

#[derive(Debug)]
enum Typed {
    F32(Vec<Node<f32>>),
    F64(Vec<Node<f64>>),
}

#[derive(Debug)]
struct Node<T> {
    op: Op,
    inputs: Vec<Var>,
    value: Tensor<T>,
    /// Whether the value depends on a variable.
    varies: bool,
}

/// Evaluates an expression on the nodes, whatever their element type.
macro_rules! typed {
    ($tape:expr, $nodes:ident => $body:expr) => {
        match $tape {
            Typed::F32($nodes) => $body,
            Typed::F64($nodes) => $body,
        }
    };
}

impl Tape {
    /// An empty tape.
    pub fn new(precision: Precision) -> Self {
        Self(match precision {
            Precision::F32 => Typed::F32(Vec::new()),
            Precision::F64 => Typed::F64(Vec::new()),
        })
    }

    /// The element type of its values.
    pub fn precision(&self) -> Precision {
        if matches!(self.0, Typed::F32(_)) { Precision::F32 } else { Precision::F64 }
    }

    /// A value that gradients do not reach.
    pub fn constant(&mut self, value: &Tensor<f64>) -> Var {
        typed!(&mut self.0, nodes => leaf(nodes, value, false))
    }

    /// A value by which results can be differentiated.
    pub fn variable(&mut self, value: &Tensor<f64>) -> Var {
        typed!(&mut self.0, nodes => leaf(nodes, value, true))
    }

    /// A [`constant`](Self::constant) for each value.
    pub fn constants(&mut self, values: &[Tensor<f64>]) -> Vec<Var> {
        values.iter().map(|value| self.constant(value)).collect()
    }

    /// A [`variable`](Self::variable) for each value.
    pub fn variables(&mut self, values: &[Tensor<f64>]) -> Vec<Var> {
        values.iter().map(|value| self.variable(value)).collect()
    }

    /// The shape of a value.
    pub fn shape(&self, x: Var) -> Result<Vec<usize>> {
        typed!(&self.0, nodes => Ok(node(nodes, x)?.value.shape().to_vec()))
    }

    /// A copy of a value.
    pub fn value(&self, x: Var) -> Result<Tensor<f64>> {
        typed!(&self.0, nodes => Ok(node(nodes, x)?.value.map(Scalar::re)))
    }

    /// A value that is a single number.
    pub fn number(&self, x: Var) -> Result<f64> {
        let value = self.value(x)?;
        ensure!(value.len() == 1, shape, NAME, "a value of shape {:?} is no number", value.shape());
        Ok(value.as_slice()[0])
    }

    /// The gradient of the sum of the entries of `result`, by each of the variables `by`.
    pub fn gradients(&self, result: Var, by: &[Var]) -> Result<Vec<Tensor<f64>>> {
        typed!(&self.0, nodes => gradients(nodes, result, by))
    }

    fn push(&mut self, op: Op, inputs: &[Var]) -> Result<Var> {
        typed!(&mut self.0, nodes => push(nodes, op, inputs))
    }

    /// The contraction of two values, with a number for the label of each mode. A label may be in
    /// both operands and in the output, but not twice in one operand.
    pub fn contract(
        &mut self,
        a: (Var, &[usize]),
        b: (Var, &[usize]),
        output: &[usize],
    ) -> Result<Var> {
        for labels in [a.1, b.1] {
            let distinct = (0..labels.len()).all(|k| !labels[..k].contains(&labels[k]));
            ensure!(distinct, invalid, NAME, "an operand has a label twice");
        }
        let op = Op::Contract { labels: [a.1.to_vec(), b.1.to_vec()], output: output.to_vec() };
        self.push(op, &[a.0, b.0])
    }

    /// The same values in another shape.
    pub fn reshape(&mut self, x: Var, shape: &[usize]) -> Result<Var> {
        if self.shape(x)? == shape { Ok(x) } else { self.push(Op::Reshape(shape.to_vec()), &[x]) }
    }

    /// The value whose mode `k` is mode `order[k]` of `x`.
    pub fn permute(&mut self, x: Var, order: &[usize]) -> Result<Var> {
        self.push(Op::Permute(order.to_vec()), &[x])
    }

    /// `x` repeated to `shape`, by NumPy's rules.
    pub fn broadcast(&mut self, x: Var, shape: &[usize]) -> Result<Var> {
        if self.shape(x)? == shape { Ok(x) } else { self.push(Op::Broadcast(shape.to_vec()), &[x]) }
    }

    /// The sum over one mode, which is kept with size 1.
    pub fn sum_over(&mut self, x: Var, mode: usize) -> Result<Var> {
        let mut shape = self.shape(x)?;
        tenrail_core::shape::check_mode(NAME, mode, shape.len())?;
        shape[mode] = 1;
        self.push(Op::Sum(shape), &[x])
    }

    /// The sum of all entries.
    pub fn sum(&mut self, x: Var) -> Result<Var> {
        self.push(Op::Sum(Vec::new()), &[x])
    }

    /// The listed slices along `mode`. `None` stands for a slice of zeros.
    pub fn gather(&mut self, x: Var, mode: usize, slices: Vec<Option<usize>>) -> Result<Var> {
        self.push(Op::Gather { mode, slices, shape: None }, &[x])
    }

    /// [`gather`](Self::gather) and then [`reshape`](Self::reshape), without a copy between.
    pub(crate) fn gather_as(
        &mut self,
        x: Var,
        mode: usize,
        slices: Vec<Option<usize>>,
        shape: Vec<usize>,
    ) -> Result<Var> {
        self.push(Op::Gather { mode, slices, shape: Some(shape) }, &[x])
    }

    /// `a + b`, with `b` broadcast to the shape of `a`.
    pub fn add(&mut self, a: Var, b: Var) -> Result<Var> {
        self.entrywise(Op::Add(1.0), a, b)
    }

    /// `a - b`, with `b` broadcast to the shape of `a`.
    pub fn sub(&mut self, a: Var, b: Var) -> Result<Var> {
        self.entrywise(Op::Add(-1.0), a, b)
    }

    /// The entrywise product, with `b` broadcast to the shape of `a`.
    pub fn mul(&mut self, a: Var, b: Var) -> Result<Var> {
        self.entrywise(Op::Multiply, a, b)
    }

    fn entrywise(&mut self, op: Op, a: Var, b: Var) -> Result<Var> {
        let b = self.broadcast(b, &self.shape(a)?)?;
        self.push(op, &[a, b])
    }

    /// `factor * x + shift`.
    pub fn affine(&mut self, x: Var, factor: f64, shift: f64) -> Result<Var> {
        self.push(Op::Map(Function::Affine(factor, shift)), &[x])
    }

    /// Each entry to a power.
    pub fn power(&mut self, x: Var, exponent: f64) -> Result<Var> {
        self.push(Op::Map(Function::Power(exponent)), &[x])
    }

    /// Reduces each window of slices along mode 0 to one slice.
    pub(crate) fn pool(&mut self, x: Var, how: Reduction, windows: &[Vec<usize>]) -> Result<Var> {
        self.push(Op::Pool { how, windows: windows.to_vec(), exponents: Vec::new() }, &[x])
    }

    /// Divides each slice along mode 0 by a power of two, which brings its largest entry near 1.
    pub(crate) fn rescale(&mut self, x: Var) -> Result<Var> {
        self.push(Op::Rescale { exponents: Vec::new() }, &[x])
    }

    /// Adds to each sample's exponent the powers of two that `x`, a product pooling or a rescaling,
    /// took out. They count as constants, which is exact wherever the rest is multilinear.
    pub(crate) fn collect_exponents(&self, x: Var, total: &mut [i64]) -> Result<()> {
        let op = typed!(&self.0, nodes => &node(nodes, x)?.op);
        if let Op::Pool { exponents, .. } | Op::Rescale { exponents } = op {
            for row in exponents.chunks(total.len().max(1)) {
                total.iter_mut().zip(row).for_each(|(sum, exponent)| *sum += exponent);
            }
        }
        Ok(())
    }

    /// The largest entry along the last mode, which is kept with size 1, as a constant.
    fn largest(&mut self, x: Var) -> Result<Var> {
        let mut shape = self.shape(x)?;
        let width = shape.last_mut().map_or(1, |size| std::mem::replace(size, 1)).max(1);
        let largest: Vec<f64> = typed!(&self.0, nodes => {
            let rows = node(nodes, x)?.value.as_slice().chunks(width);
            rows.map(|row| row.iter().fold(f64::MIN, |most, v| most.max(v.re()))).collect()
        });
        Ok(self.constant(&Tensor::from_vec(&shape, largest)?))
    }
}

macro_rules! functions {
    ($($name:ident: $function:ident, $doc:literal;)+) => {
        impl Tape {$(
            #[doc = $doc]
            pub fn $name(&mut self, x: Var) -> Result<Var> {
                self.push(Op::Map(Function::$function), &[x])
            }
        )+}
    };
}

functions! {
    relu: Relu, "`max(x, 0)` of each entry.";
    sigmoid: Sigmoid, "`1 / (1 + exp(-x))` of each entry.";
    tanh: Tanh, "The hyperbolic tangent of each entry.";
    softplus: Softplus, "`ln(1 + exp(x))` of each entry.";
    exp: Exp, "The exponential of each entry.";
    ln: Ln, "The natural logarithm of each entry.";
}

fn node<T>(nodes: &[Node<T>], x: Var) -> Result<&Node<T>> {
    nodes.get(x.0).ok_or_else(|| Error::invalid(NAME, "the value is of another tape"))
}

fn leaf<T: Scalar>(nodes: &mut Vec<Node<T>>, value: &Tensor<f64>, varies: bool) -> Var {
    nodes.push(Node { op: Op::Leaf, inputs: Vec::new(), value: value.map(T::from_f64), varies });
    Var(nodes.len() - 1)
}

fn push<T: Scalar>(nodes: &mut Vec<Node<T>>, mut op: Op, inputs: &[Var]) -> Result<Var> {
    let operands = inputs.iter().map(|&x| Ok(&node(nodes, x)?.value)).try_vec()?;
    let value = op.forward(&operands)?;
    let varies = inputs.iter().any(|x| nodes[x.0].varies);
    nodes.push(Node { op, inputs: inputs.to_vec(), value, varies });
    Ok(Var(nodes.len() - 1))
}

fn gradients<T: Scalar>(nodes: &[Node<T>], result: Var, by: &[Var]) -> Result<Vec<Tensor<f64>>> {
    let mut found: Vec<Option<Tensor<T>>> = vec![None; nodes.len()];
    let seed = Tensor::filled(node(nodes, result)?.value.shape(), T::ONE)?;
    found[result.0] = Some(seed);
    for (place, node) in nodes.iter().enumerate().rev().filter(|(_, node)| !node.inputs.is_empty())
    {
        let Some(gradient) = found[place].take() else { continue };
        let operands: Vec<_> = node.inputs.iter().map(|x| &nodes[x.0].value).collect();
        let varying = || node.inputs.iter().enumerate().filter(|(_, x)| nodes[x.0].varies);
        // The last operand takes the gradient itself, and works in its place.
        for ((which, x), gradient) in
            varying().zip(std::iter::repeat_n(gradient, varying().count()))
        {
            let part = node.op.backward(which, &operands, &node.value, gradient)?;
            match &mut found[x.0] {
                Some(sum) => vector::axpy(T::ONE, part.as_slice(), sum.as_mut_slice()),
                empty => *empty = Some(part),
            }
        }
    }
    let gradient = |&x: &Var| {
        let Node { inputs, varies, value, .. } = node(nodes, x)?;
        ensure!(inputs.is_empty() && *varies, invalid, NAME, "only a variable has a gradient");
        found[x.0].as_ref().map_or_else(|| Tensor::zeros(value.shape()), |g| Ok(g.map(T::re)))
    };
    by.iter().map(gradient).collect()
}
