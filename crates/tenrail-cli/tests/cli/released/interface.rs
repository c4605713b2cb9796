//! The command's arguments, flags, values, defaults, methods, settings and JSON keys, as a line each.

use std::collections::BTreeSet;

use serde_json::Value;
use tenrail::prelude::*;

use super::{FREEZE, append, cases, lines};
use crate::{Folder, smooth};

const RECORDED: &str = "interface.txt";

/// Runs that show every key, in an order in which each finds its files. One that ends in `?` also lists its methods.
const RUNS: &str = "\
compress x.npy -o x.tnr ?
compress x.npy --format qtt --tol 0.01 -o q.tnr ?
compress m.npy --format tt-matrix --tol 0.01 ?
compress x.npy --format cp --rank 1 ?
compress x.npy --format tucker --rank 2 ?
compress x.npy --format ht --tol 0.01 ?
compress x.npy --format ring --tol 0.01 ?
compress x.npy --format auto --tol 0.01
compress large.npy --tol 0.1 --memory 0.9M
compress sparse.tns --format cp --max-iters 1
compress absent.npy
expand x.tnr -o y.npy
expand x.tnr --slice 0:2,1 -o y.npy
info x.npy
info x.tnr
info folded.tnr
info sparse.tns
round x.tnr
convert x.tnr -o x.npz
convert x.npy -o x.mat
convert x.tnr --format tucker -o y.tnr
dot x.tnr x.npy
dot z.npy z.npy
complete x.npy --rank 1 ?
tensorize signal.npy --as hankel --order 3
tensorize signal.npy --as fold --order 2 --tol 0.01 -o y.tnr
convolve signal.npy signal.npy
convolve s.tnr s.tnr
separate signal.npy -k 1 ?
denoise m.npy --sigma 0.1 -o y.npy ?
fit --list
fit hoda samples.npy labels.csv --folds 2 --set rank=1 -o model.tnr
predict model.tnr samples.npy --truth labels.csv
info model.tnr
shrink w.safetensors -o small.safetensors
shrink w.safetensors --tol 0.2
info small.safetensors
expand small.safetensors -o y.safetensors
make laplace --shape 8 --quantized -o a.tnr
make ones --shape 8 --quantized -o b.tnr
make chain --sites 3
make random --shape 4,4
solve a.tnr b.tnr ?
eig a.tnr -k 2 -o v.tnr ?
info v.tnr
svd a.tnr ?
pinv a.tnr ?
cca m.npy m.npy --ridge 0.1 -o w.npy ?
evolve a.tnr b.tnr --time -0.1 --steps 2 ?
completions bash";

/// Objects whose keys are data.
const OPEN: [&str; 2] = ["settings", "candidates"];

fn inputs() -> Folder {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    folder.save("z.npy", &smooth::<Complex64>());
    folder.save("m.npy", smooth::<f64>().view().select(2, 0).unwrap());
    folder.save("large.npy", &crate::large::cube());
    folder.save("signal.npy", &Tensor::from_fn(&[64], |i| (0.3 * i[0] as f64).cos()).unwrap());
    folder.save("samples.npy", &cases::samples(0..12));
    folder.ok("compress signal.npy --format qtt -o s.tnr");
    std::fs::write(folder.path("labels.csv"), "1\n2\n3\n".repeat(4)).unwrap();
    std::fs::write(folder.path("sparse.tns"), "1 1 1 1.5\n300 300 300 2.5\n").unwrap();
    std::fs::copy(super::recorded("v1/folded-float64.tnr"), folder.path("folded.tnr")).unwrap();
    Destination::new(folder.path("w.safetensors"))
        .unwrap()
        .write_weights(&cases::weights())
        .unwrap();
    folder
}

/// What the help of a command lists, and the helps of those under it. Returns the commands that run.
fn flags(folder: &Folder, command: &str, facts: &mut BTreeSet<String>) -> Vec<String> {
    let help = String::from_utf8(folder.run(&format!("{command} -h"), 0).stdout).unwrap();
    let (mut section, mut leaves) = ("", Vec::new());
    let mut add = |fact: String| facts.insert(format!("tenrail{command}: {fact}"));
    let mut below = Vec::new();
    // The names of values are only help.
    let plain = |word: &str| match word.chars().next() {
        Some(open @ ('<' | '[')) => {
            format!("{open}_{}", &word[word.trim_end_matches('.').len() - 1..])
        }
        _ => word.trim_end_matches(',').to_owned(),
    };
    for line in help.lines() {
        let Some(entry) = line.strip_prefix("  ").map(str::trim_start) else {
            section = line;
            if let Some(usage) = line.strip_prefix("Usage: ") {
                add(format!(
                    "usage {}",
                    usage.split(' ').skip(1).map(plain).collect::<Vec<_>>().join(" ")
                ));
            }
            continue;
        };
        let words: Vec<String> = entry.split("  ").next().unwrap().split(' ').map(plain).collect();
        let name = words.iter().rfind(|word| word.starts_with('-')).unwrap_or(&words[0]);
        let bracketed =
            |label: &str| entry.split_once(label).and_then(|(_, rest)| rest.split(']').next());
        match section {
            "Commands:" if name != "help" => below.push(format!("{command} {name}")),
            "Options:" | "Global options:" | "Arguments:" => {
                add(words.join(" "));
                for value in
                    bracketed("[possible values: ").into_iter().flat_map(|all| all.split(", "))
                {
                    add(format!("{name} takes {value}"));
                }
                if let Some(default) = bracketed("[default: ").filter(|text| !text.contains(' ')) {
                    add(format!("{name} defaults to {default}"));
                }
            }
            _ => {}
        }
    }
    leaves.extend(below.is_empty().then(|| command.trim().to_owned()));
    leaves.extend(below.iter().flat_map(|command| flags(folder, command, facts)));
    leaves
}

/// The path and the type of each value within `value`.
fn keys(path: &str, value: &Value, facts: &mut BTreeSet<String>) {
    let kind = match value {
        Value::Object(fields) if !OPEN.iter().any(|key| path.ends_with(key)) => {
            // Whether there is anything to note depends on the numbers.
            let fields = fields.iter().filter(|(key, _)| *key != "notes");
            return fields.for_each(|(key, value)| keys(&format!("{path}.{key}"), value, facts));
        }
        Value::Array(items) if !items.is_empty() => {
            return items.iter().for_each(|item| keys(&format!("{path}[]"), item, facts));
        }
        Value::Object(_) => "an object",
        Value::Array(_) => "a list",
        Value::Number(_) => "a number",
        Value::String(_) => "text",
        Value::Bool(_) => "a flag",
        Value::Null => "null",
    };
    facts.insert(format!("{path} is {kind}"));
}

fn facts() -> BTreeSet<String> {
    let (folder, mut facts) = (inputs(), BTreeSet::new());
    for command in flags(&folder, "", &mut facts) {
        assert!(
            RUNS.lines().any(|run| run.starts_with(&format!("{command} "))),
            "RUNS lacks `{command}`"
        );
    }
    for run in RUNS.lines() {
        let line = run.trim_end_matches(" ?");
        let output = folder.command(&format!("{line} --json")).output().unwrap();
        let report: Value =
            serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{line}: {output:?}"));
        assert_eq!(report["message"].is_null(), !line.contains("absent"), "{line}: {report}");
        keys(&format!("tenrail {line} --json: "), &report, &mut facts);
        if line != run {
            let refusal = folder.report(&format!("{line} --method ?"), 2);
            let (_, methods) = refusal["message"].as_str().unwrap().split_once("one of: ").unwrap();
            facts.extend(
                methods
                    .split(", ")
                    .map(|method| format!("tenrail {line}: --method takes {method}")),
            );
        }
    }
    for model in folder.ok("fit --list")["models"].as_array().unwrap() {
        let tasks = model["tasks"]
            .as_array()
            .unwrap()
            .iter()
            .map(|task| format!("--task takes {}", task.as_str().unwrap()));
        let settings =
            model["settings"].as_object().unwrap().keys().map(|key| format!("--set takes {key}"));
        facts.extend(
            tasks
                .chain(settings)
                .map(|fact| format!("tenrail fit {}: {fact}", model["name"].as_str().unwrap())),
        );
    }
    facts
}

#[test]
fn the_command_keeps_its_flags_and_keys() {
    let (promised, present) = (BTreeSet::from_iter(lines(RECORDED)), facts());
    let broken: Vec<_> = promised.difference(&present).collect();
    assert!(broken.is_empty(), "these are released, and no longer hold: {broken:#?}");
    let new: Vec<_> = present.difference(&promised).collect();
    assert!(new.is_empty(), "to release these, {FREEZE}: {new:#?}");
}

#[test]
fn a_warning_is_also_among_the_notes() {
    let report = inputs().ok("fit hoda samples.npy labels.csv --set rank=9 --set shrinkage=0.1");
    assert!(report["notes"][0].as_str().is_some_and(|note| note.contains("ranks")), "{report}");
}

#[test]
#[ignore = "it writes to the checkout: see `cargo xtask freeze`"]
fn freeze() {
    for fact in facts().difference(&BTreeSet::from_iter(lines(RECORDED))) {
        append(RECORDED, fact);
    }
}
