//! Signals, limits and clashing outputs: a run ends with its cause named, and leaves no part file.

use std::fs;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use tenrail::prelude::*;

use crate::{Folder, smooth};

const ENDLESS: &str = "compress x.npy --format cp --rank 3 --tol 0 --max-iters 1000000000";

/// The command, in a shell that has first run `setup`.
fn after(folder: &Folder, setup: &str, line: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.arg("-c").arg(format!("{setup}; exec \"$0\" --threads 1 {line}"));
    shell.arg(env!("CARGO_BIN_EXE_tenrail")).current_dir(folder.path(""));
    shell
}

fn has_part_file(folder: &Folder) -> bool {
    let mut entries = folder.path("").read_dir().unwrap().flatten();
    entries.any(|entry| entry.file_name().to_string_lossy().starts_with(".tenrail-"))
}

fn wait_until(child: &mut Child, is_ready: impl Fn() -> bool) {
    while !is_ready() {
        assert!(child.try_wait().unwrap().is_none(), "the run ended too early");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn send(child: &Child, signal: &str) {
    let line = format!("kill -{signal} {}", child.id());
    assert!(Command::new("sh").args(["-c", &line]).status().unwrap().success());
}

/// A run that writes to a pipe with no reader, and so waits with its part file complete.
fn blocked_run(folder: &Folder, setup: &str) -> Child {
    folder.save("x.npy", &smooth::<f64>());
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let mut run = after(folder, setup, "convert x.npy -o pipe --quiet");
    let mut child = run.env("TMPDIR", folder.path("")).spawn().unwrap();
    wait_until(&mut child, || has_part_file(folder));
    child
}

#[test]
fn a_signal_leaves_no_part_file() {
    for (name, code, signal) in
        [("INT", Some(130), None), ("TERM", None, Some(15)), ("HUP", None, Some(1))]
    {
        let folder = Folder::new();
        let mut child = blocked_run(&folder, "true");
        send(&child, name);
        // The tests may themselves run under `nohup`.
        send(&child, if name == "HUP" { "TERM" } else { name });
        let status = child.wait().unwrap();
        let is_expected = (status.code(), status.signal()) == (code, signal);
        assert!(is_expected || (name == "HUP" && status.signal() == Some(15)), "{name}: {status}");
        assert!(!has_part_file(&folder), "{name}");
    }
}

#[test]
fn a_run_under_nohup_goes_on_and_writes_through_a_pipe() {
    let folder = Folder::new();
    let mut child = blocked_run(&folder, "trap '' HUP");
    send(&child, "HUP");
    std::thread::sleep(Duration::from_millis(50));
    assert!(child.try_wait().unwrap().is_none());
    assert_eq!(fs::read(folder.path("pipe")).unwrap(), fs::read(folder.path("x.npy")).unwrap());
    assert!(child.wait().unwrap().success() && !has_part_file(&folder));
}

#[test]
fn standard_output_is_written_through() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    let mut run =
        after(&folder, "printf earlier > log", "convert x.npy -o /dev/stdout --quiet >> log");
    assert!(run.status().unwrap().success());
    let expected = [b"earlier".to_vec(), fs::read(folder.path("x.npy")).unwrap()].concat();
    assert_eq!(fs::read(folder.path("log")).unwrap(), expected);
}

#[test]
fn a_limit_on_file_size_is_an_error() {
    let folder = Folder::new();
    let mut run = after(&folder, "ulimit -f 20", "make random --shape 300,300 --rank 2 -o o.npy");
    assert_eq!(run.output().unwrap().status.code(), Some(1));
    assert_eq!(folder.path("").read_dir().unwrap().count(), 0);
}

#[cfg(target_os = "linux")]
#[test]
fn a_limit_on_memory_is_an_error() {
    let folder = Folder::new();
    // Two large cores, and then very many small ones.
    for shape in ["10000,10000 -o o.npz --rank 4000", "2^100000 --rank 24"] {
        let line = format!("make random --shape {shape} --json");
        let output = after(&folder, "ulimit -v 400000", &line).output().unwrap();
        let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(output.status.code(), Some(1), "{shape}");
        assert!(report["message"].as_str().unwrap().contains("fit in memory"), "{report}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_input_that_shrinks_is_an_error() {
    let folder = Folder::new();
    folder.save("x.npy", &Tensor::<f64>::random(&[20; 3], &mut Rng::new(0)).unwrap());
    let mut child = after(&folder, "true", ENDLESS).stderr(Stdio::piped()).spawn().unwrap();
    let maps = format!("/proc/{}/maps", child.id());
    wait_until(&mut child, || fs::read_to_string(&maps).is_ok_and(|maps| maps.contains("x.npy")));
    fs::write(folder.path("x.npy"), "").unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("shorter"));
}

#[test]
fn two_outputs_of_one_name_are_refused() {
    let folder = Folder::new();
    folder.save("m.npy", &Tensor::<f64>::random(&[3, 200], &mut Rng::new(0)).unwrap());
    std::os::unix::fs::symlink("w.npy", folder.path("link.npy")).unwrap();
    folder.ok("make laplace --shape 4,4 -o a.tnr");
    for line in [
        "separate m.npy -k 3 -o w.npy --mixing ./w.npy",
        "separate m.npy -k 3 -o w.npy --mixing link.npy",
        "compress m.npy -o w.png --plot w.png",
        "eig a.tnr -o w.tnr --checkpoint w.tnr",
    ] {
        assert!(folder.report(line, 2)["message"].as_str().unwrap().contains("two outputs"));
    }
    assert_eq!(folder.path("").read_dir().unwrap().count(), 3);
}

#[cfg(not(feature = "mpi"))]
#[test]
fn a_launched_job_is_refused_only_if_it_may_have_other_processes() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    for (variables, status) in [
        ("OMPI_COMM_WORLD_SIZE=1", 0),
        ("PMIX_RANK=0 SLURM_NTASKS=1", 0),
        ("PMIX_RANK=0 SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1", 0),
        ("OMPI_COMM_WORLD_SIZE=2 SLURM_NTASKS=1", 1),
        ("PMIX_RANK=0", 1),
    ] {
        let mut run = after(&folder, &format!("export {variables}"), "compress x.npy --tol 0.1");
        assert_eq!(run.output().unwrap().status.code(), Some(status), "{variables}");
    }
}
