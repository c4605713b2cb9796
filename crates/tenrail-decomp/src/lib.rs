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

mod complete;
mod compress;
mod conversions;
mod cp;
mod cross;
mod fit;
mod ht;
mod monitor;
mod penalized;
mod reduce;
mod ring;
mod robust;
mod setters;
mod smallest;
mod sparse;
mod spread;
mod tt_svd;
mod tucker;

pub use complete::{BayesianCompletion, BayesianCp, Completed, Completion, HardThresholding};
pub use compress::{Compress, CompressMethod, Format};
pub use cp::{BlockTerms, CoupledCp, CoupledTensor, NonnegativeSymmetricCp, SymmetricCp};
pub use cp::{CpAls, CpGaussNewton, CpOperand, CpStart, best_rank_one};
pub use cp::{FactorMatch, core_consistency, factor_match};
pub use cross::{Cross, Pivoting};
pub use fit::{RandomizedRounding, TtAls, TtExpression, TtOperand, TtSum};
pub use ht::{HtDirection, HtSvd, TtTuckerSvd};
pub use penalized::{Constraint, SparseNmf, SparsePca};
pub use reduce::SvdMethod;
pub use ring::{RingAls, RingSvd};
pub use robust::{Clusters, RobustParts, RobustPca, SubspaceClustering};
pub use smallest::Smallest;
pub use sparse::SparseHooi;
pub use spread::{Blocked, Traffic};
pub use tt_svd::TtSvd;
pub use tucker::{Hooi, Hosvd, NonnegativeTucker};
