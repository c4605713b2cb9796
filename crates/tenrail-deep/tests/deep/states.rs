//! Entanglement, MERA and PEPS against dense states.

use tenrail_core::{
    Complex64, Matrix, Rng, Scalar, Stop, Stored, Tensor, Truncation, einsum, mode_product,
};
use tenrail_decomp::TtSvd;
use tenrail_deep::{Entanglement, Mera, MeraFit, MeraLayout, Peps, Spectrum, Trainer};
use tenrail_formats::{DimensionTree, Ht, Network, Tt};

use crate::{assert_near, assert_refused, assert_same, inner_products};

fn dense_density<T: Scalar>(state: &Tensor<T>, modes: &[usize]) -> Matrix<T> {
    let matrix = state.view().matricize(modes).unwrap();
    let mut density = matrix.matmul(matrix.adjoint()).unwrap();
    density.scale(T::from_f64(state.norm().powi(-2)));
    density
}

#[track_caller]
fn assert_same_matrix<T: Scalar>(found: Matrix<T>, exact: Matrix<T>) {
    assert!(Tensor::from(found).relative_error(&exact).unwrap() < 1e-11);
}

fn check_entanglement<T: Scalar>() {
    let (rng, shape) = (&mut Rng::new(0), [2, 3, 2, 4, 2, 3]);
    let tree: DimensionTree = "((0,3),(1,(5,2),4))".parse().unwrap();
    let (train, ht) =
        (Tt::<T>::random(&shape, 4, rng).unwrap(), Ht::<T>::random(&tree, &shape, 3, rng).unwrap());
    let cuts = [
        (1..6).map(|k| (0..k).collect()).collect::<Vec<Vec<usize>>>(),
        (1..tree.node_count()).map(|k| tree.modes(k).to_vec()).collect(),
    ];
    let networks: [(&dyn Entanglement<T>, _); 2] =
        [(&train, train.to_dense().unwrap()), (&ht, ht.to_dense().unwrap())];
    for ((network, dense), cuts) in networks.into_iter().zip(cuts) {
        for modes in [&[3][..], &[0, 1], &[5, 0, 2], &[4, 3], &[0, 1, 2, 3, 4, 5]] {
            assert_same_matrix(
                network.reduced_density(modes).unwrap(),
                dense_density(&dense, modes),
            );
        }
        for (spectrum, modes) in network.spectra().unwrap().iter().zip(cuts) {
            let density = dense_density(&dense, &modes);
            assert_near(spectrum.renyi(2.0).unwrap(), -2.0 * density.norm().ln(), 1e-11);
            assert_near(
                spectrum.von_neumann(),
                Spectrum::of_density(density.view()).unwrap().von_neumann(),
                1e-10,
            );
        }
        assert_refused(network.reduced_density(&[1, 1]), "entanglement");
    }
}

#[test]
fn densities_and_entropies_of_trains_and_trees() {
    check_entanglement::<f64>();
    check_entanglement::<Complex64>();
    let pair = Tt::<f64>::unit(&[2; 400], &[0; 400])
        .unwrap()
        .scale(3f64.sqrt())
        .unwrap()
        .add(&Tt::unit(&[2; 400], &[1; 400]).unwrap())
        .unwrap();
    let spectrum = pair.scale(1e300).unwrap().scale(1e300).unwrap().spectrum(&[7, 350]).unwrap();
    let shannon = -0.75 * 0.75f64.ln() - 0.25 * 0.25f64.ln();
    for (order, exact) in [
        (0.0, 2f64.ln()),
        (1.0, shannon),
        (1.000001, shannon),
        (2.0, 1.6f64.ln()),
        (f64::INFINITY, -(0.75f64.ln())),
    ] {
        assert_near(spectrum.renyi(order).unwrap(), exact, 1e-6);
    }
    assert_refused(Tt::<f64>::zeros(&[2; 3]).unwrap().spectra(), "zero tensor");
    assert_refused(Tt::<f64>::zeros(&[2; 3]).unwrap().spectrum(&[0]), "zero tensor");
}

#[test]
fn causal_cones_and_scores_agree_with_the_dense_mera() {
    let rng = &mut Rng::new(1);
    for sites in [1, 2, 5, 8, 9, 12] {
        for layout in [MeraLayout::binary(sites, 2, 3), MeraLayout::ternary(sites, 2, 3).top(1)] {
            for periodic in [false, true] {
                let mera = Mera::random(layout.clone().periodic(periodic), rng).unwrap();
                let dense = mera.to_dense().unwrap();
                assert_near(dense.norm(), 1.0, 1e-12);
                for mut block in (0..sites)
                    .flat_map(|k| [vec![k, (k + 1) % sites], vec![k, (k + sites / 2) % sites]])
                {
                    block.dedup();
                    let (exact, size) = (dense_density(&dense, &block), 1 << block.len());
                    let operator = Matrix::random(size, size, rng).unwrap();
                    assert_near(
                        mera.expectation(&block, operator.view()).unwrap(),
                        exact.matmul(operator.view()).unwrap().trace(),
                        1e-11,
                    );
                    assert_same_matrix(mera.reduced_density(&block).unwrap(), exact);
                }
                let features = Tensor::random(&[1, sites, 2], rng).unwrap();
                let exact =
                    inner_products(&dense, &features.as_slice().chunks(2).collect::<Vec<_>>())[0];
                assert_near(mera.scores(&features).unwrap()[0].value().unwrap(), exact, 1e-11);
                assert_eq!(Mera::from_record(&mera.to_record()).unwrap(), mera);
            }
        }
    }
    let mera = Mera::random(MeraLayout::binary(4, 2, 2), rng).unwrap();
    assert_refused(
        Mera::new(
            mera.layout().clone(),
            mera.cores().iter().map(|core| core.map(|v| 2.0 * v)).collect(),
        ),
        "no isometry",
    );
    assert_refused(mera.expectation(&[0, 1], Matrix::identity(2).unwrap().view()), "4 x 4");
}

#[test]
fn a_mera_finds_the_ising_ground_state() {
    let bond = Matrix::from_fn(4, 4, |i, j| {
        -f64::from(i + j == 3) - f64::from(i == j) * [1.0, 0.0, 0.0, -1.0][i]
    })
    .unwrap();
    for layout in [MeraLayout::binary(8, 2, 4), MeraLayout::ternary(9, 2, 4)] {
        let sites = layout.sites();
        let terms: Vec<_> = (0..sites).map(|k| (vec![k, (k + 1) % sites], bond.clone())).collect();
        let fit = MeraFit::new(layout.periodic(true))
            .trainer(Trainer::new().max_iters(200).rate(0.1))
            .ground_state(&terms)
            .unwrap();
        let exact = -2.0 / (std::f64::consts::PI / (2 * sites) as f64).sin();
        assert_near(fit.value.energy(&terms).unwrap(), fit.report.history[199], 1e-12);
        assert_near(fit.value.energy(&terms).unwrap(), exact, 1e-3);
        assert!(Mera::from_record(&fit.value.to_record()).is_ok());
    }
}

#[test]
fn a_mera_fits_a_tensor_and_a_train() {
    let target = Tensor::from_fn(&[2; 6], |i| {
        -1.0 / (1 + i.iter().enumerate().map(|(k, i)| k * i).sum::<usize>()) as f64
    })
    .unwrap();
    let train = TtSvd::new(Truncation::exact()).decompose(&target).unwrap().value;
    let method =
        MeraFit::new(MeraLayout::binary(6, 2, 3)).trainer(Trainer::new().max_iters(200).rate(0.1));
    for fit in [method.approximate(&target).unwrap(), method.approximate_tt(&train).unwrap()] {
        let mut dense = fit.value.to_dense().unwrap();
        let overlap = dense.dot(&target).unwrap();
        dense.scale(overlap);
        assert_near(fit.report.error, dense.relative_error(&target).unwrap(), 1e-7);
        assert!(overlap > 0.0 && fit.report.error < 0.02, "{}", fit.report.error);
    }
}

fn check_peps<T: Scalar>(
    make: fn(usize, usize, usize, usize, &mut Rng) -> tenrail_core::Result<Peps<T>>,
) {
    let (rng, exact) = (&mut Rng::new(2), Truncation::exact());
    let assert_equal = |found: T, exact: T| {
        assert!((found - exact).modulus() < 1e-10 * exact.modulus(), "{found} is not {exact}")
    };
    for (rows, cols) in [(1, 1), (1, 4), (3, 4), (4, 2)] {
        let (peps, other) =
            (make(rows, cols, 2, 2, rng).unwrap(), make(rows, cols, 2, 3, rng).unwrap());
        let (dense, sites) = (peps.to_dense().unwrap(), rows * cols);
        let index: Vec<usize> = (0..sites).map(|_| rng.below(2)).collect();
        assert_equal(peps.entry(&index, &exact).unwrap().value.value().unwrap(), dense[&index]);
        assert_equal(
            peps.dot(&other, &exact).unwrap().value.value().unwrap(),
            dense.dot(&other.to_dense().unwrap()).unwrap(),
        );
        let features: Vec<Vec<T>> = (0..sites).map(|_| vec![rng.normal(), rng.normal()]).collect();
        let product = Tt::rank_one(&features).unwrap().to_dense().unwrap();
        assert_equal(
            peps.score(&features, &exact).unwrap().value.value().unwrap(),
            product.conj().dot(&dense).unwrap(),
        );
        let (first, second) =
            (Matrix::random(2, 2, rng).unwrap(), Matrix::random(2, 2, rng).unwrap());
        let applied =
            mode_product(&mode_product(&dense, sites - 1, second.view()).unwrap(), 0, first.view())
                .unwrap();
        let found = peps
            .expectation(&[(0, first.view()), (sites - 1, second.view())], &exact)
            .unwrap()
            .value;
        assert_equal(found, dense.dot(&applied).unwrap().scale(dense.norm().powi(-2)));
        assert_eq!(Peps::from_record(&peps.to_record()).unwrap(), peps);
    }
}

#[test]
fn square_and_honeycomb_networks_contract_exactly() {
    check_peps::<f64>(Peps::random);
    check_peps::<Complex64>(Peps::random);
    check_peps::<f64>(Peps::random_honeycomb);
    let honeycomb = Peps::<f64>::random_honeycomb(5, 6, 1, 2, &mut Rng::new(0)).unwrap();
    assert!(honeycomb.cores().iter().all(|core| core.len() <= 8));
    assert_refused(Peps::new(5, honeycomb.cores().to_vec()), "bonds");
}

/// The Boltzmann weights of the Ising model on a square with free ends.
fn ising(side: usize, beta: f64) -> Peps<f64> {
    let (even, odd) = (beta.cosh().sqrt(), beta.sinh().sqrt());
    let (root, end) = (
        Tensor::from_vec(&[2, 2], vec![even, odd, even, -odd]).unwrap(),
        Tensor::filled(&[2, 1], 1.0).unwrap(),
    );
    let core = |k: usize| {
        let inner =
            [k / side > 0, !k.is_multiple_of(side), k / side + 1 < side, k % side + 1 < side];
        einsum(
            "sa,sb,sc,sd->sabcd",
            &inner.map(|inner| if inner { root.view() } else { end.view() }),
        )
        .unwrap()
    };
    Peps::new(side, (0..side * side).map(core).collect()).unwrap()
}

#[test]
fn boundary_trains_give_onsagers_free_energy() {
    let beta = 0.3;
    let log_total = |side: usize, truncation: &Truncation| {
        let fit = ising(side, beta).score(&vec![[1.0; 2]; side * side], truncation).unwrap();
        (fit.value.log10_abs() * std::f64::consts::LN_10, fit.report)
    };
    // The second difference in the side leaves the bulk's share: the edges and corners cancel.
    let [a, b, c] = [29, 30, 31].map(|side| log_total(side, &Truncation::tolerance(1e-8)));
    assert!(b.1.converged());
    let angles = || (0..200).map(|k| (std::f64::consts::PI * (f64::from(k) + 0.5) / 200.0).cos());
    let integral: f64 = angles()
        .flat_map(|x| {
            angles()
                .map(move |y| ((2.0 * beta).cosh().powi(2) - (2.0 * beta).sinh() * (x + y)).ln())
        })
        .sum();
    assert_near((a.0 - 2.0 * b.0 + c.0) / 2.0, 2f64.ln() + integral / 80_000.0, 1e-7);

    let (exact, rough) = (
        log_total(8, &Truncation::exact()),
        log_total(8, &Truncation::tolerance(1e-10).with_rank(2)),
    );
    assert!(rough.1.stop == Stop::RankCap && (rough.0 - exact.0).abs() < rough.1.error);
    assert_same(
        &ising(2, beta).to_dense().unwrap(),
        &Tensor::from_fn(&[2; 4], |s| {
            let aligned =
                [(0, 1), (2, 3), (0, 2), (1, 3)].iter().filter(|&&(i, j)| s[i] == s[j]).count();
            (beta * (2.0 * aligned as f64 - 4.0)).exp()
        })
        .unwrap(),
        1e-13,
    );
}
