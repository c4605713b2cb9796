//! A tensor as a sum of trains of given ranks (Phan, Cichocki, Uschmajew, Tichavský, Luta and Mandic, 2016).
//!
//! Each step solves for one core of every train at once, so trains that overlap do not slow each other
//! down, as they do when fitted in turn. A sweep costs one of [`TtAls`](super::TtAls) for each train, and
//! at each core a Cholesky factorization of order `Σ r²`.

use tenrail_core::{
    Fit, Matrix, Report, Result, Rng, Scalar, Stop, Tensor, TryVec, ensure, setters, shape,
};
use tenrail_formats::cores::{left_rank, right_rank, shift_right};
use tenrail_formats::environment::Operand;
use tenrail_formats::{Network, Scaled, Tt};
use tenrail_linalg::{Cholesky, pow2};

use super::sweep::{Side, guide, random_guide, refit};
use super::target::{Target, TtOperand};
use crate::iteration::Iteration;
use crate::svd::ranks::{capped, full_ranks, lesser, lowered_ranks, noise};

const OPERATION: &str = "sum of trains";

/// Splits a dense, sparse or TT tensor into trains of given ranks, such as the rank-2 trains of the
/// damped sinusoids in a folded, Toeplitz or Hankel tensor.
///
/// The problem has local minima. Without a start, each train begins as the truncated SVD of what the
/// earlier ones leave, which suits terms of different sizes.
///
/// ```
/// use tenrail_core::Tensor;
/// use tenrail_decomp::TtSum;
/// use tenrail_formats::Network;
///
/// let wave = |rate: f64, size: f64| {
///     Tensor::from((0..1024).map(|t| size * (rate * t as f64).sin()).collect::<Vec<_>>()).reshape(&[4; 5])
/// };
/// let mut x = wave(0.3, 2.0)?;
/// x.axpy(1.0, &wave(0.7, 1.0)?)?;
/// let trains = TtSum::new(&[2, 2]).decompose(&x)?.converged()?;
/// assert!(trains[1].to_dense()?.relative_error(&wave(0.7, 1.0)?)? < 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TtSum {
    ranks: Vec<Vec<usize>>,
    tolerance: Option<f64>,
    restarts: usize,
    iteration: Iteration,
}

impl TtSum {
    /// One train for each of `ranks`, with that rank at every bond: at most 500 sweeps, which end when
    /// the error improves by less than 1e-7 of itself.
    pub fn new(ranks: &[usize]) -> Self {
        Self::from_bond_ranks(ranks.as_chunks::<1>().0)
    }

    /// One train for each list, which has a rank for each bond.
    pub fn from_bond_ranks(ranks: &[impl AsRef<[usize]>]) -> Self {
        Self {
            ranks: ranks.iter().map(|ranks| ranks.as_ref().to_vec()).collect(),
            tolerance: None,
            restarts: 0,
            iteration: Iteration::new(500, 1e-7),
        }
    }

    setters! {
        /// Stops at this relative error, and does not count a larger one as converged.
        tolerance: f64;
        /// Runs up to this many more fits from random starts, and keeps the best.
        restarts: usize;
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Splits `x`. The error is that of the sum of the trains.
    pub fn decompose<'a, T: Scalar>(
        &self,
        x: impl Into<TtOperand<'a, T>>,
    ) -> Result<Fit<Vec<Tt<T>>>> {
        self.fit(&Target::new(OPERATION, x.into())?, None)
    }

    /// Splits `x` from one train for each term. Their scales do not matter, and their order is kept.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TtOperand<'a, T>>,
        start: &[Tt<T>],
    ) -> Result<Fit<Vec<Tt<T>>>> {
        self.fit(&Target::new(OPERATION, x.into())?, Some(start))
    }

    fn fit<T: Scalar>(
        &self,
        target: &Target<'_, T>,
        start: Option<&[Tt<T>]>,
    ) -> Result<Fit<Vec<Tt<T>>>> {
        self.iteration.check(OPERATION)?;
        let (sizes, count, rng) =
            (&target.sizes, self.ranks.len(), &mut Rng::new(self.iteration.seed));
        ensure!(count > 0, invalid, OPERATION, "there are no terms");
        let caps = |ranks: &Vec<usize>| {
            tenrail_core::Truncation::ranks(ranks)
                .with_tolerance(self.tolerance.unwrap_or(0.0))
                .caps(OPERATION, sizes.len() - 1)
        };
        let (asked, full) = (self.ranks.iter().map(caps).try_vec()?, full_ranks(sizes));
        let ranks: Vec<Vec<usize>> = asked.iter().map(|asked| lesser(asked, &full)).collect();
        if let Some(start) = start {
            let given = start.len();
            ensure!(
                given == count,
                shape,
                OPERATION,
                "there are {count} terms, but {given} starting trains"
            );
            start.iter().try_for_each(|x| shape::check_same(OPERATION, sizes, &x.shape()))?;
        }
        if target.norm.is_zero() {
            return Ok(Fit::new(vec![Tt::zeros(sizes)?; count], Report::new(Stop::Converged, 0.0)));
        }
        let enough = self.tolerance.unwrap_or(0.0).max(noise::<T>(sizes.len()));
        let mut best = self.iteration.best_of(self.restarts, enough, false, &mut |attempt| {
            let rounded =
                |(train, ranks): (&Tt<T>, &Vec<usize>)| Ok(train.round(&capped(ranks))?.value);
            let trains = match start.filter(|_| attempt == 0) {
                Some(start) => start.iter().zip(&ranks).map(rounded).collect(),
                None => deflate(target, &ranks, attempt == 0, rng),
            };
            self.iterate(target, trains?, &ranks, rng)
        })?;
        best.report.notes.extend(
            asked.iter().zip(&ranks).find_map(|(asked, ranks)| lowered_ranks(asked, &full, ranks)),
        );
        for train in &best.value {
            if train.scaled_norm()?.ratio(target.norm) > 20.0 {
                let note = "large trains cancel each other: the split may not be unique";
                best.report.notes.push(note.into());
                break;
            }
        }
        Ok(best)
    }

    fn iterate<T: Scalar>(
        &self,
        target: &Target<'_, T>,
        mut trains: Vec<Tt<T>>,
        ranks: &[Vec<usize>],
        rng: &mut Rng,
    ) -> Result<Fit<Vec<Tt<T>>>> {
        let mut best = (trains.clone(), target.error(&total(&trains)?)?);
        let mut driver = self.iteration.driver(T::EPSILON, self.tolerance);
        driver.start(best.1);
        while driver.proceeds() {
            let guides = trains.iter().zip(ranks).map(|(train, ranks)| guide(train, ranks, rng));
            trains = joint_sweep(target, guides.try_vec()?)?;
            let error = target.error(&total(&trains)?)?;
            if error < best.1 {
                best = (trains.clone(), error);
            }
            driver.record(best.1);
        }
        Ok(Fit::new(best.0, driver.report(best.1)))
    }
}

fn total<T: Scalar>(trains: &[Tt<T>]) -> Result<Tt<T>> {
    Tt::linear_combination(&trains.iter().map(|train| (T::ONE, train)).collect::<Vec<_>>())
}

/// Each train fitted to what the earlier ones leave: by an SVD, or by two sweeps from a random start.
fn deflate<T: Scalar>(
    target: &Target<'_, T>,
    ranks: &[Vec<usize>],
    by_svd: bool,
    rng: &mut Rng,
) -> Result<Vec<Tt<T>>> {
    let mut trains = Vec::new();
    for ranks in ranks {
        let known = (!trains.is_empty()).then(|| total(&trains)).transpose()?;
        let leading = if by_svd { target.leading(known.as_ref(), ranks)? } else { None };
        trains.push(match leading {
            Some(train) => train,
            None => {
                let less = known.iter().map(|known| (Scaled::from(-T::ONE), Operand::Train(known)));
                let terms: Vec<_> = target.terms().into_iter().chain(less).collect();
                let sketched = refit(&terms, &random_guide(&target.sizes, ranks, rng)?)?;
                refit(&terms, &guide(&sketched, ranks, rng)?)?
            }
        });
    }
    Ok(trains)
}

/// One sweep from trains of right-orthogonal cores, whose first cores are not read.
fn joint_sweep<T: Scalar>(
    target: &Target<'_, T>,
    mut trains: Vec<Vec<Tensor<T>>>,
) -> Result<Vec<Tt<T>>> {
    let (terms, order, exponent, count) =
        (target.terms(), target.sizes.len(), target.norm.exponent(), trains.len());
    let tails = trains.iter().map(|cores| Side::tails(&terms, cores)).try_vec()?;
    let mut heads = vec![Side::heads(&terms)?; count];
    // The overlaps of the bases of train `p`, conjugated, and train `q` are at `p * count + q`.
    let pairs = || (0..count).flat_map(|p| (0..count).map(move |q| (p, q)));
    let mut before = vec![Matrix::identity(1)?; count * count];
    let mut after = vec![before.clone()];
    for (done, k) in (1..order).rev().enumerate() {
        let overlap = |((p, q), next): ((usize, usize), &Matrix<T>)| {
            let half = tenrail_formats::cores::absorb_right(&trains[q][k], next.transpose())?;
            trains[p][k].matrix(1)?.conj().matmul(half.matrix(1)?.transpose())
        };
        after.push(pairs().zip(&after[done]).map(overlap).try_vec()?);
    }
    for (k, after) in after.iter().rev().enumerate() {
        let mut sides = Vec::new();
        for (heads, tails) in heads.iter().zip(&tails) {
            let mut local = heads.project(&terms, k, &target.sizes[k..=k], &tails[k])?;
            pow2::scale_slice(local.core.as_mut_slice(), local.exponent - exponent);
            sides.push(local.core);
        }
        let blocks = before.iter().zip(after).map(|(a, b)| tenrail_core::kron(a, b)).try_vec()?;
        for (p, core) in solve_cores(&blocks, &sides)?.into_iter().enumerate() {
            trains[p][k] = core;
            if k + 1 < order {
                // The next core is solved for afresh, so only its shape matters.
                let shape =
                    [right_rank(&trains[p][k]), target.sizes[k + 1], right_rank(&trains[p][k + 1])];
                trains[p][k + 1] = Tensor::zeros(&shape)?;
                shift_right(&mut trains[p], k)?;
                heads[p] = heads[p].advance(&terms, k, &trains[p][k])?;
            }
        }
        for ((p, q), overlap) in pairs().zip(&mut before) {
            let half = tenrail_formats::cores::absorb_left(overlap.view(), &trains[q][k])?;
            *overlap = trains[p][k].matrix(2)?.adjoint().matmul(half.matrix(2)?)?;
        }
    }
    trains.into_iter().map(|cores| Tt::with_exponent(cores, exponent)?.scale(T::ONE)).collect()
}

/// The cores that solve the normal equations with these blocks and right-hand `sides`. Where bases
/// coincide, so that the split is open, they are the shortest ones.
fn solve_cores<T: Scalar>(blocks: &[Tensor<T>], sides: &[Tensor<T>]) -> Result<Vec<Tensor<T>>> {
    let rows = blocks
        .chunks(sides.len())
        .map(|row| Tensor::concatenate(&row.iter().map(Tensor::view).collect::<Vec<_>>(), 1));
    let rows = rows.try_vec()?;
    let gram = Matrix::vstack(&rows.iter().map(|row| row.matrix(1)).try_vec()?)?;
    let stacked = sides.iter().map(|side| side.view().matricize(&[0, 2])).try_vec()?;
    let right = Matrix::vstack(&stacked.iter().map(Matrix::view).collect::<Vec<_>>())?;
    let mut damped = gram.clone();
    damped.add_to_diagonal(T::from_f64(T::EPSILON.powf(0.6) * sides.len() as f64));
    let (factor, mut solution) =
        (Cholesky::new(damped.view())?, Matrix::zeros(right.rows(), right.cols())?);
    for _ in 0..3 {
        let mut residual = right.clone();
        tenrail_linalg::gemm(-T::ONE, gram.view(), solution.view(), T::ONE, residual.view_mut())?;
        solution.axpy(T::ONE, &factor.solve(residual.view())?)?;
    }
    let mut values = solution.as_slice();
    let core = |side: &Tensor<T>| {
        let own = values.split_off(..side.len()).unwrap_or_default();
        Tensor::from_vec(&[left_rank(side), right_rank(side), side.shape()[1]], own.to_vec())?
            .permute(&[0, 2, 1])
    };
    sides.iter().map(core).collect()
}
