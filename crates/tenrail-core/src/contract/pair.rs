//! Contraction of two tensors, as matrix products. Nothing is conjugated, and an operand is copied
//! only where its layout is not already a matrix.

use tenrail_linalg::{MatMut, MatRef, Result, Scalar, ensure, gemm, threads};

use crate::dense::tensor::Tensor;
use crate::dense::view::TensorView;
use crate::shape;

/// Multiply-adds below which a batch of products stays on one thread.
const PARALLEL: usize = 1 << 20;
/// Slices narrower than this are moved to the end before a mode product.
const NARROW: usize = 8;

/// Sums over `a_modes` of `a`, paired with `b_modes` of `b`, like NumPy's `tensordot`. The result
/// has the other modes of `a`, then those of `b`.
///
/// ```
/// # use tenrail_core::{Tensor, contract};
/// let (a, b) = (Tensor::filled(&[2, 3, 4], 1.0)?, Tensor::filled(&[4, 5, 3], 2.0)?);
/// assert_eq!(contract(&a, &[1, 2], &b, &[2, 0])?, Tensor::filled(&[2, 5], 24.0)?);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn contract<'a, 'b, T: Scalar>(
    a: impl Into<TensorView<'a, T>>,
    a_modes: &[usize],
    b: impl Into<TensorView<'b, T>>,
    b_modes: &[usize],
) -> Result<Tensor<T>> {
    contract_views(&a.into(), a_modes, &b.into(), b_modes)
}

fn contract_views<T: Scalar>(
    a: &TensorView<'_, T>,
    a_modes: &[usize],
    b: &TensorView<'_, T>,
    b_modes: &[usize],
) -> Result<Tensor<T>> {
    shape::check_modes("contract", a_modes, a.order())?;
    shape::check_modes("contract", b_modes, b.order())?;
    let paired = a_modes.len() == b_modes.len();
    ensure!(paired, shape, "contract", "the modes {a_modes:?} and {b_modes:?} do not pair up");
    for (&i, &j) in a_modes.iter().zip(b_modes) {
        let (m, n) = (a.shape()[i], b.shape()[j]);
        ensure!(
            m == n,
            shape,
            "contract",
            "mode {i} has size {m}, but its partner, mode {j}, has {n}"
        );
    }
    let others =
        |order, modes: &[usize]| (0..order).filter(|k| !modes.contains(k)).collect::<Vec<_>>();
    let a = a.permute(&[&others(a.order(), a_modes), a_modes].concat())?;
    let b = b.permute(&[b_modes, &others(b.order(), b_modes)].concat())?;
    batched_product(&a, &b, 0, a_modes.len())
}

/// The product of `a` (batch, free, summed) and `b` (batch, summed, free), where `batch` and
/// `summed` count modes.
pub(crate) fn batched_product<T: Scalar>(
    a: &TensorView<'_, T>,
    b: &TensorView<'_, T>,
    batch: usize,
    summed: usize,
) -> Result<Tensor<T>> {
    let split = a.order() - summed;
    let mut product = Tensor::zeros(&[&a.shape()[..split], &b.shape()[batch + summed..]].concat())?;
    if a.is_empty() || b.is_empty() {
        return Ok(product);
    }
    if batch == 0 {
        let (mut a_copy, mut b_copy) = (None, None);
        let (a, b) = (matrix(a, split, &mut a_copy)?, matrix(b, summed, &mut b_copy)?);
        gemm(T::ONE, a, b, T::ZERO, product.matrix_mut(split)?)?;
        return Ok(product);
    }
    let len = shape::saturating_len;
    let (m, k) = (len(&a.shape()[batch..split]), len(&a.shape()[split..]));
    let n = len(&b.shape()[batch + summed..]);
    let (a, b) = (a.values()?, b.values()?);
    let operands =
        |i: usize| Ok((MatRef::new(&a[i * m * k..], m, k)?, MatRef::new(&b[i * k * n..], k, n)?));
    each_product(product.as_mut_slice(), [m, k, n], &operands)?;
    Ok(product)
}

fn matrix<'a, T: Scalar>(
    view: &TensorView<'a, T>,
    split: usize,
    copy: &'a mut Option<Tensor<T>>,
) -> Result<MatRef<'a, T>> {
    match view.as_matrix(split) {
        Some(matrix) => Ok(matrix),
        None => copy.insert(view.to_tensor()?).matrix(split),
    }
}

type Operands<'a, T> = dyn Fn(usize) -> Result<(MatRef<'a, T>, MatRef<'a, T>)> + Sync + 'a;

/// Fills the consecutive `m x n` blocks of `out` with the products of `operands(block)`.
fn each_product<T: Scalar>(
    out: &mut [T],
    [m, k, n]: [usize; 3],
    operands: &Operands<'_, T>,
) -> Result<()> {
    let one = |(i, block): (usize, &mut [T])| {
        let (a, b) = operands(i)?;
        gemm(T::ONE, a, b, T::ZERO, MatMut::new(block, m, n)?)
    };
    if out.len().saturating_mul(k) < PARALLEL {
        out.chunks_mut(m * n).enumerate().try_for_each(one)
    } else {
        threads::each_chunk(out, m * n, &|k, part| one((k, part)))
    }
}

/// The mode product: every fibre along `mode` is multiplied by `matrix`, whose rows give the new size.
///
/// ```
/// # use tenrail_core::{Matrix, Tensor, mode_product};
/// let sum = Matrix::from_vec(1, 3, vec![1.0; 3])?;
/// let x = Tensor::filled(&[2, 3, 4], 1.0)?;
/// assert_eq!(mode_product(&x, 1, sum.view())?, Tensor::filled(&[2, 1, 4], 3.0)?);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn mode_product<'a, T: Scalar>(
    x: impl Into<TensorView<'a, T>>,
    mode: usize,
    matrix: MatRef<'_, T>,
) -> Result<Tensor<T>> {
    multiply_mode(&x.into(), mode, matrix)
}

fn multiply_mode<T: Scalar>(
    x: &TensorView<'_, T>,
    mode: usize,
    matrix: MatRef<'_, T>,
) -> Result<Tensor<T>> {
    shape::check_mode("mode product", mode, x.order())?;
    let (size, (rows, cols)) = (x.shape()[mode], matrix.shape());
    ensure!(
        size == cols,
        shape,
        "mode product",
        "mode {mode} has size {size}, but the matrix has {cols} columns"
    );
    let mut shape = x.shape().to_vec();
    shape[mode] = rows;
    if x.is_empty() || rows == 0 {
        return Tensor::zeros(&shape);
    }
    if x.as_slice().is_none() && x.reversed().as_slice().is_some() {
        return multiply_mode(&x.reversed(), x.order() - 1 - mode, matrix)?
            .view()
            .reversed()
            .to_tensor();
    }
    let (before, after) =
        (shape::saturating_len(&shape[..mode]), shape::saturating_len(&shape[mode + 1..]));
    let values = x.values()?;
    if after == 1 {
        let product = MatRef::new(&values, before, size)?.matmul(matrix.transpose())?;
        return Tensor::from_matrix(product, &shape);
    }
    if after < NARROW && before > NARROW {
        let moved =
            TensorView::new(&values, &[before, size, after])?.permute(&[0, 2, 1])?.to_tensor()?;
        return multiply_mode(&moved.view(), 2, matrix)?.permute(&[0, 2, 1])?.reshape(&shape);
    }
    let mut product = Tensor::zeros(&shape)?;
    let operands = |i: usize| Ok((matrix, MatRef::new(&values[i * size * after..], size, after)?));
    each_product(product.as_mut_slice(), [rows, size, after], &operands)?;
    Ok(product)
}
