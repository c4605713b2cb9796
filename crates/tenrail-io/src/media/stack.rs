//! Images as one array, whose first mode runs over them.

use tenrail_core::Scalar;
use tenrail_linalg::memory;

use crate::array::Array;
use crate::error::{Cause, unsupported};

/// The stack of `count` images, at least one, that agree in shape and depth.
pub(crate) fn of<T: Scalar>(
    count: usize,
    mut image: impl FnMut(usize) -> Result<Array<T>, Cause>,
    name: impl Fn(usize) -> String,
) -> Result<Array<T>, Cause> {
    let mut read = |k| image(k).map_err(|cause| unsupported(format!("{}: {cause}", name(k))));
    let first = read(0)?;
    let shape = [&[count], first.shape()].concat();
    let mut values =
        memory::with_capacity("reading images", memory::checked_len("reading images", &shape)?)?;
    values.extend_from_slice(&first.view()?.values()?);
    for k in 1..count {
        let (image, this, that) = (read(k)?, name(k), name(0));
        if image.shape() != first.shape() {
            return Err(unsupported(format!(
                "{this} has the shape {:?}, but {that} has {:?}",
                image.shape(),
                first.shape()
            )));
        } else if image.media() != first.media() {
            return Err(unsupported(format!("{this} and {that} differ in their bits a channel")));
        }
        values.extend_from_slice(&image.view()?.values()?);
    }
    Ok(tenrail_core::Tensor::from_vec(&shape, values)?.into())
}
