//! Sparse arrays as `scipy.sparse.save_npz` writes them.

use tenrail_core::{Scalar, SparseTensor};

use super::archive::Reader;
use crate::compressed_columns;
use crate::error::{Cause, corrupt, unsupported};

pub(super) fn read<T: Scalar>(
    archive: &mut Reader<'_>,
    format: &str,
) -> Result<SparseTensor<T>, Cause> {
    let values = archive.array::<T>("data")?.into_tensor()?.into_vec();
    let has_coordinates = archive.has("coords");
    let mut sizes = |name: &str| {
        archive.sizes(name)?.ok_or_else(|| unsupported(format!("it has no array `{name}`")))
    };
    let shape = sizes("shape")?;
    if format != "coo" {
        return compressed_columns::assemble(
            &shape,
            &sizes("indptr")?,
            &sizes("indices")?,
            values,
            format == "csr",
        );
    }
    let by_mode =
        if has_coordinates { sizes("coords")? } else { [sizes("row")?, sizes("col")?].concat() };
    let (count, order) = (values.len(), shape.len());
    if count.checked_mul(order) != Some(by_mode.len()) {
        return Err(corrupt("a sparse array's coordinates do not match its values"));
    }
    let indices = (0..by_mode.len()).map(|k| by_mode[k % order * count + k / order]);
    Ok(SparseTensor::summing(&shape, indices.collect(), values)?)
}
