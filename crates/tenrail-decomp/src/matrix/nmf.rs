//! Sparse nonnegative matrix factorization by hierarchical alternating least squares (Cichocki and
//! Phan, 2009), from the positive parts of the singular vectors (Boutsidis and Gallopoulos, 2008).
//!
//! An iteration costs `4 m n R` operations, and never raises the objective.

use tenrail_core::iterate::not_negative;
use tenrail_core::{
    Fit, MatMut, MatRef, Matrix, Report, Result, Rng, Scalar, Stop, TensorView, Truncation,
    setters, shape,
};
use tenrail_formats::{Cp, Network};
use tenrail_linalg::{gemm, pow2, vector};

use crate::cp::{Dense, Target, disassemble, residual};
use crate::factors::{self, Factors, check_real, negative_entries, positive_part};
use crate::iteration::Iteration;
use crate::svd::guarded;

const OPERATION: &str = "sparse NMF";

/// Nonnegative `A` and `B` that minimize `|X - A Bᵀ|² + left |A|₁ + right |B|₁`.
///
/// The result has factors `A` and `B`, and weights of 1. If only one factor is penalized, the other's
/// columns are held to unit norm, since the penalty could otherwise be scaled away. The report's error
/// is that of `A Bᵀ` alone; its history holds the root of the objective, over `|X|`.
///
/// ```
/// use tenrail_core::Matrix;
/// use tenrail_decomp::SparseNmf;
///
/// let x = Matrix::from_fn(8, 6, |i, j| if i / 4 == j / 3 { 1.0 } else { 0.01 })?;
/// let model = SparseNmf::new(2).penalties(0.0, 0.2).decompose(&x)?.value;
/// assert_eq!(model.factors()[1].as_slice().iter().filter(|&&entry| entry == 0.0).count(), 6);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SparseNmf {
    rank: usize,
    penalties: [f64; 2],
    iteration: Iteration,
}

impl SparseNmf {
    /// A fit of `rank` terms without penalties: at most 2,000 iterations, which end when the root of
    /// the objective improves by less than 1e-6 of itself.
    pub fn new(rank: usize) -> Self {
        Self { rank, penalties: [0.0; 2], iteration: Iteration::new(2000, 1e-6) }
    }

    /// Sets the weights of the sums of the entries of `A` and of `B`.
    pub fn penalties(self, left: f64, right: f64) -> Self {
        Self { penalties: [left, right], ..self }
    }

    setters! { in iteration; max_iters; min_improvement; seed; control; }

    /// Factors a real matrix. Negative entries get a note.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Fit<Cp<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x, None))
    }

    /// The same from `start`, whose terms are dropped or added to as the rank requires.
    pub fn decompose_from<'a, T: Scalar>(
        &self,
        x: impl Into<TensorView<'a, T>>,
        start: &Cp<T>,
    ) -> Result<Fit<Cp<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x, Some(start)))
    }

    fn run<T: Scalar>(&self, x: &TensorView<'_, T>, start: Option<&Cp<T>>) -> Result<Fit<Cp<T>>> {
        super::check_matrix(OPERATION, x, self.rank)?;
        self.iteration.check(OPERATION)?;
        check_real(OPERATION, T::IS_COMPLEX)?;
        self.penalties
            .iter()
            .try_for_each(|&penalty| not_negative(OPERATION, "a penalty", penalty))?;
        let mut target = Dense::new(x)?;
        let (norm, exponent, rank) =
            (target.norm(), target.exponent(), self.rank.min(x.shape()[0]).min(x.shape()[1]));
        if norm == 0.0 {
            let zero = factors::zeros(x.shape(), rank)?;
            return Ok(Fit::new(Cp::from_factors(zero)?, Report::new(Stop::Converged, 0.0)));
        }
        let bounded =
            [0, 1].map(|side| self.penalties[side] == 0.0 && self.penalties[1 - side] > 0.0);
        // Each factor is held over a power of two, and the two powers make up that of the matrix.
        let first = if bounded[0] {
            0
        } else if bounded[1] {
            exponent
        } else {
            exponent / 2
        };
        let shifts = [first, exponent - first];
        let penalties = [0, 1]
            .map(|side| pow2::scale(self.penalties[side], shifts[side] - 2 * exponent).min(1e30));

        let mut rng = Rng::new(self.iteration.seed);
        let guess = match start {
            Some(start) => shape::check_same(OPERATION, x.shape(), &start.shape())
                .and_then(|()| disassemble(start, &target))?,
            None => self.singular_vectors(&target, rank)?,
        };
        let mut factors: Factors<T> =
            factors::resized(guess, rank, &mut rng)?.iter().map(factors::larger_sign).collect();
        let weights = factors::extract_weights(&mut factors);
        let order = if bounded[0] { [1, 0] } else { [0, 1] };
        factors[order[0]].scale_cols(&weights);

        let mut driver = self.iteration.driver(T::EPSILON, None);
        let mut error = target.distance(&factors)?;
        driver.start(f64::INFINITY);
        while driver.proceeds() {
            if penalties.iter().all(|&penalty| penalty > 0.0) {
                balance(&mut factors, penalties);
            }
            for side in order {
                let gram = factors::overlap(&factors[1 - side], &factors[1 - side])?;
                let right = target.contract(side, &factors)?;
                factors[side] =
                    update(&factors[side], &gram, &right, penalties[side], bounded[side])?;
                if side == order[1] {
                    error =
                        residual(&mut target, &factors, &factors::grams(&factors)?, side, &right)?;
                }
            }
            let penalty: f64 = [0, 1]
                .map(|side| penalties[side] * column_sums(&factors[side]).iter().sum::<f64>())
                .iter()
                .sum();
            driver.record((error * error + penalty).sqrt() / norm);
        }
        let mut report = driver.report(error / norm);
        report.notes.extend(
            (rank < self.rank).then(|| format!("the rank was lowered to {rank}, the shorter side")),
        );
        report.notes.extend(negative_entries(x)?);
        factors
            .iter_mut()
            .zip(shifts)
            .for_each(|(factor, shift)| pow2::scale_slice(factor.as_mut_slice(), shift));
        Ok(Fit::new(Cp::from_factors(factors)?, report))
    }

    /// Pairs of singular vectors, with the signs that give their positive parts the larger product.
    fn singular_vectors<T: Scalar>(
        &self,
        target: &Dense<'_, T>,
        rank: usize,
    ) -> Result<Factors<T>> {
        let Some(parts) = target.compress(Truncation::rank(rank), &self.iteration)? else {
            return factors::random(target.shape(), rank, &mut Rng::new(self.iteration.seed));
        };
        let (left, right) = tenrail_linalg::svd(parts.core.matrix(1)?)?.weight_left();
        let mut pair =
            [parts.factors[0].matmul(left.view())?, parts.factors[1].matmul(right.transpose())?];
        let sizes = |sign: f64| {
            let [a, b] = pair
                .each_ref()
                .map(|factor| factors::column_norms(&factor.map(|x| positive_part(x.scale(sign)))));
            a.into_iter().zip(b).map(|(a, b)| a * b).collect::<Vec<f64>>()
        };
        let signs: Vec<f64> = sizes(1.0)
            .iter()
            .zip(sizes(-1.0))
            .map(|(upper, lower)| (upper - lower).signum())
            .collect();
        pair.iter_mut().for_each(|factor| factor.scale_cols(&signs));
        Ok(pair.iter().map(|factor| factor.map(positive_part)).collect())
    }
}

fn column_sums<T: Scalar>(factor: &Matrix<T>) -> Vec<f64> {
    let mut sums = vec![0.0; factor.cols()];
    factor.row_iter().for_each(|row| sums.iter_mut().zip(row).for_each(|(sum, x)| *sum += x.re()));
    sums
}

/// Moves scale within each term so that its two penalties are equal, which is when their sum is least.
fn balance<T: Scalar>(factors: &mut [Matrix<T>], penalties: [f64; 2]) {
    let ratio = |(left, right): (f64, f64)| {
        Some((penalties[1] * right / (penalties[0] * left)).sqrt())
            .filter(|ratio| ratio.is_normal())
    };
    let ratios: Vec<f64> = column_sums(&factors[0])
        .into_iter()
        .zip(column_sums(&factors[1]))
        .map(|sums| ratio(sums).unwrap_or(1.0))
        .collect();
    factors[0].scale_cols(&ratios);
    factors[1].scale_cols(&ratios.iter().map(|ratio| ratio.recip()).collect::<Vec<_>>());
}

/// Two passes in which each column becomes the best one given the others, within the unit ball if `bounded`.
fn update<T: Scalar>(
    factor: &Matrix<T>,
    gram: &Matrix<T>,
    right: &Matrix<T>,
    penalty: f64,
    bounded: bool,
) -> Result<Matrix<T>> {
    let (mut columns, right) = (factor.transpose().to_matrix()?, right.transpose().to_matrix()?);
    let size = columns.cols();
    for (j, (line, right)) in
        gram.row_iter().zip(right.row_iter()).enumerate().cycle().take(2 * gram.rows())
    {
        let mut step = right.to_vec();
        let (line_column, out) = (MatRef::column(line), MatMut::column(&mut step));
        gemm(-T::ONE, columns.transpose(), line_column, T::ONE, out)?;
        let column = &mut columns.as_mut_slice()[j * size..][..size];
        if line[j].re() > T::TINY {
            column.iter_mut().zip(step).for_each(|(x, step)| {
                *x = T::from_f64((x.re() + (step.re() - penalty / 2.0) / line[j].re()).max(0.0))
            });
        } else if penalty > 0.0 {
            column.fill(T::ZERO);
        }
        if bounded {
            vector::scale_real(1.0 / vector::norm(column).max(1.0), column);
        }
    }
    columns.transpose().to_matrix()
}
