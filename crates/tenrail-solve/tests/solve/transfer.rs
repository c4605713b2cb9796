use tenrail_core::linalg::eig;
use tenrail_core::{MatRef, Stop};
use tenrail_solve::{Eigensolver, TransferSolver};

use crate::*;

fn check<T: Scalar>(sizes: &[usize], turn: T, seed: u64) {
    let positive = operator::<T>(sizes, sizes, 2, seed);
    let positive = positive
        .train()
        .map_cores(|_, core| Ok(core.map(|x| x.scale(0.2) + T::from_f64(x.modulus()))));
    let a = TtMatrix::from_train(positive.unwrap(), sizes, sizes).unwrap().scale(turn).unwrap();
    let matrix = dense(&a);
    let exact = eig(matrix.view())
        .unwrap()
        .values
        .into_iter()
        .max_by(|a, b| a.norm().total_cmp(&b.norm()))
        .unwrap();
    for step in STEPS {
        let pair = TransferSolver::new(1e-9).step(step).solve(&a).unwrap().converged().unwrap();
        let (value, right, left) =
            (pair.value.value().unwrap(), column(&pair.right), column(&pair.left));
        assert!((value.cast::<C>() / exact - 1.0).norm() < 1e-12, "{step:?}");
        assert_near(&times(&matrix, &right), &right.map(|x| x * value), 1e-8);
        assert_near(&cross(&matrix, &left), &left.map(|x| x * value.conj()), 1e-8);
    }
}

proptest::proptest! {
    #![proptest_config(seeded(8))]

    #[test]
    fn dominant_pairs_match_dense(sizes in proptest::collection::vec(2..4usize, 1..5), seed in 0..99u64) {
        check::<f64>(&sizes, -1e40, seed);
        check::<C>(&sizes, C::new(0.6, 0.8), seed);
    }
}

/// The couplings within a row of Ising spins.
fn within_row(spins: usize, coupling: f64) -> TtMatrix<f64> {
    let core = |k: usize| {
        let shape = [if k == 0 { 1 } else { 2 }, 2, if k + 1 == spins { 1 } else { 2 }];
        Tensor::from_fn(&shape, |i| {
            let weight =
                if k == 0 { 1.0 } else { (coupling * if i[0] == i[1] { 1.0 } else { -1.0 }).exp() };
            weight * f64::from(shape[2] == 1 || i[1] == i[2])
        })
    };
    let weights = Tt::new((0..spins).map(|k| core(k).unwrap()).collect()).unwrap();
    TtMatrix::from_diagonal(&weights).unwrap()
}

#[test]
fn an_ising_strip_has_the_value_of_its_symmetric_form_and_onsagers_free_energy() {
    let coupling = 0.3f64;
    let bond = [coupling, -coupling, -coupling, coupling].map(f64::exp);
    let between =
        |spins| TtMatrix::rank_one(&vec![MatRef::new(&bond, 2, 2).unwrap(); spins]).unwrap();
    let value = |spins| {
        let a = between(spins).matmul(&within_row(spins, coupling)).unwrap();
        TransferSolver::new(1e-5).solve(&a).unwrap().converged().unwrap().value.value().unwrap()
    };
    let (half, strips) = (within_row(30, 0.5 * coupling), [value(30), value(31)]);
    let symmetric = half.matmul(&between(30)).unwrap().matmul(&half).unwrap();
    let pairs =
        Eigensolver::new(1e-5).largest(true).solve(&symmetric).unwrap().converged().unwrap();
    assert_values(&pairs.values, [strips[0]], 1e-8);
    let (cosh, sinh) = ((2.0 * coupling).cosh(), (2.0 * coupling).sinh());
    let angle = |k: usize| (std::f64::consts::PI * (k as f64 + 0.5) / 32.0).cos();
    let term = |at: usize| (cosh * cosh - sinh * (angle(at / 32) + angle(at % 32))).ln();
    let onsager = 2f64.ln() + (0..1024).map(term).sum::<f64>() / 2048.0;
    assert_values(&[(strips[1] / strips[0]).ln()], [onsager], 1e-8);
}

#[test]
fn an_operator_with_no_dominant_value_says_so() {
    let solve = |entries: [f64; 4]| {
        let site = MatRef::new(&entries, 2, 2).unwrap();
        let a = TtMatrix::rank_one(&[site, Matrix::identity(3).unwrap().view()]).unwrap();
        TransferSolver::new(1e-9).solve(&a).unwrap()
    };
    // A rotation, and a Jordan block.
    for entries in [[0.0, -1.0, 1.0, 0.0], [1.0, 1.0, 0.0, 1.0]] {
        let fit = solve(entries);
        let is_right = (fit.value.value.value().unwrap() - 1.0).abs() < 1e-7;
        assert!(fit.report.stop != Stop::Converged || (is_right && entries[0] == 1.0), "{fit:?}");
    }
    assert!(solve([0.0; 4]).value.value.is_zero());
    assert!(TransferSolver::new(1e-9).solve(&operator::<f64>(&[2, 3], &[3, 2], 1, 0)).is_err());
}
