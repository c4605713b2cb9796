//! `tenrail._tenrail`, the compiled part of the Python module. It holds no numerics.
//!
//! The package in `python/tenrail` is the interface: it brings operands to one element type, and
//! passes options as a dictionary. Each function here converts, calls the library through
//! [`work::run`], and converts back.
#![cfg(feature = "extension")]

mod algebra;
mod convert;
mod decompose;
mod error;
mod files;
mod models;
mod network;
mod signal;
mod solve;
mod work;

#[pyo3::pymodule]
mod _tenrail {
    #[pymodule_export]
    use crate::algebra::{combine, dot, part, scale, transform};
    #[pymodule_export]
    use crate::decompose::{complete, compress, cross, structured};
    #[pymodule_export]
    use crate::files::{load, load_targets, save};
    #[pymodule_export]
    use crate::models::{Model, catalog};
    #[pymodule_export]
    use crate::network::{Network, factors, prime_factors, ready};
    #[pymodule_export]
    use crate::signal::{convolve, denoise, separate, tensorize};
    #[pymodule_export]
    use crate::solve::{cca, eig, evolve, pinv, solve, svd};
    #[pymodule_export]
    use crate::work::set_threads;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
