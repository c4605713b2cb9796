//! The formats against dense computations and closed forms.

mod algebra;
mod builders;
mod extremes;
mod operators;
mod trains;

use proptest::test_runner::{Config, RngSeed};
use tenrail_core::{Scalar, Tensor};
use tenrail_formats::Network;

type C = tenrail_core::Complex64;

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

#[track_caller]
fn assert_expands_to<T: Scalar>(network: &impl Network<T>, dense: &Tensor<T>) {
    let error = network.to_dense().unwrap().relative_error(dense).unwrap();
    assert!(error < 1e4 * T::EPSILON, "the error is {error:e}");
}
