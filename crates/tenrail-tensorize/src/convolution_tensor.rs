//! The convolution tensor of any order, and its exact quantized train (Kazeev, Khoromskij and
//! Tyrtyshnikov, 2013, for order 2).
//!
//! The tensor is 1 where a sum of indices equals the last index. Its train is the schoolbook
//! addition of their binary digits, and the rank index is the carry.

use std::ops::Range;

use tenrail_core::{Matrix, Result, Scalar, Tensor, ensure};
use tenrail_formats::Tt;
use tenrail_linalg::memory;

use crate::layout::Layout;

const OP: &str = "convolution tensor";

/// The tensor that turns a signal, along its last mode, into the Toeplitz tensor of this shape.
///
/// So its product with vectors along all but the last two modes, and with a signal along the last,
/// is their convolution where they overlap fully.
pub fn convolution_tensor<T: Scalar>(shape: &[usize]) -> Result<Tensor<T>> {
    let layout = Layout::toeplitz(shape)?;
    let len = layout.signal_len()?;
    let mut tensor = Tensor::zeros(&[shape, &[len]].concat())?;
    let fibres = tensor.as_mut_slice().chunks_exact_mut(len);
    fibres.zip(layout.positions()).for_each(|(fibre, t)| fibre[t] = T::ONE);
    Ok(tensor)
}

/// The exact train of the [`convolution_tensor`] with `order` modes of size `2^digits`, whose last
/// mode is padded in front with `order - 1` zeros to the length `order * 2^digits`.
///
/// Mode 0, of size `order`, is the top digit of the last index. Then, for each binary place from
/// the highest, come that digit of the last index, and that digit of each of the others in turn.
/// Above the lowest `k` places the rank is `order - (order - 1) / 2^k`, which is minimal.
///
/// ```
/// use tenrail_formats::Network;
///
/// let train = tenrail_tensorize::convolution_train::<f64>(17, 40)?;
/// assert_eq!((train.order(), train.ranks()[0]), (1 + 40 * 18, 17));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn convolution_train<T: Scalar>(order: usize, digits: usize) -> Result<Tt<T>> {
    check_sizes::<T>(order, digits)?;
    let carries = |places: usize| ((order - 1) >> places.min(usize::BITS as usize - 1))..order;
    let mut cores =
        vec![transition(0..1, order, carries(digits), |top, carry| (top == carry).then_some(0))?];
    for place in (0..digits).rev() {
        cores.extend(one_place(order, carries(place + 1), carries(place))?);
    }
    Tt::new(cores)
}

/// The elementary core that [`convolution_train`] repeats, as a train of zeros and ones. Its modes
/// are the carry out, the digit of the last index, the digits of the others, and the carry in.
pub fn elementary_train<T: Scalar>(order: usize) -> Result<Tt<T>> {
    check_sizes::<T>(order, 1)?;
    let end = |shape: [usize; 3]| Tensor::from_matrix(Matrix::identity(order)?, &shape);
    let mut cores = vec![end([1, order, order])?];
    cores.extend(one_place(order, 0..order, 0..order)?);
    cores.push(end([order, order, 1])?);
    Tt::new(cores)
}

fn check_sizes<T>(order: usize, digits: usize) -> Result<()> {
    ensure!(order > 0 && digits > 0, invalid, OP, "the order and the digits must be at least 1");
    memory::ensure_fits::<T>(OP, memory::checked_len(OP, &[8, order, order, order, digits])?)
}

/// The cores of one binary place. From right to left they add a digit each to the carry, and the
/// leftmost splits the sum into a digit and the next carry.
fn one_place<T: Scalar>(
    order: usize,
    out: Range<usize>,
    into: Range<usize>,
) -> Result<Vec<Tensor<T>>> {
    let sums = |added: usize| into.start..into.end + added;
    let mut cores =
        vec![transition(out, 2, sums(order), |digit, sum| (sum % 2 == digit).then_some(sum / 2))?];
    for mode in 0..order {
        let term = |digit: usize| if mode + 1 < order { 1 - digit } else { digit };
        let (left, right) = (sums(order - mode), sums(order - mode - 1));
        cores.push(transition(left, 2, right, |digit, sum| Some(sum + term(digit)))?);
    }
    Ok(cores)
}

/// A core that is 1 where `rule(index, right state)` gives the left state.
fn transition<T: Scalar>(
    left: Range<usize>,
    size: usize,
    right: Range<usize>,
    rule: impl Fn(usize, usize) -> Option<usize>,
) -> Result<Tensor<T>> {
    Tensor::from_fn(&[left.len(), size, right.len()], |i| {
        if rule(i[1], right.start + i[2]) == Some(left.start + i[0]) { T::ONE } else { T::ZERO }
    })
}
