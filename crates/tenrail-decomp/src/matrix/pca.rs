//! Sparse principal components by the penalized matrix decomposition (Witten, Tibshirani and Hastie,
//! 2009): a power iteration with a constraint on each side, and deflation after each component.

use tenrail_core::iterate::{Driver, End, Goal, verdict};
use tenrail_core::{
    Control, Fit, MatRef, Matrix, Report, Result, Scalar, Stop, TensorView, Truncation, setters,
};
use tenrail_formats::Cp;
use tenrail_linalg::{gemm, pow2, vector};

use super::Constraint;
use crate::svd::{guarded, relative};
use crate::tucker::Hosvd;

const OPERATION: &str = "sparse PCA";

/// Components that each maximize `u^H X v` over unit vectors within the penalties, for what the earlier
/// ones left of `X`. For principal components, centre the columns first.
///
/// The result is `X ≈ Σ_r weights[r] u_r v_r^H`: its factors are the scores `u`, and the conjugated
/// loadings `v`. The report's history has the error after each component.
///
/// ```
/// use tenrail_core::Matrix;
/// use tenrail_decomp::{Constraint, SparsePca};
///
/// let x = Matrix::from_fn(20, 6, |i, j| (i as f64).sin() * [0.1, 3.0, 0.2, 0.1, 2.0, 0.1][j])?;
/// let model = SparsePca::new(1).loadings(Constraint::L0(2)).decompose(&x)?.value;
/// let used: Vec<usize> = (0..6).filter(|&j| model.factors()[1][(j, 0)] != 0.0).collect();
/// assert_eq!(used, [1, 4]);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct SparsePca {
    components: usize,
    scores: Constraint,
    loadings: Constraint,
    max_iters: usize,
    seed: u64,
    control: Control,
}

impl SparsePca {
    /// This many components without penalties, of at most 1,000 iterations each.
    pub fn new(components: usize) -> Self {
        Self {
            components,
            scores: Constraint::None,
            loadings: Constraint::None,
            max_iters: 1000,
            seed: 0,
            control: Control::new(),
        }
    }

    setters! {
        /// Constrains the right vectors, which have an entry for each column.
        loadings: Constraint;
        /// Constrains the left vectors, which have an entry for each row.
        scores: Constraint;
        /// Sets the most iterations for one component.
        max_iters: usize;
        seed;
        control;
    }

    /// Decomposes a matrix with samples in its rows. It ends early once nothing is left of it.
    pub fn decompose<'a, T: Scalar>(&self, x: impl Into<TensorView<'a, T>>) -> Result<Fit<Cp<T>>> {
        let x = x.into();
        guarded(OPERATION, &x, || self.run(&x))
    }

    fn run<T: Scalar>(&self, x: &TensorView<'_, T>) -> Result<Fit<Cp<T>>> {
        super::check_matrix(OPERATION, x, self.components)?;
        self.scores.check::<T>(OPERATION).and(self.loadings.check::<T>(OPERATION))?;
        tenrail_linalg::memory::ensure_fits::<T>(
            OPERATION,
            self.components.saturating_mul(x.shape()[0] + x.shape()[1]),
        )?;
        x.check_finite(OPERATION)?;
        let mut rest = x.unfold(0)?;
        let exponent = pow2::normalize(rest.as_mut_slice()).unwrap_or(0);
        let (norm, mut report, mut end) =
            (rest.norm(), Report::new(Stop::Converged, 1.0), End::Finished);
        let (mut weights, mut scores, mut loadings) = (Vec::new(), Vec::new(), Vec::new());
        while weights.len() < self.components && end != End::Cancelled {
            if report.error <= 10.0 * T::EPSILON {
                let count = weights.len();
                report
                    .notes
                    .push(format!("the components were lowered to {count}, which leave nothing"));
                break;
            }
            let mut driver =
                Driver::new("iteration", self.max_iters, Goal::Stationary, &self.control.silent());
            let (weight, u, v, is_within) = self.component(&rest, &mut driver)?;
            report.iterations += driver.iterations();
            if !is_within {
                end = End::Failed;
                report
                    .notes
                    .push("no unit vector was found within the fused bound: raise it".into());
            } else if driver.ended() != End::Finished {
                end = driver.ended();
            }
            gemm(T::from_f64(-weight), u.view(), v.adjoint(), T::ONE, rest.view_mut())?;
            weights.push(T::from_f64(pow2::scale(weight, exponent)));
            scores.push(u);
            loadings.push(v.map(T::conj));
            report.error = relative(rest.norm(), norm);
            report.history.push(report.error);
            self.control.progress("component", weights.len(), self.components, Some(report.error));
        }
        report.notes.dedup();
        report.stop = verdict(Goal::Stationary, end, report.error);
        let stack = |columns: &[Matrix<T>]| {
            Matrix::hstack(&columns.iter().map(Matrix::view).collect::<Vec<MatRef<'_, T>>>())
        };
        Ok(Fit::new(Cp::new(weights, vec![stack(&scores)?, stack(&loadings)?])?, report))
    }

    /// The weight and the two vectors of the next component, and whether they meet their bounds.
    fn component<T: Scalar>(
        &self,
        rest: &Matrix<T>,
        driver: &mut Driver,
    ) -> Result<(f64, Matrix<T>, Matrix<T>, bool)> {
        let leading = Hosvd::new(Truncation::rank(1)).seed(self.seed).decompose(rest)?.value;
        let mut v = leading.factors()[1].map(T::conj);
        loop {
            let mut u = rest.matmul(v.view())?;
            let within = self.scores.align(u.as_mut_slice());
            let image = rest.adjoint().matmul(u.view())?;
            v = image.clone();
            let within = self.loadings.align(v.as_mut_slice()) && within;
            let weight = vector::dot(v.as_slice(), image.as_slice()).re();
            if driver
                .history()
                .last()
                .is_some_and(|last| weight - last <= (10.0 * T::EPSILON).max(1e-12) * weight)
            {
                driver.end(End::Finished);
            }
            driver.log(weight);
            if !driver.proceeds() {
                return Ok((weight, u, v, within));
            }
        }
    }
}
