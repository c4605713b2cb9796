//! `compress` under `mpirun`, with every process on this machine.

use std::process::{Command, Output};

use serde_json::Value;

use crate::large::{GOALS, cube};
use crate::{Folder, number};

/// A count of processes, and the line that they run.
type Groups<'a> = [(usize, &'a str)];

/// Runs one job. A job that hangs is ended, with a status of its own.
fn mpirun(folder: &Folder, groups: &Groups<'_>) -> Output {
    let mut command = Command::new("mpirun");
    command.args(["--oversubscribe", "--timeout", "120", "--mca", "btl", "self,vader"]);
    for (k, (count, line)) in groups.iter().enumerate() {
        command.args((k > 0).then_some(":")).args(["-n", &count.to_string()]);
        command.arg(env!("CARGO_BIN_EXE_tenrail")).args(line.split_whitespace()).arg("--json");
    }
    // Containers run their tests as root, which Open MPI otherwise refuses.
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.env("OMPI_MCA_mpi_yield_when_idle", "1").current_dir(folder.path("")).output().unwrap()
}

#[track_caller]
fn report(output: &Output, status: i32) -> Value {
    assert_eq!(output.status.code(), Some(status), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

#[test]
fn one_to_four_processes_give_the_serial_result() {
    let (folder, x) = (Folder::new(), cube());
    folder.save("x.npy", &x);
    for goal in GOALS {
        let serial = folder.ok(&format!("compress x.npy --format {goal}"));
        for (count, memory) in [(1, "1G"), (2, "1G"), (3, "1G"), (4, "1G"), (3, "1M")] {
            let line = format!("compress x.npy --format {goal} --memory {memory} -o x.tnr");
            let shared = report(&mpirun(&folder, &[(count, &line)]), 0);
            let measured = folder.load::<f64>("x.tnr").relative_error(&x).unwrap();
            assert_eq!(shared["ranks"], serial["ranks"], "{line} on {count}");
            for error in [measured, number(&shared["error"])] {
                assert!((error / number(&serial["error"]) - 1.0).abs() < 1e-5, "{line} on {count}");
            }
            if count > 1 && memory == "1G" {
                assert_eq!((&shared["processes"], number(&shared["passes"])), (&count.into(), 1.0));
                assert!(number(&shared["bytes_sent"]) < (count * x.len()) as f64, "{shared}");
            }
        }
    }
    let capped =
        report(&mpirun(&folder, &[(2, "compress x.npy --tol 1e-6 --rank 2 -o capped.tnr")]), 3);
    assert!(capped["converged"] == false && folder.path("capped.tnr").exists());
}

#[test]
fn a_failing_process_stops_all_and_leaves_no_file() {
    let (folder, mut x) = (Folder::new(), cube());
    folder.save("x.npy", &x);
    let bytes = std::fs::read(folder.path("x.npy")).unwrap();
    std::fs::write(folder.path("short.npy"), &bytes[..bytes.len() - 800]).unwrap();
    x[[20, 22, 18, 3]] = f64::NAN;
    folder.save("nan.npy", &x);
    let (sound, short) = ("compress x.npy -o y.tnr", "compress short.npy -o y.tnr");
    let cases: [(&Groups<'_>, &[&str]); 5] = [
        (&[(4, "compress nan.npy -o y.tnr")], &["process 3", "NaN", "[20, 22, 18, 3]"]),
        (&[(3, "compress nan.npy --format cp --rank 2 -o y.tnr")], &["process 2", "NaN"]),
        (&[(2, sound), (1, short)], &["process 2", "short.npy", "truncated"]),
        (&[(3, "compress x.npy -o no/y.tnr")], &["process 0", "folder does not exist"]),
        (&[(2, "compress x.npy --format ht -o y.tnr")], &["across processes"]),
    ];
    for (groups, words) in cases {
        let message = report(&mpirun(&folder, groups), 1)["message"].to_string();
        assert!(words.iter().all(|words| message.contains(words)), "{message}");
        assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 3);
    }
}
