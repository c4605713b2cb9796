//! Sparse matrices as MATLAB and SciPy store them: the entries of one column after another.

use tenrail_core::{Scalar, SparseTensor};

use crate::error::{Cause, corrupt};

/// The matrix whose column `j` has `values[k]` in the row `places[k]`, for `k` from `starts[j]` up
/// to `starts[j + 1]`. With `by_rows`, rows and columns swap their parts.
pub(crate) fn assemble<T: Scalar>(
    shape: &[usize],
    starts: &[usize],
    places: &[usize],
    mut values: Vec<T>,
    by_rows: bool,
) -> Result<SparseTensor<T>, Cause> {
    let count = starts.last().copied().unwrap_or(0);
    let sound = shape.len() == 2
        && starts.len().checked_sub(1) == Some(shape[usize::from(!by_rows)])
        && starts[0] == 0
        && starts.is_sorted()
        && count <= places.len().min(values.len());
    if !sound {
        return Err(corrupt("the indices of a sparse matrix do not match its shape or its values"));
    }
    values.truncate(count);
    let indices = starts.windows(2).enumerate().flat_map(|(line, range)| {
        let pair = move |&place| if by_rows { [line, place] } else { [place, line] };
        places[range[0]..range[1]].iter().flat_map(pair)
    });
    Ok(SparseTensor::summing(shape, indices.collect(), values)?)
}
