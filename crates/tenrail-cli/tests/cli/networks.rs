use serde_json::{Value, json};
use tenrail::formats::Scaled;
use tenrail::prelude::*;

use crate::{Folder, number, smooth};

/// Complex networks of every format and folding, all of the shape 6 x 10.
fn save_all(folder: &Folder) -> Vec<String> {
    let rng = &mut Rng::new(1);
    let mut train = |modes: &[usize]| Tt::<Complex64>::random(modes, 3, rng).unwrap();
    let fold = |modes: &[usize]| Folding::new(&[6, 10], modes).unwrap();
    let networks: [Folded<Complex64>; 8] = [
        train(&[6, 10]).into(),
        Folded::new(train(&[4, 3, 5]), fold(&[4, 3, 5])).unwrap(),
        Folded::new(train(&[2; 6]), fold(&[2; 6])).unwrap(),
        Folded::new(train(&[5, 4, 4]), fold(&[4, 4, 5]).with_mode_order(&[2, 0, 1]).unwrap())
            .unwrap(),
        TtMatrix::from_train(train(&[4, 15]), &[2, 3], &[2, 5]).unwrap().into(),
        Folded::new(BlockTt::from_train(train(&[2, 3, 10])).unwrap(), fold(&[2, 3, 10])).unwrap(),
        Folded::new(Cp::random(&[4, 3, 5], 3, rng).unwrap(), fold(&[4, 3, 5])).unwrap(),
        Tucker::random(&[6, 10], &[3, 3], rng).unwrap().into(),
    ];
    let names: Vec<String> = (0..networks.len()).map(|k| format!("{k}.tnr")).collect();
    names.iter().zip(networks).for_each(|(name, network)| folder.save_network(name, network));
    names
}

#[test]
fn norms_and_inner_products_are_those_of_the_arrays() {
    let folder = Folder::new();
    let mut names = save_all(&folder);
    folder.save("real.npy", &Tensor::<f32>::random(&[6, 10], &mut Rng::new(2)).unwrap());
    names.push("real.npy".into());
    for x in &names {
        let dense = folder.load::<Complex64>(x);
        assert!(
            (number(&folder.ok(&format!("info {x}"))["norm"]) / dense.norm() - 1.0).abs() < 1e-6,
            "{x}"
        );
        for y in &names[..names.len() - 1] {
            let (report, exact) =
                (folder.ok(&format!("dot {x} {y}")), dense.dot(&folder.load(y)).unwrap());
            let complex = |pair: &Value| Complex64::new(number(&pair[0]), number(&pair[1]));
            let polar = complex(&report["phase"]) * 10f64.powf(number(&report["log10_abs"]));
            assert!(
                [complex(&report["value"]), polar].iter().all(|z| (z / exact - 1.0).norm() < 1e-11),
                "{x} {y}"
            );
        }
    }
}

#[test]
fn every_network_rounds_and_converts_with_its_true_error() {
    let folder = Folder::new();
    for name in save_all(&folder) {
        let exact = folder.load::<Complex64>(&name);
        let conversions = [
            "tt",
            "qtt",
            "tt-matrix",
            "tucker",
            "tt --shape 2,30",
            "cp --tol 0.3",
            "tucker --rank 2",
        ];
        let lines = conversions.map(|flags| format!("convert --format {flags}"));
        for line in
            lines.iter().map(String::as_str).chain(["round --rank 2", "round --tol 0.3", "round"])
        {
            let report = folder.ok(&format!("{line} {name} -o y.tnr --max-iters 20000"));
            let error = folder.load::<Complex64>("y.tnr").relative_error(&exact).unwrap();
            let allowed = if line.contains("--rank") {
                1.0
            } else if line.contains("--tol") {
                0.3
            } else {
                1e-12
            };
            let excess = number(&report["error"]) - error;
            let honest = excess > -1e-9 && (excess < 1e-9 || report["error_is_bound"] == true);
            assert!(error <= allowed && honest, "{line} {name}: {error} and {report}");
        }
    }
}

#[test]
fn rounding_finds_the_rank_of_a_doubled_network() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(3));
    let (train, cp) =
        (Tt::<f64>::random(&[5; 30], 3, rng).unwrap(), Cp::<f64>::random(&[5; 3], 2, rng).unwrap());
    folder.save_network("tt.npz", train.add(&train).unwrap());
    folder.save_network("cp.npz", cp.add(&cp).unwrap());
    assert_eq!(folder.ok("round tt.npz --tol 1e-6")["ranks"], json!(vec![3; 29]));
    assert_eq!(folder.ok("round cp.npz --tol 1e-6")["ranks"], json!([2]));
}

#[test]
fn a_change_of_container_keeps_the_bytes() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    folder.ok("compress x.npy --format qtt -o a.tnr");
    for line in ["a.tnr -o b.npz", "b.npz -o c.tnr", "x.npy -o y.npz", "y.npz -o z.npy"] {
        folder.ok(&format!("convert {line}"));
    }
    let bytes = |name| std::fs::read(folder.path(name)).unwrap();
    assert!(
        folder.load::<f64>("a.tnr") == folder.load("c.tnr") && bytes("x.npy") == bytes("z.npy")
    );
}

#[test]
fn what_is_out_of_range_is_null_beside_its_logarithm() {
    let folder = Folder::new();
    let ones = Tt::<f64>::ones(&[10; 1000]).unwrap();
    folder.save_network("minus.tnr", ones.scale(Scaled::from(-1.0)).unwrap());
    folder.save_network("ones.tnr", ones);
    folder.save("zero.npy", &[0.0, 0.0][..]);
    folder.save("large.npy", &[1.5e308, 1.5e308][..]);
    folder.save_network("eye.tnr", TtMatrix::<f64>::identity(&[2; 100]).unwrap());

    let info = folder.ok("info ones.tnr");
    assert!(info["norm"].is_null() && (number(&info["log10_norm"]) - 500.0).abs() < 1e-9);
    let dot = folder.ok("dot ones.tnr minus.tnr");
    assert!(dot["value"].is_null() && (number(&dot["log10_abs"]) - 1000.0).abs() < 1e-9);
    assert_eq!(dot["phase"], json!([-1.0, 0.0]));
    let zero = folder.ok("dot zero.npy large.npy");
    assert!(zero["value"] == 0.0 && zero["log10_abs"].is_null() && zero["phase"].is_null());
    assert!((number(&folder.ok("info large.npy")["log10_norm"]) - 308.326_606).abs() < 1e-6);
    assert_eq!(number(&folder.ok("info eye.tnr")["shape"][0]), 2f64.powi(100));
}
