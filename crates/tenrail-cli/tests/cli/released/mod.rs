//! What is released and must keep working: the files of format version 1, and the command's flags and keys.
//!
//! Both are recorded under `tests/released`. `cargo xtask freeze` adds what is new there, and changes nothing that is.

mod cases;
mod files;
mod interface;

use std::io::Write;
use std::path::{Path, PathBuf};

const FREEZE: &str = "run `cargo xtask freeze`";

fn recorded(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/released").join(name)
}

fn lines(name: &str) -> Vec<String> {
    std::fs::read_to_string(recorded(name)).unwrap().lines().map(String::from).collect()
}

fn append(name: &str, line: &str) {
    writeln!(std::fs::File::options().append(true).open(recorded(name)).unwrap(), "{line}")
        .unwrap();
}
