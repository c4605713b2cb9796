//! Files and folders, with errors that name them.

use std::fs;
use std::path::{Path, PathBuf};

use crate::Result;
use crate::shell::{command, run};

fn named<T>(action: &str, path: &Path, outcome: std::io::Result<T>) -> Result<T> {
    outcome.map_err(|e| format!("cannot {action} {}: {e}", path.display()))
}

pub(crate) fn read(path: &Path) -> Result<Vec<u8>> {
    named("read", path, fs::read(path))
}

/// Writes a file, and makes its folder if there is none.
pub(crate) fn write(path: &Path, content: impl AsRef<[u8]>) -> Result {
    named(
        "write",
        path,
        path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::write(path, content)),
    )
}

/// What a folder holds, by name.
pub(crate) fn list(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths: Vec<_> =
        named("list", folder, folder.read_dir())?.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    Ok(paths)
}

/// Removes a file or a folder, if there is one.
pub(crate) fn remove(path: &Path) -> Result {
    match path.symlink_metadata() {
        Ok(found) if found.is_dir() => named("remove", path, fs::remove_dir_all(path)),
        Ok(_) => named("remove", path, fs::remove_file(path)),
        Err(_) => Ok(()),
    }
}

pub(crate) fn empty_folder(path: &Path) -> Result {
    remove(path)?;
    named("make", path, fs::create_dir_all(path))
}

/// Unpacks a tar archive. The files get the present time, so that cargo takes them for new.
pub(crate) fn unpack(archive: &Path, folder: &Path) -> Result {
    run(command("tar").arg("-xmf").arg(archive).arg("-C").arg(folder))
}

/// Makes the manifests, the pages and the Rust files under `to` equal those under `from`. Equal ones keep their times.
pub(crate) fn mirror(from: &Path, to: &Path) -> Result {
    for copy in if to.is_dir() { list(to)? } else { Vec::new() } {
        if !from.join(copy.file_name().unwrap_or_default()).exists() {
            remove(&copy)?;
        }
    }
    for path in list(from)? {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let copy = to.join(&*name);
        if path.is_dir() {
            // Cargo tags its build folders so.
            if !name.starts_with('.')
                && !path.join("CACHEDIR.TAG").exists()
                && !to.starts_with(&path)
            {
                mirror(&path, &copy)?;
            }
        } else if [".rs", ".md", ".toml", ".lock"].iter().any(|end| name.ends_with(end)) {
            let content = read(&path)?;
            if read(&copy).ok().as_ref() != Some(&content) {
                write(&copy, content)?;
            }
        }
    }
    Ok(())
}
