//! The README and the manual: their command lines run, and their links and the tests that they name exist.
//!
//! Their Rust code is among the doctests of `tenrail`, and their Python code in the Python module's suite.

use std::fs;
use std::path::{Path, PathBuf};

use tenrail::io::{Float, Weight, Weights};
use tenrail::prelude::*;

use crate::{Folder, smooth};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn text(path: impl AsRef<Path>) -> String {
    fs::read_to_string(root().join(path)).unwrap()
}

fn within(folder: impl AsRef<Path>) -> impl Iterator<Item = PathBuf> {
    root().join(folder).read_dir().unwrap().map(|entry| entry.unwrap().path())
}

fn pages() -> Vec<PathBuf> {
    let manual = within("docs").filter(|path| path.extension().is_some_and(|end| end == "md"));
    manual.chain([root().join("README.md")]).collect()
}

/// The language and the content of each block of code.
fn blocks(text: &str) -> impl Iterator<Item = (&str, &str)> {
    text.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

/// A MATLAB file of these variables, each of which the library writes as `data`.
fn matlab(folder: &Folder, file: &str, variables: &[(&str, Tensor<f64>)]) {
    let mut joined = Vec::new();
    for (name, x) in variables {
        folder.save(file, x);
        let mut bytes = fs::read(folder.path(file)).unwrap();
        let at = bytes.windows(8).position(|word| word == b"\x04\0\0\0data").unwrap();
        bytes[at..at + 8].fill(0);
        bytes[at] = name.len() as u8;
        bytes[at + 4..][..name.len()].copy_from_slice(name.as_bytes());
        joined.extend(&bytes[if joined.is_empty() { 0 } else { 128 }..]);
    }
    fs::write(folder.path(file), joined).unwrap();
}

/// Makes a small input of this name, unless it is no input.
fn provide(folder: &Folder, name: &str) -> tenrail::Result<()> {
    let rng = &mut Rng::new(0);
    match name {
        "cube.npy" | "counts.tns" => folder.save(name, &smooth::<f64>()),
        "huge.npy" => folder.save(name, &Cp::<f64>::random(&[12; 3], 2, rng)?.to_dense()?),
        "scan.mat" => matlab(folder, name, &[("cube", smooth()), ("mask", vec![1.0].into())]),
        "system.mat" => {
            let a = Matrix::identity(4)?.into();
            matlab(folder, name, &[("A", a), ("b", vec![1.0; 4].into())]);
        }
        "images.npy" | "patches.npy" | "new.npy" => {
            let pixel = |i: &[usize]| f64::from(i[1] == i[0] % 2) + 0.1 * rng.normal::<f64>();
            folder.save(name, &Tensor::from_fn(&[20, 2, 2], pixel)?);
        }
        "labels.npy" | "new-labels.npy" | "truth.npy" => {
            folder.save(name, &[0.0, 1.0].repeat(10)[..])
        }
        "iris.csv" => {
            let row = |k: usize| {
                let sizes = [(); 4].map(|()| format!("{:.2}", (k % 2) as f64 + rng.uniform()));
                format!("{},{}\n", sizes.join(","), ["setosa", "virginica"][k % 2])
            };
            let rows: String = (0..20).map(row).collect();
            fs::write(folder.path(name), format!("a,b,c,d,species\n{rows}")).unwrap();
        }
        "model.safetensors" => {
            let (mut weights, x) = (Weights::default(), Cp::random(&[20, 30], 2, rng)?.to_dense()?);
            weights.insert("fc", Weight::from_tensor(&x, Float::F32)?)?;
            Destination::new(folder.path(name)).unwrap().write_weights(&weights).unwrap();
        }
        "signal.npy" | "chord.wav" => {
            let sample =
                |t: &[usize]| [0.3, 0.7, 1.2].map(|w| (w * t[0] as f64).sin() / 4.0).iter().sum();
            folder.save(name, &Tensor::<f64>::from_fn(&[64], sample)?);
        }
        "mixtures.npy" => {
            let signs = Matrix::from_fn(4, 64, |k, t| 2.0 * (t >> k & 1) as f64 - 1.0)?;
            folder.save(name, &Matrix::random(4, 4, rng)?.matmul(signs.view())?);
        }
        "noisy.png" => {
            folder.save(name, &Tensor::from_fn(&[16, 16], |_| 99.0 + 9.0 * rng.uniform())?)
        }
        "x.tnr" | "y.tnr" => {
            folder.save_network(name, Folded::new(Tt::<f64>::random(&[2; 10], 2, rng)?, None)?);
        }
        "chain.tnr" => {
            let chain = tenrail::formats::operators::SpinChain::new(6).build::<f64>()?;
            folder.save_network(name, Folded::new(chain, None)?);
        }
        _ => {}
    }
    Ok(())
}

#[test]
fn every_command_line_runs() {
    let mut count = 0;
    for page in pages() {
        let (folder, text) = (Folder::new(), text(&page));
        let lines = blocks(&text).filter(|block| block.0 == "sh").flat_map(|block| block.1.lines());
        // A line under `mpirun` also runs alone.
        let lines = lines.map(|line| line.trim_start_matches("mpirun -n 4 "));
        for line in lines.filter_map(|line| line.split(" #").next()?.strip_prefix("tenrail ")) {
            for name in line.split([' ', ':']).filter(|name| !folder.path(name).exists()) {
                provide(&folder, name).unwrap();
            }
            folder.run(line, 0);
            count += 1;
        }
    }
    assert!(count >= 25, "only {count} lines were found");
}

#[test]
fn all_rust_code_is_among_the_doctests() {
    let facade = text("crates/tenrail/src/lib.rs");
    let included = facade.split_once("pages!(").unwrap().1.split_once(')').unwrap().0;
    for page in pages() {
        let name = page.file_stem().unwrap().to_str().unwrap();
        let is_included = name == "README" || included.split_whitespace().any(|own| own == name);
        for (language, _) in blocks(&text(&page)) {
            let is_other = ["sh", "python", "text"].contains(&language);
            assert!(is_other || (language == "rust" && is_included), "{name} has ```{language}");
        }
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words.replace(' ', "-").replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    for page in pages() {
        let own = text(&page);
        let prose = own.split("```").step_by(2).flat_map(|prose| prose.split("](").skip(1));
        let links = prose.filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading = || {
                text(&target).lines().any(|line| line.starts_with('#') && anchor(line) == heading)
            };
            assert!(target.exists() && (heading.is_empty() || has_heading()), "{page:?}: {link}");
        }
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            name == "README.md" || text("README.md").contains(&format!("(docs/{name})")),
            "{name}"
        );
    }
}

#[test]
fn every_method_names_a_function_and_a_test_that_exists() {
    let page = text("docs/methods.md");
    let rows = page.lines().map(|line| line.split(" | ").collect::<Vec<_>>());
    let rows: Vec<_> = rows.filter(|cells| cells.len() == 4 && cells[0] != "| section").collect();
    assert!(rows.len() > 100);
    for cells in rows {
        // rustdoc checks the links.
        assert!(cells[2].split(", ").all(|name| name.starts_with("[`") && name.ends_with("`]")));
        for test in cells[3].split(", ").map(|test| test.trim_matches(['`', ' ', '|'])) {
            let (place, name) = test.split_once("::").unwrap();
            let (layer, module) = place.split_once('/').unwrap();
            let files = within(format!("crates/tenrail-{layer}/tests"))
                .filter_map(|folder| fs::read_to_string(folder.join(format!("{module}.rs"))).ok());
            let code: String = files.collect::<String>().split_whitespace().collect();
            assert!(code.contains(&format!("#[test]fn{name}(")), "there is no test {test}");
        }
    }
}
