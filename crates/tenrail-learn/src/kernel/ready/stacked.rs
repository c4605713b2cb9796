//! The ready kernels on all pairs of samples at once, by matrix products.
//!
//! The `k`-th term, fibre or basis vector of every sample is stacked into one matrix. Distances then
//! follow from inner products, about the mean so that an offset costs no digits. A sample of lower rank
//! lacks some vectors, which count as zero, or as infinitely far away.

use std::ops::Range;

use tenrail_core::{Result, TryVec};
use tenrail_linalg::vector;

use super::factors::{dimension, row};
use crate::dense::{Mat, multiply_entries};
use crate::kernel::SampleFactors;
use crate::kernel::radial::bell;
use crate::tiles::{Tile, tiled};

/// Beyond this squared norm, in widths, inner products leave a kernel fewer than ten digits.
const FARTHEST: f64 = 1e5;

/// The samples of a Gram matrix, which are of one kernel and shape.
pub(super) struct Pairs<'a> {
    /// Those of the columns, and then those of the rows, unless they are the same.
    samples: Vec<&'a [Mat]>,
    shape: (usize, usize),
    symmetric: bool,
}

/// Some vectors of each sample, in the rows `slot * count + sample`.
struct Stack {
    vectors: Mat,
    /// Their squared norms: infinite for a vector that is lacking.
    norms: Vec<f64>,
    count: usize,
}

impl Stack {
    fn places(&self, slot: usize, samples: &Range<usize>) -> Range<usize> {
        slot * self.count + samples.start..slot * self.count + samples.end
    }

    /// Every pair of slots.
    fn slots(&self) -> impl Iterator<Item = [usize; 2]> {
        let slots = self.norms.len() / self.count;
        (0..slots).flat_map(move |s| (0..slots).map(move |t| [s, t]))
    }

    /// Takes off the mean of the first `known` samples, and divides each entry by its width. Returns whether
    /// the distances to those samples will be accurate.
    fn center(&mut self, known: usize, widths: &[f64]) -> bool {
        let (mut mean, mut seen, count) = (vec![0.0; widths.len()], 0.0, self.count);
        for (k, own) in self.vectors.row_iter().enumerate() {
            if k % count < known && self.norms[k].is_finite() {
                seen += 1.0;
                let share = 1.0 / seen;
                mean.iter_mut().zip(own).for_each(|(m, v)| *m += share * (v - *m));
            }
        }
        let (scales, mut near) = (widths.iter().map(|w| 1.0 / w).collect::<Vec<_>>(), true);
        for (k, (own, norm)) in self.vectors.rows_mut().zip(&mut self.norms).enumerate() {
            if norm.is_finite() {
                own.iter_mut().zip(&mean).zip(&scales).for_each(|((v, m), s)| *v = (*v - m) * s);
                *norm = vector::sum_squares(own);
                near &= k % count >= known || *norm <= FARTHEST;
            }
        }
        near
    }

    fn products(&self, [s, t]: [usize; 2], [rows, cols]: &Tile) -> Result<Mat> {
        let part = |slot, samples| self.vectors.view().row_range(self.places(slot, samples));
        part(s, rows)?.matmul(part(t, cols)?.transpose())
    }

    fn distances(&self, [s, t]: [usize; 2], tile: &Tile) -> Result<Mat> {
        let mut distances = self.products([s, t], tile)?;
        let theirs = &self.norms[self.places(t, &tile[1])];
        for (row, own) in distances.rows_mut().zip(&self.norms[self.places(s, &tile[0])]) {
            row.iter_mut().zip(theirs).for_each(|(d, norm)| *d = (own + norm - 2.0 * *d).abs());
        }
        Ok(distances)
    }

    fn gaussians(&self, slots: [usize; 2], tile: &Tile) -> Result<Mat> {
        let mut values = self.distances(slots, tile)?;
        bell(values.as_mut_slice());
        Ok(values)
    }
}

fn add(sum: &mut Option<Mat>, term: Mat) -> Result<()> {
    match sum {
        Some(sum) => sum.axpy(1.0, &term)?,
        None => *sum = Some(term),
    }
    Ok(())
}

fn or_zeros(sum: Option<Mat>, [rows, cols]: &Tile) -> Result<Mat> {
    sum.map_or_else(|| Mat::zeros(rows.len(), cols.len()), Ok)
}

/// The sum of a tile over all pairs of a stack's slots.
fn summed(stack: &Stack, tile: &Tile, term: impl Fn([usize; 2]) -> Result<Mat>) -> Result<Mat> {
    let mut sum = None;
    stack.slots().try_for_each(|slots| add(&mut sum, term(slots)?))?;
    or_zeros(sum, tile)
}

impl<'a> Pairs<'a> {
    pub(super) fn new(rows: &'a [SampleFactors], cols: &'a [SampleFactors]) -> Self {
        let symmetric = std::ptr::eq(rows, cols);
        let samples = cols.iter().chain(if symmetric { &[] } else { rows });
        let samples = samples.map(SampleFactors::parts).collect();
        Self { samples, shape: (rows.len(), cols.len()), symmetric }
    }

    /// The matrix of `tile`, which is given places among all the samples.
    fn tiled(&self, tile: &(dyn Fn(&Tile) -> Result<Mat> + Sync)) -> Result<Mat> {
        let first = if self.symmetric { 0 } else { self.shape.1 };
        tiled(self.shape, self.symmetric, &|[rows, cols]| {
            tile(&[first + rows.start..first + rows.end, cols.clone()])
        })
    }

    /// The most rows that any sample has in these modes.
    fn rank(&self, modes: Range<usize>) -> usize {
        self.samples
            .iter()
            .flat_map(|parts| &parts[modes.clone()])
            .map(Mat::rows)
            .max()
            .unwrap_or(0)
    }

    /// For each slot, the row `place(sample, slot)` of each of these modes, end to end.
    fn stack(
        &self,
        modes: Range<usize>,
        slots: usize,
        place: impl Fn(usize, usize) -> Option<usize>,
    ) -> Result<Stack> {
        let (count, size) =
            (self.samples.len(), self.samples[0][modes.clone()].iter().map(Mat::cols).sum());
        let mut vectors = Mat::zeros(slots.saturating_mul(count), size)?;
        let mut norms = vec![0.0; vectors.rows()];
        for (k, (mut rest, norm)) in vectors.rows_mut().zip(&mut norms).enumerate() {
            for part in &self.samples[k % count][modes.clone()] {
                let own = place(k % count, k / count).map_or(&[][..], |i| row(part, i));
                match rest.split_off_mut(..part.cols()) {
                    Some(target) if !own.is_empty() => target.copy_from_slice(own),
                    _ => *norm = f64::INFINITY,
                }
            }
        }
        Ok(Stack { vectors, norms, count })
    }

    fn of_mode(&self, mode: usize, slots: usize) -> Result<Stack> {
        self.stack(mode..mode + 1, slots, |_, slot| Some(slot))
    }

    /// The inner products of sums of rank-one terms.
    pub(super) fn inner_products(&self) -> Result<Mat> {
        let modes = 0..self.samples[0].len();
        let slots = self.rank(modes.clone());
        let stacks = modes.map(|mode| self.of_mode(mode, slots)).try_vec()?;
        self.tiled(&|tile| {
            summed(&stacks[0], tile, |slots| {
                let mut term = stacks[0].products(slots, tile)?;
                for stack in &stacks[1..] {
                    multiply_entries(&mut term, &stack.products(slots, tile)?);
                }
                Ok(term)
            })
        })
    }

    /// Between samples that are one row in this mode.
    pub(super) fn squared_distances(&self, mode: usize) -> Result<Mat> {
        let mut stack = self.of_mode(mode, 1)?;
        stack.center(self.shape.1, &vec![1.0; stack.vectors.cols()]);
        self.tiled(&|tile| stack.distances([0, 0], tile))
    }

    /// The squared distances between the projectors onto the spaces of a mode.
    pub(super) fn chordal(&self, mode: usize) -> Result<Mat> {
        let stack = self.of_mode(mode, self.rank(mode..mode + 1))?;
        let sizes: Vec<f64> = self.samples.iter().map(|parts| dimension(&parts[mode])).collect();
        self.tiled(&|tile| {
            let mut values =
                summed(&stack, tile, |slots| Ok(stack.products(slots, tile)?.map(|p| p * p)))?;
            for (row, own) in values.rows_mut().zip(&sizes[tile[0].clone()]) {
                let entries = row.iter_mut().zip(&sizes[tile[1].clone()]);
                entries
                    .for_each(|(overlap, size)| *overlap = (own + size - 2.0 * *overlap).max(0.0));
            }
            Ok(values)
        })
    }

    /// The sums of Gaussians over all pairs of terms, unless the widths are too small for products.
    pub(super) fn over_terms(&self, widths: &[f64]) -> Result<Option<Mat>> {
        let modes = 0..widths.len();
        let mut stack = self.stack(modes.clone(), self.rank(modes), |_, slot| Some(slot))?;
        let each =
            self.samples[0].iter().zip(widths).flat_map(|(part, &width)| vec![width; part.cols()]);
        if !stack.center(self.shape.1, &each.collect::<Vec<_>>()) {
            return Ok(None);
        }
        self.tiled(&|tile| summed(&stack, tile, |slots| stack.gaussians(slots, tile))).map(Some)
    }

    /// The same over all pairs of paths through two trains.
    pub(super) fn over_paths(&self, widths: &[f64]) -> Result<Option<Mat>> {
        let (mut lefts, mut left, mut cores) = (vec![1; self.samples.len()], 1, Vec::new());
        for (mode, &width) in widths.iter().enumerate() {
            let rights = self
                .samples
                .iter()
                .zip(&lefts)
                .map(|(parts, left)| (parts[mode].rows() / left).max(1));
            let rights: Vec<usize> = rights.collect();
            let right = rights.iter().copied().max().unwrap_or(1);
            let mut stack = self.stack(mode..mode + 1, left * right, |sample, slot| {
                (slot % right < rights[sample])
                    .then(|| slot / right * rights[sample] + slot % right)
            })?;
            if !stack.center(self.shape.1, &vec![width; stack.vectors.cols()]) {
                return Ok(None);
            }
            cores.push((stack, left, right));
            (lefts, left) = (rights, right);
        }
        let paths = |tile: &Tile| {
            // For each pair of left ranks, the sum over the paths so far. Before the first core it is 1.
            let mut sums = vec![None];
            for &(ref stack, left, right) in &cores {
                let mut next = vec![None; right * right];
                for [s, t] in stack.slots() {
                    let mut term = stack.gaussians([s, t], tile)?;
                    if let Some(before) = &sums[s / right * left + t / right] {
                        multiply_entries(&mut term, before);
                    }
                    add(&mut next[s % right * right + t % right], term)?;
                }
                sums = next;
            }
            or_zeros(sums.swap_remove(0), tile)
        };
        self.tiled(&paths).map(Some)
    }
}

#[cfg(test)]
mod tests {
    use tenrail_core::{Rng, Tensor};

    use super::*;
    use crate::kernel::{Kernel, TensorKernel};

    /// Among them are a zero sample and samples of rank one, and they fill more than a tile.
    fn factors(kernel: &TensorKernel) -> Result<Vec<SampleFactors>> {
        let rng = &mut Rng::new(0);
        let sample = |k: usize| {
            let entry =
                |i: &[usize]| if k % 50 == 7 { (k / 50 * (1 + i[1])) as f64 } else { rng.normal() };
            kernel.factorize(Tensor::from_fn(&[3, 4, 2], entry)?.view())
        };
        (0..200).map(sample).collect()
    }

    #[test]
    fn products_match_pairs_on_both_sides_of_the_smallest_width() -> Result<()> {
        for name in ["linear", "gaussian", "chordal", "kl", "cp-linear", "cp", "tt"] {
            let mut all = factors(&TensorKernel::named(name, 2)?)?;
            if matches!(name, "cp" | "cp-linear" | "tt") {
                all[3].parts.iter_mut().for_each(|part| part.truncate_rows(1));
            }
            let radial = matches!(name, "gaussian" | "cp" | "tt");
            for width in [2.0, 0.2, 1e-9].into_iter().filter(|&width| radial || width > 0.1) {
                let (kernel, pairs) =
                    (TensorKernel::named(name, 2)?.width(width), Pairs::new(&all, &all));
                if radial {
                    let widths = vec![width; all[0].parts.len()];
                    let fast = if name == "tt" {
                        pairs.over_paths(&widths)?
                    } else {
                        pairs.over_terms(&widths)?
                    };
                    assert_eq!(fast.is_some(), width > 0.1, "{name} {width}");
                }
                for rows in [&all[..], &all[2..9]] {
                    let gram = kernel.gram(rows, &all)?;
                    for (a, found) in rows.iter().zip(gram.row_iter()).step_by(if rows.len() > 9 {
                        13
                    } else {
                        1
                    }) {
                        for (b, found) in all.iter().zip(found) {
                            let plain = kernel.compare(a, b)?;
                            assert!(
                                (found - plain).abs() < 1e-10 * (1.0 + plain.abs()),
                                "{name} {width}"
                            );
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
