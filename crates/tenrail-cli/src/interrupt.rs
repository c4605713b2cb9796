//! Ctrl-C ends the process at once, and takes any half-written file with it.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tenrail::io::Destination;

use crate::failure::Result;
use crate::progress::Bar;

/// The status by which shells know that a program was interrupted.
const INTERRUPTED: i32 = 130;

fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn install(bar: Bar) -> Result<()> {
    Ok(ctrlc::set_handler(move || {
        // The lock is held to the end, so that no further file is begun.
        let paths = temporaries();
        for path in paths.iter() {
            // One that is finished, or abandoned, is already gone.
            let _ = std::fs::remove_file(path);
        }
        bar.clear();
        std::process::exit(INTERRUPTED);
    })?)
}

/// A destination whose temporary file an interrupt removes.
pub(crate) fn destination(path: &Path) -> tenrail::io::Result<Destination> {
    let mut paths = temporaries();
    let destination = Destination::new(path)?;
    paths.push(destination.temporary_path().to_owned());
    Ok(destination)
}
