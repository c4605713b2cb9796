//! The workspace's crates, as cargo describes them.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::Result;
use crate::shell::{cargo, output};

#[derive(Default)]
pub(crate) struct Package {
    pub(crate) name: String,
    pub(crate) version: String,
    pub(crate) folder: PathBuf,
    pub(crate) is_published: bool,
    pub(crate) is_library: bool,
    /// All but `default`.
    pub(crate) features: Vec<String>,
    /// Each crate that it uses, and whether only its tests do.
    pub(crate) dependencies: Vec<(String, bool)>,
    /// The crates of this workspace that it takes in more than one version.
    pub(crate) unpinned: Vec<String>,
    /// The keys of `METADATA` that it has no value for.
    pub(crate) lacks: Vec<&'static str>,
}

/// What a registry shows of a crate.
const METADATA: [&str; 5] = ["description", "keywords", "categories", "readme", "rust_version"];

/// The crates of the workspace in `folder`.
pub(crate) fn packages(folder: &Path) -> Result<Vec<Package>> {
    fn list(value: &Value) -> impl Iterator<Item = &Value> {
        value.as_array().into_iter().flatten()
    }
    let text = |value: &Value| value.as_str().unwrap_or_default().to_owned();
    let metadata = output(cargo("metadata --no-deps --format-version 1").current_dir(folder))?;
    let metadata: Value =
        serde_json::from_str(&metadata).map_err(|e| format!("cargo metadata: {e}"))?;
    let described = list(&metadata["packages"]).map(|package| {
        let features = package["features"].as_object().into_iter().flat_map(|all| all.keys());
        let is_lacking =
            |key: &&str| !package[key].is_string() && list(&package[key]).next().is_none();
        Package {
            name: text(&package["name"]),
            version: text(&package["version"]),
            folder: Path::new(&text(&package["manifest_path"])).with_file_name(""),
            is_published: package["publish"].is_null(),
            is_library: list(&package["targets"]).any(|target| target["kind"][0] == "lib"),
            features: features.filter(|name| *name != "default").cloned().collect(),
            dependencies: list(&package["dependencies"])
                .map(|used| (text(&used["name"]), used["kind"] == "dev"))
                .collect(),
            unpinned: list(&package["dependencies"])
                .filter(|used| used["path"].is_string() && !text(&used["req"]).starts_with('='))
                .map(|used| text(&used["name"]))
                .collect(),
            lacks: METADATA.into_iter().filter(is_lacking).collect(),
        }
    });
    Ok(described.collect())
}
