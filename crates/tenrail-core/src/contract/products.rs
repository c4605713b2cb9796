//! Outer, Kronecker, strong Kronecker, Khatri-Rao and Hadamard products. The first operand always
//! carries the more significant index, as in NumPy's `kron`.

use tenrail_linalg::{MatRef, Matrix, Result, Scalar, ensure, memory};

use crate::contract::pair::contract;
use crate::dense::tensor::Tensor;
use crate::dense::view::TensorView;
use crate::shape;

/// The outer product, with the modes of `a` and then those of `b`.
///
/// ```
/// # use tenrail_core::{Tensor, outer};
/// let product = outer(&Tensor::from(vec![1.0, 2.0]), &Tensor::from(vec![3.0, 4.0, 5.0]))?;
/// assert_eq!((product.shape(), product[[1, 2]]), (&[2, 3][..], 10.0));
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn outer<'a, 'b, T: Scalar>(
    a: impl Into<TensorView<'a, T>>,
    b: impl Into<TensorView<'b, T>>,
) -> Result<Tensor<T>> {
    contract(a, &[], b, &[])
}

/// The entrywise product.
///
/// ```
/// # use tenrail_core::{Tensor, hadamard};
/// let x = Tensor::from(vec![2.0, 3.0]);
/// assert_eq!(hadamard(&x, &x)?.as_slice(), [4.0, 9.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn hadamard<'a, 'b, T: Scalar>(
    a: impl Into<TensorView<'a, T>>,
    b: impl Into<TensorView<'b, T>>,
) -> Result<Tensor<T>> {
    let (a, b) = (a.into(), b.into());
    shape::check_same("hadamard product", a.shape(), b.shape())?;
    let mut product = a.to_tensor()?;
    product.as_mut_slice().iter_mut().zip(b.values()?.iter()).for_each(|(a, &b)| *a *= b);
    Ok(product)
}

/// The Kronecker product of two tensors of the same order, whose sizes multiply mode by mode.
///
/// ```
/// # use tenrail_core::{Tensor, kron};
/// let (a, b) = (Tensor::from(vec![1.0, 2.0]), Tensor::from(vec![1.0, 10.0]));
/// assert_eq!(kron(&a, &b)?.as_slice(), [1.0, 10.0, 2.0, 20.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn kron<'a, 'b, T: Scalar>(
    a: impl Into<TensorView<'a, T>>,
    b: impl Into<TensorView<'b, T>>,
) -> Result<Tensor<T>> {
    let (a, b) = (a.into(), b.into());
    let order = same_order("kronecker product", &a, &b)?;
    let interleaved: Vec<usize> = (0..order).flat_map(|k| [k, order + k]).collect();
    let shape = paired_sizes(a.shape(), b.shape())?;
    outer(a, b)?.permute(&interleaved)?.reshape(&shape)
}

/// The strong Kronecker product of two block tensors, held as `(block rows, modes…, block columns)`:
/// a matrix product of the blocks, with Kronecker products of their contents. It merges two cores.
///
/// ```
/// # use tenrail_core::{Tensor, strong_kron};
/// let merged = strong_kron(&Tensor::filled(&[1, 2, 3], 1.0)?, &Tensor::filled(&[3, 4, 1], 1.0)?)?;
/// assert_eq!(merged, Tensor::filled(&[1, 8, 1], 3.0)?);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn strong_kron<'a, 'b, T: Scalar>(
    a: impl Into<TensorView<'a, T>>,
    b: impl Into<TensorView<'b, T>>,
) -> Result<Tensor<T>> {
    const NAME: &str = "strong kronecker product";
    let (a, b) = (a.into(), b.into());
    let order = same_order(NAME, &a, &b)?;
    ensure!(order >= 2, shape, NAME, "a block tensor needs at least 2 modes, not {order}");
    let inner = order - 2;
    let sizes = paired_sizes(&a.shape()[1..=inner], &b.shape()[1..=inner])?;
    let shape = [&a.shape()[..1], &sizes, &b.shape()[inner + 1..]].concat();
    let interleaved = (1..=inner).flat_map(|k| [k, inner + k]);
    let modes: Vec<usize> = [0].into_iter().chain(interleaved).chain([2 * inner + 1]).collect();
    contract(a, &[order - 1], b, &[0])?.permute(&modes)?.reshape(&shape)
}

/// The Khatri-Rao product: column `j` is the Kronecker product of every factor's column `j`.
///
/// ```
/// # use tenrail_core::{MatRef, khatri_rao};
/// let product = khatri_rao(&[MatRef::column(&[1.0, 10.0]), MatRef::column(&[2.0, 3.0])])?;
/// assert_eq!(product.as_slice(), [2.0, 3.0, 20.0, 30.0]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn khatri_rao<T: Scalar>(factors: &[MatRef<'_, T>]) -> Result<Matrix<T>> {
    const NAME: &str = "khatri-rao product";
    ensure!(!factors.is_empty(), invalid, NAME, "there are no factors");
    let mut product = factors[0].to_matrix()?;
    for (k, factor) in factors.iter().enumerate().skip(1) {
        let (cols, theirs) = (product.cols(), factor.cols());
        ensure!(
            cols == theirs,
            shape,
            NAME,
            "factor 0 has {cols} columns, but factor {k} has {theirs}"
        );
        let factor = factor.to_matrix()?;
        let mut next =
            Matrix::zeros(memory::checked_len(NAME, &[product.rows(), factor.rows()])?, cols)?;
        let pairs = product.row_iter().flat_map(|a| factor.row_iter().map(move |b| (a, b)));
        for (row, (a, b)) in next.rows_mut().zip(pairs) {
            row.iter_mut().zip(a.iter().zip(b)).for_each(|(value, (&a, &b))| *value = a * b);
        }
        product = next;
    }
    Ok(product)
}

fn same_order<T: Scalar>(
    operation: &'static str,
    a: &TensorView<'_, T>,
    b: &TensorView<'_, T>,
) -> Result<usize> {
    let (a, b) = (a.shape(), b.shape());
    ensure!(a.len() == b.len(), shape, operation, "the shapes {a:?} and {b:?} differ in order");
    Ok(a.len())
}

fn paired_sizes(a: &[usize], b: &[usize]) -> Result<Vec<usize>> {
    a.iter().zip(b).map(|(&a, &b)| memory::checked_len("kronecker product", &[a, b])).collect()
}
