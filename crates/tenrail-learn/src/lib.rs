//! Supervised learning with tensors: regression, kernels, support tensor machines and discriminants.

use tenrail_core::model::Recipe;

/// Every model of this crate, by name.
pub fn catalog() -> Vec<Recipe> {
    Vec::new()
}
