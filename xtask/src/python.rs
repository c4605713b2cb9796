//! Python environments under `target/`, made on first use and whenever their requirements change.

use std::process::Command;

use crate::shell::{command, root, run, target};
use crate::{Result, files};

/// A named set of pinned packages.
pub(crate) struct Environment {
    name: &'static str,
    requirements: &'static str,
}

/// ruff and mypy.
pub(crate) const LINTERS: Environment =
    Environment { name: "linters", requirements: "xtask/requirements.txt" };

/// NumPy, SciPy and the libraries that tenrail is compared with.
pub(crate) const PEERS: Environment =
    Environment { name: "peers", requirements: "benches/requirements.txt" };

/// pytest, and the libraries that the Python module works with.
pub(crate) const TESTS: Environment =
    Environment { name: "tests", requirements: "crates/tenrail-py/tests/requirements.txt" };

const SYSTEM: &str = if cfg!(windows) { "python" } else { "python3" };

/// The interpreter that `TENRAIL_PYTHON` names, or else the system's.
pub(crate) fn interpreter() -> Command {
    command(std::env::var_os("TENRAIL_PYTHON").unwrap_or_else(|| SYSTEM.into()))
}

/// Whether that is Python 3.11 or later, and can make an environment if it has to.
pub(crate) fn is_present() -> bool {
    let own = std::env::var_os("TENRAIL_PYTHON").is_some();
    let check = format!(
        "import sys{}; sys.exit(sys.version_info < (3, 11))",
        if own { "" } else { ", ensurepip" }
    );
    interpreter().args(["-c", &check]).output().is_ok_and(|output| output.status.success())
}

impl Environment {
    /// A call of this environment's interpreter, or of the one that `TENRAIL_PYTHON` names.
    pub(crate) fn python(&self) -> Result<Command> {
        if let Some(python) = std::env::var_os("TENRAIL_PYTHON") {
            return Ok(command(python));
        }
        let folder = target().join("python").join(self.name);
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        let wanted = files::read(&root().join(self.requirements))?;
        // The stamp is written last, so an interrupted install is made again.
        let stamp = folder.join("installed.txt");
        if !python.exists() || files::read(&stamp).ok().as_ref() != Some(&wanted) {
            run(command(SYSTEM).args(["-m", "venv", "--clear"]).arg(&folder))?;
            let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"];
            run(command(&python).args(install).arg(self.requirements))?;
            files::write(&stamp, wanted)?;
        }
        Ok(command(python))
    }
}
