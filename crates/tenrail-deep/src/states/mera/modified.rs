//! The modified binary MERA (Evenbly and Vidal, 2013).

use super::MeraLayout;

impl MeraLayout {
    /// Blocks of two, with a disentangler across every other border. The causal cone of neighbours is then two wires
    /// wide, not three, and a layer costs about `rank^7` operations.
    pub fn modified_binary(sites: usize, size: usize, rank: usize) -> Self {
        let mut layout = Self::binary(sites, size, rank);
        layout.modified = true;
        layout
    }
}
