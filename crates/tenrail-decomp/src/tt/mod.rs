//! Tensors into trains: by the TT-SVD, by sweeps of projections, and with a Tucker factor on each core.

pub(crate) mod fit;
pub(crate) mod svd;
mod tucker;

pub use fit::{RandomizedRounding, TtAls, TtExpression, TtOperand, TtSum};
pub use svd::TtSvd;
pub use tucker::TtTuckerSvd;
