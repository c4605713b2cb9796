//! The ways in which a run ends early: a signal, no more memory, or an input that shrinks under its map.
//! Each takes any half-written file with it.

mod fatal;
#[cfg(unix)]
mod signals;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tenrail::io::Destination;

use crate::failure::Result;
use crate::progress::Bar;

/// The status by which shells know that a program was interrupted.
const INTERRUPTED: i32 = 130;

static TEMPORARIES: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARIES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the temporary files. Their lock is never given back, so that no further one is begun.
fn remove(paths: MutexGuard<'_, Vec<PathBuf>>) {
    // One that is finished, or abandoned, is already gone.
    paths.iter().for_each(|path| _ = std::fs::remove_file(path));
    std::mem::forget(paths);
}

/// Prepares for every early end. With `json`, a failure is also reported on standard output.
pub(crate) fn install(bar: Bar, json: bool) -> Result<()> {
    fatal::report_as_json(json);
    let clean_up = move || {
        remove(temporaries());
        bar.clear();
    };
    #[cfg(unix)]
    signals::install(clean_up)?;
    #[cfg(not(unix))]
    ctrlc::set_handler(move || {
        clean_up();
        std::process::exit(INTERRUPTED);
    })?;
    Ok(())
}

/// A destination whose temporary file an early end removes.
pub(crate) fn destination(path: &Path) -> tenrail::io::Result<Destination> {
    let mut paths = temporaries();
    let destination = Destination::new(path)?;
    paths.retain(|path| path.exists());
    paths.push(destination.temporary_path().to_owned());
    Ok(destination)
}
