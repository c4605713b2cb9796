//! Contractions and products of dense tensors.

pub(crate) mod einsum;
mod order;
pub(crate) mod pair;
pub(crate) mod products;
