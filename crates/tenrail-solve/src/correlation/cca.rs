//! Canonical correlation analysis (Hotelling, 1936), with the data and the canonical vectors in
//! train form. Samples lie in rows, and every view is centred first.

use tenrail_core::iterate::not_negative;
use tenrail_core::{Error, Fit, MatRef, Result, Scalar, ensure, shape};
use tenrail_formats::{BlockTt, TtMatrix};

use super::orthogonal::Orthogonal;
use crate::engine::operator::{centered, cross, shifted, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::sparse::Components;
use crate::spectral::Triplets;
use crate::spectral::eigen::definite;
use crate::spectral::singular::Coupled;

/// Finds the directions in which two views of the same samples correlate most.
///
/// ```
/// # use tenrail_core::Rng;
/// # use tenrail_formats::{Tt, TtMatrix};
/// # use tenrail_solve::Cca;
/// let data = Tt::<f64>::random(&[16; 3], 3, &mut Rng::new(0))?;
/// let x = TtMatrix::from_train(data, &[8; 3], &[2; 3])?;
/// let pairs = Cca::new(1e-8).solve(&x, &x.scale(-2.0)?)?.converged()?;
/// assert!((pairs.values[0] - 1.0).abs() < 1e-8);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Cca {
    sweeps: Sweeps,
    count: usize,
    ridge: f64,
}

solver!(Cca { count: 1, ridge: 0.0 });

pub(super) fn dependent(view: usize) -> Error {
    Error::invalid("cca", format!("the features of view {view} are dependent: add a ridge"))
}

/// Says what a covariance that is not positive definite means.
pub(super) fn name_dependence(view: usize) -> impl Fn(Error) -> Error {
    move |error| match error {
        Error::NotPositiveDefinite { .. } => dependent(view),
        other => other,
    }
}

impl Cca {
    tenrail_core::setters! {
        /// Sets the number of pairs. The default is 1.
        count: usize;
        /// Adds this multiple of the identity to `X^H X` and to `Y^H Y`.
        ridge: f64;
    }

    /// The covariances at the scale of 1, a start, and the power of two taken out of each view.
    fn pose<T: Scalar>(&self, x: &TtMatrix<T>, y: &TtMatrix<T>) -> Result<Posed<T>> {
        not_negative("ridge", "the weight", self.ridge)?;
        shape::check_same("cca samples", x.row_sizes(), y.row_sizes())?;
        let (x, y) = (centered(x)?, centered(y)?);
        let start = |view: &TtMatrix<T>| self.sweeps.start(None, view.col_sizes(), self.count);
        let metric = |k, view| {
            definite(&shifted(&cross(view, view)?, self.ridge)?, view.col_sizes(), &self.sweeps)
                .map_err(name_dependence(k))
        };
        let (start, left, right) = ([start(&x)?, start(&y)?], metric(0, &x)?, metric(1, &y)?);
        let exponents = [left.exponent / 2, right.exponent / 2];
        let between = cross(&x, &y)?.scale(two_to(-exponents[0] - exponents[1]))?;
        Ok(Posed {
            problem: Coupled::new(between, Some([left.operator, right.operator]))?,
            start,
            exponents,
        })
    }

    /// Regularized CCA. The vectors are orthonormal in their view's covariance, with its ridge.
    pub fn solve<T: Scalar>(&self, x: &TtMatrix<T>, y: &TtMatrix<T>) -> Result<Fit<Triplets<T>>> {
        let Posed { problem, start, exponents } = self.pose(x, y)?;
        self.sweeps.run(&problem, &start)?.try_map(|mut found| {
            for (vectors, exponent) in found.vectors.iter_mut().zip(exponents) {
                *vectors = BlockTt::from_train(vectors.train().scale(two_to(-exponent))?)?;
            }
            Triplets::from_swept(found, 0)
        })
    }

    /// Kernel CCA, from the kernel matrices of both views. It needs a ridge, and the vectors weigh the samples.
    pub fn kernel<T: Scalar>(
        &self,
        x_kernel: &TtMatrix<T>,
        y_kernel: &TtMatrix<T>,
    ) -> Result<Fit<Triplets<T>>> {
        let half = |kernel: &TtMatrix<T>| {
            kernel.check_square("kernel cca").and_then(|()| centered(kernel)?.adjoint())
        };
        self.solve(&half(x_kernel)?, &half(y_kernel)?)
    }

    /// Orthogonal CCA: a local maximum of `tr(U^H X^H Y V) / (|X U| |Y V|)` over orthonormal `U` and `V`.
    /// The values add up to that correlation, and the residuals are those of its gradient.
    pub fn orthogonal<T: Scalar>(
        &self,
        x: &TtMatrix<T>,
        y: &TtMatrix<T>,
    ) -> Result<Fit<Triplets<T>>> {
        let Posed { problem, start, .. } = self.pose(x, y)?;
        let plain = self.sweeps.inner(1e3).max_iters(3).run(&problem, &start)?.value.vectors;
        self.sweeps
            .run(&Orthogonal(problem), &plain)?
            .try_map(|found| Triplets::from_swept(found, 0))
    }

    /// Sparse CCA (Witten, Tibshirani and Hastie, 2009), which takes both covariances as the
    /// identity: the sparse [`Components`] of `X^H Y`. The values are covariances, and a ridge is refused.
    pub fn sparse<T: Scalar>(
        &self,
        x: &TtMatrix<T>,
        y: &TtMatrix<T>,
        sparsity: [f64; 2],
    ) -> Result<Fit<Triplets<T>>> {
        let fault = "sparse CCA takes the covariances as the identity, so it has no ridge";
        ensure!(self.ridge == 0.0, invalid, "cca", "{fault}");
        shape::check_same("cca samples", x.row_sizes(), y.row_sizes())?;
        Components::from(self.sweeps.clone())
            .count(self.count)
            .sparsity(sparsity)
            .decompose(&cross(&centered(x)?, y)?)
    }

    /// [`sparse`](Self::sparse) for dense views, with the penalty on single entries.
    pub fn sparse_dense<T: Scalar>(
        &self,
        x: MatRef<'_, T>,
        y: MatRef<'_, T>,
        sparsity: [f64; 2],
    ) -> Result<Fit<Triplets<T>>> {
        self.sparse(&TtMatrix::rank_one(&[x])?, &TtMatrix::rank_one(&[y])?, sparsity)
    }
}

struct Posed<T> {
    problem: Coupled<T>,
    start: [BlockTt<T>; 2],
    exponents: [i64; 2],
}
