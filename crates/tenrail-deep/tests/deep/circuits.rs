//! Arithmetic circuits and rectifier networks.

use proptest::prelude::{ProptestConfig, proptest};
use tenrail_core::model::{Classes, Learner, Model};
use tenrail_core::{Matrix, Rng, SparseTensor, Stored, Tensor, Truncation, khatri_rao, kron};
use tenrail_decomp::Completion;
use tenrail_deep::{
    Circuit, Convac, Form, Functions, Pooling, Precision, Representation, Trainer, generalized,
};
use tenrail_formats::{AnyNetwork, Cp, DimensionTree, Ht, Network, Ring, Tt, Tucker};

use crate::{accuracy, all_states, assert_near, assert_refused, assert_same, bars, inner_products};

fn classes(count: i64) -> Classes {
    Classes::Integers((0..count).collect())
}

fn plain_scores(circuit: &Circuit, x: &Tensor<f64>) -> Tensor<f64> {
    let scores = circuit.score_functions(x).unwrap();
    Tensor::from_fn(&[scores.len(), scores[0].len()], |i| scores[i[0]][i[1]].value().unwrap())
        .unwrap()
}

fn assert_is_inner_product(circuit: &Circuit, x: &Tensor<f64>, coefficients: &Tensor<f64>) {
    let (features, scores) = (circuit.transform(x).unwrap(), plain_scores(circuit, x));
    let samples = features.as_slice().chunks(features.len() / x.shape()[0]);
    let exact = samples.flat_map(|sample| {
        inner_products(coefficients, &sample.chunks(features.shape()[2]).collect::<Vec<_>>())
    });
    assert_same(&scores, &Tensor::from_vec(scores.shape(), exact.collect()).unwrap(), 1e-11);
}

/// A circuit whose weights a few large steps have moved away from their start.
fn stirred(learner: Convac, x: &Tensor<f64>) -> Circuit {
    let y: Vec<i64> = (0..x.shape()[0] as i64).map(|k| k % 2).collect();
    learner
        .trainer(Trainer::new().rate(0.2).max_iters(3).precision(Precision::F64))
        .fit(x, &y)
        .unwrap()
        .value
}

#[test]
fn every_form_is_the_inner_product_with_its_coefficients() {
    let x = Tensor::random(&[4, 4, 6], &mut Rng::new(0)).unwrap();
    let mut learners: Vec<Convac> =
        Form::NAMES.iter().map(|&(_, form)| Convac::new(form)).collect();
    learners.extend([Form::Mera, Form::TernaryMera].map(|form| Convac::new(form).periodic(true)));
    learners.extend([Form::Ht, Form::Tree].map(|form| Convac::new(form).windows(&[3, 2])));
    learners.extend(
        Functions::NAMES.iter().map(|&(_, functions)| Convac::new(Form::Ht).functions(functions)),
    );
    let mut converted = 0;
    for learner in learners {
        for shared in [false, true] {
            let circuit = stirred(
                learner.clone().patch(2).stride(2).features(4).ranks(&[3, 2]).shared(shared),
                &x,
            );
            let coefficients = circuit.coefficients().unwrap();
            assert_is_inner_product(&circuit, &x, &coefficients);
            assert_eq!(Circuit::from_record(&circuit.to_record()).unwrap(), circuit);
            let Ok(network) = circuit.to_network() else {
                assert_refused(circuit.to_network(), "loops");
                continue;
            };
            assert_same(
                &network.tensor().to_dense().unwrap().reshape(coefficients.shape()).unwrap(),
                &coefficients,
                1e-11,
            );
            let back =
                Circuit::from_network(circuit.representation().clone(), &network, classes(2))
                    .unwrap();
            assert_is_inner_product(&back, &x, &coefficients);
            converted += 1;
        }
    }
    assert_eq!(converted, 32);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]
    #[test]
    fn any_layout_is_an_inner_product(rows in 1..4usize, cols in 1..4usize, form in 0..11usize, rank in 1..4usize, shared: bool) {
        let x = Tensor::random(&[4, rows, cols], &mut Rng::new(1)).unwrap();
        let circuit = stirred(Convac::new(Form::NAMES[form].1).patch(1).features(2).ranks(&[rank]).shared(shared), &x);
        assert_is_inner_product(&circuit, &x, &circuit.coefficients().unwrap());
    }
}

fn powers(positions: usize, features: usize) -> Representation {
    Representation::new(&[positions], 1, 1, Functions::Polynomial, features, &mut Rng::new(0))
        .unwrap()
}

#[test]
fn any_format_becomes_a_circuit() {
    let (rng, shape) = (&mut Rng::new(2), [3, 3, 3, 3, 2]);
    let tree: DimensionTree = "((0,4),(3,1,2))".parse().unwrap();
    let networks = [
        AnyNetwork::Tt(Tt::random(&shape, 3, rng).unwrap().scale(1e100).unwrap()),
        AnyNetwork::Cp(Cp::random(&shape, 4, rng).unwrap().scale(1e-100).unwrap()),
        AnyNetwork::Ring(Ring::random(&shape, &[2], rng).unwrap()),
        AnyNetwork::Ht(Ht::random(&tree, &shape, 3, rng).unwrap()),
        AnyNetwork::Tucker(Tucker::random(&shape, &[2; 5], rng).unwrap()),
    ];
    let x = Tensor::random(&[3, 4], rng).unwrap();
    for network in networks {
        let circuit = Circuit::from_network(powers(4, 3), &network, classes(2)).unwrap();
        assert_is_inner_product(&circuit, &x, &network.tensor().to_dense().unwrap());
        assert!(Circuit::from_network(powers(5, 3), &network, classes(2)).is_err());
    }
}

#[test]
fn a_thousand_factors_stay_in_range() {
    // Each factor is 1 + 9 x, so that the scores are 10^1000 at x = 1, and 0.1^1000 at x = -0.1.
    let mut factors = vec![Matrix::from_vec(2, 1, vec![1.0, 9.0]).unwrap(); 1000];
    factors.push(Matrix::from_vec(2, 1, vec![1.0, -2.0]).unwrap());
    let cp = Cp::from_factors(factors).unwrap();
    let (train, x) =
        (cp.to_tt().unwrap(), Tensor::from_fn(&[2, 1000], |i| [1.0, -0.1][i[0]]).unwrap());
    let tree = Ht::from_tt(&train, &DimensionTree::balanced(1001).unwrap()).unwrap();
    for network in [AnyNetwork::Tt(train), AnyNetwork::Ht(tree), AnyNetwork::Cp(cp)] {
        let circuit = Circuit::from_network(powers(1000, 2), &network, classes(2)).unwrap();
        for (scores, decades) in circuit.score_functions(&x).unwrap().iter().zip([1000.0, -1000.0])
        {
            assert_near(scores[0].log10_abs(), decades, 1e-12);
            assert_near(scores[1].ratio(scores[0]), -2.0, 1e-12);
        }
        assert_eq!(circuit.predict(&x).unwrap().labels().unwrap().indices(), [0, 0]);
        assert_near(
            circuit.to_network().unwrap().tensor().log10_norm().unwrap(),
            network.tensor().log10_norm().unwrap(),
            1e-12,
        );
        assert_refused(circuit.coefficients(), "cannot fit in memory");
    }
}

#[test]
fn hundreds_of_factors_train_in_single_precision() {
    let data = |seed| {
        let rng = &mut Rng::new(seed);
        let x = Tensor::from_fn(&[128, 300], |i| rng.normal::<f64>() + 0.5 * (i[0] % 2) as f64)
            .unwrap();
        (x, tenrail_core::model::Labels::from_integers(&[0, 1].repeat(64)))
    };
    let (x, y) = data(0);
    for form in [Form::Cp, Form::Ht, Form::Tt] {
        let learner =
            Convac::new(form).patch(1).functions(Functions::Polynomial).features(2).ranks(&[4]);
        let circuit = learner.trainer(Trainer::new().max_iters(20)).fit(&x, &y).unwrap().value;
        assert!(accuracy(&circuit, &data(1)) > 0.85, "{form:?}: {}", accuracy(&circuit, &data(1)));
    }
}

#[test]
fn a_grid_tensor_holds_the_scores_of_its_templates() {
    // The training data has a mean of 0 and a deviation of 1, so the templates are in its units.
    let x = all_states(6, 2).map(|v| 2.0 * v - 1.0).reshape(&[64, 2, 3]).unwrap();
    let samples = all_states(6, 3).map(|v| v - 0.7).reshape(&[729, 2, 3]).unwrap();
    let templates = Matrix::from_fn(3, 1, |i, _| i as f64 - 0.7).unwrap();
    for &(_, pooling) in Pooling::NAMES {
        for form in [Form::Cp, Form::Ht] {
            let circuit =
                stirred(Convac::new(form).pooling(pooling).patch(1).features(4).ranks(&[5]), &x);
            assert_same(
                &circuit.grid(templates.view()).unwrap().reshape(&[729, 2]).unwrap(),
                &plain_scores(&circuit, &samples),
                1e-11,
            );
            assert_eq!(circuit.coefficients().is_ok(), pooling == Pooling::Product);
        }
    }
}

#[test]
fn generalized_products_follow_their_definitions() {
    let rng = &mut Rng::new(3);
    let (a, b) =
        (Matrix::<f64>::random(2, 3, rng).unwrap(), Matrix::<f64>::random(4, 3, rng).unwrap());
    let (x, y) = (Tensor::from(a.clone()), Tensor::from(b.clone()));
    assert_eq!(
        generalized::khatri_rao(&[a.view(), b.view()], Pooling::Product).unwrap(),
        khatri_rao(&[a.view(), b.view()]).unwrap()
    );
    assert_eq!(
        generalized::kron(&[x.view(), y.view()], Pooling::Product).unwrap(),
        kron(&x, &y).unwrap()
    );
    let largest =
        Tensor::from_fn(&[8, 9], |i| x[[i[0] / 4, i[1] / 3]].max(y[[i[0] % 4, i[1] % 3]]).max(0.0))
            .unwrap();
    assert_eq!(generalized::kron(&[x.view(), y.view()], Pooling::Max).unwrap(), largest);
    let mean =
        Tensor::from_fn(&[2, 3, 4, 3], |i| (x[&i[..2]].max(0.0) + y[&i[2..]].max(0.0)) / 2.0)
            .unwrap();
    assert_eq!(generalized::outer(&[x.view(), y.view()], Pooling::Average).unwrap(), mean);
    assert_refused(generalized::khatri_rao(&[a.view(); 100], Pooling::Max), "cannot fit");
}

#[test]
fn every_form_learns() {
    let ((x, y), test) = (bars(192, 0), bars(150, 1));
    let rectifiers =
        [Pooling::Max, Pooling::Average].map(|pooling| Convac::new(Form::Ht).pooling(pooling));
    for learner in Form::NAMES.iter().map(|&(_, form)| Convac::new(form)).chain(rectifiers) {
        let fit = learner.clone().trainer(Trainer::new().max_iters(15)).fit(&x, &y).unwrap();
        let accuracy = accuracy(&fit.value, &test);
        assert!(fit.report.converged() && accuracy > 0.9, "{accuracy} for {learner:?}");
    }
}

#[test]
fn a_rounded_circuit_is_smaller_and_can_be_refined() {
    let ((x, y), test) = (bars(192, 0), bars(150, 1));
    for form in [Form::Tt, Form::Tree, Form::Ht] {
        let learner = Convac::new(form).patch(3).stride(3).trainer(Trainer::new().max_iters(25));
        let circuit = learner.fit(&x, &y).unwrap().value;
        let fit = circuit.round(&Truncation::rank(4)).unwrap();
        let error = fit
            .value
            .coefficients()
            .unwrap()
            .relative_error(&circuit.coefficients().unwrap())
            .unwrap();
        assert_near(fit.report.error, error, 1e-8);
        assert!(
            fit.value.parameters() < circuit.parameters()
                && fit.value.to_network().unwrap().tensor().max_rank() == 4
        );
        let refined = learner.fit_from(&x, &y, &fit.value).unwrap().value;
        assert!(accuracy(&refined, &test) > 0.9, "{form:?}");
    }
}

#[test]
fn a_completed_grid_becomes_a_circuit() {
    // Two polynomials of five variables, known at half the points of a grid, and then anywhere.
    let truth = |v: &[f64], class: usize| {
        [v.iter().sum::<f64>(), v.iter().map(|x| 1.0 + x * x / 4.0).product()][class]
    };
    let templates = Matrix::from_fn(4, 1, |i, _| i as f64 - 1.5).unwrap();
    let rng = &mut Rng::new(4);
    let seen = |i: &[usize]| {
        let point: Vec<f64> = i[..5].iter().map(|&k| templates[(k, 0)]).collect();
        if rng.uniform() < 0.5 { truth(&point, i[5]) } else { f64::NAN }
    };
    let known =
        SparseTensor::from_known(&Tensor::from_fn(&[4, 4, 4, 4, 4, 2], seen).unwrap()).unwrap();
    let train =
        Completion::new(Truncation::tolerance(1e-9).with_rank(4)).tt(&known).unwrap().value.network;
    let circuit = Circuit::from_network(
        powers(5, 4).cardinal(templates.view()).unwrap(),
        &AnyNetwork::Tt(train),
        classes(2),
    )
    .unwrap();
    let x = Tensor::from_fn(&[20, 5], |_| 3.0 * rng.uniform() - 1.5).unwrap();
    let exact = Tensor::from_fn(&[20, 2], |i| truth(&x.as_slice()[5 * i[0]..][..5], i[1])).unwrap();
    assert_same(&plain_scores(&circuit, &x), &exact, 1e-4);
}

#[test]
fn wrong_architectures_are_refused() {
    let (x, y) = bars(6, 0);
    for (learner, words) in [
        (Convac::new(Form::Tt).pooling(Pooling::Max), "needs the form cp or ht"),
        (Convac::new(Form::Ht).windows(&[1]), "at least 2 positions"),
        (Convac::new(Form::Ht).ranks(&[4, 0]), "at least 1"),
        (Convac::new(Form::Ht).patch(2).stride(3), "skip entries"),
        (Convac::new(Form::Ht).features(1), "at least 2 features"),
        (Convac::new(Form::Ht).dropout(1.0), "dropout"),
        (Convac::new(Form::Peps).ranks(&[1 << 20]), "cannot fit"),
    ] {
        assert_refused(learner.fit(&x, &y), words);
    }
}
