//! That the crates work for someone who has no checkout.
//!
//! The crates are packaged, and unpacked outside the repository. From those, and from the repository's git URL,
//! the command is installed and compresses a file, and a program that uses one layer alone is built and run.
//! Each feature of the facade is checked by itself. All builds share one folder, so what is not ours is built once.

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::{Value, json};

use crate::shell::{cargo, command, output, root, run, target};
use crate::workspace::{self, Package};
use crate::{Result, files, tasks};

/// The one layer that the program uses.
const LAYER: &str = "tenrail-formats";
const PROGRAM: &str = r#"use tenrail_formats::{Network, Tt};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let ones = Tt::<f64>::ones(&[10; 40])?;
    println!("{:.6e}", ones.add(&ones)?.norm()?);
    Ok(())
}
"#;
const PRINTED: &str = "2.000000e20";

pub(crate) fn check(args: &[String]) -> Result {
    if let Some(other) = args.iter().find(|arg| !["--release", "--verify"].contains(&arg.as_str()))
    {
        return Err(format!("`package` takes --release and --verify, not {other}"));
    }
    let has = |flag: &str| args.iter().any(|arg| arg == flag);
    let scratch = std::env::temp_dir().join(format!("tenrail-package-{}", std::process::id()));
    let trial = Trial { scratch, build: target().join("packaged"), optimized: has("--release") };
    files::empty_folder(&trial.scratch)?;
    trial
        .run(has("--verify"))
        .map_err(|e| format!("{e}\nThe files are in {}", trial.scratch.display()))?;
    eprintln!(
        "package: the crates install and build from their packages and from git, and so does each feature"
    );
    files::remove(&trial.scratch)
}

struct Trial {
    /// A folder outside the checkout, where none of its configuration reaches.
    scratch: PathBuf,
    build: PathBuf,
    optimized: bool,
}

impl Trial {
    fn run(&self, verify: bool) -> Result {
        let mut crates = workspace::packages(&root())?;
        crates.retain(|package| package.is_published);
        let folder = |name: &str| {
            let package = crates.iter().find(|package| package.name == name);
            package.map(|package| self.unpacked(package)).ok_or(format!("there is no crate {name}"))
        };
        self.package(&crates, verify)?;

        // The unpacked crates stand in for the registry's, and only under this folder.
        let packaged = self.scratch.join("packaged");
        let patches = crates
            .iter()
            .map(|each| format!("{} = {{ path = {} }}\n", each.name, json!(self.unpacked(each))));
        files::write(
            &packaged.join(".cargo/config.toml"),
            format!("[patch.crates-io]\n{}", patches.collect::<String>()),
        )?;
        self.install(
            &packaged,
            self.cargo("install --path", &packaged).arg(folder("tenrail-cli")?),
        )?;
        self.use_one_layer(&packaged, &json!(crates[0].version).to_string())?;

        let (git, url) = (self.scratch.join("git"), format!("file://{}", root().display()));
        let commit = output(command("git").args(["rev-parse", "HEAD"]))?.trim().to_owned();
        files::empty_folder(&git)?;
        self.install(
            &git,
            self.cargo("install tenrail-cli --locked --git", &git).args([&url, "--rev", &commit]),
        )?;
        self.use_one_layer(&git, &format!("{{ git = {}, rev = \"{commit}\" }}", json!(url)))?;

        let features =
            crates.iter().filter(|each| each.name == "tenrail").flat_map(|facade| &facade.features);
        for feature in std::iter::once("").chain(features.map(String::as_str)) {
            if feature == "mpi" && !tasks::has_mpi() {
                eprintln!("skipped the feature mpi: there is no mpicc");
                continue;
            }
            run(self
                .cargo("check --release --no-default-features --features", &folder("tenrail")?)
                .arg(feature))?;
        }
        Ok(())
    }

    /// A call of cargo in `folder`. Its release profile is not optimized unless that is asked for.
    fn cargo(&self, args: &str, folder: &Path) -> Command {
        let mut call = cargo(args);
        call.current_dir(folder).env("CARGO_TARGET_DIR", &self.build);
        call.envs((!self.optimized).then_some(("CARGO_PROFILE_RELEASE_OPT_LEVEL", "0")));
        call
    }

    fn unpacked(&self, package: &Package) -> PathBuf {
        self.scratch.join("packaged").join(format!("{}-{}", package.name, package.version))
    }

    /// Cargo's own verification builds every crate twice more, and shows no more than the steps here do.
    fn package(&self, crates: &[Package], verify: bool) -> Result {
        let mut call = self.cargo("package --allow-dirty --locked", &root());
        call.args(crates.iter().map(|package| format!("--package={}", package.name)));
        run(call.args((!verify).then_some("--no-verify")).env("CARGO_PROFILE_DEV_DEBUG", "false"))?;
        files::empty_folder(&self.scratch.join("packaged"))?;
        crates.iter().try_for_each(|Package { name, version, .. }| {
            files::unpack(
                &self.build.join(format!("package/{name}-{version}.crate")),
                &self.scratch.join("packaged"),
            )
        })
    }

    /// Installs the command in `folder`, and has it compress a table of rank 2.
    fn install(&self, folder: &Path, install: &mut Command) -> Result {
        run(install.arg("--root").arg(folder))?;
        let row = |i: usize| {
            (0..30).map(|j| format!("{}.5", i + 2 * j)).collect::<Vec<_>>().join(",") + "\n"
        };
        files::write(&folder.join("table.csv"), (0..20).map(row).collect::<String>())?;
        let mut compress = command(folder.join(format!("bin/tenrail{EXE_SUFFIX}")));
        compress.args("compress table.csv --tol 1e-6 -o table.tnr --json".split(' '));
        let report: Value =
            serde_json::from_str(&output(compress.current_dir(folder))?).unwrap_or_default();
        if report["ranks"] != json!([2]) || !folder.join("table.tnr").is_file() {
            return Err(format!("the installed command did not compress the table: {report}"));
        }
        Ok(())
    }

    /// Builds and runs a program whose only dependency is the layer, from `source`.
    fn use_one_layer(&self, folder: &Path, source: &str) -> Result {
        let folder = folder.join("program");
        let package = "[package]\nname = \"program\"\nedition = \"2024\"\n";
        files::write(
            &folder.join("Cargo.toml"),
            format!("{package}\n[dependencies]\n{LAYER} = {source}\n"),
        )?;
        files::write(&folder.join("src/main.rs"), PROGRAM)?;
        let printed = output(&mut self.cargo("run --release", &folder))?;
        if printed.trim() != PRINTED {
            return Err(format!("the program on {LAYER} printed {printed:?}, not {PRINTED}"));
        }
        let tree = output(&mut self.cargo("tree --prefix none", &folder))?;
        let mut used = tree
            .lines()
            .filter_map(|line| line.split(' ').next())
            .filter(|name| name.starts_with("tenrail"));
        match used.find(|name| *name != LAYER && !crate::tidy::may_use(LAYER, name)) {
            Some(name) => Err(format!("a program on {LAYER} alone also builds {name}")),
            None => Ok(()),
        }
    }
}
