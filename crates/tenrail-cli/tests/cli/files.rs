//! Files of several arrays, tables of labels, and output that cannot be written.

use std::fs;
use std::process::Stdio;

use tenrail::prelude::*;

use crate::{Folder, number, smooth};

#[test]
fn var_goes_to_the_inputs_that_have_names() {
    let folder = Folder::new();
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../tenrail-io/tests/data/foreign/v7.mat");
    fs::copy(fixture, folder.path("all.mat")).unwrap();
    fs::write(folder.path("t.csv"), "id;a;b\nP;1,5;2\nQ;2;0,5\nR;3;1\n").unwrap();
    folder.save("ones.npy", &[1.0; 3][..]);
    folder.refuses("info all.mat", "cube (2 x 3 x 4), z (2 x 3 x 4)");
    folder.refuses("info all.mat", "--var");
    folder.refuses("info t.csv --var c", "column 3 (b)");
    for (line, value) in [
        ("dot ones.npy all.mat --var row", 6.5),
        ("dot all.mat all.mat --var row", 15.25),
        ("dot t.csv all.mat --var b --var row", 7.0),
        ("dot t.csv:a t.csv:3", 7.0),
    ] {
        assert_eq!(number(&folder.ok(line)["value"]), value, "{line}");
    }
    let warnings = |line| String::from_utf8(folder.run(line, 0).stderr).unwrap();
    assert!(warnings("info t.csv").contains("t.csv: text is left out: column 1 (id)"));
    assert!(warnings("info ones.npy --var x").contains("--var x has no effect"));
}

#[test]
fn text_labels_go_from_a_table_through_a_model_to_a_table() {
    let folder = Folder::new();
    let rows = (0..40).map(|k| {
        let (shift, name) = if k % 2 == 0 { (0.0, "=low") } else { (5.0, "hoch größer") };
        format!("{},{},{name}\n", shift + f64::from(k).sin(), shift + f64::from(3 * k).cos())
    });
    fs::write(folder.path("t.csv"), format!("a,b,kind\n{}", rows.collect::<String>())).unwrap();
    fs::write(folder.path("one.csv"), "5.1,4.9\n").unwrap();
    folder.ok("fit tmm t.csv:a,b t.csv:kind -o m.tnr");
    assert_eq!(folder.ok("predict m.tnr t.csv -o y.csv --truth t.csv:kind")["score"], 1.0);
    assert!(
        fs::read_to_string(folder.path("y.csv"))
            .unwrap()
            .starts_with("\u{feff}\"'=low\"\n\"hoch größer\"\n")
    );
    assert_eq!(folder.ok("predict m.tnr t.csv --truth y.csv")["score"], 1.0);
    folder.ok("predict m.tnr one.csv -o y.npy");
    let label = Source::open(folder.path("y.npy")).unwrap().read_targets(None).unwrap();
    assert_eq!(label.labels().unwrap().to_text(), ["hoch größer"]);
}

#[test]
fn completions_know_the_commands_and_their_values() {
    for shell in ["bash", "zsh", "fish"] {
        let script =
            String::from_utf8(Folder::new().run(&format!("completions {shell}"), 0).stdout)
                .unwrap();
        assert!(
            ["compress", "tt-matrix", "plot"].iter().all(|word| script.contains(word)),
            "{shell}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_failure() {
    for line in ["completions bash", "fit --list", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output =
            Folder::new().command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{line}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error_that_leaves_the_older_file() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    let full = || fs::File::create("/dev/full").unwrap();
    let status = folder.command("info x.npy").stdout(full()).stderr(full()).status().unwrap();
    assert_eq!(status.code(), Some(1));
    // A limit on the size of files makes a write fail half way, as a full disk does.
    for name in ["y.npy", "y.npz", "y.mat", "y.tnr"] {
        fs::write(folder.path(name), "older").unwrap();
        let script =
            format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" compress x.npy --tol 1e-9 -o {name}");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .args(["-c", &script, env!("CARGO_BIN_EXE_tenrail")])
            .current_dir(folder.path(""))
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&output.stderr).contains("error: cannot write"), "{name}");
        assert_eq!(
            (output.status.code(), fs::read(folder.path(name)).unwrap()),
            (Some(1), b"older".into())
        );
    }
    assert_eq!(folder.path("").read_dir().unwrap().count(), 5);
}
