//! A tensor train as the target of a CP fit. A sweep costs `O(d n r² R)`, and nothing is expanded.

use tenrail_core::{
    Matrix, Result, Rng, Scalar, Tensor, Truncation, khatri_rao, mode_product, shape,
};
use tenrail_formats::cores::{left_unfolding, right_unfolding, shift_right};
use tenrail_formats::{Cp, Network, Tt};
use tenrail_linalg::{pow2, tall};

use super::OPERATION;
use super::algebraic::{algebraic, split_rank_one};
use super::target::Target;
use crate::factors::{Factors, add_product, ones, times};
use crate::iteration::Iteration;
use crate::svd::{Array, RankRule, Reducer, SvdMethod};
use crate::tucker::TuckerParts;

/// The most entries of a Tucker core that is worth forming.
const LARGEST_CORE: usize = 1 << 22;

pub(crate) struct Train<T> {
    /// Right-orthogonal, with the norm in the first.
    cores: Vec<Tensor<T>>,
    shape: Vec<usize>,
    exponent: i64,
    /// From each end inwards: a factor, and the contraction of all the cores up to it with theirs.
    environments: [Vec<(Matrix<T>, Matrix<T>)>; 2],
}

impl<T: Scalar> Train<T> {
    pub(crate) fn new(x: &Tt<T>) -> Result<Self> {
        let (mut cores, exponent) = x.orthogonalize(0)?.into_parts();
        let own = pow2::exponent(cores[0].norm());
        pow2::scale_slice(cores[0].as_mut_slice(), -own);
        Ok(Self {
            cores,
            shape: x.shape(),
            exponent: exponent + own,
            environments: Default::default(),
        })
    }

    /// The contraction of `count` cores from the left end (side 0) or the right one with their factors.
    fn environment(
        &mut self,
        side: usize,
        count: usize,
        factors: &[Matrix<T>],
    ) -> Result<Matrix<T>> {
        let mode = |step: usize| if side == 0 { step } else { factors.len() - 1 - step };
        let (known, end) = (&mut self.environments[side], ones(1, factors[0].cols())?);
        let valid = known
            .iter()
            .take(count)
            .enumerate()
            .take_while(|(step, known)| known.0 == factors[mode(*step)])
            .count();
        known.truncate(valid);
        for step in valid..count {
            let (core, factor) = (&self.cores[mode(step)], &factors[mode(step)]);
            let (last, conjugate) =
                (known.last().map_or(&end, |known| &known.1).view(), factor.view().conj());
            let next = if side == 0 {
                left_unfolding(core)?.transpose().matmul(khatri_rao(&[last, conjugate])?.view())?
            } else {
                right_unfolding(core)?.matmul(khatri_rao(&[conjugate, last])?.view())?
            };
            known.push((factor.clone(), next));
        }
        Ok(known.last().map_or(end, |known| known.1.clone()))
    }
}

impl<T: Scalar> Target<T> for Train<T> {
    fn shape(&self) -> &[usize] {
        &self.shape
    }

    fn norm(&self) -> f64 {
        self.cores[0].norm()
    }

    fn exponent(&self) -> i64 {
        self.exponent
    }

    fn work(&self) -> f64 {
        6.0 * self.cores.iter().map(Tensor::len).sum::<usize>() as f64
    }

    fn contract(&mut self, mode: usize, factors: &[Matrix<T>]) -> Result<Matrix<T>> {
        let (left, right) = (
            self.environment(0, mode, factors)?,
            self.environment(1, factors.len() - 1 - mode, factors)?,
        );
        let half = left_unfolding(&self.cores[mode])?.matmul(right.view())?;
        let (mut result, mut rows) =
            (Matrix::zeros(self.shape[mode], right.cols())?, half.row_iter());
        for weights in left.row_iter() {
            result
                .rows_mut()
                .zip(&mut rows)
                .for_each(|(target, row)| add_product(target, row, weights));
        }
        Ok(result)
    }

    fn distance(&mut self, factors: &[Matrix<T>]) -> Result<f64> {
        Cp::from_factors(factors.to_vec())?
            .to_tt()?
            .sub(&Tt::new(self.cores.clone())?)?
            .scaled_norm()
            .map(|norm| norm.over(0))
    }

    /// A core between orthogonal ones has the tensor's terms, with all modes on either side as one.
    /// Each term then splits off one mode after another (Phan, Cichocki and others, 2020).
    fn algebraic(&self, rank: usize, rng: &mut Rng) -> Result<Option<Factors<T>>> {
        let (order, narrower) =
            (self.cores.len(), |core: &Tensor<T>| core.shape()[0].min(core.shape()[2]));
        let merit = |&k: &usize| {
            (narrower(&self.cores[k]).min(rank), self.shape[k].min(2), k.min(order - 1 - k))
        };
        let centre = (0..order).max_by_key(merit).unwrap_or(0);
        let (cores, exponent) = Tt::new(self.cores.clone())?.orthogonalize(centre)?.into_parts();
        let Some(found) = algebraic(&cores[centre].view(), rank, rng)? else { return Ok(None) };
        let mut factors = vec![found[1].map(|x| pow2::scale(x, exponent))];
        let (mut left, mut right) = (found[0].clone(), found[2].clone());
        for core in cores[..centre].iter().rev() {
            let terms = left.transpose().matmul(left_unfolding(core)?.transpose())?;
            let mut pair = split_rank_one(&terms, &core.shape()[..2])?;
            factors.insert(0, pair.remove(1));
            left = pair.remove(0);
        }
        for core in &cores[centre + 1..] {
            let mut pair = split_rank_one(
                &right.transpose().matmul(right_unfolding(core)?)?,
                &core.shape()[1..],
            )?;
            right = pair.remove(1);
            factors.append(&mut pair);
        }
        for end in [left, right] {
            factors[0].rows_mut().for_each(|row| times(row, end.as_slice()));
        }
        Ok(Some(factors))
    }

    fn compress(&self, truncation: Truncation, by: &Iteration) -> Result<Option<TuckerParts<T>>> {
        let mut cores = self.cores.clone();
        let rule = RankRule::new(OPERATION, &truncation, cores.len(), &cores[0].view())?;
        let reducer = Reducer { rule: &rule, method: SvdMethod::Qr, seed: by.seed };
        let (mut factors, mut ranks, mut lost, mut exponent) = (Vec::new(), Vec::new(), 0.0f64, 0);
        for mode in 0..cores.len() {
            by.control.check(OPERATION)?;
            let centre = Array::borrowed(&cores[mode].view());
            let fibres: tall::Unfolding<'_, T> = centre.unfold(1..2)?;
            let cut = reducer.cut(&fibres, mode, pow2::scale(lost, -exponent))?;
            lost = lost.hypot(pow2::scale(cut.loss, exponent));
            ranks.push(cut.basis.cols());
            if shape::saturating_len(&ranks) > LARGEST_CORE {
                return Ok(None);
            }
            cores[mode] = mode_product(&cores[mode], 1, cut.basis.transpose())?;
            factors.push(cut.basis.map(T::conj));
            if mode + 1 < cores.len() {
                exponent += shift_right(&mut cores, mode)?;
            }
        }
        Ok(Some(TuckerParts {
            core: Tt::with_exponent(cores, exponent)?.to_dense()?,
            factors,
            lost,
        }))
    }
}
