//! The pages of a TIFF file, as microscopes write a stack. The decoder reads only the page that the
//! header points to, so the header is pointed at each in turn.

use std::collections::HashSet;
use std::ops::Range;

use crate::error::{Cause, corrupt};
use crate::limits;

/// The tag whose lowest bit marks a thumbnail, or a coarser level of a pyramid.
const SUBFILE_TYPE: u64 = 254;

/// Where the header's pointer lies, and its bytes for each page but thumbnails.
type Pointers = (Range<usize>, Vec<Vec<u8>>);

/// `None` if the file is no TIFF.
pub(super) fn pointers(bytes: &[u8]) -> Result<Option<Pointers>, Cause> {
    // The bytes of a pointer, and of a page's count of tags, are more in BigTIFF.
    let (big_endian, wide, counter) = match bytes {
        [b'I', b'I', 42, 0, ..] | [b'M', b'M', 0, 42, ..] => (bytes[0] == b'M', 4, 2),
        [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..] => (bytes[0] == b'M', 8, 8),
        _ => return Ok(None),
    };
    let field = |at: usize, len: usize| {
        bytes.get(at..).and_then(|rest| rest.get(..len)).ok_or_else(|| corrupt("it ends too early"))
    };
    let number = |at, len| {
        let digit = |n: u64, byte: &u8| n << 8 | u64::from(*byte);
        field(at, len).map(|field| {
            if big_endian { field.iter().fold(0, digit) } else { field.iter().rfold(0, digit) }
        })
    };
    let (mut pointer, mut pages, mut seen, tag) = (wide, Vec::new(), HashSet::new(), 4 + 2 * wide);
    while let page @ 1.. = number(pointer, wide)? as usize {
        if !seen.insert(page) {
            return Err(corrupt("its pages run in a circle"));
        }
        limits::check("the number of its pages", seen.len(), limits::ARRAYS)?;
        let (count, tags) = (number(page, counter)? as usize, page + counter);
        // Tags ascend, and none of a page comes before this one.
        let is_thumbnail = number(tags, 2)? == SUBFILE_TYPE && number(tags + 4 + wide, 4)? & 1 == 1;
        if !is_thumbnail {
            pages.push(field(pointer, wide)?.to_vec());
        }
        pointer = tags.saturating_add(count.saturating_mul(tag));
    }
    Ok(Some((wide..2 * wide, pages)))
}
