//! `tenrail._tenrail`, the compiled part of the Python module. It holds no default and no numerics.
//!
//! The package in `python/tenrail` is the interface. It names a job of `tenrail-jobs`, and passes its
//! operands and options as a dictionary, which [`jobs`] translates.
#![cfg(feature = "extension")]

mod classes;
mod error;
mod files;
mod input;
mod jobs;
mod models;
mod output;
mod weights;
mod work;

#[pyo3::pymodule]
mod _tenrail {
    #[pymodule_export]
    use crate::classes::{Loops, Network};
    #[pymodule_export]
    use crate::files::{load, load_targets, save};
    #[pymodule_export]
    use crate::jobs::{cross, defaults, job};
    #[pymodule_export]
    use crate::models::{Model, catalog};
    #[pymodule_export]
    use crate::weights::Weights;
    #[pymodule_export]
    use crate::work::set_threads;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
