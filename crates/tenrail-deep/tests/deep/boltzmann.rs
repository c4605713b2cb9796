//! Boltzmann machines against the enumeration of their energies.

use tenrail_core::model::{Learner, Model, Targets};
use tenrail_core::{Matrix, Rng, Stop, Tensor, Truncation};
use tenrail_deep::{
    Annealing, BeliefNetwork, ContrastiveDivergence, Coupling, Dbm, Dbn, DeepMachine, Precision,
    Rbm, RbmFromTt, Trainer, Units,
};
use tenrail_formats::{Network, Tt};

use crate::{all_states, assert_near, assert_refused, assert_same, distance, inner_products};

fn vector(len: usize, rng: &mut Rng) -> Vec<f64> {
    (0..len).map(|_| rng.normal()).collect()
}

fn random(units: Units, visible: usize, hidden: usize, scale: f64, seed: u64) -> Rbm {
    let rng = &mut Rng::new(seed);
    let weights = Matrix::<f64>::random(visible, hidden, rng).unwrap().map(|w| scale * w);
    Rbm::new(units, weights, &vector(visible, rng), &vector(hidden, rng)).unwrap()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `exp(-E)` of every visible state, as a row, and every hidden state.
fn joint(rbm: &Rbm) -> Matrix<f64> {
    let (weights, a, b) = (rbm.weights().unwrap(), rbm.visible_biases(), rbm.hidden_biases());
    let (visible, hidden) = (all_states(a.len(), 2), all_states(b.len(), 2));
    let weight = |i: usize, j: usize| {
        let (v, h) = (
            &visible.as_slice()[i * a.len()..][..a.len()],
            &hidden.as_slice()[j * b.len()..][..b.len()],
        );
        let mut rest = v;
        let mut groups: Vec<&[f64]> = weights.shape()[..weights.order() - 1]
            .iter()
            .map(|&size| rest.split_off(..size).unwrap())
            .collect();
        groups.push(h);
        (dot(a, v) + dot(b, h) + inner_products(&weights, &groups)[0]).exp()
    };
    Matrix::from_fn(1 << a.len(), 1 << b.len(), weight).unwrap()
}

/// The probability of every visible state, and the logarithm of the partition function.
fn enumerated(rbm: &Rbm) -> (Vec<f64>, f64) {
    let sums: Vec<f64> = joint(rbm).row_iter().map(|row| row.iter().sum()).collect();
    let total: f64 = sums.iter().sum();
    (sums.iter().map(|sum| sum / total).collect(), total.ln())
}

fn probabilities(model: &dyn Model) -> Tensor<f64> {
    let (shape, units) = (model.sample_shape(), model.sample_shape().iter().product());
    let states = all_states(units, 2).reshape(&[&[1 << units], &shape[..]].concat()).unwrap();
    Tensor::from(model.log_likelihood(&states).unwrap()).map(f64::exp)
}

fn mean_likelihood(model: &dyn Model, x: &Tensor<f64>) -> f64 {
    model.log_likelihood(x).unwrap().iter().sum::<f64>() / x.shape()[0] as f64
}

#[test]
fn likelihood_free_energy_and_samples_follow_the_energy() {
    for (visible, hidden) in [(5, 3), (3, 5), (1, 1)] {
        let rbm = random(Units::Binary, visible, hidden, 1.0, 0);
        let (exact, log_total) = enumerated(&rbm);
        assert_same(&probabilities(&rbm), &exact.clone().into(), 1e-12);
        assert_near(
            rbm.free_energy(&all_states(visible, 2)).unwrap()[1],
            -exact[1].ln() - log_total,
            1e-12,
        );
        assert!(distance(&rbm.sample(5000, 20, &mut Rng::new(1)).unwrap(), 2, &exact) < 0.04);
        assert_refused(rbm.log_likelihood(&Tensor::filled(&[1, visible], 0.5).unwrap()), "0 or 1");
        assert_refused(rbm.transform(&Tensor::filled(&[1, visible], 2.0).unwrap()), "from 0 to 1");
    }
}

#[test]
fn annealing_agrees_with_the_exact_sum() {
    for units in [Units::Binary, Units::Gaussian] {
        let rbm = random(units, 30, 10, 0.3, 2);
        let (exact, estimate) = (
            rbm.log_partition().unwrap(),
            Annealing::new().temperatures(500).estimate(&rbm).unwrap(),
        );
        let error = estimate.standard_error.unwrap();
        assert!(
            exact.standard_error.is_none()
                && error < 0.15
                && (estimate.value - exact.value).abs() < 4.0 * error,
            "{estimate:?} {exact:?}"
        );
    }
    // Forty separate pairs are too many to sum over, but their partition function is a product.
    let weights = Matrix::from_fn(40, 40, |i, j| f64::from(i == j)).unwrap();
    let pairs = Rbm::new(Units::Binary, weights, &[0.0; 40], &[0.0; 40]).unwrap();
    assert_refused(pairs.exact_log_partition(), "anneal");
    assert_near(pairs.log_partition().unwrap().value, 40.0 * (3.0 + 1f64.exp()).ln(), 1e-3);
}

#[test]
fn a_gaussian_machine_learns_a_density() {
    let rng = &mut Rng::new(3);
    let x = Tensor::from_fn(&[400, 2], |i| {
        10.0 * (5.0 + (i[0] % 2) as f64 * 4.0 + rng.normal::<f64>())
    })
    .unwrap();
    let rbm = ContrastiveDivergence::new(&[4])
        .sweeps(3)
        .trainer(Trainer::new().rate(0.03))
        .fit(&x, Targets::None)
        .unwrap()
        .value;
    let grid = Tensor::from_fn(&[150, 150, 2], |i| 2.0 * i[i[2]] as f64 - 80.0)
        .unwrap()
        .reshape(&[22_500, 2])
        .unwrap();
    assert_near(
        4.0 * rbm.log_likelihood(&grid).unwrap().iter().map(|log| log.exp()).sum::<f64>(),
        1.0,
        1e-5,
    );
    // The truth has -8.14, and independent entries -8.7.
    assert!(mean_likelihood(&rbm, &x) > -8.3, "{}", mean_likelihood(&rbm, &x));
}

/// 3 x 3 images whose rows are each lit or dark: 8 patterns, where independent pixels see 512.
fn stripes() -> Tensor<f64> {
    Tensor::from_fn(&[256, 3, 3], |i| (i[0] >> i[1] & 1) as f64).unwrap()
}

#[test]
fn every_coupling_learns_with_both_kinds_of_chain() {
    let x = stripes();
    for &(name, coupling) in Coupling::NAMES {
        for persistent in [true, false] {
            let learner = ContrastiveDivergence::new(&[3, 2])
                .coupling(coupling, if coupling == Coupling::TtMatrix { 1 } else { 6 });
            let trainer = Trainer::new().rate(if coupling == Coupling::Full { 0.03 } else { 0.01 });
            let rbm = learner
                .persistent(persistent)
                .sweeps(2)
                .trainer(if persistent { trainer } else { trainer.max_iters(75) })
                .fit(&x, Targets::None)
                .unwrap()
                .value;
            // The data has -2.08, and independent pixels -6.24. Short chains from the data learn reconstructions first.
            let (likelihood, error) =
                if coupling == Coupling::Full { (-3.5, 0.3) } else { (-4.0, 0.62) };
            let found = mean_likelihood(&rbm, &x);
            assert!(
                found > likelihood || (!persistent && coupling != Coupling::Full),
                "{name}: {found}"
            );
            assert_same(&probabilities(&rbm), &enumerated(&rbm).0.into(), 1e-10);
            assert_same(&rbm.reconstruct(&x).unwrap(), &x, error);
            assert_eq!(rbm.transform(&x).unwrap().shape(), [256, 3, 2]);
        }
    }
}

#[test]
fn a_higher_order_machine_learns_a_relation() {
    // Three one-hot digits whose sum is a multiple of 3: any two are independent.
    let digit = |k: usize, group: usize| [k % 3, k / 3 % 3, (6 - k % 3 - k / 3 % 3) % 3][group];
    let x = Tensor::from_fn(&[288, 9], |i| f64::from(digit(i[0], i[1] / 3) == i[1] % 3)).unwrap();
    for &(name, coupling) in Coupling::NAMES {
        let learner = ContrastiveDivergence::new(&[4]).groups(&[3, 3, 3]).coupling(coupling, 9);
        let rbm = learner
            .trainer(Trainer::new().rate(0.03).max_iters(67).precision(Precision::F64))
            .fit(&x, Targets::None)
            .unwrap()
            .value;
        let (exact, log_total) = enumerated(&rbm);
        assert_same(&probabilities(&rbm), &exact.clone().into(), 1e-10);
        assert_near(
            Annealing::new().temperatures(200).estimate(&rbm).unwrap().value,
            log_total,
            0.15,
        );
        let mut broken = x.clone();
        broken.as_mut_slice().chunks_mut(9).for_each(|row| row[6..].rotate_left(1));
        assert!(mean_likelihood(&rbm, &x) > mean_likelihood(&rbm, &broken) + 1.0, "{name}");
    }
    let gaussian = ContrastiveDivergence::new(&[4]).groups(&[3, 6]).units(Units::Gaussian);
    assert_refused(gaussian.fit(&x, Targets::None), "needs binary units");
    assert_refused(
        ContrastiveDivergence::new(&[4]).groups(&[3, 3]).fit(&x, Targets::None),
        "do not make a sample",
    );
}

#[test]
fn a_belief_network_has_its_enumerated_distribution() {
    let (lower, top) = (random(Units::Binary, 4, 3, 1.0, 4), random(Units::Binary, 3, 2, 1.0, 5));
    let (joint, prior) = (joint(&lower), enumerated(&top).0);
    let total = |h: usize| (0..16).map(|v| joint[(v, h)]).sum::<f64>();
    let exact: Vec<f64> =
        (0..16).map(|v| (0..8).map(|h| prior[h] * joint[(v, h)] / total(h)).sum()).collect();
    let (network, rng) = (BeliefNetwork::new(vec![lower, top]).unwrap(), &mut Rng::new(6));
    assert_same(
        &Tensor::from(network.estimate_log_likelihood(&all_states(4, 2), 5000, rng).unwrap())
            .map(f64::exp),
        &exact.clone().into(),
        0.1,
    );
    assert!(distance(&network.sample(8000, 20, rng).unwrap(), 2, &exact) < 0.03);
}

#[test]
fn a_deep_machine_has_its_enumerated_distribution() {
    let (sizes, rng) = ([3, 2, 3, 2], &mut Rng::new(7));
    let weights: Vec<_> = sizes
        .windows(2)
        .map(|pair| Matrix::<f64>::random(pair[0], pair[1], rng).unwrap())
        .collect();
    let biases: Vec<_> = sizes.iter().map(|&size| vector(size, rng)).collect();
    let mut exact = vec![0.0; 8];
    for (state, mut units) in all_states(10, 2).as_slice().chunks(10).enumerate() {
        let layers = sizes.map(|size| units.split_off(..size).unwrap());
        let own: f64 = layers.iter().zip(&biases).map(|(layer, bias)| dot(layer, bias)).sum();
        let between: f64 =
            (0..3).map(|k| inner_products(&weights[k].clone().into(), &layers[k..k + 2])[0]).sum();
        exact[state >> 7] += (own + between).exp();
    }
    let total: f64 = exact.iter().sum();
    exact.iter_mut().for_each(|p| *p /= total);
    let machine = DeepMachine::new(Units::Binary, &weights, &biases).unwrap();
    assert_same(&probabilities(&machine), &exact.clone().into(), 1e-12);
    for (bound, p) in machine.likelihood_bound(&all_states(3, 2)).unwrap().into_iter().zip(&exact) {
        assert!(bound <= p.ln() && bound > p.ln() - 0.5);
    }
    assert!(distance(&machine.sample(5000, 20, rng).unwrap(), 2, &exact) < 0.03);
}

#[test]
fn stacks_learn() {
    let (x, first) =
        (stripes(), ContrastiveDivergence::new(&[6]).sweeps(2).trainer(Trainer::new().rate(0.03)));
    let belief = Dbn::new(first.clone(), &[5, 4]).fit(&x, Targets::None).unwrap().value;
    let deep = Dbm::new(first, &[5, 4]).fit(&x, Targets::None).unwrap().value;
    for model in [&belief as &dyn Model, &deep] {
        assert!(mean_likelihood(model, &x) > -3.5, "{}", mean_likelihood(model, &x));
        assert_eq!(model.transform(&x).unwrap().shape(), [256, 4]);
    }
    // The visible layer does not touch the third hidden one.
    assert_eq!(
        deep.as_rbm()
            .weights()
            .unwrap()
            .view()
            .slice(0, 0..9)
            .unwrap()
            .slice(1, 6..10)
            .unwrap()
            .norm()
            .unwrap(),
        0.0
    );
}

#[test]
fn the_network_and_the_train_equal_the_enumerated_distribution() {
    let rbm = random(Units::Binary, 8, 5, 1.5, 8);
    let (exact, log_total) = enumerated(&rbm);
    let exact = Tensor::from_vec(&[2; 8], exact).unwrap();
    let (network, train) =
        (rbm.to_network().unwrap(), rbm.to_tt(&Truncation::exact()).unwrap().converged().unwrap());
    assert_same(&train.distribution.to_dense().unwrap(), &exact, 1e-10);
    assert_near(train.log_partition, log_total, 1e-11);
    assert_near(network.log_partition().unwrap(), log_total, 1e-12);
    let marginal = tenrail_core::einsum("abcdefgh->gbd", &[exact.view()]).unwrap();
    assert_same(&train.marginal(&[6, 1, 3]).unwrap(), &marginal, 1e-10);
    assert_same(&network.marginal(&[6, 1, 3]).unwrap(), &marginal, 1e-12);
    let last_on: f64 = joint(&rbm).as_slice().iter().skip(1).step_by(2).sum();
    assert_near(network.marginal(&[12]).unwrap()[[1]], last_on / log_total.exp(), 1e-12);

    let capped = rbm.to_tt(&Truncation::tolerance(1e-9).with_rank(2)).unwrap();
    assert_eq!(capped.report.stop, Stop::RankCap);
    assert_near(
        capped.report.error,
        capped.value.distribution.to_dense().unwrap().relative_error(&exact).unwrap(),
        1e-9,
    );
    assert_refused(random(Units::Gaussian, 2, 2, 1.0, 0).to_tt(&Truncation::exact()), "binary");
}

#[test]
fn a_long_local_machine_is_a_small_train() {
    // Each hidden unit joins two neighbours, so the partition function is a product of transfer matrices.
    let weights = Matrix::from_fn(100, 99, |i, k| 4.0 * f64::from(i == k || i == k + 1)).unwrap();
    let rbm = Rbm::new(Units::Binary, weights, &[-1.0; 100], &[1.0; 99]).unwrap();
    let (mut ends, mut log_total) = ([1.0, (-1f64).exp()], 0.0);
    for _ in 0..99 {
        let next = [0.0, 1.0].map(|v: f64| {
            (-v).exp()
                * (0..2).map(|u| ends[u] * (1.0 + (1.0 + 4.0 * (u as f64 + v)).exp())).sum::<f64>()
        });
        log_total += (next[0] + next[1]).ln();
        ends = next.map(|x| x / (next[0] + next[1]));
    }
    let fit = rbm.to_tt(&Truncation::tolerance(1e-8)).unwrap();
    assert!(fit.report.converged() && fit.value.distribution.max_rank() == 2, "{:?}", fit.report);
    assert_near(fit.value.log_partition, log_total, 1e-10);
}

#[test]
fn a_train_goes_back_to_a_machine_where_one_exists() {
    for (visible, hidden) in [(6, 2), (7, 3), (16, 2)] {
        let train = random(Units::Binary, visible, hidden, 1.0, 9)
            .to_tt(&Truncation::exact())
            .unwrap()
            .value
            .distribution;
        let back = RbmFromTt::new(hidden)
            .convert(&train.scale(7.0).unwrap())
            .unwrap()
            .converged()
            .unwrap();
        assert!(
            back.to_tt(&Truncation::exact())
                .unwrap()
                .value
                .distribution
                .relative_error(&train)
                .unwrap()
                < 1e-7
        );
    }
    let signed = Tt::<f64>::random(&[2; 6], 2, &mut Rng::new(0)).unwrap();
    let fit = RbmFromTt::new(1).restarts(2).convert(&signed.hadamard(&signed).unwrap()).unwrap();
    assert!(
        fit.report.stop == Stop::Stalled
            && fit.report.error > 0.01
            && fit.report.notes[0].contains("no machine")
    );
    assert_refused(
        RbmFromTt::new(1).convert(&Tt::rank_one(&[[2.0, -1.0], [1.0, 1.0]]).unwrap()),
        "negative entry",
    );
}
