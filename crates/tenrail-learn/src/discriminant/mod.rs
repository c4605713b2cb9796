//! Discriminant analysis: features that set the classes apart, and a Gaussian classifier on them.

mod fisher;
mod model;
mod multilinear;
mod volterra;

pub use model::DiscriminantModel;
pub use multilinear::{Hoda, TensorFisher};
pub use volterra::VolterraFisher;
