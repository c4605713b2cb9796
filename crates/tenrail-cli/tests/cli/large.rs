//! Streaming, slices and checkpoints.

use std::time::Duration;

use tenrail::prelude::*;

use crate::{Folder, number, smooth};

/// 1.7 MB of three terms and noise.
pub(crate) fn cube() -> Tensor<f64> {
    let rng = &mut Rng::new(2);
    let mut x = Cp::<f64>::random(&[21, 23, 19, 23], 3, rng).unwrap().to_dense().unwrap();
    let noise = Tensor::random(x.shape(), rng).unwrap();
    x.axpy(0.01 * x.norm() / noise.norm(), &noise).unwrap();
    x
}

pub(crate) const GOALS: [&str; 3] = ["tt --tol 0.02", "tucker --tol 0.02", "cp --rank 3"];

#[test]
fn a_file_beyond_the_budget_gives_the_result_in_memory() {
    let (folder, x) = (Folder::new(), cube());
    folder.save("x.npy", &x);
    for goal in GOALS {
        let whole = folder.ok(&format!("compress x.npy --format {goal}"));
        let streamed = folder.ok(&format!("compress x.npy --format {goal} --memory 0.9M -o y.npy"));
        assert!(whole["passes"].is_null() && number(&streamed["passes"]) >= 2.0);
        assert_eq!(streamed["ranks"], whole["ranks"]);
        let measured = folder.load::<f64>("y.npy").relative_error(&x).unwrap();
        for report in [whole, streamed] {
            assert!((number(&report["error"]) / measured - 1.0).abs() < 1e-5, "{goal}: {report}");
        }
    }
    folder.refuses("compress x.npy --format ht --memory 1M", "within this --memory");
    folder.refuses("compress x.npy --memory 1K", "budget");
    folder.run("compress x.npy --memory lots", 2);
}

#[test]
fn slices_equal_those_of_the_expansion() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<Complex64>());
    folder.save("m.npy", &smooth::<Complex64>().reshape(&[36, 30]).unwrap());
    let cubes = ["tt", "qtt", "cp", "tucker", "ht", "ring", "tt --shape 30,6,6"]
        .map(|f| format!("x.npy --format {f}"));
    for how in cubes.into_iter().chain(["m.npy --format tt-matrix".into()]) {
        folder.ok(&format!("compress {how} --rank 2 --max-iters 3 --tol 0 -o x.tnr"));
        let whole = folder.load::<Complex64>("x.tnr");
        let last = whole.order() - 1;
        let part =
            whole.view().select(last, whole.shape()[last] - 2).unwrap().slice(0, 1..8).unwrap();
        let rows = whole.view().slice(0, 2..whole.shape()[0]).unwrap();
        for (flags, expected) in
            [("--memory 600", whole.view()), ("--slice 1:8,...,-2", part), ("--slice 2:", rows)]
        {
            folder.ok(&format!("expand x.tnr {flags} -o y.npy"));
            assert!(
                folder.load::<Complex64>("y.npy").relative_error(expected).unwrap() < 1e-13,
                "{how} {flags}"
            );
        }
    }
    folder.refuses("expand x.tnr --slice 36 -o y.npy", "mode 0, which has size 36");
    folder.refuses("expand x.tnr --slice 1,2,3 -o y.npy", "names 3 modes");
    folder.run("expand x.tnr --slice ::2 -o y.npy", 2);

    let ramp: Vec<f64> = (0..100).map(f64::from).collect();
    folder.save_network("huge.tnr", Tt::rank_one(&vec![ramp; 12]).unwrap());
    folder.ok("expand huge.tnr --slice 1,1,1,1,1,1,1,1,1,1,2,3:5 -o y.npy");
    assert_eq!(folder.load::<f64>("y.npy").as_slice(), [6.0, 8.0]);
}

fn chain(folder: &Folder) {
    folder.ok("make chain --sites 12 -o h.tnr");
    folder.ok("make laplace --shape 4^7 -o a.tnr");
    folder.ok("make random --shape 4^7 --rank 3 -o b.tnr");
}

#[test]
fn a_solve_goes_on_from_its_checkpoint() {
    let folder = Folder::new();
    chain(&folder);
    for (line, key) in
        [("solve a.tnr b.tnr --tol 1e-11", "residual"), ("eig h.tnr --tol 1e-9", "residuals")]
    {
        let _ = std::fs::remove_file(folder.path("c.tnr"));
        let whole = folder.ok(line);
        let sweeps = number(&whole["iterations"]);
        folder.report(&format!("{line} --max-iters 2 --checkpoint c.tnr --resume"), 3);
        let resumed = folder.ok(&format!("{line} --checkpoint c.tnr --resume"));
        assert!(number(&resumed["iterations"]) < sweeps, "{resumed} against {whole}");
        assert!(number(resumed[key].get(0).unwrap_or(&resumed[key])) <= 1e-9);
        assert!(resumed["notes"][0].as_str().unwrap().contains("checkpoint of 2 sweeps"));
    }
    folder.refuses("eig a.tnr --checkpoint c.tnr --resume", "another problem");
    folder.refuses("eig h.tnr -k 2 --checkpoint c.tnr --resume", "number of vectors");
    folder.refuses("eig h.tnr --checkpoint a.tnr", "not a checkpoint");
    folder.refuses("eig h.tnr --checkpoint no/c.tnr", "folder does not exist");
    folder.run("eig h.tnr --resume", 2);
    folder.run("eig h.tnr --method lobpcg --checkpoint c.tnr", 2);
}

#[test]
fn an_evolution_goes_on_from_its_checkpoint() {
    let folder = Folder::new();
    chain(&folder);
    let line = "evolve a.tnr b.tnr --rank 3";
    folder.ok(&format!("{line} --time -0.004 --steps 8 -o whole.tnr"));
    folder.ok(&format!("{line} --time -0.002 --steps 4 --checkpoint c.tnr"));
    folder.refuses(
        &format!("{line} --time -0.002 --steps 8 --checkpoint c.tnr --resume"),
        "time steps",
    );
    folder
        .ok(&format!("{line} --time -0.004 --steps 8 --checkpoint c.tnr --resume -o resumed.tnr"));
    assert_eq!(folder.load::<f64>("resumed.tnr"), folder.load::<f64>("whole.tnr"));
}

#[test]
fn a_killed_solve_resumes() {
    let folder = Folder::new();
    chain(&folder);
    let endless = "eig h.tnr --tol 0 --rank 8 --max-iters 1000000000 --checkpoint c.tnr --quiet";
    let mut child = folder.command(endless).spawn().unwrap();
    while !folder.path("c.tnr").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(5));
    }
    child.kill().unwrap();
    assert!(!child.wait().unwrap().success());
    let (resumed, whole) =
        (folder.ok("eig h.tnr --checkpoint c.tnr --resume"), folder.ok("eig h.tnr"));
    assert!(resumed["notes"][0].as_str().unwrap().contains("checkpoint"));
    assert!((number(&resumed["values"][0]) - number(&whole["values"][0])).abs() < 1e-10);
}
