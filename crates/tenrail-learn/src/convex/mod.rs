//! The convex problems that every fit comes down to: a loss of linear predictions, plus a penalty.

mod descent;
mod design;
mod penalty;
mod qp;
mod smo;

pub(crate) use descent::{Operator, Point, Proximal, quasi_newton};
pub(crate) use design::{Design, Layout};
pub use penalty::Penalty;
pub(crate) use penalty::Shrinker;
pub(crate) use qp::{Gram, Machine, among};
