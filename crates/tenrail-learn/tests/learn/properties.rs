//! Properties that hold for any shapes and seeds.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use tenrail_core::model::Learner;
use tenrail_learn::kernel::TensorKernel;
use tenrail_learn::*;

use crate::common::*;

fn formats() -> impl Strategy<Value = WeightFormat> {
    prop::sample::select(vec![
        WeightFormat::Cp,
        WeightFormat::Tucker,
        WeightFormat::Tt,
        WeightFormat::Ht,
    ])
}

fn shapes(modes: std::ops::Range<usize>) -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(1usize..4, modes)
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 48, rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn predictions_are_those_of_the_dense_weights(
        format in formats(), inputs in shapes(1..5), outputs in shapes(0..4), rank in 1usize..5, seed in 0u64..1000,
    ) {
        let (x, y) = (noise(&[&[20], &inputs[..]].concat(), seed), noise(&[&[20], &outputs[..]].concat(), seed + 1));
        let fit = LowRankRegression::new(format, rank).penalty(Penalty::Ridge(1.0)).restarts(1).max_iters(3).fit(&x, &y).unwrap();
        prop_assert!(fit.report.history.is_sorted_by(|before, after| before + 1e-9 >= *after));
        let (products, bias) = (responses(&x, &dense(&fit.value), 0.0), fit.value.bias());
        let expected: Vec<f64> = products.as_slice().iter().zip(bias.iter().cycle()).map(|(f, b)| f + b).collect();
        assert_near(predicted(&fit.value, &x).as_slice(), &expected, 1e-10);
    }

    #[test]
    fn polynomial_sweeps_never_rise(
        format in formats(), inputs in 1usize..7, outputs in shapes(0..3), rank in 1usize..4, seed in 0u64..1000,
    ) {
        let (x, y) = (noise(&[30, inputs], seed), noise(&[&[30], &outputs[..]].concat(), seed + 1));
        let fit = PolynomialRegression::new(format, rank, 2).penalty(Penalty::Ridge(1.0)).max_iters(4).fit(&x, &y).unwrap();
        prop_assert!(fit.report.history.is_sorted_by(|before, after| before + 1e-9 >= *after));
        let constant = Pls::new(1).fit(&x.map(|_| 0.0), &y).unwrap().value;
        let residual = |model: &dyn tenrail_core::model::Model| predicted(model, &x).relative_error(&y).unwrap() * y.norm();
        assert_near(&[residual(&fit.value).hypot(dense(&fit.value).norm()) / residual(&constant)], &[fit.report.error], 1e-9);
    }

    #[test]
    fn shifts_and_units_change_nothing(shape in shapes(2..4), shift in -1e3..1e3, exponent in -6..6, seed in 0u64..1000) {
        let (x, y) = (noise(&[&[25], &shape[..]].concat(), seed), noise(&[25, 2], seed + 1));
        let moved = x.map(|v| (v + shift) * 10f64.powi(exponent));
        let fitted = |x: &Array| [
            predicted(&Hopls::new(2).fit(x, &y).unwrap().value, x),
            predicted(&KernelHolrr::new(TensorKernel::gaussian(), &[2]).fit(x, &y).unwrap().value, x),
            predicted(&Svm::new(TensorKernel::gaussian()).tolerance(1e-9).fit(x, &y).unwrap().value, x),
        ];
        for (found, expected) in fitted(&moved).iter().zip(fitted(&x)) {
            assert_near(found.as_slice(), expected.as_slice(), 1e-6);
        }
    }
}
