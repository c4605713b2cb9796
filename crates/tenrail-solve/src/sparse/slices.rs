//! Group LASSO on the cores, by ADMM (Boyd, Parikh, Chu, Peleato and Eckstein, 2011).
//!
//! Between orthonormal frames, a slice of the active core has the norm of that slice of the whole
//! tensor. So shrinking the slices of each core in turn makes whole slices of the tensor vanish.

use std::cell::RefCell;

use tenrail_core::iterate::not_negative;
use tenrail_core::optim::prox::shrink_slices;
use tenrail_core::{Control, Fit, MatRef, Matrix, Result, Scalar};
use tenrail_formats::{BlockTt, Tt, TtMatrix};
use tenrail_linalg::krylov::{Dense, Limits, Space, System, cg};
use tenrail_linalg::{Cholesky, vector};

use super::reweighting::{Regression, Reweighting};
use crate::engine::operator::single;
use crate::engine::settings::{Step, Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Term};

const MAX_ADMM_STEPS: usize = 2000;
/// Up to this dimension the local matrix is factored once for all the steps.
const FACTORED: usize = 1500;

/// Measures a run that minimizes no one objective by how much a whole sweep changes its vectors.
#[derive(Default)]
pub(super) struct Settling<T>(RefCell<Vec<Vec<BlockTt<T>>>>);

impl<T: Scalar> Settling<T> {
    /// With `any_phase`, a vector that has only turned in the complex plane has not changed.
    pub(super) fn change(&self, vectors: &[BlockTt<T>], any_phase: bool) -> Result<Vec<f64>> {
        let mut passes = self.0.borrow_mut();
        passes.push(vectors.to_vec());
        if passes.len() < 3 {
            return Ok(vec![1.0]);
        }
        let changes = passes.remove(0).into_iter().zip(vectors).map(|(old, new)| {
            let (old, new) = (old.train(), new.train());
            let turn = if any_phase { old.scaled_dot(new)?.phase() } else { T::ONE };
            old.scale(turn)?.relative_error(new)
        });
        Ok(vec![vector::max_abs(&changes.collect::<Result<Vec<_>>>()?)])
    }

    /// The settings of such a run: one core at a time, and no enrichment to bring a slice back.
    pub(super) fn sweeps(sweeps: &Sweeps) -> Sweeps {
        sweeps.clone().step(Step::Amen).enrichment(0)
    }
}

/// Makes whole slices of the solution zero, at any size: each core in turn minimizes
/// `|A x - b|² + weight Σ_i |x[…, i, …]|` over the slices of its own mode.
///
/// For one mode that is the LASSO exactly. For more it approximates the sum of that penalty over all
/// modes, which [`Lasso::groups`](crate::Lasso::groups) minimizes itself, and the error is the change in a sweep.
///
/// ```
/// # use tenrail_formats::{Network, Tt, TtMatrix};
/// let b = Tt::rank_one(&[[3.0f64, 0.1, -2.0]])?;
/// let x = tenrail_solve::SliceLasso::new(1e-9).solve(&TtMatrix::identity(&[3])?, &b, 1.0)?.value;
/// assert!((x.entry(&[0])? - 2.5).abs() < 1e-6 && x.entry(&[1])?.abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SliceLasso {
    sweeps: Sweeps,
}

solver!(SliceLasso {});

impl SliceLasso {
    /// Solves, from a ridge solution whose ranks can then only fall.
    pub fn solve<T: Scalar>(&self, a: &TtMatrix<T>, b: &Tt<T>, weight: f64) -> Result<Fit<Tt<T>>> {
        not_negative("lasso", "the weight", weight)?;
        let regression = Regression::new(a, b)?;
        let weight = regression.weight(weight, 1.0);
        let start = regression.ridge_start(&Reweighting::new::<T>(&self.sweeps, 1)?, weight)?;
        let (settling, control) = (Settling::default(), &self.sweeps.control);
        let problem = Admm { regression: &regression, weight, settling, control };
        let fit = Settling::<T>::sweeps(&self.sweeps).run(&problem, &[single(&start)?])?;
        fit.try_map(|found| regression.unit.restore(&found.vectors[0].vector(0)?))
    }
}

struct Admm<'a, T> {
    regression: &'a Regression<T>,
    weight: f64,
    settling: Settling<T>,
    control: &'a Control,
}

impl<T: Scalar> Problem<T> for Admm<'_, T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![
            Term::coupling(0, Some(&self.regression.normal), 0),
            Term::source(0, None, &self.regression.rhs),
        ]
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let (normal, rhs, sparse) = (local.term(0)?, local.source(1)?, &mut blocks[0]);
        let (shape, wanted) =
            (normal.row_sizes(), (0.01 * local.tolerance()).max(10.0 * T::EPSILON) * rhs.norm());
        // The coupling is the curvature along the data, which balances the two residuals.
        let coupling = (0.3 * normal.apply_rows(&rhs)?.norm() / rhs.norm()).max(T::EPSILON.sqrt());
        let factor = (rhs.cols() <= FACTORED).then(|| {
            let mut matrix = normal.to_matrix()?;
            matrix.add_to_diagonal(T::from_f64(coupling));
            Cholesky::new(matrix.view())
        });
        let factor = factor.transpose()?;
        let apply =
            |x: &Vec<T>| Dense.combine(&[(T::ONE, &normal.apply(x)?), (T::from_f64(coupling), x)]);
        let mut dual = rhs.clone();
        dual.axpy(-T::ONE, &normal.apply_rows(sparse)?)?;
        dual.scale(T::from_f64(1.0 / coupling));
        for _ in 0..MAX_ADMM_STEPS {
            self.control.check("lasso")?;
            let mut target = rhs.clone();
            target.axpy(T::from_f64(coupling), sparse)?;
            target.axpy(T::from_f64(-coupling), &dual)?;
            let smooth = match &factor {
                Some(factor) => factor.solve(MatRef::column(target.as_slice()))?.into_vec(),
                None => {
                    cg(
                        &System::new(&Dense, &apply),
                        &target.into_vec(),
                        sparse.as_slice().to_vec(),
                        Limits::new(0.1 * wanted, 100),
                    )?
                    .value
                }
            };
            let mut smooth = Matrix::from_vec(1, smooth.len(), smooth)?;
            dual.axpy(T::ONE, &smooth)?;
            let mut before = std::mem::replace(sparse, dual.clone());
            shrink_slices(sparse.as_mut_slice(), shape[1], shape[2], 0.5 * self.weight / coupling);
            [&mut dual, &mut before, &mut smooth]
                .into_iter()
                .try_for_each(|values| values.axpy(-T::ONE, sparse))?;
            if before.norm().max(smooth.norm()) <= wanted {
                break;
            }
        }
        Solution::linear(&[-1.0, 1.0])
    }

    fn residuals(&self, vectors: &[BlockTt<T>], _: &Solution<T>) -> Result<Vec<f64>> {
        self.settling.change(vectors, false)
    }
}
