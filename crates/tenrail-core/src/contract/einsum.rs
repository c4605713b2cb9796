//! Contraction of a whole network, pair by pair.

use std::collections::BTreeMap;

use tenrail_linalg::{Error, Result, Scalar, TryVec, ensure};

use super::order::pair_order;
use super::pair::batched_product;
use crate::contract::pair::contract;
use crate::dense::tensor::Tensor;
use crate::dense::view::TensorView;

/// Einstein summation in NumPy's notation, such as `"ij,jk,kl->il"`, in an optimized order.
///
/// A label may repeat within an operand (a diagonal) and appear in any number of operands. Without
/// `->`, the result has the labels that appear once, sorted. Nothing is conjugated.
///
/// ```
/// # use tenrail_core::{Tensor, einsum};
/// let a = Tensor::from_vec(&[2, 2], vec![1.0, 2.0, 3.0, 4.0])?;
/// assert_eq!(einsum("ij,jk,ki->", &[a.view(), a.view(), a.view()])?.as_slice(), [155.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn einsum<T: Scalar>(notation: &str, operands: &[TensorView<'_, T>]) -> Result<Tensor<T>> {
    let (inputs, output) = parse(notation)?;
    let name = |label| format!("'{}'", char::from_u32(label as u32).unwrap_or('?'));
    evaluate(operands, &inputs, &output, &name)
}

/// [`einsum`] with numbers for labels, one list for each operand, for networks of any size.
///
/// ```
/// # use tenrail_core::{Tensor, contract_network};
/// let a = Tensor::filled(&[2, 2], 1.0)?;
/// let ring: Vec<_> = (0..30).map(|k| vec![k, (k + 1) % 30]).collect();
/// let trace = contract_network(&vec![a.view(); 30], &ring, &[])?;
/// assert_eq!(trace.as_slice(), [2f64.powi(30)]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn contract_network<T: Scalar>(
    operands: &[TensorView<'_, T>],
    labels: &[Vec<usize>],
    output: &[usize],
) -> Result<Tensor<T>> {
    evaluate(operands, labels, output, &|label| label.to_string())
}

/// The pairs of operands that [`contract_network`] would join, in order, for operands of these shapes.
/// Each result takes the place of the first of its pair.
pub fn contraction_order(
    shapes: &[&[usize]],
    labels: &[Vec<usize>],
    output: &[usize],
) -> Result<Vec<(usize, usize)>> {
    let sizes = label_sizes(shapes, labels, output, &|label| label.to_string())?;
    Ok(pair_order(labels.to_vec(), output, &sizes))
}

fn parse(notation: &str) -> Result<(Vec<Vec<usize>>, Vec<usize>)> {
    let labels = |text: &str| -> Result<Vec<usize>> {
        let label = |c: char| {
            ensure!(
                c.is_alphabetic(),
                invalid,
                "einsum",
                "'{c}' in \"{notation}\" is not a letter"
            );
            Ok(c as usize)
        };
        text.chars().filter(|c| !c.is_whitespace()).map(label).collect()
    };
    let (left, right) = notation.split_once("->").map_or((notation, None), |(l, r)| (l, Some(r)));
    let inputs = left.split(',').map(labels).try_vec()?;
    let once = count(&inputs).into_iter().filter(|&(_, n)| n == 1).map(|(label, _)| label);
    Ok((inputs, right.map_or_else(|| Ok(once.collect()), labels)?))
}

fn count(lists: &[Vec<usize>]) -> BTreeMap<usize, usize> {
    let mut counts = BTreeMap::new();
    lists.iter().flatten().for_each(|&label| *counts.entry(label).or_default() += 1);
    counts
}

/// The size of each label, after checking the network.
fn label_sizes(
    shapes: &[&[usize]],
    labels: &[Vec<usize>],
    output: &[usize],
    name: &dyn Fn(usize) -> String,
) -> Result<BTreeMap<usize, usize>> {
    let (given, named) = (shapes.len(), labels.len());
    ensure!(
        given == named && given > 0,
        shape,
        "einsum",
        "there are {given} operands, but labels for {named}"
    );
    let mut sizes = BTreeMap::new();
    for (k, (shape, labels)) in shapes.iter().zip(labels).enumerate() {
        let (modes, named) = (shape.len(), labels.len());
        ensure!(
            modes == named,
            shape,
            "einsum",
            "operand {k} has {modes} modes, but {named} labels"
        );
        for (&label, &size) in labels.iter().zip(*shape) {
            let first = *sizes.entry(label).or_insert(size);
            ensure!(
                first == size,
                shape,
                "einsum",
                "label {} has size {first}, but {size} in operand {k}",
                name(label)
            );
        }
    }
    for (k, label) in output.iter().enumerate() {
        let sound = sizes.contains_key(label) && !output[..k].contains(label);
        ensure!(
            sound,
            invalid,
            "einsum",
            "output label {} is repeated, or in no operand",
            name(*label)
        );
    }
    Ok(sizes)
}

enum Values<'a, T> {
    Borrowed(TensorView<'a, T>),
    Owned(Tensor<T>),
}

/// An operand or a partial result, with distinct labels.
struct Node<'a, T> {
    values: Values<'a, T>,
    labels: Vec<usize>,
}

impl<'a, T: Scalar> Node<'a, T> {
    /// Takes the diagonal over each repeated label.
    fn new(view: &TensorView<'a, T>, repeated: &[usize]) -> Result<Self> {
        let (mut labels, mut shape, mut strides) = (Vec::new(), Vec::new(), Vec::<usize>::new());
        for ((&label, &size), &stride) in repeated.iter().zip(view.shape()).zip(view.strides()) {
            if let Some(k) = labels.iter().position(|&seen| seen == label) {
                strides[k] = strides[k].saturating_add(stride);
            } else {
                labels.push(label);
                shape.push(size);
                strides.push(stride);
            }
        }
        Ok(Self {
            values: Values::Borrowed(TensorView::strided(view.storage(), &shape, &strides)?),
            labels,
        })
    }

    /// The values, with their modes in the order of `labels`.
    fn arranged(&self, labels: &[usize]) -> Result<TensorView<'_, T>> {
        let place = |label| self.labels.iter().position(|own| own == label);
        let order: Vec<usize> = labels.iter().filter_map(place).collect();
        match &self.values {
            Values::Borrowed(view) => view.permute(&order),
            Values::Owned(tensor) => tensor.view().permute(&order),
        }
    }

    /// Sums over the labels that nothing else needs.
    fn reduced(self, needed: impl Fn(&usize) -> bool) -> Result<Self> {
        let (labels, summed): (Vec<usize>, Vec<usize>) =
            self.labels.iter().partition(|label| needed(label));
        if summed.is_empty() {
            return Ok(self);
        }
        let view = self.arranged(&[summed.as_slice(), &labels].concat())?;
        let ones = Tensor::filled(&view.shape()[..summed.len()], T::ONE)?;
        let modes: Vec<usize> = (0..summed.len()).collect();
        Ok(Self { values: Values::Owned(contract(&ones, &modes, view, &modes)?), labels })
    }

    /// Contracts with `other`. `uses` counts the nodes, and the output, that hold each label.
    fn join(self, other: Self, uses: &mut BTreeMap<usize, usize>) -> Result<Self> {
        let (shared, left): (Vec<usize>, Vec<usize>) =
            self.labels.iter().partition(|label| other.labels.contains(label));
        let right: Vec<usize> =
            other.labels.iter().copied().filter(|label| !shared.contains(label)).collect();
        shared.iter().for_each(|&label| *uses.entry(label).or_insert(1) -= 1);
        let (batch, summed): (Vec<usize>, Vec<usize>) =
            shared.iter().partition(|label| uses[label] > 1);
        let a = self.arranged(&[batch.as_slice(), &left, &summed].concat())?;
        let b = other.arranged(&[batch.as_slice(), &summed, &right].concat())?;
        let product = batched_product(&a, &b, batch.len(), summed.len())?;
        Ok(Self { values: Values::Owned(product), labels: [batch, left, right].concat() })
    }
}

fn evaluate<T: Scalar>(
    operands: &[TensorView<'_, T>],
    labels: &[Vec<usize>],
    output: &[usize],
    name: &dyn Fn(usize) -> String,
) -> Result<Tensor<T>> {
    let shapes: Vec<&[usize]> = operands.iter().map(TensorView::shape).collect();
    let sizes = label_sizes(&shapes, labels, output, name)?;
    if operands.iter().any(TensorView::is_empty) {
        return Tensor::zeros(&output.iter().map(|label| sizes[label]).collect::<Vec<_>>());
    }
    let nodes = operands.iter().zip(labels).map(|(view, labels)| Node::new(view, labels));
    let nodes = nodes.try_vec()?;
    let held: Vec<Vec<usize>> =
        nodes.iter().map(|node| node.labels.clone()).chain([output.to_vec()]).collect();
    let mut uses = count(&held);
    let reduced = nodes.into_iter().map(|node| node.reduced(|label| uses[label] > 1).map(Some));
    let mut nodes = reduced.try_vec()?;
    let labels = nodes.iter().flatten().map(|node| node.labels.clone()).collect();
    let lost = || Error::invalid("einsum", "no contraction order was found");
    for (first, second) in pair_order(labels, output, &sizes) {
        let (a, b) = nodes[first].take().zip(nodes[second].take()).ok_or_else(lost)?;
        nodes[first] = Some(a.join(b, &mut uses)?);
    }
    match nodes.into_iter().flatten().next().ok_or_else(lost)? {
        Node { values: Values::Owned(tensor), labels } if labels == output => Ok(tensor),
        node => node.arranged(output)?.to_tensor(),
    }
}
