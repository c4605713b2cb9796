//! The public Rust API as lines of text, and what a commit promised that the working tree does not keep.
//!
//! The lines come from rustdoc's JSON, for every library that is published. The comparison errs on the strict
//! side: a renamed type parameter or a loosened bound counts as a change. It leaves out hidden items, and those
//! behind the feature `mpi`, which not every machine can build.

mod items;
mod types;

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;

use crate::shell::{cargo, command, root, run, target};
use crate::workspace::{self, Package};
use crate::{Result, files};

/// Prints the API or, given a commit, fails if any of that commit's is gone.
pub(crate) fn check(commit: Option<&str>) -> Result {
    let Some(commit) = commit else {
        let text: String = of_working_tree()?.into_iter().map(|line| line + "\n").collect();
        // A reader such as `head` may have had enough.
        let _ = std::io::stdout().write_all(text.as_bytes());
        return Ok(());
    };
    let (old, new) = (of_commit(commit)?, of_working_tree()?);
    let (broken, added) = (old.difference(&new).count(), new.difference(&old).count());
    for line in old.symmetric_difference(&new) {
        println!("{} {line}", if old.contains(line) { '-' } else { '+' });
    }
    if broken > 0 {
        return Err(format!(
            "{broken} of the {} items of {commit} are removed or changed",
            old.len()
        ));
    }
    eprintln!("api: all {} items of {commit} hold, and {added} are new", old.len());
    Ok(())
}

fn of_working_tree() -> Result<BTreeSet<String>> {
    listing(&root())
}

fn of_commit(commit: &str) -> Result<BTreeSet<String>> {
    let (archive, tree) = (target().join("api/commit.tar"), target().join("api/commit"));
    files::empty_folder(&tree)?;
    run(command("git").args(["archive", "-o"]).arg(&archive).args(["--end-of-options", commit]))?;
    files::unpack(&archive, &tree)?;
    listing(&tree)
}

/// The API of the workspace in `tree`.
fn listing(tree: &Path) -> Result<BTreeSet<String>> {
    // Cargo tells two trees' crates apart only by their files' times, so both are built in one place.
    let (source, build) = (target().join("api/source"), target().join("api/build"));
    files::mirror(tree, &source)?;
    let mut libraries = workspace::packages(&source)?;
    libraries.retain(|package| package.is_published && package.is_library);

    let mut doc = cargo("doc --quiet --no-deps --lib");
    let mut lines = BTreeSet::new();
    for Package { name, features, .. } in &libraries {
        doc.args(["--package", name]);
        for feature in features {
            lines.insert(format!("{name}/{feature}: feature"));
            doc.args((feature != "mpi").then(|| format!("--features={name}/{feature}")));
        }
    }
    run(doc
        .current_dir(&source)
        .env("CARGO_TARGET_DIR", &build)
        // The JSON is unstable, and this lets a stable toolchain write it.
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTDOCFLAGS", "-Z unstable-options --output-format json --cap-lints allow"))?;
    for Package { name, .. } in &libraries {
        let path = build.join("doc").join(name.replace('-', "_")).with_extension("json");
        let json = serde_json::from_slice(&files::read(&path)?);
        lines.extend(items::of(&json.map_err(|e| format!("{}: {e}", path.display()))?)?);
    }
    Ok(lines)
}
