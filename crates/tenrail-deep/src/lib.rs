//! Deep models as tensor networks: Boltzmann machines, arithmetic circuits and factorized layers.

use tenrail_core::model::Recipe;

/// Every model of this crate, by name.
pub fn catalog() -> Vec<Recipe> {
    Vec::new()
}
