//! Orthogonalization and truncation of hierarchical tensors.
//!
//! The weight walks round the tree, down each edge by a QR and back up by a truncated SVD. A basis is
//! cut after all those below it, so the errors of the cuts are orthogonal and their sum is the true one.

use tenrail_core::{Budget, Fit, Report, Result, Scalar, Stop, Tensor, Truncation, mode_product};
use tenrail_linalg::{lq, qr, svd, vector};

use super::Ht;
use super::tree::Visit;
use crate::cores::{absorb_right, from_left_unfolding, left_unfolding};
use crate::scaled::normalize;
use crate::tt::Network;

impl<T: Scalar> Ht<T> {
    /// The same tensor, with an orthonormal basis at every node but the root.
    pub fn orthogonalize(&self) -> Result<Self> {
        Ok(self.orthogonal_form()?.0)
    }

    /// The orthogonalized tensor, and the norm that its root would have if its terms did not cancel.
    pub(super) fn orthogonal_form(&self) -> Result<(Self, f64)> {
        let (mut x, mut plain) = (self.clone(), self.nodes[0].map(Scalar::modulus));
        for node in (1..x.nodes.len()).rev() {
            let Some((parent, place)) = x.tree.parent(node) else { continue };
            let parts = qr(left_unfolding(&x.nodes[node])?)?;
            x.nodes[node] = from_left_unfolding(parts.q, &x.nodes[node])?;
            x.nodes[parent] = mode_product(&x.nodes[parent], place, parts.r.view())?;
            let shift = normalize(x.nodes[parent].as_mut_slice());
            x.exponent += shift;
            if parent == 0 {
                let lengths: Vec<f64> =
                    parts.r.transpose().to_matrix()?.row_iter().map(vector::norm).collect();
                let run: usize = plain.shape()[place + 1..].iter().product();
                for (block, &length) in
                    plain.as_mut_slice().chunks_mut(run).zip(lengths.iter().cycle())
                {
                    vector::scale_real(tenrail_linalg::pow2::scale(length, -shift), block);
                }
            }
        }
        Ok((x, plain.norm()))
    }

    /// Walks an orthogonalized tensor, and keeps `choose(node, singular values)` vectors at each node.
    fn cut(&mut self, mut choose: impl FnMut(usize, &[f64]) -> usize) -> Result<()> {
        for visit in self.tree.walk() {
            let (Visit::Enter(node) | Visit::Leave(node)) = visit;
            let Some((parent, place)) = self.tree.parent(node) else { continue };
            if let Visit::Enter(_) = visit {
                let parts = lq(self.nodes[parent].view().unfold(place)?.view())?;
                let mut sizes = self.nodes[parent].shape().to_vec();
                sizes[place] = parts.q.rows();
                self.nodes[parent] = Tensor::fold(parts.q, place, &sizes)?;
                self.nodes[node] = absorb_right(&self.nodes[node], parts.l.view())?;
            } else {
                let mut parts = svd(left_unfolding(&self.nodes[node])?)?;
                parts.truncate(choose(node, &parts.values));
                let (basis, weight) = parts.weight_right();
                self.nodes[node] = from_left_unfolding(basis, &self.nodes[node])?;
                self.nodes[parent] = mode_product(&self.nodes[parent], place, weight.view())?;
            }
        }
        Ok(())
    }

    /// For nodes 1, 2, …, the singular values of the unfolding that has the node's modes as rows, over
    /// the norm.
    pub fn singular_values(&self) -> Result<Vec<Vec<f64>>> {
        let mut spectra = vec![Vec::new(); self.nodes.len() - 1];
        self.orthogonalize()?.cut(|node, values| {
            spectra[node - 1] = values.to_vec();
            vector::normalize(&mut spectra[node - 1]);
            values.len()
        })?;
        Ok(spectra)
    }

    /// The tensor at lower ranks that meet `truncation`, orthogonalized, with the error that was reached.
    ///
    /// At given ranks the error is at most the norm of all the [singular values](Self::singular_values)
    /// beyond them, and so within a factor `√(nodes - 1)` of the best. Terms that cancel to rounding
    /// noise, such as `x - x`, come back as zero at rank 1.
    pub fn round(&self, truncation: &Truncation) -> Result<Fit<Self>> {
        let caps = truncation.caps("round", self.nodes.len() - 1)?;
        let (mut x, plain) = self.orthogonal_form()?;
        let norm = x.nodes[0].norm();
        let noise = 8.0 * T::EPSILON * (x.nodes.len() as f64).sqrt() * plain.max(norm);
        if norm <= noise {
            let report = Report::new(Stop::Converged, 0.0)
                .with_note("the tensor is zero, to rounding error");
            return Ok(Fit::new(Self::zeros(&self.tree, &self.shape())?, report));
        }
        let tolerance = truncation.allowed_relative(norm, x.exponent);
        let allowed =
            ((tolerance.unwrap_or(0.0) * norm).powi(2) - 4.0 * noise * noise).max(0.0).sqrt();
        let mut budget = Budget::new(allowed, caps.len());
        x.cut(|node, values| budget.spend(values, caps[node - 1], noise))?;
        // A later cut can leave an earlier basis with vectors that nothing uses.
        x.cut(|_, values| Budget::new(0.0, 1).spend(values, usize::MAX, noise))?;
        let report =
            Report::truncated(budget.spent().hypot(noise) / norm, tolerance, budget.capped());
        Ok(Fit::new(x, report.with_bound(noise > 0.05 * budget.spent())))
    }
}
