//! Which array of a file is meant: `--var NAME`, or `FILE:NAME`.

use std::cell::Cell;
use std::path::Path;

use tenrail::io::{Result, Source};

/// The values of `--var`, which go in their order to the inputs that have names.
pub(crate) struct Names {
    given: Vec<String>,
    taken: Cell<usize>,
}

impl Names {
    pub(crate) fn new(given: Vec<String>) -> Self {
        Self { given, taken: Cell::new(0) }
    }

    pub(crate) fn open(&self, path: &Path) -> Result<Source> {
        let text = path.to_str().filter(|_| !path.exists()).unwrap_or_default();
        let mut splits = text.match_indices(':').map(|(at, _)| (&text[..at], &text[at + 1..]));
        match splits.find(|(file, _)| Path::new(file).is_file()) {
            Some((file, name)) => Source::open_named(file, name),
            None => Source::open_with(path, |names| self.choose(names)),
        }
    }

    /// The next value or, once all are taken, the last again if this file has it too.
    fn choose(&self, names: &[String]) -> Option<String> {
        let Some(next) = self.unused().first() else {
            return self.given.last().filter(|last| names.contains(last)).cloned();
        };
        // A table with no header still has numbers for its columns.
        let is_numbers = next.chars().all(|c| c.is_ascii_digit() || c == ',' || c == '-');
        (!names.is_empty() || is_numbers).then(|| {
            self.taken.set(self.taken.get() + 1);
            next.clone()
        })
    }

    pub(crate) fn unused(&self) -> &[String] {
        &self.given[self.taken.get()..]
    }
}
