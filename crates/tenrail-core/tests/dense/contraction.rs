use proptest::{collection::vec, proptest};
use tenrail_core::*;

use crate::seeded;

type C = Complex64;

fn random(sizes: &[usize], seed: u64) -> Tensor<C> {
    Tensor::random(sizes, &mut Rng::new(seed)).unwrap()
}

/// The definition: a sum over every value of every label.
fn by_loops(
    operands: &[Tensor<C>],
    labels: &[Vec<usize>],
    output: &[usize],
    sizes: &[usize],
) -> Tensor<C> {
    let used = |label| labels.iter().flatten().any(|&other| other == label);
    let sizes: Vec<usize> =
        (0..sizes.len()).map(|label| if used(label) { sizes[label] } else { 1 }).collect();
    let pick =
        |from: &[usize], labels: &[usize]| labels.iter().map(|&l| from[l]).collect::<Vec<_>>();
    let (mut sum, mut index) =
        (Tensor::zeros(&pick(&sizes, output)).unwrap(), vec![0; sizes.len()]);
    loop {
        let term: C =
            operands.iter().zip(labels).map(|(x, labels)| x[pick(&index, labels)]).product();
        sum[pick(&index, output)] += term;
        if !shape::advance(&mut index, &sizes) {
            return sum;
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]
    #[test]
    fn any_network_matches_loops(
        sizes in vec(1..4usize, 7),
        labels in vec(vec(0..7usize, 0..4), 1..12),
        seed in 0..1000u64,
    ) {
        let rng = &mut Rng::new(seed);
        let mut output: Vec<usize> = (0..7).filter(|l| labels.concat().contains(l) && rng.below(3) == 0).collect();
        rng.shuffle(&mut output);
        let shape = |labels: &Vec<usize>| labels.iter().map(|&label| sizes[label]).collect::<Vec<_>>();
        let operands: Vec<_> = labels.iter().map(|labels| Tensor::random(&shape(labels), rng).unwrap()).collect();
        let views: Vec<_> = operands.iter().map(Tensor::view).collect();
        let found = contract_network(&views, &labels, &output).unwrap();
        assert!(found.relative_error(&by_loops(&operands, &labels, &output, &sizes)).unwrap() < 1e-11);
        assert_eq!(found, contract_network(&views, &labels, &output).unwrap());
    }

    #[test]
    fn mode_products_match_loops(sizes in vec(1..12usize, 4), mode in 0..3usize, fortran: bool) {
        let x = random(&sizes[..3], 1);
        let matrix = random(&[sizes[3], sizes[mode]], 2);
        let stored = x.view().reversed().to_tensor().unwrap();
        let view = if fortran { stored.view().reversed() } else { x.view() };
        let found = mode_product(view, mode, matrix.matrix(1).unwrap()).unwrap();
        let output: Vec<usize> = (0..3).map(|k| if k == mode { 3 } else { k }).collect();
        let plain = by_loops(&[x, matrix], &[vec![0, 1, 2], vec![3, mode]], &output, &sizes);
        assert!(found.relative_error(&plain).unwrap() < 1e-13);
    }
}

#[test]
fn the_order_avoids_intermediates_that_cannot_fit() {
    // From left to right, the first product would have 2^40 entries.
    let long = Tensor::filled(&[1 << 20], 1.0 / f64::from(1 << 10)).unwrap();
    let value = einsum("i,j,i,j->", &vec![long.view(); 4]).unwrap();
    assert!((value.as_slice()[0] - 1.0).abs() < 1e-12);
    // The norm of a train of 100 cores, listed one whole copy after the other.
    let core = Tensor::from_fn(&[3, 2, 3], |i| f64::from(i[0] == i[2])).unwrap();
    let train = |base: usize| (0..100).map(move |k| vec![base + k, k, base + (k + 1) % 100]);
    let labels: Vec<_> = train(100).chain(train(200)).collect();
    let value = contract_network(&vec![core.view(); 200], &labels, &[]).unwrap();
    assert_eq!(value.as_slice(), [9.0 * 2f64.powi(100)]);
}

#[test]
fn products_match_their_definitions() {
    let (a, b) = (random(&[2, 3, 4], 1), random(&[4, 5, 3], 2));
    let close = |x: C, y: C| assert!((x - y).norm() < 1e-13);
    close(outer(&a, &b).unwrap()[[1, 2, 3, 0, 4, 1]], a[[1, 2, 3]] * b[[0, 4, 1]]);
    close(kron(&a, &b).unwrap()[[4, 14, 10]], a[[1, 2, 3]] * b[[0, 4, 1]]);
    close(hadamard(&a, &a).unwrap()[[1, 2, 3]], a[[1, 2, 3]].powi(2));
    let merged = (0..4).map(|k| a[[1, 2, k]] * b[[k, 4, 1]]).sum();
    close(strong_kron(&a, &b).unwrap()[[1, 14, 1]], merged);
    close(contract(&a, &[2], &b, &[0]).unwrap()[[1, 2, 4, 1]], merged);
    close(einsum("abk,kcd", &[a.view(), b.view()]).unwrap()[[1, 2, 4, 1]], merged);
    let (p, q) = (a.matrix(2).unwrap(), b.matrix(1).unwrap().transpose());
    close(khatri_rao(&[p, q]).unwrap()[(5 * 15 + 13, 3)], a[[1, 2, 3]] * b[[3, 4, 1]]);
}

#[test]
fn mismatches_are_named() {
    let (a, b) = (random(&[2, 3], 1), random(&[4, 5], 2));
    let message = |notation| einsum(notation, &[a.view(), b.view()]).unwrap_err().to_string();
    assert_eq!(message("ij,jk->ik"), "einsum: label 'j' has size 3, but 4 in operand 1");
    assert!(message("ij,kl->z").contains("'z'") && message("i.,kl").contains("'.'"));
    let error = mode_product(&a, 1, b.matrix(1).unwrap()).unwrap_err();
    assert_eq!(error.to_string(), "mode product: mode 1 has size 3, but the matrix has 5 columns");
}
