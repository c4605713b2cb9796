//! The architecture's invariants: which crate and which module may use which, what a published one states, and what lies at the top level.

mod imports;

use crate::Result;
use crate::shell::{command, output, root};
use crate::workspace::{self, Package};

/// Each crate, and the crates that it may use. It may also use whatever those may.
const LAYERS: &[(&str, &[&str])] = &[
    ("tenrail-linalg", &[]),
    ("tenrail-core", &["tenrail-linalg"]),
    ("tenrail-formats", &["tenrail-core"]),
    ("tenrail-tensorize", &["tenrail-formats"]),
    ("tenrail-decomp", &["tenrail-formats"]),
    ("tenrail-solve", &["tenrail-decomp"]),
    ("tenrail-signal", &["tenrail-tensorize", "tenrail-decomp"]),
    ("tenrail-learn", &["tenrail-tensorize", "tenrail-solve"]),
    ("tenrail-deep", &["tenrail-decomp"]),
    ("tenrail-io", &["tenrail-formats"]),
    ("tenrail-mpi", &["tenrail-core"]),
    ("tenrail-plot", &["tenrail-formats"]),
    (
        "tenrail",
        &[
            "tenrail-plot",
            "tenrail-signal",
            "tenrail-learn",
            "tenrail-deep",
            "tenrail-io",
            "tenrail-mpi",
        ],
    ),
    ("tenrail-jobs", &["tenrail"]),
    ("tenrail-cli", &["tenrail-jobs"]),
    ("tenrail-py", &["tenrail-jobs"]),
    ("tenrail-benches", &["tenrail"]),
    ("xtask", &[]),
];

/// Outside crates that only one of ours may use.
const CONFINED: &[(&str, &str)] = &[
    ("faer", "tenrail-linalg"),
    ("bincode", "tenrail-io"),
    ("memmap2", "tenrail-io"),
    ("mpi", "tenrail-mpi"),
];

/// Everything at the top level, dot-files aside.
const TOP_LEVEL: &[&str] = &[
    "Cargo.lock",
    "Cargo.toml",
    "README.md",
    "benches",
    "crates",
    "docs",
    "pyproject.toml",
    "xtask",
];

/// Checks every invariant, and lists all that are broken.
pub(crate) fn check() -> Result {
    let mut faults = Vec::new();
    for package in workspace::packages(&root())? {
        faults.extend(faults_of(&package));
        if package.folder.starts_with(root().join("crates")) {
            faults.extend(source_faults(&package, &imports::sources(&package.folder.join("src"))?));
        }
    }
    faults.extend(top_level_faults(&output(command("git").args(["ls-files", "-z"]))?));
    if faults.is_empty() {
        eprintln!("tidy: the layering, the imports, the metadata and the top level hold");
        Ok(())
    } else {
        Err(format!("tidy found:\n  {}", faults.join("\n  ")))
    }
}

pub(crate) fn may_use(user: &str, used: &str) -> bool {
    let direct = LAYERS.iter().filter(|(name, _)| *name == user).flat_map(|(_, below)| *below);
    direct.into_iter().any(|below| *below == used || may_use(below, used))
}

fn faults_of(package: &Package) -> Vec<String> {
    let user = package.name.as_str();
    if !LAYERS.iter().any(|(name, _)| *name == user) {
        return vec![format!("{user} has no row in the table in xtask/src/tidy/mod.rs")];
    }
    let lacks = package.lacks.iter().filter(|_| package.is_published);
    let mut faults: Vec<String> = lacks.map(|key| format!("{user} states no {key}")).collect();
    faults.extend(package.unpinned.iter().map(|used| format!("{user} must pin {used} with `=`")));
    // Tests may use anything: users of a crate never compile its dev-dependencies.
    for (used, _) in package.dependencies.iter().filter(|(_, is_for_tests)| !is_for_tests) {
        if used.starts_with("tenrail") && !may_use(user, used) {
            faults.push(format!("{user} may not use {used}"));
        }
        // The facade converts to and from faer's views, behind a feature, and calls nothing of it.
        let is_bridge = user == "tenrail" && used == "faer";
        if let Some((_, owner)) =
            CONFINED.iter().find(|&&(c, o)| c == used && o != user && !is_bridge)
        {
            faults.push(format!("{user} uses {used}, which only {owner} may"));
        }
    }
    faults
}

/// The dependencies that a crate lists and does not use, and its imports that break the rules.
fn source_faults(package: &Package, sources: &[imports::Source]) -> Vec<String> {
    // A scalar leads to its table of kernels, which are written for any scalar.
    let mut faults = imports::faults(sources, package.name == "tenrail-linalg");
    // The facade's root is where its layers get their names.
    faults.retain(|_| package.name != "tenrail");
    for (used, is_for_tests) in &package.dependencies {
        let name = used.replace('-', "_");
        let is_for_build = name.ends_with("build_config");
        if !is_for_tests && !is_for_build && !sources.iter().any(|(_, code)| code.contains(&name)) {
            faults.push(format!("it lists {used}, and does not use it"));
        }
    }
    faults.iter().map(|fault| format!("{}: {fault}", package.name)).collect()
}

fn top_level_faults(tracked: &str) -> Vec<String> {
    let mut names: Vec<&str> = tracked.split('\0').filter_map(|p| p.split('/').next()).collect();
    names.dedup();
    names.retain(|name| !(name.is_empty() || name.starts_with('.') || TOP_LEVEL.contains(name)));
    names.iter().map(|name| format!("{name} does not belong at the top level")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn faults(user: &str, used: &str) -> Vec<String> {
        let dependencies = vec![(used.into(), false)];
        faults_of(&Package { name: user.into(), dependencies, ..Package::default() })
    }

    #[test]
    fn a_crate_uses_only_what_lies_below_it() {
        assert!(faults("tenrail-signal", "tenrail-linalg").is_empty());
        assert_eq!(
            faults("tenrail-io", "tenrail-decomp"),
            ["tenrail-io may not use tenrail-decomp"]
        );
        assert_eq!(faults("tenrail-core", "tenrail-formats").len(), 1);
        assert_eq!(faults("xtask", "tenrail").len(), 1);
        assert_eq!(faults("tenrail-new", "rayon").len(), 1);
    }

    #[test]
    fn only_the_linear_algebra_uses_faer() {
        assert!(faults("tenrail-linalg", "faer").is_empty());
        assert_eq!(faults("tenrail-decomp", "faer").len(), 1);
    }

    #[test]
    fn a_dependency_must_be_used() {
        let dependencies = vec![("tenrail-core".into(), false)];
        let package = Package { dependencies, ..Package::default() };
        let count = |code: &str| source_faults(&package, &[("lib.rs".into(), code.into())]).len();
        assert_eq!((count("use tenrail_core::Tensor;"), count("")), (0, 1));
    }

    #[test]
    fn a_stray_folder_is_named_once() {
        let found = top_level_faults(".ci/run\0README.md\0notes/a\0notes/b\0");
        assert_eq!(found, ["notes does not belong at the top level"]);
    }
}
