//! Dense arrays into Tucker tensors.

mod hooi;
mod hosvd;
mod nonnegative;
mod parts;
pub(crate) mod sparse;
mod tree;

pub use hooi::Hooi;
pub use hosvd::Hosvd;
pub(crate) use hosvd::cutting_order;
pub use nonnegative::NonnegativeTucker;
pub(crate) use parts::TuckerParts;
pub use sparse::SparseHooi;
use tenrail_core::{Fit, Matrix, Report, Result, Scalar, shape};
use tenrail_formats::Tucker;

use crate::svd::RankRule;
use crate::svd::ranks::{is_capped, lowered_ranks};

fn finish<T: Scalar>(parts: TuckerParts<T>, rule: &RankRule) -> Result<Fit<Tucker<T>>> {
    let ranks = parts.core.shape();
    let capped = is_capped(ranks, &rule.caps);
    let mut report = Report::truncated(parts.error(), rule.tolerance, capped);
    let sizes: Vec<usize> = parts.factors.iter().map(Matrix::rows).collect();
    let most: Vec<usize> =
        sizes.iter().map(|&size| size.min(shape::saturating_len(&sizes) / size)).collect();
    report.notes.extend(lowered_ranks(&rule.caps, &most, ranks));
    Ok(Fit::new(Tucker::new(parts.core, parts.factors)?, report))
}
