//! Thousands of singular vectors at once, held as TT-matrices.
//!
//! This is subspace iteration in rounded train arithmetic. Columns are made orthonormal by the
//! Newton-Schulz iteration (Higham, 1986), which needs products alone. It converges by the ratio of
//! the first singular value left out to the last one kept.

use tenrail_core::iterate::{Best, End};
use tenrail_core::{Fit, Report, Result, Rng, Scalar, Truncation, TryVec, ensure};
use tenrail_formats::{Network, TtMatrix};
use tenrail_linalg::{eigh, pow2, qr};

use super::accuracy::rounding;
use crate::engine::operator::{Normalized, shifted, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::spectral::{Eigensolver, SvdSolver};

const MAX_POLAR_STEPS: usize = 80;
/// The iterations without a better residual that end a run.
const PATIENCE: usize = 15;

/// Dominant singular subspaces, with `A right ≈ left core`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Subspaces<T> {
    /// Orthonormal columns that span the left singular vectors.
    pub left: TtMatrix<T>,
    /// The Hermitian `left^H A right`, whose eigenvalues are the singular values.
    pub core: TtMatrix<T>,
    /// Orthonormal columns that span the right singular vectors.
    pub right: TtMatrix<T>,
    /// A bound on the absolute error of each value: the residual, and rounding.
    pub error_bound: f64,
}

impl<T: Scalar> Subspaces<T> {
    /// The singular values, largest first, from the dense core.
    pub fn values(&self) -> Result<Vec<f64>> {
        Ok(eigh(self.core.to_matrix()?.view())?.values.into_iter().rev().collect())
    }
}

/// Finds the subspaces of the `K₀ K₁ …` largest singular values, where core `k` has `Kₖ` columns.
///
/// A sweep is one step of the iteration. The residual is `|A V - U S| / |S|`, with its mirror image, or
/// the distance of the columns from orthonormal ones if that is larger.
///
/// ```
/// # use tenrail_formats::{Tt, TtMatrix};
/// # use tenrail_solve::SubspaceSolver;
/// let weights = [vec![[1.0, 1e-3]; 20], vec![[1.0, 0.9]; 12]].concat();
/// let a = TtMatrix::<f64>::from_diagonal(&Tt::rank_one(&weights)?)?;
/// let columns = [vec![1; 20], vec![2; 12]].concat();
/// let found = SubspaceSolver::new(1e-8).solve(&a, &columns)?.converged()?;
/// assert!((found.core.trace()? / 1.9f64.powi(12) - 1.0).abs() < 1e-8); // the sum of 4,096 values
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct SubspaceSolver {
    sweeps: Sweeps,
}

solver!(SubspaceSolver {});

impl SubspaceSolver {
    /// Finds the subspaces, with `columns[k]` columns in core `k`.
    pub fn solve<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        columns: &[usize],
    ) -> Result<Fit<Subspaces<T>>> {
        self.sweeps.check()?;
        let (rows, cols) = (a.row_sizes(), a.col_sizes());
        let fits = columns.len() == a.order()
            && (0..a.order()).all(|k| (1..=rows[k].min(cols[k])).contains(&columns[k]));
        ensure!(
            fits,
            shape,
            "subspace",
            "cores of rows {rows:?} and columns {cols:?} cannot hold {columns:?} vectors"
        );
        let Normalized { operator, exponent } = Normalized::new(a)?;
        let (adjoint, goal) =
            (operator.adjoint()?, self.sweeps.tolerance.unwrap_or(1e4 * T::EPSILON));
        let mut right = self.start(&operator, columns)?;
        let (mut best, mut driver) =
            (Best::default(), self.sweeps.driver("iteration", goal, PATIENCE));
        while driver.proceeds() {
            let fine = (0.01 * goal).max(8.0 * T::EPSILON);
            let image = operator.matmul(&right)?;
            let left = self.polar(&image, fine)?;
            let (back, core) =
                (adjoint.matmul(&left)?, self.rounded(&left.adjoint()?.matmul(&image)?, fine)?);
            let forward = left.matmul(&core)?.train().relative_error(image.train())?;
            let error =
                forward.max(right.matmul(&core.adjoint()?)?.train().relative_error(back.train())?);
            let skew = |x: &TtMatrix<T>| {
                x.adjoint()?.matmul(x)?.train().relative_error(TtMatrix::identity(columns)?.train())
            };
            let error = error.max(skew(&left)?).max(skew(&right)?);
            let next = self.polar(&back, fine)?;
            let error_bound = (error + rounding::<T>(a.order())) * core.norm()?;
            let found =
                Subspaces { left, core, right: std::mem::replace(&mut right, next), error_bound };
            best.offer(error, || found);
            driver.record(error);
        }
        let (found, error) = best.finish("subspace")?;
        let mut report = driver.report(error);
        if report.converged() {
            self.verify(&operator, &found, &mut report)?;
        }
        let (core, error_bound) =
            (found.core.scale(two_to(exponent))?, pow2::scale(found.error_bound, exponent));
        Ok(Fit::new(Subspaces { core, error_bound, ..found }, report))
    }

    /// The Kronecker product of each core's dominant vectors in the nearest operator of rank 1.
    fn start<T: Scalar>(&self, a: &TtMatrix<T>, columns: &[usize]) -> Result<TtMatrix<T>> {
        let (nearest, rng) =
            (a.round(&Truncation::rank(1))?.value, &mut Rng::new(self.sweeps.seed));
        let factor = |k: usize| {
            let mut parts = tenrail_linalg::svd(nearest.core(k)?.matricize(&[0, 1])?.view())?;
            parts.truncate(columns[k]);
            let mut vectors = tenrail_core::Matrix::random(a.col_sizes()[k], columns[k], rng)?;
            vectors.scale(T::from_f64(1e-3));
            vectors.axpy(T::ONE, &parts.vh.adjoint().to_matrix()?)?;
            Ok(qr(vectors.view())?.q)
        };
        let factors = (0..a.order()).map(factor).try_vec()?;
        TtMatrix::rank_one(&factors.iter().map(|factor| factor.view()).collect::<Vec<_>>())
    }

    fn rounded<T: Scalar>(&self, x: &TtMatrix<T>, accuracy: f64) -> Result<TtMatrix<T>> {
        Ok(x.round(&Truncation::tolerance(accuracy).with_rank(self.sweeps.cap()))?.value)
    }

    /// The nearest matrix with orthonormal columns.
    fn polar<T: Scalar>(&self, x: &TtMatrix<T>, accuracy: f64) -> Result<TtMatrix<T>> {
        let mut x = self.rounded(x, accuracy)?;
        let (identity, mut last) = (TtMatrix::identity(x.col_sizes())?, f64::INFINITY);
        // The Frobenius norm of the Gram matrix is a bound on the square of the spectral norm.
        let bound = x.adjoint()?.matmul(&x)?.train().norm()?;
        ensure!(bound > 0.0, invalid, "subspace", "the operator is zero");
        x = x.scale(T::from_f64(bound.sqrt().recip()))?;
        for _ in 0..MAX_POLAR_STEPS {
            self.sweeps.control.check("subspace")?;
            let gram = self.rounded(&x.adjoint()?.matmul(&x)?, accuracy)?;
            let skew = gram.train().relative_error(identity.train())?;
            if skew <= accuracy || (skew < accuracy.sqrt() && skew > 0.5 * last) {
                return Ok(x);
            }
            (x, last) = (
                self.rounded(
                    &x.matmul(&shifted(&gram.scale(T::from_f64(-0.5))?, 1.5)?)?,
                    accuracy,
                )?,
                skew,
            );
        }
        Err(tenrail_core::Error::not_converged(
            "subspace",
            "the operator's rank, or the rank cap, is too low for so many vectors",
        ))
    }

    /// Withdraws convergence if the least value inside has no digit, or a larger one is found outside.
    fn verify<T: Scalar>(
        &self,
        a: &TtMatrix<T>,
        found: &Subspaces<T>,
        report: &mut Report,
    ) -> Result<()> {
        let accuracy = report.error.clamp(8.0 * T::EPSILON, 1e-6);
        let probe =
            Sweeps::rough(&self.sweeps.control).max_rank(16).max_iters(6).seed(self.sweeps.seed);
        let probe = Sweeps { tolerance: Some(accuracy.sqrt()), ..probe };
        let inside = self
            .rounded(&found.left.matmul(&found.core)?, accuracy)?
            .matmul(&found.right.adjoint()?)?;
        let rest = a.sub(&inside.round(&Truncation::tolerance(accuracy))?.value)?;
        let outside = SvdSolver::from(probe.clone()).solve(&rest)?.value.values[0];
        let hermitian = found.core.add(&found.core.adjoint()?)?.without_redundancy()?;
        let least = 0.5 * Eigensolver::from(probe).sweep(&hermitian)?.value.values[0];
        let note = if least <= found.error_bound {
            "the least value is no larger than its error: lower the tolerance, or ask for fewer vectors"
        } else if outside > least + 4.0 * found.error_bound {
            "a larger singular value lies outside: spread the columns differently"
        } else {
            return Ok(());
        };
        report.overrule(End::Failed);
        report.notes.push(note.into());
        Ok(())
    }
}
