//! Trees, rings, the choice of format, constraints, sparse input and completion.

use serde_json::json;
use tenrail::Tensor;
use tenrail::prelude::*;

use crate::{Folder, number, smooth};

#[test]
fn every_further_format_and_method_writes_what_it_reports() {
    let (folder, x) = (Folder::new(), smooth::<Complex64>());
    folder.save("x.npy", &x);
    let choices = [
        "ht",
        "ht --method root-to-leaves --tree (2,0,1)",
        "ht --shape 3,3,10,12",
        "ring",
        "ring --method als",
        "tt --method als",
        "qtt --method mals",
        "auto",
    ];
    for (choice, name) in choices.iter().zip(["net.tnr", "net.npz"].iter().cycle()) {
        let report = folder.ok(&format!("compress x.npy --tol 0.01 --format {choice} -o {name}"));
        let (error, reported) =
            (folder.load::<Complex64>(name).relative_error(&x).unwrap(), number(&report["error"]));
        assert!(error <= reported + 1e-9 && reported <= 0.01, "{choice}");
        assert!(report["error_is_bound"] == true || reported - error < 1e-9, "{choice}");
        assert_eq!(folder.ok(&format!("info {name}"))["parameters"], report["parameters"]);
    }
    let size = |format: &str| {
        number(&folder.ok(&format!("compress x.npy --format {format}"))["parameters"])
    };
    assert!(["tt", "tucker", "ht"].into_iter().all(|format| size("auto") <= size(format)));
    assert_eq!(
        folder.report("compress x.npy --format ht --tol 1e-9 --rank 2", 3)["tree"],
        "(0,(1,2))"
    );
    folder.run("compress x.npy --format ht --tree (0,0,1)", 2);
    folder.refuses("compress x.npy --tree (0,1,2)", "has a tree");
}

#[test]
fn trees_and_rings_convert_and_round() {
    let (folder, x) =
        (Folder::new(), Cp::<f64>::random(&[5, 6, 4, 5], 2, &mut Rng::new(0)).unwrap());
    folder.save_network("0.tnr", x.clone());
    for (step, format) in
        ["ht", "ring", "ht", "tucker", "ring", "tt", "ht", "cp"].iter().enumerate()
    {
        let name = format!("{}.tnr", step + 1);
        assert_eq!(
            folder.ok(&format!("convert {step}.tnr --format {format} --tol 1e-9 -o {name}"))["format"],
            *format
        );
        assert!(folder.load::<f64>(&name).relative_error(&x.to_dense().unwrap()).unwrap() < 1e-8);
        assert!(
            (number(&folder.ok(&format!("dot {name} {name}"))["value"]) / x.dot(&x).unwrap() - 1.0)
                .abs()
                < 1e-8
        );
    }
    assert_eq!(folder.ok("round 1.tnr --rank 1")["ranks"], json!([1, 1, 1, 1, 1, 1]));
    assert_eq!(folder.ok("round 2.tnr")["ranks"], json!([2, 2, 2, 1]));
}

#[test]
fn nonnegative_tucker_has_no_negative_number_and_warns_of_negative_data() {
    let (folder, mut x) = (Folder::new(), smooth::<f64>());
    x[[0, 0, 0]] = -0.1;
    folder.save("x.npy", &x);
    let report = folder
        .ok("compress x.npy --format tucker --rank 2 --nonneg --tol 0 --max-iters 30 -o net.tnr");
    assert!(report["notes"][0].as_str().unwrap().contains("negative"));
    let network = Source::open(folder.path("net.tnr")).unwrap().read_network::<f64>().unwrap();
    let tenrail::formats::AnyNetwork::Tucker(tucker) = network.network() else {
        panic!("{report}")
    };
    assert!(
        tucker
            .factors()
            .iter()
            .flat_map(Matrix::as_slice)
            .chain(tucker.core().as_slice())
            .all(|&value| value >= 0.0)
    );
    folder.refuses(
        "compress x.npy --format ring --method als --nonneg",
        "cannot be kept nonnegative",
    );
}

#[test]
fn a_sparse_array_too_large_to_expand_is_compressed() {
    let folder = Folder::new();
    std::fs::write(folder.path("x.tns"), "1 1 1 3\n20000 20000 20000 4\n").unwrap();
    let info = folder.ok("info x.tns");
    assert_eq!(
        (&info["format"], &info["parameters"], number(&info["norm"])),
        (&json!("sparse"), &json!(2), 5.0)
    );
    for format in ["tt", "qtt", "tucker", "cp"] {
        let report = folder.ok(&format!("compress x.tns --format {format} --tol 1e-9 -o net.tnr"));
        assert!(number(&report["error"]) < 1e-9 && report["ranks"][0] == 2, "{report}");
        assert!((number(&folder.ok("dot net.tnr net.tnr")["value"]) - 25.0).abs() < 1e-7);
    }
    assert!((number(&folder.ok("dot net.tnr x.tns")["value"]) - 25.0).abs() < 1e-7);
    assert_eq!(folder.ok("compress x.tns")["default_rank"], 16);
    folder.refuses("compress x.tns --format ht", "cannot fit in memory");
}

#[test]
fn complete_fills_in_nan_a_mask_and_what_a_list_omits() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(0));
    let truth = Cp::<f64>::random(&[14, 15, 16], 2, rng).unwrap().to_dense().unwrap();
    let x = truth.map(|value| if rng.uniform() < 0.4 { value } else { f64::NAN });
    folder.save("x.npy", &x);
    folder.save("spoiled.npy", &x.map(|value| if value.is_nan() { 99.0 } else { value }));
    folder.save("mask.npy", &x.map(|value| f64::from(!value.is_nan())));
    folder.ok("convert x.npy -o x.tns");
    folder.ok("complete x.npy --rank 2 --format tucker -o start.tnr");
    let lines = [
        "x.npy",
        "x.tns --format tt",
        "spoiled.npy --mask mask.npy --format tucker",
        "x.npy --method iht --rank 2 --tol 1e-9",
        "x.npy --start start.tnr",
    ];
    for line in lines {
        let report = folder.ok(&format!("complete {line} -o filled.npy"));
        assert!(number(&report["error"]) < 1e-8 && report["ranks"][0] == 2, "{line}: {report}");
        assert!(folder.load::<f64>("filled.npy").relative_error(&truth).unwrap() < 1e-7, "{line}");
    }
    assert!(
        number(&folder.report("complete x.npy --rank 1 --tol 1e-6", 3)["held_out_error"]) > 0.1
    );

    folder.save(
        "gap.npy",
        &Tensor::from_fn(&[4, 5], |i| if i[0] == 2 { f64::NAN } else { 1.0 }).unwrap(),
    );
    assert!(folder.ok("complete gap.npy")["notes"][0].as_str().unwrap().contains("no known entry"));
    folder.save("none.npy", &Tensor::filled(&[3, 3], f64::NAN).unwrap());
    folder.refuses("complete none.npy", "no entry is known");
    folder.refuses("complete x.npy --mask gap.npy", "the mask has the shape");
    folder.run("complete x.npy --method iht", 2);
}
