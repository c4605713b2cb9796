//! Soft thresholding of hierarchical tensors (Bachmayr and Schneider, 2017).

use tenrail_core::{Result, Scalar, Tensor, mode_product};
use tenrail_linalg::qr;

use super::Ht;
use super::tree::Visit;
use crate::cores::{absorb_right, from_left_unfolding, left_unfolding, shrunk_svd};

impl<T: Scalar> Ht<T> {
    /// Lowers the singular values at each node in turn by `threshold`, and drops those that vanish.
    /// Unlike rounding, this never moves two tensors further apart.
    pub fn soft_threshold(&self, threshold: f64) -> Result<Self> {
        let mut x = self.orthogonalize()?;
        for visit in x.tree.walk() {
            let (Visit::Enter(node) | Visit::Leave(node)) = visit;
            let Some((parent, place)) = x.tree.parent(node) else { continue };
            if let Visit::Enter(_) = visit {
                let unfolding = x.nodes[parent].view().unfold(place)?;
                let (weight, rest) =
                    shrunk_svd(unfolding.view(), threshold, x.exponent)?.weight_left();
                let mut sizes = x.nodes[parent].shape().to_vec();
                sizes[place] = rest.rows();
                x.nodes[parent] = Tensor::fold(rest, place, &sizes)?;
                x.nodes[node] = absorb_right(&x.nodes[node], weight.view())?;
            } else {
                let parts = qr(left_unfolding(&x.nodes[node])?)?;
                x.nodes[node] = from_left_unfolding(parts.q, &x.nodes[node])?;
                x.nodes[parent] = mode_product(&x.nodes[parent], place, parts.r.view())?;
            }
        }
        Ok(x)
    }
}
