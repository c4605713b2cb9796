//! Models that are polynomials of their inputs, with weights of low rank.

mod exm;
mod regression;
mod schedule;
mod symmetric;
mod volterra;

pub use exm::{ExmStart, ExponentialMachine};
pub use regression::PolynomialRegression;
pub use volterra::{Volterra, VolterraSystem};
