//! Two-way component analysis: a large matrix as `Σ value u v^H`, with the factors in train form.
//!
//! Constrained factors are found one pair at a time by the penalized matrix decomposition (Witten,
//! Tibshirani and Hastie, 2009), applied to each core in turn.

use tenrail_core::optim::prox::{shrink_slices, slice_norms};
use tenrail_core::{Fit, Matrix, Report, Result, Scalar, Truncation, ensure};
use tenrail_formats::{BlockTt, Scaled, TtMatrix};
use tenrail_linalg::vector;

use super::slices::Settling;
use crate::engine::operator::{dyad, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Term};
use crate::spectral::singular::Coupled;
use crate::spectral::{SvdSolver, Triplets};

const MAX_ROUNDS: usize = 200;

/// Factors a TT-matrix into components that are orthogonal, which is the truncated SVD, or sparse.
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
        /// slice of its mode. The errors are then the changes in the last sweep.
        sparsity: [f64; 2];
    }

    /// Finds the components, whose factors have unit norm.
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
        let (mut rest, mut pairs, mut values, mut reports) = (x.clone(), vec![], vec![], vec![]);
        for _ in 0..self.count {
            let top = SvdSolver::from(self.sweeps.inner(1.0)).solve(&rest)?.value;
            let exponent = Scaled::from(top.values[0]).exponent();
            let terms = Coupled::new(rest.scale(two_to(-exponent))?, None)?;
            let problem = Penalized { terms, sparsity, settling: Settling::default() };
            let fit = Settling::<T>::sweeps(&self.sweeps).run(&problem, &[top.left, top.right])?;
            let (u, v) = (fit.value.vectors[0].vector(0)?, fit.value.vectors[1].vector(0)?);
            let value = Scaled::new(fit.value.values[0], exponent);
            rest = rest
                .sub(&dyad(&u, &v)?.scale(value.cast::<T>())?)?
                .round(&Truncation::exact())?
                .value;
            values.push(value.value()?);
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

struct Penalized<T> {
    terms: Coupled<T>,
    sparsity: [f64; 2],
    settling: Settling<T>,
}

impl<T: Scalar> Problem<T> for Penalized<T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        self.terms.terms()
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let mut value = 0.0;
        for _ in 0..MAX_ROUNDS {
            let mut change = 0.0f64;
            for u in 0..2 {
                let (pull, shape) =
                    (local.term(u)?.apply_rows(&blocks[1 - u])?, local.term(u)?.row_sizes());
                let strongest = vector::max_abs(&slice_norms(pull.as_slice(), shape[1], shape[2]));
                let mut next = pull.clone();
                shrink_slices(
                    next.as_mut_slice(),
                    shape[1],
                    shape[2],
                    self.sparsity[u] * strongest,
                );
                vector::normalize(next.as_mut_slice());
                value = vector::dot(next.as_slice(), pull.as_slice()).re();
                blocks[u].axpy(-T::ONE, &next)?;
                change = change.max(std::mem::replace(&mut blocks[u], next).norm());
            }
            if change <= 0.01 * local.tolerance() {
                break;
            }
        }
        Ok(Solution::linear(&[1.0, 1.0, -value, -value])?.with_values(vec![value]))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], _: &Solution<T>) -> Result<Vec<f64>> {
        self.settling.change(vectors)
    }
}
