//! Linear systems, least squares and products.

mod direct;
mod least_squares;
mod product;
mod square;

pub use least_squares::LeastSquares;
pub use product::OperatorProduct;
pub use square::LinearSolver;
