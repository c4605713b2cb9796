//! Regression and classification that are linear in the samples, or in a kernel's features.

mod holrr;
mod kernel_pls;
mod low_rank;
mod multilinear;
mod penalized;
mod pls;
mod pls_model;
mod principal;

pub use holrr::{Holrr, KernelHolrr};
pub use kernel_pls::KernelHopls;
pub use low_rank::LowRankRegression;
pub use multilinear::MultilinearRegression;
pub use penalized::PenalizedRegression;
pub use pls::{Hopls, NwayPls, Pls};
pub use pls_model::PlsModel;
pub use principal::Pcr;

use tenrail_core::{Report, Stop};

use crate::dense::{Mat, distance};
use crate::options::relative;

/// The report of a direct method: its residual on the centred targets, relative to them.
pub(crate) fn direct_report(fitted: &Mat, targets: &Mat) -> Report {
    Report::new(
        Stop::Converged,
        relative(distance(fitted.as_slice(), targets.as_slice()), targets.norm()),
    )
}
