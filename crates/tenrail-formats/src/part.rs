//! A block of the array that a network stands for, without the rest.
//!
//! The cores are cut to the block before they are contracted, so time and memory follow its size.

use std::ops::Range;

use tenrail_core::{Result, Scalar, Tensor, TryVec, blocks, shape};
use tenrail_linalg::memory;

use crate::any::{AnyNetwork, Folded};
use crate::cp::Cp;
use crate::ht::Ht;
use crate::ring::Ring;
use crate::tt::{Network, Tt};
use crate::tucker::Tucker;

const OPERATION: &str = "slice";
/// Shorter stretches of a folded array are evaluated entry by entry, this many at a time.
const SHORT: (usize, usize) = (256, 1 << 14);

/// `x` with its modes from `first` on cut to `ranges`.
fn cut<'a, T: Scalar>(
    x: impl Into<tenrail_core::TensorView<'a, T>>,
    first: usize,
    ranges: &[&Range<usize>],
) -> Result<Tensor<T>> {
    let mut cuts = ranges.iter().enumerate();
    cuts.try_fold(x.into(), |view, (k, &range)| view.slice(first + k, range.clone()))?.to_tensor()
}

/// A block of a network's tensor. An operator has its rows' modes, and then its columns'.
fn block_of<T: Scalar>(network: &AnyNetwork<T>, block: &[Range<usize>]) -> Result<Tensor<T>> {
    let factors = |factors: &[tenrail_core::Matrix<T>]| -> Result<Vec<_>> {
        factors
            .iter()
            .zip(block)
            .map(|(factor, range)| cut(factor, 0, &[range])?.into_matrix(1))
            .collect()
    };
    let train = |x: &Tt<T>| x.map_cores(|k, core| cut(core, 1, &[&block[k]]))?.to_dense();
    match network {
        AnyNetwork::Tt(x) => train(x),
        AnyNetwork::BlockTt(x) => train(x.train()),
        AnyNetwork::TtMatrix(a) => {
            let cores =
                (0..a.order()).map(|k| cut(a.core(k)?, 1, &[&block[k], &block[a.order() + k]]));
            let part = crate::tt::TtMatrix::with_exponent(cores.try_vec()?, a.train().exponent())?;
            Tensor::from_matrix(part.to_matrix()?, &blocks::sizes(block))
        }
        AnyNetwork::Cp(x) => Cp::new(x.weights().to_vec(), factors(x.factors())?)?.to_dense(),
        AnyNetwork::Tucker(x) => Tucker::new(x.core().clone(), factors(x.factors())?)?.to_dense(),
        AnyNetwork::TtTucker(x) => {
            crate::tucker::TtTucker::new(x.core().clone(), factors(x.factors())?)?.to_dense()
        }
        AnyNetwork::Ring(x) => {
            let cores = (0..block.len()).map(|k| cut(x.core(k)?, 1, &[&block[k]]));
            Ring::with_exponent(cores.try_vec()?, x.exponent())?.to_dense()
        }
        AnyNetwork::Ht(x) => {
            let nodes = x.nodes().iter().enumerate().map(|(k, node)| match x.tree().mode(k) {
                Some(mode) => cut(node, 0, &[&block[mode]]),
                None => Ok(node.clone()),
            });
            Ht::with_exponent(x.tree().clone(), nodes.try_vec()?, x.exponent())?.to_dense()
        }
    }
}

impl<T: Scalar> Folded<T> {
    /// The entries of the array whose indices lie in `block`, a range for each mode of [`shape`](Self::shape).
    ///
    /// ```
    /// # use tenrail_formats::{Folded, Tt};
    /// let x = Folded::from(Tt::<f64>::ones(&[1000; 5])?);
    /// assert_eq!(x.block(&[7..8, 0..2, 0..3, 999..1000, 5..6])?.as_slice(), [1.0; 6]);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn block(&self, block: &[Range<usize>]) -> Result<Tensor<T>> {
        let (shape, network) = (self.shape(), self.network());
        blocks::check(OPERATION, block, &shape)?;
        let sizes = blocks::sizes(block);
        if let AnyNetwork::TtMatrix(a) = network {
            let mut matrix = Tensor::zeros(&sizes)?;
            let len = |digits: &[Range<usize>]| shape::saturating_len(&blocks::sizes(digits));
            let mut corner = [0, 0];
            for rows in blocks::cover(block[0].clone(), a.row_sizes()) {
                for cols in blocks::cover(block[1].clone(), a.col_sizes()) {
                    let part = block_of(network, &[&rows[..], &cols].concat())?;
                    matrix.set_block(&corner, &part.reshape(&[len(&rows), len(&cols)])?)?;
                    corner[1] += len(&cols);
                }
                corner = [corner[0] + len(&rows), 0];
            }
            return Ok(matrix);
        }
        let Some(folding) = self.folding() else { return block_of(network, block) };
        memory::checked_len(OPERATION, &shape)?;
        let plain: Vec<usize> = (0..folding.modes().len()).collect();
        let order = folding.mode_order().unwrap_or(&plain);
        let inverse = shape::inverse_order(order)?;
        let modes: Vec<usize> = inverse.iter().map(|&k| folding.modes()[k]).collect();
        let mut values = memory::with_capacity(OPERATION, memory::checked_len(OPERATION, &sizes)?)?;
        let mut waiting = Vec::new();
        for run in blocks::runs(block, &shape) {
            if run.len() >= SHORT.0 {
                for digits in blocks::cover(run, &modes) {
                    let digits: Vec<_> = order.iter().map(|&k| digits[k].clone()).collect();
                    values.extend_from_slice(
                        &block_of(network, &digits)?.view().permute(&inverse)?.values()?,
                    );
                }
                continue;
            }
            for digits in run.map(|position| shape::unravel(position, &modes)) {
                waiting.extend(order.iter().map(|&k| digits[k]));
            }
            if waiting.len() >= SHORT.1 * order.len() {
                values.extend(network.tensor().entries(&std::mem::take(&mut waiting))?);
            }
        }
        values.extend(network.tensor().entries(&waiting)?);
        Tensor::from_vec(&sizes, values)
    }
}
