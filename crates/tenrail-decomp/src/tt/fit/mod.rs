//! Trains fitted by sweeps of projections: to a dense, sparse or TT tensor, and to sums and products
//! that are never formed.

mod als;
mod randomized;
mod sum;
pub(crate) mod sweep;
mod target;

pub use als::TtAls;
pub use randomized::{RandomizedRounding, TtExpression};
pub use sum::TtSum;
pub use target::TtOperand;
