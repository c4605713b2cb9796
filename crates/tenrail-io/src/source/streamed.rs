//! A .npy file that is read a stretch at a time, with no map: its pages never count as the process's.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tenrail_core::blocks::BlockSource;
use tenrail_core::{Dtype, Scalar, ensure};

use crate::error::{Cause, Error, Result};
use crate::npy::Header;

/// An open .npy file of any numeric type, as a source of blocks.
///
/// ```
/// use tenrail_core::{Tensor, blocks::BlockSource};
/// use tenrail_io::{Destination, Source};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("x.npy");
/// Destination::new(&path)?.write_array(&Tensor::from(vec![1.0, 2.0, 3.0]))?;
/// let mut values = [0.0; 2];
/// Source::open(&path)?.streamed()?.ok_or("not .npy")?.read(1, &mut values)?;
/// assert_eq!(values, [2.0, 3.0]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Streamed {
    path: PathBuf,
    file: File,
    header: Header,
    dtype: Dtype,
}

impl Streamed {
    /// Checks that the file is as long as its header says.
    pub(crate) fn of(path: &Path, file: File) -> Result<Self, Cause> {
        let header = Header::read(&mut At(&file, 0), file.metadata()?.len())?;
        Ok(Self { path: path.to_owned(), dtype: header.element.dtype()?, file, header })
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    /// The element type that suits the values.
    pub fn dtype(&self) -> Dtype {
        self.dtype
    }
}

/// Reads from a position of its own, so that threads can share the file.
struct At<'a>(&'a File, u64);

impl Read for At<'_> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(self.0, bytes, self.1)?;
        #[cfg(windows)]
        let count = std::os::windows::fs::FileExt::seek_read(self.0, bytes, self.1)?;
        self.1 += count as u64;
        Ok(count)
    }
}

impl<T: Scalar> BlockSource<T> for Streamed {
    fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    fn is_column_major(&self) -> bool {
        self.header.fortran_order
    }

    fn read(&self, start: usize, values: &mut [T]) -> tenrail_core::Result<()> {
        let Header { element, offset, entries, .. } = self.header;
        let inside = start.checked_add(values.len()).is_some_and(|end| end <= entries);
        ensure!(inside, shape, "streaming", "the file has only {entries} entries");
        let mut reader = At(&self.file, (offset + start * element.size) as u64);
        element.read_into(&mut reader, values).map_err(|cause| {
            tenrail_core::Error::invalid("streaming", Error::reading(&self.path, cause).to_string())
        })
    }
}
