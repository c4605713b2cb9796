//! A file that was compressed as a whole, such as `table.csv.gz` or `matrix.mtx.gz`.

use std::fs::File;
use std::io::{self, BufReader, Read, Seek};

use flate2::bufread::MultiGzDecoder;
use tenrail_linalg::memory;

use crate::error::{Cause, unsupported};
use crate::limits;

pub(crate) const MAGIC: &[u8] = &[0x1f, 0x8b];

/// The content, in a temporary file that has no name and so outlives nothing.
pub(crate) fn expand(file: &File) -> Result<File, Cause> {
    let limit = limits::EXPANDED_BYTES.min(memory::available().map_or(u64::MAX, |free| free / 2));
    let mut content = MultiGzDecoder::new(BufReader::new(file)).take(limit + 1);
    let (mut plain, mut start) = (tempfile::tempfile()?, Vec::new());
    // What is no file of ours is refused before the rest of it is expanded.
    content.by_ref().take(crate::bytes::START).read_to_end(&mut start)?;
    crate::recognize::container_of(&start)?;
    if io::copy(&mut start.chain(content), &mut plain)? > limit {
        return Err(unsupported(format!("it expands beyond the limit of {} MiB", limit >> 20)));
    }
    plain.rewind()?;
    Ok(plain)
}
