//! Where a path leads when it is written to, and the last step that puts a finished file there.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::error::{Cause, unsupported};

/// The most symbolic links in a row, as in Linux.
const MOST_LINKS: usize = 40;

/// What is written to, with every symbolic link followed.
#[derive(Debug)]
pub(crate) enum Place {
    /// A regular file, which need not exist. It is replaced by renaming.
    File(PathBuf),
    /// A device, a pipe, or a file that the process holds open. Renaming would replace it, so it is
    /// appended to.
    Stream(PathBuf),
    /// The process's own standard output, whose position its other output shares.
    Stdout,
}

impl Place {
    pub(crate) fn of(path: &Path) -> Result<Self, Cause> {
        let no_folder = || unsupported("its folder does not exist");
        let mut path = path.to_owned();
        for _ in 0..MOST_LINKS {
            if path.is_dir() {
                return Err(unsupported("it is a folder, not a regular file"));
            } else if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
                return Err(no_folder());
            }
            let whole = std::path::absolute(&path)?;
            let (folder, name) = whole.parent().zip(whole.file_name()).ok_or_else(no_folder)?;
            let folder = fs::canonicalize(folder).ok().filter(|folder| folder.is_dir());
            let folder = folder.ok_or_else(no_folder)?;
            path = folder.join(name);
            if fs::canonicalize("/dev/fd").is_ok_and(|descriptors| descriptors == folder) {
                return Ok(if name == "1" { Self::Stdout } else { Self::Stream(path) });
            }
            match fs::symlink_metadata(&path) {
                Ok(found) if found.is_symlink() => path = folder.join(fs::read_link(&path)?),
                Ok(found) if found.permissions().readonly() => {
                    return Err(unsupported("it is read-only"));
                }
                Ok(found) if !found.is_file() => return Ok(Self::Stream(path)),
                Err(error) if error.kind() != ErrorKind::NotFound => return Err(error.into()),
                _ => return Ok(Self::File(path)),
            }
        }
        Err(unsupported("its symbolic links form a loop"))
    }

    /// The file that takes the content until it is complete.
    pub(crate) fn temporary(&self) -> Result<NamedTempFile, Cause> {
        let mut builder = tempfile::Builder::new();
        builder.prefix(".tenrail-").suffix(".part");
        let Self::File(target) = self else { return Ok(builder.tempfile()?) };
        // Opened as any new file is, so that it gets the usual permissions.
        let temporary =
            builder.make_in(target.with_file_name(""), |name| File::create_new(name))?;
        if let Ok(older) = fs::metadata(target) {
            temporary.as_file().set_permissions(older.permissions())?;
        }
        Ok(temporary)
    }

    /// Takes the complete content.
    pub(crate) fn receive(&self, mut temporary: NamedTempFile) -> io::Result<()> {
        let mut stream: Box<dyn Write> = match self {
            Self::File(target) => {
                temporary.as_file().sync_all()?;
                return temporary.persist(target).map(drop).map_err(|error| error.error);
            }
            Self::Stream(path) => Box::new(OpenOptions::new().append(true).open(path)?),
            Self::Stdout => Box::new(io::stdout().lock()),
        };
        temporary.rewind()?;
        io::copy(&mut temporary, &mut stream)?;
        stream.flush()
    }
}
