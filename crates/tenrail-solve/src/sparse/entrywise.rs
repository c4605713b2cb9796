//! Functions of the entries of trains.

use tenrail_core::{Result, Scalar, Tensor, Truncation, shape};
use tenrail_formats::{Network, Tt};

use crate::Sweeps;

/// The train of `f(x)`, entry by entry.
pub(super) fn entrywise<T: Scalar>(
    x: &Tt<T>,
    sweeps: &Sweeps,
    f: &(dyn Fn(T) -> T + Sync),
) -> Result<Tt<T>> {
    let (sizes, values) = (x.shape(), x.to_dense()?.map(f).into_vec());
    let flat = Tt::new(vec![Tensor::from_vec(&[1, shape::saturating_len(&sizes), 1], values)?])?;
    Ok(flat.reshape(&sizes, &Truncation::rank(sweeps.cap()))?.value)
}
