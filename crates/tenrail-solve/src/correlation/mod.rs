//! Canonical correlations, and the embeddings of data that are eigenproblems.

mod cca;
mod embedding;
mod orthogonal;
mod tensor;

pub use cca::Cca;
pub use embedding::{Embedding, TraceRatio, class_means};
pub use tensor::{CanonicalTrains, CanonicalVectors, TensorCca};
