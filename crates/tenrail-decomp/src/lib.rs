//! Decompositions of tensors into tensor networks.
//!
//! Each method is a plain value with setters and one verb. It takes a [`Truncation`](tenrail_core::Truncation)
//! of a tolerance, ranks or both, and returns the network with a report of its true error.
//!
//! ```
//! use tenrail_core::{Tensor, Truncation};
//! use tenrail_decomp::TtSvd;
//! use tenrail_formats::Network;
//!
//! let x = Tensor::from_fn(&[10; 4], |i| 1.0 / (1 + i.iter().sum::<usize>()) as f64)?;
//! let train = TtSvd::new(Truncation::tolerance(1e-6)).decompose(&x)?.converged()?;
//! assert!(train.parameters() < x.len() / 5);
//! # Ok::<(), tenrail_core::Error>(())
//! ```

mod blocked;
mod complete;
mod compress;
mod conversions;
mod cp;
mod cross;
mod factors;
mod ht;
mod iteration;
mod matrix;
mod ring;

mod sparse;
mod svd;
mod tt;
mod tucker;

pub use blocked::{Blocked, Traffic};
pub use complete::{BayesianCompletion, BayesianCp, Completed, Completion, HardThresholding};
pub use compress::{Compress, CompressMethod, Format, Smallest};
pub use cp::{BlockTerms, CoupledCp, CoupledTensor, NonnegativeSymmetricCp, SymmetricCp};
pub use cp::{CpAls, CpGaussNewton, CpOperand, CpStart, best_rank_one};
pub use cp::{FactorMatch, core_consistency, factor_match};
pub use cross::{Cross, Pivoting};
pub use ht::{HtDirection, HtSvd};
pub use matrix::{Clusters, RobustParts, RobustPca, SubspaceClustering};
pub use matrix::{Constraint, SparseNmf, SparsePca};
pub use ring::{RingAls, RingSvd};
pub use svd::SvdMethod;
pub use tt::{RandomizedRounding, TtAls, TtExpression, TtOperand, TtSum, TtSvd, TtTuckerSvd};
pub use tucker::{Hooi, Hosvd, NonnegativeTucker, SparseHooi};
