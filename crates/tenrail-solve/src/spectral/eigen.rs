//! Extreme eigenpairs of Hermitian operators and pencils: block ALS and MALS (White, 1992; Dolgov and
//! others, 2014) and EVAMEn (Kressner, Steinlechner and Uschmajew, 2014).

use tenrail_core::{Control, Error, Fit, Result, Scalar, shape};
use tenrail_formats::{BlockTt, Scaled, TtMatrix};

use super::accuracy::refined;
use super::pencil::{Metric, Pencil};
use crate::engine::operator::{Normalized, check_hermitian, two_to};
use crate::engine::settings::{Sweeps, solver};

/// Eigenpairs, the most extreme first.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Eigenpairs<T> {
    /// The eigenvalues.
    pub values: Vec<f64>,
    /// The eigenvectors: orthonormal, in the metric if there is one.
    pub vectors: BlockTt<T>,
    /// Each `|A v - λ B v|` for a unit `v`, over the largest `|λ|`. That divisor is at least
    /// `ε^(1/4)` times the norm of `A`, so that a zero eigenvalue can converge.
    pub residuals: Vec<f64>,
    /// A bound on the absolute error of each value: its residual, and rounding. With a metric it rests on an
    /// estimate of that metric's least eigenvalue.
    pub error_bounds: Vec<f64>,
}

/// Finds the smallest or largest eigenpairs of a Hermitian operator, or of a pencil `A v = λ B v`.
///
/// ```
/// # use tenrail_formats::operators::{self, Boundary};
/// # use tenrail_solve::Eigensolver;
/// let a = operators::laplace::<f64>(&[[2; 4]; 3], Boundary::Dirichlet)?;
/// let pairs = Eigensolver::new(1e-8).count(4).solve(&a)?.converged()?;
/// let lowest = 6.0 - 6.0 * (std::f64::consts::PI / 17.0).cos();
/// assert!((pairs.values[0] - lowest).abs() < 1e-12);
/// # Ok::<(), tenrail_core::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Eigensolver<T> {
    pub(crate) sweeps: Sweeps,
    count: usize,
    largest: bool,
    metric: Option<TtMatrix<T>>,
    pub(crate) start: Option<BlockTt<T>>,
}

solver!(Eigensolver<T> { count: 1, largest: false, metric: None, start: None });

impl<T: Scalar> Eigensolver<T> {
    tenrail_core::setters! {
        /// Sets the number of pairs. The default is 1.
        count: usize;
        /// Seeks the largest eigenvalues, or else the smallest, which is the default.
        largest: bool;
        /// Sets the Hermitian positive definite `B`.
        metric: &TtMatrix<T>;
        /// Sets the starting vectors, which may be fewer or more than are sought.
        start: &BlockTt<T>;
    }

    /// Finds the pairs. They have converged only if each value has a correct digit, or is a true zero.
    pub fn solve(&self, a: &TtMatrix<T>) -> Result<Fit<Eigenpairs<T>>> {
        let (pencil, start) = self.pose(a)?;
        let fit = self.sweeps.run(&pencil, &[start])?;
        pencil.conclude(
            &self.sweeps,
            refined(&self.sweeps, &pencil, fit, &|found| pencil.bounds(found))?,
        )
    }

    /// The pairs as the sweeps leave them, for a method that judges them by its own measure.
    pub(crate) fn sweep(&self, a: &TtMatrix<T>) -> Result<Fit<Eigenpairs<T>>> {
        let (pencil, start) = self.pose(a)?;
        self.sweeps.run(&pencil, &[start])?.try_map(|found| pencil.restore(found))
    }

    /// The checked problem as one for the lowest pairs at the scale of 1, and its start.
    pub(crate) fn pose(&self, a: &TtMatrix<T>) -> Result<(Pencil<T>, BlockTt<T>)> {
        check_hermitian("eig", a)?;
        let start =
            self.start.as_ref().map(|start| BlockTt::from_train(start.train().normalized()?));
        let start = self.sweeps.start(start.transpose()?.as_ref(), a.col_sizes(), self.count)?;
        let metric = self
            .metric
            .as_ref()
            .map(|metric| definite(metric, a.col_sizes(), &self.sweeps))
            .transpose()?;
        let sign = if self.largest { -1.0 } else { 1.0 };
        let Normalized { operator, exponent } = Normalized::new(&a.scale(T::from_f64(sign))?)?;
        let unit =
            Scaled::new(sign, exponent - metric.as_ref().map_or(0, |metric| metric.exponent));
        Ok((Pencil { operator, metric, unit }, start))
    }
}

/// An extreme eigenvalue to a few digits, from a few sweeps at low rank. It errs toward the middle.
pub(crate) fn rough_extreme<T: Scalar>(
    a: &TtMatrix<T>,
    largest: bool,
    control: &Control,
) -> Result<f64> {
    Ok(Eigensolver::from(Sweeps::rough(control)).largest(largest).sweep(a)?.value.values[0])
}

/// The metric at the scale of 1, by an even power of two. Fails unless it is Hermitian, and a few
/// sweeps at low rank find no direction in which it is not positive.
pub(crate) fn definite<T: Scalar>(
    metric: &TtMatrix<T>,
    sizes: &[usize],
    sweeps: &Sweeps,
) -> Result<Metric<T>> {
    check_hermitian("metric", metric)?;
    shape::check_same("metric", sizes, metric.col_sizes())?;
    let exponent = Normalized::new(metric)?.exponent & !1;
    let operator = metric.scale(two_to(-exponent))?;
    let least = rough_extreme(&operator, false, &sweeps.control)?;
    if least <= 4.0 * T::EPSILON {
        return Err(Error::not_positive_definite("metric"));
    }
    Ok(Metric { operator, exponent, least })
}
