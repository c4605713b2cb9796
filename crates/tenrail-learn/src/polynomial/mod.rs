//! Models that are polynomials of their inputs, with weights of low rank.

mod exm;
mod features;
mod regression;
mod symmetric;
mod volterra;

pub use exm::{ExponentialMachine, Start};
pub(crate) use features::FeatureMap;
pub use regression::PolynomialRegression;
pub use volterra::{Volterra, VolterraSystem};
