//! `fit` and `predict`.

use tenrail::prelude::*;

use crate::{Folder, number};

/// Writes 80 samples of 3 x 4 for training and 40 for testing, with matrix targets and with labels.
fn data() -> Folder {
    let (folder, rng) = (Folder::new(), &mut Rng::new(4));
    for (name, count) in [("", 80), ("_test", 40)] {
        let x = Tensor::<f64>::random(&[count, 3, 4], rng).unwrap();
        let y = Tensor::from_fn(&[count, 2, 2], |i| {
            10.0 + (1 + i[1] + 2 * i[2]) as f64 * x[[i[0], 1, 2]]
        });
        let labels = (0..count).map(|i| if x[[i, 1, 2]] > 0.0 { "7\n" } else { "-3\n" });
        std::fs::write(folder.path(&format!("labels{name}.csv")), labels.collect::<String>())
            .unwrap();
        folder.save(&format!("x{name}.npy"), &x);
        folder.save(&format!("y{name}.npy"), &y.unwrap());
    }
    folder
}

#[test]
fn values_keep_their_shape_and_score_about_the_training_mean() {
    let folder = data();
    let chosen = folder.ok("fit hopls x.npy y.npy -o m.tnr");
    assert!(
        number(&chosen["cv_score"]) > 0.9 && chosen["settings"]["components"].is_u64(),
        "{chosen}"
    );
    assert_eq!(folder.ok("info m.tnr")["settings"], chosen["settings"]);

    folder.ok("fit hopls x.npy y.npy --set components=1 --set rank=1 -o m.tnr");
    let score = number(&folder.ok("predict m.tnr x_test.npy --truth y_test.npy -o p.npy")["score"]);
    let [training, truth, predicted] =
        ["y.npy", "y_test.npy", "p.npy"].map(|name| folder.load::<f64>(name));
    assert_eq!(predicted.shape(), [40, 2, 2]);
    let mean = |k: usize| training.as_slice().iter().skip(k % 4).step_by(4).sum::<f64>() / 80.0;
    let squares = |guess: &dyn Fn(usize) -> f64| {
        truth.as_slice().iter().enumerate().map(|(k, y)| (y - guess(k)).powi(2)).sum::<f64>()
    };
    assert!((score - (1.0 - squares(&|k| predicted.as_slice()[k]) / squares(&mean))).abs() < 1e-12);
}

#[test]
fn integers_are_labels_unless_the_task_says_otherwise() {
    let folder = data();
    let fitted = folder.ok("fit hopls x.npy labels.csv -o m.tnr");
    assert_eq!(fitted["classes"], serde_json::json!(["-3", "7"]));
    let score =
        number(&folder.ok("predict m.tnr x_test.npy --truth labels_test.csv -o p.npy")["score"]);
    let (predicted, truth) = (folder.load::<f64>("p.npy"), folder.load::<f64>("labels_test.csv"));
    let right = predicted.as_slice().iter().zip(truth.as_slice()).filter(|(a, b)| a == b).count();
    assert!(score == right as f64 / 40.0 && score > 0.75, "{score}");
    folder.ok("predict m.tnr x_test.npy --give scores -o s.npy");
    assert_eq!(folder.load::<f64>("s.npy").shape(), [40, 2]);
    assert_eq!(folder.ok("fit hopls x.npy labels.csv --task regression")["task"], "regression");
}

#[test]
fn mistakes_are_named() {
    let folder = data();
    let listed = folder.ok("fit --list")["models"].to_string();
    for name in
        ["hoda", "stm", "khopls", "kholrr", "cp-regression", "tt-regression", "gp", "exm", "convac"]
    {
        assert!(listed.contains(&format!("\"{name}\"")), "{name}");
    }
    folder.refuses("fit hopls x.npy y_test.npy", "80 samples, but 40 targets");
    folder.refuses("fit hopls x.npy y.npy --set ranks=2", "no setting `ranks`");
    folder.refuses("fit hopls x.npy y.npy --set rank=few", "`rank` must be");
    for line in ["fit nothing x.npy y.npy", "fit hopls x.npy", "fit hopls x.npy y.npy -o m.npy"] {
        folder.run(line, 2);
    }
    folder.ok("fit hoda x.npy labels.csv -o m.tnr");
    folder.refuses("predict m.tnr y.npy", "[3, 4]");
    folder.refuses("predict x.npy x.npy", "not a .tnr file");
    folder.refuses("expand m.tnr -o z.npy", "holds a model");
}
