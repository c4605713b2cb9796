//! Spending the rest of a tolerance on a train that was cut tightly.
//!
//! With every bond in its singular basis, the squared entries of the right-orthogonal cores are the
//! transition probabilities of a Markov chain over the bonds' indices. The squared error of keeping
//! given ranks is close to the chance that the chain leaves them, and equal to it for three modes.

use tenrail_core::{Matrix, Result, Scalar, Tensor, TensorView, TryVec};
use tenrail_linalg::{svd, vector};

use crate::blocked::Operand;
use crate::svd::plan::{self, Sliced};
use crate::svd::{Array, complement};

/// A right-orthogonal train whose bonds are in their singular bases.
pub(super) struct Canonical<T> {
    cores: Vec<Tensor<T>>,
    /// For each core but the last, the squared norm of each fibre, relative to that of the whole array.
    transitions: Vec<Matrix<f64>>,
    norm: f64,
}

impl<T: Scalar> Canonical<T> {
    /// The form of a left-orthogonal train that approximates an array of norm `norm`.
    pub(super) fn new(mut cores: Vec<Tensor<T>>, norm: f64) -> Result<Self> {
        for k in (1..cores.len()).rev() {
            let (carry, rows) = svd(cores[k].matrix(1)?)?.weight_left();
            let (size, rank) = (cores[k].shape()[1], rows.rows());
            cores[k] = Tensor::from_matrix(rows, &[rank, size, cores[k].shape()[2]])?;
            let shape = [cores[k - 1].shape()[0], cores[k - 1].shape()[1], rank];
            cores[k - 1] =
                Tensor::from_matrix(cores[k - 1].matrix(2)?.matmul(carry.view())?, &shape)?;
        }
        let mut transitions = Vec::new();
        for (k, core) in cores[..cores.len() - 1].iter().enumerate() {
            let (size, right) = (core.shape()[1], core.shape()[2]);
            let unit = if k == 0 { norm } else { 1.0 };
            let mut chances = Matrix::zeros(core.shape()[0], right)?;
            for (sums, slab) in chances.rows_mut().zip(core.as_slice().chunks(size * right)) {
                for row in slab.chunks(right) {
                    for (sum, x) in sums.iter_mut().zip(row) {
                        *sum += (x.re() / unit).powi(2) + (x.im() / unit).powi(2);
                    }
                }
            }
            transitions.push(chances);
        }
        Ok(Self { cores, transitions, norm })
    }

    /// The smallest train found within a relative error of this one, unless no rank can fall.
    pub(super) fn trimmed(&self, error: f64) -> Result<Option<Vec<Tensor<T>>>> {
        let full: Vec<usize> = self.transitions.iter().map(Matrix::cols).collect();
        let ranks = plan::cheapest(self, &full, error * error)?;
        if ranks == full {
            return Ok(None);
        }
        let (mut cores, mut lost) = (Vec::new(), 0.0f64);
        let mut carry = Matrix::identity(1)?;
        for (k, core) in self.cores.iter().enumerate() {
            let (left, size, right) = (carry.rows(), core.shape()[1], core.shape()[2]);
            let merged = carry.matmul(core.matrix(1)?)?.reshape(left * size, right)?;
            let Some(&planned) = ranks.get(k) else {
                cores.push(Tensor::from_matrix(merged, &[left, size, 1])?);
                break;
            };
            let mut parts = svd(merged.view())?;
            let fewest = parts.rank_within(complement(error * self.norm, lost));
            lost = lost.hypot(parts.truncate(if k + 1 == ranks.len() {
                fewest
            } else {
                planned.max(fewest)
            }));
            let basis;
            (basis, carry) = parts.weight_right();
            cores.push(Tensor::from_matrix(basis, &[left, size, carry.rows()])?);
        }
        Ok(Some(cores))
    }
}

impl<T: Scalar> Sliced for Canonical<T> {
    fn energies(&self, ranks: &[usize]) -> Result<(f64, Vec<Vec<f64>>)> {
        let (mut lost, mut energies) = (0.0, Vec::<Vec<f64>>::new());
        for (chances, &rank) in self.transitions.iter().zip(ranks) {
            let mut arriving = vec![0.0; chances.cols()];
            for (&weight, row) in
                energies.last().map_or(&[1.0][..], Vec::as_slice).iter().zip(chances.row_iter())
            {
                vector::axpy(weight, row, &mut arriving);
            }
            lost += arriving.drain(rank..).sum::<f64>();
            energies.push(arriving);
        }
        let mut staying = vec![1.0; ranks[ranks.len() - 1]];
        for bond in (1..ranks.len()).rev() {
            let rows = self.transitions[bond].row_iter().take(ranks[bond - 1]);
            staying = rows.map(|row| vector::dot(&row[..ranks[bond]], &staying)).collect();
            energies[bond - 1]
                .iter_mut()
                .zip(&staying)
                .for_each(|(energy, chance)| *energy *= chance);
        }
        Ok((lost, energies))
    }

    fn size(&self, ranks: &[usize]) -> f64 {
        let rank = |bond: usize| ranks.get(bond).map_or(1.0, |&rank| rank as f64);
        self.cores
            .iter()
            .enumerate()
            .map(|(k, core)| rank(k.wrapping_sub(1)) * core.shape()[1] as f64 * rank(k))
            .sum()
    }
}

/// The norm of the difference between `x` and a train, in one pass. `axes` of `x` make one mode.
pub(super) fn distance<T: Scalar>(
    x: &Operand<'_, T>,
    cores: &[Tensor<T>],
    axes: usize,
) -> Result<f64> {
    let values: Vec<&[T]> = cores.iter().map(Tensor::as_slice).collect();
    x.norm_of(&values, &|view, block| {
        let sizes = x.shape().chunks(axes).zip(block.chunks(axes));
        let parts = cores.iter().zip(sizes).map(|(core, (sizes, ranges))| {
            let (left, right) = (core.shape()[0], core.shape()[2]);
            let mut part = core.view().reshape(&[&[left], sizes, &[right]].concat())?;
            for (axis, range) in ranges.iter().enumerate() {
                part = part.slice(1 + axis, range.clone())?;
            }
            part.to_tensor()?.reshape(&[left, part.len() / (left * right), right])
        });
        block_distance(&view, &parts.try_vec()?, axes)
    })
}

fn block_distance<T: Scalar>(
    x: &TensorView<'_, T>,
    cores: &[Tensor<T>],
    axes: usize,
) -> Result<f64> {
    let len = x.len() as f64;
    let rows_at =
        |bond: usize| cores[..bond].iter().map(|core| core.shape()[1] as f64).product::<f64>();
    let cost = |bond: usize| {
        cores[bond].shape()[0] as f64 * (len + 200.0 * (rows_at(bond) + len / rows_at(bond)))
            + 50.0 * len * (rows_at(bond).min(len / rows_at(bond)) / 1024.0)
    };
    let Some(bond) = (1..cores.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b))) else {
        return Ok(0.0);
    };
    let mut left = Matrix::identity(1)?;
    for core in &cores[..bond] {
        let rows = left.rows() * core.shape()[1];
        left = left.matmul(core.matrix(1)?)?.reshape(rows, core.shape()[2])?;
    }
    let mut right = Matrix::identity(1)?;
    for core in cores[bond..].iter().rev() {
        let cols = core.shape()[1] * right.cols();
        right = core.matrix(2)?.matmul(right.view())?.reshape(core.shape()[0], cols)?;
    }
    let (split, rank) = (bond * axes, [left.cols()]);
    let (before, after) = x.shape().split_at(split);
    if left.rows() >= right.cols() {
        let left = TensorView::new(left.as_slice(), &[before, &rank].concat())?;
        Array::borrowed(x).distance(split..x.order(), &Array::borrowed(&left), &right)
    } else {
        let right = TensorView::new(right.as_slice(), &[&rank, after].concat())?;
        Array::borrowed(x).distance(
            0..split,
            &Array::borrowed(&right),
            &left.transpose().to_matrix()?,
        )
    }
}
