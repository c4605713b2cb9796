//! A sweep of cross approximation: new pivots for each bond, from the fibres through the old ones.

use tenrail_core::{Result, Rng, Scalar, Tensor};
use tenrail_formats::Tt;

use super::Cross;
use super::oracle::{Fibres, Oracle, Point};

pub(super) struct Sweeper<'a> {
    pub(super) options: &'a Cross,
    pub(super) sizes: &'a [usize],
    pub(super) caps: Vec<usize>,
    /// The pivots of each bond from the last sweep to the right, which hold the modes on its left, and from
    /// the last sweep back.
    pub(super) pivots: [Vec<Vec<Point>>; 2],
    /// The relative error allowed in each block of samples.
    pub(super) accuracy: f64,
}

impl Sweeper<'_> {
    /// Renews the pivots of each bond in turn, and returns the train that interpolates on them. The fibres
    /// through `worst` are sampled too.
    pub(super) fn sweep<T: Scalar>(
        &mut self,
        oracle: &mut dyn Oracle<T>,
        forward: bool,
        worst: &[Point],
        rng: &mut Rng,
    ) -> Result<Tt<T>> {
        let (order, mut cores) = (self.sizes.len(), Vec::new());
        let end = vec![vec![0; order]];
        let mut behind = end.clone();
        for step in 0..order {
            let mode = if forward { step } else { order - 1 - step };
            let bond = (step + 1 < order).then(|| if forward { mode } else { mode - 1 });
            let ahead =
                bond.map_or_else(|| end.clone(), |bond| self.enriched(bond, forward, worst, rng));
            let (before, after) = if forward { (&behind, &ahead) } else { (&ahead, &behind) };
            let fibres = Fibres { before, mode, size: self.sizes[mode], after };
            // A backward sweep builds the reversed train.
            let block =
                Tensor::from_vec(&fibres.shape(), oracle.fibres(&fibres, &self.options.control)?)?;
            let block = if forward { block } else { block.permute(&[2, 1, 0])? };
            let Some(bond) = bond else {
                cores.push(block);
                break;
            };
            let accuracy = self.accuracy.max(8.0 * T::EPSILON);
            let skeleton =
                self.options.pivoting.skeleton(block.into_matrix(2)?, accuracy, self.caps[bond])?;
            cores.push(Tensor::from_matrix(
                skeleton.weights,
                &[behind.len(), self.sizes[mode], skeleton.rows.len()],
            )?);
            let pivot = |&row: &usize| {
                let mut point = behind[row / self.sizes[mode]].clone();
                point[mode] = row % self.sizes[mode];
                point
            };
            behind = skeleton.rows.iter().map(pivot).collect();
            self.pivots[usize::from(!forward)][bond].clone_from(&behind);
        }
        if forward { Tt::new(cores) } else { Tt::new(cores)?.reversed() }
    }

    /// The pivots of `bond` with new candidates, distinct on the side that the sweep is heading for.
    fn enriched(&self, bond: usize, forward: bool, worst: &[Point], rng: &mut Rng) -> Vec<Point> {
        let pivots = &self.pivots[usize::from(forward)];
        let (order, mut points) = (self.sizes.len(), pivots[bond].clone());
        let (mode, beyond) = if forward {
            (bond + 1, pivots.get(bond + 1))
        } else {
            (bond, pivots.get(bond.wrapping_sub(1)))
        };
        for _ in 0..2 + points.len() / 6 {
            points.push(self.sizes.iter().map(|&size| rng.below(size)).collect());
            // A neighbour of a pivot stays where the function is large, which a random point need not.
            if let Some(mut point) =
                beyond.and_then(|pivots| pivots.get(rng.below(pivots.len()))).cloned()
            {
                point[mode] = rng.below(self.sizes[mode]);
                points.push(point);
            }
        }
        points.extend(
            worst.iter().cloned().chain(self.options.hints.chunks(order).map(<[usize]>::to_vec)),
        );
        let (side, mut seen) = (
            if forward { bond + 1..order } else { 0..bond + 1 },
            std::collections::BTreeSet::new(),
        );
        points.retain(|point| seen.insert(point[side.clone()].to_vec()));
        points
    }
}
