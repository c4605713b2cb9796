use std::fs;

use tenrail::prelude::*;

use crate::{Folder, smooth};

#[test]
fn bad_input_is_named_and_leaves_the_older_output() {
    let (folder, mut x) = (Folder::new(), smooth::<f64>());
    folder.save("x.npy", &x);
    x[[3, 4, 5]] = f64::NAN;
    folder.save("nan.npy", &x);
    folder.save("empty.npy", &Tensor::<f64>::zeros(&[3, 0]).unwrap());
    folder.save_network("huge.tnr", Tt::<f64>::ones(&[10; 15]).unwrap());
    fs::write(folder.path("cut.npy"), &fs::read(folder.path("x.npy")).unwrap()[..500]).unwrap();
    fs::write(folder.path("out.npy"), "older").unwrap();
    let files = folder.path("").read_dir().unwrap().count();

    for format in ["tt", "qtt", "cp", "tucker", "tucker --shape 90,12"] {
        folder.refuses(&format!("compress nan.npy --format {format} -o out.npy"), "[3, 4, 5]");
        folder.refuses(&format!("compress empty.npy --format {format} -o out.npy"), "empty");
    }
    for (line, words) in [
        ("compress cut.npy", "truncated"),
        ("compress absent.npy", "absent.npy"),
        ("compress x.npy --shape 10,10", "1080"),
        ("compress x.npy --shape 100,100", "1080"),
        ("compress x.npy --rank 1,2,3", "3"),
        ("compress x.npy --format tt-matrix", "[9, 10, 12]"),
        ("compress x.npy --nonneg", "nonnegative"),
        ("expand huge.tnr", "memory"),
        ("expand x.npy", "plain array"),
        ("round x.npy", "plain array"),
    ] {
        folder.refuses(&format!("{line} -o out.npy"), words);
    }
    folder.refuses("dot x.npy huge.tnr", "15");
    folder.refuses("dot x.npy nan.npy", "[3, 4, 5]");
    assert!(folder.ok("info nan.npy")["norm"].is_null());
    assert_eq!(fs::read(folder.path("out.npy")).unwrap(), b"older");
    assert_eq!(folder.path("").read_dir().unwrap().count(), files);
}

#[test]
fn an_unwritable_output_is_found_before_the_input_is_read() {
    Folder::new().refuses("compress absent.npy -o nowhere/out.tnr", "cannot write");
}

#[test]
fn wrong_usage_has_status_2() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    for flags in [
        "--tol -1",
        "--tol nan",
        "--rank 0",
        "--format dense",
        "--method gauss-newton",
        "--shape 9x120",
        "--threads 0",
    ] {
        assert!(folder.run(&format!("compress x.npy {flags}"), 2).stdout.is_empty());
    }
    folder.run("expand x.npy", 2);
    folder.run("expand x.npy -o y.tnr", 2);
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_the_run_and_leaves_the_older_output() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    fs::write(folder.path("out.tnr"), "older").unwrap();
    let endless =
        "compress x.npy --format cp --rank 3 --tol 0 --max-iters 100000000 -o out.tnr --threads 1";
    let mut child = folder.command(endless).spawn().unwrap();
    std::thread::sleep(std::time::Duration::from_millis(300));
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    assert!(!child.wait().unwrap().success());
    assert_eq!(fs::read(folder.path("out.tnr")).unwrap(), b"older");
    assert_eq!(folder.path("").read_dir().unwrap().count(), 2);
}
