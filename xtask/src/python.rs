//! Python environments under `target/`, made on first use and whenever their requirements change.

use std::fs;
use std::process::Command;

use crate::Result;
use crate::shell::{command, root, run, target};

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

impl Environment {
    /// A call of this environment's interpreter, or of the one that `TENRAIL_PYTHON` names.
    pub(crate) fn python(&self) -> Result<Command> {
        if let Some(python) = std::env::var_os("TENRAIL_PYTHON") {
            return Ok(command(python));
        }
        let folder = target().join("python").join(self.name);
        let python = folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" });
        let wanted = fs::read_to_string(root().join(self.requirements))
            .map_err(|e| format!("cannot read {}: {e}", self.requirements))?;
        // The stamp is written last, so an interrupted install is made again.
        let stamp = folder.join("installed.txt");
        if !python.exists() || fs::read_to_string(&stamp).ok().as_ref() != Some(&wanted) {
            let system = if cfg!(windows) { "python" } else { "python3" };
            run(command(system).args(["-m", "venv", "--clear"]).arg(&folder))?;
            let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r"];
            run(command(&python).args(install).arg(self.requirements))?;
            fs::write(&stamp, wanted)
                .map_err(|e| format!("cannot write {}: {e}", stamp.display()))?;
        }
        Ok(command(python))
    }
}
