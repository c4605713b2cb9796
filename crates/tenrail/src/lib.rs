//! Tensor networks: formats, decompositions, solvers and signal processing.
//!
//! Tensors, options and reports are at the root, and each layer is a module. Every layer above
//! [`formats`] is a feature of its name, on by default but for `mpi`; with `default-features = false`, only the
//! algebra is compiled.
//!
//! ```
//! use tenrail::prelude::*;
//!
//! # #[cfg(feature = "decomp")] {
//! let x = Tensor::from_fn(&[20; 4], |i| 1.0 / (1 + i.iter().sum::<usize>()) as f64)?;
//! let fit = TtSvd::new(Truncation::tolerance(1e-8)).decompose(&x)?;
//! assert!(fit.report.error <= 1e-8 && fit.value.parameters() < x.len() / 20);
//! # }
//! # Ok::<(), tenrail::Error>(())
//! ```

pub mod bridges;
#[cfg(all(doc, feature = "deep", feature = "learn", feature = "signal"))]
pub mod methods;
#[cfg(any(feature = "deep", feature = "learn"))]
pub mod models;
#[cfg(all(feature = "deep", feature = "io"))]
pub mod weights;

pub use tenrail_core::*;
#[cfg(feature = "decomp")]
pub use tenrail_decomp as decomp;
#[cfg(feature = "deep")]
pub use tenrail_deep as deep;
pub use tenrail_formats as formats;
#[cfg(feature = "io")]
pub use tenrail_io as io;
#[cfg(feature = "learn")]
pub use tenrail_learn as learn;
#[cfg(feature = "mpi")]
pub use tenrail_mpi as mpi;
#[cfg(feature = "plot")]
pub use tenrail_plot as plot;
#[cfg(feature = "signal")]
pub use tenrail_signal as signal;
#[cfg(feature = "solve")]
pub use tenrail_solve as solve;
#[cfg(feature = "tensorize")]
pub use tenrail_tensorize as tensorize;

/// The Rust code of the README and the manual, run by the tests.
#[cfg(all(doctest, feature = "deep", feature = "io", feature = "learn", feature = "signal"))]
mod manual {
    #[doc = include_str!("../../../README.md")]
    mod readme {}

    macro_rules! pages {
        ($($page:ident)*) => {$(
            #[doc = include_str!(concat!("../../../docs/", stringify!($page), ".md"))]
            mod $page {}
        )*};
    }
    pages!(choosing decompositions deep formats learning signal solvers tensorization tensors);
}

/// The names that most programs need.
pub mod prelude {
    pub use tenrail_core::model::{Labels, Learner, Model, Targets};
    pub use tenrail_core::{
        Complex32, Complex64, Control, Fit, Matrix, Report, Rng, Scalar, SparseTensor, Stop,
        Tensor, TensorView, Truncation,
    };
    #[cfg(feature = "decomp")]
    pub use tenrail_decomp::{
        Completion, Compress, CpAls, Cross, Format, Hooi, Hosvd, HtSvd, TtSvd,
    };
    pub use tenrail_formats::{
        BlockTt, Cp, DimensionTree, Folded, Folding, Ht, Network, Ring, Tt, TtMatrix, Tucker,
    };
    #[cfg(feature = "io")]
    pub use tenrail_io::{Destination, Source};
    #[cfg(feature = "signal")]
    pub use tenrail_signal::{BlindIdentification, Denoiser, HarmonicRetrieval};
    #[cfg(feature = "solve")]
    pub use tenrail_solve::{Eigensolver, LeastSquares, LinearSolver, Step, SvdSolver};
    #[cfg(feature = "tensorize")]
    pub use tenrail_tensorize::{Layout, Waveform};
}
