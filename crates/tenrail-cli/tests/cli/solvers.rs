use tenrail::linalg::{eigh_generalized, least_squares, pinv, qr, svd};

use crate::*;

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().unwrap().iter().map(number).collect()
}

#[track_caller]
fn assert_near<T: Scalar>(found: Tensor<T>, exact: &Matrix<T>, tolerance: f64) {
    let error =
        found.reshape(&[exact.rows(), exact.cols()]).unwrap().relative_error(exact).unwrap();
    assert!(error < tolerance, "the error is {error:e}");
}

#[test]
fn a_made_problem_is_solved_or_ends_with_status_3() {
    let folder = Folder::new();
    folder.ok("make laplace --shape 1024 --quantized -o a.tnr");
    folder.ok("make ones --shape 1024 --quantized -o b.npz");
    let exact = Matrix::from_fn(1024, 1, |i, _| ((i + 1) * (1024 - i)) as f64 / 2.0).unwrap();
    for method in ["amen", "als", "mals"] {
        let report = folder.ok(&format!("solve a.tnr b.npz --method {method} -o x.npy"));
        assert!(number(&report["residual"]) <= 1e-8 && report["converged"] == true);
        assert_eq!(folder.load::<f64>("x.npy").shape(), [1024]);
        assert_near(folder.load("x.npy"), &exact, 1e-8);
    }
    let capped = folder.report("solve a.tnr b.npz --tol 1e-8 --rank 1 -o rough.tnr", 3);
    assert!(capped["converged"] == false && number(&capped["residual"]) > 0.1);
    folder.ok("solve a.tnr b.npz --start rough.tnr");
    assert_eq!(folder.ok("solve a.tnr b.npz --tol 0 --max-iters 3")["iterations"], 3);
    assert_eq!(
        folder.ok("solve a.tnr b.npz --rank 1,2,2,1,2,2,2,1,1")["ranks"],
        serde_json::json!([1, 2, 2, 1, 2, 2, 2, 1, 1])
    );
    folder.ok("make random --shape 32^2 --rank 3 -o other.tnr");
    folder.refuses("solve a.tnr other.tnr", "10 modes");
    folder.run("solve a.tnr b.npz --method newton", 2);
}

#[test]
fn dense_systems_least_squares_and_the_pseudo_inverse_match_dense() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(1));
    for (rows, cols, count) in [(30, 30, 1), (30, 30, 3), (36, 14, 2), (7, 12, 1)] {
        let (a, b) = (
            Matrix::<f64>::random(rows, cols, rng).unwrap(),
            Matrix::<Complex64>::random(rows, count, rng).unwrap(),
        );
        folder.save("a.npy", &a);
        folder.save("b.npy", &b);
        assert_eq!(folder.ok("solve a.npy b.npy --tol 1e-10 -o x.npy")["dtype"], "complex128");
        assert_near(
            folder.load("x.npy"),
            &least_squares(a.map(Complex64::from).view(), b.view()).unwrap(),
            1e-6,
        );
        folder.ok("pinv a.npy --tol 1e-10 -o p.tnr");
        assert_near(folder.load("p.tnr"), &pinv(a.view()).unwrap(), 1e-5);
    }
    let (q, b) = (
        qr(Matrix::<f64>::random(20, 12, rng).unwrap().view()).unwrap().q,
        Matrix::random(20, 1, rng).unwrap(),
    );
    folder.save("q.npy", &q);
    folder.save("b.npy", b.as_slice());
    let plain = q.adjoint().matmul(b.view()).unwrap();
    folder.ok("solve q.npy b.npy --ridge 3 -o x.npy");
    assert_near(folder.load("x.npy"), &plain.map(|value| value / 4.0), 1e-7);
    folder.ok("solve q.npy b.npy --lasso 1 -o x.npy");
    assert_near(folder.load("x.npy"), &plain.map(|value| value - value.clamp(-0.5, 0.5)), 1e-7);
}

#[test]
fn spectra_match_dense_and_closed_forms() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(2));
    folder.ok("make chain --sites 100 --couplings 0,0,0 --fields 0,2 -o z.tnr");
    let found = folder.ok("eig z.tnr");
    let [value, bound] = ["values", "error_bounds"].map(|key| numbers(&found[key])[0]);
    assert!((value + 100.0).abs() < bound.min(1e-9) && bound < 1e-5);

    let a = Matrix::<f64>::random(40, 24, rng).unwrap();
    let gram = a.adjoint().matmul(a.view()).unwrap();
    folder.save("a.npy", &a);
    folder.save("gram.npy", &gram);
    folder.ok("make laplace --shape 4,6 -o b.npz");
    let metric = folder.load::<f64>("b.npz").into_matrix(1).unwrap();
    let values =
        numbers(&folder.ok("eig gram.npy -k 3 --largest --metric b.npz -o v.npz")["values"]);
    let exact = eigh_generalized(gram.view(), metric.view()).unwrap().values;
    assert!(
        values
            .iter()
            .zip(exact.iter().rev())
            .all(|(value, exact)| (value / exact - 1.0).abs() < 1e-10)
    );
    let vectors = folder.load::<f64>("v.npz").into_matrix(1).unwrap();
    let mut scaled = metric.matmul(vectors.view()).unwrap();
    scaled.scale_cols(&values);
    assert_near(scaled.into(), &gram.matmul(vectors.view()).unwrap(), 1e-7);

    let exact = svd(a.view()).unwrap().values;
    for (flag, expected) in [("", [exact[0], exact[1]]), ("--smallest", [exact[23], exact[22]])] {
        let values = numbers(
            &folder.ok(&format!("svd a.npy -k 2 {flag} --left u.npy --right v.tnr"))["values"],
        );
        assert!(values.iter().zip(expected).all(|(value, exact)| (value - exact).abs() < 1e-9));
        let mut left = folder.load::<f64>("u.npy").into_matrix(1).unwrap();
        left.scale_cols(&values);
        assert_near(left.into(), &a.matmul(folder.load("v.tnr").matrix(1).unwrap()).unwrap(), 1e-7);
    }
    folder.save("skew.npy", &Matrix::<f64>::random(6, 6, rng).unwrap());
    folder.refuses("eig skew.npy", "not Hermitian");
    folder.refuses("eig a.npy", "not square");
    folder.refuses("eig gram.npy -k 25", "the dimension is 24");
}

#[test]
fn canonical_correlations_are_the_cosines_of_principal_angles() {
    let (folder, rng) = (Folder::new(), &mut Rng::new(3));
    let views = [12, 5, 4].map(|features| Matrix::<f64>::random(101, features, rng).unwrap());
    ["x.npy", "y.npy", "z.npy"].iter().zip(&views).for_each(|(name, view)| folder.save(name, view));
    let basis = |view: &Matrix<f64>| {
        let with_mean =
            Matrix::from_fn(
                101,
                view.cols() + 1,
                |i, j| if j == 0 { 1.0 } else { view[(i, j - 1)] },
            )
            .unwrap();
        qr(with_mean.view()).unwrap().q
    };
    let exact = svd(basis(&views[0]).adjoint().matmul(basis(&views[1]).view()).unwrap().view())
        .unwrap()
        .values;
    let values = numbers(&folder.ok("cca x.npy y.npy -k 3 -o w.npz")["values"]);
    assert!(values.iter().zip(&exact[1..]).all(|(value, exact)| (value - exact).abs() < 1e-9));
    assert_eq!(
        (folder.load::<f64>("w-0.npz").shape(), folder.load::<f64>("w-1.npz").shape()),
        (&[12, 3][..], &[5, 3][..])
    );
    assert_eq!(
        numbers(&folder.ok("cca x.npy y.npy z.npy -k 2 -o a.npy -o b.npy -o c.tnr")["values"])
            .len(),
        2
    );
    assert_eq!(folder.load::<f64>("c.tnr").shape(), [4, 2]);
    let unit = |j: usize| 10f64.powi(j as i32 - 6);
    let mixed = Matrix::from_fn(101, 12, |i, j| (views[0][(i, j)] + 50.0) * unit(j)).unwrap();
    folder.save("units.npy", &mixed);
    let same = numbers(&folder.ok("cca units.npy y.npy -k 3 -o u.npy")["values"]);
    assert!(same.iter().zip(&values).all(|(a, b)| (a - b).abs() < 1e-9));
    let [plain, scaled] = ["w-0.npz", "u-0.npy"].map(|name| folder.load::<f64>(name).into_vec());
    assert!((0..36).all(|k| (plain[k].abs() - scaled[k].abs() * unit(k / 3)).abs() < 1e-6));
    let feature = Tensor::from_fn(&[101], |i| views[0][(i[0], 4)]).unwrap();
    folder.save("feature.npy", &feature);
    assert!((numbers(&folder.ok("cca x.npy feature.npy")["values"])[0] - 1.0).abs() < 1e-9);
    folder.save("short.npy", &Matrix::<f64>::random(100, 3, rng).unwrap());
    folder.refuses("cca x.npy short.npy", "100 rows");
    // So high a threshold leaves one feature.
    folder.ok("cca x.npy feature.npy --sparsity 0.99 -o s.npy");
    let sparse = folder.load::<f64>("s-0.npy").into_vec();
    assert_eq!(sparse.iter().filter(|&&weight| weight != 0.0).count(), 1);
    folder.run("cca x.npy y.npy --sparsity 0.3,0.3 --ridge 1", 2);
}

#[test]
fn a_padded_right_hand_side_suits_a_dense_matrix_and_a_poor_rank_is_warned_of() {
    let (folder, b) = (Folder::new(), Matrix::from_fn(12, 1, |i, _| i as f64).unwrap());
    folder.save("a.npy", &Matrix::from_fn(12, 12, |i, j| 2.0 * f64::from(i == j)).unwrap());
    folder.save("b.npy", b.as_slice());
    folder.ok("compress b.npy --format qtt --tol 1e-12 -o b.tnr");
    folder.ok("solve a.npy b.tnr -o x.npy");
    assert_near(folder.load("x.npy"), &b.map(|value| value / 2.0), 1e-7);

    folder.ok("make laplace --shape 1024 --quantized -o a.tnr");
    folder.ok("make ones --shape 1024 --quantized -o ones.tnr");
    let warnings = folder.run("solve a.tnr ones.tnr --rank 1", 0).stderr;
    assert!(String::from_utf8_lossy(&warnings).contains("raise --rank"));
}
