//! Decompositions of tensors into tensor networks.
