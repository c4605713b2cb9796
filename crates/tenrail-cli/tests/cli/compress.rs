use serde_json::json;
use tenrail::prelude::*;

use crate::{Folder, number, smooth};

fn every_format_reports_its_true_error<T: Scalar>() {
    let (folder, x) = (Folder::new(), smooth::<T>());
    folder.save("x.npy", &x);
    for flags in
        ["tt", "qtt", "tucker", "cp", "tt --shape 3,30,12", "tucker --shape 90,12 --method hooi"]
    {
        for file in ["net.tnr", "net.npz"] {
            let report =
                folder.ok(&format!("compress x.npy --format {flags} --tol 0.02 -o {file}"));
            assert_eq!(
                (&report["shape"], &report["dtype"]),
                (&json!([9, 10, 12]), &json!(T::DTYPE.name()))
            );
            assert!(
                (number(&report["ratio"]) * number(&report["parameters"]) - 1080.0).abs() < 1e-9
            );
            assert_eq!(folder.ok(&format!("expand {file} -o y.npy"))["ranks"], report["ranks"]);
            let error = folder.load::<T>("y.npy").relative_error(&x).unwrap();
            let agrees = (error - number(&report["error"])).abs() < 1e3 * T::EPSILON.max(1e-12);
            assert!(error <= 0.02 && agrees, "{flags}: {error} and {report}");
        }
    }
}

#[test]
fn real_arrays() {
    every_format_reports_its_true_error::<f64>();
    every_format_reports_its_true_error::<f32>();
}

#[test]
fn complex_arrays() {
    every_format_reports_its_true_error::<Complex64>();
    every_format_reports_its_true_error::<Complex32>();
}

#[test]
fn the_readme_command_prints_ranks_ratio_and_error() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let readme = std::fs::read_to_string(root.join("README.md")).unwrap();
    let line = readme
        .lines()
        .find_map(|line| line.strip_prefix("cargo run --release -p tenrail-cli -- "))
        .unwrap();
    let output = Folder::new().command(line).current_dir(root).output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    let field = |key: &str| text.lines().find_map(|line| line.strip_prefix(key)).unwrap().trim();
    assert!(output.status.success() && output.stderr.is_empty() && field("ranks").contains(", "));
    assert!(
        field("ratio").parse::<f64>().unwrap() > 10.0
            && field("error").parse::<f64>().unwrap() <= 0.03
    );
}

#[test]
fn a_matrix_becomes_an_operator_and_comes_back() {
    let folder = Folder::new();
    let x = Tensor::from_fn(&[16, 16], |i| [2.0, -1.0, 0.0][i[0].abs_diff(i[1]).min(2)]).unwrap();
    folder.save("x.npy", &x);
    assert_eq!(
        folder.ok("compress x.npy --format tt-matrix --tol 1e-12")["ranks"],
        json!([3, 3, 3])
    );
    let report =
        folder.ok("compress x.npy --format tt-matrix --shape 4x2,4x8 --tol 1e-12 -o a.npz");
    assert_eq!((&report["shape"], &report["modes"]), (&json!([16, 16]), &json!([[4, 2], [4, 8]])));
    folder.ok("expand a.npz -o y.npy");
    assert!(folder.load::<f64>("y.npy").relative_error(&x).unwrap() < 1e-12);
}

#[test]
fn the_status_says_whether_the_goal_was_met() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    let capped = folder.report("compress x.npy --tol 1e-9 --rank 2,3 -o best.tnr", 3);
    assert_eq!((&capped["ranks"], &capped["converged"]), (&json!([2, 3]), &json!(false)));
    assert_eq!(folder.ok("info best.tnr")["ranks"], json!([2, 3]));
    assert_eq!(folder.ok("compress x.npy --rank 2")["converged"], true);
    assert_eq!(folder.ok("compress x.npy")["default_tol"], 0.01);
    assert!(
        String::from_utf8_lossy(&folder.run("compress x.npy", 0).stdout)
            .contains("neither --tol nor --rank")
    );
    assert_eq!(
        folder.ok("compress x.npy --format cp --rank 3 --tol 0 --max-iters 7")["iterations"],
        7
    );
    assert_eq!(
        folder.report("compress x.npy --format cp --rank 3 --max-iters 1", 3)["converged"],
        false
    );
    let lowered = folder.ok("compress x.npy --format tucker --rank 11");
    assert!(lowered["ranks"] == json!([9, 10, 11]) && lowered["notes"].is_array());
}

#[test]
fn a_start_is_continued_and_a_seed_repeats() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    for format in ["cp", "tucker"] {
        let line =
            format!("compress x.npy --format {format} --rank 3 --tol 0 --seed 5 --threads 2");
        let first = folder.ok(&format!("{line} --max-iters 3 -o a.tnr"));
        folder.ok(&format!("{line} --max-iters 3 -o b.tnr"));
        assert_eq!(
            std::fs::read(folder.path("a.tnr")).unwrap(),
            std::fs::read(folder.path("b.tnr")).unwrap()
        );
        let resumed = folder.ok(&format!("{line} --max-iters 2 --start a.tnr"));
        assert!(number(&resumed["error"]) < number(&first["error"]) && resumed["iterations"] == 2);
    }
    folder.refuses("compress x.npy --format cp --rank 3 --start a.tnr", "tucker");
}

#[test]
fn any_scale_gives_the_same_ranks() {
    let folder = Folder::new();
    for format in ["tt", "qtt", "tucker", "cp"] {
        let ranks = [1.0, 1e-300, 1e300].map(|scale| {
            folder.save("x.npy", &smooth::<f64>().map(|x| x * scale));
            folder.ok(&format!("compress x.npy --format {format} --tol 0.01 -o net.npz"))["ranks"]
                .take()
        });
        assert!(ranks[0] == ranks[1] && ranks[0] == ranks[2], "{format}: {ranks:?}");
    }
}

#[test]
fn quiet_prints_nothing_and_an_idle_flag_is_named() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    let output = folder.run("compress x.npy --tol 1e-9 --rank 1 --quiet", 3);
    assert!(output.stdout.is_empty() && output.stderr.is_empty());
    assert!(
        String::from_utf8_lossy(&folder.run("info x.npy --method qr", 0).stderr)
            .contains("no effect")
    );
}

#[test]
fn the_help_of_every_command_has_an_example() {
    let folder = Folder::new();
    let help = |line: &str| String::from_utf8(folder.run(line, 0).stdout).unwrap();
    let overview = help("--help");
    let rows = overview.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names: Vec<&str> = rows.map_while(|row| row.split_whitespace().next()).collect();
    assert!(names.contains(&"compress"));
    for name in names.into_iter().filter(|&name| name != "help") {
        assert!(
            help(&format!("{name} --help")).contains(&format!("\n  tenrail {name} ")),
            "{name}"
        );
    }
}
