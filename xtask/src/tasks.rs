//! The tasks that are a sequence of other programs.

use std::path::PathBuf;

use crate::Result;
use crate::python::{LINTERS, PEERS};
use crate::shell::{cargo, root, run, target};

/// Runs the test suite.
pub(crate) fn test(args: &[String]) -> Result {
    run(cargo("test --workspace").args(args))
}

/// Checks formatting, lints and documentation, in Rust and in Python.
pub(crate) fn lint() -> Result {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("clippy --workspace --all-targets -- -D warnings"))?;
    run(LINTERS.python()?.args(["-m", "ruff", "check"]))?;
    run(LINTERS.python()?.args(["-m", "ruff", "format", "--check", "benches", "xtask"]))?;
    run(LINTERS.python()?.args(["-m", "mypy"]))?;
    run(cargo("doc --workspace --no-deps").env("RUSTDOCFLAGS", "-D warnings"))
}

/// Runs the named scripts in `xtask/refdata`, or all of them, from the repository's root.
pub(crate) fn refdata(names: &[String]) -> Result {
    let folder = root().join("xtask").join("refdata");
    let entries = folder.read_dir().map_err(|e| format!("cannot list xtask/refdata: {e}"))?;
    let mut scripts: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    scripts.retain(|path| path.extension().is_some_and(|extension| extension == "py"));
    scripts.sort();
    let is_named = |path: &PathBuf, name: &String| path.file_stem() == Some(name.as_ref());
    if let Some(name) = names.iter().find(|name| !scripts.iter().any(|path| is_named(path, name))) {
        return Err(format!("there is no script xtask/refdata/{name}.py"));
    }
    scripts.retain(|path| names.is_empty() || names.iter().any(|name| is_named(path, name)));
    scripts.iter().try_for_each(|script| run(PEERS.python()?.arg(script)))
}

/// Builds the command and compares it with the peers.
pub(crate) fn bench(args: &[String]) -> Result {
    if !args.iter().any(|arg| arg == "--help") {
        let features = args.iter().any(|arg| arg == "mpi").then_some("--features=mpi");
        run(cargo("build --release --package tenrail-cli").args(features))?;
    }
    let binary = target().join("release").join(format!("tenrail{}", std::env::consts::EXE_SUFFIX));
    let mut python = PEERS.python()?;
    // These override OpenBLAS's own detection of the processor, which would slow the peers.
    python.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    run(python.args(["benches/compare.py", "--tenrail"]).arg(binary).args(args))
}
