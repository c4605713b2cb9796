//! Contributor tasks, run as `cargo xtask TASK`.
//!
//! This crate depends on no tenrail crate, so that it starts at once.

mod api;
mod files;
mod package;
mod python;
mod shell;
mod tasks;
mod tidy;
mod workspace;

use std::process::ExitCode;

/// A task's outcome. The error is the message to print.
type Result<T = ()> = std::result::Result<T, String>;

const USAGE: &str = "\
usage: cargo xtask TASK

  test [ARGS…]      the Rust tests, then the Python ones; arguments go to `cargo test` alone
  pytest [ARGS…]    the Python module's tests; the arguments go to pytest
  stubs             rewrite the estimators' type stub, after a change to a model's recipe
  wheel [ARGS…]     install the Python module afresh, and time it beside the command (--help)
  soak [COUNT] [--seed S] [FAMILY…]
                    random problems against dense answers: converged must imply right
  mpi               the tests under mpirun, which need Open MPI and libclang
  lint              rustfmt, clippy, ruff, mypy and rustdoc, with warnings denied
  tidy              the crates' layering and metadata, and the top level of the repository
  api [COMMIT]      list the public Rust API, or fail if any of that commit's is removed or changed
  freeze            add new kinds of file, models, flags and JSON keys to those that the tests hold
  package [FLAGS]   package the crates, and install and use them outside the checkout
                    (--release optimizes, --verify adds cargo's own verification)
  refdata [NAME…]   regenerate the tests' fixtures with the scripts in xtask/refdata
  bench [NAME…]     time and score the command beside the Python peers (--help lists names)
  ci                test, lint, tidy and mpi, with nothing skipped

Python environments are made under target/. Set TENRAIL_PYTHON to use an interpreter of your own.";

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let outcome = match args.split_first().map(|(task, rest)| (task.as_str(), rest)) {
        Some(("test", rest)) => {
            tasks::test(rest, std::env::var_os("CI").is_some_and(|ci| !ci.is_empty()))
        }
        Some(("pytest", rest)) => tasks::pytest(rest),
        Some(("stubs", [])) => tasks::stubs(),
        Some(("wheel", rest)) => tasks::wheel(rest),
        Some(("soak", rest)) => tasks::soak(rest),
        Some(("mpi", [])) => tasks::mpi(),
        Some(("lint", [])) => tasks::lint(),
        Some(("tidy", [])) => tidy::check(),
        Some(("freeze", [])) => tasks::freeze(),
        Some(("api", [])) => api::check(None),
        Some(("api", [commit])) => api::check(Some(commit)),
        Some(("package", rest)) => package::check(rest),
        Some(("refdata", names)) => tasks::refdata(names),
        Some(("bench", rest)) => tasks::bench(rest),
        Some(("ci", [])) => tasks::ci(),
        Some(("help" | "--help" | "-h", _)) => {
            println!("{USAGE}");
            Ok(())
        }
        _ => {
            eprintln!("{USAGE}");
            return ExitCode::from(2);
        }
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(message) => {
            eprintln!("error: {message}");
            ExitCode::FAILURE
        }
    }
}
