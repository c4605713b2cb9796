//! Errors that name the file and the cause.

use std::io;
use std::path::{Path, PathBuf};

/// A result whose error is [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A file that could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("cannot {action} {}: {cause}", path.display())]
pub struct Error {
    action: &'static str,
    path: PathBuf,
    cause: Cause,
}

impl Error {
    pub(crate) fn reading(path: &Path, cause: impl Into<Cause>) -> Self {
        Self { action: "read", path: path.to_owned(), cause: cause.into() }
    }

    pub(crate) fn writing(path: &Path, cause: impl Into<Cause>) -> Self {
        Self { action: "write", path: path.to_owned(), cause: cause.into() }
    }

    /// The file at fault.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// What is wrong with it.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

/// What is wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The operating system refused.
    #[error(transparent)]
    System(io::Error),
    /// The file is cut short, or its bytes contradict its format.
    #[error("the file is truncated or corrupt: {0}")]
    Corrupt(String),
    /// The file is of a later version of its format.
    #[error("the file is of the newer version {found}, and this tenrail reads up to {supported}")]
    #[non_exhaustive]
    NewerVersion {
        /// The file's version.
        found: u32,
        /// The latest version that can be read.
        supported: u32,
    },
    /// The file is sound, but holds, or would have to hold, something else than was asked for.
    #[error("{0}")]
    Unsupported(String),
    /// The file holds several arrays or columns, and none of them was named. The message lists them.
    #[error("{0}")]
    Choice(String),
    /// The numbers do not make a valid array or network, or do not fit in memory.
    #[error(transparent)]
    Content(#[from] tenrail_linalg::Error),
}

impl From<io::Error> for Cause {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::UnexpectedEof => corrupt("it ends too early"),
            io::ErrorKind::InvalidData => corrupt(error.to_string()),
            // So does a decompressor call damaged data.
            io::ErrorKind::InvalidInput if error.raw_os_error().is_none() => {
                corrupt(error.to_string())
            }
            _ => Self::System(error),
        }
    }
}

pub(crate) fn corrupt(detail: impl Into<String>) -> Cause {
    Cause::Corrupt(detail.into())
}

pub(crate) fn unsupported(detail: impl Into<String>) -> Cause {
    Cause::Unsupported(detail.into())
}
