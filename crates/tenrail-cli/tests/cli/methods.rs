//! The methods beside the sweeps, and time evolution.

use std::f64::consts::PI;

use crate::*;

#[test]
fn every_method_of_solve_and_eig_agrees_with_the_sweeps() {
    let folder = Folder::new();
    folder.ok("make laplace --shape 8^4 -o a.tnr");
    folder.ok("make random --shape 8^4 --rank 2 -o b.tnr");
    folder.ok("solve a.tnr b.tnr --tol 1e-10 -o swept.npy");
    for method in ["cg", "gmres", "richardson", "riemann"] {
        let report = folder.ok(&format!("solve a.tnr b.tnr --method {method} --tol 1e-6 -o x.npy"));
        assert!(number(&report["residual"]) <= 1e-6);
        assert!(
            folder.load::<f64>("x.npy").relative_error(&folder.load::<f64>("swept.npy")).unwrap()
                < 1e-4
        );
    }
    folder.refuses("solve a.tnr b.tnr --method cg --ridge 1", "without a penalty");
    for method in ["lobpcg", "lanczos", "pinvit", "riemann"] {
        let report = folder.ok(&format!("eig a.tnr --method {method} --tol 1e-6"));
        assert!((number(&report["values"][0]) - 8.0 * (1.0 - (PI / 9.0).cos())).abs() < 1e-10);
    }
}

#[test]
fn evolve_damps_two_sine_waves_each_at_its_own_rate() {
    let folder = Folder::new();
    let state = |time: f64| {
        let wave = |k: f64, i: &[usize]| {
            i.iter()
                .map(|&i| {
                    (k * PI * (i + 1) as f64 / 9.0).sin()
                        * (time * (2.0 * (k * PI / 9.0).cos() - 2.0)).exp()
                })
                .product::<f64>()
        };
        Tensor::from_fn(&[8; 3], |i| wave(1.0, i) + wave(3.0, i)).unwrap()
    };
    folder.ok("make laplace --shape 8^3 -o a.tnr");
    folder.save("x.npy", &state(0.0));
    for (method, tolerance) in
        [("strang", 1e-9), ("lie", 1e-9), ("factors", 1e-5), ("retraction", 1e-3)]
    {
        let report = folder.ok(&format!(
            "evolve a.tnr x.npy --time -0.5 --steps 40 --method {method} --tol 1e-3 -o y.npy"
        ));
        assert_eq!(report["ranks"], serde_json::json!([2, 2]));
        assert!(
            folder.load::<f64>("y.npy").relative_error(&state(0.5)).unwrap() < tolerance,
            "{method}"
        );
    }
    folder.report("evolve a.tnr x.npy --time -0.5 --steps 20 --tol 1e-6 --rank 1", 3);
    folder.run("evolve a.tnr x.npy --time 1 --steps 0", 2);
}

#[test]
fn riemannian_completion_fills_in_a_planted_array() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(1));
    let truth =
        Tensor::from_fn(&[12; 3], |i| 2.0 + (0.4 * (i[0] + i[1] + i[2]) as f64).sin()).unwrap();
    folder
        .save("known.npy", &truth.map(|value| if rng.uniform() < 0.5 { value } else { f64::NAN }));
    for format in ["tt", "tucker"] {
        folder.ok(&format!("complete known.npy --method riemann --format {format} --rank 3 --tol 1e-8 -o filled.npy"));
        assert!(folder.load::<f64>("filled.npy").relative_error(&truth).unwrap() < 1e-6);
    }
    folder.run("complete known.npy --method riemann --format cp --rank 3", 2);
}
