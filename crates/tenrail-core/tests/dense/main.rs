//! Dense tensors against their definitions, entry by entry.

mod contraction;
mod layout;
mod models;
mod options;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
