//! Extreme eigenpairs of Hermitian operators and pencils: block ALS and MALS (White, 1992; Dolgov and
//! others, 2014) and EVAMEn (Kressner, Steinlechner and Uschmajew, 2014).

use tenrail_core::{Control, Error, Fit, Matrix, Result, Scalar, shape};
use tenrail_formats::{BlockTt, Scaled, TtMatrix};
use tenrail_linalg::vector;

use crate::engine::local::{Spectrum, lowest_pairs};
use crate::engine::operator::{Normalized, check_hermitian, diagonal, two_to};
use crate::engine::settings::{Sweeps, solver};
use crate::engine::{Local, Problem, Solution, Summand, Term};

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

    /// Finds the pairs.
    pub fn solve(&self, a: &TtMatrix<T>) -> Result<Fit<Eigenpairs<T>>> {
        self.sweep(a)
    }

    /// The pairs as the sweeps leave them, for a method that judges them by its own measure.
    pub(crate) fn sweep(&self, a: &TtMatrix<T>) -> Result<Fit<Eigenpairs<T>>> {
        let (pencil, start) = self.pose(a)?;
        let fit = self.sweeps.run(&pencil, &[start])?;
        fit.try_map(|found| pencil.restore(&found.values, &found.vectors[0], found.residuals))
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
        let metric_exponent = metric.as_ref().map_or(0, |metric| metric.exponent);
        let unit = Scaled::new(sign, exponent - metric_exponent);
        Ok((
            Pencil {
                operator,
                metric: metric.map(|metric| metric.operator),
                metric_exponent,
                unit,
            },
            start,
        ))
    }
}

/// Each `|A v - λ B v|` for a unit `v`, over the [`residual_scale`].
pub(crate) fn pair_residuals<T: Scalar>(
    a: &TtMatrix<T>,
    metric: Option<&TtMatrix<T>>,
    x: &BlockTt<T>,
    values: &[f64],
) -> Result<Vec<f64>> {
    let coefficients = vec![Matrix::identity(values.len())?, diagonal(-1.0, values)?];
    solution_residuals(a, metric, x, &Solution::new(coefficients, residual_scale::<T>(values)))
}

/// The same for a solution whose coefficients are those of `a` and of the metric.
pub(crate) fn solution_residuals<T: Scalar>(
    a: &TtMatrix<T>,
    metric: Option<&TtMatrix<T>>,
    x: &BlockTt<T>,
    solution: &Solution<T>,
) -> Result<Vec<f64>> {
    let weights = solution.coefficients();
    let terms = [Summand::new(&weights[0], Some(a), x), Summand::new(&weights[1], metric, x)];
    solution.relative_residuals(&terms, 0, x)
}

/// An extreme eigenvalue to a few digits, from a few sweeps at low rank. It errs toward the middle.
pub(crate) fn rough_extreme<T: Scalar>(
    a: &TtMatrix<T>,
    largest: bool,
    control: &Control,
) -> Result<f64> {
    let probe = Eigensolver::new(1e-3).max_rank(8).max_iters(4).control(control.silent());
    Ok(probe.largest(largest).sweep(a)?.value.values[0])
}

/// The metric at the scale of 1, by an even power of two. Fails unless it is Hermitian, and a few
/// sweeps at low rank find no direction in which it is not positive.
pub(crate) fn definite<T: Scalar>(
    metric: &TtMatrix<T>,
    sizes: &[usize],
    sweeps: &Sweeps,
) -> Result<Normalized<T>> {
    check_hermitian("metric", metric)?;
    shape::check_same("metric", sizes, metric.col_sizes())?;
    let exponent = Normalized::new(metric)?.exponent & !1;
    let operator = metric.scale(two_to(-exponent))?;
    if rough_extreme(&operator, false, &sweeps.control)? <= 4.0 * T::EPSILON {
        return Err(Error::not_positive_definite("metric"));
    }
    Ok(Normalized { operator, exponent })
}

/// What residuals are relative to, for an operator whose norm is near 1.
pub(crate) fn residual_scale<T: Scalar>(values: &[f64]) -> f64 {
    vector::max_abs(values).max(T::EPSILON.powf(0.25))
}

/// The lowest pairs of a pencil at the scale of 1.
pub(crate) struct Pencil<T> {
    pub(crate) operator: TtMatrix<T>,
    pub(crate) metric: Option<TtMatrix<T>>,
    metric_exponent: i64,
    /// What turns its values into those that were asked for.
    unit: Scaled<f64>,
}

impl<T: Scalar> Pencil<T> {
    /// The pairs of the original problem.
    pub(crate) fn restore(
        &self,
        values: &[f64],
        vectors: &BlockTt<T>,
        residuals: Vec<f64>,
    ) -> Result<Eigenpairs<T>> {
        let values = values
            .iter()
            .map(|&value| (self.unit * value.into()).value())
            .collect::<Result<_>>()?;
        let vectors = vectors.train().scale(two_to(-self.metric_exponent / 2))?;
        Ok(Eigenpairs { values, vectors: BlockTt::from_train(vectors)?, residuals })
    }

    /// The divisor of residuals. The plain eigenvalue is the one divided by the metric's scale, but a
    /// small metric is not allowed to make a poor pair look good.
    fn scale(&self, values: &[f64]) -> f64 {
        let largest = Scaled::new(vector::max_abs(values), -self.metric_exponent.max(0));
        residual_scale::<T>(&[largest.over(0)])
    }
}

impl<T: Scalar> Problem<T> for Pencil<T> {
    fn terms(&self) -> Vec<Term<'_, T>> {
        vec![Term::coupling(0, Some(&self.operator), 0), Term::coupling(0, self.metric.as_ref(), 0)]
    }

    fn objective(&self, values: &[f64]) -> Option<f64> {
        Some(values.iter().sum())
    }

    fn solve(&self, local: &Local<'_, T>, blocks: &mut [Matrix<T>]) -> Result<Solution<T>> {
        let metric = self.metric.as_ref().map(|_| local.term(1)).transpose()?;
        let wanted = |values: &[f64]| 0.5 * local.tolerance() * self.scale(values);
        let pairs = lowest_pairs(local.term(0)?, metric, &mut blocks[0], local.reduction, wanted)?;
        let (values, scale) = (&pairs.values, self.scale(&pairs.values));
        let solution =
            Solution::new(vec![Matrix::identity(values.len())?, diagonal(-1.0, values)?], scale);
        Ok(solution
            .with_progress(values.iter().sum(), pairs.initial_residual / scale)
            .with_values(pairs.values))
    }

    fn residuals(&self, vectors: &[BlockTt<T>], solution: &Solution<T>) -> Result<Vec<f64>> {
        solution_residuals(&self.operator, self.metric.as_ref(), &vectors[0], solution)
    }

    fn preconditions(&self) -> bool {
        true
    }

    fn precondition(
        &self,
        local: &Local<'_, T>,
        solution: &Solution<T>,
        residual: &mut Matrix<T>,
    ) -> Result<()> {
        let spectrum = Spectrum::new(local.term(0)?)?;
        let weights =
            self.metric.as_ref().map(|_| spectrum.diagonal_of(local.term(1)?)).transpose()?;
        let (factors, _) = spectrum.shifted(
            weights.as_deref(),
            solution.values().first().copied(),
            residual.rows(),
        );
        residual.rows_mut().try_for_each(|row| {
            let improved = spectrum.apply(&factors, row)?;
            row.copy_from_slice(&improved);
            Ok(())
        })
    }
}
