//! Two-way component analysis: a large matrix as `Σ value u v^H`, with the factors in train form.
//!
//! Constrained factors are found one pair at a time by the penalized matrix decomposition (Witten,
//! Tibshirani and Hastie, 2009), applied to each core in turn. Each pair is held orthogonal to those
//! before it.

use tenrail_core::{Control, Fit, MatRef, Matrix, Report, Result, Scalar, Truncation, ensure};
use tenrail_formats::{BlockTt, Scaled, Tt, TtMatrix};
use tenrail_linalg::{leading_basis, vector};

use super::shrinkage::Shrinkage;
use super::slices::Settling;
use crate::engine::operator::{dyad, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Term};
use crate::spectral::singular::Coupled;
use crate::spectral::{SvdSolver, Triplets};

const MAX_ROUNDS: usize = 200;
/// The most that a factor may overlap an earlier one, however loose the tolerance.
const MAX_OVERLAP: f64 = 1e-3;

/// Factors a TT-matrix into orthogonal components, which is the truncated SVD unless they are to be sparse.
///
/// ```
/// # use tenrail_formats::{Network, Tt, TtMatrix};
/// # use tenrail_solve::Components;
/// let x = TtMatrix::from_train(Tt::<f64>::rank_one(&[[1.0, 1.0, 0.01, 0.01]; 30])?, &[2; 30], &[2; 30])?;
/// let found = Components::new(1e-8).sparsity([0.1, 0.0]).decompose(&x)?.converged()?;
/// assert!(found.left.vector(0)?.slice(7, 1..2)?.norm()? < 1e-14);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Components {
    sweeps: Sweeps,
    count: usize,
    sparsity: [f64; 2],
}

solver!(Components { count: 1, sparsity: [0.0; 2] });

impl Components {
    tenrail_core::setters! {
        /// Sets the number of components. The default is 1.
        count: usize;
        /// Shrinks every slice of the left and of the right factors by these fractions of the strongest
        /// slice of its mode. An error is then the change in the last sweep, or the overlap with an earlier
        /// factor if that is larger.
        sparsity: [f64; 2];
    }

    /// The components of a dense matrix, with the penalty on single entries. Each factor has one core.
    pub fn decompose_dense<T: Scalar>(&self, x: MatRef<'_, T>) -> Result<Fit<Triplets<T>>> {
        self.decompose(&TtMatrix::rank_one(&[x])?)
    }

    /// Finds the components, whose factors are orthonormal on each side.
    pub fn decompose<T: Scalar>(&self, x: &TtMatrix<T>) -> Result<Fit<Triplets<T>>> {
        let sparsity = self.sparsity;
        ensure!(
            sparsity.iter().all(|share| (0.0..1.0).contains(share)),
            invalid,
            "components",
            "the sparsity is {sparsity:?}, but must lie in [0, 1)"
        );
        if sparsity == [0.0; 2] {
            return SvdSolver::from(self.sweeps.clone()).count(self.count).solve(x);
        }
        [x.row_sizes(), x.col_sizes()]
            .iter()
            .try_for_each(|sizes| self.sweeps.start::<T>(None, sizes, self.count).map(drop))?;
        let (mut rest, mut values, mut reports) = (x.clone(), vec![], vec![]);
        let (mut pairs, quiet) = (Vec::<[Tt<T>; 2]>::new(), self.sweeps.control.silent());
        let overlap = self.sweeps.tolerance.map_or(T::EPSILON.sqrt(), |tolerance| 0.5 * tolerance);
        let overlap = overlap.clamp(T::EPSILON.powf(0.75), MAX_OVERLAP);
        for _ in 0..self.count {
            if let Some([u, v]) = pairs.last() {
                // Between vectors that are orthogonal to this pair, the matrix stays the same.
                let tidy = |x: &Tt<T>| Ok(x.round_with(&Truncation::exact(), &quiet)?.value);
                for u in [u, v] {
                    let along = dyad(u, &tidy(&rest.adjoint()?.apply(u)?)?)?;
                    let train = tidy(rest.sub(&along)?.train())?;
                    rest = TtMatrix::from_train(train, rest.row_sizes(), rest.col_sizes())?
                        .adjoint()?;
                }
            }
            let top = SvdSolver::from(self.sweeps.inner(1.0)).solve(&rest)?.value;
            let exponent = Scaled::from(top.values[0]).exponent();
            let terms = Coupled::new(rest.scale(two_to(-exponent))?, None)?;
            let (settling, control) = (Settling::default(), &quiet);
            let problem =
                Penalized { terms, earlier: &pairs, overlap, sparsity, settling, control };
            let fit = Settling::<T>::sweeps(&self.sweeps).run(&problem, &[top.left, top.right])?;
            let (u, v) = (fit.value.vectors[0].vector(0)?, fit.value.vectors[1].vector(0)?);
            values.push(Scaled::new(fit.value.values[0], exponent).value()?);
            reports.push(fit.report);
            pairs.push([u, v]);
        }
        let side = |k: usize| {
            BlockTt::from_vectors(&pairs.iter().map(|pair| &pair[k]).collect::<Vec<_>>())
        };
        let error_bounds = vec![f64::INFINITY; self.count];
        let errors: Vec<f64> = reports.iter().map(|report| report.error).collect();
        let report = Report::new(Report::worst(reports).stop, vector::max_abs(&errors))
            .with_history(errors.clone());
        Ok(Fit::new(
            Triplets { values, left: side(0)?, right: side(1)?, residuals: errors, error_bounds },
            report,
        ))
    }
}

struct Penalized<'a, T> {
    terms: Coupled<T>,
    earlier: &'a [[Tt<T>; 2]],
    /// What is smaller than this of an earlier factor, within the frames, is no constraint.
    overlap: f64,
    sparsity: [f64; 2],
    settling: Settling<T>,
    control: &'a Control,
}

/// The terms of [`Coupled`], after which come the earlier factors, left and right in turn.
const COUPLINGS: usize = 4;

impl<T: Scalar> Penalized<'_, T> {
    fn shrinkage(&self, local: &Local<'_, T>, u: usize) -> Result<Shrinkage<T>> {
        let (shape, mut barred) = (local.term(u)?.row_sizes(), None);
        if !self.earlier.is_empty() {
            let earlier = (0..self.earlier.len()).map(|k| local.source(COUPLINGS + 2 * k + u));
            let earlier = earlier.collect::<Result<Vec<_>>>()?;
            let columns =
                Matrix::hstack(&earlier.iter().map(Matrix::transpose).collect::<Vec<_>>())?;
            let count = |values: &[f64]| values.iter().filter(|&&v| v > self.overlap).count();
            barred = Some(leading_basis(columns.view(), count)?.transpose().to_matrix()?);
        }
        let barred = barred.iter().filter(|rows| rows.rows() > 0).flat_map(Matrix::row_iter);
        let barred = barred.map(<[T]>::to_vec).collect();
        Ok(Shrinkage { slices: shape[1], run: shape[2], share: self.sparsity[u], barred })
    }
}

impl<T: Scalar> Problem<T> for Penalized<'_, T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        let earlier =
            self.earlier.iter().flat_map(|pair| [0, 1].map(|u| Term::source(u, None, &pair[u])));
        self.terms.terms().into_iter().chain(earlier).collect()
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let (sides, mut value) = ([self.shrinkage(local, 0)?, self.shrinkage(local, 1)?], 0.0);
        for _ in 0..MAX_ROUNDS {
            self.control.check("components")?;
            let mut change = 0.0f64;
            for (u, side) in sides.iter().enumerate() {
                let (pull, own) =
                    (local.term(u)?.apply_rows(&blocks[1 - u])?, blocks[u].as_mut_slice());
                // Where nothing pulls, any vector that is allowed will do.
                if let Some(next) = side.unit(pull.as_slice()).or_else(|| side.unit(own)) {
                    vector::axpy(-T::ONE, &next, own);
                    change = change.max(vector::norm(own));
                    own.copy_from_slice(&next);
                }
                value = vector::dot(own, pull.as_slice()).re();
            }
            if change <= 0.01 * local.tolerance() {
                break;
            }
        }
        let weights = [vec![1.0, 1.0, -value, -value], vec![0.0; 2 * self.earlier.len()]].concat();
        Ok(Solution::linear(&weights)?.with_values(vec![value]))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], _: &Solution<T>) -> Result<Vec<f64>> {
        // A sweep can turn both factors by one phase, for ever.
        let mut errors = self.settling.change(vectors, true)?;
        for (u, own) in vectors.iter().enumerate() {
            let own = own.vector(0)?;
            for pair in self.earlier {
                errors[0] = errors[0].max(pair[u].dot(&own)?.modulus());
            }
        }
        Ok(errors)
    }
}
