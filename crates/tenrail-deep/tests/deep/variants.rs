//! The modified binary MERA, the triangular lattice and splines.

use tenrail_core::{Complex64, Matrix, Rng, Scalar, Stored, Tensor, Truncation, einsum};
use tenrail_deep::{Functions, Mera, MeraFit, MeraLayout, Peps, Representation, Trainer};

use crate::{all_states, assert_near, assert_refused, assert_same};

#[test]
fn a_modified_mera_is_the_network_of_its_diagram() {
    let mera = Mera::random(MeraLayout::modified_binary(8, 2, 3), &mut Rng::new(0)).unwrap();
    let cores: Vec<_> = mera.cores().iter().map(Tensor::view).collect();
    let dense = einsum("bcBC,fgFG,aBi,Cdj,eFk,Ghl,jkJK,iJm,Kln,mn->abcdefgh", &cores).unwrap();
    assert_same(&mera.to_dense().unwrap(), &dense, 1e-12);
    for (sites, periodic) in (2..=10).flat_map(|sites| [(sites, false), (sites, true)]) {
        let layout = MeraLayout::modified_binary(sites, 2, 3).periodic(periodic);
        let mera = Mera::random(layout, &mut Rng::new(1)).unwrap();
        assert_eq!(Mera::from_record(&mera.to_record()).unwrap(), mera);
        let dense = mera.to_dense().unwrap();
        for first in 0..sites {
            let order: Vec<_> = (first..sites).chain(0..first).collect();
            let rows = dense.permute(&order).unwrap().into_matrix(2).unwrap();
            let exact = rows.view().matmul(rows.transpose()).unwrap();
            assert_same(&mera.reduced_density(&order[..2]).unwrap().into(), &exact.into(), 1e-11);
        }
    }
}

#[test]
fn a_modified_mera_finds_the_ising_ground_state() {
    let bond = |i, j| -f64::from(i + j == 3) - f64::from(i == j) * [1.0, 0.0, 0.0, -1.0][i];
    let bond = Matrix::from_fn(4, 4, bond).unwrap();
    let terms: Vec<_> = (0..10).map(|k| (vec![k, (k + 1) % 10], bond.clone())).collect();
    let fit = MeraFit::new(MeraLayout::modified_binary(10, 2, 4).periodic(true))
        .trainer(Trainer::new().max_iters(200).rate(0.1))
        .ground_state(&terms)
        .unwrap();
    assert_near(
        fit.value.energy(&terms).unwrap(),
        -2.0 / (std::f64::consts::PI / 20.0).sin(),
        1e-3,
    );
}

/// The shape of a core of a 3 x 3 lattice, with bonds that differ by direction.
fn triangular_shape(k: usize, size: usize, [vertical, level, slanted]: [usize; 3]) -> Vec<usize> {
    let (up, left, down, right) = (k / 3 > 0, !k.is_multiple_of(3), k / 3 < 2, k % 3 < 2);
    let exists = [true, up, left, down, right, up && left, down && right];
    let sizes = [size, vertical, level, vertical, level, slanted, slanted];
    sizes.iter().zip(exists).map(|(&size, exists)| if exists { size } else { 1 }).collect()
}

#[test]
fn a_triangular_lattice_is_the_contraction_of_its_cores() {
    let rng = &mut Rng::new(2);
    let cores: Vec<Tensor<Complex64>> =
        (0..9).map(|k| Tensor::random(&triangular_shape(k, 2, [2, 1, 3]), rng).unwrap()).collect();
    let without_ones = |core: &Tensor<_>| {
        let shape: Vec<_> = core.shape().iter().copied().filter(|&size| size > 1).collect();
        core.clone().reshape(&shape).unwrap()
    };
    let bare: Vec<_> = cores.iter().map(without_ones).collect();
    let diagram = "aAw,bBx,cC,dADy,eBEwz,fCFx,gD,hEy,iFz->abcdefghi";
    let exact = einsum(diagram, &bare.iter().map(Tensor::view).collect::<Vec<_>>()).unwrap();
    let peps = Peps::triangular(3, cores.clone()).unwrap();
    assert!(peps.to_dense().unwrap().relative_error(&exact).unwrap() < 1e-12);
    let square = peps.dot(&peps, &Truncation::exact()).unwrap().value.value().unwrap();
    assert_near(square.modulus().sqrt(), exact.norm(), 1e-10);

    let mut swapped = cores.clone();
    swapped[4] = cores[4].permute(&[0, 5, 2, 3, 4, 1, 6]).unwrap();
    assert_refused(Peps::triangular(3, swapped), "core 4 has the bonds");
    assert_refused(Peps::triangular(2, cores), "rows of 2");
    assert_refused(Peps::triangular(3, bare), "seven modes");
}

#[test]
fn a_triangular_lattice_sums_the_states_of_a_frustrated_magnet() {
    let weight = |a: usize, b: usize| f64::exp(if a == b { -0.7 } else { 0.7 });
    // A site sends its spin down and to the right, and weighs those that it receives.
    let core = |k| {
        let shape = triangular_shape(k, 2, [2; 3]);
        Tensor::from_fn(&shape, |i| {
            let factor = |mode: usize| match mode {
                3 | 4 | 6 => f64::from(i[mode] == i[0]),
                _ => weight(i[mode], i[0]),
            };
            (1..7).filter(|&mode| shape[mode] > 1).map(factor).product::<f64>()
        })
        .unwrap()
    };
    let peps = Peps::triangular(3, (0..9).map(core).collect()).unwrap();
    let found = peps.score(&[[1.0; 2]; 9], &Truncation::exact()).unwrap().value.value().unwrap();
    let joined = |&(a, b): &(usize, usize)| b == a + 3 || a % 3 < 2 && (b == a + 1 || b == a + 4);
    let pairs: Vec<_> = (0..81).map(|k| (k / 9, k % 9)).filter(joined).collect();
    let of_state = |spins: &[f64]| -> f64 {
        pairs.iter().map(|&(a, b)| weight(spins[a] as usize, spins[b] as usize)).product()
    };
    assert_near(found, all_states(9, 2).as_slice().chunks(9).map(of_state).sum(), 1e-11);
}

#[test]
fn splines_follow_the_recursion_of_cox_and_de_boor() {
    fn spline(degree: usize, first: f64, step: f64, x: f64) -> f64 {
        if degree == 0 {
            return f64::from(first <= x && x < first + step);
        }
        let width = degree as f64 * step;
        (x - first) / width * spline(degree - 1, first, step, x)
            + (first + step + width - x) / width * spline(degree - 1, first + step, step, x)
    }
    let rng = &mut Rng::new(3);
    // Nine splines of two entries: five of the first, and four of the second.
    let functions = Representation::new(&[2], 2, 2, Functions::Spline, 10, rng).unwrap();
    let patches = Matrix::from_fn(40, 2, |_, _| 2.0 * rng.normal::<f64>()).unwrap();
    let exact = Matrix::from_fn(40, 10, |row, feature| {
        let Some(k) = feature.checked_sub(1) else { return 1.0 };
        let step = [0.8, 1.0][k % 2];
        spline(3, -2.0 + ((k / 2) as f64 - 1.5) * step, step, patches[(row, k % 2)])
    });
    let found = functions.of_templates(patches.view()).unwrap();
    assert_same(&found.into(), &exact.unwrap().into(), 1e-13);
}
