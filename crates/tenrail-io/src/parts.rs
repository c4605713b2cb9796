//! What .npz and .tnr share in making a network of a file's arrays.

use tenrail_core::{Matrix, Scalar, Tensor, shape};
use tenrail_formats::{AnyNetwork, Folded, Folding};

use crate::error::{Cause, unsupported};

/// The network with the folding that a file's `shape` and `mode_order` describe.
pub(crate) fn fold<T: Scalar>(
    network: AnyNetwork<T>,
    shape: Option<Vec<usize>>,
    order: Option<Vec<usize>>,
) -> Result<Folded<T>, Cause> {
    let plain = Folded::from(network);
    if order.is_none() && shape.as_ref().is_none_or(|shape| *shape == plain.shape()) {
        return Ok(plain);
    }
    let (network, _) = plain.into_parts();
    let modes = network.tensor().shape();
    let order = order.unwrap_or_else(|| (0..modes.len()).collect());
    shape::check_order("mode_order", &order, modes.len())?;
    let sizes: Vec<usize> = shape::inverse_order(&order)?.iter().map(|&k| modes[k]).collect();
    let folding =
        Folding::new(shape.as_ref().unwrap_or(&sizes), &sizes)?.with_mode_order(&order)?;
    Ok(Folded::new(network, folding)?)
}

/// The arrays as matrices.
pub(crate) fn factors<T: Scalar>(arrays: Vec<Tensor<T>>) -> Result<Vec<Matrix<T>>, Cause> {
    let matrices = arrays.into_iter().enumerate().map(|(k, array)| match array.shape() {
        [_, _] => Ok(array.into_matrix(1)?),
        other => Err(unsupported(format!("factor {k} has the shape {other:?}, and is no matrix"))),
    });
    matrices.collect()
}
