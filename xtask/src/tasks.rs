//! The tasks that are a sequence of other programs.

use std::path::PathBuf;

use crate::python::{self, LINTERS, PEERS, TESTS};
use crate::shell::{cargo, command, root, run, target};
use crate::{Result, files, tidy};

/// Every call of cargo on the whole workspace takes this, so that all of them share what is built.
const WORKSPACE: &str = "--workspace --features tenrail-py/extension,tenrail/serde";
const PACKAGE: &str = "crates/tenrail-py/python/tenrail";

/// Everything that a change must pass.
pub(crate) fn ci() -> Result {
    if !has_mpi() {
        return Err("there is no mpicc: install Open MPI and libclang, or let .ci/run do so".into());
    }
    test(&[], true)?;
    lint()?;
    tidy::check()?;
    mpi()
}

pub(crate) fn has_mpi() -> bool {
    command("mpicc").arg("--version").output().is_ok()
}

/// Runs the Rust tests and, unless `args` pick among them, the Python module's. In CI those may not be skipped.
pub(crate) fn test(args: &[String], is_ci: bool) -> Result {
    let has_python = python::is_present();
    if !has_python && is_ci {
        return Err("in CI the Python suite must run, but there is no Python 3.11 or later".into());
    }
    run(cargo(&format!("test {WORKSPACE}")).args(args))?;
    match (has_python, args) {
        (true, []) => return pytest(&[]),
        (true, _) => eprintln!(
            "skipped the Python suite, since arguments were given: see `cargo xtask pytest`"
        ),
        (false, _) => eprintln!("skipped the Python suite: there is no Python 3.11 or later"),
    }
    Ok(())
}

/// Runs random problems against dense answers. The test reads the arguments, of which a later count wins.
pub(crate) fn soak(args: &[String]) -> Result {
    // The facade is not optimized in tests, which is too slow for more than their quick slice.
    let optimized = "--config profile.dev.package.tenrail.opt-level=1";
    let mut test =
        cargo(&format!("test {WORKSPACE} {optimized} --test soak converged -- --nocapture"));
    run(test.env("TENRAIL_SOAK", format!("5000 {}", args.join(" "))))
}

/// Records the files, flags and keys that are not yet among the released ones.
pub(crate) fn freeze() -> Result {
    // One at a time, since the command's runs read some of the files.
    run(&mut cargo(&format!("test {WORKSPACE} --test cli freeze -- --ignored --test-threads 1")))
}

/// Lints the command with MPI, and tests it under `mpirun` with 1 to 4 processes.
pub(crate) fn mpi() -> Result {
    let with_mpi = format!("{WORKSPACE},tenrail-cli/mpi");
    run(&mut cargo(&format!("test {with_mpi} --test cli processes")))?;
    run(&mut cargo(&format!("clippy {with_mpi} --all-targets -- -D warnings")))
}

/// Builds the command and the extension, and puts that in the package's source, as `maturin develop` would.
fn extension() -> Result {
    use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
    // With the tests selected, dependencies have the features that `cargo test` built them with.
    run(&mut cargo(&format!("build {WORKSPACE} --lib --bins --tests")))?;
    let built = target().join("debug").join(format!("{DLL_PREFIX}_tenrail{DLL_SUFFIX}"));
    let placed =
        root().join(PACKAGE).join(if cfg!(windows) { "_tenrail.pyd" } else { "_tenrail.abi3.so" });
    // A running interpreter may have the older one mapped, so that is not written over.
    files::remove(&placed)?;
    files::write(&placed, files::read(&built)?)
}

/// Runs the Python module's tests.
pub(crate) fn pytest(args: &[String]) -> Result {
    extension()?;
    run(TESTS.python()?.args(["-m", "pytest", "-q"]).args(args))
}

/// Writes the estimators' type stub and their list of methods, which follow the catalog of models.
pub(crate) fn stubs() -> Result {
    extension()?;
    let mut python = TESTS.python()?;
    run(python
        .env("PYTHONPATH", root().join(PACKAGE).join(".."))
        .args(["-m", "tenrail.estimators._stub"]))
}

/// Installs the Python module in a clean environment, and times it beside the command.
pub(crate) fn wheel(args: &[String]) -> Result {
    run(python::interpreter()
        .arg("benches/installed.py")
        .args(args)
        .env("CARGO_TARGET_DIR", target()))
}

/// Checks formatting, lints and documentation, in Rust and in Python.
pub(crate) fn lint() -> Result {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo(&format!("clippy {WORKSPACE} --all-targets -- -D warnings")))?;
    run(LINTERS.python()?.args(["-m", "ruff", "check"]))?;
    run(LINTERS.python()?.args([
        "-m",
        "ruff",
        "format",
        "--check",
        "benches",
        "crates/tenrail-py",
        "xtask",
    ]))?;
    run(LINTERS.python()?.args(["-m", "mypy"]))?;
    run(cargo(&format!("doc {WORKSPACE} --no-deps")).env("RUSTDOCFLAGS", "-D warnings"))
}

/// Runs the named scripts in `xtask/refdata`, or all of them, from the repository's root.
pub(crate) fn refdata(names: &[String]) -> Result {
    let mut scripts = files::list(&root().join("xtask/refdata"))?;
    scripts.retain(|path| path.extension().is_some_and(|extension| extension == "py"));
    let is_named = |path: &PathBuf, name: &String| path.file_stem() == Some(name.as_ref());
    if let Some(name) = names.iter().find(|name| !scripts.iter().any(|path| is_named(path, name))) {
        return Err(format!("there is no script xtask/refdata/{name}.py"));
    }
    scripts.retain(|path| names.is_empty() || names.iter().any(|name| is_named(path, name)));
    scripts.iter().try_for_each(|script| run(PEERS.python()?.arg(script)))
}

/// Builds the command and the benchmarks' probe, and compares them with the peers.
pub(crate) fn bench(args: &[String]) -> Result {
    if !args.iter().any(|arg| arg == "--help") {
        let features = args.iter().any(|arg| arg == "mpi").then_some("--features=tenrail-cli/mpi");
        run(
            cargo("build --release --package tenrail-cli --package tenrail-benches").args(features)
        )?;
    }
    let binary = target().join("release").join(format!("tenrail{}", std::env::consts::EXE_SUFFIX));
    let mut python = PEERS.python()?;
    // These override OpenBLAS's own detection of the processor, which would slow the peers.
    python.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    run(python.args(["benches/compare.py", "--tenrail"]).arg(binary).args(args))
}
