//! Folding and quantization of vectors and matrices (Oseledets, 2010; Khoromskij, 2011).

use tenrail_core::{MatRef, Matrix, Result, Scalar, Tensor, TensorView, ensure, shape};
use tenrail_linalg::memory;

/// Which digit of the original index a folded tensor's mode 0 carries.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum DigitOrder {
    /// The slowest, as NumPy's `reshape` and every tenrail format have it.
    #[default]
    MostSignificantFirst,
    /// The fastest, as MATLAB's `reshape` and much of the literature have it.
    LeastSignificantFirst,
}

impl DigitOrder {
    /// Items listed in this order, rearranged to start from the most significant, or back.
    pub(crate) fn arrange<V>(self, items: impl IntoIterator<Item = V>) -> Vec<V> {
        let mut items: Vec<V> = items.into_iter().collect();
        if self == Self::LeastSignificantFirst {
            items.reverse();
        }
        items
    }
}

/// The vector as a tensor of the given modes, whose product must be its length.
pub fn fold<T: Scalar>(vector: &[T], modes: &[usize], order: DigitOrder) -> Result<Tensor<T>> {
    shape::check_not_empty("fold", modes)?;
    let (needed, len) = (memory::checked_len("fold", modes)?, vector.len());
    ensure!(
        needed == len,
        shape,
        "fold",
        "the shape {modes:?} needs a length of {needed}, not {len}"
    );
    let view = TensorView::new(vector, &order.arrange(modes.iter().copied()))?;
    view.permute(&order.arrange(0..modes.len()))?.to_tensor()
}

/// The vector as a tensor whose modes all have size `base`, padded at its end with zeros.
///
/// ```
/// use tenrail_tensorize::{DigitOrder, quantize, unfold};
///
/// let x = [1.0, 2.0, 3.0, 4.0, 5.0];
/// let tensor = quantize(&x, 2, DigitOrder::LeastSignificantFirst)?;
/// assert_eq!((tensor.shape(), tensor[[0, 0, 1]]), (&[2, 2, 2][..], 5.0));
/// assert_eq!(unfold(&tensor, 5, DigitOrder::LeastSignificantFirst)?, x);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
pub fn quantize<T: Scalar>(vector: &[T], base: usize, order: DigitOrder) -> Result<Tensor<T>> {
    let modes = vec![base; digits(vector.len(), base)?];
    let mut padded = memory::zeros("quantize", &modes)?;
    padded[..vector.len()].copy_from_slice(vector);
    fold(&padded, &modes, order)
}

/// The first `len` entries of the vector that [`fold`] or [`quantize`] made `tensor` from.
pub fn unfold<'a, T: Scalar>(
    tensor: impl Into<TensorView<'a, T>>,
    len: usize,
    order: DigitOrder,
) -> Result<Vec<T>> {
    let tensor = tensor.into();
    ensure!(len <= tensor.len(), shape, "unfold", "{} entries cannot give {len}", tensor.len());
    let mut vector = tensor.permute(&order.arrange(0..tensor.order()))?.to_tensor()?.into_vec();
    vector.truncate(len);
    Ok(vector)
}

/// The matrix as a tensor with the modes `rows[0], cols[0], rows[1], cols[1], …`, in which a
/// Kronecker product has rank one from pair to pair.
pub fn fold_matrix<T: Scalar>(
    matrix: MatRef<'_, T>,
    rows: &[usize],
    cols: &[usize],
    order: DigitOrder,
) -> Result<Tensor<T>> {
    const OP: &str = "fold a matrix";
    shape::check_not_empty(OP, rows)?;
    ensure!(rows.len() == cols.len(), shape, OP, "{rows:?} and {cols:?} do not pair up");
    let (needed, given) =
        ((shape::saturating_len(rows), shape::saturating_len(cols)), matrix.shape());
    ensure!(needed == given, shape, OP, "the modes need a matrix of {needed:?}, not {given:?}");
    let sizes = [order.arrange(rows.iter().copied()), order.arrange(cols.iter().copied())].concat();
    Tensor::from_matrix(matrix.to_matrix()?, &sizes)?.permute(&interleaving(rows.len(), order))
}

/// [`fold_matrix`] with modes of size `base`, after padding both sides with zeros to powers of it.
/// The shorter side's most significant modes have size 1.
pub fn quantize_matrix<T: Scalar>(
    matrix: MatRef<'_, T>,
    base: usize,
    order: DigitOrder,
) -> Result<Tensor<T>> {
    let counts = [digits(matrix.rows(), base)?, digits(matrix.cols(), base)?];
    let pairs = counts[0].max(counts[1]);
    let [rows, cols] = counts
        .map(|count| order.arrange((0..pairs).map(|k| if k + count < pairs { 1 } else { base })));
    let mut padded = Matrix::zeros(shape::saturating_len(&rows), shape::saturating_len(&cols))?;
    padded.view_mut().block(0..matrix.rows(), 0..matrix.cols())?.copy_from(matrix)?;
    fold_matrix(padded.view(), &rows, &cols, order)
}

/// The leading `rows` by `cols` of the matrix that [`fold_matrix`] or [`quantize_matrix`] made
/// `tensor` from.
pub fn unfold_matrix<'a, T: Scalar>(
    tensor: impl Into<TensorView<'a, T>>,
    rows: usize,
    cols: usize,
    order: DigitOrder,
) -> Result<Matrix<T>> {
    let tensor = tensor.into();
    let modes = tensor.order();
    ensure!(modes % 2 == 0, shape, "unfold a matrix", "{modes} modes do not pair up");
    let separated = tensor.permute(&shape::inverse_order(&interleaving(modes / 2, order))?)?;
    separated.to_tensor()?.matrix(modes / 2)?.block(0..rows, 0..cols)?.to_matrix()
}

/// The permutation from all row digits and then all column digits to pairs.
fn interleaving(pairs: usize, order: DigitOrder) -> Vec<usize> {
    order.arrange(0..pairs).into_iter().flat_map(|k| [k, pairs + k]).collect()
}

/// The digits, at least one, that index `len` entries.
fn digits(len: usize, base: usize) -> Result<usize> {
    ensure!(base >= 2, invalid, "quantize", "the base is {base}, but must be at least 2");
    ensure!(len > 0, shape, "quantize", "the array is empty");
    Ok((len - 1).checked_ilog(base).unwrap_or(0) as usize + 1)
}
