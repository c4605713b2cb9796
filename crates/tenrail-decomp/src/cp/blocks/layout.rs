//! Block terms written as one CP model whose terms share columns.

use tenrail_core::{Matrix, Result, Rng, Scalar, Tensor, TryVec, ensure, shape};
use tenrail_formats::{Network, Tucker};
use tenrail_linalg::{pow2, svd};

use super::OPERATION;
use crate::cp::objective::Slot;
use crate::factors::{self, Factors};

/// The most core entries, over all blocks. A step factors a square matrix of this order.
const MOST_TERMS: usize = 4096;

/// The blocks as terms of a CP model. The unknowns are each mode's columns, block after block, and
/// then the row of core entries.
pub(super) struct Layout {
    pub(super) ranks: Vec<Vec<usize>>,
    /// For each term, its block and its index in that block's core.
    pub(super) owners: Vec<(usize, Vec<usize>)>,
    pub(super) slots: Vec<Slot>,
}

fn is_matrix(ranks: &[usize]) -> bool {
    ranks.iter().filter(|&&rank| rank > 1).count() <= 2
}

impl Layout {
    pub(super) fn new(asked: &[Vec<usize>], sizes: &[usize]) -> Result<Self> {
        ensure!(!asked.is_empty(), invalid, OPERATION, "there are no blocks");
        let mut layout = Self { ranks: Vec::new(), owners: Vec::new(), slots: Vec::new() };
        for (block, ranks) in asked.iter().enumerate() {
            let (given, order) = (ranks.len(), sizes.len());
            ensure!(
                given == order,
                shape,
                OPERATION,
                "block {block} has {given} ranks, but the tensor has {order} modes"
            );
            ensure!(!ranks.contains(&0), invalid, OPERATION, "block {block} has a rank of 0");
            let mut ranks: Vec<usize> =
                ranks.iter().zip(sizes).map(|(&rank, &size)| rank.min(size)).collect();
            for mode in 0..order {
                ranks[mode] = ranks[mode].min(shape::saturating_len(&ranks) / ranks[mode]);
            }
            let count = if is_matrix(&ranks) {
                ranks.iter().copied().max().unwrap_or(1)
            } else {
                shape::saturating_len(&ranks)
            };
            ensure!(
                count <= MOST_TERMS - layout.owners.len(),
                too_large,
                OPERATION,
                "the cores have more than {MOST_TERMS} entries in all"
            );
            let index = |term: usize| {
                if is_matrix(&ranks) {
                    ranks.iter().map(|rank| term % rank).collect()
                } else {
                    shape::unravel(term, &ranks)
                }
            };
            layout.owners.extend((0..count).map(|term| (block, index(term))));
            layout.ranks.push(ranks);
        }
        for mode in 0..sizes.len() {
            let columns = layout
                .owners
                .iter()
                .map(|(block, index)| layout.first_column(*block, mode) + index[mode]);
            layout.slots.push(Slot { columns: Some(columns.collect()), ..Slot::plain(mode) });
        }
        layout.slots.push(Slot::plain(sizes.len()));
        Ok(layout)
    }

    pub(super) fn first_column(&self, block: usize, mode: usize) -> usize {
        self.ranks[..block].iter().map(|ranks| ranks[mode]).sum()
    }

    /// The columns of each unknown.
    pub(super) fn widths(&self) -> Vec<usize> {
        (0..self.ranks[0].len())
            .map(|mode| self.first_column(self.ranks.len(), mode))
            .chain([self.owners.len()])
            .collect()
    }

    /// If every block is a matrix times vectors, the modes in which each has a single vector.
    pub(super) fn vector_modes(&self) -> Vec<usize> {
        (0..self.ranks[0].len())
            .filter(|&mode| self.ranks.iter().all(|ranks| ranks[mode] == 1 && is_matrix(ranks)))
            .collect()
    }

    pub(super) fn random<T: Scalar>(&self, sizes: &[usize], rng: &mut Rng) -> Result<Factors<T>> {
        sizes
            .iter()
            .zip(self.widths())
            .map(|(&size, width)| Ok(factors::random(&[size], width, rng)?.remove(0)))
            .collect()
    }

    /// Fills `unknowns` from a plain CP model. The terms of one block have parallel vectors in the
    /// vector modes, so each block, largest first, takes the tightest group that is left.
    pub(super) fn cluster<T: Scalar>(
        &self,
        mut found: Factors<T>,
        unknowns: &mut [Matrix<T>],
    ) -> Result<()> {
        let count = self.owners.len();
        factors::extract_weights(&mut found);
        let mut cosines = factors::ones::<f64>(count, count)?;
        for mode in self.vector_modes() {
            factors::times(
                cosines.as_mut_slice(),
                factors::overlap(&found[mode], &found[mode])?.map(T::modulus).as_slice(),
            );
        }
        let members = |block: usize| (0..count).filter(move |&term| self.owners[term].0 == block);
        let sizes: Vec<f64> =
            (0..self.ranks.len()).map(|block| members(block).count() as f64).collect();
        let mut free: Vec<usize> = (0..count).collect();
        for block in factors::descending(&sizes) {
            let size = sizes[block] as usize;
            let around = |&centre: &usize| {
                let mut group = free.clone();
                group.sort_by(|&a, &b| cosines[(centre, b)].total_cmp(&cosines[(centre, a)]));
                group.truncate(size);
                (cosines[(centre, group[size - 1])], group)
            };
            let group =
                free.iter().map(around).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default().1;
            free.retain(|term| !group.contains(term));
            for (term, &source) in members(block).zip(group.iter().rev()) {
                for (mode, factor) in found.iter().enumerate() {
                    let column = self.first_column(block, mode) + self.owners[term].1[mode];
                    (0..factor.rows())
                        .for_each(|i| unknowns[mode][(i, column)] = factor[(i, source)]);
                }
            }
        }
        Ok(())
    }

    /// The unknowns of a starting guess. Its cores are fitted anew, so only their bases matter.
    pub(super) fn given<T: Scalar>(
        &self,
        start: &[Tucker<T>],
        sizes: &[usize],
    ) -> Result<Factors<T>> {
        let ranks: Vec<Vec<usize>> = start.iter().map(Network::ranks).collect();
        ensure!(
            ranks == self.ranks,
            shape,
            OPERATION,
            "the start has ranks {ranks:?}, not {:?}",
            self.ranks
        );
        let mut bases = Vec::new();
        for (block, ranks) in start.iter().zip(&ranks) {
            shape::check_same(OPERATION, sizes, &block.shape())?;
            let (core, mut factors) = block.orthogonalize()?.into_parts();
            let wide: Vec<usize> = (0..ranks.len()).filter(|&mode| ranks[mode] > 1).collect();
            if let [first, second] = wide[..] {
                let parts = svd(core.matrix(second)?)?;
                factors[first] = factors[first].matmul(parts.u.view())?;
                factors[second] = factors[second].matmul(parts.vh.transpose())?;
            }
            bases.push(factors);
        }
        let side_by_side = |mode: usize| {
            Matrix::hstack(&bases.iter().map(|factors| factors[mode].view()).collect::<Vec<_>>())
        };
        (0..sizes.len()).map(side_by_side).chain([Matrix::zeros(1, self.owners.len())]).collect()
    }

    pub(super) fn blocks<T: Scalar>(
        &self,
        unknowns: &[Matrix<T>],
        exponent: i64,
    ) -> Result<Vec<Tucker<T>>> {
        let block = |(block, ranks): (usize, &Vec<usize>)| {
            let mut core = Tensor::zeros(ranks)?;
            for (owner, &entry) in self
                .owners
                .iter()
                .zip(unknowns[ranks.len()].as_slice())
                .filter(|pair| pair.0.0 == block)
            {
                core[&owner.1] = pow2::scale(entry, exponent);
            }
            let columns =
                |mode: usize| self.first_column(block, mode)..self.first_column(block + 1, mode);
            let factors = (0..ranks.len())
                .map(|mode| unknowns[mode].view().col_range(columns(mode))?.to_matrix());
            Tucker::new(core, factors.try_vec()?)?.orthogonalize()
        };
        self.ranks.iter().enumerate().map(block).collect()
    }
}
