//! `tenrail._tenrail`, the compiled part of the Python module. It holds no numerics.
//!
//! The package in `python/tenrail` is the interface: it brings operands to one element type, and
//! passes options as a dictionary. Each function here converts, calls the library through
//! [`work::run`], and converts back.
#![cfg(feature = "extension")]

mod algebra;
mod complete;
mod convert;
mod decompose;
mod error;
mod factorize;
mod files;
mod lent;
mod loops;
mod models;
mod network;
mod ready;
mod signal;
mod solve;
mod weights;
mod work;

#[pyo3::pymodule]
mod _tenrail {
    #[pymodule_export]
    use crate::algebra::{combine, dot, part, scale, transform};
    #[pymodule_export]
    use crate::complete::complete;
    #[pymodule_export]
    use crate::decompose::{compress, cross};
    #[pymodule_export]
    use crate::factorize::{core_consistency, factor_match, structured};
    #[pymodule_export]
    use crate::files::{load, load_targets, save};
    #[pymodule_export]
    use crate::loops::{Loops, ask_mera, ask_peps, new_mera, new_peps, random_peps};
    #[pymodule_export]
    use crate::models::{Model, catalog};
    #[pymodule_export]
    use crate::network::Network;
    #[pymodule_export]
    use crate::ready::{factors, prime_factors, ready};
    #[pymodule_export]
    use crate::signal::{convolve, denoise, separate, tensorize};
    #[pymodule_export]
    use crate::solve::linear::{evolve, pinv, solve, sparse_solve};
    #[pymodule_export]
    use crate::solve::spectral::{cca, eig, embed, subspaces, svd, tensor_cca, trace_ratio};
    #[pymodule_export]
    use crate::weights::Weights;
    #[pymodule_export]
    use crate::work::set_threads;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
