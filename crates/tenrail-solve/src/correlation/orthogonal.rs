//! Orthogonal CCA (Cunningham and Ghahramani, 2015). Each side is improved in turn by the
//! self-consistent-field step of Zhang, Wang, Bai and Li (2022).

use tenrail_core::{MatRef, Matrix, Result, Scalar, TryVec};
use tenrail_formats::BlockTt;
use tenrail_linalg::krylov::{Dense, Limits, System, lobpcg};
use tenrail_linalg::{gemm, lq, svd, vector};

use crate::engine::operator::diagonal;
use crate::engine::{Local, Problem, Projection, Solution, Summand, Term, residual_norms};
use crate::spectral::singular::Coupled;

const MAX_ROUNDS: usize = 50;

/// The terms of the covariances, and after them the identity on each side.
pub(super) struct Orthogonal<T>(pub(super) Coupled<T>);

/// One side's state of optimality: `pull - balance B U - U multipliers` is its gradient.
struct Side<T> {
    /// The covariance with the other side's vectors, in rows.
    pull: Matrix<T>,
    variance: f64,
    balance: f64,
    /// Transposed, to act on rows.
    multipliers: Matrix<T>,
    gradient: f64,
}

impl<T: Scalar> Side<T> {
    fn new(local: &Local<'_, T>, blocks: &[Matrix<T>], u: usize) -> Result<Self> {
        let (own, pull) = (&blocks[u], local.term(u)?.apply_rows(&blocks[1 - u])?);
        let weighted = local.term(2 + u)?.apply_rows(own)?;
        let variance = vector::dot(own.as_slice(), weighted.as_slice()).re();
        let balance = vector::dot(own.as_slice(), pull.as_slice()).re() / variance;
        let mut rest = pull.clone();
        rest.axpy(T::from_f64(-balance), &weighted)?;
        let half = rest.matmul(own.adjoint())?;
        let multipliers = Matrix::from_fn(half.rows(), half.rows(), |i, j| {
            (half[(i, j)] + half[(j, i)].conj()).scale(0.5)
        })?;
        gemm(-T::ONE, multipliers.view(), own.view(), T::ONE, rest.view_mut())?;
        Ok(Self { pull, variance, balance, multipliers, gradient: rest.norm() })
    }

    /// The lowest vectors of `balance B - pull U^H - U pull^H`, turned to face the pull.
    fn improved(&self, metric: &Projection<'_, T>, own: &Matrix<T>) -> Result<Matrix<T>> {
        let apply = |x: &Vec<T>| {
            let mut image = Matrix::from_vec(x.len(), 1, metric.apply(x)?)?;
            image.scale(T::from_f64(self.balance));
            for (outer, inner) in [(&self.pull, own), (own, &self.pull)] {
                let weights = inner.view().conj().matmul(MatRef::column(x))?;
                gemm(-T::ONE, outer.transpose(), weights.view(), T::ONE, image.view_mut())?;
            }
            Ok(image.into_vec())
        };
        let start = own.row_iter().map(<[T]>::to_vec).collect();
        let found = lobpcg(
            &System::new(&Dense, &apply),
            start,
            own.rows(),
            Limits::new(0.01 * self.gradient, 10),
        )?;
        let lowest = Matrix::from_vec(own.rows(), own.cols(), found.value.vectors.concat())?;
        let turn = svd(self.pull.matmul(lowest.adjoint())?.view())?;
        turn.u.matmul(turn.vh.view())?.matmul(lowest.view())
    }
}

impl<T: Scalar> Problem<T> for Orthogonal<T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        [self.0.terms(), vec![Term::coupling(0, None, 0), Term::coupling(1, None, 1)]].concat()
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        blocks.iter_mut().try_for_each(|block| lq(block.view()).map(|parts| *block = parts.q))?;
        for _ in 0..MAX_ROUNDS {
            let mut settled = true;
            for u in 0..2 {
                let side = Side::new(local, blocks, u)?;
                settled &= side.gradient <= 0.5 * local.tolerance() * side.pull.norm();
                blocks[u] = side.improved(local.term(2 + u)?, &blocks[u])?;
            }
            if settled {
                break;
            }
        }
        // Turning both sides alike changes no trace, and makes the pairs uncorrelated with each other.
        let turn = svd(Side::new(local, blocks, 0)?.pull.matmul(blocks[0].adjoint())?.view())?;
        (blocks[0], blocks[1]) =
            (turn.vh.matmul(blocks[0].view())?, turn.u.adjoint().matmul(blocks[1].view())?);
        let (left, right) = (Side::new(local, blocks, 0)?, Side::new(local, blocks, 1)?);
        let ones = vec![1.0; turn.values.len()];
        let weights =
            [1.0, 1.0, -left.balance, -right.balance].map(|weight| diagonal(weight, &ones));
        let mut weights = weights.into_iter().try_vec()?;
        weights.extend([&left, &right].map(|side| side.multipliers.map(|value| -value)));
        let values = turn
            .values
            .iter()
            .map(|value| value / (left.variance * right.variance).sqrt())
            .collect();
        Ok(Solution::new(weights, left.pull.norm().max(right.pull.norm()).max(T::EPSILON))
            .with_values(values))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>> {
        let weights = solution.coefficients();
        let side = |u: usize, operator| {
            let metric = self.0.metrics.as_ref().map(|metrics| &metrics[u]);
            residual_norms(&[
                Summand::new(&weights[u], Some(operator), &vectors[1 - u]),
                Summand::new(&weights[2 + u], metric, &vectors[u]),
                Summand::new(&weights[4 + u], None, &vectors[u]),
            ])
        };
        let both = side(0, &self.0.forward)?.into_iter().zip(side(1, &self.0.backward)?);
        Ok(both.map(|(left, right)| left.over(0).max(right.over(0)) / solution.scale()).collect())
    }
}
