use std::fs;

use tenrail::prelude::*;

use crate::{Folder, smooth};

#[test]
fn a_plot_has_the_panels_of_its_result() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    folder.save(
        "s.npy",
        &Tensor::from_fn(&[200], |t| (t[0] as f64).sin() + (t[0] as f64 / 7.0).cos()).unwrap(),
    );
    folder.ok("make laplace --shape 8,8 -o a.tnr");
    for (line, titles) in [
        ("compress x.npy --rank 3", &["Tensor train: 153 numbers", "Ranks", "Singular values"][..]),
        ("compress x.npy --format cp --rank 2", &["Weights", "Factor of mode 2", "Convergence"]),
        ("compress x.npy --format tucker --rank 2", &["core", "mode 2"]),
        ("eig a.tnr -k 3", &["Eigenvalues", "Convergence"]),
        ("separate s.npy -k 2", &["Source 2 of 2"]),
    ] {
        folder.ok(&format!("{line} --plot p.svg"));
        let svg = fs::read_to_string(folder.path("p.svg")).unwrap();
        titles.iter().for_each(|title| {
            assert!(svg.contains(&format!(">{title}</text>")), "{line}: {title}")
        });
    }
    folder.ok("info a.tnr --plot p.PNG");
    assert_eq!(folder.load::<f64>("p.PNG").shape()[1..], [2000, 3]);
}

#[test]
fn a_plot_that_cannot_be_made_says_so() {
    let folder = Folder::new();
    folder.save("x.npy", &smooth::<f64>());
    folder.run("compress absent.npy --plot p.pdf", 2);
    folder.refuses("compress absent.npy --plot nowhere/p.svg", "cannot write");
    let warning = folder.run("dot x.npy x.npy --plot p.svg", 0).stderr;
    assert!(
        String::from_utf8_lossy(&warning).contains("nothing to draw")
            && !folder.path("p.svg").exists()
    );
}

#[cfg(unix)]
#[test]
fn a_name_stays_text_in_an_svg() {
    let (folder, name) = (Folder::new(), "<script>&\u{1}.npy");
    folder.save(name, &smooth::<f64>());
    folder.ok(&format!("compress {name} --plot p.svg"));
    let svg = fs::read_to_string(folder.path("p.svg")).unwrap();
    assert!(svg.contains(">&lt;script&gt;&amp;\u{fffd}.npy</text>") && !svg.contains("<script"));
}
