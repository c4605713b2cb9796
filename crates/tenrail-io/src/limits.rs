//! What a file may claim. Past these, it is refused before anything is allocated.

use tenrail_linalg::memory;

use crate::error::{Cause, unsupported};

/// The bytes of an array's header, or of its name.
pub const HEADER_BYTES: usize = 1 << 20;
/// The modes of an array.
pub const ORDER: usize = 4096;
/// The bytes that compressed data may expand to. The available memory limits them too.
pub const EXPANDED_BYTES: u64 = 256 << 30;
/// The arrays, groups and fields in one file.
pub const ARRAYS: usize = 1_000_000;
/// The depth of groups, structs and cells within each other.
pub const NESTING: usize = 32;

/// Deflate shrinks nothing by more than this factor.
const DEFLATE_RATIO: u64 = 1032;

pub(crate) fn check(what: &str, found: usize, limit: usize) -> Result<(), Cause> {
    if found > limit {
        return Err(unsupported(format!("{what} is {found}, and the limit is {limit}")));
    }
    Ok(())
}

pub(crate) fn check_order(order: usize) -> Result<(), Cause> {
    check("the number of modes", order, ORDER)
}

/// The number of entries in an array that is to be decompressed, at `size` bytes each.
pub(crate) fn expanded_len(shape: &[usize], size: usize) -> Result<usize, Cause> {
    check_order(shape.len())?;
    let len = memory::checked_len("reading an array", shape)?;
    if len as f64 * size as f64 > EXPANDED_BYTES as f64 {
        let limit = EXPANDED_BYTES >> 30;
        return Err(unsupported(format!("an array of {shape:?} is over the limit of {limit} GiB")));
    }
    Ok(len)
}

/// The most that `packed` bytes of deflated data can expand to.
pub(crate) fn inflated(packed: u64) -> u64 {
    packed.saturating_add(1).saturating_mul(DEFLATE_RATIO).min(EXPANDED_BYTES)
}
