//! The largest entry of a train, by a beam search over the norms of its slices (Chertkov, Ryzhakov,
//! Novikov and Oseledets, 2022). A beam of `b` costs `d n r² b`.

use tenrail_core::{Matrix, Result, Scalar, ensure};
use tenrail_linalg::vector;

use super::extended;
use crate::scaled::{Scaled, normalize};
use crate::tt::Tt;

impl<T: Scalar> Tt<T> {
    /// The index and value of an entry of largest modulus, as far as a search from each end finds it
    /// that keeps the `beam` heaviest slices at every mode.
    ///
    /// The problem is NP-hard, so the modulus is a lower bound. It is the largest at rank 1, and wherever
    /// the beam holds all the slices. 100 is a good beam for smooth functions.
    ///
    /// ```
    /// # use tenrail_formats::Tt;
    /// let x = Tt::rank_one(&[[1.0, -3.0, 2.0]; 3])?;
    /// let (index, value) = x.largest_entry(100)?;
    /// assert!(index == [1, 1, 1] && (value.value()? + 27.0f64).abs() < 1e-12);
    /// # Ok::<(), tenrail_core::Error>(())
    /// ```
    pub fn largest_entry(&self, beam: usize) -> Result<(Vec<usize>, Scaled<T>)> {
        ensure!(beam > 0, invalid, "largest entry", "the beam is 0, but must be at least 1");
        let (forward, mut backward) =
            (self.beam_search(beam)?, self.reversed()?.beam_search(beam)?);
        backward.0.reverse();
        Ok(if backward.1.log10_abs() > forward.1.log10_abs() { backward } else { forward })
    }

    fn beam_search(&self, beam: usize) -> Result<(Vec<usize>, Scaled<T>)> {
        // Beside right-orthogonal cores, the norm of a head is that of the whole slice behind it.
        let (cores, mut exponent) = self.orthogonalize(0)?.into_parts();
        let (mut heads, mut choices) = (Matrix::identity(1)?, Vec::new());
        for core in &cores {
            let all = extended(heads.view(), core)?;
            let weights: Vec<f64> = all.row_iter().map(vector::norm).collect();
            let mut kept: Vec<usize> = (0..all.rows()).collect();
            kept.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
            kept.truncate(beam);
            heads = Matrix::from_fn(kept.len(), all.cols(), |i, j| all[(kept[i], j)])?;
            exponent += normalize(heads.as_mut_slice());
            choices.push(kept);
        }
        let (mut index, mut head) = (vec![0; cores.len()], 0);
        for (k, kept) in choices.iter().enumerate().rev() {
            let size = cores[k].shape()[1];
            (head, index[k]) = (kept[head] / size, kept[head] % size);
        }
        Ok((index, Scaled::new(heads[(0, 0)], exponent)))
    }
}
