//! CP, Tucker, tensor-train, ring and hierarchical Tucker formats with their algebra.
