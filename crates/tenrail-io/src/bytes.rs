//! An open file's bytes.

use std::fs::File;
use std::io::{Read, Seek};

use crate::error::Cause;

/// How many of them show what it is.
pub(crate) const START: u64 = 4096;

/// The bytes that show what a file is.
pub(crate) fn start(mut file: &File) -> Result<Vec<u8>, Cause> {
    let mut start = Vec::new();
    file.take(START).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(start)
}

/// All of a file's bytes.
pub(crate) fn contents(mut file: &File) -> Result<Vec<u8>, Cause> {
    let size = file.metadata()?.len().try_into().unwrap_or(usize::MAX);
    let mut bytes = tenrail_linalg::memory::with_capacity("reading a file", size)?;
    file.rewind()?;
    file.read_to_end(&mut bytes)?;
    Ok(bytes)
}
